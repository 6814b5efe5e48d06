//! Starting again from presolve: once enough integers are fixed at the root, or when unbounded ones keep the tree open.

use super::TreeWorker;
use crate::reduce::MOST_REFORMULATED;
use crate::runtime::{Event, Restart};
use longeron_kernel::bound::SignedVar;

/// The share of the integers that must be fixed, before the tree has grown and after.
const WORTHWHILE: [f64; 2] = [0.08, 0.25];
/// A tree that is this far along is finished instead.
const FAR_ALONG: f64 = 0.4;
/// With unbounded integers, a path this much longer than their number suggests a search without end.
const LOST: usize = 60;
/// So many nodes without a solution, among a few integers of which one is this wide, suggest a thin polytope.
const BARREN: u64 = 100;
const WIDE: f64 = 100.0;

impl TreeWorker<'_> {
    /// The trail must be at the root. Says whether it asked for a restart.
    pub(super) fn restart_if_due(&mut self) -> bool {
        if !self.context.hints.may_restart || self.root_point.is_none() && self.effort.node_iterations == 0 {
            return false;
        }
        let (problem, progress) = (self.engine.problem(), self.context.outlook().progress);
        let fixed = problem.integers().filter(|&var| self.engine.is_fixed(var)).count() as f64
            / problem.integers().count() as f64;
        let least = if self.root_point.is_none() { 0.4 } else { WORTHWHILE[usize::from(self.effort.nodes > 100)] };
        (fixed >= least && progress < FAR_ALONG).then(|| self.restart(false)).is_some()
    }

    pub(super) fn restart_if_lost(&mut self) {
        if !self.context.hints.may_restart || self.context.settings.is_nested {
            return;
        }
        let (problem, bounds) = (self.engine.problem(), self.engine.root_bounds());
        let widths =
            || problem.integers().map(|var| -bounds[SignedVar::of(var, false)] - bounds[SignedVar::of(var, true)]);
        let is_deep = self.path.len() > LOST && self.path.len() > LOST + 4 * widths().count();
        let is_barren = self.effort.nodes >= BARREN
            && problem.vars().len() <= MOST_REFORMULATED
            && self.context.cutoff() == f64::INFINITY
            && widths().count() == problem.vars().len();
        if is_deep && widths().any(f64::is_infinite) || is_barren && widths().any(|width| width > WIDE) {
            self.restart(true);
        }
    }

    fn restart(&self, has_unbounded_integers: bool) {
        let mut model = self.engine.problem().to_model(self.engine.root_bounds());
        self.root_cuts.iter().filter(|_| !has_unbounded_integers).for_each(|cut| _ = model.add_row(cut.to_model()));
        self.context.post(Event::Restart(Restart { model, has_unbounded_integers }));
    }
}
