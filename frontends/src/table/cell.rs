//! The text of a cell as a number, a truth value or a string.

use longeron_model::{ParseRationalError, Rational};

use super::{Base, Formula, Value};

/// Fails with the cause. `base` is not an entity.
pub fn scalar(text: &str, base: Base, notation: Notation) -> Result<Value, String> {
    match base {
        Base::Bool => truth(text).map(|truth| Value::Formula(Formula::Known(truth))),
        Base::Int | Base::Real => match number(text, base, notation)? {
            number if base == Base::Int && !number.is_integer() => {
                Err(format!("`{text}` is not an integer"))
            }
            number => Ok(Value::Number(number)),
        },
        _ => Ok(Value::Text(text.into())),
    }
}

fn truth(text: &str) -> Result<bool, String> {
    let among = |words: [&str; 6]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    if among(["true", "yes", "t", "y", "1", "1.0"]) {
        Ok(true)
    } else if among(["false", "no", "f", "n", "0", "0.0"]) {
        Ok(false)
    } else {
        Err(format!("`{text}` is not true, false, yes, no, 1 or 0"))
    }
}

/// How a file writes its numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    /// The point is the decimal mark.
    Point,
    /// Tabs, and no comma among digits. A point marks decimals, but an integer has no reason to
    /// show three.
    Probably,
    /// Either mark may be the decimal one. Spreadsheets separate cells by semicolons where the
    /// comma is.
    Either,
}

impl Notation {
    pub fn of(text: &str, delimiter: u8) -> Self {
        let is_in_number = |(at, _): (usize, _)| {
            [
                text[..at].bytes().next_back(),
                text.as_bytes().get(at + 1).copied(),
            ]
            .iter()
            .all(|it| matches!(it, Some(b'0'..=b'9')))
        };
        match delimiter {
            b',' => Self::Point,
            b'\t' if !text.match_indices(',').any(is_in_number) => Self::Probably,
            _ => Self::Either,
        }
    }
}

fn number(text: &str, base: Base, notation: Notation) -> Result<Rational, String> {
    if let Ok(integer) = text.parse::<i64>() {
        return Ok(integer.into());
    }
    let doubts_point =
        notation == Notation::Either || notation == Notation::Probably && base == Base::Int;
    let signed = text.replacen('\u{2212}', "-", 1);
    let (sign, digits) = signed.split_at(usize::from(signed.starts_with(['+', '-'])));
    let plain = match ungrouped(digits) {
        Some((_, mark)) if matches!(mark, '.' | ',') && digits.matches(['.', ',']).count() == 1 => {
            if mark == ',' || doubts_point {
                return Err(format!(
                    "`{text}` is ambiguous: write thousands without a separator, or add a fourth decimal"
                ));
            }
            digits.to_owned()
        }
        // One such cell would cast doubt on every `1.250` in the file.
        Some((_, '.')) if notation == Notation::Point => digits.to_owned(),
        Some((plain, _)) => plain,
        None => digits.to_owned(),
    };
    let plain = if notation == Notation::Point {
        plain
    } else {
        plain.replacen(',', ".", 1)
    };
    Rational::from_literal(&[sign, &plain].concat()).map_err(|error| match error {
        ParseRationalError::Malformed => format!("`{text}` is not a number such as 1200 or 0.5"),
        error => format!("cannot read this number: {error}"),
    })
}

/// If the number may have its thousands grouped: what it is without that mark, and the mark.
fn ungrouped(text: &str) -> Option<(String, char)> {
    let first = text
        .find(|character: char| !character.is_ascii_digit())
        .filter(|length| (1..=3).contains(length))?;
    let mark = text[first..]
        .chars()
        .next()
        .filter(|mark| ",. '\u{a0}\u{2019}\u{202f}".contains(*mark))?;
    let (whole, fraction) = text.split_at(
        text.find(|it: char| it != mark && !it.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let is_grouped = !text.starts_with('0')
        && (fraction.is_empty() || fraction.starts_with(['.', ',']))
        && whole.split(mark).skip(1).all(|group| group.len() == 3);
    is_grouped.then(|| (whole.replace(mark, "") + fraction, mark))
}

#[cfg(test)]
mod tests {
    use super::Notation::{Either, Point, Probably};
    use super::*;

    #[test]
    fn a_number_is_read_rightly_or_refused() {
        let cases = [
            ("1,234,567", [Some("1234567"); 3]),
            ("-1,234.5", [Some("-2469/2"); 3]),
            ("\u{2212}12\u{a0}000", [Some("-12000"); 3]),
            ("1'200.5", [Some("2401/2"); 3]),
            ("0.125", [Some("1/8"); 3]),
            ("1.2500", [Some("5/4"); 3]),
            ("1.250e3", [Some("1250"); 3]),
            ("1,250E+03", [None, Some("1250"), Some("1250")]),
            ("1.250/3", [None; 3]),
            ("1.234.567", [None, Some("1234567"), Some("1234567")]),
            ("1.234,5", [None, Some("2469/2"), Some("2469/2")]),
            ("0,5", [None, Some("1/2"), Some("1/2")]),
            ("1.250", [Some("5/4"), Some("5/4"), None]),
            ("1,250", [None; 3]),
            ("1,23,456", [None; 3]),
            ("12 34", [None; 3]),
            ("NaN", [None; 3]),
        ];
        for (text, expected) in cases {
            let found = [Point, Probably, Either]
                .map(|it| number(text, Base::Real, it).ok().map(|it| it.to_string()));
            assert_eq!(found, expected.map(|it| it.map(str::to_owned)), "{text}");
        }
        assert!(
            number("1.000", Base::Int, Probably).is_err()
                && number("1.000", Base::Int, Point).is_ok()
        );
        assert!(
            Notation::of("a, b\t1.5", b'\t') == Probably && Notation::of("a\t1,5", b'\t') == Either
        );
    }
}
