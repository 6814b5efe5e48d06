//! The tree as a subsolver. The first worker's also prepares the problem for all.

use longeron_techniques::Technique;

use super::early_dives::has_root_to_dive_from;
use super::worker::TreeWorker;
use crate::prepare::prepare;
use crate::{History, Slice, Snapshot, Subsolver, Turn, WorkerContext};

/// In seconds for each row.
const HEAD_START: f64 = 1e-6;

pub(crate) struct TreeSubsolver<'a> {
    context: &'a WorkerContext<'a>,
    /// Made when this worker first has a node to work on.
    worker: Option<TreeWorker<'a>>,
}

impl<'a> TreeSubsolver<'a> {
    pub fn new(context: &'a WorkerContext<'a>) -> Self {
        Self {
            context,
            worker: None,
        }
    }

    /// Preparing cannot be cut into slices, so local search first gets about as long to find a
    /// solution.
    fn waits_for_local_search(&self, seconds_worked: f64) -> bool {
        let input = &self.context.input;
        let has_local_search =
            self.context.is_on(Technique::LocalSearch) && !input.local_searches.is_empty();
        has_local_search
            && self.context.is_unsolved()
            && seconds_worked < HEAD_START * input.model.rows().len() as f64
    }
}

impl Subsolver for TreeSubsolver<'_> {
    fn run(&mut self, turn: &mut Turn) -> Slice {
        let context = self.context;
        if context.problem().is_none() {
            if context.index > 0 || self.waits_for_local_search(turn.seconds_worked) {
                return Slice::Idle;
            }
            prepare(context);
            return Slice::Worked;
        }
        if self.worker.is_none()
            && (turn.queue.has_work(context.tree()) || has_root_to_dive_from(context))
        {
            self.worker = context
                .loaded_engine()
                .map(|engine| TreeWorker::new(context, engine));
        }
        self.worker
            .as_mut()
            .map_or(Slice::Idle, |worker| worker.run(turn.queue, turn.slice))
    }

    fn share(&self, _: &History) -> f64 {
        1.0
    }

    fn add_to_snapshot(&mut self, snapshot: &mut Snapshot, with_knowledge: bool) {
        let Some(worker) = &mut self.worker else {
            return;
        };
        snapshot.nodes.extend(worker.held_nodes().cloned());
        if with_knowledge {
            snapshot.knowledge.push(worker.save_knowledge());
            snapshot.guidance.basis = worker.root_basis.clone();
        }
    }

    fn is_plunging(&self) -> bool {
        self.worker
            .as_ref()
            .is_some_and(|worker| worker.held_nodes().next().is_some())
    }
}
