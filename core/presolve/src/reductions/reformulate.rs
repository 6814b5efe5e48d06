//! A change of lattice basis that makes a thin polytope thin along the axes, after Lenstra (1983)
//! and Krishnamoorthy and Pataki, "Column basis reduction and decomposable knapsack problems"
//! (2009).
//!
//! Each row is divided by its width over the relaxation, which makes the polytope roughly round.
//! LLL then finds a unimodular `U` for which the columns of `A·U` are short and nearly orthogonal,
//! and `x = U·y`. Floats only choose `U`: any unimodular matrix keeps the integer points. A row of
//! infinite width counts for nothing, so the directions of recession come out as some of the axes,
//! and the others are bounded forms in the sense of [`super::lattice`].
//!
//! Only the part of the polytope that beats a known solution counts for the widths. Continuous
//! variables stay as they are, and the integers' columns are measured at right angles to theirs, which
//! is to look at the polytope's shadow on the integers.

use longeron_kernel::proof::{AtMost, Frame, Known, Sum};
use longeron_kernel::rational_lp::{self, Answer, Column, Constraint, RationalLp};
use longeron_kernel::{Side, Stop};
use longeron_lp_kernels::Basis;
use longeron_model::{Index, Model, Rational, Row, VarId, Variable};

/// Each variable and each row costs two exact LPs.
pub const MAX_VARIABLES: usize = 40;
const MAX_ROWS: usize = 200;
const MAX_SWAPS: usize = 20_000;
/// The width that an equation is taken to have.
const THINNEST: f64 = 1e-3;
/// The weight of `U` itself, which keeps the columns independent.
const FAINT: f64 = 1e-12;

type Terms = [(VarId, Rational)];

/// Rewrites the rows over new integers, and says which variables to branch on last. `None` leaves
/// the model as it was. The objective's terms are at most `cutoff` at the solutions that are wanted.
pub fn reformulate(
    model: &mut Model,
    cutoff: Option<Rational>,
    frame: Option<&mut Frame>,
    stop: &Stop,
) -> Option<Vec<bool>> {
    let count = model.variables.len();
    let is_plain = model.rows().iter().all(|it| it.indicator.is_none());
    (is_plain && count <= MAX_VARIABLES && model.rows().len() <= MAX_ROWS).then_some(())?;
    let bound = |(var, variable): (VarId, &Variable)| {
        let Variable { lower, upper, .. } = variable.clone();
        Row {
            terms: vec![(var, Rational::ONE)],
            lower,
            upper,
            indicator: None,
            origin: None,
        }
    };
    let bounds = model
        .variables
        .enumerate()
        .map(bound)
        .filter(|row| row.lower.is_some() || row.upper.is_some());
    let mut rows: Vec<_> = model.rows().iter().cloned().chain(bounds).collect();
    let stated = rows.len();
    rows.extend(cutoff.map(|cutoff| Row {
        terms: model.objectives[0].expression.terms.clone(),
        lower: None,
        upper: Some(cutoff),
        indicator: None,
        origin: None,
    }));

    let mut lp = Relaxation::new(&rows, count);
    let mut weights = Vec::new();
    let mut columns = vec![vec![Rational::ZERO; rows.len() + count]; count];
    for (at, row) in rows.iter().enumerate() {
        let [lower, upper] = lp
            .range(&row.terms, stop)?
            .map(|end| end.map(|end| end.value));
        weights.push(lower.zip(upper).map_or(0.0, |(lower, upper)| {
            1.0 / (upper - lower).to_f64().max(THINNEST)
        }));
        for (var, value) in row.terms.iter() {
            columns[var.index()][at] = value.clone();
        }
    }
    // Below the rows, each column carries its column of `U`.
    for at in 0..count {
        columns[at][rows.len() + at] = Rational::ONE;
    }
    weights.resize(rows.len() + count, FAINT);
    reduce_integers(&mut columns, model, &weights, stop);

    let entries = |at: usize, first: usize| {
        let terms = columns
            .iter()
            .zip(first..)
            .map(|(column, var)| (VarId::new(var), column[at].clone()));
        terms.filter(|term| !term.1.is_zero()).collect::<Vec<_>>()
    };
    let rewritten = |first| {
        rows.iter().zip(0..).map(move |(row, at)| Row {
            terms: entries(at, first),
            ..row.clone()
        })
    };
    let mut lp = Relaxation::new(&rewritten(0).take(stated).collect::<Vec<_>>(), count);
    let mut wanted = Relaxation::new(&rewritten(0).collect::<Vec<_>>(), count);
    let mut whole = Model::default();
    whole.variables = model.variables.clone();
    let mut ends = Vec::new();
    let mut is_open = Vec::new();
    for (var, old) in model.variables.enumerate() {
        let alone = [(var, Rational::ONE)];
        let range = lp.range(&alone, stop)?;
        let [mut lower, mut upper] = range
            .each_ref()
            .map(|end| Some(end.as_ref()?.value.clone()));
        if old.is_integer() {
            lower = lower.map(|lower| lower.ceil());
            upper = upper.map(|upper| upper.floor());
        }
        ends.push(range);
        whole.variables.push(Variable {
            kind: old.kind,
            lower,
            upper,
            name: None,
        });
        is_open.push(wanted.range(&alone, stop)?.iter().any(Option::is_none));
    }
    let is_open = [vec![true; count], is_open].concat();
    let mut finite = rewritten(count)
        .zip(&weights)
        .filter(|(_, weight)| **weight > 0.0);
    let is_split = finite.all(|(row, _)| row.terms.iter().all(|term| !is_open[term.0.index()]));
    whole.objectives = model.objectives.clone();
    for expression in whole
        .objectives
        .iter_mut()
        .map(|objective| &mut objective.expression)
    {
        let spread = |(var, cost): (VarId, Rational)| {
            entries(rows.len() + var.index(), count)
                .into_iter()
                .map(move |(var, value)| (var, value * &cost))
        };
        expression.terms = std::mem::take(&mut expression.terms)
            .into_iter()
            .flat_map(spread)
            .collect();
        expression.normalise();
    }
    // Branching on the open variables comes last, so they must not be what decides the objective.
    let mut costs = whole
        .objectives
        .iter()
        .flat_map(|objective| &objective.expression.terms);
    (is_split && costs.all(|term| !is_open[term.0.index()])).then_some(())?;
    for row in rewritten(count).take(stated) {
        whole.add_row(row);
    }
    for at in 0..count {
        let mut terms = entries(rows.len() + at, count);
        let zero = Some(Rational::ZERO);
        terms.push((VarId::new(at), -Rational::ONE));
        whole.add_row(Row {
            terms,
            lower: zero.clone(),
            upper: zero,
            indicator: None,
            origin: None,
        });
    }
    if let Some(frame) = frame {
        let unimodular = (0..count).map(|at| {
            columns
                .iter()
                .map(|column| column[rows.len() + at].clone())
                .collect()
        });
        derive(frame, model, &whole, unimodular.collect(), &ends);
    }
    *model = whole;
    Some(is_open)
}

