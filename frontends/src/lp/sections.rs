//! The keywords that open sections. One must begin its line, and is a name if a colon or a relation
//! follows it there.

use super::lexer::{Kind, Lexer};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    Minimise,
    Maximise,
    Constraints,
    /// Lazy constraints and user cuts, which are ordinary rows here.
    MoreConstraints,
    Bounds,
    General,
    Binary,
    SemiContinuous,
    SemiInteger,
    Sets,
    End,
    Unsupported(&'static str),
}

impl Section {
    pub fn is_objective(self) -> bool {
        matches!(self, Self::Minimise | Self::Maximise)
    }

    /// Whether it holds nothing but names.
    pub fn is_list(self) -> bool {
        matches!(
            self,
            Self::General | Self::Binary | Self::SemiContinuous | Self::SemiInteger
        )
    }

    /// Whether its statements may start with a sign.
    pub fn is_algebraic(self) -> bool {
        matches!(
            self,
            Self::Constraints | Self::MoreConstraints | Self::Bounds
        )
    }
}

/// A phrase stands before the shorter ones that it starts with.
const KEYWORDS: [(&[&str], Section); 13] = [
    (
        &[
            "general constraints",
            "general constraint",
            "gencons",
            "pwlobj",
            "pwl",
        ],
        Section::Unsupported("general constraints and piecewise-linear terms"),
    ),
    (
        &["minimize multi - objectives", "maximize multi - objectives"],
        Section::Unsupported("multiple objectives in LP files"),
    ),
    (
        &["minimize", "minimise", "minimum", "min"],
        Section::Minimise,
    ),
    (
        &["maximize", "maximise", "maximum", "max"],
        Section::Maximise,
    ),
    (
        &["subject to", "such that", "s.t.", "st.", "st"],
        Section::Constraints,
    ),
    (&["lazy constraints", "user cuts"], Section::MoreConstraints),
    (&["bounds", "bound"], Section::Bounds),
    (
        &[
            "generals", "general", "gens", "gen", "integers", "integer", "ints", "int",
        ],
        Section::General,
    ),
    (&["binaries", "binary", "bins", "bin"], Section::Binary),
    (
        &[
            "semi - integers",
            "semi - integer",
            "semi integers",
            "semi integer",
        ],
        Section::SemiInteger,
    ),
    (
        &[
            "semi - continuous",
            "semi continuous",
            "semicontinuous",
            "semis",
            "semi",
        ],
        Section::SemiContinuous,
    ),
    (&["sos"], Section::Sets),
    (&["end"], Section::End),
];

/// The section whose keyword is spelt here, and the lexer past it.
pub(super) fn keyword(lexer: Lexer<'_>) -> Option<(Section, Lexer<'_>)> {
    let past = |phrase: &str, section: Section| {
        let mut rest = lexer;
        for (position, word) in phrase.split(' ').enumerate() {
            // In `General`, the next line's first name may be `constraints`.
            let is_broken = position > 0 && rest.token.starts_line && !section.is_algebraic();
            if is_broken || !rest.token.text.eq_ignore_ascii_case(word) {
                return None;
            }
            rest.advance();
        }
        Some((section, rest))
    };
    KEYWORDS
        .iter()
        .find_map(|(phrases, section)| phrases.iter().find_map(|phrase| past(phrase, *section)))
}

/// The section that opens here, as far as this line alone tells, and the lexer past its keyword.
pub(super) fn header(lexer: Lexer<'_>) -> Option<(Section, Lexer<'_>)> {
    if !lexer.token.starts_line || lexer.token.kind != Kind::Name {
        return None;
    }
    let (section, mut rest) = keyword(lexer)?;
    if lexer.label().is_some() {
        return None;
    }
    if rest.token.starts_line {
        return Some((section, rest));
    }
    match rest.token.kind {
        Kind::Colon => _ = rest.advance(),
        Kind::AtMost | Kind::AtLeast | Kind::Equal => return None,
        Kind::Plus | Kind::Minus if !section.is_objective() => return None,
        _ => {}
    }
    Some((section, rest))
}
