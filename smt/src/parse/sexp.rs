//! S-expressions, read one at a time and never beyond the last bracket, so that a pipe's other end
//! need not send more.

use std::io::BufRead;

use super::{Error, Fault};

#[derive(Clone, Debug)]
pub enum Item {
    /// Without its bars.
    Symbol(String),
    /// A numeral, a decimal, a `#x` or `#b` constant, or a keyword.
    Word(String),
    Text(String),
    List(Vec<usize>),
}

/// One command, with its lists after their members.
#[derive(Clone, Debug, Default)]
pub struct Tree(Vec<(Item, (usize, usize))>);

#[derive(Clone, Copy)]
pub struct Sexp<'a>(&'a Tree, usize);

impl Tree {
    pub fn root(&self) -> Sexp<'_> {
        Sexp(self, self.0.len() - 1)
    }
}

impl<'a> Sexp<'a> {
    pub fn item(self) -> &'a Item {
        &self.0.0[self.1].0
    }

    pub fn error(self, cause: impl Into<String>) -> Error {
        let (line, column) = self.0.0[self.1].1;
        Error {
            line,
            column,
            cause: cause.into(),
            fault: Fault::Invalid,
        }
    }

    pub fn unsupported(self, what: impl std::fmt::Display) -> Error {
        Error {
            fault: Fault::Unsupported,
            ..self.error(format!("{what} is not supported"))
        }
    }

    pub fn name(self) -> Option<&'a str> {
        if let Item::Symbol(name) = self.item() {
            Some(name)
        } else {
            None
        }
    }

    pub fn word(self) -> Option<&'a str> {
        if let Item::Word(word) = self.item() {
            Some(word)
        } else {
            None
        }
    }

    pub fn members(self) -> Option<Vec<Self>> {
        if let Item::List(members) = self.item() {
            Some(members.iter().map(|&at| Self(self.0, at)).collect())
        } else {
            None
        }
    }

    pub fn symbol(self) -> Result<&'a str, Error> {
        self.name().ok_or_else(|| self.error("expected a name"))
    }

    pub fn list(self) -> Result<Vec<Self>, Error> {
        self.members()
            .ok_or_else(|| self.error("expected a list in brackets"))
    }

    pub fn exactly<const N: usize>(self) -> Result<[Self; N], Error> {
        self.list()?
            .try_into()
            .map_err(|_| self.error(format!("expected a list of {N}")))
    }

    pub fn numeral(self, most: usize) -> Result<usize, Error> {
        let numeral = self
            .word()
            .and_then(|word| word.parse().ok())
            .filter(|&numeral| numeral <= most);
        numeral.ok_or_else(|| self.error(format!("expected a numeral of at most {most}")))
    }

    pub fn text(self) -> String {
        let mut text = String::new();
        let mut open = vec![Some(self)];
        while let Some(next) = open.pop() {
            text.extend(
                (next.is_some() && !text.is_empty() && !text.ends_with('(')).then_some(' '),
            );
            match next.map(|next| (next, next.item())) {
                None => text.push(')'),
                Some((_, Item::Symbol(name))) => text += &crate::print::symbol(name),
                Some((_, Item::Word(word))) => text += word,
                Some((_, Item::Text(inner))) => text += &crate::print::string(inner),
                Some((list, Item::List(_))) => {
                    text.push('(');
                    open.extend(
                        [None]
                            .into_iter()
                            .chain(list.members().into_iter().flatten().rev().map(Some)),
                    );
                }
            }
        }
        text
    }
}

pub struct Reader<R> {
    input: R,
    place: (usize, usize),
}

impl<R: BufRead> Reader<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            place: (1, 1),
        }
    }

    fn broken((line, column): (usize, usize), cause: impl ToString) -> Error {
        Error {
            line,
            column,
            cause: cause.to_string(),
            fault: Fault::Unreadable,
        }
    }

    fn peek(&mut self) -> Result<Option<u8>, Error> {
        loop {
            match self.input.fill_buf() {
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                result => {
                    return result
                        .map(|bytes| bytes.first().copied())
                        .map_err(|error| Self::broken(self.place, error));
                }
            }
        }
    }

    fn skip(&mut self, byte: u8) {
        self.input.consume(1);
        self.place = if byte == b'\n' {
            (self.place.0 + 1, 1)
        } else {
            (
                self.place.0,
                self.place.1 + usize::from(byte & 0xC0 != 0x80),
            )
        };
    }

    fn take_while(&mut self, goes_on: impl Fn(u8) -> bool) -> Result<String, Error> {
        let mut bytes = Vec::new();
        while let Some(byte) = self.peek()?.filter(|&byte| goes_on(byte)) {
            self.skip(byte);
            bytes.push(byte);
        }
        // Text that is not UTF-8 keeps its distinctions, as Latin-1.
        Ok(String::from_utf8(bytes).unwrap_or_else(|error| {
            error
                .as_bytes()
                .iter()
                .map(|&byte| char::from(byte))
                .collect()
        }))
    }

    fn quoted(&mut self, mark: u8) -> Result<String, Error> {
        let start = self.place;
        self.skip(mark);
        let text = self.take_while(|byte| byte != mark)?;
        self.peek()?.ok_or_else(|| {
            Self::broken(
                start,
                format!("this `{}` is never closed", char::from(mark)),
            )
        })?;
        self.skip(mark);
        Ok(text)
    }

    /// `None` at the end.
    pub fn next(&mut self) -> Result<Option<Tree>, Error> {
        let mut tree = Tree::default();
        let mut open = Vec::<(Vec<usize>, _)>::new();
        loop {
            let (mut place, Some(byte)) = (self.place, self.peek()?) else {
                return open.first().map_or(Ok(None), |list| {
                    Err(Self::broken(list.1, "this `(` is never closed"))
                });
            };
            let item = match byte {
                b';' => self
                    .take_while(|byte| byte != b'\n' && byte != b'\r')
                    .map(|_| None)?,
                b'|' => Some(Item::Symbol(self.quoted(byte)?)),
                b'"' => {
                    let mut text = self.quoted(byte)?;
                    while self.peek()? == Some(byte) {
                        text = text + "\"" + &self.quoted(byte)?;
                    }
                    Some(Item::Text(text))
                }
                b')' => {
                    let list = open
                        .pop()
                        .ok_or_else(|| Self::broken(place, "this `)` closes nothing"))?;
                    self.skip(byte);
                    place = list.1;
                    Some(Item::List(list.0))
                }
                b'(' | b' ' | b'\t' | b'\n' | b'\r' | 0x0C => {
                    open.extend((byte == b'(').then(|| (Vec::new(), place)));
                    self.skip(byte);
                    None
                }
                ..0x20 => return Err(Self::broken(place, "a control character is not SMT-LIB")),
                _ => match self.take_while(|byte| byte > b' ' && !b"();|\"".contains(&byte))? {
                    word if word.starts_with(|first: char| {
                        first.is_ascii_digit() || first == '#' || first == ':'
                    }) =>
                    {
                        Some(Item::Word(word))
                    }
                    word => (word != "\u{feff}").then_some(Item::Symbol(word)),
                },
            };
            if let Some(item) = item {
                tree.0.push((item, place));
                let Some((members, _)) = open.last_mut() else {
                    return Ok(Some(tree));
                };
                members.push(tree.0.len() - 1);
            }
        }
    }
}
