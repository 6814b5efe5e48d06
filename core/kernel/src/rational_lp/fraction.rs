//! Exact vectors that are cheap to combine.
//!
//! The entries of a basic solution share one huge denominator, a determinant, and differ by small
//! factors. A [`Vector`] keeps the shared part aside as its scale, so sums and comparisons only
//! multiply a huge number by a small one, and no gcd of two huge numbers is taken until the answer
//! leaves this module.

use std::cmp::Ordering;

use dashu_base::{BitTest, Gcd, Sign};
use dashu_int::{IBig, UBig};
use longeron_model::Rational;

use super::watch::{Stopped, Watch};

/// A quotient that need not be in lowest terms. The denominator is positive.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub numerator: IBig,
    pub denominator: UBig,
}

impl Fraction {
    pub const ZERO: Self = Self::integer(IBig::ZERO);

    pub const fn integer(numerator: IBig) -> Self {
        Self {
            numerator,
            denominator: UBig::ONE,
        }
    }

    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    /// How the value compares with zero.
    pub fn sign(&self) -> Ordering {
        self.numerator.cmp(&IBig::ZERO)
    }

    /// Machine words held, as a measure of what an operation costs.
    pub fn size(&self) -> usize {
        self.numerator.as_sign_words().1.len() + self.denominator.as_words().len()
    }

    pub fn negated(self) -> Self {
        Self {
            numerator: -self.numerator,
            ..self
        }
    }

    pub fn times(self, factor: &UBig) -> Self {
        Self {
            numerator: self.numerator * factor,
            ..self
        }
    }

    /// The quotient by a nonzero `divisor`, in lowest terms.
    pub fn over(self, divisor: &Rational) -> Self {
        if self.is_zero() {
            return Self::ZERO;
        }
        let (sign, magnitude) = divisor.numerator().into_parts();
        let numerator = self.numerator * divisor.denominator() * sign;
        let denominator = self.denominator * magnitude;
        Self {
            numerator,
            denominator,
        }
        .reduced()
    }

    pub fn reduced(self) -> Self {
        if self.denominator.is_one() {
            return self;
        }
        let shared = (&self.numerator).gcd(&self.denominator);
        if shared.is_one() {
            return self;
        }
        Self {
            numerator: self.numerator / &shared,
            denominator: self.denominator / shared,
        }
    }

    /// Adds `factor · value`, over the least common denominator.
    pub fn add_product(&mut self, factor: &Rational, value: &Self) {
        if value.is_zero() || factor.is_zero() {
            return;
        }
        if let (Some(integer), true) = (factor.to_i64(), value.denominator == self.denominator) {
            match integer {
                1 => self.numerator += &value.numerator,
                -1 => self.numerator -= &value.numerator,
                _ => self.numerator += &value.numerator * integer,
            }
            return;
        }
        let mut multiplier = factor.numerator();
        let denominator = factor.denominator() * &value.denominator;
        if self.is_zero() {
            self.denominator = denominator;
        } else if denominator != self.denominator {
            let shared = (&denominator).gcd(&self.denominator);
            multiplier *= &self.denominator / &shared;
            if shared != denominator {
                let missing = denominator / shared;
                self.numerator *= &missing;
                self.denominator *= missing;
            }
        }
        self.numerator += multiplier * &value.numerator;
    }
}

impl From<&Rational> for Fraction {
    fn from(value: &Rational) -> Self {
        Self {
            numerator: value.numerator(),
            denominator: value.denominator(),
        }
    }
}

pub fn lcm(multiple: UBig, other: &UBig) -> UBig {
    if other.is_one() || multiple == *other {
        return multiple;
    }
    let missing = other / (&multiple).gcd(other);
    multiple * missing
}

/// `Σ coefficient · value`.
pub fn dot<'a>(
    terms: impl Iterator<Item = (&'a Rational, &'a Fraction)>,
    watch: &Watch,
) -> Result<Fraction, Stopped> {
    let mut sum = Fraction::ZERO;
    for (coefficient, value) in terms.filter(|(_, value)| !value.is_zero()) {
        sum.add_product(coefficient, value);
        watch.spend(sum.size())?;
    }
    Ok(sum)
}

/// The vector `entries / scale`. The scale is positive.
#[derive(Clone, Debug)]
pub struct Vector {
    pub entries: Vec<Fraction>,
    pub scale: UBig,
}

impl Vector {
    /// Machine words in a typical entry.
    pub fn size(&self) -> usize {
        self.scale.as_words().len()
    }

    /// The vector that has these entries at `places`, and elsewhere the plain values of `entries`.
    pub fn scattered(
        self,
        places: &[usize],
        mut entries: Vec<Fraction>,
        watch: &Watch,
    ) -> Result<Self, Stopped> {
        if !self.scale.is_one() {
            for entry in entries.iter_mut().filter(|entry| !entry.is_zero()) {
                entry.numerator *= &self.scale;
                watch.spend(self.size())?;
            }
        }
        for (&place, entry) in places.iter().zip(self.entries) {
            entries[place] = entry;
        }
        Ok(Self {
            entries,
            scale: self.scale,
        })
    }

    /// `entry / scale - value`, times the scale.
    pub fn excess(&self, entry: &Fraction, value: &Rational) -> Fraction {
        if value.is_zero() {
            return entry.clone();
        }
        if let (Some(integer), true) = (value.to_i64(), entry.denominator.is_one()) {
            return Fraction::integer(&entry.numerator - IBig::from(integer) * &self.scale);
        }
        let denominator = value.denominator();
        Fraction {
            numerator: &entry.numerator * &denominator
                - value.numerator() * &entry.denominator * &self.scale,
            denominator: denominator * &entry.denominator,
        }
    }

    /// `entry / scale` in lowest terms.
    pub fn rational(&self, entry: &Fraction) -> Rational {
        if entry.is_zero() {
            return Rational::ZERO;
        }
        if let (Ok(integer), true) = (
            i64::try_from(&entry.numerator),
            entry.denominator.is_one() && self.scale.is_one(),
        ) {
            return integer.into();
        }
        Rational::from_parts(entry.numerator.clone(), &entry.denominator * &self.scale)
    }

    /// `entry / scale`, approximately.
    pub fn estimate(&self, entry: &Fraction) -> Estimate {
        let (sign, words) = entry.numerator.as_sign_words();
        let numerator = Estimate::of(&UBig::from_words(words));
        let denominator = Estimate::of(&entry.denominator);
        let scale = Estimate::of(&self.scale);
        let mantissa = numerator.mantissa / (denominator.mantissa * scale.mantissa);
        Estimate {
            mantissa: if sign == Sign::Negative {
                -mantissa
            } else {
                mantissa
            },
            exponent: numerator.exponent - denominator.exponent - scale.exponent,
        }
    }
}

/// `mantissa · 2^exponent`: a float without the floats' limits on range.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    mantissa: f64,
    exponent: i64,
}

impl Estimate {
    fn of(value: &UBig) -> Self {
        let dropped = value.bit_len().saturating_sub(64);
        Self {
            mantissa: (value >> dropped).to_f64().value(),
            exponent: dropped as i64,
        }
    }

    /// Of the magnitude; minus infinity for zero.
    pub fn log2(self) -> f64 {
        self.mantissa.abs().log2() + self.exponent as f64
    }

    /// The value times `2^shift`, which may overflow to an infinity or vanish.
    pub fn shifted(self, shift: i64) -> f64 {
        self.mantissa * 2f64.powi((self.exponent + shift).clamp(-1000, 1000) as i32)
    }
}
