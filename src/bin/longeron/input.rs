//! Reading the model that a command names.

use std::mem::ManuallyDrop;
use std::{io, thread};

use longeron::{Model, ReadError, Reader, SolveError};

use crate::arguments::Input;
use crate::{Failure, claims};

/// Flattening recurses over the model's formulas, and a thread's default stack is small.
const STACK_BYTES: usize = 64 << 20;

impl Input {
    pub fn reader(&self) -> Reader {
        self.format
            .and_then(|format| format.of_model())
            .map_or_else(Reader::new, |format| Reader::new().format(format))
    }
}

pub fn read(input: &Input, reader: Reader) -> Result<Model, ReadError> {
    match input.file.to_str() {
        Some("-") => reader.read_stream(io::stdin().lock(), "<stdin>"),
        _ => reader.read_file(&input.file),
    }
}

/// Shows the warnings. The model is never freed, because the process ends sooner without that.
pub fn read_now(input: &Input) -> Result<ManuallyDrop<Model>, Failure> {
    let model = on_deep_stack(|| read(input, input.reader()))?.map_err(failure)?;
    claims::guard_model(input, &model)?;
    for warning in model.warnings().iter() {
        crate::note(warning.render());
    }
    Ok(ManuallyDrop::new(model))
}

pub fn failure(error: ReadError) -> Failure {
    Failure::Input(match error {
        ReadError::Invalid(diagnostic) => diagnostic.render(),
        error => format!("error: {error}"),
    })
}

pub fn solve_failure(error: SolveError) -> Failure {
    match error {
        SolveError::Model(error) => failure(error),
        SolveError::Checkpoint { .. } | SolveError::Overwrite(_) | SolveError::Unsupported(_) => {
            Failure::Input(format!("error: {error}"))
        }
        error => Failure::Fault(error.to_string()),
    }
}

pub fn deep_thread() -> thread::Builder {
    thread::Builder::new().stack_size(STACK_BYTES)
}

pub fn no_thread(error: io::Error) -> Failure {
    Failure::Fault(format!("cannot start a thread: {error}"))
}

pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Failure> {
    thread::scope(|scope| {
        let thread = deep_thread().spawn_scoped(scope, work).map_err(no_thread)?;
        thread
            .join()
            .map_err(|_| Failure::Fault("reading failed".to_owned()))
    })
}
