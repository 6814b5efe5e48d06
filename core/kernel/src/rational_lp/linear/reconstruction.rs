//! Rational reconstruction: from `u ≡ n/d (mod M)` back to `n/d`.
//!
//! Euclid's algorithm on `M` and `u` passes through `n/d`, and the quotient that follows is about
//! `M / |nd|`. So a huge quotient marks the answer without bounds on either part (Monagan's maximal
//! quotient rule). Lehmer's method runs the small quotients on leading words.

use dashu_base::{BitTest, DivRem, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::rational_lp::watch::{Stopped, Watch};

/// A quotient with fewer bits than this is never taken as the mark.
const MARGIN: usize = 20;

/// The magnitudes of a likely numerator and denominator. They are the true ones once the modulus is
/// large enough.
pub fn reconstruct(
    residue: UBig,
    modulus: &UBig,
    watch: &Watch,
) -> Result<Option<(UBig, UBig)>, Stopped> {
    // The margin grows, so that no quotient on the way to the true fraction can pass for the mark
    // for ever.
    let margin = MARGIN + modulus.bit_len() / 32;
    let mut remainders = (IBig::from(modulus.clone()), IBig::from(residue));
    let mut cofactors = (IBig::ZERO, IBig::ONE);
    if remainders.1.is_zero() {
        return Ok(Some((UBig::ZERO, UBig::ONE)));
    }
    while !remainders.1.is_zero() {
        watch.spend(modulus.as_words().len())?;
        if remainders.0.bit_len() - remainders.1.bit_len() > margin {
            return Ok(Some((
                remainders.1.unsigned_abs(),
                cofactors.1.unsigned_abs(),
            )));
        }
        if let Some([a, b, c, d]) = leading_steps(&remainders.0, &remainders.1) {
            let apply = |(x, y): &(IBig, IBig)| (x * a + y * b, x * c + y * d);
            remainders = apply(&remainders);
            cofactors = apply(&cofactors);
        } else {
            let (quotient, remainder) = remainders.0.div_rem(&remainders.1);
            remainders = (remainders.1, remainder);
            let next = cofactors.0 - quotient * &cofactors.1;
            cofactors = (cofactors.1, next);
        }
    }
    Ok(None)
}

/// For a positive divisor. Two in three of Euclid's quotients are below 4, and dividing 128 bits is
/// slow.
fn divide(dividend: i128, divisor: i128) -> i128 {
    if (0..4 * divisor).contains(&dividend) {
        (1..4)
            .map(|multiple| i128::from(dividend >= multiple * divisor))
            .sum()
    } else {
        dividend / divisor
    }
}

/// The matrix of the steps that the leading bits determine, up to the first quotient that could be
/// the mark.
fn leading_steps(larger: &IBig, smaller: &IBig) -> Option<[i64; 4]> {
    let dropped = larger.bit_len().saturating_sub(124);
    let mut x = i128::try_from(larger >> dropped).ok()?;
    let mut y = i128::try_from(smaller >> dropped).ok()?;
    let mut a = 1i128;
    let mut b = 0i128;
    let mut c = 0i128;
    let mut d = 1i128;
    while y + c > 0 && y + d > 0 {
        // The true quotient lies between those of the two extreme values of the dropped bits.
        let quotient = divide(x + a, y + c);
        if quotient >> MARGIN != 0 || (b - quotient * d).abs() >> 62 != 0 {
            break;
        }
        if !quotient
            .checked_mul(y + d)
            .is_some_and(|product| (0..y + d).contains(&(x + b - product)))
        {
            break;
        }
        (a, b, c, d) = (c, d, a - quotient * c, b - quotient * d);
        (x, y) = (y, x - quotient * y);
    }
    (b != 0).then_some([a, b, c, d].map(|entry| entry as i64))
}
