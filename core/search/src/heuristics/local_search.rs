//! A plug-in's local search as a subsolver.

use std::sync::Arc;

use longeron_kernel::Solution;
use longeron_kernel::proof::Proof;
use longeron_kernel::theory::{Candidate, Exchange, LocalSearch};
use longeron_model::{IndexVec, VarId};
use longeron_techniques::Technique;

use crate::{History, Slice, Subsolver, Turn, WorkerContext};

pub(crate) struct LocalSearchSubsolver<'a> {
    context: &'a WorkerContext<'a>,
    local_search: Box<dyn LocalSearch + 'a>,
}

impl<'a> LocalSearchSubsolver<'a> {
    pub fn new(context: &'a WorkerContext<'a>, local_search: Box<dyn LocalSearch + 'a>) -> Self {
        Self {
            context,
            local_search,
        }
    }
}

impl Subsolver for LocalSearchSubsolver<'_> {
    fn run(&mut self, turn: &mut Turn) -> Slice {
        let mut window = Window {
            context: self.context,
            proof: turn.proof,
            has_improved: false,
        };
        self.local_search.improve(&mut window, turn.slice);
        if window.has_improved {
            Slice::Improved
        } else {
            Slice::Worked
        }
    }

    fn share(&self, history: &History) -> f64 {
        if self.context.index == 0 && self.context.threads() > 1 {
            // This worker prepares the tree and solves its root, for which all the others wait.
            0.05 + history.promise(0.05)
        } else if self.context.is_unsolved() {
            0.5 + 6.0 * history.promise(1.0)
        } else {
            0.1 + 3.0 * history.promise(0.5)
        }
    }

    fn technique(&self) -> Option<Technique> {
        Some(Technique::LocalSearch)
    }
}

/// What the plug-in sees of the search.
struct Window<'a, 'w, 'p> {
    context: &'a WorkerContext<'a>,
    proof: &'w mut Proof<'p>,
    has_improved: bool,
}

impl Exchange for Window<'_, '_, '_> {
    fn objective(&self) -> usize {
        self.context.input.optima.len()
    }

    fn incumbent(&self) -> Option<Arc<Solution>> {
        self.context.incumbent().map(|best| best.solution().clone())
    }

    fn relaxation(&self) -> Option<Arc<IndexVec<VarId, f64>>> {
        self.context
            .guide()
            .map(|guide| Arc::new(guide.point.iter().copied().collect()))
    }

    fn submit(&mut self, candidate: Candidate) -> bool {
        let has_improved = self.context.submit(candidate, self.proof).improved();
        self.has_improved |= has_improved;
        has_improved
    }
}
