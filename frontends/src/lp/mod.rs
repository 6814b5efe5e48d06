//! The LP format of CPLEX. docs/formats.md lists the conventions.

mod comments;
mod headings;
mod lexer;
mod names;
mod parse;
mod sections;

use std::path::Path;
use std::sync::Arc;

use longeron_model::{IndexVec, Location, Model, Origin, OriginId, Rational, Row, VarId, Variable};
use rustc_hash::FxHashMap;

use headings::Heading;
use lexer::{Lexer, Token};
use names::Spelling;
use sections::Section;

use crate::mps::Limit;
use crate::remark::{Failure, Remark, loaded};
use crate::special::{OrderedSet, indicator_literal, make_semi_continuous};
use crate::{Loaded, ReadError};

struct Column<'a> {
    /// Where the file last gave it a bound or a type.
    at: Token<'a>,
    lower: Option<Limit>,
    upper: Option<Limit>,
    is_integer: bool,
    is_binary: bool,
    is_semi_continuous: bool,
}

/// A name in the text, its variable, and the value at which the row must hold.
type Indicator<'a> = (&'a str, VarId, bool);

struct Reader<'a> {
    lexer: Lexer<'a>,
    heading: Option<Heading<'a>>,
    /// The kinds of section that have been opened.
    opened: Vec<Section>,
    /// Whether a list has had a name that is indented further than its keyword.
    indents_names: bool,
    spelling: Spelling<'a>,
    file: Arc<str>,
    model: Model,
    columns: IndexVec<VarId, Column<'a>>,
    by_name: FxHashMap<&'a str, VarId>,
    /// Each with its indicator, which can only be checked once the types are known.
    rows: Vec<(Row, Option<Indicator<'a>>)>,
    sets: Vec<(&'a str, OrderedSet)>,
    warnings: Vec<Remark<'a>>,
}

pub(crate) fn read(
    text: &str,
    path: &Path,
    interrupted: &dyn Fn() -> bool,
) -> Result<Loaded, ReadError> {
    let file: Arc<str> = path.display().to_string().into();
    let mut reader = Reader {
        lexer: Lexer::new(text),
        heading: None,
        opened: Vec::new(),
        indents_names: false,
        spelling: Spelling::default(),
        file: file.clone(),
        model: Model::default(),
        columns: IndexVec::default(),
        by_name: FxHashMap::default(),
        rows: Vec::new(),
        sets: Vec::new(),
        warnings: comments::doubts(text),
    };
    reader
        .sections(interrupted)
        .and_then(|()| reader.finish().map_err(Failure::from))
        .map_err(|failure| failure.locate(text, &file))?;
    Ok(loaded(reader.model, reader.warnings, text, &file))
}

impl<'a> Reader<'a> {
    fn origin(&mut self, line: u32, label: &str) -> OriginId {
        self.model.origins.push(Origin {
            location: Some(Location {
                file: self.file.clone(),
                line,
            }),
            label: label.into(),
            statement: None,
        })
    }

    fn finish(&mut self) -> Result<(), Remark<'a>> {
        self.warn_of_names();
        let columns = std::mem::take(&mut self.columns);
        self.model.variables = columns
            .iter()
            .map(|column| column.variable(&mut self.warnings))
            .collect();
        for (var, column) in columns
            .enumerate()
            .filter(|(_, column)| column.is_semi_continuous)
        {
            let origin = self.origin(column.at.line, column.at.text);
            make_semi_continuous(&mut self.model, var, origin);
        }
        for (row, indicator) in std::mem::take(&mut self.rows) {
            let indicator = indicator
                .map(|(at, var, value)| {
                    indicator_literal(&self.model, var, value)
                        .map_err(|cause| Remark::new(at, cause))
                })
                .transpose()?;
            self.model.add_row(Row { indicator, ..row });
        }
        self.sets.drain(..).try_for_each(|(at, set)| {
            set.add_to(&mut self.model)
                .map_err(|cause| Remark::new(at, cause))
        })
    }
}

impl<'a> Column<'a> {
    fn variable(&self, warnings: &mut Vec<Remark<'a>>) -> Variable {
        let name = self.at.text;
        if self.lower.is_none() && self.upper.as_ref().is_some_and(Limit::is_negative) {
            let cause = format!(
                "`{name}` has a negative upper bound, and its lower bound is still 0; `{name} >= -inf` removes that"
            );
            warnings.push(Remark::new(name, cause));
        }
        let is_integer = self.is_integer || self.is_binary;
        let mut variable = Limit::variable(
            name,
            is_integer,
            self.lower.clone(),
            self.upper.clone(),
            warnings,
        );
        if self.is_binary {
            variable.lower = variable.lower.max(Some(Rational::ZERO));
            variable.upper = variable.upper.into_iter().chain([Rational::ONE]).min();
        }
        variable
    }
}
