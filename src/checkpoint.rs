//! The checkpoint's file. `docs/cluster.md` has the format.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use longeron_certificates::Writer;
use longeron_core::{State, Store};
use xxhash_rust::xxh3::xxh3_128;

use crate::SolveError;

const MAGIC: &[u8] = b"longeron checkpoint ";
const VERSION: &[u8] = b"1\n";

#[derive(Debug)]
pub(crate) struct Checkpoint {
    path: PathBuf,
    fingerprint: u128,
    round: Mutex<Round>,
    /// Of the last failure to write.
    warning: Mutex<Option<String>>,
}

/// One search of a model whose universal requirements are written out bit by bit.
#[derive(Debug, Default)]
struct Round {
    instances: String,
    writer: Option<Arc<Writer>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Checkpoint {
    pub fn new(path: &Path, fingerprint: u128) -> Self {
        let path = if path.is_symlink() { path.canonicalize().unwrap_or_else(|_| path.into()) } else { path.into() };
        Self { path, fingerprint, round: Mutex::default(), warning: Mutex::default() }
    }

    pub fn refusal(&self, cause: impl ToString) -> SolveError {
        SolveError::Checkpoint { path: self.path.clone(), cause: cause.to_string() }
    }

    fn beside(&self, suffix: &str) -> PathBuf {
        [self.path.as_os_str(), suffix.as_ref()].into_iter().collect::<OsString>().into()
    }

    /// The instances and the state, or `None` if there is no file yet.
    pub fn load(&self, is_certifying: bool) -> Result<Option<(String, State)>, SolveError> {
        match self.path.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Ok(metadata) if !metadata.is_file() => return Err(self.refusal("it is not a file")),
            _ => {}
        }
        let bytes = fs::read(&self.path).map_err(|error| self.refusal(error))?;
        let (fingerprint, instances, state) = decode(&bytes).map_err(|cause| self.refusal(cause))?;
        match (fingerprint == self.fingerprint, state.proof.is_some(), is_certifying) {
            (false, ..) => Err(self.refusal("it is of another model")),
            (_, false, true) => Err(self.refusal("its search was begun without a certificate")),
            (_, true, false) => Err(self.refusal("its search was begun with a certificate")),
            _ => Ok(Some((instances, state))),
        }
    }

    /// The file that holds the proof so far.
    pub fn spool(&self, is_fresh: bool) -> Result<File, SolveError> {
        let path = self.beside(".spool");
        let file = File::options().read(true).write(true).create(is_fresh).truncate(is_fresh).open(&path);
        file.map_err(|error| self.refusal(format!("{}: {error}", path.display())))
    }

    pub fn begin_round(&self, instances: String, writer: Option<Arc<Writer>>) {
        *lock(&self.round) = Round { instances, writer };
    }

    pub fn warning(&self) -> Option<String> {
        lock(&self.warning).clone()
    }

    /// The old file is replaced only by a new one that is whole and on the disk, as is the proof that it refers to.
    fn write(&self, state: &State, partial: &Path) -> io::Result<()> {
        let round = lock(&self.round);
        round.writer.iter().try_for_each(|writer| writer.sync())?;
        let contents = (self.fingerprint, &round.instances, state);
        let bytes = postcard::to_extend(&contents, [MAGIC, VERSION].concat()).map_err(io::Error::other)?;
        // A killed run may have left one.
        let _ = fs::remove_file(partial);
        let mut file = File::create_new(partial)?;
        file.write_all(&bytes).and_then(|()| file.write_all(&xxh3_128(&bytes).to_le_bytes()))?;
        file.sync_all()?;
        fs::rename(partial, &self.path)
    }
}

fn decode(bytes: &[u8]) -> Result<(u128, String, State), &'static str> {
    const DAMAGED: &str = "it is damaged";
    let versioned = bytes.strip_prefix(MAGIC).ok_or("it is not a checkpoint, or is damaged")?;
    let (checked, checksum) = bytes.split_last_chunk().ok_or(DAMAGED)?;
    if xxh3_128(checked) != u128::from_le_bytes(*checksum) {
        return Err(DAMAGED);
    } else if !versioned.starts_with(VERSION) {
        return Err("it was written by a later version of Longeron");
    }
    let contents = checked.get(MAGIC.len() + VERSION.len()..).ok_or(DAMAGED)?;
    postcard::from_bytes(contents).ok().filter(|(_, _, state): &(_, _, State)| state.is_coherent()).ok_or(DAMAGED)
}

impl Store for Checkpoint {
    fn store(&self, state: &State) {
        let partial = self.beside(".partial");
        if let Err(error) = self.write(state, &partial) {
            let _ = fs::remove_file(partial);
            let path = self.path.display();
            *lock(&self.warning) = Some(format!("cannot write the checkpoint {path}: {error}; an earlier one is kept"));
        }
    }
}
