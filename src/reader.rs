//! From files and streams to models.

use std::io::Read;
use std::path::{Path, PathBuf};

use longeron_frontends as frontends;

use crate::inputs::absolute;
use crate::{Cancellation, Model, ReadError};

/// A language in which models are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Longeron's modelling language.
    Imt,
    /// MPS, fixed or free.
    Mps,
    /// The LP format of CPLEX.
    Lp,
    /// The format of the pseudo-Boolean competitions.
    Opb,
}

impl Format {
    fn internal(self) -> frontends::Format {
        match self {
            Self::Imt => frontends::Format::Imt,
            Self::Lp => frontends::Format::Lp,
            Self::Opb => frontends::Format::Opb,
            Self::Mps => frontends::Format::Mps,
        }
    }
}

/// Reads models, with more control than [`Model::read`] gives. Any input may be compressed with
/// gzip.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    format: Option<Format>,
    cancellation: Cancellation,
}

impl Reader {
    /// A reader that tells the format from the extension.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads this format, whatever the extension.
    pub fn format(self, format: Format) -> Self {
        Self {
            format: Some(format),
            ..self
        }
    }

    /// Gives up with [`ReadError::Cancelled`] once this takes effect. A blocked stream is not
    /// interrupted.
    pub fn cancellation(self, cancellation: Cancellation) -> Self {
        Self {
            cancellation,
            ..self
        }
    }

    /// Reads a file, and those that it loads.
    pub fn read_file(&self, path: impl AsRef<Path>) -> Result<Model, ReadError> {
        let mut model = self.read(path.as_ref(), frontends::Source::from_file)?;
        model.inputs.model = Some(absolute(path.as_ref()));
        Ok(model)
    }

    /// As [`Model::loaded_files`], from a glance at the text. None of them is opened, and the model
    /// need not be valid.
    pub fn loaded_files(&self, path: impl AsRef<Path>) -> Result<Vec<PathBuf>, ReadError> {
        let path = path.as_ref();
        let glance = || match self.format_of(path)? {
            frontends::Format::Imt => Ok(loaded_files(&frontends::read_text(path)?, path)),
            _ => Ok(Vec::new()),
        };
        glance().map_err(ReadError::new)
    }

    /// Reads a stream as if it were the file `name`: messages cite that, and loaded files are
    /// relative to it.
    pub fn read_stream(
        &self,
        stream: impl Read,
        name: impl AsRef<Path>,
    ) -> Result<Model, ReadError> {
        self.read(name.as_ref(), |name| {
            frontends::Source::from_stream(stream, name)
        })
    }

    fn read(
        &self,
        path: &Path,
        source: impl FnOnce(&Path) -> Result<frontends::Source, frontends::Diagnostic>,
    ) -> Result<Model, ReadError> {
        let load = || {
            let format = self.format_of(path)?;
            let source = source(path)?;
            let tables = if format == frontends::Format::Imt {
                loaded_files(&source.text, path)
            } else {
                Vec::new()
            };
            let loaded = frontends::parse_source(source, format, path, &|| {
                self.cancellation.is_cancelled()
            })?;
            let mut model = Model::new(loaded);
            model.inputs.tables = tables;
            Ok(model)
        };
        load().map_err(ReadError::new)
    }

    fn format_of(&self, path: &Path) -> Result<frontends::Format, frontends::Diagnostic> {
        self.format.map_or_else(
            || frontends::Format::of(path),
            |format| Ok(format.internal()),
        )
    }
}

fn loaded_files(text: &str, path: &Path) -> Vec<PathBuf> {
    frontends::loaded_files(text, &absolute(path))
}
