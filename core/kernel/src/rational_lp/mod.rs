//! The exact answer to a linear program, from a floating-point basis.
//!
//! ```text
//! minimise cᵀx  subject to  lower ≤ Ax ≤ upper,  l ≤ x ≤ u
//! ```
//!
//! Reduced costs are `d = c - Aᵀy`, and `y_i ≥ 0` at a row's lower side. Farkas multipliers are
//! signed likewise: the sum of `y_i` times row `i`'s side exceeds the maximum of `yᵀAx` over the
//! box.
//!
//! Inside, a *variable* is a column or, numbered after the columns, a row's activity. A basis is
//! solved exactly and usually proves itself. If it does not, floating point corrects it on
//! magnified residuals, and exact pivots are the last resort. Whichever found an answer, it is
//! checked against the problem before it is returned.

mod driver;
mod elastic;
mod factored;
mod floating;
mod fraction;
mod linear;
mod lowest_terms;
mod pivots;
mod problem;
mod verify;
mod watch;

use longeron_lp_kernels::{Basis, Plan};
use longeron_model::Rational;

use crate::Stop;
use driver::Proof;
use factored::Factored;
pub use problem::{Column, Constraint, RationalLp};
use watch::{Stopped, Watch};

#[derive(Clone, Debug)]
pub enum Answer {
    Optimal {
        primal: Vec<Rational>,
        duals: Vec<Rational>,
        objective: Rational,
        basis: Basis,
    },
    Infeasible {
        farkas: Vec<Rational>,
    },
    /// A feasible point, and a direction from it that stays feasible and lowers the objective.
    Unbounded {
        primal: Vec<Rational>,
        ray: Vec<Rational>,
    },
    Stopped,
}

/// Solves `lp` exactly. `start` is tried first and may be any basis, even a singular or incomplete
/// one.
pub fn solve(lp: &RationalLp, start: Option<&Basis>, stop: &Stop) -> Answer {
    let watch = Watch::new(stop);
    let proof = driver::prove(lp, start.map(|basis| lp.positions(basis)), &watch);
    proof
        .and_then(|proof| answer(lp, proof, &watch))
        .unwrap_or(Answer::Stopped)
}

/// What is needed of an optimal answer, each with those before it. Bringing long duals to lowest terms
/// takes as long as finding them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// The answer's duals are left empty.
    Point,
    Duals,
    ReducedCosts,
}

/// An answer, with what it took.
pub struct Solved {
    pub answer: Answer,
    /// By column, if they were asked for and the answer is optimal.
    pub reduced_costs: Option<Vec<Rational>>,
    pub iterations: u64,
}

/// Solves `lp` exactly: from `start`, which may be of another LP, or else with presolve and a choice
/// of methods.
pub fn solve_by(
    lp: &RationalLp,
    start: Option<&Basis>,
    plan: &Plan,
    wanted: Wanted,
    stop: &Stop,
) -> Option<Solved> {
    let watch = Watch::new(stop);
    let (proposal, iterations) = floating::solve_by(lp, start, plan, &watch).ok()?;
    let _clock = crate::clock::exact();
    let mut proof = driver::prove_proposal(lp, proposal, &watch).ok()?;
    let reduced_costs = match &proof {
        Proof::Optimal { duals, .. } if wanted == Wanted::ReducedCosts => {
            let mut costs = lp.reduced_costs(duals, &watch).ok()?;
            costs.entries.truncate(lp.cols.len());
            Some(costs.to_rationals(&watch).ok()?)
        }
        _ => None,
    };
    if let (Wanted::Point, Proof::Optimal { duals, .. }) = (wanted, &mut proof) {
        duals.entries.clear();
    }
    Some(Solved {
        answer: answer(lp, proof, &watch).ok()?,
        reduced_costs,
        iterations,
    })
}

/// The primal solution of `basis`, if it is exactly feasible and `stop` allowed finding out.
pub fn vertex(lp: &RationalLp, basis: &Basis, stop: &Stop) -> Option<Vec<Rational>> {
    let watch = Watch::new(stop);
    let primal = Factored::new(lp, lp.positions(basis), &watch)
        .ok()?
        .primal(&watch)
        .ok()?;
    verify::is_feasible(lp, &primal, &watch)
        .ok()?
        .then(|| primal.to_rationals(&watch).ok())?
}

fn answer(lp: &RationalLp, proof: Proof, watch: &Watch) -> Result<Answer, Stopped> {
    Ok(match proof {
        Proof::Optimal {
            primal,
            duals,
            positions,
        } => Answer::Optimal {
            objective: primal.rational(&lp.objective(&primal, watch)?),
            primal: primal.to_rationals(watch)?,
            duals: duals.to_rationals(watch)?,
            basis: lp.basis(positions),
        },
        Proof::Infeasible { farkas } => Answer::Infeasible {
            farkas: farkas.to_rationals(watch)?,
        },
        Proof::Unbounded { primal, ray } => Answer::Unbounded {
            primal: primal.to_rationals(watch)?,
            ray: ray.to_rationals(watch)?,
        },
    })
}

#[cfg(test)]
mod tests;
