//! Rationals that stay in two machine words until they overflow.
//!
//! The representation is canonical: lowest terms, a positive denominator, and the small form
//! whenever both parts fit. So equality and hashing are structural.

mod arithmetic;
mod big;
mod float;
mod stored;
mod text;

use std::num::NonZeroI64;

use dashu_base::{DivEuclid, Gcd, Signed, UnsignedAbs};
use dashu_int::{IBig, UBig};

use big::Big;
pub use text::ParseRationalError;

/// An exact rational number.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    /// The numerator is never `i64::MIN`, so that negation cannot overflow.
    Small(i64, NonZeroI64),
    Big(Box<Big>),
}

const UNIT: NonZeroI64 = NonZeroI64::new(1).unwrap();

impl Rational {
    pub const ZERO: Self = Self(Repr::Small(0, UNIT));
    pub const ONE: Self = Self(Repr::Small(1, UNIT));

    /// Panics if `denominator` is zero.
    pub fn new(numerator: i64, denominator: i64) -> Self {
        Self::from(numerator) / Self::from(denominator)
    }

    /// Panics if `denominator` is zero.
    pub fn from_parts(numerator: IBig, denominator: UBig) -> Self {
        Big::reduced(numerator, denominator).into()
    }

    /// The parts must have no common factor, and the denominator must not be zero.
    pub fn from_lowest_terms(numerator: IBig, denominator: UBig) -> Self {
        Big {
            numerator,
            denominator,
        }
        .into()
    }

    /// From parts that are in lowest terms, the denominator positive.
    #[inline]
    fn reduced(numerator: i128, denominator: i128) -> Self {
        match (
            i64::try_from(numerator),
            i64::try_from(denominator).ok().and_then(NonZeroI64::new),
        ) {
            (Ok(n), Some(d)) if n != i64::MIN => Self(Repr::Small(n, d)),
            _ => Self(Repr::Big(Box::new(Big {
                numerator: numerator.into(),
                denominator: denominator.unsigned_abs().into(),
            }))),
        }
    }

    /// Numerator and positive denominator, if both fit.
    #[inline]
    pub fn to_small(&self) -> Option<(i64, i64)> {
        match self.0 {
            Repr::Small(n, d) => Some((n, d.get())),
            Repr::Big(_) => None,
        }
    }

    /// The value, if it is an integer of magnitude below 2^63.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        self.to_small().and_then(|(n, d)| (d == 1).then_some(n))
    }

    fn to_big(&self) -> Big {
        Big {
            numerator: self.numerator(),
            denominator: self.denominator(),
        }
    }

    pub fn numerator(&self) -> IBig {
        match &self.0 {
            Repr::Small(n, _) => (*n).into(),
            Repr::Big(value) => value.numerator.clone(),
        }
    }

    pub fn denominator(&self) -> UBig {
        match &self.0 {
            Repr::Small(_, d) => d.get().unsigned_abs().into(),
            Repr::Big(value) => value.denominator.clone(),
        }
    }

    /// -1, 0 or 1.
    #[inline]
    pub fn signum(&self) -> i32 {
        match &self.0 {
            Repr::Small(n, _) => n.signum() as i32,
            Repr::Big(value) if value.numerator.is_negative() => -1,
            Repr::Big(_) => 1,
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        self.signum() > 0
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        self.signum() < 0
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small(_, d) => *d == UNIT,
            Repr::Big(value) => value.denominator.is_one(),
        }
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Repr::Small(n, d) => n.div_euclid(d.get()).into(),
            Repr::Big(value) => (&value.numerator)
                .div_euclid(IBig::from(value.denominator.clone()))
                .into(),
        }
    }

    pub fn ceil(&self) -> Self {
        -(-self).floor()
    }

    /// The largest rational of which all are whole multiples; 1 if all are zero.
    pub fn common_unit<'a>(values: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut above = UBig::ZERO;
        let mut below = UBig::ONE;
        for value in values.into_iter().filter(|value| !value.is_zero()) {
            if !above.is_one() {
                above = above.gcd(value.numerator().unsigned_abs());
            }
            if !value.is_integer() {
                below = value.denominator() / (&below).gcd(value.denominator()) * below;
            }
        }
        if above.is_zero() {
            Self::ONE
        } else {
            Self::from_lowest_terms(above.into(), below)
        }
    }
}

impl Default for Rational {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<Big> for Rational {
    fn from(value: Big) -> Self {
        match (
            i64::try_from(&value.numerator),
            i64::try_from(&value.denominator),
        ) {
            (Ok(n), Ok(d)) => Self::reduced(n.into(), d.into()),
            _ => Self(Repr::Big(Box::new(value))),
        }
    }
}

impl From<IBig> for Rational {
    fn from(value: IBig) -> Self {
        Self::from_lowest_terms(value, UBig::ONE)
    }
}

impl From<UBig> for Rational {
    fn from(value: UBig) -> Self {
        IBig::from(value).into()
    }
}

macro_rules! from_primitive {
    ($($primitive:ty),*) => {$(
        impl From<$primitive> for Rational {
            #[inline]
            fn from(value: $primitive) -> Self {
                Self::reduced(value.into(), 1)
            }
        }
    )*};
}
from_primitive!(bool, i32, u32, i64, u64, i128);

#[cfg(test)]
mod tests;
