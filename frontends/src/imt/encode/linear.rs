//! Algebra on linear expressions, and what the variables' bounds say about them.

use longeron_model::{Linear, Lit, Rational, VarId};
use rustc_hash::FxHashMap;

use super::Encoder;
use crate::table::Formula;

pub trait LinearExt: Sized {
    fn of(var: VarId) -> Self;
    /// Adds `factor · other`, without normalising.
    fn add_scaled(&mut self, other: &Self, factor: &Rational);
    /// Adds `factor` if the formula holds, without normalising.
    fn add_formula(&mut self, formula: Formula, factor: &Rational);
    fn scaled(&self, factor: &Rational) -> Self;
    fn negated(&self) -> Self;
    /// The difference, normalised.
    fn minus(&self, other: &Self) -> Self;
}

impl LinearExt for Linear {
    fn of(var: VarId) -> Self {
        Self {
            terms: vec![(var, Rational::ONE)],
            constant: Rational::ZERO,
        }
    }

    fn add_scaled(&mut self, other: &Self, factor: &Rational) {
        if !factor.is_zero() {
            self.terms.extend(
                other
                    .terms
                    .iter()
                    .map(|(var, coefficient)| (*var, coefficient * factor)),
            );
            self.constant += &other.constant * factor;
        }
    }

    fn add_formula(&mut self, formula: Formula, factor: &Rational) {
        match formula {
            Formula::Known(false) => {}
            Formula::Known(true) => self.constant += factor,
            Formula::Lit(Lit {
                var,
                positive: true,
            }) => self.terms.push((var, factor.clone())),
            Formula::Lit(Lit {
                var,
                positive: false,
            }) => {
                self.terms.push((var, -factor));
                self.constant += factor;
            }
        }
    }

    fn scaled(&self, factor: &Rational) -> Self {
        let mut scaled = Self::default();
        scaled.add_scaled(self, factor);
        scaled
    }

    fn negated(&self) -> Self {
        self.scaled(&-Rational::ONE)
    }

    fn minus(&self, other: &Self) -> Self {
        let mut difference = self.clone();
        difference.add_scaled(other, &-Rational::ONE);
        difference.normalise();
        difference
    }
}

impl Encoder<'_> {
    fn extreme(&self, linear: &Linear, highest: bool) -> Option<Rational> {
        linear
            .terms
            .iter()
            .try_fold(linear.constant.clone(), |sum, (var, coefficient)| {
                let variable = &self.variables[*var];
                let bound = if coefficient.is_positive() == highest {
                    &variable.upper
                } else {
                    &variable.lower
                };
                Some(sum + coefficient * bound.as_ref()?)
            })
    }

    pub fn lowest(&self, linear: &Linear) -> Option<Rational> {
        self.extreme(linear, false)
    }

    pub fn highest(&self, linear: &Linear) -> Option<Rational> {
        self.extreme(linear, true)
    }

    pub fn is_binary(&self, var: VarId) -> bool {
        let variable = &self.variables[var];
        variable.is_integer()
            && variable.lower == Some(Rational::ZERO)
            && variable.upper == Some(Rational::ONE)
    }

    /// The 0-1 variables that a row on them alone leaves one value, with that value.
    pub fn pinned_binaries(&self) -> FxHashMap<VarId, bool> {
        let mut pinned = FxHashMap::default();
        for row in self.rows.iter().filter(|row| row.indicator.is_none()) {
            let [(var, coefficient)] = &row.terms[..] else {
                continue;
            };
            let admits = |value: &Rational| {
                row.lower.as_ref().is_none_or(|lower| lower <= value)
                    && row.upper.as_ref().is_none_or(|upper| value <= upper)
            };
            if self.is_binary(*var) && admits(coefficient) != admits(&Rational::ZERO) {
                pinned.insert(*var, admits(coefficient));
            }
        }
        pinned
    }

    pub(super) fn has_integer_variables(&self, linear: &Linear) -> bool {
        linear
            .terms
            .iter()
            .all(|(var, _)| self.variables[*var].is_integer())
    }

    pub fn is_integer_valued(&self, linear: &Linear) -> bool {
        self.has_integer_variables(linear)
            && linear.constant.is_integer()
            && linear
                .terms
                .iter()
                .all(|(_, coefficient)| coefficient.is_integer())
    }

    /// For an expression in one 0-1 variable: that variable, and the values at 1 and at 0.
    pub(super) fn two_valued(&self, linear: &Linear) -> Option<(Formula, [Rational; 2])> {
        match &linear.terms[..] {
            [(var, coefficient)] if self.is_binary(*var) => Some((
                Formula::Lit((*var).into()),
                [coefficient + &linear.constant, linear.constant.clone()],
            )),
            _ => None,
        }
    }
}
