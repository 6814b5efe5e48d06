//! The text of a cell as a number, a truth value or a string.

use longeron_model::Rational;

use super::{Base, Formula, Value};

/// Fails with the cause. `base` is not an entity.
pub fn scalar(text: &str, base: Base, delimiter: u8) -> Result<Value, String> {
    match base {
        Base::Bool => truth(text).map(|truth| Value::Formula(Formula::Known(truth))),
        Base::Int | Base::Real => match number(text, delimiter)? {
            number if base == Base::Int && !number.is_integer() => Err(format!("`{text}` is not an integer")),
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

/// Spreadsheets separate cells by semicolons where the comma is the decimal mark and the point groups thousands.
fn number(text: &str, delimiter: u8) -> Result<Rational, String> {
    if let Ok(integer) = text.parse::<i64>() {
        return Ok(integer.into());
    }
    if may_group_thousands(text, ',') || delimiter == b';' && may_group_thousands(text, '.') {
        return Err(format!("`{text}` is ambiguous: write thousands without a separator, or add a fourth decimal"));
    }
    let plain = if delimiter == b';' { text.replacen(',', ".", 1) } else { text.to_owned() };
    plain.parse().map_err(|_| format!("`{text}` is not a number such as 1200 or 0.5"))
}

fn may_group_thousands(text: &str, mark: char) -> bool {
    text.trim_start_matches(['+', '-']).split_once(mark).is_some_and(|(high, low)| {
        let digits = high.bytes().chain(low.bytes()).all(|byte| byte.is_ascii_digit());
        digits && (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3
    })
}
