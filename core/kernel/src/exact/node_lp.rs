//! A node's LP relaxation, solved exactly. This is the last resort, for a node that floating point
//! could neither prune nor branch on.
//!
//! The answer's multipliers go through a [`Combination`] like any others, so the search need not
//! trust the LP solver.

use longeron_lp_kernels::{Basis, Col};
use longeron_model::{Index, IndexVec, Linear, Objective, Rational, Sense, VarId};

use super::{Combination, Combiner, Goal, ProvedBound, Ray, Row};
use crate::Stop;
use crate::bound::{Side, SignedVar, Var};
use crate::engine::{Closed, Engine};
use crate::proof::{Claim, Rule};
use crate::rational_lp::{self, Answer, Column, Constraint, RationalLp};

pub enum NodeAnswer {
    Optimal {
        point: IndexVec<Var, Rational>,
        bound: ProvedBound,
        duals: Combination,
    },
    Infeasible(Closed),
    Unbounded(Ray),
    Stopped,
}

pub struct NodeLp<'a> {
    lp: RationalLp,
    rows: Vec<&'a Row>,
    goal: Option<&'a Goal>,
}

impl<'a> NodeLp<'a> {
    /// Integers get the node's bounds and continuous variables their declared ones, as in the
    /// floating-point LP.
    pub fn new(rows: Vec<&'a Row>, goal: Option<&'a Goal>, engine: &Engine) -> Self {
        let problem = engine.problem();
        let lower = |signed_var: SignedVar| match problem.integer()[signed_var.var()] {
            true => engine.exact_lower(signed_var),
            false => problem
                .declared(signed_var)
                .map(|declared| declared.exact.clone()),
        };
        let mut cols: Vec<_> = (problem.vars().map(SignedVar::from))
            .map(|signed_var| Column {
                cost: Rational::ZERO,
                lower: lower(signed_var),
                upper: lower(-signed_var).map(|bound| -bound),
            })
            .collect();
        for (var, cost) in goal.into_iter().flat_map(Goal::costs) {
            cols[var.index()].cost = cost;
        }
        let constraints = rows
            .iter()
            .map(|row| constraint(row, engine.is_in_force(row)))
            .collect();
        Self {
            lp: RationalLp {
                cols,
                rows: constraints,
            },
            rows,
            goal,
        }
    }

    pub fn solve(&self, start: Option<&Basis>, engine: &mut Engine, stop: &Stop) -> NodeAnswer {
        let _clock = crate::clock::exact();
        let combine = |target: Option<&Row>, multipliers: &[Rational]| {
            let rows: Vec<_> = self.rows.iter().copied().zip(multipliers).collect();
            Combiner::combine_exactly(target, &rows).expect("exact multipliers use existing sides")
        };
        match rational_lp::solve(&self.lp, start, stop) {
            Answer::Optimal { primal, duals, .. } => {
                let duals = combine(self.goal.map(|goal| &**goal.row()), &duals);
                let proved = self
                    .goal
                    .and_then(|_| duals.exact_bound(|signed_var| engine.exact_lower(signed_var)));
                let bound = proved
                    .as_ref()
                    .map_or(ProvedBound::NONE, ProvedBound::below);
                assert!(
                    proved.is_some() || self.goal.is_none(),
                    "exact duals give a finite bound"
                );
                NodeAnswer::Optimal {
                    point: primal.into(),
                    bound,
                    duals,
                }
            }
            Answer::Infeasible { farkas } => {
                let farkas = combine(None, &farkas);
                let excess = farkas.exact_excess(|signed_var| engine.exact_lower(signed_var));
                assert!(
                    excess.is_some_and(|excess| excess.is_positive()),
                    "an exact Farkas ray refutes the node"
                );
                engine.debug().check_prune(engine);
                NodeAnswer::Infeasible(Closed::absurd(engine.justify_closure(&farkas, None).step))
            }
            Answer::Unbounded { ray, .. } => NodeAnswer::Unbounded(whole_ray(ray)),
            Answer::Stopped => NodeAnswer::Stopped,
        }
    }

    /// Closes the node if the delta is zero all over the relaxation, so that some strict inequality
    /// cannot hold.
    pub fn refute_strictness(&self, engine: &mut Engine, stop: &Stop) -> Option<Closed> {
        let delta = VarId::new(engine.problem().delta?.index());
        let expression = Linear {
            terms: vec![(delta, Rational::ONE)],
            constant: Rational::ZERO,
        };
        let widest = Goal::new(
            Some(&Objective {
                sense: Sense::Maximise,
                expression,
            }),
            engine.problem().integer(),
        );
        match NodeLp::new(self.rows.clone(), Some(&widest), engine).solve(None, engine, stop) {
            NodeAnswer::Optimal { duals, .. }
                if duals
                    .exact_bound(|signed_var| engine.exact_lower(signed_var))
                    .is_some_and(|value| !value.is_negative()) =>
            {
                let step = engine.justify_target(&duals, widest.row(), &Rational::ZERO);
                Some(Closed::absurd(
                    engine.proof().derive(Claim::Absurd, Rule::Strict(step)),
                ))
            }
            _ => None,
        }
    }
}

pub(super) fn constraint(row: &Row, in_force: bool) -> Constraint {
    let terms = row.exact_terms(Side::Upper).map(|(signed_var, magnitude)| {
        let magnitude = Rational::from(magnitude);
        (
            Col::new(signed_var.var().index()),
            if signed_var.is_negated() {
                -magnitude
            } else {
                magnitude
            },
        )
    });
    let limit = |side| {
        row.limit(side)
            .filter(|_| in_force)
            .map(|limit| limit.exact.clone())
    };
    Constraint {
        terms: terms.collect(),
        lower: limit(Side::Lower).map(|limit| -limit),
        upper: limit(Side::Upper),
    }
}

pub(super) fn whole_ray(ray: Vec<Rational>) -> Ray {
    let unit = Rational::common_unit(&ray);
    Ray(ray.into_iter().map(|change| change / &unit).collect())
}
