//! SMT-LIB scripts through the library, with strict rows, symmetric blocks, clauses, functions and
//! several objectives in one script. The default run, which has every reduction, and a certified
//! run are each compared with the oracle, and their models are evaluated.

mod generate;
mod oracle;

use std::num::NonZeroUsize;

use longeron::{Device, Established, Options, Outcome, Rational, Script, Status, Verdict};
use num_traits::{Signed, Zero};

use crate::harness::{PATIENCE, for_seeds};
use generate::{Goal, Problem, Relation, Sum, Unknown};
use oracle::{Models, Supremum};

/// Of each objective that has one: in turn, those after one that is not attained have none. `None`
/// without a model.
fn suprema(problem: &Problem) -> Option<Vec<Supremum>> {
    let mut models = Some(Models::of(problem)).filter(|models| !models.is_empty())?;
    let mut suprema = Vec::new();
    for goal in &problem.goals {
        suprema.push(models.supremum(goal));
        match &suprema[suprema.len() - 1] {
            _ if problem.is_boxed => {}
            Supremum::Finite {
                value,
                is_attained: true,
            } => models.restrict(goal, value),
            _ => break,
        }
    }
    Some(suprema)
}

fn status(suprema: Option<&[Supremum]>) -> Status {
    let is_attained = |it: &Supremum| {
        matches!(
            it,
            Supremum::Finite {
                is_attained: true,
                ..
            }
        )
    };
    match suprema {
        None => Status::Infeasible,
        Some([]) => Status::Satisfied,
        Some(suprema) if suprema.contains(&Supremum::Infinite) => Status::Unbounded,
        Some(suprema) if suprema.iter().all(is_attained) => Status::Optimal,
        Some(_) => Status::Feasible,
    }
}

/// The members of a list.
fn members(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_gap = |letter| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        letter == ' ' && depth == 0
    };
    list[1..list.len() - 1].split(is_gap).collect()
}

fn number(text: &str) -> Rational {
    if !text.starts_with('(') {
        return text.strip_suffix(".0").unwrap_or(text).parse().unwrap();
    }
    match members(text)[..] {
        ["-", magnitude] => -number(magnitude),
        ["/", above, below] => number(above) / number(below),
        _ => panic!("{text} is no number"),
    }
}

fn gain(goal: &Goal, value: Rational) -> Rational {
    value * Rational::from_integer(goal.sign().into())
}

/// The least and the most that a response of `get-objectives` allows the supremum to be.
fn claim(goal: &Goal, text: &str) -> [Option<Supremum>; 2] {
    let end = |text: &str, is_attained| match text {
        "oo" => goal.is_maximum.then_some(Supremum::Infinite),
        "(* (- 1) oo)" => (!goal.is_maximum).then_some(Supremum::Infinite),
        _ => Some(Supremum::Finite {
            value: gain(goal, number(text)),
            is_attained,
        }),
    };
    let epsilon = if goal.is_maximum {
        "(* (- 1.0) epsilon)"
    } else {
        "epsilon"
    };
    match if text.starts_with('(') {
        members(text)
    } else {
        Vec::new()
    }[..]
    {
        ["interval", low, high] if goal.is_maximum => [end(low, true), end(high, true)],
        ["interval", low, high] => [end(high, true), end(low, true)],
        ["+", limit, rest] if rest == epsilon => [end(limit, false), end(limit, false)],
        _ => [end(text, true), end(text, true)],
    }
}

struct Run {
    outcome: Outcome,
    claims: Vec<[Option<Supremum>; 2]>,
}

