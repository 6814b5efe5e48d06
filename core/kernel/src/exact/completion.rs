//! The best values of the continuous variables once the integers are fixed: an exact LP, in which
//! rows with one continuous variable left have become bounds.
//!
//! If floating point has solved that LP already, its point shows which bounds and rows are tight. Their
//! vertex takes one exact solve, and serves if it is feasible and costs as little.

use longeron_lp_kernels::{Basis, Col, Method, Plan, Position};
use longeron_model::{Index, IndexVec, Rational, VarId};

use super::Verifier;
use crate::rational_lp::{self, Answer, Column, Constraint, RationalLp, Wanted};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Completion {
    Found,
    None,
}

/// Relative to the sizes involved: how near a bound counts as on it, and how near a cost as equal.
const NEAR: f64 = 1e-9;

/// `near` may be a float optimum with these integers, by variable.
pub(super) fn complete(
    verifier: &Verifier,
    values: &mut IndexVec<VarId, Rational>,
    near: Option<&[f64]>,
) -> Completion {
    let model = verifier.model;
    let continuous: Vec<VarId> = model
        .variables
        .ids()
        .filter(|&var| !model.variables[var].is_integer())
        .collect();
    if continuous.is_empty() {
        return Completion::Found;
    }
    let mut cols: IndexVec<VarId, Option<Col>> = IndexVec::filled(values.len(), None);
    for (position, &var) in continuous.iter().enumerate() {
        cols[var] = Some(Col::new(position));
    }
    let primal = restrict(verifier, values, &cols).and_then(|lp| {
        match model.delta.and_then(|delta| cols[delta]) {
            Some(delta) => solve_strictly(lp, delta, verifier),
            None => near
                .map(|near| continuous.iter().map(|var| near[var.index()]).collect())
                .and_then(|point: Vec<f64>| vertex_at(&lp, &point, verifier))
                .or_else(|| solve(&lp, verifier)),
        }
    });
    let Some(primal) = primal else {
        return Completion::None;
    };
    for (var, value) in continuous.into_iter().zip(primal) {
        values[var] = value;
    }
    Completion::Found
}

fn restrict(
    verifier: &Verifier,
    values: &IndexVec<VarId, Rational>,
    cols: &IndexVec<VarId, Option<Col>>,
) -> Option<RationalLp> {
    let mut lp = RationalLp::default();
    for variable in verifier
        .model
        .variables
        .iter()
        .filter(|variable| !variable.is_integer())
    {
        lp.cols.push(Column {
            cost: Rational::ZERO,
            lower: variable.lower.clone(),
            upper: variable.upper.clone(),
        });
    }
    for (var, cost) in verifier.goal.costs() {
        if let Some(col) = cols[VarId::new(var.index())] {
            lp.cols[col.index()].cost = cost;
        }
    }
    for row in verifier.rows().filter(|row| {
        row.indicator
            .is_none_or(|indicator| indicator.holds(values))
    }) {
        let mut terms = Vec::new();
        let mut fixed = Rational::ZERO;
        for (var, coefficient) in &row.terms {
            match cols[*var] {
                Some(col) => terms.push((col, coefficient.clone())),
                None if values[*var].is_zero() => {}
                None => fixed += coefficient * &values[*var],
            }
        }
        let [lower, upper] =
            [&row.lower, &row.upper].map(|side| side.as_ref().map(|side| side - &fixed));
        match terms.as_slice() {
            [] if crossed(&lower, &Some(Rational::ZERO))
                || crossed(&Some(Rational::ZERO), &upper) =>
            {
                return None;
            }
            [] => {}
            [(col, coefficient)] => narrow(&mut lp.cols[col.index()], coefficient, lower, upper),
            _ if crossed(&lower, &upper) => return None,
            _ => lp.rows.push(Constraint {
                terms,
                lower,
                upper,
            }),
        }
    }
    (!lp.cols.iter().any(|col| crossed(&col.lower, &col.upper))).then_some(lp)
}

pub(super) fn crossed(lower: &Option<Rational>, upper: &Option<Rational>) -> bool {
    matches!((lower, upper), (Some(lower), Some(upper)) if lower > upper)
}

