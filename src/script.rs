//! SMT-LIB scripts.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use longeron_frontends as frontends;
use longeron_kernel::Stop;
use longeron_smt::{Audit, Error, Fault, Searcher, Session, Stopped, Verdict as Step};
use longeron_solver::{self as search, Settings};

use crate::check::{decompressed, read_comments, rejected};
use crate::inputs::{Inputs, absolute};
use crate::run::Run;
use crate::{
    Diagnostic, Established, Options, Outcome, ReadError, Solution, SolveError, Status, Verdict,
    printable,
};

/// An SMT-LIB 2.6 script, from a file or from a pipe.
///
/// ```
/// use longeron::{Options, Script};
///
/// let text = "(declare-const x Int) (assert (< 2 (* 3 x) 4)) (check-sat) (get-value (x))";
/// let mut responses = Vec::new();
/// Script::new(text.as_bytes(), "example").run(&Options::new(), &mut responses)?;
/// assert_eq!(responses, b"sat\n((x 1))\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Script<'a> {
    input: Box<dyn Read + 'a>,
    name: String,
    inputs: Inputs,
}

/// What a script came to.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Transcript {
    /// Of the last `check-sat`, with the statistics of all. Numbers and truth values are among its
    /// solution's [`values`](Solution::values), and all else among its [`texts`](Solution::texts),
    /// as SMT-LIB. Under `:opt.priority box`, each of its [`objectives`](Solution::objectives)
    /// after the first is from a model of its own.
    pub outcome: Outcome,
    /// The commands that are not valid SMT-LIB. Each also got an `error` response.
    pub errors: Vec<Diagnostic>,
}

impl<'a> Script<'a> {
    /// Messages cite `name`. It may be compressed with gzip. Nothing is read beyond a command until
    /// that is answered.
    pub fn new(input: impl Read + 'a, name: impl Into<String>) -> Self {
        Self {
            input: Box::new(input),
            name: name.into(),
            inputs: Inputs::default(),
        }
    }

