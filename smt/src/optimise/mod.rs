//! The optima of a `check-sat`'s objectives.
//!
//! If a model attains the relaxation's optimum, that is the optimum. Otherwise a strict inequality
//! stopped the search, or the relaxation is unbounded, and the two sides of the answer are proved
//! apart: what models reach comes from the [`Cell`] of one, and that none does better from a search
//! that finds none.

mod cell;

use longeron_model::{Rational, Sense};
use longeron_solver::Status;

use cell::Cell;

use crate::evaluate::{Evaluator, Model};
use crate::rounds::{Learned, Refined};
use crate::solve::{Question, Solver, Stopped};
use crate::sort::Sort;
use crate::term::{Op, Term};
use crate::value::Value;

/// There may be no end to cells with pins, each better than the last. An objective may double from
/// one to the next, and a model spells out its sets.
const MAX_PINNED_CELLS: usize = 12;

/// How several objectives relate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Priority {
    /// Each is optimised among the optima of those before it.
    #[default]
    Lexicographic,
    /// Each is optimised as if it were the only one.
    Box,
}

/// What is proved of one objective.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Optimum {
    /// Its value is the best.
    Attained,
    /// Models come arbitrarily near this, and none reaches it.
    Approached(Rational),
    Unbounded,
    /// It lies between its value and the bound.
    Unproved {
        bound: Option<Rational>,
    },
    /// An objective that comes before it is not known to be at an optimum.
    Undefined,
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub status: Status,
    /// It makes every assertion true.
    pub model: Option<Model>,
    /// On the first objective.
    pub bound: Option<Rational>,
    /// With a model, one for each objective. Under [`Priority::Box`], each value is from a model of
    /// its own.
    pub values: Vec<Rational>,
    pub optima: Vec<Optimum>,
}

impl Answer {
    pub const UNKNOWN: Self = Self {
        status: Status::Unknown,
        model: None,
        bound: None,
        values: Vec::new(),
        optima: Vec::new(),
    };
}

/// The best model of one objective, if any was found.
struct Best {
    model: Option<Model>,
    optimum: Optimum,
}

pub struct Optimiser<'a, 'b> {
    solver: &'a mut Solver<'b>,
    learned: Learned,
}

impl<'a, 'b> Optimiser<'a, 'b> {
    pub fn new(solver: &'a mut Solver<'b>) -> Self {
        Self {
            learned: Learned::new(solver.terms),
            solver,
        }
    }

    pub fn answer(&mut self, question: &Question) -> Result<Answer, Stopped> {
        let is_certified = self.solver.is_certified && self.solver.searcher.is_certifying();
        if !question.is_boxed() {
            return self.lexicographic(&question.assertions, &question.objectives, is_certified);
        }
        // A certificate is checked against the relaxation with all the objectives.
        let leading = if is_certified {
            &question.objectives[..]
        } else {
            &question.objectives[..1]
        };
        let mut answer = self.lexicographic(&question.assertions, leading, is_certified)?;
        let Some(first_model) = &answer.model else {
            return Ok(answer);
        };
        answer.values.truncate(1);
        answer.optima.truncate(1);
        for &objective in &question.objectives[1..] {
            let best = self.optimise(&question.assertions, objective)?;
            let Some(value) = self.value(best.model.as_ref().unwrap_or(first_model), objective)
            else {
                return Ok(Answer::UNKNOWN);
            };
            answer.values.push(value);
            answer.optima.push(best.optimum);
        }
        Ok(Answer {
            status: status_of(&answer.optima),
            ..answer
        })
    }

