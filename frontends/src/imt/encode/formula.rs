//! Literals for connectives and comparisons, folded where their operands decide them.

use longeron_model::{Function, Linear, Lit, Rational, Variable};

use super::{Encoder, LinearExt};
use crate::imt::context::Result;
use crate::imt::syntax::Relation;
use crate::table::Formula;

/// Sorts a disjunction and drops its repeats. Returns whether it holds a literal and its negation.
pub(super) fn is_tautology(lits: &mut Vec<Lit>) -> bool {
    lits.sort_unstable();
    lits.dedup();
    lits.windows(2).any(|pair| pair[0].var == pair[1].var)
}

impl Encoder<'_> {
    pub fn or(&mut self, mut lits: Vec<Lit>) -> Result<Formula> {
        if is_tautology(&mut lits) {
            return Ok(Formula::Known(true));
        }
        Ok(match lits[..] {
            [] => Formula::Known(false),
            [lit] => Formula::Lit(lit),
            _ => Formula::Lit(
                self.define(Function::Or(lits.into()), Variable::binary())?
                    .into(),
            ),
        })
    }

    pub fn any(&mut self, formulas: impl IntoIterator<Item = Formula>) -> Result<Formula> {
        let mut lits = Vec::new();
        for formula in formulas {
            match formula {
                Formula::Known(true) => return Ok(formula),
                Formula::Known(false) => {}
                Formula::Lit(lit) => lits.push(lit),
            }
        }
        self.or(lits)
    }

    pub fn all(&mut self, formulas: impl IntoIterator<Item = Formula>) -> Result<Formula> {
        Ok(!self.any(formulas.into_iter().map(|formula| !formula))?)
    }

    pub fn choose(
        &mut self,
        condition: Formula,
        then: Formula,
        otherwise: Formula,
    ) -> Result<Formula> {
        match (then, otherwise) {
            _ if then == otherwise => Ok(then),
            (Formula::Known(truth), _) => Ok(self
                .any([condition, otherwise.signed(truth)])?
                .signed(truth)),
            (_, Formula::Known(truth)) => {
                Ok(self.any([!condition, then.signed(truth)])?.signed(truth))
            }
            _ => {
                let cases = [
                    self.any([!condition, then])?,
                    self.any([condition, otherwise])?,
                ];
                self.all(cases)
            }
        }
    }

    pub fn iff(&mut self, a: Formula, b: Formula) -> Result<Formula> {
        self.choose(a, b, !b)
    }

    /// `difference ⋈ 0`, for a normalised expression.
    pub fn compare(&mut self, difference: &Linear, relation: Relation) -> Result<Formula> {
        Ok(match relation {
            Relation::AtMost => self.non_positive(difference)?,
            Relation::Greater => !self.non_positive(difference)?,
            Relation::AtLeast => self.non_positive(&difference.negated())?,
            Relation::Less => !self.non_positive(&difference.negated())?,
            Relation::Equal | Relation::Unequal => {
                let sides = [
                    self.non_positive(difference)?,
                    self.non_positive(&difference.negated())?,
                ];
                self.all(sides)?.signed(relation == Relation::Equal)
            }
        })
    }

    /// Equivalent comparisons get one form. Over integers it has coprime integer coefficients, the
    /// first positive, and an integer constant, so that its negation is a shift by one.
    pub(super) fn non_positive(&mut self, linear: &Linear) -> Result<Formula> {
        if self
            .highest(linear)
            .is_some_and(|highest| !highest.is_positive())
        {
            return Ok(Formula::Known(true));
        }
        if self
            .lowest(linear)
            .is_some_and(|lowest| lowest.is_positive())
        {
            return Ok(Formula::Known(false));
        }
        if let Some((formula, [_, at_zero])) = self.two_valued(linear) {
            return Ok(formula.signed(at_zero.is_positive()));
        }
        let mut canonical = linear.scaled(&linear.integer_scale());
        let mut positive = true;
        if self.has_integer_variables(linear) {
            canonical.constant = canonical.constant.ceil();
            positive = canonical.terms[0].1.is_positive();
            if !positive {
                canonical = canonical.negated();
                canonical.constant += Rational::ONE;
            }
        }
        let var = self.define(
            Function::NonPositive(Box::new(canonical)),
            Variable::binary(),
        )?;
        Ok(Formula::Lit(Lit { var, positive }))
    }

    /// An expression that is at most 0 when the canonical `linear ≤ 0` has the truth value `holds`.
    pub(super) fn side(&mut self, linear: &Linear, holds: bool) -> Result<Linear> {
        if holds {
            return Ok(linear.clone());
        }
        let mut negation = linear.negated();
        if self.has_integer_variables(linear) {
            negation.constant += Rational::ONE;
        } else {
            negation.terms.push((self.delta()?, Rational::ONE));
        }
        Ok(negation)
    }
}
