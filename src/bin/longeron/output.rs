//! A file that a command writes. Its path is tried before the work, so that a bad path costs no
//! search, and it replaces an existing file only when it is whole.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use longeron::printable;
use longeron_files::Replacement;

use crate::Failure;

pub fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

pub fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", shown(path))
}

/// Refuses a path that cannot be written.
pub fn probe(path: &Path) -> Result<(), Failure> {
    longeron_files::probe(path)
        .map_err(|error| Failure::Input(format!("error: {}", cannot_write(path, &error))))
}

pub fn replace<T>(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> Result<T, Failure> {
    let attempt = || {
        let replacement = Replacement::create(path)?;
        let mut buffered = BufWriter::new(replacement.file());
        let result = write(&mut buffered)?;
        buffered.flush()?;
        drop(buffered);
        replacement.commit().map(|()| result)
    };
    attempt().map_err(|error| Failure::Fault(cannot_write(path, &error)))
}

/// For an output that this run has nothing for, so that an earlier run's file does not pass for its
/// result.
pub fn leave(path: &Path, reason: &str) {
    if longeron_files::is_replaceable(path) && path.is_file() {
        crate::note(format_args!(
            "warning: {} is left as it was: {reason}",
            shown(path)
        ));
    }
}

/// What the library could not write.
pub fn failures_of(outcome: &longeron::Outcome) -> Vec<Result<(), Failure>> {
    outcome
        .write_failures
        .iter()
        .map(|cause| Err(Failure::Fault(printable(cause))))
        .collect()
}

/// Tells of every failure. The gravest is returned, and decides the exit code.
pub fn conclude(results: impl IntoIterator<Item = Result<(), Failure>>) -> Result<(), Failure> {
    let mut failures: Vec<_> = results.into_iter().filter_map(Result::err).collect();
    failures.sort_by_key(Failure::exit_code);
    let gravest = failures.pop();
    for failure in &failures {
        failure.tell();
    }
    gravest.map_or(Ok(()), Err)
}

/// Standard output for a script's responses. A failure is kept for the end, so that the script
/// still gets its certificate.
#[derive(Default)]
pub struct Responses {
    failure: Option<io::Error>,
}

impl Responses {
    pub fn finish(self) -> Result<(), Failure> {
        crate::written(self.failure.map_or(Ok(()), Err))
    }

    fn attempt(&mut self, write: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        if self.failure.is_some() {
            return Ok(());
        }
        match write() {
            // Nobody is listening, so the dialogue is over.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Err(error),
            result => self.failure = result.err(),
        }
        Ok(())
    }
}

impl Write for Responses {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|| io::stdout().write_all(bytes))
            .map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|| io::stdout().flush())
    }
}