    fn lexicographic(
        &mut self,
        assertions: &[Term],
        objectives: &[(Sense, Term)],
        is_certified: bool,
    ) -> Result<Answer, Stopped> {
        let found = self
            .solver
            .refine(assertions, objectives, &mut self.learned, is_certified)?;
        let Some(model) = found.model.clone() else {
            return Ok(Answer {
                status: found.status,
                bound: found.bound,
                ..Answer::UNKNOWN
            });
        };
        // With a certificate, no more is claimed than that proves.
        if is_certified || objectives.is_empty() || !self.is_worth_pursuing(&found) {
            return Ok(self.as_found(model, found, objectives));
        }
        let first_bound = found.bound.clone();
        let (model, mut optima) = match *objectives {
            [only] => {
                let best = self.improve(assertions, only, found)?;
                (best.model.unwrap_or(model), vec![best.optimum])
            }
            _ => self.in_turn(assertions, objectives, model)?,
        };
        optima.resize(objectives.len(), Optimum::Undefined);
        let Some(values) = self.values(&model, objectives) else {
            return Ok(Answer::UNKNOWN);
        };
        let bound = match &optima[0] {
            Optimum::Attained => Some(values[0].clone()),
            Optimum::Approached(limit) => Some(limit.clone()),
            Optimum::Unproved { bound } => bound.clone().or(first_bound),
            Optimum::Unbounded | Optimum::Undefined => None,
        };
        Ok(Answer {
            status: status_of(&optima),
            model: Some(model),
            bound,
            values,
            optima,
        })
    }

    /// It stops after the first objective that does not attain an optimum.
    fn in_turn(
        &mut self,
        assertions: &[Term],
        objectives: &[(Sense, Term)],
        mut model: Model,
    ) -> Result<(Model, Vec<Optimum>), Stopped> {
        let mut assertions = assertions.to_vec();
        let mut optima = Vec::new();
        for &objective in objectives {
            let best = self.optimise(&assertions, objective)?;
            let is_attained = best.optimum == Optimum::Attained;
            model = best.model.unwrap_or(model);
            optima.push(best.optimum);
            let Some(value) = self.value(&model, objective).filter(|_| is_attained) else {
                break;
            };
            assertions.push(self.as_good_as(objective, value));
        }
        Ok((model, optima))
    }

    /// What one search of all the objectives proves. Its bound is on the first.
    fn as_found(&mut self, model: Model, found: Refined, objectives: &[(Sense, Term)]) -> Answer {
        let Some(values) = self.values(&model, objectives) else {
            return Answer::UNKNOWN;
        };
        let is_unbounded = found.status == Status::Unbounded && found.is_exact;
        let mut optima = match &found.bound {
            _ if found.status == Status::Optimal => vec![Optimum::Attained; objectives.len()],
            None if is_unbounded => vec![Optimum::Unbounded],
            Some(bound) if values.first() == Some(bound) => {
                // The search does not say which of the later objectives its ray is of.
                let is_second = is_unbounded && objectives.len() == 2;
                vec![
                    Optimum::Attained,
                    if is_second {
                        Optimum::Unbounded
                    } else {
                        Optimum::Unproved { bound: None }
                    },
                ]
            }
            bound => vec![Optimum::Unproved {
                bound: bound.clone(),
            }],
        };
        optima.resize(objectives.len(), Optimum::Undefined);
        let status = if found.status == Status::Unbounded && !is_unbounded {
            Status::Feasible
        } else {
            found.status
        };
        Answer {
            status,
            model: Some(model),
            bound: found.bound,
            values,
            optima,
        }
    }

    /// Whether the search was stopped by neither a proof nor one of the user's limits.
    fn is_worth_pursuing(&self, found: &Refined) -> bool {
        let is_near_limit = found.status == Status::Feasible && found.has_strict_rows;
        (is_near_limit || found.status == Status::Unbounded) && !self.solver.stop.is_due()
    }

    fn optimise(&mut self, assertions: &[Term], objective: (Sense, Term)) -> Result<Best, Stopped> {
        let found = self
            .solver
            .refine(assertions, &[objective], &mut self.learned, false)?;
        self.improve(assertions, objective, found)
    }