fn narrow(
    col: &mut Column,
    coefficient: &Rational,
    lower: Option<Rational>,
    upper: Option<Rational>,
) {
    let (lower, upper) = if coefficient.is_negative() {
        (upper, lower)
    } else {
        (lower, upper)
    };
    col.lower = col
        .lower
        .take()
        .into_iter()
        .chain(lower.map(|side| side / coefficient))
        .max();
    col.upper = col
        .upper
        .take()
        .into_iter()
        .chain(upper.map(|side| side / coefficient))
        .min();
}

fn vertex_at(lp: &RationalLp, point: &[f64], verifier: &Verifier) -> Option<Vec<Rational>> {
    let position = |value: f64, size: f64, lower: &Option<Rational>, upper: &Option<Rational>| {
        let is_at = |end: &Rational| (value - end.to_f64()).abs() <= NEAR * size;
        if lower.as_ref().is_some_and(is_at) {
            Position::Lower
        } else if upper.as_ref().is_some_and(is_at) {
            Position::Upper
        } else {
            Position::Basic
        }
    };
    let of_col =
        |(col, &value): (&Column, &f64)| position(value, 1.0 + value.abs(), &col.lower, &col.upper);
    let of_row = |row: &Constraint| {
        let mut activity = 0.0;
        let mut size = 0.0;
        for (col, coefficient) in &row.terms {
            let (coefficient, value) = (coefficient.to_f64(), point[col.index()]);
            activity += coefficient * value;
            size += coefficient.abs() * (1.0 + value.abs());
        }
        position(activity, size, &row.lower, &row.upper)
    };
    let basis = Basis {
        cols: lp.cols.iter().zip(point).map(of_col).collect(),
        rows: lp.rows.iter().map(of_row).collect(),
    };
    let vertex = rational_lp::vertex(lp, &basis, verifier.stop)?;
    let mut loss = 0.0;
    let mut size = 0.0;
    for ((col, exact), value) in lp.cols.iter().zip(&vertex).zip(point) {
        if !col.cost.is_zero() {
            loss += col.cost.to_f64() * (exact.to_f64() - value);
            size += (col.cost.to_f64() * value).abs();
        }
    }
    (loss <= NEAR * size).then_some(vertex)
}

/// An optimal point or, if the LP is unbounded, a feasible one.
fn solve(lp: &RationalLp, verifier: &Verifier) -> Option<Vec<Rational>> {
    // With the integers fixed, presolve leaves the simplex little to do.
    let plan = Plan {
        method: Method::Simplex,
        interrupted: &|| verifier.stop.is_due(),
        ..Plan::default()
    };
    match rational_lp::solve_by(lp, None, &plan, Wanted::Point, verifier.stop)?.answer {
        Answer::Optimal { primal, .. } | Answer::Unbounded { primal, .. } => Some(primal),
        Answer::Infeasible { .. } | Answer::Stopped => None,
    }
}

/// A point with a positive delta: an optimal one if the infimum is attained, else one close to it.
fn solve_strictly(lp: RationalLp, delta: Col, verifier: &Verifier) -> Option<Vec<Rational>> {
    let mut widest = lp.clone();
    for (position, col) in widest.cols.iter_mut().enumerate() {
        col.cost = -Rational::from(position == delta.index());
    }
    let strict = |point: &Vec<Rational>| point[delta.index()].is_positive();
    let inside = solve(&widest, verifier).filter(strict)?;
    let closed = solve(&lp, verifier)?;
    let terms: Vec<_> = (lp.cols.iter().enumerate())
        .filter(|(_, col)| !col.cost.is_zero())
        .map(|(position, col)| (Col::new(position), col.cost.clone()))
        .collect();
    let infimum = terms
        .iter()
        .map(|(col, cost)| cost * &closed[col.index()])
        .sum();
    widest.rows.push(Constraint {
        terms,
        lower: None,
        upper: Some(infimum),
    });
    solve(&widest, verifier).filter(strict).or_else(|| {
        let share = Rational::new(1, 1_000_000);
        Some(
            closed
                .iter()
                .zip(&inside)
                .map(|(edge, inner)| edge + (inner - edge) * &share)
                .collect(),
        )
    })
}
