//! Many threads, and the deterministic mode, on a search long enough for them to meet.

use std::time::{Duration, Instant};

use fastrand::Rng;
use longeron_kernel::Stop;
use longeron_model::{IndexVec, Model, Rational, Sense, VarId};
use longeron_solver::{Outcome, Settings, Statistics, Status};
use longeron_techniques::Technique;

use crate::generate::{binaries, objective, row, terms};
use crate::harness::PATIENCE;
use crate::schedules::{draw_tasks, platform};

pub fn knapsacks(rng: &mut Rng, items: usize) -> Model {
    let (mut model, vars) = binaries(items);
    let weights = [(); 5].map(|()| vars.iter().map(|_| rng.i64(1..1000)).collect::<Vec<_>>());
    for weights in weights.iter() {
        model.add_row(row(
            None,
            vars.iter().copied().zip(weights.clone()),
            Some(weights.iter().sum::<i64>() / 2),
        ));
    }
    let profit = |at: usize| {
        weights.iter().map(|weights| weights[at]).sum::<i64>() + rng.i64(..500).rem_euclid(500)
    };
    model.objectives.push(objective(
        Sense::Maximise,
        terms(vars.iter().copied().zip((0..items).map(profit))),
        Rational::ZERO,
    ));
    model
}

/// The optimum of [`knapsacks`], by trying every subset that fits.
pub fn best_packing(model: &Model) -> IndexVec<VarId, Rational> {
    fn best(item: usize, room: [f64; 5], items: &[([f64; 5], f64)]) -> (f64, u64) {
        let Some((weights, profit)) = items.get(item) else {
            return (0.0, 0);
        };
        let without = best(item + 1, room, items);
        let left = std::array::from_fn(|at| room[at] - weights[at]);
        let with = left
            .iter()
            .all(|&room| room >= 0.0)
            .then(|| best(item + 1, left, items));
        with.map(|with| (with.0 + profit, with.1 | 1 << item))
            .filter(|with| with.0 > without.0)
            .unwrap_or(without)
    }
    let rows: Vec<_> = model.rows().iter().collect();
    let profits = model.objectives[0].expression.terms.iter().enumerate();
    let items: Vec<_> = profits
        .map(|(item, term)| {
            (
                std::array::from_fn(|at| rows[at].terms[item].1.to_f64()),
                term.1.to_f64(),
            )
        })
        .collect();
    let chosen = best(
        0,
        std::array::from_fn(|at| rows[at].upper.as_ref().unwrap().to_f64()),
        &items,
    )
    .1;
    (0..items.len())
        .map(|item| Rational::from((chosen >> item & 1) as i64))
        .collect()
}

/// Without what depends on the clock.
fn solve(model: &Model, settings: &Settings) -> Outcome {
    let mut outcome = longeron_solver::solve(
        model,
        &longeron_theories::plugins(model, &settings.parameters),
        settings,
        &mut |_| {},
    );
    for &technique in Technique::ALL {
        outcome.statistics.techniques[technique].time = Duration::ZERO;
    }
    Outcome {
        statistics: Statistics {
            lock_waits: 0,
            busy: Duration::ZERO,
            idle: Duration::ZERO,
            exact: Duration::ZERO,
            ..outcome.statistics
        },
        ..outcome
    }
}

#[test]
fn sixty_four_threads_agree_with_one() {
    let model = knapsacks(&mut Rng::with_seed(1), 24);
    let alone = solve(&model, &Settings::default());
    for deterministic in [false, true] {
        let crowd = solve(
            &model,
            &Settings {
                threads: 64,
                deterministic,
                ..Settings::default()
            },
        );
        assert_eq!(
            (crowd.status, &crowd.bound),
            (Status::Optimal, &alone.bound)
        );
    }
}

/// The runs compete with each other for the cores.
#[test]
fn the_deterministic_mode_repeats_itself() {
    let mut rng = Rng::with_seed(2);
    let scheduled = platform(draw_tasks(&mut rng, 12, &[8, 12, 24]), 5, &[1; 12], 4);
    for (model, threads) in [
        (knapsacks(&mut rng, 24), 1),
        (knapsacks(&mut rng, 24), 3),
        (scheduled, 3),
    ] {
        let settings = Settings {
            threads,
            deterministic: true,
            ..Settings::default()
        };
        let runs = std::thread::scope(|scope| {
            [(); 3]
                .map(|()| scope.spawn(|| solve(&model, &settings)))
                .map(|run| run.join().unwrap())
        });
        assert!(runs.iter().all(|run| *run == runs[0]), "{runs:#?}");
        assert!(runs[0].statistics.nodes > 100 || !model.schedules.is_empty());
    }
}

/// Local search has nothing to do here, and so counts no work.
#[test]
fn an_item_without_a_host_ends_a_deterministic_search() {
    let tasks = draw_tasks(&mut Rng::with_seed(0), 3, &[8]);
    let mut model = platform(tasks, 2, &[1; 3], 3);
    for host in 0..2 {
        let cell = model.maps.as_slice()[0].var(0, host);
        model.add_row(row(None, [(cell, 1)], Some(0)));
    }
    let settings = Settings {
        deterministic: true,
        stop: Stop::default().child(Some(Instant::now() + PATIENCE)),
        ..Settings::default()
    };
    let plugins = longeron_theories::plugins(&model, &settings.parameters);
    let outcome = longeron_solver::solve(&model, &plugins, &settings, &mut |_| {});
    assert_eq!(outcome.status, Status::Infeasible);
}
