//! Errors and warnings that point at a slice of a file's text, for readers that never copy it.

use crate::{Diagnostic, Loaded, ReadError};

/// More warnings than this are only counted.
const MAX_WARNINGS: usize = 10;

pub(crate) struct Remark<'a> {
    at: &'a str,
    cause: String,
}

impl<'a> Remark<'a> {
    pub fn new(at: &'a str, cause: impl Into<String>) -> Self {
        Self {
            at,
            cause: cause.into(),
        }
    }

    pub fn locate(self, text: &str, file: &str) -> Diagnostic {
        let start = self.at.as_ptr().addr() - text.as_ptr().addr();
        Diagnostic::at(file, text, start..start + self.at.len(), self.cause)
    }
}

pub(crate) enum Failure<'a> {
    Invalid(Remark<'a>),
    Interrupted,
}

impl Failure<'_> {
    pub fn locate(self, text: &str, file: &str) -> ReadError {
        match self {
            Self::Invalid(remark) => remark.locate(text, file).into(),
            Self::Interrupted => ReadError::Interrupted,
        }
    }
}

impl<'a> From<Remark<'a>> for Failure<'a> {
    fn from(remark: Remark<'a>) -> Self {
        Self::Invalid(remark)
    }
}

pub(crate) fn loaded(
    model: longeron_model::Model,
    warnings: Vec<Remark>,
    text: &str,
    file: &str,
) -> Loaded {
    let unshown = warnings.len().saturating_sub(MAX_WARNINGS);
    let shown = warnings
        .into_iter()
        .take(MAX_WARNINGS)
        .map(|warning| warning.locate(text, file));
    let count = (unshown > 0)
        .then(|| Diagnostic::in_file(file, format!("{unshown} more warnings are not shown")));
    Loaded {
        model,
        program: None,
        warnings: shown.chain(count).collect(),
    }
}
