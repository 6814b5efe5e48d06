//! Fractions of any size, in lowest terms. As in Knuth's section 4.5.1, gcds are taken of the
//! operands' parts and not of the result's, so that one between a huge and a small fraction takes
//! linear time.

use std::cmp::Ordering;

use dashu_base::{BitTest, Gcd};
use dashu_int::{IBig, UBig};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Big {
    pub numerator: IBig,
    /// Positive.
    pub denominator: UBig,
}

fn shared(numerator: &IBig, denominator: &UBig) -> UBig {
    if denominator.is_one() {
        UBig::ONE
    } else {
        numerator.gcd(denominator)
    }
}

impl Big {
    pub fn reduced(numerator: IBig, denominator: UBig) -> Self {
        assert!(!denominator.is_zero(), "division by zero");
        match shared(&numerator, &denominator) {
            factor if factor.is_one() => Self {
                numerator,
                denominator,
            },
            factor => Self {
                numerator: numerator / &factor,
                denominator: denominator / factor,
            },
        }
    }

    pub fn negated(self) -> Self {
        Self {
            numerator: -self.numerator,
            ..self
        }
    }

    pub fn add(&self, other: &Self) -> Self {
        let common = (&self.denominator).gcd(&other.denominator);
        let own = &self.denominator / &common;
        let others = &other.denominator / &common;
        let sum = Self::reduced(&self.numerator * &others + &other.numerator * &own, common);
        Self {
            denominator: sum.denominator * own * others,
            ..sum
        }
    }

    pub fn sub(&self, other: &Self) -> Self {
        self.add(&other.clone().negated())
    }

    pub fn mul(&self, other: &Self) -> Self {
        let g = shared(&self.numerator, &other.denominator);
        let h = shared(&other.numerator, &self.denominator);
        Self {
            numerator: (&self.numerator / &g) * (&other.numerator / &h),
            denominator: (&self.denominator / h) * (&other.denominator / g),
        }
    }

    pub fn div(&self, other: &Self) -> Self {
        assert!(!other.numerator.is_zero(), "division by zero");
        let (sign, magnitude) = other.numerator.clone().into_parts();
        self.mul(&Self {
            numerator: IBig::from_parts(sign, other.denominator.clone()),
            denominator: magnitude,
        })
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        (&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator))
    }

    /// The nearest float, except that below the normal range it may be off by one place.
    pub fn to_f64(&self) -> f64 {
        let (sign, magnitude) = self.numerator.clone().into_parts();
        let shift = 66 + self.denominator.bit_len() as i64 - magnitude.bit_len() as i64;
        let above = magnitude << shift.max(0) as usize;
        let below = &self.denominator << (-shift).max(0) as usize;
        // The last bit says that there is a remainder, which decides what would be a tie.
        let quotient = u128::try_from(&above / &below).expect("at most 67 bits")
            | u128::from(!(above % below).is_zero());
        let exponent = (-shift).clamp(-2000, 2000) as i32;
        sign * (quotient as f64
            * 2.0_f64.powi(exponent / 2)
            * 2.0_f64.powi(exponent - exponent / 2))
    }
}

/// A sum that is only reduced at its end. Terms that share a huge denominator then need no gcd at
/// all.
pub(super) fn sum(terms: impl Iterator<Item = Big>) -> Big {
    let mut numerator = IBig::ZERO;
    let mut denominator = UBig::ONE;
    for term in terms {
        if !(&denominator % &term.denominator).is_zero() {
            let missing = &term.denominator / (&denominator).gcd(&term.denominator);
            numerator *= &missing;
            denominator *= missing;
        }
        numerator += term.numerator * (&denominator / term.denominator);
    }
    Big::reduced(numerator, denominator)
}
