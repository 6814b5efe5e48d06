//! Names that may not be what their author meant.
//!
//! Nearly any run of characters is a name, and a name needs no declaration, so a slip makes a new
//! variable instead of an error. The other way round, a hyphen or a leading digit ends a name that
//! its author took for one word. All of these are legal, so they get warnings.

use longeron_model::{IndexVec, VarId};

use super::Reader;
use super::lexer::{Kind, Lexer, nesting};
use crate::remark::Remark;

/// Signs of typeset mathematics, and characters that cannot be seen.
const LOOKALIKES: &str = "\u{2212}\u{2010}\u{2011}\u{2013}\u{2014}\u{d7}\u{f7}\u{b7}\u{22c5}\u{b2}\u{b3}\u{2264}\u{2265}\
                          \u{2260}\u{221e}\u{ad}\u{200b}\u{feff}";

/// How the sums of a file write their terms.
#[derive(Default)]
pub(super) struct Spelling<'a> {
    uses: IndexVec<VarId, Uses<'a>>,
    /// Whether a blank ever parts a coefficient from its variable.
    spaces_coefficients: bool,
    /// Whether a sign between two terms ever has a blank before it.
    spaces_signs: bool,
}

#[derive(Default)]
struct Uses<'a> {
    /// The first word in which a hyphen touches the variable, as in `Saint-Denis`.
    hyphenated: Option<&'a str>,
    is_ever_unhyphenated: bool,
    /// The first word in which a number runs into it, as in `2nd`.
    numbered: Option<&'a str>,
    is_ever_unnumbered: bool,
}

/// A term of a sum, as the lexer stood at its parts.
pub(super) struct Term<'a> {
    /// At the name of the term before, if that had one.
    pub previous: Option<Lexer<'a>>,
    /// At its sign, if it has one.
    pub start: Lexer<'a>,
    pub number: Option<Lexer<'a>>,
    pub name: Lexer<'a>,
}

impl<'a> Spelling<'a> {
    /// `after` is the lexer past the term.
    pub fn note(&mut self, var: VarId, term: &Term<'a>, after: Lexer<'a>) {
        let uses = Self::uses_of(&mut self.uses, var);
        let follows_hyphen = term.previous.is_some() && hyphen_end(term.start).is_some();
        let word = match term.previous {
            Some(previous) if follows_hyphen && term.name.token.is_joined => {
                Some(previous.through(term.name))
            }
            _ => hyphen_end(after).map(|end| term.name.through(end)),
        };
        uses.hyphenated = uses.hyphenated.or(word);
        uses.is_ever_unhyphenated |= word.is_none();
        self.spaces_signs |=
            term.previous.is_some() && !term.start.token.is_joined && !term.start.token.starts_line;

        let word = term
            .number
            .filter(|_| term.name.token.is_joined)
            .map(|number| number.through(term.name));
        let word = word.filter(|word| !word.contains('*'));
        uses.numbered = uses.numbered.or(word);
        uses.is_ever_unnumbered |= word.is_none();
        self.spaces_coefficients |= term.number.is_some() && !term.name.token.is_joined;
    }

    /// A bound or a type shows that the name is whole.
    pub fn note_declared(&mut self, var: VarId) {
        let uses = Self::uses_of(&mut self.uses, var);
        uses.is_ever_unhyphenated = true;
        uses.is_ever_unnumbered = true;
    }

    fn uses_of<'u>(uses: &'u mut IndexVec<VarId, Uses<'a>>, var: VarId) -> &'u mut Uses<'a> {
        while uses.len() <= longeron_model::Index::index(var) {
            uses.push(Uses::default());
        }
        &mut uses[var]
    }

    /// The first word of each kind that may be one name: the file spaces such things elsewhere, or
    /// never has the part on its own.
    fn doubts(&self) -> impl Iterator<Item = Remark<'a>> {
        let hyphenated = self.uses.iter().find_map(|uses| {
            uses.hyphenated
                .filter(|_| self.spaces_signs || !uses.is_ever_unhyphenated)
        });
        let numbered = self.uses.iter().find_map(|uses| {
            uses.numbered
                .filter(|_| self.spaces_coefficients && !uses.is_ever_unnumbered)
        });
        let hyphenated = hyphenated.map(|word| {
            Remark::new(
                word,
                format!("`{word}` is read as a subtraction, because a name cannot hold a hyphen"),
            )
        });
        let numbered = numbered.map(|word| {
            Remark::new(
                word,
                format!("`{word}` is read as a product, because a name cannot start with a digit"),
            )
        });
        hyphenated.into_iter().chain(numbered)
    }
}

/// If the lexer is at a minus that touches both its neighbours, the lexer at the second.
pub(super) fn hyphen_end(lexer: Lexer<'_>) -> Option<Lexer<'_>> {
    let is_joined_minus = lexer.token.kind == Kind::Minus && lexer.token.is_joined;
    is_joined_minus
        .then(|| lexer.ahead())
        .filter(|end| end.token.is_joined)
}

/// Whether programs print a number that is not finite in this way.
pub(super) fn is_non_finite(name: &str) -> bool {
    [
        "nan", "nan(ind)", "inf", "infinity", "#inf", "#ind", "#qnan",
    ]
    .iter()
    .any(|word| word.eq_ignore_ascii_case(name))
}

fn is_deceptive(character: char) -> bool {
    character.is_control() || (!character.is_ascii() && LOOKALIKES.contains(character))
}

pub(super) fn is_balanced(name: &str) -> bool {
    name.chars().map(nesting).sum::<isize>() == 0
}

impl Reader<'_> {
    pub(super) fn warn_of_names(&mut self) {
        self.warnings.extend(self.spelling.doubts());
        for column in self.columns.iter() {
            let name = column.at.text;
            if let Some(reason) = self.doubt(name) {
                self.warnings.push(Remark::new(
                    name,
                    format!("`{name}` is read as the name of one variable, {reason}"),
                ));
            }
        }
    }

    fn doubt(&self, name: &str) -> Option<&'static str> {
        let is_quotient = name.split_once('/').is_some_and(|(dividend, divisor)| {
            let is_number = divisor
                .bytes()
                .all(|byte| byte.is_ascii_digit() || byte == b'.');
            is_number || self.by_name.contains_key(dividend)
        });
        let is_call = name
            .strip_suffix(')')
            .and_then(|call| call.split_once('('))
            .is_some_and(|(function, operands)| {
                let is_function =
                    ["", "abs", "min", "max", "sqrt", "exp", "log"].contains(&function);
                is_function
                    && operands
                        .split(',')
                        .any(|operand| self.by_name.contains_key(operand))
            });
        if is_non_finite(name) {
            Some("and not as a number")
        } else if name.contains(['-', '+']) {
            Some("with the sign between its brackets")
        } else if !is_balanced(name) {
            Some("though its brackets do not match")
        } else if is_quotient || is_call {
            Some("and not as arithmetic")
        } else if name.starts_with([',', ';']) || name.ends_with([',', ';', '!']) {
            Some("with its punctuation")
        } else if name.contains(is_deceptive) {
            Some("though it holds a typeset sign or an invisible character")
        } else {
            None
        }
    }
}
