//! A nonnegative combination of rows, and what it proves.
//!
//! For any multipliers `m ≥ 0` and weight `w ≥ 0`, adding `w · target` to `Σ m · (row ≤ limit)`
//! gives `d·x ≤ w · target(x) + R`. Minimising `d·x` over the box bounds the target from below,
//! whether or not the multipliers were good (Neumaier and Shcherbina). With the objective as the
//! target and the cutoff in its place, or with no target, it is an inequality that propagates and
//! explains like any row.

use dashu_int::UBig;
use longeron_model::{IndexVec, Rational};

use super::{Inequality, Term};
use crate::bound::{Bound, Side, SignedVar};
use crate::proof::Step;

#[derive(Debug, Default)]
pub struct Combination {
    /// `d`.
    pub(super) terms: Vec<Term>,
    /// `w`, exactly.
    pub(super) weight: f64,
    /// At least `R`.
    pub(super) limit: f64,
    /// The indicators of its rows, under which alone it holds.
    pub(super) indicators: Vec<Bound>,
    pub(super) exact: Option<ExactCombination>,
}

/// The integers behind the floats, kept for certificates and for ties.
#[derive(Debug, Default)]
pub struct ExactCombination {
    pub coefficients: Vec<UBig>,
    pub weight: UBig,
    pub parts: Vec<(Step, UBig)>,
    /// `R`, if it was asked for.
    pub limit: Option<Rational>,
}

/// A lower bound on the scaled objective that the exact layer proved.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct ProvedBound(f64);

impl ProvedBound {
    pub const NONE: Self = Self(f64::NEG_INFINITY);

    pub(super) fn below(exact: &Rational) -> Self {
        Self(exact.to_f64_down())
    }

    /// One that this layer proved in another process.
    pub(crate) fn restore(value: f64) -> Self {
        Self(value)
    }

    pub fn value(self) -> f64 {
        self.0
    }
}

impl Combination {
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    pub fn indicators(&self) -> &[Bound] {
        &self.indicators
    }

    pub fn has_target(&self) -> bool {
        self.weight > 0.0
    }

    pub(crate) fn exact(&self) -> Option<&ExactCombination> {
        self.exact.as_ref()
    }

    /// What holds wherever the target is at most `cutoff`.
    pub fn inequality(&self, cutoff: f64) -> Inequality<'_> {
        let limit = if self.has_target() {
            ((self.weight * cutoff).next_up() + self.limit).next_up()
        } else {
            self.limit
        };
        Inequality {
            terms: &self.terms,
            side: Side::Upper,
            limit,
            rounded: true,
        }
    }

    /// A lower bound on the target over the box.
    pub(crate) fn bound(&self, lower: &IndexVec<SignedVar, f64>) -> ProvedBound {
        let inequality = Inequality {
            terms: &self.terms,
            side: Side::Upper,
            limit: self.limit,
            rounded: true,
        };
        let activity = inequality.activity(lower);
        if activity.unbounded > 0 || !self.has_target() || !activity.slack.is_finite() {
            return ProvedBound::NONE;
        }
        ProvedBound(if activity.slack == 0.0 {
            0.0
        } else {
            (-activity.slack / self.weight).next_down()
        })
    }

    /// `min d·x - R` with no rounding, if that is finite and the exact parts were kept.
    pub(crate) fn exact_excess(
        &self,
        lower: impl Fn(SignedVar) -> Option<Rational>,
    ) -> Option<Rational> {
        let exact = self.exact.as_ref()?;
        let mut excess = -exact.limit.as_ref()?;
        for (term, coefficient) in self.terms.iter().zip(&exact.coefficients) {
            let value = lower(term.signed_var)?;
            if !value.is_zero() {
                excess += value * Rational::from(coefficient.clone());
            }
        }
        Some(excess)
    }

    /// [`Self::bound`] with no rounding.
    pub(crate) fn exact_bound(
        &self,
        lower: impl Fn(SignedVar) -> Option<Rational>,
    ) -> Option<Rational> {
        let weight = self
            .exact
            .as_ref()
            .map(|exact| exact.weight.clone())
            .filter(|weight| !weight.is_zero())?;
        Some(self.exact_excess(lower)? / Rational::from(weight))
    }
}
