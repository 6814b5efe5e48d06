//! What can go wrong.

use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

use longeron_frontends as frontends;

/// Why reading gave no model.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The input cannot be read, or is not a valid model.
    #[error("{0}")]
    Invalid(Diagnostic),
    /// The reader's [`Cancellation`](crate::Cancellation) took effect.
    #[error("reading was cancelled")]
    Cancelled,
}

impl ReadError {
    pub(crate) fn unreadable(file: impl fmt::Display, error: &io::Error) -> Self {
        Self::new(frontends::Diagnostic::in_file(file, format!("cannot be read: {error}")).into())
    }

    pub(crate) fn new(error: frontends::ReadError) -> Self {
        match error {
            frontends::ReadError::Invalid(inner) => Self::Invalid(Diagnostic {
                inner,
                is_warning: false,
            }),
            frontends::ReadError::Interrupted => Self::Cancelled,
        }
    }
}

/// An error or a warning about an input. It displays as one line, `file:line:column: cause`.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    inner: Box<frontends::Diagnostic>,
    is_warning: bool,
}

impl Diagnostic {
    pub(crate) fn warning(inner: frontends::Diagnostic) -> Self {
        Self {
            inner: Box::new(inner),
            is_warning: true,
        }
    }

    /// For input that was not kept, so that its line cannot be shown.
    pub(crate) fn at_line(file: &str, line: usize, column: usize, cause: &str) -> Self {
        let excerpt = frontends::Excerpt {
            line,
            source: " ".repeat(column - 1),
            span: column - 1..column - 1,
        };
        Self {
            inner: Box::new(frontends::Diagnostic {
                excerpt: Some(Box::new(excerpt)),
                ..frontends::Diagnostic::in_file(file, cause)
            }),
            is_warning: false,
        }
    }

    /// The model's file, or one that it loads.
    pub fn file(&self) -> &str {
        &self.inner.file
    }

    /// From 1. `None` when the cause is the file as a whole.
    pub fn line(&self) -> Option<usize> {
        self.inner.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// What is wrong. The wording may change between versions.
    pub fn cause(&self) -> &str {
        &self.inner.cause
    }

    /// Several lines for a terminal: the cause, the source line with a caret, and any advice.
    pub fn render(&self) -> String {
        if self.is_warning {
            self.inner.render_warning()
        } else {
            self.inner.render_error()
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

/// Why solving gave no outcome. An infeasible model or a limit reached is an outcome, not an error.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The solver, or the progress callback, panicked with this message.
    #[error("the solver failed: {0}")]
    Panicked(String),
    /// The model has an error that shows only in rows which the search came to need.
    #[error(transparent)]
    Model(ReadError),
    /// The GPU that was asked for does not exist, or cannot be opened.
    #[error("{0}")]
    Device(String),
    /// The options do not go together, or the ranks of a cluster disagree.
    #[error("{0}")]
    Unsupported(String),
    /// The certificate or the checkpoint would overwrite the model, a file that it loads, the start
    /// or the other. Nothing was written.
    #[error("{0}")]
    Overwrite(String),
    /// The checkpoint cannot be resumed, and has been left as it is.
    #[error("cannot resume from the checkpoint {}: {cause}", path.display())]
    #[non_exhaustive]
    Checkpoint {
        /// The file.
        path: PathBuf,
        /// Why. The wording may change between versions.
        cause: String,
    },
    /// The checker did not confirm the answer, for this reason. It is a fault of Longeron's.
    #[error("the answer failed its check: {0}")]
    Unverified(String),
    /// The certificate could not be written.
    #[error("cannot write the certificate {}: {cause}", path.display())]
    #[non_exhaustive]
    Certificate {
        /// As the options gave it.
        path: PathBuf,
        /// What the system said.
        cause: Arc<io::Error>,
    },
}

impl SolveError {
    pub(crate) fn from_panic(payload: Box<dyn Any + Send>) -> Self {
        let message = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref().copied());
        Self::Panicked(message.unwrap_or("no message").to_owned())
    }
}

/// A name from a model, fit for a terminal: control characters become U+FFFD. Names in results are
/// as the user wrote them.
pub fn printable(name: &str) -> String {
    frontends::printable(name)
}
