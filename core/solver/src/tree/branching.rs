//! Chooses the variable for the rule Branch: by the product of the expected gains on its two sides.
//!
//! Pseudocosts with few observations are first measured by a few dual simplex iterations on each side (Achterberg,
//! Koch and Martin, *Branching rules revisited*). Where the LP bound says little, recent conflicts decide.

use longeron_lp_kernels::{Limits, Status};

use super::TreeWorker;
use longeron_kernel::bound::{Bound, LARGEST_BOUND, SignedVar, Var};

const RELIABLE: f64 = 3.0;
/// Trials end after this many in a row fail to beat the best.
const LOOKAHEAD: u32 = 8;
const MOST_TRIALS: usize = 50;

/// `first ∨ ¬first`, to be searched in that order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub first: Bound,
    /// The variable's fractional value in the LP, if it has one.
    pub value: Option<f64>,
    /// The expected gains in the bound, in the order of search.
    pub gains: [f64; 2],
}

impl Branch {
    pub fn plain(first: Bound) -> Self {
        Self { first, value: None, gains: [0.0; 2] }
    }

    fn at(var: Var, value: f64, [down, up]: [f64; 2], up_first: bool) -> Self {
        let first = if up_first { Bound::at_least(var, value.ceil()) } else { Bound::at_most(var, value.floor()) };
        Self { first, value: Some(value), gains: if up_first { [up, down] } else { [down, up] } }
    }
}

impl TreeWorker<'_> {
    fn score(&self, var: Var, value: f64, gains: [f64; 2]) -> f64 {
        let typical = self.pseudocosts.typical().max(1e-9);
        let product: f64 = gains.iter().map(|gain| (gain / typical).max(1e-4)).product();
        let conflicts = self.conflict_scores[var] / self.conflict_bump;
        let inferences = self.pseudocosts.inferences(var);
        let fractionality = 0.5 - (value - value.floor() - 0.5).abs();
        product / (1.0 + product)
            + 1e-3 * conflicts / (1.0 + conflicts)
            + 1e-4 * inferences / (1.0 + inferences)
            + 1e-7 * fractionality
    }

    /// `None` if no variable that can be branched on is fractional.
    pub(super) fn choose_branch(&mut self, lp_value: f64) -> Option<Branch> {
        let has_own = self.lp.fractional().any(|(var, _)| !self.context.is_implied(var));
        let mut candidates: Vec<_> = (self
            .lp
            .fractional()
            .filter(|&(var, value)| value.abs() < LARGEST_BOUND - 1.0 && !(has_own && self.context.is_implied(var))))
        .map(|(var, value)| (self.score(var, value, self.pseudocosts.gains(var, value)), var, value))
        .collect();
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut best: Option<(f64, Var, f64, [f64; 2])> = None;
        let (mut trials, mut misses) = (0, 0);
        for &(_, var, value) in &candidates {
            self.collect_trials();
            let mut gains = self.pseudocosts.gains(var, value);
            if self.pseudocosts.samples(var) < RELIABLE
                && candidates.len() > 1
                && self.may_try()
                && trials < MOST_TRIALS
                && misses < LOOKAHEAD
            {
                if trials == 0 {
                    self.lp.save(&mut self.saved);
                }
                (trials, misses, gains) = (trials + 1, misses + 1, self.try_branch(var, value, lp_value));
                if gains.contains(&f64::INFINITY) {
                    // The side that looks dead goes first: proving it so is quick, and the plunge goes on in the other.
                    return Some(Branch::at(var, value, gains, gains[1] == f64::INFINITY));
                }
            } else if best.is_some() && self.pseudocosts.samples(var) < 1.0 {
                continue;
            }
            let score = self.score(var, value, gains);
            if best.is_none_or(|best| score > best.0) {
                (best, misses) = (Some((score, var, value, gains)), 0);
            }
        }
        best.map(|(_, var, value, gains)| Branch::at(var, value, gains, self.prefers_up(var, value)))
    }

    fn prefers_up(&self, var: Var, value: f64) -> bool {
        let root = self.root_point.as_ref().map_or(value, |point| point[var]);
        value - root > -0.2 || value - value.floor() > 0.7
    }

    fn may_try(&self) -> bool {
        !self.context.goal.is_constant()
            && self.effort.trial_iterations < 5000 + self.effort.node_iterations / 2
            && !self.context.stop().is_due()
    }

    /// The gains down and up; infinite for a side that seems to hold nothing better than the incumbent.
    fn try_branch(&mut self, var: Var, value: f64, lp_value: f64) -> [f64; 2] {
        let stop = self.context.stop();
        let limits =
            Limits { iterations: 60, objective: self.lp_limit(), interrupted: &|| stop.is_due(), ..Limits::default() };
        let sides = [(true, (self.engine.lower(var), value.floor())), (false, (value.ceil(), self.engine.upper(var)))];
        sides.map(|(down, range)| {
            let before = self.lp.iterations();
            let (status, estimate) = self.lp.try_bounds(var, range, &limits);
            self.effort.trial_iterations += 1 + self.lp.iterations() - before;
            self.lp.restore_simplex(&self.saved);
            if matches!(status, Status::Optimal | Status::IterationLimit | Status::ObjectiveLimit) {
                let distance = if down { value - range.1 } else { range.0 - value };
                self.pseudocosts.observe(SignedVar::of(var, down), estimate - lp_value, distance);
            }
            match status {
                Status::Infeasible | Status::ObjectiveLimit => f64::INFINITY,
                Status::Optimal if estimate > limits.objective => f64::INFINITY,
                Status::Optimal | Status::IterationLimit => (estimate - lp_value).max(0.0),
                _ => 0.0,
            }
        })
    }

    /// Splits an integer that is not fixed, although its value is whole: guards first, then the narrowest.
    pub(super) fn split_any(&self) -> Option<Branch> {
        let open = self.engine.problem().integers().filter(|&var| !self.engine.is_fixed(var));
        let width = |var: Var| self.engine.upper(var) - self.engine.lower(var);
        let mut branches: Vec<_> = open.filter_map(|var| Some((width(var), self.split_at_value(var)?))).collect();
        branches.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.open_guard().or(branches.first().map(|entry| entry.1))
    }

    pub(super) fn open_guard(&self) -> Option<Branch> {
        let guards = self.engine.problem().rows.iter().filter_map(|row| row.guard());
        guards.filter(|guard| !self.engine.is_fixed(guard.signed_var)).map(Branch::plain).next()
    }

    pub(super) fn split_at_value(&self, var: Var) -> Option<Branch> {
        let value = self.lp.point()[var].round().clamp(self.engine.lower(var), self.engine.upper(var));
        let first =
            if value < self.engine.upper(var) { Bound::at_most(var, value) } else { Bound::at_least(var, value) };
        (value.abs() < LARGEST_BOUND - 1.0).then_some(Branch::plain(first))
    }
}
