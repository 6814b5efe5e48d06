//! What every phase shares: the text, for errors, and the meters that keep time and size in check.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use longeron_model::Location;

use super::syntax::Span;
use crate::{Diagnostic, ReadError};

pub type Result<T> = std::result::Result<T, ReadError>;

/// The most variables, rows, coefficients and list items, taken together, that a model may flatten
/// to.
pub const MAX_SIZE: usize = 100_000_000;

/// Steps of work between two questions to `interrupted`.
const POLL_PERIOD: usize = 4096;

pub struct Context<'a> {
    pub text: &'a str,
    pub name: Arc<str>,
    pub folder: &'a Path,
    pub interrupted: &'a dyn Fn() -> bool,
    /// The statement being run.
    pub statement: Cell<Span>,
    newlines: Vec<usize>,
    work: Cell<usize>,
    size: Cell<usize>,
}

impl<'a> Context<'a> {
    pub fn new(text: &'a str, path: &'a Path, interrupted: &'a dyn Fn() -> bool) -> Self {
        Self {
            text,
            name: path.display().to_string().into(),
            folder: path.parent().unwrap_or(Path::new("")),
            interrupted,
            statement: Cell::default(),
            newlines: text.match_indices('\n').map(|(offset, _)| offset).collect(),
            work: Cell::new(0),
            size: Cell::new(0),
        }
    }

    pub fn slice(&self, span: Span) -> &'a str {
        &self.text[span.start..span.end]
    }

    pub fn location(&self, span: Span) -> Location {
        let line = self
            .newlines
            .partition_point(|&newline| newline < span.start)
            + 1;
        Location {
            file: self.name.clone(),
            line: line as u32,
        }
    }

    #[cold]
    pub fn error(&self, span: Span, cause: impl Into<String>) -> Diagnostic {
        Diagnostic::at(&self.name, self.text, span.start..span.end, cause)
    }

    pub fn fail<T>(&self, span: Span, cause: impl Into<String>) -> Result<T> {
        Err(self.error(span, cause).into())
    }

    pub fn fail_with_help<T>(
        &self,
        span: Span,
        cause: impl Into<String>,
        help: impl Into<String>,
    ) -> Result<T> {
        Err(self.error(span, cause).with_help(help).into())
    }

    /// Counts work, and now and then asks whether to stop.
    pub fn tick(&self, steps: usize) -> Result<()> {
        let work = self.work.get() + steps;
        let due = work >= POLL_PERIOD;
        self.work.set(if due { 0 } else { work });
        if due && (self.interrupted)() {
            Err(ReadError::Interrupted)
        } else {
            Ok(())
        }
    }

    /// Fails if `entries` more would pass the limit on size.
    pub fn foresee(&self, entries: usize) -> Result<()> {
        if self.size.get().saturating_add(entries) <= MAX_SIZE {
            return Ok(());
        }
        let cause = format!(
            "the model flattens to more than the limit of {MAX_SIZE} variables, rows, terms and items"
        );
        self.fail(self.statement.get(), cause)
    }

    /// The entries counted so far.
    pub fn size(&self) -> usize {
        self.size.get()
    }

    /// The entries since there were this many have been dropped.
    pub fn shrink_to(&self, size: usize) {
        self.size.set(size);
    }

    /// Counts entries that are stored.
    pub fn grow(&self, entries: usize) -> Result<()> {
        self.foresee(entries)?;
        self.size.set(self.size.get() + entries);
        self.tick(entries)
    }
}
