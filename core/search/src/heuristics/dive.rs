//! Diving: round one variable, propagate, solve the LP again, and repeat, with no tree and no
//! proofs.

use longeron_kernel::bound::{Bound, LARGEST_BOUND, Var};
use longeron_model::Index;

use crate::WorkerContext;
use crate::branching::Pseudocosts;
use crate::node_state::NodeState;

#[derive(Clone, Copy, Debug)]
enum Rule {
    /// The variable that is nearest to an integer, to that integer.
    Nearest,
    /// The largest fraction, upwards. That suits covering and assignment rows.
    Largest,
    /// The variable whose two sides differ most in pseudocost, to the cheap side.
    Pseudocost,
    /// The variable nearest to its value in the incumbent, towards that.
    Guided,
}

const RULES: [Rule; 4] = [Rule::Largest, Rule::Pseudocost, Rule::Nearest, Rule::Guided];

/// One worker's record of dives. They get a share of the iterations that nodes do, and more while
/// they succeed.
#[derive(Debug, Default)]
pub(crate) struct Diver {
    dives: u64,
    successes: u64,
    iterations: u64,
}

impl Diver {
    fn allowance(&self, node: &NodeState) -> u64 {
        let need = if node.engine.cutoff().is_finite() {
            1.0
        } else {
            3.0
        };
        let keenness = need + 10.0 * self.successes as f64 / (1 + self.dives) as f64;
        let total =
            (node.parameters.diving_share * keenness * node.node_iterations as f64) as u64 + 1000;
        total.saturating_sub(self.iterations)
    }

    pub fn is_due(&self, node: &NodeState) -> bool {
        self.dives == 0 || self.allowance(node) > self.iterations / self.dives
    }

    /// Says whether it improved the incumbent.
    pub fn dive(
        &mut self,
        node: &mut NodeState,
        pseudocosts: &Pseudocosts,
        context: &WorkerContext,
    ) -> bool {
        let level = node.engine.level();
        let before = node.lp.iterations();
        let primal_bound = context.primal_bound();
        let dive = Dive {
            rule: RULES[(self.dives as usize + context.index) % RULES.len()],
            pseudocosts,
            incumbent: primal_bound
                .as_ref()
                .map_or(&[], |best| best.point().as_slice()),
            last_iteration: before + 2 * self.allowance(node) + 1000,
        };
        node.excursion(|node| {
            let has_improved = dive.descend(node)
                && context
                    .submit(node.rounded_point(), node.engine.proof())
                    .improved();
            self.iterations +=
                10 + node.lp.iterations() - before + (node.engine.level() - level) as u64;
            self.dives += 1;
            self.successes += u64::from(has_improved);
            has_improved
        })
    }
}

struct Dive<'a> {
    rule: Rule,
    pseudocosts: &'a Pseudocosts,
    /// Empty if there is none.
    incumbent: &'a [f64],
    last_iteration: u64,
}

struct Choice {
    /// Lower is better.
    rating: f64,
    bound: Bound,
}

impl Dive<'_> {
    /// Says whether it reached an integral point.
    fn descend(&self, node: &mut NodeState) -> bool {
        // Unbounded integers could be rounded for ever.
        for _ in 0..2 * node.lp.point().len() + 20 {
            let choices = node
                .lp
                .fractional()
                .map(|(var, value)| self.rate(node, var, value));
            let Some(Choice { bound, .. }) = choices.min_by(|a, b| a.rating.total_cmp(&b.rating))
            else {
                return true;
            };
            if bound.value.abs() >= LARGEST_BOUND - 1.0 {
                return false;
            }
            if !self.step(node, bound) && !self.step(node, !bound) {
                return false;
            }
        }
        false
    }

    fn rate(&self, node: &NodeState, var: Var, value: f64) -> Choice {
        let fraction = value - value.floor();
        let (mut rating, is_up) = match (self.rule, self.incumbent.get(var.index())) {
            (Rule::Largest, _) => (1.0 - fraction, true),
            (Rule::Guided, Some(&target)) => ((value - target).abs(), target > value),
            (Rule::Nearest | Rule::Guided, _) => (fraction.min(1.0 - fraction), fraction > 0.5),
            (Rule::Pseudocost, _) => {
                let smoothing = 1e-3 * self.pseudocosts.typical() + 1e-9;
                let gains = self.pseudocosts.gains(var, value);
                let down = gains.down + smoothing;
                let up = gains.up + smoothing;
                let is_up = fraction > 0.7 || (fraction > 0.3 && up <= down);
                if is_up {
                    (up / down / fraction.sqrt(), true)
                } else {
                    (down / up / (1.0 - fraction).sqrt(), false)
                }
            }
        };
        if node.hints.is_implied(var) {
            rating += 1e6;
        }
        if node.engine.upper(var) - node.engine.lower(var) > 1.0 {
            rating *= 10.0;
        }
        let bound = if is_up {
            Bound::at_least(var, value.ceil())
        } else {
            Bound::at_most(var, value.floor())
        };
        Choice { rating, bound }
    }

    /// Says whether the LP is still promising with `bound`; if not, takes it back.
    fn step(&self, node: &mut NodeState, bound: Bound) -> bool {
        let level = node.engine.level();
        let iterations = self.last_iteration.saturating_sub(node.lp.iterations());
        if iterations == 0 || node.stop.is_due() {
            return false;
        }
        if node.engine.decide(bound).is_ok() && node.solve_promising(iterations) {
            return true;
        }
        node.engine.backtrack(level);
        false
    }
}
