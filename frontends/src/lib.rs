//! Readers for the file formats: text in, exact model out.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod annotation;
mod encoding;
mod error;
pub mod export;
mod format;
mod imt;
mod lp;
mod mps;
mod opb;
mod remark;
pub mod solution;
mod source;
mod special;
mod table;

use std::path::Path;
use std::sync::Arc;

use longeron_model::Model;

pub use error::{Diagnostic, Excerpt, ReadError, printable};
pub use format::Format;
pub use imt::{
    ChosenRow, Evaluation, Filled, Instance, Instances, Program, Relation, Step, assemble,
    loaded_files,
};
pub use source::{Source, read_stream, read_text};
pub use table::{FilledFile, defused};

/// A model, and whatever in its text was accepted but deserves a look.
#[derive(Clone, Debug)]
pub struct Loaded {
    pub model: Model,
    pub warnings: Vec<Diagnostic>,
    /// For the modelling language.
    pub program: Option<Arc<Program>>,
}

/// Reads a model in the format that the file's extension names. Readers ask `interrupted` every few
/// milliseconds.
pub fn read_file(path: &Path, interrupted: &dyn Fn() -> bool) -> Result<Loaded, ReadError> {
    let format = Format::of(path)?;
    parse_source(Source::from_file(path)?, format, path, interrupted)
}

/// As [`parse`], keeping the warning about the file's encoding.
pub fn parse_source(
    source: Source,
    format: Format,
    path: &Path,
    interrupted: &dyn Fn() -> bool,
) -> Result<Loaded, ReadError> {
    let mut loaded = parse(&source.text, format, path, interrupted)?;
    loaded.warnings.splice(..0, source.warning);
    Ok(loaded)
}

/// Reads a model from decoded text. `path` names it in messages, and the files that it loads are
/// relative to it.
pub fn parse(
    text: &str,
    format: Format,
    path: &Path,
    interrupted: &dyn Fn() -> bool,
) -> Result<Loaded, ReadError> {
    match format {
        Format::Imt => imt::read(text, path, interrupted),
        Format::Lp => lp::read(text, path, interrupted),
        Format::Opb => opb::read(text, path, interrupted),
        Format::Mps => mps::read(text, path, interrupted),
    }
}
