//! A model, and solving it.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use longeron_frontends::{Loaded, Program, solution};

use crate::build::Owner;
use crate::inputs::Inputs;
use crate::run::Run;
use crate::{
    Diagnostic, Format, Options, Outcome, Progress, ReadError, Reader, SolveError, Status,
};

/// An exact problem, ready to be solved any number of times and from any thread.
#[derive(Clone)]
pub struct Model {
    pub(crate) inner: Arc<longeron_model::Model>,
    /// For the modelling language.
    pub(crate) program: Option<Arc<Program>>,
    /// Its builder, if it had one, and how many unknowns that had by then.
    pub(crate) built: (Owner, usize),
    pub(crate) inputs: Inputs,
    warnings: Vec<Diagnostic>,
}

impl Model {
    pub(crate) fn new(
        Loaded {
            model,
            warnings,
            program,
        }: Loaded,
    ) -> Self {
        Self {
            inner: Arc::new(model),
            program,
            built: Default::default(),
            inputs: Inputs::default(),
            warnings: warnings.into_iter().map(Diagnostic::warning).collect(),
        }
    }

    /// Reads a file in the format that its extension names. [`Reader`] has more options.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Reader::new().read_file(path)
    }

    /// Reads a model's text. The files that it loads are relative to the working directory.
    pub fn parse(text: &str, format: Format) -> Result<Self, ReadError> {
        Reader::new()
            .format(format)
            .read_stream(text.as_bytes(), "<text>")
    }

    /// What the reader accepted but deserves a look.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The names of the map and the host for each [`Timetable`](crate::Timetable) that a solution
    /// will have, in the order of its [`allocations`](crate::Solution::allocations).
    pub fn scheduled_hosts(&self) -> Vec<(&str, &str)> {
        let mut names = Vec::new();
        for (id, map) in self.inner.maps.enumerate() {
            let schedules = self
                .inner
                .stated_schedules()
                .filter(|schedule| schedule.map == id);
            let timings = self.inner.timings.iter().filter(|timing| timing.map == id);
            let mut hosts: Vec<_> = schedules
                .flat_map(|schedule| schedule.hosts.iter())
                .collect();
            hosts.extend(
                timings
                    .flat_map(|timing| timing.hosts.iter())
                    .map(|host| &host.host),
            );
            hosts.sort_unstable();
            names.extend(
                hosts
                    .into_iter()
                    .map(|&host| (&*map.name, &*map.hosts[host])),
            );
        }
        names
    }

    /// Searches until the answer is proved or `options` say to stop.
    pub fn solve(&self, options: &Options) -> Result<Outcome, SolveError> {
        self.solve_with_progress(options, |_| {})
    }

    /// As [`solve`](Self::solve), calling `progress` on this thread about ten times a second.
    pub fn solve_with_progress(
        &self,
        options: &Options,
        mut progress: impl FnMut(&Progress),
    ) -> Result<Outcome, SolveError> {
        Run::solve(self, options, &mut progress)
    }

    /// Writes an outcome of this model in the `.sol` format: its solution, or the fact that there
    /// is none. One that has neither is an error.
    pub fn write_solution(&self, outcome: &Outcome, mut output: impl Write) -> io::Result<()> {
        match &outcome.solution {
            Some(solution) => {
                let timetables = longeron_model::Timetable::among(&solution.exact.evidence);
                solution::write(
                    &solution.model.inner,
                    &solution.exact.values,
                    &timetables,
                    &mut output,
                )
            }
            None if outcome.status == Status::Infeasible => solution::write_infeasible(&mut output),
            None => Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "the outcome has no solution",
            )),
        }
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let variables = self.inner.variables.len();
        let rows = self.inner.rows().len();
        f.debug_struct("Model")
            .field("variables", &variables)
            .field("rows", &rows)
            .finish_non_exhaustive()
    }
}
