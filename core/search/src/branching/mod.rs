//! Chooses the variable for the rule Branch: by the product of the expected gains on its two sides.
//!
//! Pseudocosts with few observations are first measured by strong branching, a few dual simplex
//! iterations on each side (Achterberg, Koch and Martin, *Branching rules revisited*). Where the LP
//! bound says little, recent conflicts decide.

mod pseudocosts;
#[cfg(test)]
mod tests;

use std::time::Instant;

use longeron_kernel::bound::{Bound, LARGEST_BOUND, SignedVar, Var};
use longeron_lp_kernels::{Limits, Status};
use longeron_model::IndexVec;
use longeron_techniques::{Technique, Usage, Usages};

pub(crate) use pseudocosts::{Gains, Pseudocosts};

use crate::node_state::NodeState;

/// Each conflict counts for this much more than the one before.
const CONFLICT_GROWTH: f64 = 1.02;

/// `first ∨ ¬first`, to be searched in that order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Branch {
    pub first: Bound,
    /// The variable's fractional value in the LP, if it has one.
    pub value: Option<f64>,
    /// The expected gains in the bound.
    pub first_gain: f64,
    pub second_gain: f64,
}

impl Branch {
    pub fn plain(first: Bound) -> Self {
        Self {
            first,
            value: None,
            first_gain: 0.0,
            second_gain: 0.0,
        }
    }

    fn at(
        Candidate {
            var, value, gains, ..
        }: Candidate,
        is_up_first: bool,
    ) -> Self {
        if is_up_first {
            Self {
                first: Bound::at_least(var, value.ceil()),
                value: Some(value),
                first_gain: gains.up,
                second_gain: gains.down,
            }
        } else {
            Self {
                first: Bound::at_most(var, value.floor()),
                value: Some(value),
                first_gain: gains.down,
                second_gain: gains.up,
            }
        }
    }

    /// Splits an integer that is not fixed, although its value is whole: indicators first, then the
    /// narrowest.
    pub fn on_any(node: &NodeState) -> Option<Self> {
        let engine = &node.engine;
        let width = |var: Var| engine.upper(var) - engine.lower(var);
        let open = engine
            .problem()
            .integers()
            .filter(|&var| !engine.is_fixed(var));
        let possible = open.filter(|&var| Self::at_value(node, var).is_some());
        let narrowest = possible.min_by(|&a, &b| width(a).total_cmp(&width(b)));
        Self::on_open_indicator(node).or_else(|| Self::at_value(node, narrowest?))
    }

    pub fn on_open_indicator(node: &NodeState) -> Option<Self> {
        let mut indicators = node
            .engine
            .problem()
            .rows
            .iter()
            .filter_map(|row| row.indicator());
        indicators
            .find(|indicator| !node.engine.is_fixed(indicator.signed_var))
            .map(Self::plain)
    }

    /// Splits an integer so that its whole value in the LP is at an end of the first side.
    pub fn at_value(node: &NodeState, var: Var) -> Option<Self> {
        let upper = node.engine.upper(var);
        let value = node.lp.point()[var]
            .round()
            .clamp(node.engine.lower(var), upper);
        let first = if value < upper {
            Bound::at_most(var, value)
        } else {
            Bound::at_least(var, value)
        };
        (value.abs() < LARGEST_BOUND - 1.0).then_some(Self::plain(first))
    }
}

#[derive(Clone, Copy, Debug)]
struct Candidate {
    var: Var,
    value: f64,
    gains: Gains,
    score: f64,
}

pub(crate) struct Brancher {
    pub pseudocosts: Pseudocosts,
    /// The LP's solution at the end of the root.
    pub root_point: Option<IndexVec<Var, f64>>,
    conflict_scores: IndexVec<Var, f64>,
    conflict_bump: f64,
    strong_branching_iterations: u64,
}

impl Brancher {
    pub fn new(vars: usize) -> Self {
        Self {
            pseudocosts: Pseudocosts::new(vars),
            root_point: None,
            conflict_scores: IndexVec::filled(vars, 0.0),
            conflict_bump: 1.0,
            strong_branching_iterations: 0,
        }
    }

    pub fn note_conflict(&mut self, members: &[Bound]) {
        for member in members {
            self.conflict_scores[member.signed_var.var()] += self.conflict_bump;
        }
        self.conflict_bump *= CONFLICT_GROWTH;
        if self.conflict_bump > 1e100 {
            for score in self.conflict_scores.iter_mut() {
                *score /= self.conflict_bump;
            }
            self.conflict_bump = 1.0;
        }
    }

