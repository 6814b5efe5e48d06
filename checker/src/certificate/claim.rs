//! The sections from `RTP` to `COR`: what is claimed, and all that backs it apart from the
//! derivations.

use std::io::BufRead;

use longeron_model::{Rational, Sense};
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
    /// Of `OBJ` at the point as it is written, which is what the cutoff refers to.
    pub value: Rational,
    /// Of `OBJ` once the auxiliary variables have their definitions' values. It is at most `value`.
    pub attained: Rational,
    /// In the model's own sense and units, and by the definitions too.
    pub objectives: Vec<Rational>,
    pub solution: Point,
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
    (0..words.unsigned::<usize>()?)
        .map(|_| item(words))
        .collect()
}

fn end(words: &mut impl Words, infinite: &str) -> Result<Option<Rational>, Cause> {
    Some(words.word()?)
        .filter(|&word| word != infinite.as_bytes())
        .map(text::rational)
        .transpose()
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
            b"range" => (
                Relation::Range {
                    low: end(words, "-inf")?,
                },
                end(words, "inf")?,
            ),
            other => return Err(format!("{} is nothing to prove", quoted(other))),
        };
        let best = check_solution(words, problem, matches!(relation, Relation::Unbounded))?;
        let value = best.as_ref().map(|best| &best.attained);
        match (&relation, value) {
            (Relation::Infeasible, Some(_)) => {
                return Err("the claim of infeasibility comes with a solution".to_owned());
            }
            (Relation::Range { low: Some(low) }, Some(value)) if low > value => {
                return Err(format!(
                    "the solution's value {value} is below the claimed bound {low}"
                ));
            }
            _ => {}
        }
        if let Some(high) = high.filter(|high| best.as_ref().is_none_or(|best| best.value > *high))
        {
            return Err(format!("no solution attains the claimed value {high}"));
        }
        Ok(Self {
            relation,
            best,
            cores: if problem.is_extended {
                check_cores(words)?
            } else {
                Vec::new()
            },
        })
    }
}

fn check_solution(
    words: &mut impl Words,
    problem: &Problem,
    needs_ray: bool,
) -> Result<Option<Best>, Cause> {
    let point = |vector| Point::new(vector, problem.is_integer.len());
    words.expect("SOL")?;
    let solution = match words.unsigned::<usize>()? {
        0 => None,
        1 => Some(
            words
                .word()
                .map(drop)
                .and_then(|()| problem.read_vector(words))
                .map(point)?,
        ),
        count => {
            return Err(format!(
                "there are {count} solutions, and at most one is allowed"
            ));
        }
    };
    let mut timetables = Vec::new();
    let mut ray = Vector::from_terms(&[]);
    if problem.is_extended {
        words.expect("OFF")?;
        timetables = list(words, |words| list(words, Words::unsigned))?;
        words.expect("RAY")?;
        ray = problem.read_vector(words)?;
    }
    let Some(solution) = solution else {
        return if needs_ray {
            Err("the ray starts from no solution".to_owned())
        } else {
            Ok(None)
        };
    };
    solution.check_solution(problem, &timetables)?;
    if needs_ray {
        solution.check_ray(problem, &point(ray))?;
    }
    Best::new(solution, problem).map(Some)
}

impl Best {
    /// Taking up the slack of auxiliary variables can only improve an objective, and cannot improve
    /// one that is at its optimum. Anything else would mean that the rows misstate the definitions,
    /// and then they prove nothing.
    fn new(solution: Point, problem: &Problem) -> Result<Self, Cause> {
        let model = problem.model;
        let objectives = solution.objectives(model);
        let in_obj_units = |rank: usize| {
            let Some(objective) = model.objectives.get(rank) else {
                return Rational::ZERO;
            };
            let varying = &objectives[rank] - &objective.expression.constant;
            if objective.sense == Sense::Maximise {
                -varying
            } else {
                varying
            }
        };
        let stage = problem.optima.len();
        let value = solution.times(&problem.objective);
        let attained = in_obj_units(stage);
        let off_optimum = (0..stage).find(|&rank| in_obj_units(rank) != problem.optima[rank]);
        if let Some(rank) = off_optimum.or((attained > value).then_some(stage)) {
            return Err(format!(
                "the solution's objective {} is {}, which its rows deny",
                rank + 1,
                objectives[rank]
            ));
        }

        Ok(Self {
            value,
            attained,
            objectives,
            solution,
        })
    }
}

fn check_cores(words: &mut impl Words) -> Result<Vec<Core>, Cause> {
    words.expect("COR")?;
    let cores = list(words, |words| {
        list(words, |words| Ok((words.unsigned()?, words.unsigned()?)))
    })?;
    let refuted: Vec<_> = cores.into_par_iter().map(Core::refute).collect();
    refuted
        .into_iter()
        .enumerate()
        .map(|(number, core)| core.map_err(|cause| format!("core {number}: {cause}")))
        .collect()
}
