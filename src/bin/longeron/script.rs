//! `solve` on an SMT-LIB script.

use std::io::{self, Write};
use std::time::Instant;

use longeron::{Options, Script, Transcript};

use crate::arguments::{Format, Input, Solve};
use crate::progress::Meter;
use crate::{Failure, claims, input, json, output, verbose};

impl Input {
    pub fn is_script(&self) -> bool {
        let name = self.file.to_string_lossy().to_lowercase();
        self.format.map_or(
            name.ends_with(".smt2") || name.ends_with(".smt2.gz"),
            |format| matches!(format, Format::Smt2),
        )
    }

    pub fn script(&self) -> Result<Script<'static>, Failure> {
        match self.file.to_str() {
            Some("-") => Ok(Script::new(io::stdin(), "<stdin>")),
            _ => Script::open(&self.file).map_err(input::failure),
        }
    }
}

pub fn run(arguments: &Solve, options: &Options, start: Instant) -> Result<(), Failure> {
    let files = [&arguments.solution, &arguments.report, &arguments.arinc653];
    if files.iter().any(|file| file.is_some()) || !arguments.table.is_empty() {
        return Err(Failure::Input(
            "error: --solution, --report, --arinc653 and --table are not for scripts".to_owned(),
        ));
    }
    claims::guard_flags(arguments)?;
    arguments
        .certificate
        .iter()
        .try_for_each(|path| output::probe(path))?;
    let mut stdout = output::Responses::default();
    let transcript = input::on_deep_stack(|| {
        let responses: Box<dyn Write> = if arguments.json {
            Box::new(io::sink())
        } else {
            Box::new(&mut stdout)
        };
        arguments
            .input
            .script()?
            .run(options, responses)
            .map_err(input::solve_failure)
    })??;
    Meter::new(true, start).warn(&transcript.outcome.warnings);
    verbose::show_techniques(&transcript.outcome.statistics);
    let answered = answer(arguments, &transcript, start);
    output::conclude(
        output::failures_of(&transcript.outcome)
            .into_iter()
            .chain([stdout.finish(), answered]),
    )
}

fn answer(arguments: &Solve, transcript: &Transcript, start: Instant) -> Result<(), Failure> {
    if !transcript.errors.is_empty() {
        return Err(Failure::Input(
            transcript
                .errors
                .iter()
                .map(|error| format!("error: {error}"))
                .collect::<Vec<_>>()
                .join("\n"),
        ));
    }
    let mut output = io::BufWriter::new(io::stdout().lock());
    crate::written(if arguments.json {
        json::write(&mut output, &transcript.outcome, start.elapsed()).and_then(|()| output.flush())
    } else {
        Ok(())
    })
}
