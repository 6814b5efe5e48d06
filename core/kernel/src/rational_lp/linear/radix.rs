//! Numbers as digits in base `p`, least significant first.

use dashu_base::DivRemAssign;
use dashu_int::{IBig, UBig};

/// Up to this many digits, Horner's rule beats splitting.
const SPLIT: usize = 32;

pub struct Radix {
    base: u64,
    /// `base^(SPLIT · 2^k)`.
    powers: Vec<UBig>,
}

/// Removes the lowest digit, which has the sign of the value.
pub fn pop_digit(value: &mut IBig, base: u64) -> i64 {
    if value.is_zero() {
        0
    } else {
        value.div_rem_assign(base as i64)
    }
}

pub fn digits(mut value: IBig, base: u64) -> impl Iterator<Item = i64> {
    std::iter::from_fn(move || (!value.is_zero()).then(|| pop_digit(&mut value, base)))
}

impl Radix {
    pub fn new(base: u64) -> Self {
        Self {
            base,
            powers: Vec::new(),
        }
    }

    pub fn value(&mut self, digits: &[u64]) -> UBig {
        if digits.len() <= SPLIT {
            return digits
                .iter()
                .rev()
                .fold(UBig::ZERO, |value, &digit| value * self.base + digit);
        }
        let level = ((digits.len() - 1) / SPLIT).ilog2() as usize;
        while self.powers.len() <= level {
            self.powers.push(
                self.powers
                    .last()
                    .map_or_else(|| UBig::from(self.base).pow(SPLIT), UBig::sqr),
            );
        }
        let (low, high) = digits.split_at(SPLIT << level);
        self.value(high) * &self.powers[level] + self.value(low)
    }

    /// The integer that the digits stand for in complement notation, if the top digit is only a
    /// sign.
    pub fn signed_value(&mut self, digits: &[u64]) -> Option<IBig> {
        match digits.split_last()? {
            (0, rest) => Some(self.value(rest).into()),
            (&top, rest) if top == self.base - 1 => {
                let complement: Vec<_> = rest.iter().map(|digit| top - digit).collect();
                Some(-IBig::from(self.value(&complement) + 1u8))
            }
            _ => None,
        }
    }

    /// Carries the sums of a long multiplication into digits, dropping the overflow.
    pub fn carry(&self, sums: impl Iterator<Item = u128>) -> Vec<u64> {
        let mut carried = 0;
        let digit = |sum: u128| {
            let total = sum + carried;
            carried = total / u128::from(self.base);
            (total - carried * u128::from(self.base)) as u64
        };
        sums.map(digit).collect()
    }

    /// The product, to as many digits as `digits` has. The other factor has its most significant
    /// digit first.
    pub fn low_product(&self, digits: &[u64], reversed: &[u64]) -> Vec<u64> {
        self.carry((1..=digits.len()).map(|end| {
            let length = end.min(reversed.len());
            let pairs = digits[end - length..end]
                .iter()
                .zip(&reversed[reversed.len() - length..]);
            pairs.map(|(&a, &b)| u128::from(a) * u128::from(b)).sum()
        }))
    }
}
