//! A constraint as `Σ coefficient · signed variable ≤ limit`, with positive integer coefficients.

use dashu_base::Signed as _;
use dashu_int::IBig;
use longeron_model::Rational;

use crate::certificate::constraint::{Constraint, Sense};

/// A variable or its negation, so that every bound is a lower one.
#[derive(Clone, Copy)]
pub(super) struct Signed(usize);

impl Signed {
    pub fn index(self) -> usize {
        self.0
    }

    pub fn var(self) -> u32 {
        (self.0 / 2) as u32
    }

    pub fn negated(self) -> Self {
        Self(self.0 ^ 1)
    }
}

pub(super) struct Inequality<'a> {
    entries: &'a [(u32, IBig)],
    is_negated: bool,
    pub limit: Rational,
}

/// One, or two for an equation.
pub(super) fn sides(constraint: &Constraint) -> impl Iterator<Item = Inequality<'_>> {
    let negations: &[bool] = match constraint.sense {
        Sense::AtMost => &[false],
        Sense::AtLeast => &[true],
        Sense::Equal => &[false, true],
    };
    negations.iter().map(|&is_negated| {
        let mut limit = constraint.right.clone();
        if !constraint.left.denominator.is_one() {
            limit *= &Rational::from(constraint.left.denominator.clone());
        }
        Inequality {
            entries: &constraint.left.entries,
            is_negated,
            limit: if is_negated { -limit } else { limit },
        }
    })
}

impl Inequality<'_> {
    pub fn terms(&self) -> impl Iterator<Item = (Signed, Rational)> {
        self.entries.iter().map(|(var, value)| {
            let is_negated = value.is_negative() != self.is_negated;
            let signed = Signed(2 * *var as usize + usize::from(is_negated));
            let coefficient = match i64::try_from(value) {
                Ok(short) => Rational::from(short),
                Err(_) => Rational::from(value.clone()),
            };
            (signed, coefficient.abs())
        })
    }

    /// What holds where this does not, if its variables are integers.
    pub fn opposite(&self) -> Self {
        Self {
            entries: self.entries,
            is_negated: !self.is_negated,
            limit: -self.limit.floor() - Rational::ONE,
        }
    }

    /// The least value of its left side, if `lower` bounds all the signed variables.
    pub fn least<'b>(&self, lower: impl Fn(Signed) -> Option<&'b Rational>) -> Option<Rational> {
        let mut sum = Rational::ZERO;
        for (signed, coefficient) in self.terms() {
            let bound = lower(signed)?;
            if !bound.is_zero() {
                sum += coefficient * bound;
            }
        }
        Some(sum)
    }

    /// Whether it holds at every point within the bounds.
    pub fn is_implied<'b>(&self, lower: impl Fn(Signed) -> Option<&'b Rational>) -> bool {
        let least_of_negation = self.least(|signed| lower(signed.negated()));
        least_of_negation.is_some_and(|least| -least <= self.limit)
    }
}
