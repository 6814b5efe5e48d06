//! A file that is written beside its final name and then renamed, so that a failure damages
//! nothing.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::Stream;
use crate::identity::{descriptor, folder_of, resolve};

/// Dropping it without a [`commit`](Self::commit) leaves the earlier file as it was.
#[derive(Debug)]
pub struct Replacement {
    file: File,
    /// `None` for a pipe, a device or an open descriptor, which cannot be replaced and is written
    /// directly.
    rename: Option<Rename>,
}

#[derive(Debug)]
struct Rename {
    temporary: TempPath,
    target: PathBuf,
}

/// Whether it is a file, a folder or nothing yet, and not a pipe, a device or an open descriptor.
pub fn is_replaceable(path: &Path) -> bool {
    descriptor(path).is_none()
        && path
            .metadata()
            .ok()
            .is_none_or(|metadata| metadata.is_file() || metadata.is_dir())
}

/// Whether the path can be written, as far as that shows without touching it.
pub fn probe(path: &Path) -> io::Result<()> {
    if is_replaceable(path) {
        Replacement::create(path).map(drop)
    } else {
        path.metadata().map(drop)
    }
}

impl Replacement {
    /// A symbolic link stays, and the file that it leads to is replaced, with the same permissions.
    pub fn create(path: &Path) -> io::Result<Self> {
        if !is_replaceable(path) {
            let file = match descriptor(path) {
                Some(1) => Stream::Output.duplicate(),
                Some(2) => Stream::Error.duplicate(),
                _ => File::options().append(true).open(path),
            };
            return Ok(Self {
                file: file?,
                rename: None,
            });
        }
        let earlier = match path.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            metadata => Some(metadata?),
        };
        let target = if path.is_symlink() {
            resolve(path)
        } else {
            path.to_owned()
        };
        if target.is_dir() || target.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let made = tempfile::Builder::new()
            .prefix(".longeron")
            .make_in(folder_of(&target), |it| File::create_new(it));
        let (file, temporary) = made?.into_parts();
        if let Some(earlier) = earlier {
            // Some file systems have no permissions.
            let _ = file.set_permissions(earlier.permissions());
        }
        Ok(Self {
            file,
            rename: Some(Rename { temporary, target }),
        })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// An unnamed file, on the same disk if there is one.
    pub fn scratch_file(&self) -> io::Result<File> {
        match &self.rename {
            Some(rename) => tempfile::tempfile_in(folder_of(&rename.target)),
            None => tempfile::tempfile(),
        }
    }

    pub fn commit(self) -> io::Result<()> {
        let Some(Rename { temporary, target }) = self.rename else {
            return Ok(());
        };
        // A network disk may tell only here that it is full.
        if target.exists() {
            self.file.sync_data()?;
        }
        temporary.persist(target).map_err(|failure| failure.error)
    }
}