    /// `None` if no variable that can be branched on is fractional. `catch_up` is called between
    /// candidates, to add observations from elsewhere.
    pub fn choose(
        &mut self,
        node: &mut NodeState,
        lp_value: f64,
        usages: &mut Usages,
        mut catch_up: impl FnMut(&mut Pseudocosts),
    ) -> Option<Branch> {
        let parameters = node.parameters;
        let candidates = self.candidates(node);
        let mut best: Option<Candidate> = None;
        let mut tries = 0;
        let mut tries_without_gain = 0;
        for &Candidate { var, value, .. } in &candidates {
            catch_up(&mut self.pseudocosts);
            let samples = self.pseudocosts.samples(var);
            let is_tried = samples < parameters.reliability
                && candidates.len() > 1
                && self.may_branch_strongly(node)
                && tries < parameters.strong_branching_candidates
                && tries_without_gain < parameters.strong_branching_lookahead;
            let candidate = if is_tried {
                if tries == 0 {
                    node.lp.save(&mut node.saved);
                }
                tries += 1;
                tries_without_gain += 1;
                let began = Instant::now();
                let gains = self.branch_strongly(node, var, value, lp_value);
                let has_dead_side = gains.down == f64::INFINITY || gains.up == f64::INFINITY;
                usages[Technique::StrongBranching] += Usage::since(began, has_dead_side.into());
                let candidate = self.candidate(var, value, gains);
                if has_dead_side {
                    // The side that looks dead goes first: proving it so is quick, and the plunge
                    // goes on in the other.
                    return Some(Branch::at(candidate, gains.up == f64::INFINITY));
                }
                candidate
            } else if best.is_some() && samples < 1.0 {
                continue;
            } else {
                self.candidate(var, value, self.pseudocosts.gains(var, value))
            };
            if best.is_none_or(|best| candidate.score > best.score) {
                best = Some(candidate);
                tries_without_gain = 0;
            }
        }
        best.map(|best| Branch::at(best, self.prefers_up(best)))
    }

    /// The best first. An implied integer is one only if no other integer is fractional.
    fn candidates(&self, node: &NodeState) -> Vec<Candidate> {
        let has_decision = node
            .lp
            .fractional()
            .any(|(var, _)| !node.hints.is_implied(var));
        let is_eligible = |&(var, value): &(Var, f64)| {
            value.abs() < LARGEST_BOUND - 1.0 && !(has_decision && node.hints.is_implied(var))
        };
        let eligible = node.lp.fractional().filter(is_eligible);
        let mut candidates: Vec<_> = eligible
            .map(|(var, value)| self.candidate(var, value, self.pseudocosts.gains(var, value)))
            .collect();
        candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        candidates
    }

    fn candidate(&self, var: Var, value: f64, gains: Gains) -> Candidate {
        let typical = self.pseudocosts.typical().max(1e-9);
        let product = (gains.down / typical).max(1e-4) * (gains.up / typical).max(1e-4);
        let conflicts = self.conflict_scores[var] / self.conflict_bump;
        let inferences = self.pseudocosts.inferences(var);
        let fractionality = 0.5 - (value - value.floor() - 0.5).abs();
        let score = product / (1.0 + product)
            + 1e-3 * conflicts / (1.0 + conflicts)
            + 1e-4 * inferences / (1.0 + inferences)
            + 1e-7 * fractionality;
        Candidate {
            var,
            value,
            gains,
            score,
        }
    }

    /// Upwards, unless the variable has fallen since the root and is not near its ceiling.
    fn prefers_up(&self, Candidate { var, value, .. }: Candidate) -> bool {
        let root = self.root_point.as_ref().map_or(value, |point| point[var]);
        value - root > -0.2 || value - value.floor() > 0.7
    }

    fn may_branch_strongly(&self, node: &NodeState) -> bool {
        node.parameters.is_on(Technique::StrongBranching)
            && !node.goal.is_constant()
            && self.strong_branching_iterations
                < node.parameters.strong_branching_budget + node.node_iterations / 2
            && !node.stop.is_due()
    }

    /// A gain is infinite for a side that seems to hold nothing better than the incumbent.
    fn branch_strongly(
        &mut self,
        node: &mut NodeState,
        var: Var,
        value: f64,
        lp_value: f64,
    ) -> Gains {
        let stop = node.stop;
        let limits = Limits {
            iterations: node.parameters.strong_branching_iterations,
            objective: node.lp_limit(),
            interrupted: &|| stop.is_due(),
            ..Limits::default()
        };
        let down_range = (node.engine.lower(var), value.floor());
        let up_range = (value.ceil(), node.engine.upper(var));
        let mut gain = |raised: SignedVar, range: (f64, f64), distance: f64| {
            let before = node.lp.iterations();
            let (status, estimate) = node.lp.try_bounds(var, range, &limits);
            self.strong_branching_iterations += 1 + node.lp.iterations() - before;
            node.lp.restore_simplex(&node.saved);
            if matches!(
                status,
                Status::Optimal | Status::IterationLimit | Status::ObjectiveLimit
            ) {
                self.pseudocosts
                    .observe(raised, estimate - lp_value, distance);
            }
            match status {
                Status::Infeasible | Status::ObjectiveLimit => f64::INFINITY,
                Status::Optimal if estimate > limits.objective => f64::INFINITY,
                Status::Optimal | Status::IterationLimit => (estimate - lp_value).max(0.0),
                _ => 0.0,
            }
        };
        let down = gain(-SignedVar::from(var), down_range, value - value.floor());
        let up = gain(var.into(), up_range, value.ceil() - value);
        Gains { down, up }
    }
}
