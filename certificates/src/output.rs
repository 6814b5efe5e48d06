//! The certificate's file. It is written beside its final name and renamed, so a failure damages
//! nothing.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use flate2::Compression;
use flate2::write::GzEncoder;
use longeron_files::Replacement;

use crate::spool::{Block, Spool};

#[derive(Debug)]
pub(crate) struct Output {
    /// Or why it was given up. That is reported only at the end, so that a checkpoint still gets
    /// the whole proof.
    file: io::Result<Replacement>,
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

impl Output {
    pub fn create(path: &Path) -> io::Result<Self> {
        let compressed = path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        Ok(Self {
            file: Ok(Replacement::create(path)?),
            compressed,
            copy_to: None,
            copied: Vec::new(),
        })
    }

    pub fn scratch_file(&self) -> io::Result<File> {
        self.file.as_ref().map_err(io::Error::kind)?.scratch_file()
    }

    pub fn is_compressed(&self) -> bool {
        self.compressed
    }

    /// Empties `text`.
    pub fn write_text(&mut self, text: &mut Vec<u8>) -> io::Result<()> {
        if self.compressed && !text.is_empty() {
            *text = compress(text)?;
        }
        self.write_encoded(&std::mem::take(text));
        Ok(())
    }

    pub fn write_encoded(&mut self, bytes: &[u8]) {
        self.copied
            .extend(self.copy_to.iter().map(|spool| spool.append(bytes)));
        if let Ok(replacement) = &self.file
            && let Err(error) = replacement.file().write_all(bytes)
        {
            self.file = Err(error);
        }
    }

    pub fn commit(self) -> io::Result<()> {
        self.file?.commit()
    }
}
