//! The parallel runtime: starts the workers for one objective, reports progress, and gathers what they proved.

mod context;
mod input;
mod lockstep;
mod memory;
mod offload;
mod safepoint;
mod saving;
mod shared;
mod submit;
mod worker;

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;
use longeron_kernel::Stop;
use longeron_kernel::exact::Incumbent;
use longeron_kernel::proof::Closure;
use longeron_model::Rational;

pub(crate) use context::WorkerContext;
pub(crate) use input::{Hints, Restart, SearchInput};
pub(crate) use offload::{Request, Ticket};
use safepoint::Snapshot;
pub(crate) use shared::{Event, Guide, Message, Root, Shared, lock};
pub(crate) use submit::{Check, Submission};
use worker::Worker;

use crate::cluster::Lender;
use crate::search_result::SearchResult;
use crate::tree::{NodeQueue, OpenNode, Tree};
use crate::{Progress, Statistics};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
/// Other ranks wait this long for an answer.
const SHORT_TICK: Duration = Duration::from_millis(2);
const SAFEPOINT_PATIENCE: Duration = Duration::from_secs(1);
const STACK: usize = 32 << 20;

/// How an activity's turn went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Slice {
    /// It had nothing to do.
    Idle,
    Worked,
    Improved,
    /// It will never have more to do.
    Finished,
}

/// Stops the other workers when one ends, also by a panic.
struct StopOnExit<'a>(&'a Shared<'a>);

impl Drop for StopOnExit<'_> {
    fn drop(&mut self) {
        self.0.stop().request();
        self.0.lockstep.iter().for_each(lockstep::Lockstep::leave);
    }
}

pub(crate) fn search(
    input: SearchInput,
    start: Option<&Incumbent>,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> SearchResult {
    let (shared, queues) = begin(input);
    shared.add_statistics(std::mem::take(statistics));
    input.settings.recorder.iter().for_each(|recorder| lock(recorder).clear());
    start.into_iter().for_each(|start| shared.apply(Event::Solution(Arc::new(start.clone()))));
    let snapshot = match input.settings.is_nested {
        true => queues.into_iter().map(|queue| work(&shared, 0, queue)).next().unwrap_or_default(),
        false => supervise(&shared, queues, progress),
    };
    let is_needed = |_: &&OpenNode| input.settings.observer.is_some();
    let left: Vec<_> = snapshot.nodes.iter().take_while(is_needed).cloned().chain(shared.parked_nodes()).collect();
    if let Some(checkpointer) = &input.settings.checkpointer {
        shared.note(checkpointer, Some(snapshot));
    }

    let results = std::mem::take(&mut *shared.results());
    *statistics = shared.total();
    if let Some((start, ray)) = results.unbounded {
        return SearchResult { best: Some(start), ray: Some(ray), ..SearchResult::default() };
    }
    let (cutoff, mut proof) = (shared.cutoff.load().value(), input.proof());
    let closure = match results.refutation {
        Some(refuted) => Some(Closure::absurd(refuted.step())),
        None => proof.is_on().then(|| shared.tree.final_closure(left, cutoff, &mut proof)).flatten(),
    };
    let satisfied = results.best.is_some() && input.goal.is_constant();
    let complete = satisfied || results.refutation.is_some() || shared.is_closed();
    SearchResult {
        best: results.best,
        complete,
        bound: Rational::from_f64(shared.tree.bound()),
        closure,
        restart: results.restart,
        ..SearchResult::default()
    }
}

/// From the checkpointer's state, if it has one. The stored tree rests on the stored solution, so it needs that verified.
fn begin(input: SearchInput) -> (Shared, Vec<NodeQueue>) {
    let state =
        input.settings.checkpointer.as_ref().map(|checkpointer| checkpointer.state().clone()).unwrap_or_default();
    let best = state.best.as_ref().and_then(|best| best.verify(&input.verifier(&Stop::default())));
    let (shared, queues) = match state.search.filter(|_| best.is_some() == state.best.is_some()) {
        Some(saved) => Shared::restore(input, &saved),
        None => {
            input.settings.checkpointer.iter().for_each(|checkpointer| checkpointer.state().search = None);
            let (tree, queues) = Tree::new(&input);
            (Shared::new(input, tree), queues)
        }
    };
    best.into_iter().for_each(|best| shared.apply(Event::Solution(Arc::new(best))));
    (shared, queues)
}

/// Runs the workers. Meanwhile this thread reports progress, takes checkpoints and deals with other ranks.
fn supervise<'a>(shared: &'a Shared<'a>, queues: Vec<NodeQueue>, progress: &mut dyn FnMut(&Progress)) -> Snapshot {
    let mut lender = shared.settings.cluster.as_deref().map(|cluster| Lender::new(cluster, shared));
    let (mut reported, mut patience) = (Instant::now(), SAFEPOINT_PATIENCE);
    let mut snapshot = run_workers(shared, queues, &mut || {
        lender.iter_mut().for_each(Lender::attend);
        if let Some(checkpointer) = shared.settings.checkpointer.as_ref().filter(|checkpointer| checkpointer.is_due()) {
            shared.checkpoint(checkpointer, &mut patience, || {
                lender.as_mut().map(Lender::lent_nodes).unwrap_or_default()
            });
        }
        if reported.elapsed() >= PROGRESS_INTERVAL {
            reported = Instant::now();
            progress(&shared.progress());
        }
    });
    snapshot.nodes.extend(lender.into_iter().flat_map(Lender::finish));
    snapshot
}

fn work<'a>(shared: &'a Shared<'a>, index: usize, queue: NodeQueue) -> Snapshot {
    let forks: Vec<_> =
        shared.theories.iter().map(|theory| shared.is_in_lockstep().then(|| theory.fork()).flatten()).collect();
    let theories: Vec<_> =
        forks.iter().zip(shared.theories).map(|(fork, &theory)| fork.as_deref().unwrap_or(theory)).collect();
    Worker::new(&WorkerContext::new(shared, index, &theories)).run(queue)
}

/// Calls `tick` on this thread until the workers end, and returns what they still held.
pub(crate) fn run_workers<'a>(shared: &'a Shared<'a>, queues: Vec<NodeQueue>, tick: &mut dyn FnMut()) -> Snapshot {
    let period = if shared.is_saved() { SHORT_TICK } else { PROGRESS_INTERVAL };
    std::thread::scope(|scope| {
        let _stop = StopOnExit(shared);
        let (running, all_ended) = crossbeam_channel::bounded::<()>(0);
        let spawn = |(index, queue)| {
            let running = running.clone();
            let thread = std::thread::Builder::new().name(format!("longeron-{index}")).stack_size(STACK);
            let work = move || {
                let _guards = (running, StopOnExit(shared));
                work(shared, index, queue)
            };
            thread.spawn_scoped(scope, work).expect("the system can start a thread")
        };
        let workers: Vec<_> = queues.into_iter().enumerate().map(spawn).collect();
        drop(running);
        let (began, mut device) = (Instant::now(), shared.device());
        loop {
            if let Some(device) = device.take_if(|device| device.is_required() || began.elapsed() > offload::PATIENCE) {
                scope.spawn(move || shared.drive(device));
            }
            if all_ended.recv_timeout(period) != Err(RecvTimeoutError::Timeout) {
                break;
            }
            memory::enforce(shared);
            tick();
        }
        let mut snapshot = Snapshot::default();
        for worker in workers {
            snapshot.add(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        snapshot
    })
}
