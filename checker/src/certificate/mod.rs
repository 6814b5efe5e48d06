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
mod redundancy;
mod rules;
mod step;
mod sum;
#[cfg(test)]
mod tests;
mod text;
mod vector;

use std::io::{self, BufRead};

use longeron_model::{IndexVec, Model, Rational, Sense, VarId};

use claim::{Claim, Relation};
use problem::Problem;
use text::Source;
pub use text::read_line;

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
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(io::Error::other)?;
    pool.install(|| check_stages(model, &mut Source::new(file)))
}

/// There is a stage for each objective that the search reached.
fn check_stages(
    model: &Model,
    source: &mut Source<impl BufRead + Send>,
) -> Result<Proved, Rejection> {
    let mut proved = Proved {
        answer: Answer::Unknown,
        objectives: Vec::new(),
        bound: None,
        values: None,
    };
    let mut optima = Vec::new();
    loop {
        let problem = Problem::read(source, model, &optima)?;
        let claim = Claim::read(source, &problem)?;
        derivations::check(source, problem, &claim)?;
        let optimum = proved.record(model, optima.len(), claim);
        if source.is_finished()? {
            return Ok(proved);
        }
        match optimum {
            Some(optimum) if optima.len() + 1 < model.objectives.len() => optima.push(optimum),
            _ => return Err(source.fault("there is text after the last derivation")),
        }
    }
}

impl Proved {
    /// Takes in a stage that is checked, and returns its optimum if it proves one.
    fn record(&mut self, model: &Model, stage: usize, claim: Claim) -> Option<Rational> {
        let best = claim.best.map(|best| {
            self.answer = Answer::Feasible;
            self.objectives = best.objectives;
            self.values = best.values;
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
