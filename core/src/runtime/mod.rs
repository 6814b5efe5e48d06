//! The parallel runtime: starts the workers for one objective, reports progress, and gathers what they proved.

mod atomic_float;
pub(crate) mod clock;
mod lockstep;
mod memory;
mod offload;
mod port;
mod shared;
mod stage;
mod submit;
mod worker;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;
use longeron_model::Rational;

pub(crate) use atomic_float::AtomicFloat;
pub(crate) use offload::{Request, Ticket};
pub(crate) use port::Port;
pub(crate) use shared::{Event, Guide, Message, Root, Shared, lock};
pub(crate) use stage::{Brief, Record, Restart, Stage};
pub(crate) use submit::{Check, Submission};
use worker::Worker;

use crate::exact::{Finding, Incumbent};
use crate::proof::Closure;
use crate::tree::{NodeQueue, OpenNode, Tree};
use crate::{Progress, Statistics};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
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
    let (tree, queues) = Tree::new(&stage);
    let shared = Shared::new(stage, tree);
    *lock(&shared.statistics[0]) = std::mem::take(statistics);
    stage.settings.recorder.iter().for_each(|recorder| lock(recorder).clear());
    start.into_iter().for_each(|start| shared.apply(Event::Solution(Arc::new(start.clone()))));
    let mut left = match stage.settings.is_nested {
        true => queues.into_iter().flat_map(|queue| work(&shared, 0, queue)).collect(),
        false => run_workers(&shared, queues, progress),
    };
    left.extend(std::iter::from_fn(|| shared.checks.steal().success()).filter_map(|check| check.parked));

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

fn work<'a>(shared: &'a Shared<'a>, index: usize, queue: NodeQueue) -> Vec<OpenNode> {
    let forks: Vec<_> =
        shared.theories.iter().map(|theory| shared.is_in_lockstep().then(|| theory.fork()).flatten()).collect();
    let theories: Vec<_> =
        forks.iter().zip(shared.theories).map(|(fork, &theory)| fork.as_deref().unwrap_or(theory)).collect();
    Worker::new(&Port::new(shared, index, &theories)).run(queue)
}

/// Returns the nodes that the workers still held.
fn run_workers<'a>(
    shared: &'a Shared<'a>,
    queues: Vec<NodeQueue>,
    progress: &mut dyn FnMut(&Progress),
) -> Vec<OpenNode> {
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
            if all_ended.recv_timeout(PROGRESS_INTERVAL) != Err(RecvTimeoutError::Timeout) {
                break;
            }
            memory::enforce(shared);
            progress(&shared.progress());
        }
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
