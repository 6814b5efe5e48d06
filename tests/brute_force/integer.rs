//! Pure integer programs, against enumeration.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use longeron_kernel::Stop;
use longeron_model::{IndexVec, Model, Rational, Row, Sense, VarId, VarKind, Variable};
use longeron_solver::{Settings, Status};

use crate::generate::{INTEGER, Numbers, Shape, objective, row, terms};
use crate::harness::{PATIENCE, agree, check, for_seeds};
use crate::oracle::{self, Answer};

#[test]
fn binary() {
    agree(
        60,
        Shape {
            binary: 4..=11,
            general: 0..=0,
            rows: 2..=8,
            ..INTEGER
        },
    );
}

#[test]
fn general() {
    agree(60, INTEGER);
}

#[test]
fn fractional_coefficients() {
    agree(
        40,
        Shape {
            numbers: Numbers::Fractional,
            ..INTEGER
        },
    );
}

#[test]
fn huge_coefficients() {
    agree(
        40,
        Shape {
            numbers: Numbers::Huge,
            ..INTEGER
        },
    );
}

#[test]
fn nearly_equal_coefficients() {
    agree(
        40,
        Shape {
            numbers: Numbers::NearlyEqual,
            ..INTEGER
        },
    );
}

#[test]
fn indicator_rows() {
    agree(
        60,
        Shape {
            binary: 2..=4,
            general: 0..=3,
            rows: 3..=9,
            indicators: true,
            ..INTEGER
        },
    );
}

#[test]
fn lexicographic_objectives() {
    agree(
        40,
        Shape {
            objectives: 2..=3,
            ..INTEGER
        },
    );
}

#[test]
fn no_objective() {
    agree(
        40,
        Shape {
            rows: 3..=8,
            objectives: 0..=0,
            ..INTEGER
        },
    );
}

#[test]
fn nearly_empty_models() {
    agree(
        30,
        Shape {
            binary: 0..=1,
            general: 0..=1,
            rows: 0..=1,
            objectives: 0..=2,
            ..INTEGER
        },
    );
}

#[test]
fn empty_domains() {
    for_seeds(10, |rng| {
        let mut model = INTEGER.draw(rng);
        let [lower, upper] =
            [rng.i64(1..=3), rng.i64(1..=3)].map(|quarters| Some(Rational::new(quarters, 4)));
        model.variables.push(Variable {
            kind: VarKind::Integer,
            lower,
            upper,
            name: None,
        });
        check(&model, &Answer::Infeasible, rng, |_| {});
    });
}

/// The model over new variables. The bounds of those in `freed` become rows.
fn substituted(
    plain: &Model,
    variables: IndexVec<VarId, Variable>,
    freed: &[VarId],
    substitute: impl Fn(&[(VarId, Rational)]) -> Vec<(VarId, Rational)>,
) -> Model {
    let mut model = Model::default();
    model.variables = variables;
    let domains = freed.iter().map(|&var| {
        let Variable { lower, upper, .. } = plain.variables[var].clone();
        Row {
            lower,
            upper,
            ..row(None, [(var, 1)], None)
        }
    });
    for old in plain.rows().iter().cloned().chain(domains) {
        model.add_row(Row {
            terms: substitute(&old.terms),
            ..old
        });
    }
    for old in &plain.objectives {
        model.objectives.push(objective(
            old.sense,
            substitute(&old.expression.terms),
            old.expression.constant.clone(),
        ));
    }
    model
}

/// The substitution `x = u - v`, `y = v` keeps the answer, and leaves `u` a free integer that only
/// rows confine.
#[test]
fn integers_without_bounds() {
    for_seeds(40, |rng| {
        let plain = Shape {
            general: 2..=4,
            ..INTEGER
        }
        .draw(rng);
        let [x, y] = [0, 1].map(|back| plain.variables.ids().nth_back(back).unwrap());
        let substitute = |sum: &[(_, Rational)]| {
            let moved = sum
                .iter()
                .filter(|term| term.0 == x)
                .map(|term| (y, -&term.1));
            sum.iter().cloned().chain(moved).collect::<Vec<_>>()
        };
        let mut variables = plain.variables.clone();
        for var in [x, y] {
            variables[var].lower = None;
            variables[var].upper = None;
        }
        let model = substituted(&plain, variables, &[x, y], substitute);
        let mut answer = oracle::solve(&plain);
        if let Answer::Best(point) = &mut answer {
            point[x] = &point[x] + &point[y];
        }
        check(&model, &answer, rng, |_| {});
    });
}

