//! A model without integers or theories needs no search: it goes to the exact LP solver as it stands, and that solver
//! verifies its own answer.

use std::sync::Arc;

use longeron_lp_kernels::Col;
use longeron_model::{Index, Rational};

use super::completion::crossed;
use super::node_lp::whole_ray;
use super::{Finding, Incumbent, Verifier};
use crate::Solution;
use crate::rational_lp::{self, Answer, Column, Constraint, RationalLp};

/// `None` if the model is not a plain LP.
pub(crate) fn solve_pure_lp(source: &Verifier) -> Option<Finding> {
    let model = source.model;
    let plain =
        model.variables.iter().all(|variable| !variable.is_integer() && !crossed(&variable.lower, &variable.upper))
            && source.rows().all(|row| row.guard.is_none() && !crossed(&row.lower, &row.upper));
    if !plain || model.margin.is_some() || !source.theories.is_empty() {
        return None;
    }
    let mut lp = RationalLp::default();
    for variable in model.variables.iter() {
        lp.cols.push(Column { cost: Rational::ZERO, lower: variable.lower.clone(), upper: variable.upper.clone() });
    }
    for (var, cost) in source.goal.costs() {
        lp.cols[var.index()].cost = cost;
    }
    for row in source.rows() {
        let terms = row.terms.iter().map(|(var, coefficient)| (Col::new(var.index()), coefficient.clone())).collect();
        lp.rows.push(Constraint { terms, lower: row.lower.clone(), upper: row.upper.clone() });
    }
    let incumbent = |primal: Vec<Rational>, value: Rational| {
        Some(Arc::new(Incumbent {
            solution: Arc::new(Solution { values: primal.into(), evidence: Vec::new() }),
            value,
        }))
    };
    Some(match rational_lp::solve(&lp, None, source.stop) {
        Answer::Optimal { primal, objective, .. } => {
            Finding { best: incumbent(primal, objective), complete: true, ..Finding::default() }
        }
        Answer::Infeasible { .. } => Finding { complete: true, ..Finding::default() },
        Answer::Unbounded { primal, ray } => {
            let value = lp.cols.iter().zip(&primal).map(|(col, value)| &col.cost * value).sum();
            Finding { best: incumbent(primal, value), ray: Some(Arc::new(whole_ray(ray))), ..Finding::default() }
        }
        Answer::Stopped => Finding::default(),
    })
}
