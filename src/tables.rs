//! Models over tables: adding the instances that solutions turn out to break, and tables in
//! results.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use longeron_frontends::{self as frontends, Instances};
use longeron_kernel::Stop;
use longeron_model::Assignment;

use crate::{Model, Outcome, ReadError, Solution, SolveError, Status};

/// A row that makes an `in` or an `exists` over a table true.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChosenRow {
    /// Of the requirement, from 1.
    pub line: usize,
    /// The instances that `forall` had bound, as in `p = 25`. It may be empty.
    pub name: String,
    /// The row's entity.
    pub entity: String,
    /// Each field's name and value.
    pub cells: Vec<(String, String)>,
}

pub(crate) fn late(error: frontends::ReadError) -> SolveError {
    SolveError::Model(ReadError::new(error))
}

impl Model {
    pub(crate) fn with_instances(
        &self,
        instances: Instances,
        stop: &Stop,
    ) -> Result<Self, frontends::ReadError> {
        match self
            .program
            .as_ref()
            .filter(|program| *program.instances() != instances)
        {
            Some(program) => program.flatten(instances, &|| stop.is_due()).map(Self::new),
            None => Ok(self.clone()),
        }
    }

    /// The same model with a variable for every placement, and so with a row for every pin.
    pub(crate) fn with_whole_maps(&self, stop: &Stop) -> Result<Self, frontends::ReadError> {
        match &self.program {
            Some(program) => self.with_instances(program.instances().with_whole_maps(), stop),
            None => Ok(self.clone()),
        }
    }

    pub(crate) fn is_narrowed(&self) -> bool {
        self.program
            .as_ref()
            .is_some_and(|program| program.instances().narrows())
    }

    /// Searches relaxations until a solution meets every requirement, as computed from the source,
    /// or there is none. Also returns the last of them.
    pub(crate) fn refine(
        &self,
        stop: &Stop,
        search: &mut dyn FnMut(&Self) -> Result<Outcome, SolveError>,
    ) -> Result<(Self, Outcome), SolveError> {
        let mut model = self.clone();
        loop {
            let mut outcome = search(&model)?;
            let (Some(program), Some(solution)) = (
                model.program.clone().filter(|program| program.has_tables()),
                &mut outcome.solution,
            ) else {
                return Ok((model, outcome));
            };
            let evaluation = program
                .evaluate(&model.inner, &solution.exact.values)
                .map_err(late)?;
            let row = |frontends::ChosenRow {
                           line,
                           label,
                           entity,
                           cells,
                       }| ChosenRow {
                line,
                name: label,
                entity,
                cells,
            };
            solution.rows = evaluation.rows.into_iter().map(row).collect();
            if !model.inner.is_partial && !evaluation.holds {
                return Err(SolveError::Panicked(
                    "a solution of the flattened model breaks a requirement".to_owned(),
                ));
            }
            // A ray may run into an instance that is left out.
            if !model.inner.is_partial || evaluation.holds && outcome.status != Status::Unbounded {
                return Ok((model, outcome));
            }
            let mut instances = program.instances().clone();
            instances.extend(evaluation.breaking);
            match if stop.is_due() {
                Err(frontends::ReadError::Interrupted)
            } else {
                model.with_instances(instances, stop)
            } {
                Err(frontends::ReadError::Interrupted) => {
                    let (status, solution) = if evaluation.holds {
                        (Status::Feasible, outcome.solution)
                    } else {
                        (Status::Unknown, None)
                    };
                    let bound = outcome
                        .bound
                        .filter(|_| outcome.status != Status::Unbounded);
                    return Ok((
                        model,
                        Outcome {
                            status,
                            solution,
                            bound,
                            ..outcome
                        },
                    ));
                }
                refined => model = refined.map_err(late)?,
            }
        }
    }

    /// The `var`s that are lists or tables.
    pub fn tables(&self) -> impl Iterator<Item = &str> {
        self.program
            .iter()
            .flat_map(|program| program.table_names())
    }

    /// Writes one of the [`tables`](Self::tables) as CSV, with a solution's values for its
    /// unknowns.
    ///
    /// A string that a spreadsheet would run as a formula gets an apostrophe in front.
    pub fn write_table(
        &self,
        solution: &Solution,
        name: &str,
        output: impl Write,
    ) -> io::Result<()> {
        let table = self.table(solution, name)?;
        let mut writer = csv::Writer::from_writer(output);
        writer.write_record(&table.header)?;
        for row in table.rows {
            let shown = |(text, is_number): (String, bool)| match text.parse() {
                Ok(number) if is_number => frontends::solution::exact(&number),
                _ => frontends::defused(&text),
            };
            writer.write_record(row.into_iter().map(shown))?;
        }
        writer.flush()
    }

    /// The file of a table that is defined as a `load` and nothing more.
    pub fn table_file(&self, name: &str) -> Option<&Path> {
        self.program.as_ref()?.table_file(name)
    }

    /// Writes a copy of the [`table_file`](Self::table_file) with a solution's values in the
    /// table's `?` cells. All else stays: other columns, rows above the header, spelling,
    /// delimiter, encoding and compression. Returns warnings.
    ///
    /// It reads the file again, and fails if that has changed, so `output` must not be the file
    /// itself.
    pub fn fill_table_file(
        &self,
        solution: &Solution,
        name: &str,
        mut output: impl Write,
    ) -> io::Result<Vec<String>> {
        let not_loaded = || {
            io::Error::new(
                io::ErrorKind::InvalidInput,
                format!("`{name}` is not a loaded table"),
            )
        };
        let program = self.program.as_ref().ok_or_else(not_loaded)?;
        let bytes = fs::read(program.table_file(name).ok_or_else(not_loaded)?)?;
        let filled = program
            .fill_file(name, &self.table(solution, name)?, &bytes)
            .ok_or_else(not_loaded)?;
        let filled = filled.map_err(|error| io::Error::other(ReadError::new(error)))?;
        output.write_all(&filled.bytes)?;
        Ok(filled.warnings)
    }

    fn table(&self, solution: &Solution, name: &str) -> io::Result<frontends::Filled> {
        let assignment = Assignment::of(&solution.model.inner, &solution.exact.values);
        match self
            .program
            .as_ref()
            .and_then(|program| program.table(&assignment, name))
        {
            Some(table) => table.map_err(|error| io::Error::other(ReadError::new(error))),
            None => Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                format!("the model has no table `{name}`"),
            )),
        }
    }
}