/// The new integers are the forms `U⁻¹·x`. So each rewritten row is the old one, and the rows that
/// say `x = U·y` are trivial. The new bounds follow from the duals of their LPs.
fn derive(
    frame: &mut Frame,
    old: &Model,
    new: &Model,
    unimodular: Vec<Vec<Rational>>,
    ends: &[[Option<End>; 2]],
) {
    let count = old.variables.len();
    frame.extend(
        &inverse(unimodular),
        new.objectives[0].expression.terms.clone(),
    );
    let mut proof = frame.proof();
    let steps = frame.steps_mut();
    let bounded = old
        .variables
        .iter()
        .zip(&steps.bounds)
        .filter(|(it, _)| it.lower.is_some() || it.upper.is_some());
    steps.rows.extend(bounded.map(|(_, steps)| *steps));
    for (at, [lower, upper]) in ends.iter().enumerate() {
        let var = VarId::new(count + at);
        let variable = &new.variables[var];
        let bounds = [
            (Side::Upper, upper, &variable.upper),
            (Side::Lower, lower, &variable.lower),
        ]
        .map(|(side, end, value)| {
            let (Some(end), Some(value)) = (end, value) else {
                return Default::default();
            };
            let mut sum = Sum::new(AtMost::bound(var, side, value));
            for ((row, steps), dual) in new.rows().iter().zip(&steps.rows).zip(&end.duals) {
                let (side, value) = if dual.is_positive() {
                    (Side::Lower, &row.lower)
                } else {
                    (Side::Upper, &row.upper)
                };
                if let Some(value) = value {
                    let known = Known {
                        claim: AtMost::side(&row.terms, side, value),
                        fact: steps[side as usize].into(),
                    };
                    sum = sum.plus_times(&known, &dual.abs());
                }
            }
            sum.finish(variable.is_integer(), &mut proof).fact.step
        });
        steps.bounds.push(bounds);
    }
    let trivial = proof.tautology().fact.step;
    steps.rows.resize(new.rows().len(), [trivial; 2]);
}

/// The rows of an invertible matrix's inverse, by Gauss-Jordan elimination.
fn inverse(mut rows: Vec<Vec<Rational>>) -> Vec<Vec<(VarId, Rational)>> {
    let count = rows.len();
    for (at, row) in rows.iter_mut().enumerate() {
        row.extend((0..count).map(|other| Rational::from(other == at)));
    }
    for at in 0..count {
        let pivot = (at..count).find(|&row| !rows[row][at].is_zero());
        rows.swap(at, pivot.expect("the matrix is unimodular"));
        let scaled: Vec<_> = rows[at].iter().map(|entry| entry / &rows[at][at]).collect();
        for row in &mut rows {
            let factor = row[at].clone();
            for (entry, own) in row.iter_mut().zip(&scaled) {
                *entry -= &(&factor * own);
            }
        }
        rows[at] = scaled;
    }
    let form = |row: Vec<Rational>| {
        (0..)
            .map(VarId::new)
            .zip(row.into_iter().skip(count))
            .filter(|term| !term.1.is_zero())
            .collect()
    };
    rows.into_iter().map(form).collect()
}