    /// Goes from cell to cell, each better than the whole of the last. `found` is from a search of
    /// this objective alone.
    fn improve(
        &mut self,
        assertions: &[Term],
        objective: (Sense, Term),
        mut found: Refined,
    ) -> Result<Best, Stopped> {
        let mut assertions = assertions.to_vec();
        let mut bound = None;
        let mut pinned_cells = 0;
        let proved = loop {
            bound = found.bound.clone().or(bound);
            let Some(model) = &found.model else {
                break None;
            };
            match found.status {
                Status::Optimal => break Some(Optimum::Attained),
                Status::Unbounded if found.is_exact => break Some(Optimum::Unbounded),
                _ if !self.is_worth_pursuing(&found) || pinned_cells == MAX_PINNED_CELLS => {
                    break None;
                }
                _ => {}
            }
            let Some(value) = self.value(model, objective) else {
                break None;
            };
            let Some(cell) = Cell::around(model, &assertions, objective, self.solver.terms) else {
                break None;
            };
            pinned_cells += usize::from(cell.has_pins);

            if found.status == Status::Unbounded {
                let reach = self.solver.search_plainly(cell.with_fractions())?;
                let far = match (reach.status, reach.bound) {
                    (Status::Unbounded, _) => break Some(Optimum::Unbounded),
                    (Status::Optimal, Some(limit)) => well_beyond(limit, objective.0),
                    _ => break None,
                };
                let demand = self.as_good_as(objective, far.clone());
                let next = self.refine_with(&assertions, demand, objective)?;
                if next.model.is_some() {
                    found = next;
                    continue;
                } else if next.status != Status::Infeasible {
                    break None;
                }
                // Every model obeys this, and it bounds the relaxation.
                assertions.push(self.no_better_than(objective, far.clone()));
                bound = Some(far);
            }

            let reach = self.solver.search_plainly(cell.with_fixed_integers())?;
            let (Status::Optimal, Some(limit)) = (reach.status, reach.bound) else {
                break None;
            };
            let (demand, if_unmet) = if limit == value {
                let no_better = self.no_better_than(objective, limit);
                (self.solver.terms.not(no_better), Optimum::Attained)
            } else {
                (
                    self.as_good_as(objective, limit.clone()),
                    Optimum::Approached(limit),
                )
            };
            let next = self.refine_with(&assertions, demand, objective)?;
            if next.model.is_none() {
                break (next.status == Status::Infeasible).then_some(if_unmet);
            }
            found = next;
        };
        Ok(Best {
            model: found.model,
            optimum: proved.unwrap_or(Optimum::Unproved { bound }),
        })
    }

    fn refine_with(
        &mut self,
        assertions: &[Term],
        demand: Term,
        objective: (Sense, Term),
    ) -> Result<Refined, Stopped> {
        self.solver.refine(
            &[assertions, &[demand]].concat(),
            &[objective],
            &mut self.learned,
            false,
        )
    }

    fn as_good_as(&mut self, (sense, term): (Sense, Term), limit: Rational) -> Term {
        let limit = self.solver.terms.make(Op::Number(limit), &[], Sort::REAL);
        self.solver.terms.formula(
            Op::AtMost,
            &if sense == Sense::Minimise {
                [term, limit]
            } else {
                [limit, term]
            },
        )
    }

    fn no_better_than(&mut self, (sense, term): (Sense, Term), limit: Rational) -> Term {
        let opposite = if sense == Sense::Minimise {
            Sense::Maximise
        } else {
            Sense::Minimise
        };
        self.as_good_as((opposite, term), limit)
    }

    /// `None` if the model is too large to evaluate.
    fn value(&mut self, model: &Model, (_, term): (Sense, Term)) -> Option<Rational> {
        if let Value::Number(value) = Evaluator::new(model).value(term, self.solver.terms)? {
            Some(value)
        } else {
            None
        }
    }

    fn values(&mut self, model: &Model, objectives: &[(Sense, Term)]) -> Option<Vec<Rational>> {
        objectives
            .iter()
            .map(|&objective| self.value(model, objective))
            .collect()
    }
}

/// Doubling passes a long row of bounded cells in a few rounds.
fn well_beyond(limit: Rational, sense: Sense) -> Rational {
    let step = limit.abs().max(Rational::ONE);
    if sense == Sense::Minimise {
        limit - step
    } else {
        limit + step
    }
}

/// Of objectives that have a model.
fn status_of(optima: &[Optimum]) -> Status {
    if optima.contains(&Optimum::Unbounded) {
        Status::Unbounded
    } else if optima.iter().all(|optimum| *optimum == Optimum::Attained) {
        Status::Optimal
    } else {
        Status::Feasible
    }
}
