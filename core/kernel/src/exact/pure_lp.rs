//! A model without integers or theories needs no search: it goes to the exact LP solver as it
//! stands, and that solver verifies its own answer.

use std::sync::Arc;

use longeron_lp_kernels::{Basis, Plan};
use longeron_model::{self as model, Index, Rational};

use super::completion::crossed;
use super::node_lp::whole_ray;
use super::row::scale_to_integers;
use super::{Combiner, Incumbent, Ray, Verifier};
use crate::debug_solution::DebugSolution;
use crate::engine::Engine;
use crate::problem::{Halt, Problem};
use crate::proof::{Closure, Proof};
use crate::rational_lp::{self, Answer, Column, Constraint, RationalLp, Wanted};
use crate::{Multipliers, Solution};

/// Without `complete` or a ray, the solve was stopped.
#[derive(Debug, Default)]
pub struct SolvedLp {
    pub best: Option<Arc<Incumbent>>,
    /// Whether nothing is better than `best`.
    pub complete: bool,
    pub closure: Option<Closure>,
    pub ray: Option<Arc<Ray>>,
    pub multipliers: Option<Multipliers>,
    /// An optimal one.
    pub basis: Option<Basis>,
    pub iterations: u64,
}

/// Whether there are only rows and bounds over real variables, none of them crossed.
pub fn is_pure_lp(source: &Verifier) -> bool {
    let model = source.model;
    let has_plain_variables = model
        .variables
        .iter()
        .all(|variable| !variable.is_integer() && !crossed(&variable.lower, &variable.upper));
    let has_plain_rows = source
        .rows()
        .all(|row| row.indicator.is_none() && !crossed(&row.lower, &row.upper));
    has_plain_variables && has_plain_rows && model.delta.is_none() && source.theories.is_empty()
}

/// `None` if the model is not a plain LP.
pub fn solve_pure_lp(
    source: &Verifier,
    start: Option<&Basis>,
    plan: &Plan,
    wants_duals: bool,
    proof: Proof,
) -> Option<SolvedLp> {
    let model = source.model;
    if !is_pure_lp(source) {
        return None;
    }
    let mut lp = RationalLp::default();
    for variable in model.variables.iter() {
        lp.cols.push(Column {
            cost: Rational::ZERO,
            lower: variable.lower.clone(),
            upper: variable.upper.clone(),
        });
    }
    for (var, cost) in source.goal.costs() {
        lp.cols[var.index()].cost = cost;
    }
    lp.rows.extend(source.rows().map(Constraint::from));
    let incumbent = |primal: Vec<Rational>, value: Rational| {
        Some(Arc::new(Incumbent {
            solution: Arc::new(Solution {
                values: primal.into(),
                evidence: Vec::new(),
            }),
            value,
        }))
    };
    let wanted = if wants_duals {
        Wanted::ReducedCosts
    } else if proof.is_on() {
        Wanted::Duals
    } else {
        Wanted::Point
    };
    // An answer whose proof was interrupted is not claimed.
    let proved = |multipliers: &[Rational], bound: Option<Rational>, best| {
        let certifying = proof.is_on();
        let closure = certifying
            .then(|| justify(source, multipliers, bound, proof))
            .flatten();
        SolvedLp {
            best,
            complete: !certifying || closure.is_some(),
            closure,
            ..SolvedLp::default()
        }
    };
    let Some(solved) = rational_lp::solve_by(&lp, start, plan, wanted, source.stop) else {
        return Some(SolvedLp::default());
    };

    let in_model_units = |values: Vec<Rational>| {
        values
            .into_iter()
            .map(|value| value * source.goal.unit())
            .collect()
    };
    let answer = match solved.answer {
        Answer::Optimal {
            primal,
            duals,
            objective,
            basis,
        } => {
            let answer = proved(
                &duals,
                Some(objective.clone()),
                incumbent(primal, objective),
            );
            let multipliers = solved.reduced_costs.map(|costs| Multipliers {
                rows: in_model_units(duals),
                reduced_costs: Some(in_model_units(costs)),
            });
            SolvedLp {
                multipliers,
                basis: Some(basis),
                ..answer
            }
        }
        Answer::Infeasible { farkas } => {
            let answer = proved(&farkas, None, None);
            SolvedLp {
                multipliers: wants_duals.then_some(Multipliers {
                    rows: farkas,
                    reduced_costs: None,
                }),
                ..answer
            }
        }
        Answer::Unbounded { primal, ray } => {
            let value = lp
                .cols
                .iter()
                .zip(&primal)
                .map(|(col, value)| &col.cost * value)
                .sum();
            SolvedLp {
                best: incumbent(primal, value),
                ray: Some(Arc::new(whole_ray(ray))),
                ..SolvedLp::default()
            }
        }
        Answer::Stopped => SolvedLp::default(),
    };
    Some(SolvedLp {
        iterations: solved.iterations,
        ..answer
    })
}

/// The step for optimal duals and their `bound`, or for a Farkas ray.
fn justify(
    source: &Verifier,
    multipliers: &[Rational],
    bound: Option<Rational>,
    mut proof: Proof,
) -> Option<Closure> {
    let problem = match Problem::new(source, &mut proof) {
        Ok(problem) => problem,
        Err(Halt::Refuted(refuted)) => return Some(Closure::absurd(refuted.step())),
        Err(Halt::Stopped) => return None,
    };
    let rescale = |(row, multiplier): (&model::Row, &Rational)| match multiplier.is_zero() {
        true => Rational::ZERO,
        false => multiplier / scale_to_integers(&row.terms).1,
    };
    let multipliers: Vec<_> = source.rows().zip(multipliers).map(rescale).collect();
    let rows: Vec<_> = problem
        .rows
        .iter()
        .map(|row| &**row)
        .zip(&multipliers)
        .collect();
    let target = bound.as_ref().map(|_| &**source.goal.row());
    let combination = Combiner::combine_exactly(target, &rows)?;
    let mut engine = Engine::new(&problem, source.goal, proof, DebugSolution::default());
    Some(engine.justify_closure(&combination, bound))
}
