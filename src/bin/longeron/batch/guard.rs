//! Keeps a batch's results, and what the flags after `--` write, off its inputs and off each other.

use std::path::PathBuf;

use longeron_files::{Claims, is_replaceable};

use crate::arguments::{Batch, Solve};
use crate::{Failure, claims, output};

/// `models` are those of all shards, and `solve` has the flags that each gets.
pub fn guard(batch: &Batch, solve: &Solve, models: &[PathBuf]) -> Result<(), Failure> {
    if models.len() > 1 {
        refuse_shared_outputs(solve)?;
    }
    let mut claims = of_results(batch)?;
    for model in models {
        claims.read(model, "a model")?;
    }
    for (path, role) in [
        (&batch.list, "the list of models"),
        (&batch.solu, "the file of known answers"),
    ] {
        if let Some(path) = path {
            claims.read(path, role)?;
        }
    }
    claims::claim_flags(&mut claims, solve)?;

    // Each solve keeps its own outputs off its tables, and may fill one in.
    let mut claims = of_results(batch)?;
    // A pipe can be read only once. A model that cannot be read gets its error when it is solved.
    for model in models.iter().filter(|model| model.is_file()) {
        for table in solve.input.reader().loaded_files(model).unwrap_or_default() {
            claims.read(&table, &format!("a table that {} loads", model.display()))?;
        }
    }
    Ok(())
}

fn of_results(batch: &Batch) -> Result<Claims, Failure> {
    let mut claims = claims::of_streams()?;
    if let Some(path) = &batch.output {
        claims.write(path, "the results")?;
    }
    Ok(claims)
}

fn refuse_shared_outputs(solve: &Solve) -> Result<(), Failure> {
    let named = [
        &solve.solution,
        &solve.certificate,
        &solve.checkpoint,
        &solve.report,
        &solve.arinc653,
    ];
    let mut outputs = named
        .into_iter()
        .flatten()
        .chain(solve.table.iter().map(|(_, path)| path));
    match outputs.find(|path| is_replaceable(path)) {
        Some(path) => {
            let path = output::shown(path);
            Err(Failure::Input(format!(
                "error: cannot write {path}: each model would overwrite it with its own"
            )))
        }
        None => Ok(()),
    }
}
