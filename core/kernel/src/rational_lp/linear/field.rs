//! Arithmetic modulo a prime `p` just below 2^52, by Montgomery's reduction with `R = 2^64`.
//!
//! The Montgomery form of `a` is `aR mod p`. A product of two residues has 104 bits, so millions of
//! them add up in 128 bits and a dot product needs one reduction.

use dashu_base::RemEuclid;
use dashu_int::IBig;

pub const PRIME_BITS: usize = 52;

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub prime: u64,
    /// `1/p mod 2^128`.
    inverse: u128,
    /// `R² mod p`.
    square: u64,
}

impl Field {
    /// The largest prime below 2^52.
    pub const FIRST: Self = Self::new((1 << PRIME_BITS) - 47);

    /// `prime` must be odd.
    const fn new(prime: u64) -> Self {
        let wide = prime as u128;
        // Newton's iteration doubles the correct bits, and an odd number is its own inverse modulo
        // 8.
        let mut inverse = wide;
        while wide.wrapping_mul(inverse) != 1 {
            inverse = inverse.wrapping_mul(2u128.wrapping_sub(wide.wrapping_mul(inverse)));
        }
        Self {
            prime,
            inverse,
            square: ((u128::MAX % wide + 1) % wide) as u64,
        }
    }

    /// The field of the next smaller prime.
    pub fn next(self) -> Self {
        let mut field = Self::new(self.prime - 2);
        while !field.is_prime() {
            field = Self::new(field.prime - 2);
        }
        field
    }

    /// The Miller-Rabin test, with bases that decide every 64-bit number.
    pub(super) fn is_prime(self) -> bool {
        let twos = (self.prime - 1).trailing_zeros();
        let odd = (self.prime - 1) >> twos;
        let one = self.montgomery(1);
        [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37]
            .into_iter()
            .all(|base| {
                let power = (0..u64::BITS).rev().fold(one, |power, bit| {
                    let squared = self.mul(power, power);
                    if odd >> bit & 1 == 1 {
                        self.mul(squared, self.montgomery(base))
                    } else {
                        squared
                    }
                });
                let squares =
                    std::iter::successors(Some(power), |&power| Some(self.mul(power, power)));
                power == one
                    || squares
                        .take(twos as usize)
                        .any(|power| power == self.neg(one))
            })
    }

    /// `value / R mod p`.
    #[inline]
    pub fn reduce(self, value: u128) -> u64 {
        let mut high = (value >> 64) as u64;
        if high >= self.prime {
            high %= self.prime;
        }
        let multiple = (value as u64).wrapping_mul(self.inverse as u64);
        let (difference, borrowed) =
            high.overflowing_sub(((u128::from(multiple) * u128::from(self.prime)) >> 64) as u64);
        if borrowed {
            difference.wrapping_add(self.prime)
        } else {
            difference
        }
    }

    /// `ab / R mod p`: the product, in the form of `b`, if `a` is in Montgomery form.
    #[inline]
    pub fn mul(self, a: u64, b: u64) -> u64 {
        self.reduce(u128::from(a) * u128::from(b))
    }

    #[inline]
    pub fn add(self, a: u64, b: u64) -> u64 {
        let sum = a + b;
        sum.min(sum.wrapping_sub(self.prime))
    }

    #[inline]
    pub fn neg(self, a: u64) -> u64 {
        if a == 0 { 0 } else { self.prime - a }
    }

    #[inline]
    pub fn montgomery(self, a: u64) -> u64 {
        self.mul(a, self.square)
    }

    /// `value mod p`.
    #[inline]
    pub fn residue(self, value: i128) -> u64 {
        let magnitude = self.montgomery(self.reduce(value.unsigned_abs()));
        if value < 0 {
            self.neg(magnitude)
        } else {
            magnitude
        }
    }

    pub fn big_residue(self, value: &IBig) -> u64 {
        let small = i128::try_from(value)
            .or_else(|_| i128::try_from(value.rem_euclid(IBig::from(self.prime))));
        self.residue(small.expect("a remainder is below the prime"))
    }

    /// `multiple / p`, for a multiple of `p`.
    #[inline]
    pub fn divide_exactly(self, multiple: i128) -> i128 {
        multiple.wrapping_mul(self.inverse as i128)
    }

    /// The inverse of a nonzero element, both in Montgomery form.
    pub fn invert(self, a: u64) -> u64 {
        let mut r0 = self.prime;
        let mut r1 = self.reduce(a.into());
        let mut t0 = 0i64;
        let mut t1 = 1i64;
        while r1 > 1 {
            (r0, r1, t0, t1) = (r1, r0 % r1, t1, t0 - (r0 / r1) as i64 * t1);
        }
        self.montgomery(self.residue(t1.into()))
    }
}
