//! The next decision: the most active variable, towards the value that it last had.

use longeron_kernel::bound::{Bound, SignedVar, Var};
use longeron_kernel::engine::Engine;
use longeron_model::{Index, IndexVec};

use super::CdclWorker;
use super::arithmetic::Arithmetic;
use super::forms::is_binary;
use crate::WorkerContext;

/// Where the objective is best, unless an earlier search or the caller knows better.
pub(super) fn first_phases(context: &WorkerContext, engine: &Engine) -> IndexVec<Var, f64> {
    let mut phases = IndexVec::filled(engine.problem().vars().len(), 0.0);
    for term in context.goal.row().terms() {
        let lower = engine.lower(term.signed_var);
        if lower.is_finite() {
            phases[term.signed_var.var()] = term.signed_var.sign() * lower;
        }
    }
    let recalled = context.guidance().map_or(&[][..], |it| &it.phases);
    for given in [recalled, context.input.options.phases] {
        for (own, &given) in phases.iter_mut().zip(given) {
            *own = given;
        }
    }
    phases
}

pub(super) fn first_scores(context: &WorkerContext, rng: &mut fastrand::Rng) -> IndexVec<Var, f64> {
    // A formula's variables are numbered from its top down, which is a good order to begin in.
    let is_ordered = context.is_logical() && context.index.is_multiple_of(2);
    let recalled = context.guidance().map_or(&[][..], |it| &it.activities);
    let score = |var: Var| {
        let tie_break = if is_ordered {
            1.0 / (1 + var.index()) as f64
        } else {
            rng.f64()
        };
        recalled.get(var.index()).unwrap_or(&0.0) + 1e-3 * tie_break
    };
    context.input.integer.ids().map(score).collect()
}

/// The variables whose best values follow from the others': implied integers with more than two
/// values, and penalties, which have a cost and one row. Deciding them would only multiply the ways
/// to reach the same conflict.
pub(super) fn followers(context: &WorkerContext, engine: &Engine) -> IndexVec<Var, bool> {
    let problem = engine.problem();
    let mut rows = IndexVec::filled(problem.vars().len(), 0);
    for term in problem.rows.iter().flat_map(|row| row.terms()) {
        rows[term.signed_var.var()] += 1;
    }
    let is_implied = |var: Var| context.input.hints.is_implied(var) && !is_binary(engine, var);
    let mut is_follower: IndexVec<Var, bool> = problem.vars().map(is_implied).collect();
    let costs = context.goal.row().terms();
    let penalties = costs
        .iter()
        .map(|term| term.signed_var.var())
        .filter(|&var| rows[var] == 1);
    // In a knapsack every variable has one row, and none follows from the others.
    if rows.iter().any(|&count| count > 1) && context.theories.is_empty() {
        for var in penalties {
            is_follower[var] = true;
        }
    }
    is_follower
}

impl CdclWorker<'_> {
    pub(super) fn next_decision(&mut self, lp: Option<&Arithmetic>) -> Option<Bound> {
        if let Some(wanted) = self.engine.theory_decision() {
            return Some(wanted);
        }
        while let Some(var) = self.order.first() {
            let lower = self.engine.lower(var);
            let upper = self.engine.upper(var);
            let is_binary = is_binary(&self.engine, var);
            let is_decided = match lp {
                Some(lp) => is_binary || (self.context.input.integer[var] && lp.fixes_all),
                None => !self.is_follower[var],
            };
            if lower < upper && is_decided {
                let value = lp
                    .and_then(|lp| lp.forms.value(var))
                    .filter(|_| !is_binary)
                    .unwrap_or(self.phases[var]);
                let value = value.round().max(lower).min(upper);
                let bound = if value > lower {
                    Bound::at_least(var, value)
                } else {
                    Bound::at_most(var, value)
                };
                // The side that the LP's point satisfies costs no iterations.
                let turns =
                    lp.is_some_and(|lp| lp.forms.objects_to(bound) && !lp.forms.objects_to(!bound));
                return Some(if turns { !bound } else { bound });
            }
            self.order.remove_first();
        }
        if lp.is_some() {
            return None;
        }
        self.next_follower()
    }

    /// For when only followers are open. Each goes to the end that the objective prefers.
    fn next_follower(&self) -> Option<Bound> {
        let costly = self
            .context
            .goal
            .row()
            .terms()
            .iter()
            .map(|term| term.signed_var);
        let mut all = costly.chain(self.engine.problem().vars().map(SignedVar::from));
        let open = all.find(|&signed_var| !self.engine.is_fixed(signed_var))?;
        Some(Bound::at_most(open, self.engine.lower(open)))
    }
}
