//! A change of lattice basis that makes a thin polytope thin along the axes, after Lenstra (1983)
//! and Krishnamoorthy and Pataki, "Column basis reduction and decomposable knapsack problems"
//! (2009).
//!
//! Each row is divided by its width over the relaxation, which makes the polytope roughly round.
//! LLL then finds a unimodular `U` for which the columns of `A·U` are short and nearly orthogonal,
//! and `x = U·y`. Floats only choose `U`: any unimodular matrix keeps the integer points. A row of
//! infinite width counts for nothing, so the directions of recession come out as some of the axes,
//! and the others are bounded forms in the sense of [`super::lattice`].

use longeron_kernel::Stop;
use longeron_kernel::rational_lp::{self, Answer, Column, Constraint, RationalLp};
use longeron_lp_kernels::Basis;
use longeron_model::{Index, Model, Rational, Row, VarId, VarKind, Variable};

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
/// the model as it was.
pub fn reformulate(model: &mut Model, stop: &Stop) -> Option<Vec<bool>> {
    let count = model.variables.len();
    let is_plain = model.variables.iter().all(Variable::is_integer)
        && model.rows().iter().all(|it| it.indicator.is_none());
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
    let rows: Vec<_> = model.rows().iter().cloned().chain(bounds).collect();

    let mut lp = Relaxation::new(&rows, count);
    let mut weights = Vec::new();
    let mut columns = vec![vec![Rational::ZERO; rows.len() + count]; count];
    for (at, row) in rows.iter().enumerate() {
        let [lower, upper] = lp.range(&row.terms, stop)?;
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
    reduce(&mut columns, &weights, stop);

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
    let mut lp = Relaxation::new(&rewritten(0).collect::<Vec<_>>(), count);
    let mut whole = Model::default();
    whole.variables = model.variables.clone();
    for var in (0..count).map(VarId::new) {
        let [lower, upper] = lp.range(&[(var, Rational::ONE)], stop)?;
        let lower = lower.map(|it| it.ceil());
        let upper = upper.map(|it| it.floor());
        whole.variables.push(Variable {
            kind: VarKind::Integer,
            lower,
            upper,
            name: None,
        });
    }
    let is_open: Vec<_> = whole
        .variables
        .iter()
        .map(|it| it.lower.is_none() || it.upper.is_none())
        .collect();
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
    for row in rewritten(count) {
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
    *model = whole;
    Some([&vec![true; count], &is_open[count..]].concat())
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
    fn range(&mut self, terms: &Terms, stop: &Stop) -> Option<[Option<Rational>; 2]> {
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
                    objective, basis, ..
                } => {
                    *start = Some(basis);
                    Some(Some(objective * sign))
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

/// LLL on the weighted entries. As with Schnorr and Euchner, a column is read afresh from its exact
/// entries until it is size-reduced, so cancellation does not build up.
fn reduce(columns: &mut [Vec<Rational>], weights: &[f64], stop: &Stop) {
    let mut orthogonal: Vec<Vec<f64>> = Vec::new();
    for _ in (0..MAX_SWAPS).take_while(|_| !stop.is_due()) {
        let (done, [column, ..]) = columns.split_at_mut(orthogonal.len()) else {
            return;
        };
        let weighted = |column: &[Rational]| {
            column
                .iter()
                .zip(weights)
                .map(|(it, by)| it.to_f64() * by)
                .collect::<Vec<_>>()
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
        for axis in &orthogonal {
            let share = dot(&rest, axis) / dot(axis, axis);
            for (entry, other) in rest.iter_mut().zip(axis) {
                *entry -= share * other;
            }
        }
        match orthogonal.pop_if(|axis| dot(&rest, &rest) < (0.99 - last * last) * dot(axis, axis)) {
            Some(_) => columns.swap(orthogonal.len(), orthogonal.len() + 1),
            None => orthogonal.push(rest),
        }
    }
}
