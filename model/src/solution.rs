//! Exact evaluation of an assignment against a model's linear part. Theory atoms are their
//! theories' business.

use crate::linear::activity;
use crate::{IndexVec, Model, Rational, Row, RowId, VarId};

/// What an assignment breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Violation {
    Bound(VarId),
    Integrality(VarId),
    Row(RowId),
}

fn within(lower: &Option<Rational>, value: &Rational, upper: &Option<Rational>) -> bool {
    lower.as_ref().is_none_or(|lower| lower <= value)
        && upper.as_ref().is_none_or(|upper| value <= upper)
}

impl Row {
    pub fn activity(&self, values: &IndexVec<VarId, Rational>) -> Rational {
        activity(&self.terms, values)
    }

    pub fn holds(&self, values: &IndexVec<VarId, Rational>) -> bool {
        self.indicator
            .is_some_and(|indicator| !indicator.holds(values))
            || within(&self.lower, &self.activity(values), &self.upper)
    }
}

impl Model {
    /// Every bound, integrality requirement and row that `values` breaks. It does not ask that the
    /// delta be positive.
    pub fn violations<'a>(
        &'a self,
        values: &'a IndexVec<VarId, Rational>,
    ) -> impl Iterator<Item = Violation> + 'a {
        let variables = self.variables.enumerate().filter_map(|(id, variable)| {
            if !within(&variable.lower, &values[id], &variable.upper) {
                Some(Violation::Bound(id))
            } else {
                (variable.is_integer() && !values[id].is_integer())
                    .then_some(Violation::Integrality(id))
            }
        });
        variables.chain(
            self.rows()
                .enumerate()
                .filter(|(_, row)| !row.holds(values))
                .map(|(id, _)| Violation::Row(id)),
        )
    }

    /// Positive, and small enough for every row that any positive delta would satisfy. `values` has
    /// a zero delta.
    pub fn widest_delta(&self, delta: VarId, values: &IndexVec<VarId, Rational>) -> Rational {
        let limit = |row: &Row| {
            let (_, coefficient) = &row.terms[row
                .terms
                .binary_search_by_key(&delta, |(var, _)| *var)
                .ok()?];
            let side = if coefficient.is_positive() {
                &row.upper
            } else {
                &row.lower
            };
            Some((side.as_ref()? - row.activity(values)) / coefficient)
        };
        self.rows()
            .iter()
            .filter_map(limit)
            .filter(Rational::is_positive)
            .fold(Rational::ONE, Rational::min)
    }

    /// Gives every auxiliary variable the value of its definition.
    pub fn evaluate_definitions(&self, values: &mut IndexVec<VarId, Rational>) {
        for definition in &self.definitions {
            values[definition.var] = definition.function.value(values);
        }
    }
}
