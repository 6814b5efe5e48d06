//! One solver through many changes and assumptions, against enumeration of each model on the way.

use std::time::Instant;

use fastrand::Rng;
use longeron_kernel::Stop;
use longeron_model::{Lit, Model, Rational, Row, Sense, VarId, Variable};
use longeron_solver::{Outcome, Settings, Solver, Status};
use longeron_techniques::{Parameters, Technique};
use longeron_theories::Standard;

use crate::generate::{self, Shape};
use crate::harness::{PATIENCE, for_seeds, random_switches};
use crate::oracle::{self, Answer};
use crate::schedules;

const STEPS: usize = 24;

fn settings(rng: &mut Rng) -> Settings {
    let mut parameters = Parameters::default().without(&random_switches(rng));
    // A presolved search leaves little to remember.
    parameters.switch(Technique::Presolve, rng.u8(..4) == 0);
    Settings {
        threads: rng.choice([1, 1, 2, 4]).unwrap(),
        seed: rng.u64(..),
        deterministic: rng.bool(),
        parameters,
        stop: Stop::default().child(Some(Instant::now() + PATIENCE)),
        ..Settings::default()
    }
}

fn sum(model: &Model, rng: &mut Rng) -> Vec<(VarId, i64)> {
    let mut vars: Vec<_> = model.variables.ids().collect();
    rng.shuffle(&mut vars);
    vars.truncate(rng.usize(1..=5));
    vars.sort_unstable();
    let coefficient = |var| (var, rng.choice([-3, -2, -1, 1, 1, 2, 3]).unwrap());
    vars.into_iter().map(coefficient).collect()
}

fn literals(model: &Model, count: usize, rng: &mut Rng) -> Vec<Lit> {
    let is_binary = |&var: &VarId| model.variables[var].is_binary();
    let binaries: Vec<_> = model.variables.ids().filter(is_binary).collect();
    let literal = |_| {
        Some(Lit {
            var: *rng.choice(&binaries)?,
            positive: rng.bool(),
        })
    };
    (0..count).filter_map(literal).collect()
}

/// The model with a row for each literal.
fn with_rows(model: &Model, literals: &[Lit]) -> Model {
    let mut model = model.clone();
    for lit in literals {
        let value = Some(lit.positive.into());
        model.add_row(generate::row(value, [(lit.var, 1)], value));
    }
    model
}

fn compare(model: &Model, assumptions: &[Lit], outcome: &Outcome, exhaust: fn(&Model) -> Answer) {
    let assumed = with_rows(model, assumptions);
    match exhaust(&assumed) {
        Answer::Infeasible => {
            assert_eq!(outcome.status, Status::Infeasible);
            assert!(outcome.core.iter().all(|lit| assumptions.contains(lit)));
            assert!(matches!(
                exhaust(&with_rows(model, &outcome.core)),
                Answer::Infeasible
            ));
        }
        Answer::Unbounded => assert_eq!(outcome.status, Status::Unbounded),
        Answer::Best(point) => {
            assert!(
                matches!(outcome.status, Status::Optimal | Status::Satisfied),
                "{outcome:?}"
            );
            let solution = outcome.solution.as_ref().unwrap();
            assert!(oracle::is_feasible(&assumed, &solution.values));
            assert_eq!(
                oracle::objectives(model, &solution.values),
                oracle::objectives(model, &point)
            );
            schedules::verify(model, solution);
        }
    }
}

