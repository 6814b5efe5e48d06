//! Writing a model for another solver.

use std::io::{self, Write};

use longeron_frontends::{Instances, export};

use crate::Model;

/// A format that [`Model::export`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// Free MPS.
    Mps,
    /// The LP format of CPLEX.
    Lp,
    /// SMT-LIB 2.6, with Z3's `minimize` and `maximize`.
    Smt2,
}

/// Why a model was not exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// The format cannot hold this model. Nothing was written.
    #[error("{0}")]
    Inexpressible(String),
    /// Writing failed.
    #[error(transparent)]
    Io(io::Error),
}

impl Model {
    /// Writes a model with the same optimum, its theories expanded. Names are changed where the
    /// format needs it.
    pub fn export(&self, format: ExportFormat, mut output: impl Write) -> Result<(), ExportError> {
        let target = match format {
            ExportFormat::Mps => export::Target::Mps,
            ExportFormat::Lp => export::Target::Lp,
            ExportFormat::Smt2 => export::Target::Smt2,
        };
        let whole = (self.inner.is_partial || self.is_narrowed())
            .then(|| self.with_instances(Instances::first(usize::MAX), &Default::default()))
            .transpose();
        let whole = whole.map_err(|error| {
            ExportError::Inexpressible(crate::ReadError::new(error).to_string())
        })?;
        export::write(&whole.as_ref().unwrap_or(self).inner, target, &mut output).map_err(|error| {
            match error {
                export::ExportError::Inexpressible(cause) => {
                    ExportError::Inexpressible(cause.to_owned())
                }
                export::ExportError::Io(error) => ExportError::Io(error),
            }
        })
    }
}