    /// Opens a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let path = path.as_ref();
        let file =
            File::open(path).map_err(|error| ReadError::unreadable(path.display(), &error))?;
        let inputs = Inputs {
            model: Some(absolute(path)),
            tables: Vec::new(),
        };
        Ok(Self {
            inputs,
            ..Self::new(file, path.display().to_string())
        })
    }

    fn session(self) -> Result<(Session<Box<dyn BufRead + 'a>>, String), ReadError> {
        let mut input = BufReader::new(self.input);
        let first = input
            .fill_buf()
            .map_err(|error| ReadError::unreadable(&self.name, &error))?
            .first()
            .copied();
        // An archive or UTF-16 is no dialogue, so it can be read whole.
        let input: Box<dyn BufRead> = match first {
            Some(0x1f | 0xfe | 0xff) => Box::new(io::Cursor::new(
                frontends::read_stream(input, self.name.as_ref())
                    .map_err(|it| ReadError::new(it.into()))?,
            )),
            _ => Box::new(input),
        };
        Ok((Session::new(input), self.name))
    }

    /// Runs the commands, and writes and flushes each response. The time limit is for the whole
    /// script, and a certificate is for its last `check-sat`. It stops early if the responses
    /// cannot be written.
    pub fn run(
        self,
        options: &Options,
        mut responses: impl Write,
    ) -> Result<Transcript, SolveError> {
        if options.checkpoint.is_some()
            || options.cluster.is_some()
            || options.start.is_some()
            || !options.theories.is_empty()
        {
            return Err(SolveError::Unsupported(
                "a script takes no checkpoint, start, cluster or theory of the user's".into(),
            ));
        }
        self.inputs.protect(options)?;
        let (mut session, name) = self.session().map_err(SolveError::Model)?;
        let mut errors = Vec::new();
        let mut searches = Searches {
            run: Run::new(options, 0)?,
            options,
            statistics: Default::default(),
            failure: None,
        };
        let stop = searches.run.settings.stop.clone();
        loop {
            let (reply, goes_on) = match session.step(Some((&mut searches, &stop))) {
                Err(Stopped) => {
                    return Err(searches
                        .failure
                        .expect("a search that stops the script says why"));
                }
                Ok(Step::End) => break,
                Ok(Step::Reply(reply)) => (reply, true),
                Ok(Step::Failure(error)) => {
                    let is_invalid = matches!(error.fault, Fault::Invalid | Fault::Unreadable);
                    errors.extend(is_invalid.then(|| {
                        Diagnostic::at_line(&name, error.line, error.column, &error.cause)
                    }));
                    (
                        Some(printable(&error.response(&name))),
                        error.fault != Fault::Unreadable,
                    )
                }
            };
            if reply.is_some_and(|reply| {
                writeln!(responses, "{reply}")
                    .and_then(|()| responses.flush())
                    .is_err()
            }) || !goes_on
            {
                break;
            }
        }
        let mut outcome = Outcome {
            statistics: crate::Statistics::new(&searches.statistics),
            ..Outcome::default()
        };
        if let Some(report) = session.report() {
            (outcome.status, outcome.bound) = (
                Status::new(report.status),
                report.bound.as_ref().map(crate::number::export),
            );
            outcome.solution = report
                .solution
                .map(|(objectives, values)| Solution::of_script(&objectives, values));
            if let Some(Error {
                line,
                column,
                cause,
                fault: Fault::Unsupported,
            }) = report.withheld_by
            {
                let warning = format!(
                    "{name}:{line}:{column}: {cause}, so the last `check-sat` is `unknown`"
                );
                outcome.warnings.push(printable(&warning));
            }
        }
        searches
            .run
            .annotate(&mut outcome.statistics, &mut outcome.warnings);
        outcome.write_failures = searches.run.write_failures();
        outcome.verified = searches.run.is_verified && outcome.status != Status::Unknown;
        Ok(Transcript { outcome, errors })
    }

    /// Checks a certificate of the script's last `check-sat`, on at most `threads` threads.
    pub fn check(
        self,
        path: impl AsRef<Path>,
        threads: NonZeroUsize,
    ) -> Result<Verdict, ReadError> {
        let path = path.as_ref();
        let (mut session, name) = self.session()?;
        loop {
            match session.step(None) {
                Ok(Step::Failure(error)) if error.fault == Fault::Unreadable => {
                    return Err(ReadError::Invalid(Diagnostic::at_line(
                        &name,
                        error.line,
                        error.column,
                        &error.cause,
                    )));
                }
                Ok(Step::End) | Err(Stopped) => break,
                Ok(_) => {}
            }
        }
        let mut file =
            decompressed(path).map_err(|error| ReadError::unreadable(path.display(), &error))?;
        let mut comments = Vec::new();
        let mut proved = read_comments(&mut file, &mut comments)
            .map_err(Into::into)
            .map(|()| None);
        let mut has_functions = false;
        let audit = session.audit(&String::from_utf8_lossy(&comments), |model| {
            has_functions = model.congruence.nodes.len() > 2;
            if proved.is_ok() {
                proved =
                    longeron_checker::check_certificate(model, comments.chain(file), threads.get())
                        .map(Some);
            }
            proved.as_mut().ok()?.as_mut()?.values.take()
        });
        Ok(match (proved, audit) {
            (Err(rejection), _) => rejected(rejection, path)?,
            (Ok(Some(proved)), Some(audit)) => {
                let established =
                    Established::new(proved).of_relaxation(audit.holds, has_functions);
                Verdict::Valid(of_script(established, &audit))
            }
            _ => Verdict::Invalid(vec![
                "the script has no `check-sat` that a certificate can cover".to_owned(),
            ]),
        })
    }
}

/// What holds of the objectives that the script asks about.
fn of_script(mut established: Established, audit: &Audit) -> Established {
    if !audit.is_complete {
        established.bound = None;
    }
    // A certificate takes objectives in turn, so it proves nothing of a later one on its own.
    if audit.is_boxed {
        established.objectives.truncate(1);
        if established.status == Status::Optimal {
            established.status = Status::Feasible;
        }
    }
    established
}

struct Searches<'a> {
    run: Run<'a>,
    options: &'a Options,
    statistics: search::Statistics,
    failure: Option<SolveError>,
}

impl Searcher for Searches<'_> {
    fn search(
        &mut self,
        solver: &mut search::Solver,
        assumptions: &[longeron_model::Lit],
        phases: Vec<f64>,
        lemmas: Option<&str>,
        stop: &Stop,
    ) -> Result<search::Outcome, Stopped> {
        if self.options.verify && lemmas.is_none() && !solver.model().objectives.is_empty() {
            let cause = "objectives under `:opt.priority box` cannot be verified";
            self.failure = Some(SolveError::Unsupported(cause.to_owned()));
            return Err(Stopped);
        }
        let settings = Settings {
            phases: Arc::from(phases),
            stop: stop.clone(),
            stops_at_infimum: true,
            duals: false,
            ..self.run.settings.clone()
        };
        let outcome = self.run.search_model(solver, assumptions, settings, lemmas);
        outcome
            .inspect(|outcome| self.statistics += outcome.statistics.clone())
            .map_err(|failure| {
                self.failure = Some(failure);
                Stopped
            })
    }

    fn is_certifying(&self) -> bool {
        self.options.is_certifying()
    }

    fn refuse_certificate(&mut self) -> Stopped {
        let cause = "a certificate covers arithmetic, functions and arrays, and not bit-vectors, datatypes, sets or characters";
        self.failure = Some(SolveError::Unsupported(cause.to_owned()));
        Stopped
    }
}
