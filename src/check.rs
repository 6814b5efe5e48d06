//! Checking an answer without trusting the search.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::num::NonZeroUsize;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use longeron_checker as checker;
use longeron_frontends as frontends;
use longeron_model::Assignment;

use crate::number::export;
use crate::{Model, Rational, ReadError, Status};

const BUFFER: usize = 1 << 20;

/// What [`Model::check`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The file is sound.
    Valid(Established),
    /// The step of a certificate that fails, or each requirement that a solution breaks. The
    /// wording may change between versions.
    Invalid(Vec<String>),
}

/// What a valid certificate or solution file shows, in the model's own sense and units.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Established {
    /// A solution file alone gives [`Status::Feasible`], or [`Status::Satisfied`] without an
    /// objective. [`Status::Unknown`] leaves open whether there is a solution.
    pub status: Status,
    /// The values that a solution attains, for the leading objectives.
    pub objectives: Vec<Rational>,
    /// No solution is better than this in the first objective.
    pub bound: Option<Rational>,
}

pub(crate) fn rejected(rejection: checker::Rejection, path: &Path) -> Result<Verdict, ReadError> {
    match rejection {
        checker::Rejection::Io(error) if is_damage(&error) => Ok(Verdict::Invalid(vec![format!(
            "the archive is truncated or damaged: {error}"
        )])),
        checker::Rejection::Io(error) => Err(ReadError::unreadable(path.display(), &error)),
        rejection => Ok(Verdict::Invalid(vec![frontends::printable(
            &rejection.to_string(),
        )])),
    }
}

impl Established {
    /// A relaxation's bound and infeasibility carry over. Its solution must be found to hold, and
    /// its ray says nothing if some requirement is left out.
    pub(crate) fn of_relaxation(self, holds: bool, is_partial: bool) -> Self {
        match self.status {
            Status::Infeasible => self,
            _ if !holds => Self {
                status: Status::Unknown,
                objectives: Vec::new(),
                ..self
            },
            Status::Unbounded if is_partial => Self {
                status: Status::Feasible,
                ..self
            },
            _ => self,
        }
    }

    pub(crate) fn new(proved: checker::Proved) -> Self {
        let status = Status::of_answer(proved.answer);
        Self {
            status,
            objectives: proved.objectives.iter().map(export).collect(),
            bound: proved.bound.as_ref().map(export),
        }
    }
}

impl Model {
    /// Checks a certificate, a `.sol` file or a JSON result against this model, on at most
    /// `threads` threads. The file may be compressed with gzip.
    pub fn check(
        &self,
        path: impl AsRef<Path>,
        threads: NonZeroUsize,
    ) -> Result<Verdict, ReadError> {
        let path = path.as_ref();
        let mut file =
            decompressed(path).map_err(|error| ReadError::unreadable(path.display(), &error))?;
        let mut comments = Vec::new();
        let verdict = match read_comments(&mut file, &mut comments)
            .and_then(|()| file.fill_buf().map(checker::is_certificate))
        {
            Ok(false) => return self.check_solution(comments.chain(file), path),
            Ok(true) => {
                let instances =
                    frontends::Instances::from_comments(&String::from_utf8_lossy(&comments));
                let model = self
                    .with_instances(instances, &Default::default())
                    .map_err(ReadError::new)?;
                checker::check_certificate(&model.inner, comments.chain(file), threads.get())
                    .map(|proved| (model, proved))
            }
            Err(error) => Err(error.into()),
        };
        match verdict {
            Ok((model, proved)) => model.establish(proved).map(Verdict::Valid),
            Err(rejection) => rejected(rejection, path),
        }
    }

    fn establish(&self, proved: checker::Proved) -> Result<Established, ReadError> {
        let holds = match self.program.as_ref().zip(proved.values.as_ref()) {
            Some((program, values)) => {
                program
                    .evaluate(&self.inner, values)
                    .map_err(ReadError::new)?
                    .holds
            }
            None => true,
        };
        Ok(Established::new(proved).of_relaxation(holds, self.inner.is_partial))
    }

    /// With tables, the requirements are computed from the source, since a file does not say which
    /// rows were chosen.
    fn faults(
        &self,
        solution: &Assignment,
    ) -> Result<Result<Vec<longeron_model::Rational>, Vec<String>>, ReadError> {
        let check = |model, solution| {
            checker::check_solution(model, solution)
                .map_err(|broken| broken.iter().map(ToString::to_string).collect())
        };
        let Some(program) = self
            .program
            .as_ref()
            .filter(|program| program.has_tables() || !self.inner.texts.vars.is_empty())
        else {
            return Ok(check(&self.inner, solution));
        };
        let (remainder, mut faults) = program.remainder(solution).map_err(ReadError::new)?;
        let names: HashSet<_> = self
            .inner
            .variables
            .iter()
            .filter_map(|variable| variable.name.as_deref())
            .collect();
        let strangers = solution
            .values
            .keys()
            .chain(solution.texts.keys())
            .filter(|name| !names.contains(name.as_str()));
        faults.extend(strangers.map(|name| format!("the model has no unknown `{name}`")));
        if !faults.is_empty() {
            return Ok(Err(faults
                .iter()
                .map(|fault| frontends::printable(fault))
                .collect()));
        }
        Ok(check(
            &remainder,
            &Assignment {
                values: Default::default(),
                texts: Default::default(),
                ..solution.clone()
            },
        ))
    }

    fn check_solution(&self, file: impl BufRead, path: &Path) -> Result<Verdict, ReadError> {
        let text = frontends::read_stream(file, path)
            .map_err(|diagnostic| ReadError::new(diagnostic.into()))?;
        let assignment = match frontends::solution::parse(&text, path) {
            Ok(assignment) => assignment,
            Err(error) => return Ok(Verdict::Invalid(vec![ReadError::new(error).to_string()])),
        };
        let mut verdict = self.faults(&assignment)?;
        // Only whole maps have the rows that say which requirement a placement breaks.
        if verdict.is_err() && self.is_narrowed() {
            let whole = self
                .with_whole_maps(&Default::default())
                .map_err(ReadError::new)?;
            verdict = whole.faults(&assignment)?;
        }
        Ok(match verdict {
            Ok(objectives) => {
                let status = if objectives.is_empty() {
                    Status::Satisfied
                } else {
                    Status::Feasible
                };
                Verdict::Valid(Established {
                    status,
                    objectives: objectives.iter().map(export).collect(),
                    bound: None,
                })
            }
            Err(faults) => Verdict::Invalid(faults),
        })
    }
}

pub(crate) fn read_comments(file: &mut impl BufRead, comments: &mut Vec<u8>) -> io::Result<()> {
    while file.fill_buf()?.starts_with(b"%") {
        checker::read_line(file, comments, 0)?;
    }
    Ok(())
}

pub(crate) fn decompressed(path: &Path) -> io::Result<Box<dyn BufRead + Send>> {
    let mut file = BufReader::with_capacity(BUFFER, File::open(path)?);
    Ok(match file.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(BufReader::with_capacity(BUFFER, MultiGzDecoder::new(file))),
        // It has been through an editor, so it is small.
        [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Box::new(io::Cursor::new(
            frontends::read_stream(file, path).map_err(|it| io::Error::other(it.cause))?,
        )),
        _ => Box::new(file),
    })
}

fn is_damage(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData
    )
}
