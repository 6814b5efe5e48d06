//! The parallel runtime: starts the workers for one objective, reports progress, and gathers what they proved.

mod atomic_float;
mod shared;
mod submit;
mod worker;

use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use longeron_model::Rational;

pub(crate) use atomic_float::AtomicFloat;
pub(crate) use shared::{Message, Root, Shared, Stage};
pub(crate) use submit::{Check, Submission};
use worker::Worker;

use crate::exact::{Finding, Incumbent};
use crate::proof::Closure;
use crate::tree::{NodeQueue, OpenNode, Tree};
use crate::{Progress, Statistics, Stop};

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
struct StopOnExit<'a>(&'a Stop);

impl Drop for StopOnExit<'_> {
    fn drop(&mut self) {
        self.0.request();
    }
}

pub(crate) fn search(
    stage: Stage,
    start: Option<&Incumbent>,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> Finding {
    let threads = stage.settings.threads.max(1);
    let (tree, queues) = Tree::new(threads, stage.integer.len(), stage.goal.is_integral());
    let shared = Shared::new(stage, tree, threads + worker::learners(&stage).count());
    shared.count(std::mem::take(statistics));
    start.inspect(|start| _ = shared.install(start));
    let mut left = run_workers(&shared, queues, progress);
    left.extend(std::iter::from_fn(|| shared.checks.steal().success()).filter_map(|check| check.parked));

    let results = std::mem::take(&mut *shared.results());
    *statistics = results.statistics;
    if let Some((start, ray)) = results.unbounded {
        return Finding { best: Some(start), ray: Some(ray), ..Finding::default() };
    }
    let (bound, mut proof) = (shared.tree.bound(), stage.proof());
    let closure = match results.refutation {
        Some(step) => Some(Closure::absurd(step)),
        None => proof.is_on().then(|| shared.tree.final_closure(left, shared.cutoff(), &mut proof)).flatten(),
    };
    let satisfied = results.best.is_some() && stage.goal.is_constant();
    let complete = satisfied || results.refutation.is_some() || shared.excludes_better(bound);
    Finding { best: results.best, complete, bound: Rational::from_f64(bound), closure, ..Finding::default() }
}

/// Returns the nodes that the workers still held.
fn run_workers<'a>(
    shared: &'a Shared<'a>,
    queues: Vec<NodeQueue>,
    progress: &mut dyn FnMut(&Progress),
) -> Vec<OpenNode> {
    std::thread::scope(|scope| {
        let _stop = StopOnExit(shared.stop());
        let (running, all_ended) = crossbeam_channel::bounded::<()>(0);
        let spawn = |(index, queue)| {
            let running = running.clone();
            let thread = std::thread::Builder::new().name(format!("longeron-{index}")).stack_size(STACK);
            let work = move || {
                let _guards = (running, StopOnExit(shared.stop()));
                Worker::new(shared, index, queue).run()
            };
            thread.spawn_scoped(scope, work).expect("the system can start a thread")
        };
        let workers: Vec<_> = queues.into_iter().enumerate().map(spawn).collect();
        drop(running);
        while all_ended.recv_timeout(PROGRESS_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            progress(&shared.progress());
        }
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
