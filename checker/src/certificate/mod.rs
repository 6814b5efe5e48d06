//! Checks a certificate in the format of `docs/certificates.md`.
//!
//! Call a point *admitted* if it is a solution of the model that keeps every earlier objective at
//! its optimum and, if the certificate shows a solution, is not ruled out by the cutoff. The
//! invariant is that each constraint holds at every admitted point that satisfies the constraint's
//! assumptions. A last constraint without assumptions thus bounds the objective of the admitted
//! points, and the others are no better than the solution shown. Version 3 weakens this invariant,
//! as [`redundancy`] says.

mod claim;
mod constraint;
mod deduction;
mod derivations;
mod ledger;
mod point;
mod problem;
mod propagation;
mod redundancy;
mod rules;
mod step;
mod sum;
mod tables;
#[cfg(test)]
mod tests;
mod text;
mod vector;

use std::io::{self, BufRead};

use longeron_model::{IndexVec, Model, Rational, Sense, VarId};

use claim::{Claim, Relation};
use problem::Problem;
pub use text::read_line;
use text::{Source, Words};

/// Why a certificate proves nothing.
#[derive(Debug, thiserror::Error)]
pub enum Rejection {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("line {line}: {cause}")]
    Line { line: u64, cause: String },
    #[error("line {line}: step {index} ({name}) fails: {cause}")]
    Step {
        line: u64,
        index: u32,
        name: String,
        cause: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Optimal,
    Satisfied,
    Infeasible,
    Unbounded,
    Feasible,
    Unknown,
}

/// What a valid certificate shows, in the model's own sense and units.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proved {
    pub answer: Answer,
    /// Each objective's value at the solution, if there is one, with auxiliary variables computed
    /// from their definitions.
    pub objectives: Vec<Rational>,
    /// On the first objective.
    pub bound: Option<Rational>,
    /// The solution, if the model is partial: it has yet to be checked against the requirements
    /// that are left out.
    pub values: Option<IndexVec<VarId, Rational>>,
}

/// Tells a certificate from a solution file by its first bytes.
pub fn is_certificate(start: &[u8]) -> bool {
    let mut lines = start.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with(b"%"));
    first.is_some_and(|line| line.starts_with(b"VER "))
}

pub fn check_certificate(
    model: &Model,
    file: impl BufRead + Send,
    threads: usize,
) -> Result<Proved, Rejection> {
    check(model, file, threads, model.is_partial)
}

/// The same, but [`Proved::values`] has the solution of any model.
pub fn check_certificate_with_values(
    model: &Model,
    file: impl BufRead + Send,
    threads: usize,
) -> Result<Proved, Rejection> {
    check(model, file, threads, true)
}

fn check(
    model: &Model,
    file: impl BufRead + Send,
    threads: usize,
    wants_values: bool,
) -> Result<Proved, Rejection> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(io::Error::other)?;
    pool.install(|| check_stages(model, &mut Source::new(file), wants_values))
}

fn read_version(source: &mut Source<impl BufRead>) -> Result<Vec<u8>, Rejection> {
    let version = source
        .expect("VER")
        .and_then(|()| Ok(source.word()?.to_vec()));
    version.map_err(|cause| source.fault(cause))
}

/// There is a stage for each objective that the search reached.
fn check_stages(
    model: &Model,
    source: &mut Source<impl BufRead + Send>,
    wants_values: bool,
) -> Result<Proved, Rejection> {
    let mut proved = Proved {
        answer: Answer::Unknown,
        objectives: Vec::new(),
        bound: None,
        values: None,
    };
    let mut version = read_version(source)?;
    let mut reduced = None;
    if version == tables::VERSION {
        reduced = Some(tables::read(source, model).map_err(|cause| source.fault(cause))?);
        version = read_version(source)?;
    }
    let mut optima = Vec::new();
    loop {
        let problem = Problem::read(source, &version, reduced.as_ref().unwrap_or(model), &optima)?;
        let claim = Claim::read(source, &problem)?;
        derivations::check(source, problem, &claim)?;
        if wants_values && let Some(best) = &claim.best {
            proved.values = Some(best.solution.values(model));
        }
        let optimum = proved.record(model, optima.len(), claim);
        if source.is_finished()? {
            return Ok(proved);
        }
        match optimum {
            Some(optimum) if optima.len() + 1 < model.objectives.len() => optima.push(optimum),
            _ => return Err(source.fault("there is text after the last derivation")),
        }
        version = read_version(source)?;
    }
}

impl Proved {
    /// Takes in a stage that is checked, and returns its optimum if it proves one.
    fn record(&mut self, model: &Model, stage: usize, claim: Claim) -> Option<Rational> {
        let best = claim.best.map(|best| {
            self.answer = Answer::Feasible;
            self.objectives = best.objectives;

            best.attained
        });
        let low = match claim.relation {
            Relation::Infeasible => return self.end(Answer::Infeasible),
            Relation::Unbounded => return self.end(Answer::Unbounded),
            Relation::Range { low } => low,
        };
        let Some(objective) = model.objectives.get(stage) else {
            return best.and_then(|_| self.end(Answer::Satisfied));
        };
        let low = if objective.expression.terms.is_empty() {
            Rational::ZERO
        } else {
            low?
        };
        if stage == 0 {
            let signed = if objective.sense == Sense::Maximise {
                -&low
            } else {
                low.clone()
            };
            self.bound = Some(signed + &objective.expression.constant);
        }
        let optimum = best.filter(|best| *best == low)?;
        if stage + 1 == model.objectives.len() {
            self.answer = Answer::Optimal;
        }
        Some(optimum)
    }

    fn end(&mut self, answer: Answer) -> Option<Rational> {
        self.answer = answer;
        None
    }
}
