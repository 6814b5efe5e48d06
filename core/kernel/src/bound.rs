//! Bound literals, the one kind of fact that the search assumes, propagates and learns about.
//!
//! A *signed variable* is a variable or its negation, so an upper bound on `x` is a lower bound on
//! `-x`, and all code is written for lower bounds only. A bound's value is a float that is meant
//! exactly, as the dyadic rational that it is.

use std::ops::{Neg, Not};

use longeron_model::{Index, index_type};

index_type!(
    /// A variable of the problem being searched.
    pub Var
);

index_type!(
    /// `x` or `-x`.
    pub SignedVar
);

/// The search never infers or branches on a bound this large, so `value ± 1` is always exact.
pub const LARGEST_BOUND: f64 = (1_u64 << 52) as f64;

impl SignedVar {
    #[inline]
    pub fn of(var: Var, negated: bool) -> Self {
        Self::new(2 * var.index() + usize::from(negated))
    }

    #[inline]
    pub fn var(self) -> Var {
        Var::new(self.index() / 2)
    }

    #[inline]
    pub fn is_negated(self) -> bool {
        self.index() % 2 == 1
    }

    #[inline]
    pub fn negated_if(self, negate: bool) -> Self {
        Self::new(self.index() ^ usize::from(negate))
    }

    /// 1 or -1.
    #[inline]
    pub fn sign(self) -> f64 {
        if self.is_negated() { -1.0 } else { 1.0 }
    }
}

impl From<Var> for SignedVar {
    #[inline]
    fn from(var: Var) -> Self {
        Self::of(var, false)
    }
}

impl Neg for SignedVar {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self.negated_if(true)
    }
}

/// `signed_var ≥ value`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    pub signed_var: SignedVar,
    pub value: f64,
}

impl Bound {
    pub fn at_least(signed_var: impl Into<SignedVar>, value: f64) -> Self {
        // Adding zero turns -0 into 0, so that equal bounds have equal bits.
        Self {
            signed_var: signed_var.into(),
            value: value + 0.0,
        }
    }

    pub fn at_most(signed_var: impl Into<SignedVar>, value: f64) -> Self {
        Self::at_least(-signed_var.into(), -value)
    }
}

/// The opposite case of an integer's bound. A continuous variable's has none, so it is never
/// assumed or learned.
impl Not for Bound {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self {
            signed_var: -self.signed_var,
            value: 1.0 - self.value,
        }
    }
}

/// One of a row's two inequalities. Both are read as `≤`: the lower side is `-row ≤ -lower`.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub enum Side {
    Upper,
    Lower,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Upper, Self::Lower];
}
