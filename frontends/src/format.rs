//! Which reader a file is for.

use std::ffi::OsStr;
use std::path::Path;

use crate::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Imt,
    Mps,
    Lp,
    Opb,
}

impl Format {
    /// By the extension, in any case, under an optional `.gz`.
    pub fn of(path: &Path) -> Result<Self, Diagnostic> {
        let name = path
            .file_name()
            .map(OsStr::to_string_lossy)
            .unwrap_or_default()
            .to_lowercase();
        match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.') {
            Some((_, "imt")) => Ok(Self::Imt),
            Some((_, "mps")) => Ok(Self::Mps),
            Some((_, "lp")) => Ok(Self::Lp),
            Some((_, "opb")) => Ok(Self::Opb),
            Some((_, "smt2")) => {
                Err(Diagnostic::in_file(path.display(), "an SMT-LIB script can only be solved or checked"))
            }
            _ => Err(Diagnostic::in_file(path.display(), "cannot tell the format from the file's name")
                .with_help("end the name in .imt, .mps, .lp, .opb or .smt2, with or without .gz, or state the format")),
        }
    }
}
