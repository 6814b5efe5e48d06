//! An explanation has no solution, and has one once any of its parts is left out.

use fastrand::Rng;
use longeron_explain::{Part, explain};
use longeron_kernel::Side;
use longeron_model::{Model, Origin, Row, Schedule};
use longeron_solver::{Settings, Status};

use crate::generate::{INTEGER, MIXED, Shape};
use crate::harness::for_seeds;
use crate::oracle::{self, Answer};
use crate::schedules::{HARMONIC, UNRELATED, draw_tasks, exhaust, platform};

fn with_rows(model: &Model, rows: impl Iterator<Item = Row>) -> Model {
    let mut other = Model::default();
    other.variables = model.variables.clone();
    other.maps = model.maps.clone();
    other.origins = model.origins.clone();
    other.schedules = model.schedules.clone();
    for row in rows {
        other.add_row(row);
    }
    other
}

/// Each row is a requirement of its own, and only the continuous variables' bounds are.
fn labelled(mut model: Model) -> Model {
    let origin = Origin {
        location: None,
        label: "".into(),
        statement: None,
    };
    let origins: Vec<_> = (0..model.rows().len())
        .map(|_| model.origins.push(origin.clone()))
        .collect();
    for variable in model.variables.iter_mut() {
        variable.name = (!variable.is_integer()).then(|| "x".into());
    }
    with_rows(
        &model,
        model.rows().iter().zip(origins).map(|(row, origin)| Row {
            origin: Some(origin),
            ..row.clone()
        }),
    )
}

fn can_hold(model: &Model, parts: &[Part]) -> bool {
    let mut rest = with_rows(
        model,
        model
            .rows()
            .iter()
            .filter(|row| parts.contains(&Part::Rows(row.origin.unwrap())))
            .cloned(),
    );
    for (var, variable) in rest
        .variables
        .ids()
        .zip(rest.variables.iter_mut())
        .filter(|pair| !pair.1.is_integer())
    {
        variable
            .lower
            .take_if(|_| !parts.contains(&Part::Bound(var, Side::Lower)));
        variable
            .upper
            .take_if(|_| !parts.contains(&Part::Bound(var, Side::Upper)));
    }
    for (at, Schedule { tasks, .. }) in rest.schedules.iter_mut().enumerate() {
        for (_, task) in tasks.iter_mut().enumerate().filter(|(task, _)| {
            !parts.contains(&Part::Task(
                longeron_model::Index::new(at),
                longeron_model::Index::new(*task),
            ))
        }) {
            task.cost = 0;
        }
    }
    !matches!(
        if rest.maps.is_empty() {
            oracle::solve(&rest)
        } else {
            exhaust(&rest)
        },
        Answer::Infeasible
    )
}

fn is_explained(model: Model, rng: &mut Rng) -> bool {
    let model = labelled(model);
    let conflict = explain(
        &model,
        true,
        &Settings {
            threads: rng.usize(1..=2),
            ..Settings::default()
        },
    );
    let answer = if model.maps.is_empty() {
        oracle::solve(&model)
    } else {
        exhaust(&model)
    };
    assert_eq!(
        conflict.status == Status::Infeasible,
        matches!(answer, Answer::Infeasible),
        "{model:?}"
    );
    if conflict.status == Status::Infeasible {
        assert!(
            conflict.is_minimal && !can_hold(&model, &conflict.parts),
            "{conflict:?} of {model:?}"
        );
        for at in 0..conflict.parts.len() {
            assert!(
                can_hold(
                    &model,
                    &[&conflict.parts[..at], &conflict.parts[at + 1..]].concat()
                ),
                "{conflict:?} of {model:?}"
            );
        }
    }
    conflict.parts.len() > 1
}

fn many_are_explained(seeds: u64, draw: impl Fn(&mut Rng) -> Model) {
    let count = std::cell::Cell::new(0);
    for_seeds(seeds, |rng| {
        count.set(count.get() + u64::from(is_explained(draw(rng), rng)))
    });
    assert!(
        count.get() > seeds / 10,
        "only {count:?} models had a conflict"
    );
}

#[test]
fn rows_and_bounds() {
    many_are_explained(150, |rng| {
        Shape {
            rows: 6..=9,
            indicators: true,
            ..if rng.bool() { INTEGER } else { MIXED }
        }
        .draw(rng)
    });
}

#[test]
fn tasks_and_capacities() {
    many_are_explained(60, |rng| {
        let periods = if rng.bool() { HARMONIC } else { UNRELATED };
        let sizes = [(); 7].map(|()| rng.i64(1..=5));
        platform(
            draw_tasks(rng, 7, periods),
            2,
            &sizes,
            sizes.iter().sum::<i64>() / 2 + rng.i64(0..5),
        )
    });
}
