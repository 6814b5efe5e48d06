//! Presolve of models that have a table or strict inequalities beside reducible rows.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Instant;

use fastrand::Rng;
use longeron::{Options, Script};
use longeron_certificates::Format;
use longeron_kernel::Stop;
use longeron_model::{Membership, Model, Rational, Table, VarId, VarKind, Variable};
use longeron_solver::{Outcome, Settings, Status};
use longeron_techniques::{Parameters, Technique};

use crate::certificate::solve_and_check_in;
use crate::generate::{INTEGER, MIXED, Shape};
use crate::harness::{PATIENCE, for_seeds, random_switches};
use crate::oracle::{self, Answer};
use crate::reducible::structured;

fn settings(rng: &mut Rng) -> Settings {
    Settings {
        seed: rng.u64(..),
        parameters: Parameters::default().without(&random_switches(rng)),
        stop: Stop::default().child(Some(Instant::now() + PATIENCE)),
        ..Settings::default()
    }
}

/// Without a certificate, and with one in each format.
fn outcomes(model: &Model, settings: &Settings) -> [Outcome; 3] {
    let plugins = longeron_theories::plugins(model, &settings.parameters);
    [
        longeron_solver::solve(model, &plugins, settings, &mut |_| {}),
        solve_and_check_in(Format::Vipr, model, settings).0,
        solve_and_check_in(Format::Longeron, model, settings).0,
    ]
}

fn has_lost_columns(outcome: &Outcome) -> bool {
    [Technique::DualFixing, Technique::Substitution]
        .iter()
        .any(|&technique| outcome.statistics.techniques[technique].successes > 0)
}

/// Puts the first two integers in a table, and gives the best solution with any of its rows.
fn add_table(model: &mut Model, rng: &mut Rng) -> Option<oracle::Point> {
    let integers = model.variables.ids();
    let vars: Vec<VarId> = integers
        .filter(|&var| model.variables[var].is_integer())
        .take(2)
        .collect();
    let mut cell = |var: &VarId| {
        let Variable { lower, upper, .. } = &model.variables[*var];
        let [lower, upper] =
            [lower, upper].map(|end| end.as_ref().unwrap().floor().to_i64().unwrap());
        rng.i64(lower..=upper.max(lower))
    };
    let rows: Vec<Vec<i64>> = (0..5)
        .map(|_| vars.iter().map(&mut cell).collect())
        .collect();
    let best_with = |row: &Vec<i64>| {
        let mut fixed = model.clone();
        for (&var, &value) in vars.iter().zip(row) {
            fixed.variables[var].tighten(Some(value.into()), Some(value.into()));
        }
        match oracle::solve(&fixed) {
            Answer::Best(point) => Some(point),
            Answer::Infeasible => None,
            Answer::Unbounded => unreachable!("the variables are bounded"),
        }
    };
    let best = oracle::best(model, rows.iter().filter_map(best_with));
    let column = |at: usize| rows.iter().map(|row| row[at]).collect();
    model.memberships.push(Membership {
        table: Arc::new(Table {
            columns: (0..vars.len()).map(column).collect(),
        }),
        vars,
        indicator: None,
        origin: None,
    });
    best
}

#[test]
fn reductions_beside_a_table_keep_the_optimum() {
    let reduced = Cell::new(0);
    for_seeds(500, |rng| {
        let shape = Shape {
            binary: 1..=3,
            general: 1..=2,
            continuous: 0..=rng.usize(..3),
            ..INTEGER
        };
        let mut model = structured(&shape, rng);
        let best = add_table(&mut model, rng);
        let expected = match &best {
            Some(point) => (Status::Optimal, oracle::objectives(&model, point).pop()),
            None => (Status::Infeasible, None),
        };
        for outcome in outcomes(&model, &settings(rng)) {
            reduced.set(reduced.get() + usize::from(has_lost_columns(&outcome)));
            assert_eq!((outcome.status, outcome.bound), expected, "{model:?}");
        }
    });
    assert!(reduced.get() > 0);
}

/// The same model, with some of its one-sided rows strict.
fn with_strict_rows(model: &Model, rng: &mut Rng) -> Model {
    let mut strict = Model::default();
    strict.variables = model.variables.clone();
    strict.objectives = model.objectives.clone();
    let delta = strict.variables.push(Variable {
        kind: VarKind::Continuous,
        ..Variable::binary()
    });
    strict.delta = Some(delta);
    for mut row in model.rows().iter().cloned() {
        match (&row.lower, &row.upper) {
            (None, Some(_)) if rng.bool() => row.terms.push((delta, Rational::ONE)),
            (Some(_), None) if rng.bool() => row.terms.push((delta, -Rational::ONE)),
            _ => {}
        }
        strict.add_row(row);
    }
    strict
}

/// Costs are on integers alone, so an optimum is attained.
#[test]
fn reductions_beside_strict_inequalities_keep_the_optimum() {
    let reduced = Cell::new(0);
    for_seeds(500, |rng| {
        let shape = Shape {
            continuous: 1..=3,
            ..MIXED
        };
        let mut model = with_strict_rows(&structured(&shape, rng), rng);
        let variables = &model.variables;
        let costs = &mut model.objectives[0].expression.terms;
        costs.retain(|(var, _)| variables[*var].is_integer());

        let settings = settings(rng);
        let as_stated = Settings {
            parameters: settings.parameters.without(&[Technique::TheoryPresolve]),
            ..settings.clone()
        };
        let (expected, _) = solve_and_check_in(Format::Vipr, &model, &as_stated);
        for outcome in outcomes(&model, &settings) {
            reduced.set(reduced.get() + usize::from(has_lost_columns(&outcome)));
            let mut points = outcome.solution.iter().map(|solution| &solution.values);
            assert!(points.all(|point| oracle::is_feasible(&model, point)));
            assert_eq!(
                (outcome.status, &outcome.bound),
                (expected.status, &expected.bound),
                "{model:?}"
            );
        }
    });
    assert!(reduced.get() > 0);
}

#[test]
fn strict_inequalities_leave_no_room_between_unbounded_integers() {
    let declarations =
        "(declare-const x Int) (declare-const y Int) (declare-const r Real) (declare-const p Bool)";
    let gap = "(and (< 0 r 1) (= (+ x r) y))";
    let half = "(and (is_int r) (not (is_int (* 2 r))))";
    for assertion in [gap, half, &format!("(ite p {gap} {half})")] {
        for verifies in [false, true] {
            let script = format!("{declarations} (assert {assertion}) (check-sat)");
            let options = Options::new().verify(verifies).time_limit(PATIENCE);
            let mut responses = Vec::new();
            Script::new(script.as_bytes(), "script")
                .run(&options, &mut responses)
                .unwrap();
            assert_eq!(String::from_utf8(responses).unwrap(), "unsat\n", "{script}");
        }
    }
}
