//! Writing files without harm to others: which file a path means, which uses of one file clash, and
//! replacing a file only by a whole one.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod claims;
mod identity;
mod replacement;

pub use claims::{Claims, Clash, Stream};
pub use identity::{is_same_file, resolve};
pub use replacement::{Replacement, is_replaceable, probe};

use std::path::{Path, PathBuf};

/// The files of one checkpoint.
#[derive(Debug)]
pub struct CheckpointFiles {
    pub state: PathBuf,
    /// The next state, while it is being written.
    pub partial: PathBuf,
    /// The proof so far, if there is to be a certificate.
    pub spool: PathBuf,
}

impl CheckpointFiles {
    /// If `path` is a symbolic link, they all lie where it leads.
    pub fn new(path: &Path) -> Self {
        let state = if path.is_symlink() {
            resolve(path)
        } else {
            path.to_owned()
        };
        Self {
            partial: with_suffix(&state, ".partial"),
            spool: with_suffix(&state, ".spool"),
            state,
        }
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
