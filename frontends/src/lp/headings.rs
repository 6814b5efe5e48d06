//! Whether a word that begins a line opens a section or names a variable.
//!
//! The format reserves no word, and writers pass on names such as `bin` and `end` as they are.
//! Among rows and bounds the next token decides. In a list of names only the layout can: most
//! writers indent names and not keywords. Where that says nothing either, the word is compared with
//! the list's own keyword, and the reading gets a warning.

use super::Reader;
use super::lexer::{Kind, Lexer, Token};
use super::sections::{Section, header, keyword};
use crate::remark::Remark;

/// The longest keyword that is an abbreviation, as `gen` and `semi` are.
const MAX_ABBREVIATION: usize = 4;

/// The keyword of the section being read.
#[derive(Clone, Copy)]
pub(super) struct Heading<'a> {
    pub section: Section,
    pub word: Token<'a>,
}

/// Whether two keywords could come from one writer.
fn is_same_style(first: &str, second: &str) -> bool {
    let style = |word: &str| {
        let capitals = [
            word.starts_with(char::is_uppercase),
            word.ends_with(char::is_uppercase),
        ];
        (capitals, word.len() <= MAX_ABBREVIATION)
    };
    style(first) == style(second)
}

fn is_free(token: Token) -> bool {
    !token.starts_line && token.text.eq_ignore_ascii_case("free")
}

impl<'a> Reader<'a> {
    fn is_variable(&self, token: Token) -> bool {
        self.by_name.contains_key(token.text)
    }

    /// The section that opens at the start of this statement, and the lexer past its keyword.
    pub(super) fn opening(&mut self) -> Option<(Section, Lexer<'a>)> {
        let (section, rest) = header(self.lexer)?;
        let is_name = match self.heading {
            None => false,
            Some(current) if current.section.is_list() => {
                self.is_listed_name(current, section, rest)
            }
            Some(current) => self.starts_statement(current, section, rest.token),
        };
        (!is_name).then_some((section, rest))
    }

    /// Whether the token is a variable, at a place where a sum may also end.
    pub(super) fn continues_sum(&self) -> bool {
        let Some((section, rest)) = header(self.lexer) else {
            return self.lexer.token.kind == Kind::Name;
        };
        if self
            .heading
            .is_some_and(|current| current.section.is_objective())
        {
            let ends_objective = matches!(header(rest), Some((Section::Constraints, _)));
            ends_objective || (rest.token.is_sign() && !section.is_algebraic())
        } else {
            rest.token.is_sign() || rest.token.is_relation()
        }
    }

    /// Whether the keyword of `section`, with `next` after it, is the variable that starts a row or
    /// a bound.
    fn starts_statement(&self, current: Heading, section: Section, next: Token) -> bool {
        let is_variable = self.is_variable(self.lexer.token);
        match current.section {
            Section::Bounds if is_free(next) => is_variable || !self.is_variable(next),
            Section::Minimise | Section::Maximise => false,
            _ if next.is_sign() => {
                !section.is_algebraic() && (is_variable || !section.is_objective())
            }
            _ => is_variable && next.is_relation(),
        }
    }

    /// Whether the keyword of `section` is one more name in the current list.
    fn is_listed_name(&mut self, current: Heading, section: Section, rest: Lexer) -> bool {
        let word = self.lexer.token;
        let is_indented = word.indent > current.word.indent;
        if !self.is_variable(word) {
            if is_indented && section.is_list() {
                let cause = format!(
                    "`{}` is indented like a name, but is read as a section's keyword",
                    word.text
                );
                self.warnings.push(Remark::new(word.text, cause));
            }
            return false;
        }
        let heads_indented_line = rest.token.starts_line && rest.token.indent > word.indent;
        if !is_indented && (self.indents_names || heads_indented_line) {
            return false;
        }
        match section {
            Section::Minimise | Section::Maximise => true,
            Section::End => rest.token.kind != Kind::End,
            _ if !section.is_list() => !self.is_statement(rest),
            _ if is_indented && !heads_indented_line => true,
            _ => {
                let is_name =
                    self.opened.contains(&section) || !is_same_style(word.text, current.word.text);
                let reading = if is_name {
                    "the variable"
                } else {
                    "the keyword"
                };
                let cause = format!(
                    "`{}` is both a variable and a section's keyword, and is read here as {reading}; \
                     indent names and not keywords to tell them apart",
                    word.text
                );
                self.warnings.push(Remark::new(word.text, cause));
                is_name
            }
        }
    }

    /// Whether the rest of the line is a row, a bound or a set, and so no list of names.
    fn is_statement(&self, mut line: Lexer) -> bool {
        loop {
            line.advance();
            let token = line.token;
            if token.starts_line || token.kind == Kind::End {
                return false;
            }
            if token.is_relation()
                || token.kind == Kind::Colon
                || (is_free(token) && !self.is_variable(token))
            {
                return true;
            }
        }
    }

    /// Looks at the start of a statement for a heading that is no keyword, which would become a
    /// variable.
    pub(super) fn check_unknown_heading(&mut self, current: Heading) -> Result<(), Remark<'a>> {
        let word = self.lexer.token;
        let is_list = current.section.is_list();
        if is_list && word.starts_line && word.indent > current.word.indent {
            self.indents_names = true;
        }
        if word.kind != Kind::Name || !word.starts_line || self.is_variable(word) {
            return Ok(());
        }
        let next = self.lexer.ahead();
        let is_heading = if is_list {
            let heads_indented_line = next.token.starts_line && next.token.indent > word.indent;
            word.indent <= current.word.indent && heads_indented_line
        } else {
            let is_operand = matches!(next.token.kind, Kind::Name | Kind::Number);
            next.token.starts_line && is_operand && !next.token.text.eq_ignore_ascii_case("free")
        };
        if is_heading {
            let cause = format!(
                "`{}` is not a section; expected `Subject To`, `Bounds`, `General`, `Binary`, `Semi-Continuous`, \
                 `SOS` or `End`",
                word.text
            );
            return Err(Remark::new(word.text, cause));
        }
        if !is_list && next.token.starts_line && next.token.is_sign() {
            let cause = format!(
                "`{}` is not a section, so it is read as a variable of the row below",
                word.text
            );
            self.warnings.push(Remark::new(word.text, cause));
        }
        let labels_next_line = next.token.kind == Kind::Colon && next.ahead().token.starts_line;
        if labels_next_line && matches!(keyword(self.lexer), Some((Section::Bounds, _))) {
            let cause = format!(
                "with its colon, `{}` names a row and opens no section",
                word.text
            );
            self.warnings.push(Remark::new(word.text, cause));
        }
        Ok(())
    }
}
