//! Runs the solver every way that matters, and compares what it says with the known answer.

use std::env;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use fastrand::Rng;
use longeron_kernel::{Multipliers, Solution, Stop};
use longeron_model::{Index, Model, Rational, Sense};
use longeron_solver::{LpMethod, Settings, Status};
use longeron_techniques::{Parameters, Technique};

use crate::certificate::solve_and_check;
use crate::generate::Shape;
use crate::oracle::{self, Answer};

pub const THREADS: [usize; 3] = [1, 2, 8];

/// A thousand times what these models need. It only turns a search that never ends into a failure.
pub const PATIENCE: Duration = Duration::from_secs(60);

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|value| {
        value
            .parse()
            .unwrap_or_else(|_| panic!("{name} must be a whole number"))
    })
}

pub fn for_seeds(count: u64, test: impl Fn(&mut Rng)) {
    let seeds = match setting("LONGERON_TEST_SEED") {
        Some(seed) => seed..seed + 1,
        None => 0..count * setting("LONGERON_TEST_SCALE").unwrap_or(1),
    };
    for seed in seeds {
        with_context(
            || format!("LONGERON_TEST_SEED={seed}"),
            || test(&mut Rng::with_seed(seed)),
        );
    }
}

/// Compares the solver with enumeration on models of this shape.
pub fn agree(seeds: u64, shape: Shape) {
    for_seeds(seeds, |rng| check_small(&shape.draw(rng), rng));
}

fn with_context(context: impl FnOnce() -> String, work: impl FnOnce()) {
    if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(work)) {
        eprintln!("failed with {}", context());
        panic::resume_unwind(panic);
    }
}

/// Techniques to switch off: often none, else few or many. So each is compared with its absence,
/// beside the others.
pub fn random_switches(rng: &mut Rng) -> Vec<Technique> {
    let share = rng.choice([0.0, 0.0, 0.1, 0.5]).unwrap();
    Technique::ALL
        .iter()
        .copied()
        .filter(|_| rng.f64() < share)
        .collect()
}

/// Against enumeration, for a model whose integer variables have small domains.
pub fn check_small(model: &Model, rng: &mut Rng) {
    check(model, &oracle::solve(model), rng, |_| {});
}

/// `verify` sees each solution, to check what the rows do not say.
pub fn check(model: &Model, answer: &Answer, rng: &mut Rng, verify: impl Fn(&Solution)) {
    let known = if let Answer::Best(point) = answer {
        Some(point)
    } else {
        None
    };
    for threads in THREADS {
        for certify in [false, true] {
            let debug_solution = known.filter(|_| rng.u8(..3) == 0).cloned();
            let stop = Stop::default().child(Some(Instant::now() + PATIENCE));
            let lp_method = if rng.u8(..20) > 0 {
                LpMethod::Auto
            } else {
                rng.choice([LpMethod::Barrier, LpMethod::Pdhg]).unwrap()
            };
            let settings = Settings {
                threads,
                seed: rng.u64(..),
                parameters: Parameters::default().without(&random_switches(rng)),
                lp_method,
                duals: true,
                deterministic: rng.u8(..4) == 0,
                stop,
                debug_solution,
                ..Settings::default()
            };
            let context =
                || format!("{settings:?}, certify {certify}\nexpected {answer:?}\nof {model:?}");
            with_context(context, || {
                compare(model, answer, &settings, certify, &verify)
            });
        }
    }
}

fn compare(
    model: &Model,
    answer: &Answer,
    settings: &Settings,
    certify: bool,
    verify: &dyn Fn(&Solution),
) {
    let outcome = match certify {
        true => solve_and_check(model, settings).0,
        false => longeron_solver::solve(
            model,
            &longeron_theories::plugins(model, &settings.parameters),
            settings,
            &mut |_| {},
        ),
    };
    let status = match answer {
        Answer::Infeasible => Status::Infeasible,
        Answer::Unbounded => Status::Unbounded,
        Answer::Best(_) if model.objectives.is_empty() => Status::Satisfied,
        Answer::Best(_) => Status::Optimal,
    };
    assert_eq!(outcome.status, status);
    assert_eq!(outcome.solution.is_some(), status != Status::Infeasible);
    if let Some(multipliers) = &outcome.multipliers {
        verify_multipliers(model, multipliers, outcome.bound.as_ref());
    }
    let Some(solution) = outcome.solution else {
        return;
    };
    assert!(
        oracle::is_feasible(model, &solution.values),
        "infeasible: {solution:?}"
    );
    verify(&solution);
    if let Answer::Best(point) = answer {
        let optimum = oracle::objectives(model, point);
        assert_eq!(oracle::objectives(model, &solution.values), optimum);
        assert_eq!(outcome.bound.as_ref(), optimum.first());
    }
}

/// By weak duality, from the model alone.
fn verify_multipliers(model: &Model, multipliers: &Multipliers, optimum: Option<&Rational>) {
    let objective = model
        .objectives
        .first()
        .filter(|_| multipliers.reduced_costs.is_some());
    let is_maximum = objective.is_some_and(|objective| objective.sense == Sense::Maximise);
    let tight = |multiplier: &Rational, lower: &Option<Rational>, upper: &Option<Rational>| {
        match multiplier.signum() {
            0 => Rational::ZERO,
            sign => {
                multiplier
                    * if (sign > 0) != is_maximum {
                        lower
                    } else {
                        upper
                    }
                    .as_ref()
                    .unwrap()
            }
        }
    };
    let mut rest = vec![Rational::ZERO; model.variables.len()];
    let mut bound = Rational::ZERO;
    for (var, cost) in objective
        .iter()
        .flat_map(|objective| &objective.expression.terms)
    {
        rest[var.index()] += cost;
    }
    for (row, dual) in model.rows().iter().zip(&multipliers.rows) {
        for (var, coefficient) in row.terms.iter() {
            rest[var.index()] -= dual * coefficient;
        }
        bound += tight(dual, &row.lower, &row.upper);
    }
    for (variable, cost) in model.variables.iter().zip(&rest) {
        bound += tight(cost, &variable.lower, &variable.upper);
    }
    match (&multipliers.reduced_costs, objective) {
        (None, _) => assert!(bound.is_positive()),
        (Some(costs), objective) => {
            assert_eq!(
                (
                    costs,
                    objective
                        .map(|objective| bound + &objective.expression.constant)
                        .as_ref()
                ),
                (&rest, optimum)
            );
        }
    }
}
