//! The files of each command, gathered so that it is refused if one of its outputs is also an input
//! or another output.

use std::path::Path;

use longeron::{Model, printable};
use longeron_files::{Claims, Clash, Stream, is_same_file};

use crate::arguments::{Check, Input, Solve};
use crate::{Failure, arinc};

pub const LOADED_TABLE: &str = "a table that the model loads";

impl From<Clash> for Failure {
    fn from(clash: Clash) -> Self {
        Self::Input(format!("error: {}", printable(&clash.to_string())))
    }
}

/// The shell may have sent either stream to a file.
pub fn of_streams() -> Result<Claims, Clash> {
    let mut claims = Claims::default();
    claims.stream(Stream::Output)?;
    claims.stream(Stream::Error)?;
    Ok(claims)
}

fn of_input(input: &Input) -> Result<Claims, Clash> {
    let mut claims = of_streams()?;
    match input.file.to_str() {
        Some("-") => claims.stream(Stream::Input)?,
        _ => claims.read(&input.file, "the model")?,
    }
    Ok(claims)
}

/// For a command that only prints.
pub fn guard_model(input: &Input, model: &Model) -> Result<(), Failure> {
    let mut claims = of_input(input)?;
    for table in model.loaded_files() {
        claims.read(table, LOADED_TABLE)?;
    }
    Ok(())
}

pub fn guard_check(arguments: &Check) -> Result<(), Failure> {
    Ok(of_input(&arguments.input)?.read(&arguments.proof, "the file to check")?)
}

/// Whether `--table` names the file that this very table came from. That is the one input that may
/// be replaced.
pub fn fills_own_file(model: &Model, name: &str, path: &Path) -> bool {
    longeron_files::is_replaceable(path)
        && model
            .table_file(name)
            .is_some_and(|own| is_same_file(own, path))
}

/// All but the model, which a batch has to claim in its own way.
pub fn claim_flags(claims: &mut Claims, arguments: &Solve) -> Result<(), Clash> {
    if let Some(path) = &arguments.start {
        claims.read(path, "the start")?;
    }
    if let Some(path) = &arguments.checkpoint {
        claims.checkpoint(path, arguments.is_certifying())?;
    }
    let outputs = [
        (&arguments.certificate, "the certificate"),
        (&arguments.solution, "the solution"),
        (&arguments.report, "the report"),
        (&arguments.arinc653, "the ARINC 653 folder"),
    ];
    for (path, role) in outputs {
        if let Some(path) = path {
            claims.write(path, role)?;
        }
    }
    for (name, path) in &arguments.table {
        claims.write(path, &format!("the table `{name}`"))?;
    }
    Ok(())
}

/// What can be told before the model is read.
pub fn guard_flags(arguments: &Solve) -> Result<(), Failure> {
    Ok(claim_flags(&mut of_input(&arguments.input)?, arguments)?)
}

pub fn guard_solve(arguments: &Solve, model: &Model) -> Result<(), Failure> {
    let mut claims = of_input(&arguments.input)?;
    claim_flags(&mut claims, arguments)?;
    if let Some(folder) = &arguments.arinc653 {
        let hosts = model.scheduled_hosts();
        for ((_, host), file) in hosts.iter().zip(arinc::file_names(&hosts)) {
            claims.write(
                &folder.join(file),
                &format!("the ARINC 653 module of `{host}`"),
            )?;
        }
    }
    let filled: Vec<_> = arguments
        .table
        .iter()
        .filter(|(name, path)| fills_own_file(model, name, path))
        .collect();
    for table in model.loaded_files() {
        // One that is filled in has been claimed as an output, which keeps the others off it.
        if !filled.iter().any(|(_, path)| is_same_file(path, table)) {
            claims.read(table, LOADED_TABLE)?;
        }
    }
    Ok(())
}
