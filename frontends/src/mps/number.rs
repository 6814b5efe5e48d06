//! Numbers as MPS writes them.

use std::sync::LazyLock;

use longeron_model::{Rational, VarKind, Variable};

use super::Remark;

/// Writers spell infinity as exactly 1e20, or as 1e30 and above.
static INFINITIES: LazyLock<[Rational; 2]> =
    LazyLock::new(|| [20, 30].map(|power| 10_i128.pow(power).into()));

/// A bound or a right-hand side.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Limit {
    MinusInfinity,
    Finite(Rational),
    PlusInfinity,
}

impl Limit {
    pub const ZERO: Self = Self::Finite(Rational::ZERO);

    pub fn parse(field: &str) -> Result<Self, Remark<'_>> {
        let infinity = if field.starts_with('-') {
            Self::MinusInfinity
        } else {
            Self::PlusInfinity
        };
        let magnitude = field.strip_prefix(['+', '-']).unwrap_or(field);
        if magnitude.eq_ignore_ascii_case("inf") || magnitude.eq_ignore_ascii_case("infinity") {
            return Ok(infinity);
        }
        let value = exact(field)?;
        let [exactly, at_least] = &*INFINITIES;
        let is_infinite =
            value.to_small().is_none() && (value.abs() == *exactly || value.abs() >= *at_least);
        Ok(if is_infinite {
            infinity
        } else {
            Self::Finite(value)
        })
    }

    /// Whether it is finite and below zero.
    pub fn is_negative(&self) -> bool {
        matches!(self, Self::Finite(value) if value.is_negative())
    }

    /// Makes this the bound in `slot`. Both formats let the last one count, but a reader may expect
    /// the tighter one.
    pub fn replace<'a>(
        self,
        slot: &mut Option<Self>,
        name: &'a str,
        warnings: &mut Vec<Remark<'a>>,
    ) {
        if let (Some(Self::Finite(earlier)), Self::Finite(later)) = (&*slot, &self)
            && earlier != later
        {
            warnings.push(Remark::new(
                name,
                format!("this replaces the earlier bound {earlier} of `{name}`"),
            ));
        }
        *slot = Some(self);
    }

    /// A variable with the bounds that the file states. The others are 0 and infinity.
    pub fn variable<'a>(
        name: &'a str,
        is_integer: bool,
        lower: Option<Self>,
        upper: Option<Self>,
        warnings: &mut Vec<Remark<'a>>,
    ) -> Variable {
        let [lower, upper] = Self::sides(
            lower.unwrap_or(Self::ZERO),
            upper.unwrap_or(Self::PlusInfinity),
        )
        .unwrap_or_else(|| {
            warnings.push(Remark::new(
                name,
                format!("`{name}` can never reach its infinite bound"),
            ));
            [Some(Rational::ONE), Some(Rational::ZERO)]
        });
        let kind = if is_integer {
            VarKind::Integer
        } else {
            VarKind::Continuous
        };
        Variable {
            kind,
            lower,
            upper,
            name: Some(name.into()),
        }
    }

    /// As a model's lower and upper side, or `None` if an infinity on the wrong side leaves no room
    /// for any value.
    pub fn sides(lower: Self, upper: Self) -> Option<[Option<Rational>; 2]> {
        (lower != Self::PlusInfinity && upper != Self::MinusInfinity).then(|| {
            [lower, upper].map(|limit| match limit {
                Self::Finite(value) => Some(value),
                _ => None,
            })
        })
    }
}

pub(crate) fn exact(field: &str) -> Result<Rational, Remark<'_>> {
    if let Some(value) = short_decimal(field) {
        return Ok(value);
    }
    // Fortran marks a double's exponent with a D.
    let value = Rational::from_literal(field)
        .or_else(|_| Rational::from_literal(&field.replace(['D', 'd'], "e")));
    value.map_err(|error| {
        Remark::new(
            field,
            format!("expected a number, found `{field}`: {error}"),
        )
    })
}

/// Nearly every coefficient: at most 18 digits and no exponent, read in one pass.
fn short_decimal(field: &str) -> Option<Rational> {
    let (sign, magnitude) = field
        .strip_prefix('-')
        .map_or((1, field), |magnitude| (-1, magnitude));
    if magnitude.len() > 18 || matches!(magnitude, "" | ".") {
        return None;
    }
    let mut numerator = 0_i64;
    let mut denominator = 1_i64;
    let mut step = 1;
    for byte in magnitude.bytes() {
        match byte {
            b'0'..=b'9' => {
                numerator = numerator * 10 + i64::from(byte - b'0');
                denominator *= step;
            }
            b'.' if step == 1 => step = 10,
            _ => return None,
        }
    }
    while denominator > 1 && numerator % 10 == 0 {
        numerator /= 10;
        denominator /= 10;
    }
    Some(if denominator == 1 {
        (sign * numerator).into()
    } else {
        Rational::new(sign * numerator, denominator)
    })
}
