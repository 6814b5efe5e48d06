//! Heuristics that round the whole of an LP solution: once, with propagation, or again and again in a feasibility pump
//! (Fischetti, Glover and Lodi, 2005). Both leave the trail and the LP as they were.

use longeron_lp_kernels::Status;

use super::TreeWorker;
use longeron_kernel::bound::{Bound, LARGEST_BOUND, Var};

const MOST_CONFLICTS: usize = 20;
const MOST_PUMPS: usize = 60;
/// The true objective's weight in the pump falls by this factor at each round.
const FADING: f64 = 0.85;

impl TreeWorker<'_> {
    /// Fixes the integers near the LP's values, the surest first. Those that it cannot fix are left out of the result.
    pub(super) fn fix_near_point(&mut self, noise: f64) -> (Vec<(Var, f64)>, bool) {
        let point = self.lp.point();
        let open = self
            .engine
            .problem()
            .integers()
            .filter(|&var| !self.engine.is_fixed(var) && point[var].abs() < LARGEST_BOUND - 2.0);
        let mut order: Vec<_> = open.map(|var| (var, point[var] + noise * (self.rng.f64() - 0.5))).collect();
        // Raising a variable usually decides others, and leaving one at its lower bound does not.
        let doubt =
            |&(var, value): &(Var, f64)| (self.context.is_implied(var), -(value - self.engine.lower(var)).min(1.0));
        order.sort_by(|a, b| doubt(a).partial_cmp(&doubt(b)).unwrap_or(std::cmp::Ordering::Equal));
        let mut conflicts = 0;
        for (count, (var, value)) in order.iter_mut().enumerate() {
            *value = value.round().max(self.engine.lower(*var)).min(self.engine.upper(*var));
            for bound in [Bound::at_least(*var, *value), Bound::at_most(*var, *value)] {
                if conflicts <= MOST_CONFLICTS
                    && self.engine.lower(bound.signed_var) < bound.value
                    && self.engine.upper(bound.signed_var) >= bound.value
                    && !self.assume(bound)
                {
                    conflicts += if self.assume(!bound) { 1 } else { MOST_CONFLICTS + 1 };
                    *value = value.max(self.engine.lower(*var)).min(self.engine.upper(*var));
                }
            }
            if count % 64 == 0 && self.context.stop().is_due() {
                conflicts = MOST_CONFLICTS + 1;
            }
        }
        (order, conflicts <= MOST_CONFLICTS)
    }

    fn assume(&mut self, bound: Bound) -> bool {
        let holds = self.engine.decide(bound).is_ok();
        self.engine.backtrack(self.engine.level() - usize::from(!holds));
        holds
    }

    /// With the integers fixed, or nearly. Says whether it improved the incumbent.
    pub(super) fn complete(&mut self) -> bool {
        let (limit, iterations) = (self.lp_limit(), 1000 + self.lp.rows().len() as u64);
        self.lp.solve(&self.engine, limit, iterations, self.context.stop()) == Status::Optimal
            && self.lp.value() <= limit
            && self.lp.fractional().next().is_none()
            && self.submit_point().improved()
    }

    /// Rounds this point or, if it is empty, the LP's.
    pub(super) fn round(&mut self, point: &[f64]) -> bool {
        let level = self.engine.level();
        self.lp.save(&mut self.saved);
        self.lp.adopt(point);
        let found = self.fix_near_point(0.01).1 && self.complete();
        self.engine.backtrack(level);
        self.lp.restore(&self.saved);
        found
    }

    /// Alternates between rounding and finding the LP's point nearest to the rounded one.
    pub(super) fn pump(&mut self) -> bool {
        let (level, last_work) = (self.engine.level(), 2 * self.work() + 20_000_000);
        let (mut weight, mut previous, mut found) = (1.0, Vec::new(), false);
        self.lp.save(&mut self.saved);
        for _ in 0..MOST_PUMPS {
            let (mut target, mut is_consistent) = self.fix_near_point(0.05);
            if target.iter().all(|entry| {
                previous
                    .binary_search_by(|other: &(Var, f64)| other.0.cmp(&entry.0))
                    .is_ok_and(|at| previous[at] == *entry)
            }) {
                self.engine.backtrack(level);
                (target, is_consistent) = self.fix_near_point(1.1);
            }
            self.lp.use_objective(true);
            found = is_consistent && self.complete();
            self.engine.backtrack(level);
            weight *= FADING;
            let pull = |&(var, value): &(Var, f64)| {
                (var, f64::from(value <= self.engine.lower(var)) - f64::from(value >= self.engine.upper(var)))
            };
            self.lp.aim_at(&target.iter().map(pull).collect::<Vec<_>>(), weight);
            if found
                || self.work() > last_work
                || self.lp.solve(&self.engine, f64::INFINITY, 2000, self.context.stop()) != Status::Optimal
            {
                break;
            }
            target.sort_by_key(|entry| entry.0);
            previous = target;
        }
        self.lp.use_objective(true);
        self.lp.restore(&self.saved);
        found
    }
}
