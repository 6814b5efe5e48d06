//! The checkpoint's file. `docs/cluster.md` has the format.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use longeron_certificates::Writer;
use longeron_files::CheckpointFiles;
use longeron_model::lock;
use longeron_solver::{State, Store};
use xxhash_rust::xxh3::xxh3_128;

use crate::{Options, SolveError};

const MAGIC: &[u8] = b"longeron checkpoint ";
const VERSION: &[u8] = b"2\n";
/// It differs only in what it holds of a proof, and the certificate's writer reads both.
const FIRST_VERSION: &[u8] = b"1\n";
/// Begins the first of the stored comments, which says what the user's theories were about. A file
/// may lack it.
const THEORIES: &str = "% theories ";

#[derive(Debug)]
pub(crate) struct Checkpoint {
    files: CheckpointFiles,
    fingerprint: u128,
    round: Mutex<Round>,
    /// Whether every state must come with its proof.
    is_certifying: bool,
    /// The comment for this run's theories.
    theories: String,
    /// Of the last failure to write.
    warning: Mutex<Option<String>>,
}

/// One search of a model whose universal requirements are written out bit by bit.
#[derive(Debug, Default)]
struct Round {
    instances: String,
    writer: Option<Arc<Writer>>,
}

impl Checkpoint {
    pub fn new(path: &Path, fingerprint: u128, options: &Options) -> Self {
        let unknowns: Vec<_> = options
            .theories
            .iter()
            .map(|theory| theory.0.unknowns())
            .collect();
        let unknowns = postcard::to_stdvec(&unknowns).expect("names are plain data");
        Self {
            files: CheckpointFiles::new(path),
            fingerprint,
            round: Mutex::default(),
            is_certifying: options.is_certifying(),
            theories: format!(
                "{THEORIES}{} {:x}\n",
                options.theories.len(),
                xxh3_128(&unknowns)
            ),
            warning: Mutex::default(),
        }
    }

    pub fn refusal(&self, cause: impl ToString) -> SolveError {
        SolveError::Checkpoint {
            path: self.files.state.clone(),
            cause: cause.to_string(),
        }
    }

    /// The instances and the state, or `None` if there is no file yet. `is_alias` knows the other
    /// fingerprints that the model has had.
    pub fn load(
        &self,
        is_alias: impl FnOnce(u128) -> bool,
    ) -> Result<Option<(String, State)>, SolveError> {
        match self.files.state.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Ok(metadata) if !metadata.is_file() => return Err(self.refusal("it is not a file")),
            _ => {}
        }
        let bytes = fs::read(&self.files.state).map_err(|error| self.refusal(error))?;
        let (fingerprint, instances, state) =
            decode(&bytes).map_err(|cause| self.refusal(cause))?;
        match (
            fingerprint == self.fingerprint || is_alias(fingerprint),
            state.proof.is_some(),
            self.is_certifying,
        ) {
            (false, ..) => Err(self.refusal("it is of another model")),
            // Its reductions and nogoods hold only under the theories that it had.
            _ if instances.starts_with(THEORIES) && !instances.starts_with(&self.theories) => {
                Err(self.refusal("its search was begun with other theories of the user's"))
            }
            (_, false, true) => Err(self.refusal("its search was begun without a certificate")),
            (_, true, false) => Err(self.refusal("its search was begun with a certificate")),
            _ => Ok(Some((instances, state))),
        }
    }

    /// The file that holds the proof so far.
    pub fn spool(&self, is_fresh: bool) -> Result<File, SolveError> {
        let path = &self.files.spool;
        let file = File::options()
            .read(true)
            .write(true)
            .create(is_fresh)
            .truncate(is_fresh)
            .open(path);
        file.map_err(|error| self.refusal(format!("{}: {error}", path.display())))
    }

    pub fn begin_round(&self, instances: String, writer: Option<Arc<Writer>>) {
        *lock(&self.round) = Round { instances, writer };
    }

    pub fn warning(&self) -> Option<String> {
        lock(&self.warning).clone()
    }

    /// The old file is replaced only by a new one that is whole and on the disk, as is the proof
    /// that it refers to.
    fn write(&self, state: &State) -> io::Result<()> {
        let round = lock(&self.round);
        match &round.writer {
            Some(writer) => writer.sync()?,
            None if self.is_certifying => {
                return Err(io::Error::other("the proof could not be written"));
            }
            None => {}
        }
        let partial = &self.files.partial;
        let contents = (
            self.fingerprint,
            format!("{}{}", self.theories, round.instances),
            state,
        );
        let bytes =
            postcard::to_extend(&contents, [MAGIC, VERSION].concat()).map_err(io::Error::other)?;
        // A killed run may have left one.
        let _ = fs::remove_file(partial);
        let mut file = File::create_new(partial)?;
        file.write_all(&bytes)
            .and_then(|()| file.write_all(&xxh3_128(&bytes).to_le_bytes()))?;
        file.sync_all()?;
        fs::rename(partial, &self.files.state)
    }
}

fn decode(bytes: &[u8]) -> Result<(u128, String, State), &'static str> {
    const DAMAGED: &str = "it is damaged";
    let versioned = bytes
        .strip_prefix(MAGIC)
        .ok_or("it is not a checkpoint, or is damaged")?;
    let (checked, checksum) = bytes.split_last_chunk().ok_or(DAMAGED)?;
    if xxh3_128(checked) != u128::from_le_bytes(*checksum) {
        return Err(DAMAGED);
    } else if !versioned.starts_with(VERSION) && !versioned.starts_with(FIRST_VERSION) {
        return Err("it was written by a later version of Longeron");
    }
    let contents = checked.get(MAGIC.len() + VERSION.len()..).ok_or(DAMAGED)?;
    postcard::from_bytes(contents)
        .ok()
        .filter(|(_, _, state): &(_, _, State)| state.is_coherent())
        .ok_or(DAMAGED)
}

impl Store for Checkpoint {
    fn store(&self, state: &State) {
        if let Err(error) = self.write(state) {
            let _ = fs::remove_file(&self.files.partial);
            let kept = if self.files.state.exists() {
                "; an earlier one is kept"
            } else {
                ""
            };
            let message = format!(
                "cannot write the checkpoint {}: {error}{kept}",
                self.files.state.display()
            );
            *lock(&self.warning) = Some(message);
        }
    }
}
