//! Refutes a set of rows with no rounding at all. Free variables need that, since their
//! coefficients must cancel exactly, and so do strict inequalities, which are refuted by a tie.
//!
//! The bounds used are the node's for integers and the declared ones for the rest, as in the
//! floating-point LP.

use longeron_lp_kernels::Col;
use longeron_model::{Index, Rational};
use rustc_hash::FxHashMap;

use super::node_lp::constraint;
use super::{Combination, Combiner, Row};
use crate::Stop;
use crate::bound::{SignedVar, Var};
use crate::engine::Engine;
use crate::rational_lp::{self, Answer, Column, RationalLp};

/// A combination that no point within the bounds satisfies, and whether that takes the strictness
/// of some row.
pub struct Refutation(Combination, bool);

pub enum Decision {
    Refuted(Refutation),
    /// The values of the rows' variables.
    Point(Vec<(Var, Rational)>),
    Stopped,
}

/// The rows must be in force. `strict` is one whose upper side cannot be reached, although it has
/// no delta.
#[derive(Clone, Copy)]
pub struct Refuter<'a> {
    pub engine: &'a Engine<'a>,
    pub strict: Option<&'a Row>,
}

impl Refutation {
    pub fn into_parts(self) -> (Combination, bool) {
        (self.0, self.1)
    }
}

impl Refuter<'_> {
    fn lower(&self, signed_var: SignedVar) -> Option<Rational> {
        match self.engine.problem().integer()[signed_var.var()] {
            true => self.engine.exact_lower(signed_var),
            false => self
                .engine
                .problem()
                .declared(signed_var)
                .map(|declared| declared.exact.clone()),
        }
    }

    fn is_strict(&self, row: &Row) -> bool {
        self.strict.is_some_and(|strict| std::ptr::eq(strict, row))
    }

    /// A positive multiplier takes a row's lower side.
    pub fn by_multipliers(&self, parts: &[(&Row, Rational)]) -> Option<Refutation> {
        let rows: Vec<_> = parts
            .iter()
            .map(|(row, multiplier)| (*row, multiplier))
            .collect();
        let combination = Combiner::combine_exactly(None, &rows)?;
        let excess = combination.exact_excess(|signed_var| self.lower(signed_var))?;
        let delta = self
            .engine
            .problem()
            .delta
            .map(SignedVar::from)
            .filter(|&it| self.lower(it).is_some_and(|it| it.is_zero()));
        let is_strict = combination
            .terms()
            .iter()
            .any(|term| Some(term.signed_var) == delta)
            || parts
                .iter()
                .any(|(row, multiplier)| multiplier.is_negative() && self.is_strict(row));
        let is_in_force = combination
            .indicators()
            .iter()
            .all(|&indicator| self.engine.holds(indicator));
        (is_in_force && (excess.is_positive() || excess.is_zero() && is_strict))
            .then(|| Refutation(combination, excess.is_zero()))
    }

    /// Maximises the delta over the rows, with columns only for their variables.
    pub fn decide(&self, rows: &[&Row], stop: &Stop) -> Decision {
        let _clock = crate::clock::exact();
        let delta = Column {
            cost: -Rational::ONE,
            lower: Some(Rational::ZERO),
            upper: Some(Rational::ONE),
        };
        let mut lp = RationalLp {
            cols: vec![delta],
            rows: Vec::new(),
        };
        let mut vars = Vec::new();
        let mut cols: FxHashMap<Var, Col> = self
            .engine
            .problem()
            .delta
            .map(|var| (var, Col::new(0)))
            .into_iter()
            .collect();
        for &row in rows {
            let mut constraint = constraint(row, true);
            for (col, _) in &mut constraint.terms {
                let var = Var::new(col.index());
                *col = *cols.entry(var).or_insert_with(|| {
                    let lower = self.lower(var.into());
                    let upper = self.lower(-SignedVar::from(var)).map(|bound| -bound);
                    vars.push(var);
                    lp.cols.push(Column {
                        cost: Rational::ZERO,
                        lower,
                        upper,
                    });
                    Col::new(vars.len())
                });
            }
            constraint
                .terms
                .extend(self.is_strict(row).then_some((Col::new(0), Rational::ONE)));
            lp.rows.push(constraint);
        }
        let multipliers = match rational_lp::solve(&lp, None, stop) {
            Answer::Optimal { primal, .. } if primal[0].is_positive() => {
                return Decision::Point(vars.into_iter().zip(primal.into_iter().skip(1)).collect());
            }
            Answer::Optimal {
                duals: multipliers, ..
            }
            | Answer::Infeasible {
                farkas: multipliers,
            } => multipliers,
            Answer::Unbounded { .. } | Answer::Stopped => return Decision::Stopped,
        };
        let parts: Vec<_> = rows
            .iter()
            .copied()
            .zip(multipliers)
            .filter(|part| !part.1.is_zero())
            .collect();
        self.by_multipliers(&parts)
            .map_or(Decision::Stopped, Decision::Refuted)
    }
}
