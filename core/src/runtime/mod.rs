//! The parallel runtime: starts the workers for one objective, reports progress, and gathers what they proved.

mod atomic_float;
mod census;
pub(crate) mod clock;
mod lockstep;
mod memory;
mod offload;
mod port;
mod shared;
mod snapshot;
mod stage;
mod submit;
mod worker;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;
use longeron_model::Rational;

pub(crate) use atomic_float::AtomicFloat;
use census::Holdings;
pub(crate) use offload::{Request, Ticket};
pub(crate) use port::Port;
pub(crate) use shared::{Event, Guide, Message, Root, Shared, lock};
pub(crate) use stage::{Brief, Record, Restart, Stage};
pub(crate) use submit::{Check, Submission};
use worker::Worker;

use crate::cluster::Lender;
use crate::exact::{Finding, Incumbent};
use crate::proof::Closure;
use crate::tree::{NodeQueue, OpenNode, Tree};
use crate::{Progress, Statistics};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
/// Other ranks wait this long for an answer.
const SHORT_TICK: Duration = Duration::from_millis(2);
const CENSUS_PATIENCE: Duration = Duration::from_secs(1);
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
    stage: Stage,
    start: Option<&Incumbent>,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> Finding {
    let (shared, queues) = begin(stage);
    shared.add_statistics(std::mem::take(statistics));
    stage.settings.recorder.iter().for_each(|recorder| lock(recorder).clear());
    start.into_iter().for_each(|start| shared.apply(Event::Solution(Arc::new(start.clone()))));
    let holdings = match stage.settings.is_nested {
        true => queues.into_iter().map(|queue| work(&shared, 0, queue)).next().unwrap_or_default(),
        false => supervise(&shared, queues, progress),
    };
    let is_needed = |_: &&OpenNode| stage.settings.observer.is_some();
    let left: Vec<_> = holdings.nodes.iter().take_while(is_needed).cloned().chain(shared.parked_nodes()).collect();
    if let Some(keeper) = &stage.settings.keeper {
        shared.note(keeper, Some(holdings));
    }

    let results = std::mem::take(&mut *shared.results());
    *statistics = shared.total();
    if let Some((start, ray)) = results.unbounded {
        return Finding { best: Some(start), ray: Some(ray), ..Finding::default() };
    }
    let (cutoff, mut proof) = (shared.cutoff.load(Ordering::SeqCst), stage.proof());
    let closure = match results.refutation {
        Some(step) => Some(Closure::absurd(step)),
        None => proof.is_on().then(|| shared.tree.final_closure(left, cutoff, &mut proof)).flatten(),
    };
    let satisfied = results.best.is_some() && stage.goal.is_constant();
    let complete = satisfied || results.refutation.is_some() || shared.is_closed();
    Finding {
        best: results.best,
        complete,
        bound: Rational::from_f64(shared.tree.bound()),
        closure,
        restart: results.restart,
        ..Finding::default()
    }
}

/// From the keeper's state, if it has one. The stored tree rests on the stored solution, so it needs that verified.
fn begin(stage: Stage) -> (Shared, Vec<NodeQueue>) {
    let state = stage.settings.keeper.as_ref().map(|keeper| keeper.state().clone()).unwrap_or_default();
    let best = state.best.as_ref().and_then(|best| best.verify(&stage));
    let (shared, queues) = match state.search.filter(|_| best.is_some() == state.best.is_some()) {
        Some(saved) => Shared::restore(stage, &saved),
        None => {
            stage.settings.keeper.iter().for_each(|keeper| keeper.state().search = None);
            let (tree, queues) = Tree::new(&stage);
            (Shared::new(stage, tree), queues)
        }
    };
    best.into_iter().for_each(|best| shared.apply(Event::Solution(Arc::new(best))));
    (shared, queues)
}

/// Runs the workers. Meanwhile this thread reports progress, takes checkpoints and deals with other ranks.
fn supervise<'a>(shared: &'a Shared<'a>, queues: Vec<NodeQueue>, progress: &mut dyn FnMut(&Progress)) -> Holdings {
    let mut lender = shared.settings.cluster.as_deref().map(|cluster| Lender::new(cluster, shared));
    let (mut reported, mut patience) = (Instant::now(), CENSUS_PATIENCE);
    let mut holdings = run_workers(shared, queues, &mut || {
        lender.iter_mut().for_each(Lender::attend);
        if let Some(keeper) = shared.settings.keeper.as_ref().filter(|keeper| keeper.is_due()) {
            shared.checkpoint(keeper, &mut patience, || lender.as_mut().map(Lender::lent_nodes).unwrap_or_default());
        }
        if reported.elapsed() >= PROGRESS_INTERVAL {
            reported = Instant::now();
            progress(&shared.progress());
        }
    });
    holdings.nodes.extend(lender.into_iter().flat_map(Lender::finish));
    holdings
}

fn work<'a>(shared: &'a Shared<'a>, index: usize, queue: NodeQueue) -> Holdings {
    let forks: Vec<_> =
        shared.theories.iter().map(|theory| shared.is_in_lockstep().then(|| theory.fork()).flatten()).collect();
    let theories: Vec<_> =
        forks.iter().zip(shared.theories).map(|(fork, &theory)| fork.as_deref().unwrap_or(theory)).collect();
    Worker::new(&Port::new(shared, index, &theories)).run(queue)
}

/// Calls `tick` on this thread until the workers end, and returns what they still held.
pub(crate) fn run_workers<'a>(shared: &'a Shared<'a>, queues: Vec<NodeQueue>, tick: &mut dyn FnMut()) -> Holdings {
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
        let mut holdings = Holdings::default();
        for worker in workers {
            holdings.add(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        holdings
    })
}
