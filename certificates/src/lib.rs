//! Writes the search's proof as a VIPR certificate, or its extension; `docs/certificates.md` has the format.
//!
//! VIPR wants the solution first, the steps counted and numbered in order, and each step's last use. None of that is
//! known until the search ends. So workers stream compact records to a spool on disk, and two passes follow:
//! backwards to find the steps that the conclusion needs, and forwards to print those.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.

mod derivations;
mod ending;
mod header;
mod log;
mod output;
mod record;
mod spool;
mod step;
mod trim;

use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use longeron_core::proof::{Conclusion, Log, Observer};
use longeron_model::{Model, Rational};

use crate::log::{Names, SpoolLog};
use crate::output::Output;
use crate::spool::Spool;

/// Spool bytes that one thread turns into a certificate in a second, with room for a slow disk.
const PLAIN_RATE: f64 = 100e6;
const COMPRESSED_RATE: f64 = 30e6;

/// Observes one solve. The file appears, whole, only at [`Writer::finish`].
#[derive(Debug)]
pub struct Writer {
    names: Names,
    spool: Spool,
    threads: usize,
    rate: f64,
    progress: Mutex<Progress>,
}

#[derive(Debug)]
struct Progress {
    output: Option<Output>,
    /// Of the objectives proved so far, as each one's `OBJ` has it.
    optima: Vec<Rational>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Writer {
    /// A path that ends in `.gz` is compressed. The spool is an unnamed file beside it.
    pub fn create(path: &Path, model: &Model, threads: usize) -> io::Result<Self> {
        let output = Output::create(path)?;
        Ok(Self {
            names: Names::new(model),
            spool: Spool::new(output.scratch_file()?),
            threads,
            rate: if output.is_compressed() { COMPRESSED_RATE } else { PLAIN_RATE },
            progress: Mutex::new(Progress { output: Some(output), optima: Vec::new() }),
        })
    }

    /// Lines to stand before the certificate. Each must start with `%`.
    pub fn prefix(&self, comments: &str) -> io::Result<()> {
        lock(&self.progress)
            .output
            .iter_mut()
            .try_for_each(|output| output.write_text(&mut comments.as_bytes().to_vec()))
    }

    /// About how long the certificate would take to write if the search stopped now.
    pub fn time_to_finish(&self) -> Duration {
        Duration::from_secs_f64(self.spool.len() as f64 / self.rate / (self.threads as f64).sqrt().min(3.0))
    }

    /// Whether there will be no certificate, however the search goes on.
    pub fn has_failed(&self) -> bool {
        self.spool.has_failed()
    }

    pub fn finish(&self) -> io::Result<()> {
        self.spool.take_error().map_or(Ok(()), Err)?;
        lock(&self.progress).output.take().map_or(Ok(()), Output::commit)
    }

    fn write(&self, conclusion: &Conclusion) -> io::Result<()> {
        let Progress { output: Some(output), optima } = &mut *lock(&self.progress) else { return Ok(()) };
        let mut ending = ending::Ending::new(conclusion);
        let mut numbering = trim::Numbering::new(&self.names, &self.spool, ending.cites())?;
        let constraints = header::number_constraints(conclusion.model, optima.len(), &self.names, &mut numbering);
        let opening = ending.opening(constraints, &self.names, &mut numbering);
        let end = numbering.number_derivations(constraints + opening.len() as u32);
        let closing = ending.closing(end, &numbering);

        let mut text = Vec::new();
        header::write_problem(conclusion, optima, constraints, &mut text, &mut |text| output.write_text(text))?;
        let count = (end - constraints) as usize + closing.len();
        header::write_claim(conclusion, &ending, &self.names.cores(numbering.cores()), count, &mut text)?;
        opening.iter().for_each(|line| text.extend(line.bytes()));
        output.write_text(&mut text)?;
        derivations::write(&self.spool, &numbering, &conclusion.unit.abs(), self.threads, output)?;
        output.write_text(&mut closing.concat().into_bytes())?;
        optima.extend(conclusion.best.map(|(_, value)| value * conclusion.unit.abs()));
        Ok(())
    }
}

impl Observer for Writer {
    fn log(&self) -> Box<dyn Log + '_> {
        Box::new(SpoolLog::new(&self.names, &self.spool))
    }

    fn conclude(&self, conclusion: Conclusion<'_>) {
        if !self.has_failed() {
            self.spool.note(self.write(&conclusion));
        }
        self.spool.clear();
        self.names.clear();
    }
}
