//! Starting again from presolve: once enough integers are fixed at the root, or when unbounded ones
//! keep the tree open.

use longeron_kernel::bound::SignedVar;
use longeron_presolve::reductions::MAX_REFORMULATED;
use longeron_techniques::Technique;

use super::worker::TreeWorker;
use crate::exchange::{Event, Restart};

/// The share of the integers that must be fixed: during the root, in a young tree, and in one that
/// has grown.
const FIXED_DURING_ROOT: f64 = 0.4;
const FIXED_IN_YOUNG_TREE: f64 = 0.08;
const FIXED_IN_GROWN_TREE: f64 = 0.25;
const YOUNG_NODES: u64 = 100;
/// A tree that is this far along is finished instead.
const FAR_ALONG: f64 = 0.4;
/// With unbounded integers, a path this much longer than their number suggests a search without
/// end.
const LOST: usize = 60;
/// So many nodes without a solution, among a few integers of which one is this wide, suggest a thin
/// polytope.
const BARREN: u64 = 100;
const WIDE: f64 = 100.0;

impl TreeWorker<'_> {
    /// The trail must be at the root.
    pub fn is_restart_due(&self) -> bool {
        let has_begun = self.is_root_done() || self.state.node_iterations > 0;
        if !self.context.is_on(Technique::Restarts) || !has_begun {
            return false;
        }
        let engine = &self.state.engine;
        let fixed = engine
            .problem()
            .integers()
            .filter(|&var| engine.is_fixed(var))
            .count();
        let needed = if !self.is_root_done() {
            FIXED_DURING_ROOT
        } else if self.nodes <= YOUNG_NODES {
            FIXED_IN_YOUNG_TREE
        } else {
            FIXED_IN_GROWN_TREE
        };
        fixed as f64 / engine.problem().integers().count() as f64 >= needed
            && self.context.outlook().progress < FAR_ALONG
    }

    /// Whether branching on the variables as they are seems to lead nowhere.
    pub fn is_lost(&self) -> bool {
        if !self.context.is_on(Technique::LatticeRestarts) {
            return false;
        }
        let problem = self.state.engine.problem();
        let bounds = self.state.engine.root_bounds();
        let widths = || {
            problem
                .integers()
                .filter(|&var| !self.context.input.hints.is_implied(var))
                .map(|var| -bounds[SignedVar::of(var, false)] - bounds[SignedVar::of(var, true)])
        };
        let is_deep = self.path.len() > LOST && self.path.len() > LOST + 4 * widths().count();
        let is_barren = self.nodes >= BARREN
            && problem.vars().len() <= MAX_REFORMULATED
            && self.context.is_unsolved();
        (is_deep && widths().any(f64::is_infinite))
            || (is_barren && widths().any(|width| width > WIDE))
    }

    pub fn restart(&mut self, has_unbounded_integers: bool) {
        let mut model = self
            .state
            .engine
            .problem()
            .to_model(self.state.engine.root_bounds());
        let mut steps = self.state.engine.root_steps();
        if !has_unbounded_integers {
            for cut in self.root_cuts.iter() {
                model.add_row(cut.to_model());
                steps.rows.push(cut.steps());
            }
        }
        let is_warm = self.context.is_on(Technique::WarmRestarts) && !has_unbounded_integers;
        let basis = if is_warm {
            self.state.lp.outline()
        } else {
            None
        };
        self.context.post(Event::Restart(Restart {
            model,
            steps,
            basis,
            has_unbounded_integers,
        }));
    }
}
