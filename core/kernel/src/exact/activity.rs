//! The least value of an inequality's left side over a box, in floating point with a proved error
//! bound.
//!
//! With unit roundoff `u = 2^-53`, a sum of `n` products whose coefficients each carry three
//! roundings is off by at most about `(n + 3)·u·M`, where `M` is the sum of the magnitudes (Higham,
//! *Accuracy and Stability of Numerical Algorithms*, chapter 3). We allow `2·(n + 8)·u·M`, which
//! also covers adding the limit and the margin itself. Coefficients are at least 1, so nothing
//! underflows. If everything is an integer and `M < 2^52`, there is no error.

use longeron_model::IndexVec;

use super::Term;
use crate::bound::{Bound, LARGEST_BOUND, Side, SignedVar};

/// `Σ terms ≤ limit`, with the signed variables negated on the lower side.
#[derive(Clone, Copy, Debug)]
pub struct Inequality<'a> {
    pub terms: &'a [Term],
    pub side: Side,
    pub limit: f64,
    /// Whether a coefficient may differ from the integer that it stands for.
    pub rounded: bool,
}

/// An inequality's slack at the lower bounds of its signed variables, leaving out those that have
/// none.
#[derive(Clone, Copy, Debug)]
pub struct Activity {
    /// At least the true slack.
    pub slack: f64,
    /// How many signed variables have no lower bound.
    pub unbounded: u32,
}

impl Activity {
    pub fn is_violated(self) -> bool {
        self.unbounded == 0 && self.slack < 0.0
    }
}

#[inline]
fn is_whole(value: f64) -> bool {
    (value as i64) as f64 == value
}

impl Inequality<'_> {
    #[inline]
    pub fn signed_vars(&self) -> impl DoubleEndedIterator<Item = (SignedVar, f64)> + '_ {
        let negate = self.side == Side::Lower;
        self.terms
            .iter()
            .map(move |term| (term.signed_var.negated_if(negate), term.coefficient))
    }

    pub fn activity(&self, lower: &IndexVec<SignedVar, f64>) -> Activity {
        self.activity_with(|signed_var| lower[signed_var])
    }

    #[inline]
    pub fn activity_with(&self, mut lower: impl FnMut(SignedVar) -> f64) -> Activity {
        let mut sum = 0.0;
        let mut magnitude = self.limit.abs();
        let mut unbounded = 0;
        let mut whole = !self.rounded && is_whole(self.limit);
        for (signed_var, coefficient) in self.signed_vars() {
            let value = lower(signed_var);
            if value == f64::NEG_INFINITY {
                unbounded += 1;
            } else {
                sum += coefficient * value;
                magnitude += (coefficient * value).abs();
                whole = whole && is_whole(value);
            }
        }
        let exact = whole && magnitude < LARGEST_BOUND;
        let error = if exact {
            0.0
        } else {
            (self.terms.len() + 8) as f64 * f64::EPSILON * magnitude
        };
        Activity {
            slack: self.limit - sum + error,
            unbounded,
        }
    }
}

impl Term {
    /// The upper bound that `slack` leaves the signed variable. `lower` is its own part in the
    /// activity: its lower bound, or 0 if it is the one signed variable without.
    pub fn ceiling(self, lower: f64, slack: f64, integer: bool) -> Bound {
        let quotient = slack / self.coefficient;
        let small = self.coefficient < LARGEST_BOUND
            && slack.abs() < LARGEST_BOUND
            && lower.abs() < LARGEST_BOUND;
        if small && integer && is_whole(slack) {
            // Rounding is monotone, so the quotient never falls below an integer that the true one
            // reaches.
            return Bound::at_most(self.signed_var, lower + quotient.floor());
        }
        if small && is_whole(lower) && is_whole(slack) && slack % self.coefficient == 0.0 {
            return Bound::at_most(self.signed_var, lower + quotient);
        }
        let value = (lower + (quotient + 4.0 * f64::EPSILON * quotient.abs()).next_up()).next_up();
        Bound::at_most(self.signed_var, if integer { value.floor() } else { value })
    }
}
