//! The tokens of an LP file. A backslash starts a comment, and `\*` one that runs to `*\`.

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
}

/// A copy of it looks ahead.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    rest: &'a str,
    pub token: Token<'a>,
}

fn is_in_name(character: char) -> bool {
    !character.is_whitespace() && !matches!(character, '+' | '-' | '<' | '>' | '=' | ':' | '*' | '^' | '\\')
}

fn number_length(text: &[u8]) -> usize {
    let digits = |from: usize, point: bool| {
        from + text[from..].iter().take_while(|&&byte| byte.is_ascii_digit() || (point && byte == b'.')).count()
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
        let mut lexer = Self { rest: text, token: Token { kind: Kind::End, text: "", line: 1, starts_line: true } };
        lexer.advance();
        lexer.token.starts_line = true;
        lexer
    }

    /// Returns the token that it leaves.
    pub fn advance(&mut self) -> Token<'a> {
        let before = self.rest;
        loop {
            self.rest = self.rest.trim_start();
            let block = self.rest.strip_prefix("\\*").and_then(|inside| Some(inside.split_once("*\\")?.1));
            match block.or_else(|| {
                self.rest.starts_with('\\').then(|| &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..])
            }) {
                Some(rest) => self.rest = rest,
                None => break,
            }
        }
        let lines = before[..before.len() - self.rest.len()].bytes().filter(|&byte| byte == b'\n').count();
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
            bytes @ ([b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) => (Kind::Number, number_length(bytes)),
            _ => (Kind::Name, self.rest.find(|character| !is_in_name(character)).unwrap_or(self.rest.len())),
        };
        let text;
        (text, self.rest) = self.rest.split_at(length);
        let next = Token { kind, text, line: self.token.line.saturating_add(lines as u32), starts_line: lines > 0 };
        std::mem::replace(&mut self.token, next)
    }

    pub fn ahead(mut self) -> Self {
        self.advance();
        self
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        (self.token.kind == kind).then(|| self.advance()).is_some()
    }
}
