//! The reductions that discard solutions, on models in which many kinds of thing hold the same
//! variables.
//!
//! A model goes through the public builder. Its default run is compared with enumeration, with a
//! run whose certificate is checked, and with the checker's evaluation of solutions.

mod generate;
mod oracle;
mod problem;

use std::fs::{self, File};
use std::num::NonZeroUsize;
use std::path::Path;

use fastrand::Rng;
use longeron::{Device, Format, Model, Options, Outcome, Rational, Script, Start, Status, Verdict};

use problem::{Built, Problem};

use crate::harness::{PATIENCE, THREADS, for_seeds, random_switches};

fn options(rng: &mut Rng) -> Options {
    let threads = NonZeroUsize::new(rng.choice(THREADS).unwrap()).unwrap();
    let options = Options::new()
        .device(Device::Cpu)
        .threads(threads)
        .seed(rng.u64(..))
        .time_limit(PATIENCE);
    random_switches(rng)
        .into_iter()
        .fold(options, |options, technique| {
            options.parameter(technique.name(), "off").unwrap()
        })
}

fn is_valid(model: &Model, path: &Path) -> bool {
    matches!(
        model.check(path, NonZeroUsize::MIN).unwrap(),
        Verdict::Valid(_)
    )
}

/// `optima` is `None` if there is no solution.
fn compare(
    problem: &Problem,
    built: &Built,
    outcome: &Outcome,
    optima: Option<&Vec<i64>>,
    folder: &Path,
) {
    let status = match optima {
        None => Status::Infeasible,
        Some(optima) if optima.is_empty() => Status::Satisfied,
        Some(_) => Status::Optimal,
    };
    assert_eq!(outcome.status, status, "{problem:?}");
    let Some(solution) = &outcome.solution else {
        return;
    };
    let whole = |value: &Rational| i64::try_from(value.to_integer()).unwrap();
    let point: Vec<i64> = built
        .integers
        .iter()
        .map(|&var| whole(&solution.evaluate(var).unwrap()))
        .collect();
    assert!(
        oracle::is_feasible(problem, &point),
        "{point:?} in {problem:?}"
    );
    assert_eq!(
        Some(&oracle::objectives(problem, &point)),
        optima,
        "{problem:?}"
    );
    assert_eq!(
        Some(&solution.objectives().iter().map(whole).collect()),
        optima,
        "{problem:?}"
    );
    let path = folder.join("solution");
    built
        .model
        .write_solution(outcome, File::create(&path).unwrap())
        .unwrap();
    assert!(is_valid(&built.model, &path), "{problem:?}");
}

/// Values for the first few integers, which need not be part of any solution.
fn random_start(problem: &Problem, rng: &mut Rng, folder: &Path) -> Start {
    let given = problem
        .uppers
        .iter()
        .take(rng.usize(1..=problem.uppers.len()))
        .enumerate();
    let line = |(at, &upper): (usize, &i64)| {
        format!("{} {}\n", problem::integer_name(at), rng.i64(0..=upper))
    };
    let path = folder.join("start.sol");
    fs::write(&path, given.map(line).collect::<String>()).unwrap();
    Start::read(path).unwrap()
}

#[test]
fn models_that_mix_features_have_the_optima_that_enumeration_finds() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for_seeds(700, |rng| {
        let problem = generate::problem(rng);
        let optima = oracle::optima(&problem);
        let built = problem.build();
        let solve = |options: Options| {
            let outcome = built.model.solve(&problem.with_theory(options)).unwrap();
            compare(&problem, &built, &outcome, optima.as_ref(), folder);
            outcome
        };
        // A user's theory has no certificate.
        let verifies = problem.forbidden.is_none() && rng.bool();
        let first = solve(options(rng).verify(verifies));
        assert_eq!(first.verified, verifies);
        match (rng.u8(..4), &first.solution) {
            (0, _) => _ = solve(options(rng).start(random_start(&problem, rng, folder))),
            (1, Some(_)) => {
                // A design for the same unknowns without most of the requirements, to be repaired.
                let earlier = problem
                    .relaxed(rng)
                    .build()
                    .model
                    .solve(&options(rng))
                    .unwrap();
                solve(options(rng).start((&earlier.solution.unwrap()).into()));
            }
            _ if problem.forbidden.is_none() => {
                let proof = folder.join("proof");
                solve(options(rng).certificate(&proof));
                assert!(is_valid(&built.model, &proof), "{problem:?}");
            }
            _ => {}
        }
    });
}

#[test]
fn the_margin_of_strict_inequalities_is_like_no_other_real() {
    // With `a` or `b` at 1, only the row that is not strict can hold.
    for (strict, loose) in [("a", "b"), ("b", "a")] {
        let script = format!(
            "(declare-const a Int) (declare-const b Int)
            (declare-const u Real) (declare-const v Real) (declare-const y Real)
            (assert (<= 0 a 1)) (assert (<= 0 b 1)) (assert (= (+ a b) 1))
            (assert (<= 0 u 1)) (assert (<= 0 v 1)) (assert (<= 0 y 1))
            (assert (< (+ u {strict}) 1))
            (assert (<= (+ v {loose} y) 1))
            (check-sat)"
        );
        let mut output = Vec::new();
        Script::new(script.as_bytes(), "margin")
            .run(&Options::new(), &mut output)
            .unwrap();
        assert_eq!(output, b"sat\n");
    }
}

#[test]
fn a_cheaper_row_does_not_dominate_one_that_a_schedule_needs() {
    let text = r#"
        entity app { id: string; period: int; cost: int };
        entity option { left: bool; right: bool; price: int };
        var apps = [app{"a"; 10; 6}; app{"b"; 10; 6}];
        var hosts = ["left"; "right"];
        map m apps hosts [] [];
        sched(m, apps, hosts);
        m(apps[1], "left");
        var l = m(apps[0], "left");
        var r = m(apps[0], "right");
        var options = [option{true; false; 1}; option{false; true; 2}; option{false; true; 3}];
        var p: bounded 0 to 9;
        (l, r, p) in options;
        min p;"#;
    let outcome = Model::parse(text, Format::Imt)
        .unwrap()
        .solve(&Options::new())
        .unwrap();
    assert_eq!(outcome.status, Status::Optimal);
    assert_eq!(outcome.objective().unwrap().to_string(), "2");
}
