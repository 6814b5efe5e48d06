//! The tokens of an LP file.

use super::comments;

/// How far a name is followed in search of its closing bracket, in characters.
const MAX_BRACKETED_NAME: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Number,
    Plus,
    Minus,
    Colon,
    AtMost,
    AtLeast,
    Equal,
    Arrow,
    /// Any other character.
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: u32,
    pub starts_line: bool,
    /// If it starts a line, the bytes before it there.
    pub indent: u32,
    /// Whether it touches the token before it.
    pub is_joined: bool,
}

impl Token<'_> {
    pub fn is_relation(self) -> bool {
        matches!(self.kind, Kind::AtMost | Kind::AtLeast | Kind::Equal)
    }

    pub fn is_sign(self) -> bool {
        matches!(self.kind, Kind::Plus | Kind::Minus)
    }
}

/// A copy of it looks ahead.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    /// The text from the start of `token`.
    rest: &'a str,
    pub token: Token<'a>,
}

fn is_in_name(character: char) -> bool {
    !character.is_whitespace()
        && !matches!(
            character,
            '+' | '-' | '<' | '>' | '=' | ':' | '*' | '^' | '\\'
        )
}

/// By how much a character deepens the brackets of a name.
pub(super) fn nesting(character: char) -> isize {
    match character {
        '(' | '[' | '{' => 1,
        ')' | ']' | '}' => -1,
        _ => 0,
    }
}

/// A sign ends a name, unless it stands in an index, as in `ship[Saint-Denis]` or `stock(t+1)`.
fn name_length(text: &str) -> usize {
    let plain = text
        .find(|character| !is_in_name(character))
        .unwrap_or(text.len());
    if !text[plain..].starts_with(['-', '+']) || text.starts_with('(') {
        return plain;
    }
    let mut depth = 0;
    for (length, character) in text
        .char_indices()
        .chain([(text.len(), ' ')])
        .take(MAX_BRACKETED_NAME)
    {
        depth += nesting(character);
        let is_in_index = depth > 0 && matches!(character, '-' | '+');
        if !is_in_name(character) && !is_in_index {
            return if depth == 0 { length } else { plain };
        }
    }
    plain
}

fn number_length(text: &[u8]) -> usize {
    let digits = |from: usize, point: bool| {
        from + text[from..]
            .iter()
            .take_while(|&&byte| byte.is_ascii_digit() || (point && byte == b'.'))
            .count()
    };
    let end = digits(0, true);
    match text[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1, false),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2, false),
        _ => end,
    }
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        let token = Token {
            kind: Kind::End,
            text: "",
            line: 1,
            starts_line: true,
            indent: 0,
            is_joined: false,
        };
        let mut lexer = Self { rest: text, token };
        lexer.advance();
        lexer.token.starts_line = true;
        lexer
    }

    /// Returns the token that it leaves.
    pub fn advance(&mut self) -> Token<'a> {
        let before = &self.rest[self.token.text.len()..];
        self.rest = before.trim_start();
        while self.rest.starts_with('\\') {
            self.rest = self.rest[comments::length(self.rest)..].trim_start();
        }
        let gap = &before.as_bytes()[..before.len() - self.rest.len()];
        let lines = gap.iter().filter(|&&byte| byte == b'\n').count();
        let indent = gap
            .iter()
            .rev()
            .position(|byte| matches!(byte, b'\n' | b'\r'));
        let (kind, length) = match self.rest.as_bytes() {
            [] => (Kind::End, 0),
            [b'-', b'>', ..] => (Kind::Arrow, 2),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::AtMost, 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::AtLeast, 2),
            [b'=', b'=', ..] => (Kind::Equal, 2),
            [b'<', ..] => (Kind::AtMost, 1),
            [b'>', ..] => (Kind::AtLeast, 1),
            [b'=', ..] => (Kind::Equal, 1),
            [b'+', ..] => (Kind::Plus, 1),
            [b'-', ..] => (Kind::Minus, 1),
            [b':', ..] => (Kind::Colon, 1),
            [b'*' | b'^' | b'[' | b']' | b'/', ..] => (Kind::Symbol, 1),
            bytes @ ([b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) => {
                (Kind::Number, number_length(bytes))
            }
            _ => (Kind::Name, name_length(self.rest)),
        };
        let next = Token {
            kind,
            text: &self.rest[..length],
            line: self.token.line.saturating_add(lines as u32),
            starts_line: indent.is_some(),
            indent: indent.unwrap_or(0) as u32,
            is_joined: gap.is_empty(),
        };
        std::mem::replace(&mut self.token, next)
    }

    pub fn ahead(mut self) -> Self {
        self.advance();
        self
    }

    /// The text from this token to the end of the one at which `last` stands.
    pub fn through(self, last: Self) -> &'a str {
        &self.rest[..self.rest.len() - last.rest.len() + last.token.text.len()]
    }

    /// The word before a colon, and the lexer past that. The colon shows that it is one word,
    /// whatever it holds.
    pub fn label(self) -> Option<(&'a str, Self)> {
        if !matches!(self.token.kind, Kind::Name | Kind::Number) {
            return None;
        }
        let mut last = self;
        loop {
            let next = last.ahead();
            match next.token.kind {
                Kind::Colon => return Some((self.through(last), next.ahead())),
                Kind::Name | Kind::Number | Kind::Plus | Kind::Minus if next.token.is_joined => {
                    last = next
                }
                _ => return None,
            }
        }
    }

    pub fn is_before_backslash(self) -> bool {
        self.rest[self.token.text.len()..].starts_with('\\')
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        (self.token.kind == kind).then(|| self.advance()).is_some()
    }
}
