//! The keywords that open sections. One must begin its line, and is a name if a colon or a relation follows it there.

use super::lexer::{Kind, Lexer};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    Minimise,
    Maximise,
    Constraints,
    Bounds,
    General,
    Binary,
    SemiContinuous,
    Sets,
    End,
    Unsupported(&'static str),
}

const KEYWORDS: [(&[&str], Section); 11] = [
    (
        &["general constraints", "general constraint", "gencons", "pwlobj", "pwl"],
        Section::Unsupported("general constraints and piecewise-linear terms"),
    ),
    (
        &["minimize multi - objectives", "maximize multi - objectives"],
        Section::Unsupported("multiple objectives in LP files"),
    ),
    (&["minimize", "minimise", "minimum", "min"], Section::Minimise),
    (&["maximize", "maximise", "maximum", "max"], Section::Maximise),
    (&["subject to", "such that", "s.t.", "st.", "st", "lazy constraints", "user cuts"], Section::Constraints),
    (&["bounds", "bound"], Section::Bounds),
    (&["generals", "general", "gen", "integers", "integer"], Section::General),
    (&["binaries", "binary", "bin"], Section::Binary),
    (&["semi - continuous", "semis", "semi"], Section::SemiContinuous),
    (&["sos"], Section::Sets),
    (&["end"], Section::End),
];

/// The section that opens here, and the lexer past its keyword.
pub(super) fn header(lexer: Lexer<'_>) -> Option<(Section, Lexer<'_>)> {
    if !lexer.token.starts_line || lexer.token.kind != Kind::Name {
        return None;
    }
    let past = |phrase: &str| {
        phrase
            .split(' ')
            .try_fold(lexer, |lexer, word| lexer.token.text.eq_ignore_ascii_case(word).then(|| lexer.ahead()))
    };
    let (section, mut rest) = KEYWORDS
        .iter()
        .find_map(|(phrases, section)| Some((*section, phrases.iter().find_map(|phrase| past(phrase))?)))?;
    if rest.token.starts_line {
        return Some((section, rest));
    }
    match rest.token.kind {
        Kind::Colon if lexer.ahead().token.kind == Kind::Name => _ = rest.advance(),
        Kind::Colon | Kind::AtMost | Kind::AtLeast | Kind::Equal => return None,
        Kind::Plus | Kind::Minus if !matches!(section, Section::Minimise | Section::Maximise) => return None,
        Kind::Name if rest.token.text.eq_ignore_ascii_case("free") => return None,
        _ => {}
    }
    Some((section, rest))
}
