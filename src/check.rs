//! Checking an answer without trusting the search.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::num::NonZeroUsize;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use longeron_checker as checker;
use longeron_frontends as frontends;

use crate::number::export;
use crate::{Model, Rational, ReadError, Status};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const BUFFER: usize = 1 << 20;

/// What [`Model::check`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The file is sound.
    Valid(Established),
    /// The step of a certificate that fails, or each requirement that a solution breaks. The wording may change
    /// between versions.
    Invalid(Vec<String>),
}

/// What a valid certificate or solution file shows, in the model's own sense and units.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Established {
    /// A solution file alone gives [`Status::Feasible`], or [`Status::Satisfied`] without an objective.
    pub status: Status,
    /// The values that a solution attains, for the leading objectives.
    pub objectives: Vec<Rational>,
    /// No solution is better than this in the first objective.
    pub bound: Option<Rational>,
}

impl Established {
    fn new(proved: checker::Proved) -> Self {
        let status = match proved.answer {
            checker::Answer::Optimal => Status::Optimal,
            checker::Answer::Satisfied => Status::Satisfied,
            checker::Answer::Infeasible => Status::Infeasible,
            checker::Answer::Unbounded => Status::Unbounded,
            checker::Answer::Feasible => Status::Feasible,
            checker::Answer::Unknown => Status::Unknown,
        };
        Self {
            status,
            objectives: proved.objectives.iter().map(export).collect(),
            bound: proved.bound.as_ref().map(export),
        }
    }
}

impl Model {
    /// Checks a certificate, a `.sol` file or a JSON result against this model, on at most `threads` threads. The
    /// file may be compressed with gzip.
    pub fn check(&self, path: impl AsRef<Path>, threads: NonZeroUsize) -> Result<Verdict, ReadError> {
        let path = path.as_ref();
        let unreadable = |error: io::Error| {
            ReadError::new(frontends::Diagnostic::in_file(path.display(), format!("cannot be read: {error}")).into())
        };
        let mut file = open(path).map_err(unreadable)?;
        let verdict = match file.fill_buf() {
            Ok(start) if !checker::is_certificate(start) => return self.check_solution(file, path),
            Ok(_) => checker::check_certificate(&self.inner, file, threads.get()),
            Err(error) => Err(error.into()),
        };
        match verdict {
            Ok(proved) => Ok(Verdict::Valid(Established::new(proved))),
            Err(checker::Rejection::Io(error)) if is_damage(&error) => {
                Ok(Verdict::Invalid(vec![format!("the archive is truncated or damaged: {error}")]))
            }
            Err(checker::Rejection::Io(error)) => Err(unreadable(error)),
            Err(rejection) => Ok(Verdict::Invalid(vec![frontends::printable(&rejection.to_string())])),
        }
    }

    fn check_solution(&self, file: impl BufRead, path: &Path) -> Result<Verdict, ReadError> {
        let text = frontends::read_stream(file, path).map_err(|diagnostic| ReadError::new(diagnostic.into()))?;
        let assignment = match frontends::solution::parse(&text, path) {
            Ok(assignment) => assignment,
            Err(error) => return Ok(Verdict::Invalid(vec![ReadError::new(error).to_string()])),
        };
        Ok(match checker::check_solution(&self.inner, &assignment) {
            Ok(objectives) => {
                let status = if objectives.is_empty() { Status::Satisfied } else { Status::Feasible };
                Verdict::Valid(Established { status, objectives: objectives.iter().map(export).collect(), bound: None })
            }
            Err(broken) => Verdict::Invalid(broken.iter().map(ToString::to_string).collect()),
        })
    }
}

fn open(path: &Path) -> io::Result<Box<dyn BufRead + Send>> {
    let mut file = BufReader::with_capacity(BUFFER, File::open(path)?);
    Ok(match file.fill_buf()?.starts_with(&GZIP_MAGIC) {
        true => Box::new(BufReader::with_capacity(BUFFER, MultiGzDecoder::new(file))),
        false => Box::new(file),
    })
}

fn is_damage(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData)
}
