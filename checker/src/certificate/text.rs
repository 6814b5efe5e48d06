//! Lines, words and numbers. A line that starts with `%` is a comment.

use std::io::{self, BufRead};
use std::str::FromStr;

use dashu_int::{IBig, UBig};
use longeron_model::Rational;

use super::Rejection;

/// What is wrong, in words. The caller adds where.
pub(super) type Cause = String;

const LONGEST_QUOTE: usize = 40;
const LONGEST_LINE: usize = 1 << 30;

pub(super) fn quoted(word: &[u8]) -> String {
    format!("`{}`", word[..word.len().min(LONGEST_QUOTE)].escape_ascii())
}

fn unexpected(word: &[u8], wanted: &str) -> Cause {
    format!("expected {wanted}, found {}", quoted(word))
}

/// Up to 19 digits, which always fit.
fn short(digits: &[u8]) -> Option<u64> {
    let next = |value: u64, digit: &u8| {
        digit
            .is_ascii_digit()
            .then(|| 10 * value + u64::from(digit - b'0'))
    };
    if (1..20).contains(&digits.len()) {
        digits.iter().try_fold(0, next)
    } else {
        None
    }
}

pub(super) fn natural(digits: &[u8]) -> Result<UBig, Cause> {
    let long = || {
        if !digits.iter().all(u8::is_ascii_digit) {
            return None;
        }
        UBig::from_str(str::from_utf8(digits).ok()?).ok()
    };
    short(digits)
        .map(UBig::from)
        .or_else(long)
        .ok_or_else(|| unexpected(digits, "a number"))
}

/// The numerator, and the digits of the denominator.
pub(super) fn fraction(word: &[u8]) -> Result<(IBig, &[u8]), Cause> {
    let (above, below) = word
        .iter()
        .position(|&byte| byte == b'/')
        .map_or((word, &b"1"[..]), |at| (&word[..at], &word[at + 1..]));
    Ok((
        above.strip_prefix(b"-").map_or_else(
            || natural(above).map(IBig::from),
            |digits| natural(digits).map(|n| -n),
        )?,
        below,
    ))
}

pub(super) fn denominator(digits: &[u8]) -> Result<UBig, Cause> {
    Some(natural(digits)?)
        .filter(|value| !value.is_zero())
        .ok_or_else(|| "a denominator is 0".to_owned())
}

pub(super) fn rational(word: &[u8]) -> Result<Rational, Cause> {
    let (above, below) = fraction(word)?;
    Ok(if below == b"1" {
        above.into()
    } else {
        Rational::from_parts(above, denominator(below)?)
    })
}

pub(super) fn unsigned<T: TryFrom<u64>>(word: &[u8]) -> Result<T, Cause> {
    short(word)
        .and_then(|value| T::try_from(value).ok())
        .ok_or_else(|| unexpected(word, "a count or an index"))
}

pub(super) trait Words {
    fn word(&mut self) -> Result<&[u8], Cause>;

    fn expect(&mut self, keyword: &str) -> Result<(), Cause> {
        let word = self.word()?;
        if word == keyword.as_bytes() {
            Ok(())
        } else {
            Err(unexpected(word, &format!("`{keyword}`")))
        }
    }

    fn unsigned<T: TryFrom<u64>>(&mut self) -> Result<T, Cause> {
        unsigned(self.word()?)
    }

    /// An index, or -1 for none.
    fn optional<T: TryFrom<u64>>(&mut self) -> Result<Option<T>, Cause> {
        Some(self.word()?)
            .filter(|&word| word != b"-1")
            .map(unsigned)
            .transpose()
    }
}

/// The rest of one line.
pub(super) struct Line<'a>(pub &'a [u8]);

impl<'a> Line<'a> {
    pub fn next_word(&mut self) -> Option<&'a [u8]> {
        let rest = self.0.trim_ascii_start();
        let (word, rest) = rest.split_at(
            rest.iter()
                .position(u8::is_ascii_whitespace)
                .unwrap_or(rest.len()),
        );
        self.0 = rest;
        (!word.is_empty()).then_some(word)
    }
}

impl Words for Line<'_> {
    fn word(&mut self) -> Result<&[u8], Cause> {
        self.next_word()
            .ok_or_else(|| "the line ends too soon".to_owned())
    }
}

pub(super) struct Source<R> {
    file: R,
    line: Vec<u8>,
    /// How much of `line` is read.
    used: usize,
    number: u64,
    /// It takes the place of the cause that it leads to.
    failure: Option<io::Error>,
}

/// Appends a line, within the limit on what `text` holds from `start` on.
pub fn read_line(file: &mut impl BufRead, text: &mut Vec<u8>, start: usize) -> io::Result<usize> {
    let room = LONGEST_LINE.saturating_sub(text.len() - start);
    match io::Read::take(file, room as u64).read_until(b'\n', text)? {
        length if length < room => Ok(length),
        _ => Err(io::Error::other(
            "a line, or the opening comments, hold more than the limit of 1 GiB",
        )),
    }
}

impl<R: BufRead> Source<R> {
    pub fn new(file: R) -> Self {
        Self {
            file,
            line: Vec::new(),
            used: 0,
            number: 0,
            failure: None,
        }
    }

    pub fn fault(&mut self, cause: impl Into<Cause>) -> Rejection {
        self.failure.take().map_or_else(
            || Rejection::Line {
                line: self.number,
                cause: cause.into(),
            },
            Rejection::Io,
        )
    }

    /// Appends the next line that is neither blank nor a comment, and returns its number.
    pub fn append_line(&mut self, text: &mut Vec<u8>) -> io::Result<Option<u64>> {
        let start = text.len();
        while read_line(&mut self.file, text, start)? > 0 {
            self.number += 1;
            if text[start..]
                .trim_ascii_start()
                .first()
                .is_some_and(|&first| first != b'%')
            {
                return Ok(Some(self.number));
            }
            text.truncate(start);
        }
        Ok(None)
    }

    pub fn is_line_finished(&self) -> bool {
        self.line[self.used..].trim_ascii_start().is_empty()
    }

    pub fn is_finished(&mut self) -> io::Result<bool> {
        if self.is_line_finished() {
            let mut line = std::mem::take(&mut self.line);
            line.clear();
            self.used = 0;
            self.append_line(&mut line)?;
            self.line = line;
        }
        Ok(self.line.is_empty())
    }
}

impl<R: BufRead> Words for Source<R> {
    fn word(&mut self) -> Result<&[u8], Cause> {
        self.failure = self.is_finished().err();
        let mut rest = Line(&self.line[self.used..]);
        let word = rest.next_word();
        self.used = self.line.len() - rest.0.len();
        word.ok_or_else(|| "the file ends too soon".to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_held_already_counts_towards_the_limit() {
        // Pages of zeros that are never touched take no memory.
        let mut text = vec![0; LONGEST_LINE];
        text.truncate(LONGEST_LINE - 10);
        assert_eq!(read_line(&mut &b"abc\ndef"[..], &mut text, 0).unwrap(), 4);
        let error = read_line(&mut io::BufReader::new(io::repeat(b'7')), &mut text, 0).unwrap_err();
        assert!(error.to_string().contains("limit of 1 GiB"));
        assert_eq!(text.len(), LONGEST_LINE);
    }
}
