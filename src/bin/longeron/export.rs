//! `longeron export`.

use std::io::{self, BufWriter, Write};

use longeron::ExportError;

use crate::arguments::{Export, ExportFormat};
use crate::{Failure, input};

pub fn run(arguments: &Export) -> Result<(), Failure> {
    let format = match arguments.to {
        ExportFormat::Mps => longeron::ExportFormat::Mps,
        ExportFormat::Lp => longeron::ExportFormat::Lp,
        ExportFormat::Smt2 => longeron::ExportFormat::Smt2,
    };
    let mut output = BufWriter::new(io::stdout().lock());
    match input::read_now(&arguments.input)?.export(format, &mut output) {
        Ok(()) => crate::written(output.flush()),
        Err(ExportError::Io(error)) => crate::written(Err(error)),
        Err(error) => Err(Failure::Input(format!("error: {error}"))),
    }
}
