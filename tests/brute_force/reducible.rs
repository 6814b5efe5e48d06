//! Models with the structures that presolve and symmetry look for, and with unbounded integers.

use fastrand::Rng;
use longeron_model::{Index, Model, Rational, Row, Sense, VarId, VarKind, Variable};
use longeron_solver::{Settings, Status};

use crate::generate::{INTEGER, MIXED, Shape, binaries, objective, row, terms};
use crate::harness::{PATIENCE, for_seeds};
use crate::oracle::{self, Answer};

/// Presolve is what is tested here, so one plain run is enough, and there can be many more of them.
fn agree(model: &Model) {
    let outcome = solve(model);
    let point = outcome.solution.map(|solution| solution.values);
    assert!(
        point.iter().all(|point| oracle::is_feasible(model, point)),
        "{model:?}"
    );
    match oracle::solve(model) {
        Answer::Infeasible => assert_eq!(outcome.status, Status::Infeasible, "{model:?}"),
        Answer::Unbounded => assert_eq!(outcome.status, Status::Unbounded, "{model:?}"),
        Answer::Best(best) => assert_eq!(
            (outcome.status, outcome.bound),
            (Status::Optimal, oracle::objectives(model, &best).pop()),
            "{model:?}"
        ),
    }
}

fn solve(model: &Model) -> longeron_solver::Outcome {
    let stop = longeron_kernel::Stop::default().child(Some(std::time::Instant::now() + PATIENCE));
    longeron_solver::solve(
        model,
        &Default::default(),
        &Settings {
            stop,
            deterministic: true,
            ..Settings::default()
        },
        &mut |_| {},
    )
}

/// Short rows of mostly unit coefficients, some of them extensions of earlier ones, and a copied
/// column.
pub fn structured(shape: &Shape, rng: &mut Rng) -> Model {
    let mut model = Shape {
        rows: 0..=0,
        ..shape.clone()
    }
    .draw(rng);
    let count = model.variables.len();
    model.objectives[0]
        .expression
        .terms
        .retain(|_| rng.u8(..4) > 0);
    let original = VarId::new(rng.usize(..count));
    let copy = VarId::new(rng.usize(..count));
    let guess = |variable: &Variable, rng: &mut Rng| {
        [&variable.lower, &variable.upper][rng.usize(..2)]
            .clone()
            .unwrap_or_default()
            .floor()
    };
    let hidden: oracle::Point = model
        .variables
        .iter()
        .map(|variable| guess(variable, rng))
        .collect();
    for _ in 0..rng.usize(1..=count + 1) {
        let earlier = rng
            .choice(model.rows().as_slice())
            .filter(|_| rng.u8(..3) == 0);
        let mut sum = earlier.map(|row| row.terms.clone()).unwrap_or_default();
        for _ in 0..rng.usize(usize::from(sum.is_empty())..4) {
            sum.push((
                VarId::new(rng.usize(..count)),
                rng.choice([1, 1, 1, 1, -1, -1, 2, -3, 6, 12])
                    .unwrap()
                    .into(),
            ));
        }
        if original != copy && count.is_multiple_of(2) {
            sum.retain(|term| term.0 != copy);
            sum.extend(
                sum.clone()
                    .into_iter()
                    .filter(|term| term.0 == original)
                    .map(|term| (copy, term.1)),
            );
        }
        let centre = oracle::activity(&sum, &hidden);
        let [lower, upper] = [-1, 1].map(|sign| {
            Some(&centre + Rational::new(sign * rng.choice([0, 0, 1, 2, 2, 4]).unwrap(), 2))
        });
        let (lower, upper) = [
            (Some(centre.clone()), Some(centre)),
            (lower.clone(), upper.clone()),
            (lower.clone(), None),
            (lower, None),
            (None, upper.clone()),
            (None, upper),
        ][rng.usize(..6)]
        .clone();
        model.add_row(Row {
            terms: sum,
            lower,
            upper,
            indicator: None,
            origin: None,
        });
    }
    model
}

