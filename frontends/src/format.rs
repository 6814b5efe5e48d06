//! Which reader a file is for.

use std::ffi::OsStr;
use std::path::Path;

use crate::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Imt,
    Mps,
}

impl Format {
    /// By the extension, in any case, under an optional `.gz`.
    pub fn of(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.file_name().map(OsStr::to_string_lossy).unwrap_or_default().to_lowercase();
        match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.') {
            Some((_, "imt")) => Ok(Self::Imt),
            Some((_, "mps")) => Ok(Self::Mps),
            _ => Err(Diagnostic::in_file(path.display(), "cannot tell the format from the file's name")
                .with_help("end the name in .imt or .mps, with or without .gz, or state the format")),
        }
    }
}
