//! MPS, free and fixed. docs/formats.md lists the conventions.
//!
//! A file does not say which layout it has. Splitting at blanks reads both, unless a name holds a
//! space, and then it miscounts the fields and fails. So the free layout goes first and the fixed
//! one second, and if both fail the one that got further names the error.

mod bounds;
mod columns;
mod fields;
mod name;
mod number;
mod rows;
mod sections;
mod sense;
mod special;

use std::path::Path;
use std::sync::Arc;

use longeron_model::{Linear, Model, Objective, Origin};
use rustc_hash::FxHashMap;

use self::columns::Columns;
use self::fields::Layout;
pub(crate) use self::number::{Limit, exact};
use self::rows::Rows;
use self::sense::StatedSense;
use crate::remark::{Failure, Remark, loaded};
use crate::special::make_semi_continuous;
use crate::{Diagnostic, Loaded, ReadError};

pub(crate) fn read(
    text: &str,
    path: &Path,
    interrupted: &dyn Fn() -> bool,
) -> Result<Loaded, ReadError> {
    let file: Arc<str> = path.display().to_string().into();
    let mut errors = Vec::new();
    for layout in [Layout::Free, Layout::Fixed] {
        match sections::read(text, layout, interrupted)
            .and_then(|draft| draft.finish(text, &file, interrupted))
        {
            Ok(loaded) => return Ok(loaded),
            Err(Failure::Interrupted) => return Err(ReadError::Interrupted),
            Err(Failure::Invalid(remark)) => errors.push(remark.locate(text, &file)),
        }
    }
    let line = |error: &Diagnostic| error.excerpt.as_ref().map(|excerpt| excerpt.line);
    Err(errors
        .swap_remove(usize::from(line(&errors[1]) > line(&errors[0])))
        .into())
}

/// What the sections have said so far.
#[derive(Default)]
struct Draft<'a> {
    rows: Rows<'a>,
    columns: Columns<'a>,
    sets: Vec<special::Set<'a>>,
    /// The position of the latest set with each name.
    set_by_name: FxHashMap<&'a str, usize>,
    sense: StatedSense<'a>,
    warnings: Vec<Remark<'a>>,
}

impl<'a> Draft<'a> {
    fn finish(
        self,
        text: &str,
        file: &Arc<str>,
        interrupted: &dyn Fn() -> bool,
    ) -> Result<Loaded, Failure<'a>> {
        let Self {
            rows,
            columns,
            sets,
            sense,
            mut warnings,
            ..
        } = self;
        let mut model = Model::default();
        let mut terms = rows.transpose(columns.entries);
        let semi_continuous: Vec<_> = columns
            .declared
            .enumerate()
            .filter(|(_, column)| column.is_semi_continuous)
            .map(|(var, column)| (var, column.name))
            .collect();
        model.variables = columns
            .declared
            .into_vec()
            .into_iter()
            .map(|column| column.finish(&mut warnings))
            .collect();
        if let Some((row, constant)) = rows.objective()? {
            let mut expression = Linear {
                terms: std::mem::take(&mut terms[row]),
                constant,
            };
            expression.normalise();
            let sense = sense.finish(&mut warnings);
            model.objectives.push(Objective { sense, expression });
        }
        rows.add_to(&mut model, terms, file, &mut warnings, interrupted)?;

        for (var, name) in semi_continuous {
            let origin = model.origins.push(Origin {
                location: None,
                label: name.into(),
                statement: None,
            });
            make_semi_continuous(&mut model, var, origin);
        }
        sets.into_iter()
            .try_for_each(|set| set.add_to(&mut model, file))?;
        Ok(loaded(model, warnings, text, file))
    }
}

#[cfg(test)]
mod tests;
