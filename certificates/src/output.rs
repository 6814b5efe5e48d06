//! The certificate's file. It is written beside its final name and renamed, so a failure damages nothing.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::TempPath;

use crate::spool::{Block, Spool};

#[derive(Debug)]
pub(crate) struct Output {
    file: File,
    /// The temporary name and the final one; none for a pipe or device, which cannot be replaced.
    rename: Option<(TempPath, PathBuf)>,
    compressed: bool,
    /// While set, what is written is kept in the spool too, in the blocks of `copied`.
    pub copy_to: Option<Arc<Spool>>,
    pub copied: Vec<Block>,
}

/// A gzip file may be a sequence of members, so pieces can be compressed in parallel.
pub(crate) fn compress(text: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::with_capacity(text.len() / 2), Compression::fast());
    encoder.write_all(text)?;
    encoder.finish()
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Output {
    pub fn create(path: &Path) -> io::Result<Self> {
        let compressed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Ok(Self { file: File::create(path)?, rename: None, compressed, copy_to: None, copied: Vec::new() });
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".longeron")
            .make_in(folder_of(&path), |name| File::create_new(name))?
            .into_parts();
        Ok(Self { file, rename: Some((temporary, path)), compressed, copy_to: None, copied: Vec::new() })
    }

    pub fn scratch_file(&self) -> io::Result<File> {
        self.rename.as_ref().map_or_else(tempfile::tempfile, |(_, path)| tempfile::tempfile_in(folder_of(path)))
    }

    pub fn is_compressed(&self) -> bool {
        self.compressed
    }

    /// Empties `text`.
    pub fn write_text(&mut self, text: &mut Vec<u8>) -> io::Result<()> {
        if self.compressed && !text.is_empty() {
            *text = compress(text)?;
        }
        self.write_encoded(&std::mem::take(text))
    }

    pub fn write_encoded(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.copied.extend(self.copy_to.iter().map(|spool| spool.append(bytes)));
        self.file.write_all(bytes)
    }

    pub fn commit(self) -> io::Result<()> {
        self.rename.map_or(Ok(()), |(temporary, path)| temporary.persist(path).map_err(|failure| failure.error))
    }
}
