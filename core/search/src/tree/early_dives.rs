//! Dives from the root's latest LP, by workers that have no node yet.
//!
//! One worker cuts the root, which on a large model takes longer than several dives. A solution
//! from those lets it fix variables, and gives the neighbourhood searches their start.

use longeron_kernel::Stop;
use longeron_lp_kernels::Status;
use longeron_techniques::Technique;

use super::worker::TreeWorker;
use crate::exchange::Guide;
use crate::{Slice, WorkerContext};

/// Whether there is a root in progress to dive from.
pub(super) fn has_root_to_dive_from(context: &WorkerContext) -> bool {
    context.is_on(Technique::Diving)
        && context.is_on(Technique::EarlyDiving)
        && context.input.local_searches.is_empty()
        && context.guide().is_some_and(|guide| guide.root.is_some())
}

impl TreeWorker<'_> {
    /// One dive, if one is due.
    pub fn dive_early(&mut self, slice: &Stop) -> Slice {
        let context = self.context;
        if self.is_root_done()
            || self.has_given_up_diving
            || self.diver.has_tried_every_rule()
            || !has_root_to_dive_from(context)
        {
            return Slice::Idle;
        }
        self.retreat(0);
        self.absorb();
        let Some(guide) = context.guide().filter(|_| !self.is_root_done()) else {
            return Slice::Idle;
        };
        if let Err(conflict) = self.state.engine.propagate() {
            // Nothing has been decided, so this ends the search.
            _ = self.refute(conflict);
            return Slice::Worked;
        }
        let has_improved = self.solve_root_lp(&guide)
            && context.try_heuristic(Technique::EarlyDiving, || {
                self.diver
                    .dive(&mut self.state, &self.brancher.pseudocosts, context)
            });
        self.is_slice_over(slice);
        if has_improved {
            Slice::Improved
        } else {
            Slice::Worked
        }
    }

    /// Says whether it has an optimum. If not, this worker gives up diving until it has a node.
    fn solve_root_lp(&mut self, guide: &Guide) -> bool {
        let state = &mut self.state;
        if let Some(start) = &guide.root {
            state.lp.load(start, &state.engine);
        }
        let limit = state.lp_limit();
        let is_solved =
            state.lp.solve(&state.engine, limit, u64::MAX, state.stop) == Status::Optimal;
        self.has_given_up_diving |= !is_solved;
        is_solved
    }
}
