//! The sections from `RTP` to `COR`: what is claimed, and all that backs it apart from the derivations.

use std::io::BufRead;

use longeron_model::{IndexVec, Rational, VarId};
use rayon::prelude::*;

use super::Rejection;
use super::point::Point;
use super::problem::Problem;
use super::text::{self, Cause, Source, Words, quoted};
use super::vector::Vector;
use crate::scheduling::Core;

pub(super) enum Relation {
    Infeasible,
    Unbounded,
    /// The upper end is left to the solution.
    Range {
        low: Option<Rational>,
    },
}

/// A solution that is checked.
pub(super) struct Best {
    /// Of `OBJ`.
    pub value: Rational,
    /// As the model has them.
    pub objectives: Vec<Rational>,
    pub values: Option<IndexVec<VarId, Rational>>,
}

pub(super) struct Claim {
    pub relation: Relation,
    pub best: Option<Best>,
    pub cores: Vec<Core>,
}

pub(super) fn list<W: Words, T>(
    words: &mut W,
    mut item: impl FnMut(&mut W) -> Result<T, Cause>,
) -> Result<Vec<T>, Cause> {
    (0..words.unsigned::<usize>()?).map(|_| item(words)).collect()
}

fn end(words: &mut impl Words, infinite: &str) -> Result<Option<Rational>, Cause> {
    Some(words.word()?).filter(|&word| word != infinite.as_bytes()).map(text::rational).transpose()
}

impl Claim {
    pub fn read(source: &mut Source<impl BufRead>, problem: &Problem) -> Result<Self, Rejection> {
        Self::check(source, problem).map_err(|cause| source.fault(cause))
    }

    fn check(words: &mut impl Words, problem: &Problem) -> Result<Self, Cause> {
        words.expect("RTP")?;
        let (relation, high) = match words.word()? {
            b"infeas" => (Relation::Infeasible, None),
            b"unbounded" if problem.is_extended => (Relation::Unbounded, None),
            b"range" => (Relation::Range { low: end(words, "-inf")? }, end(words, "inf")?),
            other => return Err(format!("{} is nothing to prove", quoted(other))),
        };
        let best = check_solution(words, problem, matches!(relation, Relation::Unbounded))?;
        let value = best.as_ref().map(|best| &best.value);
        match (&relation, value) {
            (Relation::Infeasible, Some(_)) => {
                return Err("the claim of infeasibility comes with a solution".to_owned());
            }
            (Relation::Range { low: Some(low) }, Some(value)) if low > value => {
                return Err(format!("the solution's value {value} is below the claimed bound {low}"));
            }
            _ => {}
        }
        if let Some(high) = high.filter(|high| value.is_none_or(|value| value > high)) {
            return Err(format!("no solution attains the claimed value {high}"));
        }
        Ok(Self { relation, best, cores: if problem.is_extended { check_cores(words)? } else { Vec::new() } })
    }
}

fn check_solution(words: &mut impl Words, problem: &Problem, needs_ray: bool) -> Result<Option<Best>, Cause> {
    let point = |vector| Point::new(vector, problem.is_integer.len());
    words.expect("SOL")?;
    let solution = match words.unsigned::<usize>()? {
        0 => None,
        1 => Some(words.word().map(drop).and_then(|()| problem.read_vector(words)).map(point)?),
        count => return Err(format!("there are {count} solutions, and at most one is allowed")),
    };
    let (mut timetables, mut ray) = (Vec::new(), Vector::from_terms(&[]));
    if problem.is_extended {
        words.expect("OFF")?;
        timetables = list(words, |words| list(words, Words::unsigned))?;
        words.expect("RAY")?;
        ray = problem.read_vector(words)?;
    }
    let Some(solution) = solution else {
        return if needs_ray { Err("the ray starts from no solution".to_owned()) } else { Ok(None) };
    };
    solution.check_solution(problem, &timetables)?;
    if needs_ray {
        solution.check_ray(problem, &point(ray))?;
    }
    let expressions = problem.model.objectives.iter().map(|objective| &objective.expression);
    let objectives =
        expressions.map(|linear| solution.times(&Vector::from_terms(&linear.terms)) + &linear.constant).collect();
    let values =
        problem.model.is_partial.then(|| problem.model.variables.ids().map(|var| solution.value(var)).collect());
    Ok(Some(Best { value: solution.times(&problem.objective), objectives, values }))
}

fn check_cores(words: &mut impl Words) -> Result<Vec<Core>, Cause> {
    words.expect("COR")?;
    let cores = list(words, |words| list(words, |words| Ok((words.unsigned()?, words.unsigned()?))))?;
    let refuted: Vec<_> = cores.into_par_iter().map(Core::refute).collect();
    refuted
        .into_iter()
        .enumerate()
        .map(|(number, core)| core.map_err(|cause| format!("core {number}: {cause}")))
        .collect()
}