/// Each substitution `x = u + k·y` keeps the integer points, and together they make a long, thin
/// polytope. A free variable that is added to one, and taken away again, gives it a direction of
/// recession.
#[test]
fn thin_polytopes() {
    let restarts = AtomicU64::new(0);
    for_seeds(120, |rng| {
        let mut plain = Shape {
            general: 3..=5,
            ..INTEGER
        }
        .draw(rng);
        plain.objectives.truncate(rng.usize(..2));
        let vars: Vec<_> = plain.variables.ids().collect();
        let answer = oracle::solve(&plain);
        let mut variables = IndexVec::default();
        let free = Variable {
            lower: None,
            upper: None,
            ..Variable::binary()
        };
        let all: Vec<_> = (0..vars.len() + rng.usize(..2))
            .map(|_| variables.push(free.clone()))
            .collect();
        let shears: Vec<_> = (0..3 * all.len())
            .map(|at| (at % all.len(), rng.usize(1..all.len()), rng.i64(-9..=9)))
            .collect();
        let substitute = |sum: &[(_, Rational)]| {
            let of = |var| {
                sum.iter()
                    .filter(|term| term.0 == var)
                    .map(|term| term.1.clone())
                    .sum::<Rational>()
            };
            let mut dense: Vec<_> = all.iter().copied().map(of).collect();
            for &(from, step, factor) in &shears {
                let moved = &dense[from] * Rational::from(factor);
                dense[(from + step) % all.len()] += &moved;
            }
            all.iter()
                .copied()
                .zip(dense)
                .filter(|term| !term.1.is_zero())
                .collect::<Vec<_>>()
        };
        let model = substituted(&plain, variables, &vars, substitute);
        let stop = Stop::default().child(Some(Instant::now() + PATIENCE));
        let outcome = longeron_solver::solve(
            &model,
            &Default::default(),
            &Settings {
                stop,
                deterministic: true,
                ..Settings::default()
            },
            &mut |_| {},
        );
        let found = outcome
            .solution
            .map(|solution| oracle::objectives(&model, &solution.values));
        assert!(matches!(
            outcome.status,
            Status::Optimal | Status::Satisfied | Status::Infeasible
        ));
        assert_eq!(
            found,
            if let Answer::Best(point) = &answer {
                Some(oracle::objectives(&plain, point))
            } else {
                None
            }
        );
        restarts.fetch_add(outcome.statistics.restarts, Ordering::Relaxed);
    });
    assert!(
        restarts.into_inner() > 0,
        "no search lasted until its reformulation"
    );
}

/// With a ray in its relaxation, a program is unbounded if it has an integer point and infeasible
/// if not.
#[test]
fn an_integer_ray() {
    for_seeds(30, |rng| {
        let mut model = Shape {
            rows: 3..=6,
            ..INTEGER
        }
        .draw(rng);
        let answer = if matches!(oracle::solve(&model), Answer::Infeasible) {
            Answer::Infeasible
        } else {
            Answer::Unbounded
        };
        let old = rng.choice(model.variables.ids()).unwrap();
        let [up, down] = [(); 2].map(|()| {
            model.variables.push(Variable {
                upper: None,
                ..Variable::binary()
            })
        });
        model.add_row(row(
            Some(1),
            [(up, 3), (down, -5), (old, rng.i64(-2..=2))],
            Some(1),
        ));
        model.objectives = vec![objective(
            Sense::Maximise,
            terms([(up, 1), (old, 1)]),
            Rational::ZERO,
        )];
        check(&model, &answer, rng, |_| {});
    });
}
