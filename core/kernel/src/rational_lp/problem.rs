//! The problem, and its products with exact vectors.

use longeron_lp_kernels::{Basis, Col, Position};
use longeron_model::{Index, Rational, Row};

use super::fraction::{Fraction, Vector, dot};
use super::watch::{Stopped, Watch};

/// A minimisation. A missing bound or side is infinite, and none may cross.
#[derive(Clone, Debug, Default)]
pub struct RationalLp {
    pub cols: Vec<Column>,
    pub rows: Vec<Constraint>,
}

#[derive(Clone, Debug, Default)]
pub struct Column {
    pub cost: Rational,
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
}

#[derive(Clone, Debug, Default)]
pub struct Constraint {
    /// In any order, with no column twice.
    pub terms: Vec<(Col, Rational)>,
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
}

/// With a column for each of the model's variables. The row's indicator is ignored.
impl From<&Row> for Constraint {
    fn from(row: &Row) -> Self {
        let terms = row
            .terms
            .iter()
            .map(|(var, value)| (Col::new(var.index()), value.clone()))
            .collect();
        Self {
            terms,
            lower: row.lower.clone(),
            upper: row.upper.clone(),
        }
    }
}

/// A variable's bounds.
#[derive(Clone, Copy)]
pub(super) struct Range<'a> {
    pub lower: Option<&'a Rational>,
    pub upper: Option<&'a Rational>,
}

impl<'a> Range<'a> {
    pub fn is_fixed(self) -> bool {
        self.lower.is_some() && self.lower == self.upper
    }

    /// The bound that `position` names, if it names one that exists.
    pub fn at(self, position: Position) -> Option<&'a Rational> {
        match position {
            Position::Lower => self.lower,
            Position::Upper => self.upper,
            Position::Basic | Position::Zero => None,
        }
    }

    /// A nonbasic position that exists: `wanted` if possible.
    pub fn resting(self, wanted: Position) -> Position {
        [wanted, Position::Lower, Position::Upper]
            .into_iter()
            .find(|&at| self.at(at).is_some())
            .unwrap_or(Position::Zero)
    }

    /// The bound that `entry` of `vector` lies beyond.
    pub fn violated(self, vector: &Vector, entry: &Fraction) -> Option<Position> {
        if self
            .lower
            .is_some_and(|lower| vector.excess(entry, lower).sign().is_lt())
        {
            return Some(Position::Lower);
        }
        self.upper
            .is_some_and(|upper| vector.excess(entry, upper).sign().is_gt())
            .then_some(Position::Upper)
    }

    /// Whether moving a variable away from `position` would lower the objective.
    pub fn can_improve(self, position: Position, reduced_cost: &Fraction) -> bool {
        match position {
            Position::Basic => false,
            Position::Lower => reduced_cost.sign().is_lt() && !self.is_fixed(),
            Position::Upper => reduced_cost.sign().is_gt() && !self.is_fixed(),
            Position::Zero => !reduced_cost.is_zero(),
        }
    }
}

impl RationalLp {
    pub(super) fn variables(&self) -> usize {
        self.cols.len() + self.rows.len()
    }

    pub(super) fn range(&self, variable: usize) -> Range<'_> {
        let (lower, upper) = match variable.checked_sub(self.cols.len()) {
            None => (&self.cols[variable].lower, &self.cols[variable].upper),
            Some(row) => (&self.rows[row].lower, &self.rows[row].upper),
        };
        Range {
            lower: lower.as_ref(),
            upper: upper.as_ref(),
        }
    }

    /// By variable. What `basis` leaves out is as in the slack basis.
    pub(super) fn positions(&self, basis: &Basis) -> Vec<Position> {
        let cols = basis
            .cols
            .iter()
            .copied()
            .chain(std::iter::repeat(Position::Lower))
            .take(self.cols.len());
        let rows = basis
            .rows
            .iter()
            .copied()
            .chain(std::iter::repeat(Position::Basic))
            .take(self.rows.len());
        cols.chain(rows).collect()
    }

    pub(super) fn basis(&self, mut positions: Vec<Position>) -> Basis {
        let rows = positions.split_off(self.cols.len());
        Basis {
            cols: positions,
            rows,
        }
    }

    /// `cᵀx`, on the scale of `x`.
    pub(super) fn objective(&self, x: &Vector, watch: &Watch) -> Result<Fraction, Stopped> {
        dot(self.cols.iter().map(|col| &col.cost).zip(&x.entries), watch)
    }

    /// `x` followed by `Ax`: the value of every variable.
    pub(super) fn with_activities(&self, x: &Vector, watch: &Watch) -> Result<Vector, Stopped> {
        let mut values = x.clone();
        for row in &self.rows {
            values.entries.push(row.activity(&x.entries, watch)?);
        }
        Ok(values)
    }

    /// `-Aᵀy` followed by `y`: the reduced cost of every variable, if there were no objective.
    pub(super) fn prices(&self, y: &Vector, watch: &Watch) -> Result<Vector, Stopped> {
        let mut entries = vec![Fraction::ZERO; self.cols.len()];
        for (row, multiplier) in self
            .rows
            .iter()
            .zip(&y.entries)
            .filter(|(_, multiplier)| !multiplier.is_zero())
        {
            let negated = multiplier.clone().negated();
            for (col, coefficient) in &row.terms {
                entries[col.index()].add_product(coefficient, &negated);
                watch.spend(negated.size())?;
            }
        }
        entries.extend_from_slice(&y.entries);
        Ok(Vector {
            entries,
            scale: y.scale.clone(),
        })
    }

    /// `c - Aᵀy` followed by `y`.
    pub(super) fn reduced_costs(&self, y: &Vector, watch: &Watch) -> Result<Vector, Stopped> {
        let mut costs = self.prices(y, watch)?;
        let scale = Fraction::integer(y.scale.clone().into());
        for (entry, col) in costs.entries.iter_mut().zip(&self.cols) {
            entry.add_product(&col.cost, &scale);
            watch.spend(entry.size())?;
        }
        Ok(costs)
    }
}

impl Constraint {
    pub(super) fn activity(&self, x: &[Fraction], watch: &Watch) -> Result<Fraction, Stopped> {
        dot(
            self.terms
                .iter()
                .map(|(col, coefficient)| (coefficient, &x[col.index()])),
            watch,
        )
    }
}
