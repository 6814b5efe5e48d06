//! The files that a model was read from, and keeping the certificate and the checkpoint off them.

use std::path::{self, Path, PathBuf};

use longeron_files::{Claims, Clash};

use crate::{Model, Options, SolveError};

/// By absolute paths, since the working directory may change before the search.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inputs {
    pub model: Option<PathBuf>,
    pub tables: Vec<PathBuf>,
}

pub(crate) fn absolute(path: &Path) -> PathBuf {
    path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

impl Inputs {
    /// Refuses options under which a search would write to one of these, to its start, or twice to
    /// one file.
    pub fn protect(&self, options: &Options) -> Result<(), SolveError> {
        if options.certificate.is_none() && options.checkpoint.is_none() {
            return Ok(());
        }
        self.claim(options)
            .map_err(|clash| SolveError::Overwrite(clash.to_string()))
    }

    fn claim(&self, options: &Options) -> Result<(), Clash> {
        let mut claims = Claims::default();
        if let Some(model) = &self.model {
            claims.read(model, "the model")?;
        }
        for table in &self.tables {
            claims.read(table, "a table that the model loads")?;
        }
        if let Some(start) = options.start.as_ref().and_then(|start| start.file.as_ref()) {
            claims.read(start, "the start")?;
        }
        if let Some(checkpoint) = &options.checkpoint {
            claims.checkpoint(checkpoint, options.certificate.is_some())?;
        }
        if let Some(certificate) = &options.certificate {
            claims.write(certificate, "the certificate")?;
        }
        Ok(())
    }
}

impl Model {
    /// The files that its `load`s name.
    pub fn loaded_files(&self) -> &[PathBuf] {
        &self.inputs.tables
    }
}
