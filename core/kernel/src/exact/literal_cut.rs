//! Cuts over 0-1 literals, and their derivations.
//!
//! These are exact by construction, so a search without a proof takes them as they are. Each
//! derivation splits on literals, and closes its cases by a sum of what is known with bounds.

use longeron_model::{Index, Rational, VarId};

use super::Row;
use super::cover::Knapsack;
use super::implications::holds;
use crate::bound::{Bound, Side, SignedVar, Var};
use crate::engine::Engine;
use crate::problem::Problem;
use crate::proof::{AtMost, Known, Step, Sum};

pub(super) enum Reason {
    Clique(Vec<SignedVar>),
    /// The literal implies the bound at this position among its own.
    ImpliedBound {
        literal: SignedVar,
        position: usize,
    },
    Cover(Knapsack),
}

pub struct LiteralCut {
    pub(super) row: Row,
    pub(super) reason: Reason,
}

impl LiteralCut {
    /// To be measured. Only [`Self::prove`] gives one to be used.
    pub fn row(&self) -> &Row {
        &self.row
    }

    /// `None` if its derivation would be too long.
    pub fn prove(self, engine: &mut Engine) -> Option<Row> {
        let Self { mut row, reason } = self;
        if !engine.proof().is_on() {
            return Some(row);
        }
        let claim = row.known(Side::Upper)?.claim;
        let step = match reason {
            Reason::Clique(members) => engine
                .problem()
                .implications
                .prove_clique(&members, engine)?,
            Reason::Cover(knapsack) => knapsack.prove(claim, engine)?,
            Reason::ImpliedBound { literal, position } => {
                let implications = &engine.problem().implications;
                let bounded = implications.bounds_of(literal)[position].signed_var;
                let step = implications.prove_bound(literal, position, engine)?;
                let otherwise = [(-literal, engine.proof().assume(!holds(literal)))];
                let cases = [[(bounded, step)], otherwise].map(|given| {
                    let sum = with_root_bounds(Sum::new(claim.clone()), &given, engine);
                    sum.finish(row.is_integral(), engine.proof()).fact.step
                });
                join_on(holds(literal), claim, cases, engine).fact.step
            }
        };
        row.set_step(Side::Upper, step);
        Some(row)
    }
}

/// The signed variable whose lower bound this is.
pub(super) fn bounded_by(var: VarId, side: Side) -> SignedVar {
    SignedVar::of(Var::new(var.index()), side == Side::Upper)
}

/// Completes a sum by the lower bounds that are `given`, and otherwise by the root's.
pub(super) fn with_root_bounds(sum: Sum, given: &[(SignedVar, Step)], engine: &mut Engine) -> Sum {
    sum.with_bounds(|var, side| {
        let signed_var = bounded_by(var, side);
        let own = given.iter().find(|entry| entry.0 == signed_var);
        own.map_or_else(|| engine.justify_at_root(signed_var), |entry| entry.1)
    })
}

pub(super) fn with_declared_bounds(sum: Sum, problem: &Problem) -> Sum {
    sum.with_bounds(|var, side| {
        let declared = problem.declared(bounded_by(var, side));
        declared.expect("the variable is bounded").step
    })
}

/// From proofs of the claim under `bound` and under its opposite.
pub(super) fn join_on(bound: Bound, claim: AtMost, cases: [Step; 2], engine: &mut Engine) -> Known {
    let proof = engine.proof();
    let rule = proof.cases(bound, cases[0], cases[1]);
    proof.state(claim, rule)
}

/// The literals that hold have at most this weight together.
pub(super) fn weight_at_most(
    literals: impl Iterator<Item = (SignedVar, Rational)>,
    limit: Rational,
) -> AtMost {
    let mut claim = AtMost {
        terms: Vec::new(),
        limit,
    };
    for (literal, weight) in literals {
        if literal.is_negated() {
            claim.limit -= &weight;
        }
        claim.terms.push(super::implications::term(literal, weight));
    }
    claim
}
