//! MPS, free and fixed. docs/command-line.md lists the conventions.
//!
//! A file does not say which layout it has. Splitting at blanks reads both, unless a name holds a space, and then it
//! miscounts the fields and fails. So the free layout goes first and the fixed one second, and if both fail the one
//! that got further names the error.

mod bounds;
mod columns;
mod fields;
mod name;
mod number;
mod rows;
mod sections;

use std::path::Path;
use std::sync::Arc;

use longeron_model::{Linear, Model, Objective, Sense};

use self::columns::Columns;
use self::fields::Layout;
use self::rows::Rows;
use crate::{Diagnostic, Loaded, ReadError};

/// More warnings than this are only counted.
const MAX_WARNINGS: usize = 10;

pub(crate) fn read(text: &str, path: &Path, interrupted: &dyn Fn() -> bool) -> Result<Loaded, ReadError> {
    let file: Arc<str> = path.display().to_string().into();
    let mut errors = Vec::new();
    for layout in [Layout::Free, Layout::Fixed] {
        match sections::read(text, layout, interrupted).and_then(|draft| draft.finish(text, &file, interrupted)) {
            Ok(loaded) => return Ok(loaded),
            Err(Failure::Interrupted) => return Err(ReadError::Interrupted),
            Err(Failure::Invalid(remark)) => errors.push(remark.locate(text, &file)),
        }
    }
    let line = |error: &Diagnostic| error.excerpt.as_ref().map(|excerpt| excerpt.line);
    Err(errors.swap_remove(usize::from(line(&errors[1]) > line(&errors[0]))).into())
}

/// An error or a warning about a slice of the file's text.
struct Remark<'a> {
    at: &'a str,
    cause: String,
}

impl<'a> Remark<'a> {
    fn new(at: &'a str, cause: impl Into<String>) -> Self {
        Self { at, cause: cause.into() }
    }

    fn locate(self, text: &str, file: &str) -> Diagnostic {
        let start = self.at.as_ptr().addr() - text.as_ptr().addr();
        Diagnostic::at(file, text, start..start + self.at.len(), self.cause)
    }
}

enum Failure<'a> {
    Invalid(Remark<'a>),
    Interrupted,
}

impl<'a> From<Remark<'a>> for Failure<'a> {
    fn from(remark: Remark<'a>) -> Self {
        Self::Invalid(remark)
    }
}

/// What the sections have said so far.
#[derive(Default)]
struct Draft<'a> {
    rows: Rows<'a>,
    columns: Columns<'a>,
    maximise: bool,
    warnings: Vec<Remark<'a>>,
}

impl<'a> Draft<'a> {
    fn finish(self, text: &str, file: &Arc<str>, interrupted: &dyn Fn() -> bool) -> Result<Loaded, Failure<'a>> {
        let Self { rows, columns, maximise, mut warnings } = self;
        let mut model = Model::default();
        let mut terms = rows.transpose(columns.entries);
        model.variables = columns.declared.into_vec().into_iter().map(|column| column.finish(&mut warnings)).collect();
        if let Some((row, constant)) = rows.objective()? {
            let mut expression = Linear { terms: std::mem::take(&mut terms[row]), constant };
            expression.normalise();
            let sense = if maximise { Sense::Maximise } else { Sense::Minimise };
            model.objectives.push(Objective { sense, expression });
        }
        rows.add_to(&mut model, terms, file, &mut warnings, interrupted)?;

        let unshown = warnings.len().saturating_sub(MAX_WARNINGS);
        let shown = warnings.into_iter().take(MAX_WARNINGS).map(|warning| warning.locate(text, file));
        let count = (unshown > 0).then(|| Diagnostic::in_file(file, format!("{unshown} more warnings are not shown")));
        Ok(Loaded { model, warnings: shown.chain(count).collect() })
    }
}

#[cfg(test)]
mod tests;
