//! Diving: round one variable, propagate, solve the LP again, and repeat, with no tree and no proofs. It only ever
//! proposes a candidate.

use longeron_lp_kernels::Status;

use super::TreeWorker;
use longeron_kernel::bound::{Bound, LARGEST_BOUND, Var};

/// Dives get this share of the iterations that nodes do, more while they succeed.
const SHARE: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
enum Rounding {
    /// The variable that is nearest to an integer, to that integer.
    Nearest,
    /// The largest fraction, upwards. That suits covering and assignment rows.
    Largest,
    /// The variable whose two sides differ most in pseudocost, to the cheap side.
    Pseudocost,
    /// The variable nearest to its value in the incumbent, towards that.
    Guided,
}

impl TreeWorker<'_> {
    pub(super) fn dive_allowance(&self) -> u64 {
        let effort = &self.effort;
        let keenness = if self.engine.cutoff().is_finite() { 1.0 } else { 3.0 }
            + 10.0 * effort.dive_successes as f64 / (1 + effort.dives) as f64;
        ((SHARE * keenness * effort.node_iterations as f64) as u64 + 1000).saturating_sub(effort.dive_iterations)
    }

    pub(super) fn dive_is_due(&self) -> bool {
        self.effort.dives == 0 || self.dive_allowance() > self.effort.dive_iterations / self.effort.dives
    }

    /// Once, by the first worker, when its first dives have found nothing.
    pub(super) fn pump_is_due(&mut self) -> bool {
        let is_wanted = self.context.index == 0
            && self.context.theories.is_empty()
            && !self.context.settings.is_nested
            && self.context.cutoff() == f64::INFINITY;
        is_wanted && !std::mem::replace(&mut self.effort.has_pumped, true)
    }

    /// Leaves the trail and the LP as they were, and says whether it improved the incumbent.
    pub(super) fn dive(&mut self) -> bool {
        let rules = [Rounding::Largest, Rounding::Pseudocost, Rounding::Nearest, Rounding::Guided];
        let rule = rules[(self.effort.dives as usize + self.context.index) % rules.len()];
        let (level, before) = (self.engine.level(), self.lp.iterations());
        let last_iteration = before + 2 * self.dive_allowance() + 1000;
        self.publish_guide();
        self.lp.save(&mut self.saved);
        let found = self.descend(rule, last_iteration) && self.submit_point().improved();
        self.effort.dive_iterations += 10 + self.lp.iterations() - before + (self.engine.level() - level) as u64;
        self.effort.dives += 1;
        self.effort.dive_successes += u64::from(found);
        self.engine.backtrack(level);
        self.lp.restore(&self.saved);
        found
    }

    /// Says whether it reached an integral point.
    fn descend(&mut self, rule: Rounding, last_iteration: u64) -> bool {
        let primal_bound = self.context.primal_bound();
        let guide = primal_bound.as_ref().map_or(&[][..], |primal_bound| primal_bound.point().as_slice());
        // Unbounded integers could be rounded for ever.
        for _ in 0..2 * self.lp.point().len() + 20 {
            let candidates = self.lp.fractional().map(|(var, value)| self.rate(rule, var, value, guide));
            let Some((_, bound)) = candidates.min_by(|a, b| a.0.total_cmp(&b.0)) else { return true };
            if bound.value.abs() >= LARGEST_BOUND - 1.0
                || !(self.step(bound, last_iteration) || self.step(!bound, last_iteration))
            {
                return false;
            }
        }
        false
    }

    /// Lower is better.
    fn rate(&self, rule: Rounding, var: Var, value: f64, guide: &[f64]) -> (f64, Bound) {
        let fraction = value - value.floor();
        let (rating, up) = match (rule, guide.get(longeron_model::Index::index(var))) {
            (Rounding::Largest, _) => (1.0 - fraction, true),
            (Rounding::Guided, Some(&target)) => ((value - target).abs(), target > value),
            (Rounding::Nearest | Rounding::Guided, _) => (fraction.min(1.0 - fraction), fraction > 0.5),
            (Rounding::Pseudocost, _) => {
                let smoothing = 1e-3 * self.pseudocosts.typical() + 1e-9;
                let [down, up] = self.pseudocosts.gains(var, value).map(|gain| gain + smoothing);
                let rise = fraction > 0.7 || (fraction > 0.3 && up <= down);
                if rise { (up / down / fraction.sqrt(), true) } else { (down / up / (1.0 - fraction).sqrt(), false) }
            }
        };
        let general = self.engine.upper(var) - self.engine.lower(var) > 1.0;
        let rating = if self.context.is_implied(var) { rating + 1e6 } else { rating };
        (
            rating * if general { 10.0 } else { 1.0 },
            if up { Bound::at_least(var, value.ceil()) } else { Bound::at_most(var, value.floor()) },
        )
    }

    /// Says whether the LP is still promising with `bound`; if not, takes it back.
    fn step(&mut self, bound: Bound, last_iteration: u64) -> bool {
        let (level, limit) = (self.engine.level(), self.lp_limit());
        let iterations = last_iteration.saturating_sub(self.lp.iterations());
        let alive = iterations > 0
            && !self.context.stop().is_due()
            && self.engine.decide(bound).is_ok()
            && self.lp.solve(&self.engine, limit, iterations, self.context.stop()) == Status::Optimal
            && self.lp.value() <= limit;
        if !alive {
            self.engine.backtrack(level);
        }
        alive
    }
}
