//! A model, and solving it.

use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use longeron_frontends::Loaded;

use crate::{Diagnostic, Format, Options, Outcome, Progress, ReadError, Reader, SolveError};

/// An exact problem, ready to be solved any number of times and from any thread.
#[derive(Clone)]
pub struct Model {
    inner: longeron_model::Model,
    warnings: Vec<Diagnostic>,
}

impl Model {
    pub(crate) fn new(loaded: Loaded) -> Self {
        Self { inner: loaded.model, warnings: loaded.warnings.into_iter().map(Diagnostic::warning).collect() }
    }

    /// Reads a file in the format that its extension names. [`Reader`] has more options.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Reader::new().read_file(path)
    }

    /// Reads a model's text. The files that it loads are relative to the working directory.
    pub fn parse(text: &str, format: Format) -> Result<Self, ReadError> {
        Reader::new().format(format).read_stream(text.as_bytes(), "<text>")
    }

    /// What the reader accepted but deserves a look.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Searches until the answer is proved or `options` say to stop.
    pub fn solve(&self, options: &Options) -> Result<Outcome, SolveError> {
        self.solve_with_progress(options, |_| {})
    }

    /// As [`solve`](Self::solve), calling `progress` on this thread about ten times a second.
    pub fn solve_with_progress(
        &self,
        options: &Options,
        mut progress: impl FnMut(&Progress),
    ) -> Result<Outcome, SolveError> {
        let settings = options.start();
        // The search only borrows the model immutably, so a panic leaves nothing half changed.
        panic::catch_unwind(AssertUnwindSafe(|| {
            let plugins = longeron_theories::plugins(&self.inner);
            let mut report = |snapshot: &longeron_core::Progress| progress(&Progress::new(snapshot));
            Outcome::new(&self.inner, longeron_core::solve(&self.inner, &plugins, &settings, &mut report))
        }))
        .map_err(SolveError::from_panic)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (variables, rows) = (self.inner.variables.len(), self.inner.rows().len());
        f.debug_struct("Model").field("variables", &variables).field("rows", &rows).finish_non_exhaustive()
    }
}