/// The oracle of schedules knows only the cells of a map, so its models get no new variables.
fn exercise(first: Model, exhaust: fn(&Model) -> Answer, rng: &mut Rng) {
    let max_variables = first.variables.len() + if first.schedules.is_empty() { 2 } else { 0 };
    let mut solver = Solver::new(first);
    let mut pushed = Vec::new();
    for _ in 0..STEPS {
        let model = solver.model().clone();
        match rng.u8(..14) {
            0 | 1 => {
                solver.push();
                pushed.push(model);
            }
            2 | 3 if !pushed.is_empty() => {
                solver.pop();
                assert_eq!(Some(solver.model()), pushed.pop().as_ref());
            }
            4 | 5 => solver.add_row(Row {
                indicator: literals(&model, rng.usize(..2), rng).pop(),
                ..generate::row(None, sum(&model, rng), Some(rng.i64(-1..=4)))
            }),
            6 if model.variables.len() < max_variables => {
                _ = solver.add_variable(Variable::binary())
            }
            7 => {
                let var = rng
                    .choice(model.variables.ids().collect::<Vec<_>>())
                    .unwrap();
                solver.tighten(var, None, Some(Rational::from(rng.i64(0..=2))));
            }
            8 => {
                let count = rng.usize(..3);
                let objective = |_| {
                    let terms = generate::terms(sum(&model, rng));
                    generate::objective(Sense::Maximise, terms, Rational::ZERO)
                };
                solver.set_objectives((0..count).map(objective).collect());
            }
            9 if pushed.is_empty() => {
                let mut restated = (*model).clone();
                if rng.bool() {
                    restated.add_row(generate::row(Some(0), sum(&model, rng), None));
                } else {
                    restated = without_last_row(&restated);
                }
                solver.restate(restated.into());
            }
            _ => {
                let assumptions = literals(&model, rng.choice([0, 0, 1, 2, 5]).unwrap(), rng);
                let outcome = solver.solve(
                    &assumptions,
                    &Standard::default(),
                    &settings(rng),
                    &mut |_| {},
                );
                compare(&model, &assumptions, &outcome, exhaust);
            }
        }
    }
}

/// The rows that place a map's items stay.
fn without_last_row(model: &Model) -> Model {
    let mut shorter = model.clone();
    if model.schedules.is_empty() && !model.rows().is_empty() {
        shorter = Model::default();
        shorter.variables = model.variables.clone();
        shorter.objectives = model.objectives.clone();
        for row in &model.rows().as_slice()[..model.rows().len() - 1] {
            shorter.add_row(row.clone());
        }
    }
    shorter
}

#[test]
fn integer_models() {
    let shape = Shape {
        binary: 3..=7,
        general: 0..=1,
        objectives: 0..=2,
        indicators: true,
        ..generate::INTEGER
    };
    for_seeds(250, |rng| exercise(shape.draw(rng), oracle::solve, rng));
}

#[test]
fn mixed_models_and_plain_lps() {
    let shape = Shape {
        binary: 0..=2,
        general: 0..=0,
        continuous: 1..=2,
        open: true,
        ..generate::INTEGER
    };
    for_seeds(120, |rng| exercise(shape.draw(rng), oracle::solve, rng));
}

#[test]
fn schedules() {
    for_seeds(60, |rng| {
        let count = rng.usize(3..=6);
        let tasks = schedules::draw_tasks(rng, count, &[4, 6, 8, 12]);
        let model = schedules::platform(tasks, rng.usize(2..=3), &vec![1; count], 4);
        exercise(model, schedules::exhaust, rng);
    });
}

/// Pigeons that need their holes only while `wanted` holds.
#[test]
fn a_refutation_is_remembered_and_its_core_names_only_the_cause() {
    const HOLES: usize = 5;
    let (mut model, vars) = generate::binaries(HOLES * (HOLES + 1) + 2);
    let (wanted, other) = (Lit::from(vars[0]), Lit::from(vars[1]));
    let pigeons: Vec<_> = vars[2..].chunks(HOLES).collect();
    for (at, pigeon) in pigeons.iter().enumerate() {
        model.add_row(Row {
            indicator: Some(wanted),
            ..generate::row(Some(1), pigeon.iter().map(|&var| (var, 1)), None)
        });
        for earlier in &pigeons[..at] {
            for (&own, &theirs) in pigeon.iter().zip(*earlier) {
                model.add_row(generate::row(None, [(theirs, 1), (own, 1)], Some(1)));
            }
        }
    }
    let mut solver = Solver::new(model);
    let mut solve = |assumptions: &[Lit]| {
        solver.solve(
            assumptions,
            &Standard::default(),
            &Settings::default(),
            &mut |_| {},
        )
    };
    let first = solve(&[other, wanted]);
    assert_eq!(first.core, [wanted]);
    assert!(first.statistics.conflicts > 0);
    let second = solve(&[!other, wanted]);
    assert_eq!(second.core, [wanted]);
    assert_eq!(second.statistics.conflicts, 0);
    assert_eq!(solve(&[other]).status, Status::Satisfied);
}
