//! Text to tokens, one at a time. Keywords are ordinary words here, because any word may name a
//! field.

use super::context::{Context, Result};
use super::syntax::Span;

/// Longer symbols stand before their prefixes.
const SYMBOLS: [&str; 21] = [
    "<=", ">=", "!=", "<", ">", "=", "+", "-", "*", "(", ")", "[", "]", "{", "}", ";", ",", ":",
    ".", "%", "?",
];

/// What other languages write, and the help that each gets.
const FOREIGN: [(&str, &str); 9] = [
    ("==", "equality is `=`"),
    ("<>", "inequality is `!=`"),
    ("=>", "write `implies`, or `>=`"),
    ("&&", "write `and`"),
    ("||", "write `or`"),
    ("..", "a range is `a to b`"),
    ("//", "a comment is `(* text *)`"),
    ("#", "a comment is `(* text *)`"),
    (
        "/",
        "there is no division: multiply the other side, or write a decimal",
    ),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    /// As written, so a string keeps its quotation marks.
    pub text: &'a str,
    pub span: Span,
}

/// The first token at or after `offset`.
pub fn token<'a>(context: &Context<'a>, offset: usize) -> Result<Token<'a>> {
    context.tick(1)?;
    let start = skip_blanks(context, offset)?;
    let rest = &context.text[start..];
    let span = |len: usize| Span {
        start,
        end: start + len,
    };
    let (kind, len) = match rest.chars().next() {
        None => (Kind::End, 0),
        Some('0'..='9') => (Kind::Number, number_length(rest)),
        Some(first) if is_word(first) => {
            (Kind::Word, rest.find(|c| !is_word(c)).unwrap_or(rest.len()))
        }
        Some('"') => match text_length(rest) {
            Some(len) => (Kind::Text, len),
            None => return context.fail(span(1), "this string is not closed on its line"),
        },
        Some(first) => {
            if let Some((symbol, help)) =
                FOREIGN.iter().find(|(symbol, _)| rest.starts_with(symbol))
            {
                return context.fail_with_help(
                    span(symbol.len()),
                    format!("unexpected `{symbol}`"),
                    *help,
                );
            }
            match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                Some(symbol) => (Kind::Symbol, symbol.len()),
                None => {
                    return context.fail(
                        span(first.len_utf8()),
                        format!("unexpected character {first:?}"),
                    );
                }
            }
        }
    };
    Ok(Token {
        kind,
        text: &rest[..len],
        span: span(len),
    })
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Skips white space and comments, which nest.
fn skip_blanks(context: &Context, mut offset: usize) -> Result<usize> {
    let text = context.text;
    loop {
        offset = text.len() - text[offset..].trim_start().len();
        if !text[offset..].starts_with("(*") {
            return Ok(offset);
        }
        let opening = Span {
            start: offset,
            end: offset + 2,
        };
        offset += 2;
        let mut depth = 1_usize;
        while depth > 0 {
            (depth, offset) = match text.as_bytes()[offset..] {
                [b'(', b'*', ..] => (depth + 1, offset + 2),
                [b'*', b')', ..] => (depth - 1, offset + 2),
                [_, ..] => (depth, offset + 1),
                [] => return context.fail(opening, "this comment is never closed"),
            };
        }
    }
}

/// Takes letters too, so that `2x` is one malformed number.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let continues = |at: usize| match bytes[at] {
        b'.' => bytes.get(at + 1) != Some(&b'.'),
        b'+' | b'-' => matches!(bytes[at - 1], b'e' | b'E'),
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    (1..bytes.len())
        .find(|&at| !continues(at))
        .unwrap_or(bytes.len())
}

fn text_length(text: &str) -> Option<usize> {
    let mut escaped = false;
    for (at, byte) in text
        .bytes()
        .enumerate()
        .skip(1)
        .take_while(|(_, byte)| *byte != b'\n')
    {
        if byte == b'"' && !escaped {
            return Some(at + 1);
        }
        escaped = byte == b'\\' && !escaped;
    }
    None
}

/// The content of a string token. A backslash is literal unless `"` or another backslash follows.
pub fn unquote(token: &str) -> String {
    let mut chars = token[1..token.len() - 1].chars().peekable();
    std::iter::from_fn(|| match chars.next()? {
        '\\' => chars
            .next_if(|next| matches!(next, '"' | '\\'))
            .or(Some('\\')),
        other => Some(other),
    })
    .collect()
}