/// The least or the greatest value of a form.
struct End {
    value: Rational,
    /// By row, for minimising the form or its negation.
    duals: Vec<Rational>,
}

/// The rows over free variables, and the basis that the last LP ended on.
struct Relaxation(RationalLp, Option<Basis>);

impl Relaxation {
    fn new(rows: &[Row], count: usize) -> Self {
        Self(
            RationalLp {
                cols: vec![Column::default(); count],
                rows: rows.iter().map(Constraint::from).collect(),
            },
            None,
        )
    }

    /// The least and the greatest value of a form. `None` if there is no point, or on a stop.
    fn range(&mut self, terms: &Terms, stop: &Stop) -> Option<[Option<End>; 2]> {
        let Self(lp, start) = self;
        let [lower, upper] = [Rational::ONE, -Rational::ONE].map(|sign| {
            for column in lp.cols.iter_mut() {
                column.cost = Rational::ZERO;
            }
            for (var, value) in terms.iter() {
                lp.cols[var.index()].cost = value * &sign;
            }
            match rational_lp::solve(lp, start.as_ref(), stop) {
                Answer::Optimal {
                    objective,
                    basis,
                    duals,
                    ..
                } => {
                    *start = Some(basis);
                    Some(Some(End {
                        value: objective * sign,
                        duals,
                    }))
                }
                Answer::Unbounded { .. } => Some(None),
                _ => None,
            }
        });
        Some([lower?, upper?])
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Takes from `vector` its parts along these orthogonal axes.
fn project_out(vector: &mut [f64], axes: &[Vec<f64>]) {
    for axis in axes {
        let share = dot(vector, axis) / dot(axis, axis);
        for (entry, other) in vector.iter_mut().zip(axis) {
            *entry -= share * other;
        }
    }
}

fn reduce_integers(columns: &mut [Vec<Rational>], model: &Model, weights: &[f64], stop: &Stop) {
    let mut continuous: Vec<Vec<f64>> = Vec::new();
    let measured = |column: &[Rational], continuous: &[Vec<f64>]| {
        let mut vector: Vec<f64> = column
            .iter()
            .zip(weights)
            .map(|(it, by)| it.to_f64() * by)
            .collect();
        project_out(&mut vector, continuous);
        vector
    };
    let mut places = Vec::new();
    for (column, variable) in columns.iter_mut().zip(model.variables.iter()) {
        if variable.is_integer() {
            places.push(column);
        } else {
            continuous.push(measured(column, &continuous));
        }
    }
    let mut integers: Vec<_> = places
        .iter_mut()
        .map(|column| std::mem::take(*column))
        .collect();
    reduce(&mut integers, |column| measured(column, &continuous), stop);
    for (place, column) in places.into_iter().zip(integers) {
        *place = column;
    }
}

/// LLL on the weighted entries. As with Schnorr and Euchner, a column is read afresh from its exact
/// entries until it is size-reduced, so cancellation does not build up.
fn reduce(columns: &mut [Vec<Rational>], weighted: impl Fn(&[Rational]) -> Vec<f64>, stop: &Stop) {
    let mut orthogonal: Vec<Vec<f64>> = Vec::new();
    for _ in (0..MAX_SWAPS).take_while(|_| !stop.is_due()) {
        let (done, [column, ..]) = columns.split_at_mut(orthogonal.len()) else {
            return;
        };
        let mut rest = weighted(column);
        let mut is_reduced = true;
        let mut last = 0.0;
        for (at, axis) in orthogonal.iter().enumerate().rev() {
            let share = dot(&rest, axis) / dot(axis, axis);
            if share.abs() > 0.51 {
                let Some(multiple) = Rational::from_f64(share.round()) else {
                    return;
                };
                for (entry, other) in column.iter_mut().zip(&done[at]) {
                    *entry -= &(&multiple * other);
                }
                rest = weighted(column);
                is_reduced = false;
            } else if at + 1 == done.len() {
                last = share;
            }
        }
        if !is_reduced {
            continue;
        }
        project_out(&mut rest, &orthogonal);
        match orthogonal.pop_if(|axis| dot(&rest, &rest) < (0.99 - last * last) * dot(axis, axis)) {
            Some(_) => columns.swap(orthogonal.len(), orthogonal.len() + 1),
            None => orthogonal.push(rest),
        }
    }
}
