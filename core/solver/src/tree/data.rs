//! Branching where a theory says, and leaving the LP out while it prunes nothing.
//!
//! On data, a node costs its propagation a few microseconds and its LP several times that. So each LP that fails to
//! prune lengthens the run of nodes that do without, and each that prunes shortens it. During long runs the search goes
//! depth first and learns nothing: conflicts about single rows do not recur.

use super::{Branch, NodeQueue, OpenNode, TreeWorker};
use longeron_kernel::bound::Bound;

const LONGEST_RUN: u32 = 500;
const LONG_RUN: u32 = 20;

#[derive(Debug, Default)]
pub(super) struct Pace {
    run: u32,
    left: u32,
}

impl Pace {
    pub fn note_prune(&mut self) {
        (self.run, self.left) = (self.run / 4, 0);
    }

    pub fn is_blind(&self) -> bool {
        self.run >= LONG_RUN
    }
}

impl TreeWorker<'_> {
    pub(super) fn breaks_an_atom(&mut self) -> bool {
        self.engine.theory_branch(Some(self.lp.point().as_slice())).is_some()
    }

    /// If the LP's point breaks an atom.
    pub(super) fn branch_on_data(&mut self) -> Option<Branch> {
        let first = self.engine.theory_branch(Some(self.lp.point().as_slice()))?;
        self.pace.run = (self.pace.run + 1 + self.pace.run / 8).min(LONGEST_RUN);
        self.pace.left = self.pace.run / 2;
        Some(Branch::plain(first))
    }

    /// A split for a node that does without its LP.
    pub(super) fn blind_split(&mut self) -> Option<Bound> {
        self.pace.left = self.pace.left.checked_sub(1)?;
        self.engine.theory_branch(None)
    }

    pub(super) fn branch_blindly(&mut self, open: OpenNode, first: Bound, queue: &mut NodeQueue) {
        self.sibling.take().into_iter().for_each(|uncle| queue.push(uncle, &self.context.tree.pool));
        // Among equal bounds, a thief should get the shallowest node.
        let estimate = open.estimate.max(f64::MIN) + 1e-9 * (1.0 + open.estimate.abs().min(1e100));
        [self.current, self.sibling] =
            [first, !first].map(|decision| Some(OpenNode { estimate, ..open.child(decision) }));
        self.count_branch();
    }

    /// Fixes what the theories propose, and completes it by the LP. Says whether that improved the incumbent.
    pub(super) fn try_proposal(&mut self) -> bool {
        let (bounds, level) = (self.engine.theory_proposal(self.lp.point().as_slice()), self.engine.level());
        if bounds.is_empty() {
            return false;
        }
        self.lp.save(&mut self.saved);
        let found = self.engine.decide_all(bounds.into_iter()).is_ok()
            && (self.complete() || self.fix_near_point(0.0).1 && self.complete());
        self.engine.backtrack(level);
        self.lp.restore(&self.saved);
        found
    }
}
