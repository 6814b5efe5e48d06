//! What a search reports at its end. Objective values are in the model's own sense and units.

use std::fmt;

use longeron_checker::Answer;
use longeron_solver as search;

use crate::number::export;
use crate::{Duals, Model, Rational, Solution, Statistics};

/// How a search ended. All but [`Feasible`](Self::Feasible) and [`Unknown`](Self::Unknown) are
/// proved exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// No solution is better than the one given.
    Optimal,
    /// The model has a solution and no objective.
    Satisfied,
    /// The model has no solution.
    Infeasible,
    /// There are solutions, and no limit to how good they get.
    Unbounded,
    /// Stopped with a solution.
    Feasible,
    /// Stopped without one.
    #[default]
    Unknown,
}

impl Status {
    pub(crate) fn of_answer(answer: Answer) -> Self {
        match answer {
            Answer::Optimal => Self::Optimal,
            Answer::Satisfied => Self::Satisfied,
            Answer::Infeasible => Self::Infeasible,
            Answer::Unbounded => Self::Unbounded,
            Answer::Feasible => Self::Feasible,
            Answer::Unknown => Self::Unknown,
        }
    }

    pub(crate) fn new(status: search::Status) -> Self {
        match status {
            search::Status::Optimal => Self::Optimal,
            search::Status::Satisfied => Self::Satisfied,
            search::Status::Infeasible => Self::Infeasible,
            search::Status::Unbounded => Self::Unbounded,
            search::Status::Feasible => Self::Feasible,
            search::Status::Unknown => Self::Unknown,
        }
    }
}

/// The status's name in lower case, as in the command line's JSON.
impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::Satisfied => "satisfied",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Feasible => "feasible",
            Self::Unknown => "unknown",
        })
    }
}

/// The result of a search. The default is that of one stopped before it began.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// The best one found. An unbounded model has one too, as a witness.
    pub solution: Option<Solution>,
    /// A proved bound on the first objective: no solution is better.
    pub bound: Option<Rational>,
    /// For a linear program that is optimal or infeasible, if
    /// [`Options::duals`](crate::Options::duals) asked.
    pub duals: Option<Duals>,
    /// Whether [`Options::start`](crate::Options::start) gave a solution: as it stood, completed or
    /// repaired.
    pub used_start: bool,
    /// Whether the checker has confirmed all of this, as [`Options::verify`](crate::Options::verify)
    /// asks.
    pub verified: bool,
    /// The work done.
    pub statistics: Statistics,
    /// What went wrong without harm to the answer, such as a lost GPU. The wording may change
    /// between versions.
    pub warnings: Vec<String>,
    /// Why there is no certificate, with
    /// [`Options::survive_write_failures`](crate::Options::survive_write_failures). A checkpoint
    /// that could not be written is among the warnings.
    pub write_failures: Vec<String>,
}

impl Outcome {
    pub(crate) fn new(model: &Model, outcome: search::Outcome) -> Self {
        let status = Status::new(outcome.status);
        let solution = outcome
            .solution
            .map(|solution| Solution::new(model, solution));
        let bound = outcome.bound.as_ref().map(export);
        let duals = outcome
            .multipliers
            .as_ref()
            .map(|multipliers| Duals::new(&model.inner, multipliers));
        Self {
            status,
            solution,
            bound,
            duals,
            used_start: outcome.used_start,
            verified: false,
            statistics: Statistics::new(&outcome.statistics),
            warnings: Vec::new(),
            write_failures: Vec::new(),
        }
    }

    /// The best value found for the first objective. An unbounded model has none.
    pub fn objective(&self) -> Option<&Rational> {
        if self.status == Status::Unbounded {
            return None;
        }
        self.solution.as_ref()?.objectives().first()
    }
}
