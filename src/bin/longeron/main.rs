//! The command line. It uses only the public library.

mod arguments;
mod json;
mod progress;
mod solve;
mod table;
mod text;

use std::fmt::Display;
use std::io::{self, Write};
use std::panic;
use std::process::{self, ExitCode};
use std::time::Instant;

use clap::Parser;

use crate::arguments::{Arguments, Command};

const BAD_INPUT: u8 = 2;
const FAULT: u8 = 3;

/// Why a command gave no answer, with the message to show.
enum Failure {
    Input(String),
    /// Of the machine or the solver.
    Fault(String),
}

fn main() -> ExitCode {
    let start = Instant::now();
    exit_on_panic();
    let result = match Arguments::parse().command {
        Command::Solve(arguments) => solve::run(arguments, start),
    };
    let (message, code) = match result {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Input(message)) => (message, BAD_INPUT),
        Err(Failure::Fault(cause)) => (format!("error: {cause}"), FAULT),
    };
    note(message);
    ExitCode::from(code)
}

/// A panic on any thread voids the answer, so the others are not waited for.
fn exit_on_panic() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        report(info);
        note("error: this is a bug in Longeron, not in the model");
        process::exit(FAULT.into());
    }));
}

/// A line on standard error. If that is closed there is nobody to tell, and no reason to lose the answer.
fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
