//! Programs with continuous variables, against vertex enumeration.

use std::time::Instant;

use fastrand::Rng;
use longeron_kernel::Stop;
use longeron_model::{Lit, Model, Rational, Row, Sense, VarKind, Variable};
use longeron_solver::{Settings, Status};

use crate::certificate::solve_and_check;
use crate::generate::{MIXED, Numbers, Shape, binaries, objective, row, terms};
use crate::harness::{PATIENCE, agree, check, check_small, for_seeds};
use crate::oracle::Answer;

const OPEN: Shape = Shape {
    open: true,
    ..MIXED
};
const LINEAR: Shape = Shape {
    binary: 0..=0,
    general: 0..=0,
    continuous: 1..=3,
    rows: 1..=5,
    ..OPEN
};

#[test]
fn linear_programs() {
    agree(60, LINEAR);
}

#[test]
fn nearly_singular_linear_programs() {
    agree(
        30,
        Shape {
            numbers: Numbers::NearlyEqual,
            ..LINEAR
        },
    );
}

#[test]
fn bounded() {
    agree(
        60,
        Shape {
            numbers: Numbers::Fractional,
            ..MIXED
        },
    );
}

#[test]
fn free_variables() {
    agree(60, OPEN);
}

#[test]
fn huge_coefficients() {
    agree(
        30,
        Shape {
            numbers: Numbers::Huge,
            ..OPEN
        },
    );
}

#[test]
fn nearly_equal_coefficients() {
    agree(
        30,
        Shape {
            numbers: Numbers::NearlyEqual,
            ..OPEN
        },
    );
}

/// The floating-point simplex cycles on many of these. They are too large to enumerate, so the
/// certificate is the proof.
#[test]
fn nearly_parallel_rows_between_wide_bounds() {
    for_seeds(40, |rng| {
        let large = |rng: &mut Rng| {
            rng.i64(1..1000) * 10_i64.pow(rng.u32(4..9)) * if rng.bool() { 1 } else { -1 }
        };
        let (mut model, whole) = binaries(2);
        let count = rng.usize(5..10);
        let mut base: Vec<_> = whole.iter().map(|&var| (var, 0)).collect();
        for _ in 0..count {
            let [lower, upper] = [-1, 1].map(|sign| Some((sign * large(rng).abs()).into()));
            base.push((
                model.variables.push(Variable {
                    kind: VarKind::Continuous,
                    lower,
                    upper,
                    name: None,
                }),
                large(rng),
            ));
        }
        for _ in 0..rng.usize(2..count) {
            let near: Vec<_> = base
                .iter()
                .map(|&(var, value)| (var, value + rng.i64(-3..4)))
                .collect();
            model.add_row(row(Some(1), near, Some(rng.i64(1..4))));
        }
        let costs = terms(
            base.iter()
                .map(|&(var, _)| (var, if rng.bool() { 1 } else { -1 })),
        );
        model
            .objectives
            .push(objective(Sense::Minimise, costs, Rational::ZERO));
        let stop = Stop::default().child(Some(Instant::now() + PATIENCE));
        let settings = Settings {
            stop,
            deterministic: rng.bool(),
            ..Settings::default()
        };
        let plain = longeron_solver::solve(&model, &Default::default(), &settings, &mut |_| {});
        let certified = solve_and_check(&model, &settings).0;
        assert!(matches!(
            certified.status,
            Status::Optimal | Status::Infeasible
        ));
        assert_eq!(
            (plain.status, plain.bound),
            (certified.status, certified.bound)
        );
    });
}

#[test]
fn indicator_rows() {
    agree(
        40,
        Shape {
            binary: 1..=3,
            general: 0..=1,
            rows: 2..=5,
            indicators: true,
            ..MIXED
        },
    );
}

/// Rounding its sides refutes the row before there are multipliers to prove anything with.
#[test]
fn an_empty_equation_that_cannot_hold() {
    let (mut model, _) = binaries(0);
    model.variables.push(Variable {
        kind: VarKind::Continuous,
        ..Variable::binary()
    });
    let side = Some(Rational::new(1, 2));
    model.add_row(Row {
        lower: side.clone(),
        upper: side,
        ..row(None, [], None)
    });
    check(&model, &Answer::Infeasible, &mut Rng::with_seed(0), |_| {});
}

/// The first solutions have the indicator off, and the ray needs it on.
#[test]
fn a_ray_behind_a_guard() {
    let (mut model, indicators) = binaries(1);
    let real = |upper: i64| Variable {
        kind: VarKind::Continuous,
        lower: None,
        upper: Some(upper.into()),
        name: None,
    };
    let on = indicators[0];
    let [x, y] = [
        Variable {
            lower: Some((-3).into()),
            ..real(0)
        },
        real(-1),
    ]
    .map(|it| model.variables.push(it));
    model.add_row(Row {
        indicator: Some(!Lit::from(on)),
        ..row(Some(7), [(on, -5), (y, -4)], Some(7))
    });
    model.add_row(Row {
        indicator: Some(!Lit::from(on)),
        ..row(None, [(on, 2), (x, 6), (y, -4)], Some(5))
    });
    model.add_row(Row {
        indicator: Some(on.into()),
        ..row(Some(6), [(on, 3), (x, 2), (y, -2)], None)
    });
    model.objectives.push(objective(
        Sense::Maximise,
        terms([(on, -3), (x, 4), (y, -5)]),
        Rational::ZERO,
    ));
    for seed in 0..40 {
        let settings = Settings {
            threads: 8,
            deterministic: true,
            seed,
            ..Settings::default()
        };
        assert_eq!(
            longeron_solver::solve(&model, &Default::default(), &settings, &mut |_| {}).status,
            Status::Unbounded
        );
    }
}

#[test]
fn indicator_rows_over_free_variables() {
    agree(
        40,
        Shape {
            binary: 1..=3,
            general: 0..=0,
            rows: 2..=5,
            indicators: true,
            ..OPEN
        },
    );
}

#[test]
fn lexicographic_objectives_or_none() {
    agree(
        60,
        Shape {
            objectives: 0..=3,
            ..OPEN
        },
    );
}

/// The objectives keep to the integers, since over the reals a strict inequality may leave no
/// optimum to attain.
#[test]
fn strict_inequalities() {
    for_seeds(50, |rng| {
        let plain = Shape {
            general: 0..=1,
            objectives: 0..=2,
            indicators: true,
            ..OPEN
        }
        .draw(rng);
        let mut model = Model::default();
        model.variables = plain.variables.clone();
        model.objectives = plain.objectives.clone();
        for objective in &mut model.objectives {
            objective
                .expression
                .terms
                .retain(|term| plain.variables[term.0].is_integer());
        }
        let delta = model.variables.push(Variable {
            kind: VarKind::Continuous,
            ..Variable::binary()
        });
        model.delta = Some(delta);
        for old in plain.rows().iter() {
            for (sign, side) in [
                (
                    1,
                    Row {
                        lower: None,
                        ..old.clone()
                    },
                ),
                (
                    -1,
                    Row {
                        upper: None,
                        ..old.clone()
                    },
                ),
            ] {
                let strictness = Rational::from(if rng.u8(..3) > 0 { sign } else { 0 });
                if side.lower.is_some() || side.upper.is_some() {
                    model.add_row(Row {
                        terms: [&side.terms[..], &[(delta, strictness)]].concat(),
                        ..side
                    });
                }
            }
        }
        check_small(&model, rng);
    });
}
