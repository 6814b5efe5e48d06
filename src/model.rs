//! A model, and solving it.

use std::fmt;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use longeron_certificates::Writer;
use longeron_core::Settings;
use longeron_frontends::{Instances, Loaded, Program, solution};

use crate::{Diagnostic, Format, Options, Outcome, Progress, ReadError, Reader, SolveError, Statistics, Status};

/// How far past the time limit the writing of a certificate is planned to run.
const OVERRUN: Duration = Duration::from_millis(500);

/// An exact problem, ready to be solved any number of times and from any thread.
#[derive(Clone)]
pub struct Model {
    pub(crate) inner: Arc<longeron_model::Model>,
    /// For the modelling language.
    pub(crate) program: Option<Arc<Program>>,
    warnings: Vec<Diagnostic>,
}

impl Model {
    pub(crate) fn new(Loaded { model, warnings, program }: Loaded) -> Self {
        Self { inner: Arc::new(model), program, warnings: warnings.into_iter().map(Diagnostic::warning).collect() }
    }

    /// Reads a file in the format that its extension names. [`Reader`] has more options.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Reader::new().read_file(path)
    }

    /// Reads a model's text. The files that it loads are relative to the working directory.
    pub fn parse(text: &str, format: Format) -> Result<Self, ReadError> {
        Reader::new().format(format).read_stream(text.as_bytes(), "<text>")
    }

    /// What the reader accepted but deserves a look.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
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
        let mut settings = options.settings();
        let gpu = options.device.open(options.adapter.as_deref())?;
        settings.device = gpu.clone().map(|gpu| gpu as _);
        let annotate = |statistics: &mut Statistics, warnings: &mut Vec<String>| {
            if let Some(gpu) = &gpu {
                statistics.note_usage(gpu.usage());
                warnings.extend(gpu.failure().map(|failure| format!("{failure}; going on without it")));
            }
        };
        let mut report = |mut snapshot: Progress| {
            annotate(&mut snapshot.statistics, &mut snapshot.warnings);
            progress(&snapshot);
        };
        let (_, mut outcome) = self.refine(&settings.stop.clone(), &mut |model| {
            settings.start = options.start.as_ref().map(|start| start.values(&model.inner)).unwrap_or_default();
            model.search(options, settings.clone(), &mut report)
        })?;
        annotate(&mut outcome.statistics, &mut outcome.warnings);
        Ok(outcome)
    }

    fn search(
        &self,
        options: &Options,
        mut settings: Settings,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Outcome, SolveError> {
        let path = options.certificate.as_deref();
        let unwritable =
            |cause| SolveError::Certificate { path: path.unwrap_or(Path::new("")).to_owned(), cause: Arc::new(cause) };
        let writer = path.map(|path| {
            let writer = Writer::create(path, &self.inner, settings.threads)?;
            let instances = self.program.iter().map(|program| program.instances());
            instances
                .filter(|&instances| *instances != Instances::default())
                .try_for_each(|instances| writer.prefix(&instances.to_comments()))?;
            Ok(Arc::new(writer))
        });
        let writer = writer.transpose().map_err(unwritable)?;
        settings.observer = writer.clone().map(|writer| writer as _);
        let mut report = |snapshot: &longeron_core::Progress| {
            if writer.as_ref().is_some_and(|writer| must_stop(writer, settings.stop.deadline())) {
                settings.stop.request();
            }
            // A relaxation's solution may be none of the model's.
            let incumbent = snapshot.incumbent.filter(|_| !self.inner.is_partial);
            progress(Progress { incumbent, ..Progress::new(snapshot) });
        };
        // The search only borrows the model immutably, so a panic leaves nothing half changed.
        let start = options.start.as_ref().map(|start| &*start.0);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            Outcome::new(&self.inner, longeron_theories::solve(&self.inner, start, &settings, &mut report))
        }))
        .map_err(SolveError::from_panic)?;
        writer.map_or(Ok(()), |writer| writer.finish()).map_err(unwritable)?;
        Ok(outcome)
    }

    /// Writes an outcome of this model in the `.sol` format: its solution, or the fact that there is none. One that
    /// has neither is an error.
    pub fn write_solution(&self, outcome: &Outcome, mut output: impl Write) -> io::Result<()> {
        match &outcome.solution {
            Some(solution) => {
                let offsets: Vec<_> = solution.exact.evidence.iter().map(|timetable| timetable.0.clone()).collect();
                solution::write(&solution.model.0, &solution.exact.values, &offsets, &mut output)
            }
            None if outcome.status == Status::Infeasible => solution::write_infeasible(&mut output),
            None => Err(io::Error::new(io::ErrorKind::InvalidInput, "the outcome has no solution")),
        }
    }
}

/// Whether the certificate is lost, or needs the time that is left.
fn must_stop(writer: &Writer, deadline: Option<Instant>) -> bool {
    writer.has_failed()
        || deadline.is_some_and(|deadline| Instant::now() + writer.time_to_finish() > deadline + OVERRUN)
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (variables, rows) = (self.inner.variables.len(), self.inner.rows().len());
        f.debug_struct("Model").field("variables", &variables).field("rows", &rows).finish_non_exhaustive()
    }
}
