//! The command line. It uses only the public library.

mod arguments;
mod arinc;
mod batch;
mod check;
mod claims;
mod devices;
mod explain;
mod export;
mod input;
mod interrupt;
mod json;
mod manual;
mod output;
mod parameters;
mod progress;
mod ranks;
mod report;
mod script;
mod sections;
mod solve;
mod table;
mod text;
mod time_unit;
mod values;
mod verbose;

use std::fmt::Display;
use std::io::{self, Write};
use std::panic;
use std::process::{self, ExitCode};
use std::time::Instant;

use clap::Parser;

use crate::arguments::{Arguments, Command};

const INVALID: u8 = 1;
const BAD_INPUT: u8 = 2;
const FAULT: u8 = 3;

/// Why a command gave no answer, with the message to show.
enum Failure {
    /// A check failed, and has said why.
    Invalid,
    Input(String),
    /// Of the machine or the solver.
    Fault(String),
}

impl Failure {
    fn exit_code(&self) -> u8 {
        match self {
            Self::Invalid => INVALID,
            Self::Input(_) => BAD_INPUT,
            Self::Fault(_) => FAULT,
        }
    }

    fn tell(&self) {
        match self {
            Self::Invalid => {}
            Self::Input(message) => note(message),
            Self::Fault(cause) => note(format_args!("error: {cause}")),
        }
    }
}

fn main() -> ExitCode {
    let start = Instant::now();
    exit_on_panic();
    #[cfg(unix)]
    interrupt::survive_the_limit_on_file_size();
    let result = match Arguments::parse().command {
        Command::Solve(arguments) => solve::run(*arguments, start),
        Command::Explain(arguments) => explain::run(&arguments, start),
        Command::Export(arguments) => export::run(&arguments),
        Command::Check(arguments) => {
            claims::guard_check(&arguments).and_then(|()| check::run(&arguments))
        }
        Command::Batch(arguments) => batch::run(&arguments, start),
        Command::Compare(arguments) => batch::compare(&arguments),
        Command::Devices(arguments) => devices::run(&arguments),
        Command::Parameters(arguments) => parameters::run(&arguments),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man { folder } => manual::pages(&folder),
    };
    let Err(failure) = result else {
        return ExitCode::SUCCESS;
    };
    failure.tell();
    ExitCode::from(failure.exit_code())
}

/// A panic on any thread voids the answer, so the others are not waited for. One in the GPU's
/// library is caught, and costs only the GPU.
fn exit_on_panic() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if info
            .location()
            .is_some_and(|location| location.file().contains("wgpu"))
        {
            return;
        }
        report(info);
        note("error: this is a bug in Longeron, not in the model");
        process::exit(FAULT.into());
    }));
}

/// A reader that has seen enough and closed the pipe is no failure.
fn written(result: io::Result<()>) -> Result<(), Failure> {
    let error = result
        .err()
        .filter(|error| error.kind() != io::ErrorKind::BrokenPipe);
    error.map_or(Ok(()), |error| {
        Err(Failure::Fault(format!("cannot write the result: {error}")))
    })
}

/// A line on standard error. If that is closed there is nobody to tell, and no reason to lose the
/// answer.
fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