#[test]
fn structured_binaries() {
    for_seeds(1500, |rng| {
        agree(&structured(
            &Shape {
                binary: 3..=9,
                general: 0..=0,
                ..INTEGER
            },
            rng,
        ))
    });
}

#[test]
fn structured_integers() {
    for_seeds(1000, |rng| agree(&structured(&INTEGER, rng)));
}

#[test]
fn structured_mixed() {
    for_seeds(1000, |rng| {
        agree(&structured(
            &Shape {
                binary: 0..=2,
                continuous: 1..=3,
                open: rng.bool(),
                ..MIXED
            },
            rng,
        ))
    });
}

/// Every row comes with all its images under a random permutation, which then is a symmetry.
#[test]
fn symmetric_models() {
    for_seeds(400, |rng| {
        let (mut model, vars) = binaries(rng.usize(6..=11));
        let mut image = vars.clone();
        rng.shuffle(&mut image);
        for _ in 0..rng.usize(2..5) {
            let first: Vec<(VarId, i64)> = rng
                .choose_multiple(vars.clone(), 4)
                .into_iter()
                .map(|var| (var, rng.i64(2..5)))
                .collect();
            let is_cover = rng.u8(..3) > 0;
            let mut sum = first.clone();
            loop {
                model.add_row(row(
                    is_cover.then_some(5),
                    sum.clone(),
                    (!is_cover).then_some(9),
                ));
                for term in sum.iter_mut() {
                    term.0 = image[term.0.index()];
                }
                if sum == first {
                    break;
                }
            }
        }
        model.objectives.push(objective(
            Sense::Minimise,
            terms(vars.iter().map(|&var| (var, 1))),
            Rational::ZERO,
        ));
        agree(&model);
    });
}

/// A bounded model in the first coordinates, hidden among free integers by a unimodular change of
/// variables.
#[test]
fn disguised_bounded_models_end() {
    for_seeds(60, |rng| {
        let count = rng.usize(3..=5);
        let mut inner = Model::default();
        let wide = Variable {
            kind: VarKind::Integer,
            lower: Some((-6).into()),
            upper: Some(6.into()),
            name: None,
        };
        let vars = [(); 2].map(|()| inner.variables.push(wide.clone()));
        let mut rows: Vec<(i64, [i64; 2], i64)> = vec![(-6, [1, 0], 6), (-6, [0, 1], 6)];
        rows.extend(
            (0..2)
                .map(|_| (rng.i64(-9..9), [rng.i64(3..12), rng.i64(-12..12)]))
                .map(|(lower, sum)| (lower, sum, lower + 4)),
        );
        let mut forms: Vec<Vec<i64>> = (0..count)
            .map(|at| (0..count).map(|other| i64::from(at == other)).collect())
            .collect();
        for _ in 0..10 {
            let to = rng.usize(..count);
            let from = rng.usize(..count);
            let factor = rng.i64(-2..=2);
            if to != from {
                let source = forms[from].clone();
                for (entry, other) in forms[to].iter_mut().zip(source) {
                    *entry += factor * other;
                }
            }
        }
        let mut model = Model::default();
        let free: Vec<_> = (0..count)
            .map(|_| {
                model.variables.push(Variable {
                    lower: None,
                    upper: None,
                    ..wide.clone()
                })
            })
            .collect();
        for (lower, [a, b], upper) in rows {
            inner.add_row(row(Some(lower), [(vars[0], a), (vars[1], b)], Some(upper)));
            model.add_row(row(
                Some(lower),
                (0..count).map(|at| (free[at], a * forms[0][at] + b * forms[1][at])),
                Some(upper),
            ));
        }
        let is_infeasible = matches!(oracle::solve(&inner), Answer::Infeasible);
        assert_eq!(
            solve(&model).status,
            if is_infeasible {
                Status::Infeasible
            } else {
                Status::Satisfied
            },
            "{model:?}"
        );
    });
}
