//! A file that a command writes. Its path is tried before the work, so that a bad path costs no search, and it replaces an
//! existing file only when it is whole.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use longeron::printable;

use crate::Failure;

pub fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", printable(&path.to_string_lossy()))
}

/// The folder to write in, or `None` for a pipe or device, which cannot be replaced.
fn folder(path: &Path) -> Option<PathBuf> {
    let parent = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    path.metadata().map_or(true, |metadata| metadata.is_file()).then(|| parent.to_owned())
}

/// Refuses a path that cannot be written, or that is the model.
pub fn probe(path: &Path, model: &Path) -> Result<(), Failure> {
    let result = match folder(path) {
        _ if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        _ if path.canonicalize().is_ok_and(|path| model.canonicalize().is_ok_and(|model| model == path)) => {
            Err(io::Error::other("it is the model"))
        }
        Some(folder) => tempfile::tempfile_in(folder).map(drop),
        None => Ok(()),
    };
    result.map_err(|error| Failure::Input(format!("error: {}", cannot_write(path, &error))))
}

pub fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let fill = |file: &File| {
        let mut buffered = BufWriter::new(file);
        write(&mut buffered).and_then(|()| buffered.flush())
    };
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let result = match folder(&target) {
        None => File::create(path).and_then(|file| fill(&file)),
        Some(folder) => tempfile::Builder::new()
            .prefix(".longeron")
            .make_in(folder, |name| File::create_new(name))
            .and_then(|temporary| {
                fill(temporary.as_file())?;
                temporary.persist(&target).map(drop).map_err(|failure| failure.error)
            }),
    };
    result.map_err(|error| Failure::Fault(cannot_write(path, &error)))
}
