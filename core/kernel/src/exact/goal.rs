//! The objective that one search minimises: the model's, negated if need be and scaled to coprime
//! integers.
//!
//! If its variables are integers then so is its value, and a better solution is better by at least
//! 1.

use std::sync::Arc;

use longeron_model::{Index, IndexVec, Objective, Rational, Sense, VarId};

use super::row::scale_to_integers;
use super::{LARGEST_FLOAT, Row};
use crate::bound::{Side, Var};
use crate::exact::{Cutoff, PrimalBound};
use crate::proof::{Premise, Proof};

#[derive(Debug)]
pub struct Goal {
    row: Arc<Row>,
    /// The model's objective is `unit · scaled + constant`.
    unit: Rational,
    constant: Rational,
}

impl Goal {
    pub fn new(objective: Option<&Objective>, integer: &IndexVec<Var, bool>) -> Self {
        let (mut terms, factor) =
            scale_to_integers(objective.map_or(&[], |objective| &objective.expression.terms));
        let mut unit = Rational::ONE / factor;
        if objective.is_some_and(|objective| objective.sense == Sense::Maximise) {
            for term in terms.iter_mut() {
                term.0 = -term.0;
            }
            unit = -unit;
        }
        let constant = objective.map_or(Rational::ZERO, |objective| {
            objective.expression.constant.clone()
        });
        Self {
            row: Arc::new(Row::unlimited(terms, integer)),
            unit,
            constant,
        }
    }

    pub fn row(&self) -> &Arc<Row> {
        &self.row
    }

    pub fn is_constant(&self) -> bool {
        self.row.terms().is_empty()
    }

    pub fn is_integral(&self) -> bool {
        self.row.is_integral()
    }

    pub fn costs(&self) -> impl Iterator<Item = (Var, Rational)> + '_ {
        self.row
            .exact_terms(Side::Upper)
            .map(|(signed_var, magnitude)| {
                let magnitude = Rational::from(magnitude);
                (
                    signed_var.var(),
                    if signed_var.is_negated() {
                        -magnitude
                    } else {
                        magnitude
                    },
                )
            })
    }

    pub fn model_costs(&self) -> impl Iterator<Item = (VarId, Rational)> + '_ {
        self.costs()
            .map(|(var, cost)| (VarId::new(var.index()), cost))
    }

    pub fn value(&self, values: &IndexVec<VarId, Rational>) -> Rational {
        self.costs()
            .map(|(var, cost)| cost * &values[VarId::new(var.index())])
            .sum()
    }

    pub fn unit(&self) -> &Rational {
        &self.unit
    }

    pub fn in_model_units(&self, scaled: &Rational) -> Rational {
        &self.unit * scaled + &self.constant
    }

    pub fn in_scaled_units(&self, value: &Rational) -> Rational {
        (value - &self.constant) / &self.unit
    }

    pub fn cutoff(&self, best: Option<&PrimalBound>) -> Cutoff {
        let is_attainable = self.is_integral();
        let limit = best.map_or(f64::INFINITY, |best| {
            (best.value() - Rational::from(is_attainable)).to_f64_up()
        });
        let is_beyond_floats = self.row.is_opaque() || limit > LARGEST_FLOAT;
        let value = if is_beyond_floats {
            f64::INFINITY
        } else {
            limit.max(-LARGEST_FLOAT)
        };
        Cutoff {
            value,
            is_attainable,
        }
    }

    /// The row that solutions better than `best` satisfy: strictly, unless the objective is
    /// integral.
    pub fn cutoff_row(
        &self,
        best: &PrimalBound,
        integer: &IndexVec<Var, bool>,
        proof: &mut Proof,
    ) -> Row {
        let mut row = Row::unlimited(self.row.exact_terms(Side::Upper).collect(), integer);
        let limit = best.value() - Rational::from(self.is_integral());
        row.prove_scaled(
            Side::Upper,
            (proof.premise(Premise::Cutoff), &limit),
            &Rational::ONE,
            proof,
        );
        row
    }

    /// The least value that the objective can take at or above `bound`.
    pub fn round_up(&self, bound: &Rational) -> Rational {
        if self.is_integral() {
            bound.ceil()
        } else {
            bound.clone()
        }
    }
}
