//! Affine expressions and Boolean literals over a model's variables.

use std::ops::Not;

use crate::{IndexVec, Rational, VarId};

/// A 0-1 variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit {
    pub var: VarId,
    pub positive: bool,
}

impl Lit {
    pub fn holds(self, values: &IndexVec<VarId, Rational>) -> bool {
        values[self.var].is_zero() != self.positive
    }
}

impl From<VarId> for Lit {
    fn from(var: VarId) -> Self {
        Self {
            var,
            positive: true,
        }
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            positive: !self.positive,
            ..self
        }
    }
}

/// `constant + Σ coefficient · variable`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    pub terms: Vec<(VarId, Rational)>,
    pub constant: Rational,
}

impl Linear {
    /// Sorts the terms by variable, merges repeats and drops zeros.
    pub fn normalise(&mut self) {
        normalise(&mut self.terms);
    }

    /// The positive factor that makes the coefficients coprime integers.
    pub fn integer_scale(&self) -> Rational {
        Rational::ONE / Rational::common_unit(self.terms.iter().map(|term| &term.1))
    }

    pub fn value(&self, values: &IndexVec<VarId, Rational>) -> Rational {
        activity(&self.terms, values) + &self.constant
    }
}

pub(crate) fn normalise(terms: &mut Vec<(VarId, Rational)>) {
    terms.sort_by_key(|term| term.0);
    terms.dedup_by(|later, earlier| {
        let repeat = later.0 == earlier.0;
        if repeat {
            earlier.1 += &later.1;
        }
        repeat
    });
    terms.retain(|term| !term.1.is_zero());
}

pub(crate) fn activity(
    terms: &[(VarId, Rational)],
    values: &IndexVec<VarId, Rational>,
) -> Rational {
    terms
        .iter()
        .filter(|(var, _)| !values[*var].is_zero())
        .map(|(var, coefficient)| coefficient * &values[*var])
        .sum()
}
