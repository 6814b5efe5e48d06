//! Runs the solver every way that matters, and compares what it says with the known answer.

use std::env;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use fastrand::Rng;
use longeron_core::{Settings, Solution, Status, Stop};
use longeron_model::Model;

use crate::certificate::solve_and_check;
use crate::oracle::{self, Answer};

pub const THREADS: [usize; 3] = [1, 2, 8];

/// A thousand times what these models need. It only turns a search that never ends into a failure.
pub const PATIENCE: Duration = Duration::from_secs(60);

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|value| value.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

pub fn for_seeds(count: u64, test: impl Fn(&mut Rng)) {
    let seeds = match setting("LONGERON_TEST_SEED") {
        Some(seed) => seed..seed + 1,
        None => 0..count * setting("LONGERON_TEST_SCALE").unwrap_or(1),
    };
    for seed in seeds {
        with_context(|| format!("LONGERON_TEST_SEED={seed}"), || test(&mut Rng::with_seed(seed)));
    }
}

fn with_context(context: impl FnOnce() -> String, work: impl FnOnce()) {
    if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(work)) {
        eprintln!("failed with {}", context());
        panic::resume_unwind(panic);
    }
}

/// Against enumeration, for a model whose integer variables have small domains.
pub fn check_small(model: &Model, rng: &mut Rng) {
    check(model, &oracle::solve(model), rng, |_| {});
}

/// `verify` sees each solution, to check what the rows do not say.
pub fn check(model: &Model, answer: &Answer, rng: &mut Rng, verify: impl Fn(&Solution)) {
    let known = if let Answer::Best(point) = answer { Some(point) } else { None };
    for threads in THREADS {
        for certify in [false, true] {
            let debug_solution = known.filter(|_| rng.bool()).cloned();
            let stop = Stop::default().child(Some(Instant::now() + PATIENCE));
            let settings = Settings { threads, seed: rng.u64(..), stop, debug_solution, ..Settings::default() };
            let context = || format!("{settings:?}, certify {certify}\nexpected {answer:?}\nof {model:?}");
            with_context(context, || compare(model, answer, &settings, certify, &verify));
        }
    }
}

fn compare(model: &Model, answer: &Answer, settings: &Settings, certify: bool, verify: &dyn Fn(&Solution)) {
    let outcome = match certify {
        true => solve_and_check(model, settings).0,
        false => longeron_core::solve(model, &longeron_theories::plugins(model), settings, &mut |_| {}),
    };
    let status = match answer {
        Answer::Infeasible => Status::Infeasible,
        Answer::Unbounded => Status::Unbounded,
        Answer::Best(_) if model.objectives.is_empty() => Status::Satisfied,
        Answer::Best(_) => Status::Optimal,
    };
    assert_eq!(outcome.status, status);
    assert_eq!(outcome.solution.is_some(), status != Status::Infeasible);
    let Some(solution) = outcome.solution else { return };
    assert!(oracle::is_feasible(model, &solution.values), "infeasible: {solution:?}");
    verify(&solution);
    if let Answer::Best(point) = answer {
        let optimum = oracle::objectives(model, point);
        assert_eq!(oracle::objectives(model, &solution.values), optimum);
        assert_eq!(outcome.bound.as_ref(), optimum.first());
    }
}
