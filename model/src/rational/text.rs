//! Rationals as text. Decimals are read exactly: `0.1` is 1/10.

use std::fmt;
use std::str::FromStr;

use dashu_int::UBig;

use super::{Rational, Repr};

/// Far above real use, and low enough that one short literal cannot fill the memory.
const MAX_EXPONENT: i64 = 10_000;
const LONGEST_LITERAL: usize = 10_000;

/// Why a text is not a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseRationalError {
    #[error("not a number")]
    Malformed,
    #[error("the denominator is zero")]
    ZeroDenominator,
    #[error("the exponent is beyond ±{MAX_EXPONENT}")]
    ExponentTooLarge,
    #[error("it is longer than the limit of {LONGEST_LITERAL} digits")]
    TooLong,
}

fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// The integer that the digits of `high` and then `low` spell.
fn digits(high: &str, low: &str) -> Result<Rational, ParseRationalError> {
    let bytes = || high.bytes().chain(low.bytes());
    if bytes().next().is_none() || !bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(ParseRationalError::Malformed);
    }
    if high.len() + low.len() <= 18 {
        return Ok(bytes()
            .fold(0, |sum, byte| sum * 10 + i64::from(byte - b'0'))
            .into());
    }
    UBig::from_str(&[high, low].concat())
        .map(Rational::from)
        .map_err(|_| ParseRationalError::Malformed)
}

fn decimal(text: &str) -> Result<Rational, ParseRationalError> {
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => {
            let (negative, magnitude) = split_sign(exponent);
            let magnitude = digits(magnitude, "")?
                .to_i64()
                .filter(|&magnitude| magnitude <= MAX_EXPONENT);
            (
                mantissa,
                magnitude.ok_or(ParseRationalError::ExponentTooLarge)?
                    * if negative { -1 } else { 1 },
            )
        }
        None => (text, 0),
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let shift = exponent - fraction.len() as i64;
    let integer = digits(whole, fraction)?;
    let power: Rational = match shift.unsigned_abs() {
        small @ ..=18 => 10_i64.pow(small as u32).into(),
        large => UBig::from(10_u8).pow(large as usize).into(),
    };
    Ok(if shift < 0 {
        integer / power
    } else {
        integer * power
    })
}

impl Rational {
    /// For a number in a model. Those in a solution or a proof have no limit, since an exact answer
    /// needs what it needs.
    pub fn from_literal(text: &str) -> Result<Self, ParseRationalError> {
        if text.len() > LONGEST_LITERAL {
            Err(ParseRationalError::TooLong)
        } else {
            text.parse()
        }
    }
}

/// Reads `-12`, `3/4`, `.5`, `1.` and `2.5E-3`.
impl FromStr for Rational {
    type Err = ParseRationalError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (negative, text) = split_sign(text);
        let magnitude = match text.split_once('/') {
            Some((numerator, denominator)) => match digits(denominator, "")? {
                zero if zero.is_zero() => return Err(ParseRationalError::ZeroDenominator),
                denominator => digits(numerator, "")? / denominator,
            },
            None => decimal(text)?,
        };
        Ok(if negative { -magnitude } else { magnitude })
    }
}

/// An integer, or `p/q` in lowest terms.
impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Small(n, d) if d.get() == 1 => n.fmt(f),
            Repr::Small(n, d) => write!(f, "{n}/{d}"),
            Repr::Big(value) if value.denominator.is_one() => value.numerator.fmt(f),
            Repr::Big(value) => write!(f, "{}/{}", value.numerator, value.denominator),
        }
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