/// It checks the model too.
fn run(problem: &Problem, options: &Options) -> Run {
    let unknowns = problem.unknowns();
    let questions: String = unknowns
        .iter()
        .map(|unknown| format!("(eval {unknown})"))
        .collect();
    let script = format!("{problem}{questions}(get-objectives)");
    let mut responses = Vec::new();
    let transcript = Script::new(script.as_bytes(), "random")
        .run(options, &mut responses)
        .unwrap();
    assert!(transcript.errors.is_empty(), "{:?}", transcript.errors);
    let responses = String::from_utf8(responses).unwrap();
    let lines: Vec<_> = responses.lines().collect();
    let outcome = transcript.outcome;
    let Some(solution) = &outcome.solution else {
        assert_eq!(lines[0], "unsat", "{problem}");
        return Run {
            outcome,
            claims: Vec::new(),
        };
    };
    assert_eq!(lines[0], "sat");

    let value = |unknown: Unknown| {
        number(lines[1 + unknowns.iter().position(|&it| it == unknown).unwrap()])
    };
    let total = |sum: &Sum| {
        let parts = sum
            .terms
            .iter()
            .map(|&(factor, unknown)| value(unknown) * Rational::from_integer(factor.into()));
        parts.sum::<Rational>() + Rational::from_integer(sum.constant.into())
    };
    for clause in &problem.clauses {
        let holds = clause.iter().any(|comparison| match comparison.relation {
            Relation::Less => total(&comparison.sum).is_negative(),
            Relation::AtMost => !total(&comparison.sum).is_positive(),
            Relation::Equal => total(&comparison.sum).is_zero(),
        });
        assert!(holds, "{clause:?} fails in\n{responses}of\n{problem}");
    }
    for (a, b) in (0..problem.blocks).flat_map(|a| (0..problem.blocks).map(move |b| (a, b))) {
        let agree = |kind: fn(usize) -> Unknown| value(kind(a)) == value(kind(b));
        assert!(value(Unknown::Whole(a)).is_integer());
        assert!(
            !problem.has_whole_function || !agree(Unknown::Whole) || agree(Unknown::WholeImage),
            "{problem}"
        );
        assert!(
            !problem.has_real_function || !agree(Unknown::Real) || agree(Unknown::RealImage),
            "{problem}"
        );
    }
    let of_this_model = if problem.is_boxed {
        1
    } else {
        problem.goals.len()
    };
    for (goal, reported) in problem
        .goals
        .iter()
        .zip(solution.objectives())
        .take(of_this_model)
    {
        assert_eq!(total(&goal.sum), *reported, "{problem}");
    }

    let optima = lines.iter().filter(|line| line.starts_with(" (goal "));
    let claims: Vec<_> = problem
        .goals
        .iter()
        .zip(optima)
        .map(|(goal, it)| claim(goal, members(it.trim())[1]))
        .collect();
    assert_eq!(claims.len(), problem.goals.len());
    Run { outcome, claims }
}

/// For a result that may prove less than is true.
fn assert_sound(
    problem: &Problem,
    suprema: Option<&[Supremum]>,
    found: Status,
    values: &[Rational],
    bound: &Option<Rational>,
) {
    let expected = status(suprema);
    let is_weaker =
        found == Status::Feasible && !matches!(expected, Status::Infeasible | Status::Satisfied);
    assert!(
        found == expected || is_weaker,
        "{found:?}, and not {expected:?}, for\n{problem}"
    );
    let suprema = suprema.unwrap_or_default();
    let attained = |goal, value: &Rational| Supremum::Finite {
        value: gain(goal, value.clone()),
        is_attained: true,
    };
    if let (Some(bound), Some(supremum)) = (bound, suprema.first()) {
        assert!(
            *supremum <= attained(&problem.goals[0], bound),
            "{bound} is no bound for\n{problem}"
        );
    }
    if found == Status::Optimal {
        let values: Vec<_> = problem
            .goals
            .iter()
            .zip(values)
            .map(|(goal, value)| attained(goal, value))
            .collect();
        assert_eq!(values, suprema, "{problem}");
    }
}

#[test]
fn mixed_scripts_agree_with_the_oracle_and_their_certificates() {
    let folder = tempfile::tempdir().unwrap();
    let certificate = folder.path().join("proof");
    for_seeds(150, |rng| {
        let problem = Problem::random(rng);
        let suprema = suprema(&problem);
        let suprema = suprema.as_deref();
        let threads = NonZeroUsize::new(rng.choice([1, 1, 2]).unwrap()).unwrap();
        let options = Options::new()
            .device(Device::Cpu)
            .threads(threads)
            .seed(rng.u64(..))
            .time_limit(PATIENCE);

        let default = run(&problem, &options);
        assert_eq!(default.outcome.status, status(suprema), "{problem}");
        for (supremum, claim) in suprema.unwrap_or_default().iter().zip(&default.claims) {
            assert_eq!(
                *claim,
                [Some(supremum.clone()), Some(supremum.clone())],
                "{problem}"
            );
        }

        let certified = run(&problem, &options.certificate(&certificate));
        for Run { outcome, claims } in [&default, &certified] {
            let values = outcome
                .solution
                .as_ref()
                .map_or(&[][..], |solution| solution.objectives());
            assert_sound(&problem, suprema, outcome.status, values, &outcome.bound);
            for (at, [least, most]) in claims.iter().enumerate() {
                match suprema.and_then(|suprema| suprema.get(at)).cloned() {
                    None => assert_eq!(
                        [least, most],
                        [&None, &Some(Supremum::Infinite)],
                        "{problem}"
                    ),
                    supremum => assert!(
                        *least <= supremum && supremum <= *most,
                        "{claims:?} for\n{problem}"
                    ),
                }
            }
        }

        let verdict = Script::new(problem.to_string().as_bytes(), "random")
            .check(&certificate, threads)
            .unwrap();
        let Verdict::Valid(Established {
            status,
            objectives,
            bound,
            ..
        }) = verdict
        else {
            panic!("{verdict:?} for\n{problem}");
        };
        assert_sound(&problem, suprema, status, &objectives, &bound);
        if !problem.is_boxed {
            assert_eq!(status, certified.outcome.status, "{problem}");
        }
    });
}
