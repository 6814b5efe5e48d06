//! Conversions to and from floating point. Every finite float is a rational; the other way needs a
//! direction.

use dashu_int::{IBig, UBig};

use super::Rational;

/// Integers up to this magnitude are floats.
const EXACT: i64 = 1 << 53;

impl Rational {
    /// The float's exact value; `None` for NaN and the infinities.
    pub fn from_f64(value: f64) -> Option<Self> {
        if value.abs() <= EXACT as f64 && value == value.trunc() {
            return Some((value as i64).into());
        }
        let field = (value.to_bits() >> 52 & 0x7ff) as i32;
        let fraction = (value.to_bits() & ((1 << 52) - 1)) as i64;
        let mantissa = if field == 0 {
            fraction
        } else {
            fraction | 1 << 52
        };
        let exponent = field.max(1) - 1075 + mantissa.trailing_zeros() as i32;
        let odd =
            IBig::from((mantissa >> mantissa.trailing_zeros()) * if value < 0.0 { -1 } else { 1 });
        value.is_finite().then(|| {
            Self::from_lowest_terms(
                odd << exponent.max(0) as usize,
                UBig::ONE << (-exponent).max(0) as usize,
            )
        })
    }

    /// The nearest float, infinite beyond the floats' range.
    pub fn to_f64(&self) -> f64 {
        match self.to_small() {
            Some((n, d)) if n.abs() <= EXACT && d <= EXACT => n as f64 / d as f64,
            _ => self.to_big().to_f64(),
        }
    }

    /// The greatest float that is at most the value, or minus infinity.
    pub fn to_f64_down(&self) -> f64 {
        if let Some(integer) = self.to_i64().filter(|n| n.abs() <= EXACT) {
            return integer as f64;
        }
        let mut float = self.to_f64().min(f64::MAX);
        while Self::from_f64(float).is_some_and(|exact| exact > *self) {
            float = float.next_down();
        }
        float
    }

    /// The least float that is at least the value, or infinity.
    pub fn to_f64_up(&self) -> f64 {
        0.0 - (-self).to_f64_down()
    }
}
