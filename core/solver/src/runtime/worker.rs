//! One thread's loop: a slice of work, and then whatever the other threads need of it.

use std::time::{Duration, Instant};

use longeron_kernel::clock;
use longeron_kernel::proof::Proof;
use longeron_model::Rational;
use longeron_search::exchange::Event;
use longeron_search::tree::{NodeQueue, OpenNode};
use longeron_search::{Snapshot, WorkerContext};

use super::scheduler::Scheduler;
use super::{Runtime, Subject};
use crate::Statistics;

/// A repair goes on for this many seconds after its last success, and for half as long as that
/// took.
const REPAIR_PATIENCE: f64 = 0.5;
const MIN_NAP: Duration = Duration::from_micros(50);
const MAX_NAP: Duration = Duration::from_millis(1);

struct Worker<'a> {
    runtime: &'a Runtime<'a>,
    context: &'a WorkerContext<'a>,
    scheduler: Scheduler<'a>,
    proof: Proof<'a>,
    /// For a repair: the lowest cutoff so far, and the seconds worked when it came.
    lowest_cutoff: f64,
    seconds_at_lowest: f64,
}

/// Works until the search stops, and returns what the worker still holds.
pub(super) fn work<'a>(runtime: &'a Runtime<'a>, index: usize, mut queue: NodeQueue) -> Snapshot {
    let shared = &runtime.shared;
    let input = &shared.input;
    let forks: Vec<_> = input
        .theories
        .iter()
        .map(|theory| {
            if shared.is_in_lockstep() {
                theory.fork()
            } else {
                None
            }
        })
        .collect();
    let theories: Vec<_> = forks
        .iter()
        .zip(input.theories)
        .map(|(fork, &theory)| fork.as_deref().unwrap_or(theory))
        .collect();
    let context = WorkerContext::new(shared, index, &theories);
    let mut worker = Worker {
        runtime,
        context: &context,
        scheduler: Scheduler::new(&context, input.options.deterministic),
        proof: input.proof(),
        lowest_cutoff: f64::INFINITY,
        seconds_at_lowest: 0.0,
    };
    let mut nap = MIN_NAP;
    let mut goes_on = true;
    while goes_on {
        let began = Instant::now();
        let has_worked = worker.work_a_slice(&mut queue);
        let busy = if has_worked {
            began.elapsed()
        } else {
            Duration::ZERO
        };
        let mut has_safepoint = runtime.safepoint.is_called();
        if let Some(lockstep) = &runtime.lockstep {
            let round = lockstep.meet(
                runtime,
                &context,
                index,
                queue,
                worker.scheduler.is_plunging(),
            );
            queue = round.queue;
            goes_on = !round.is_last;
            has_safepoint = round.has_safepoint;
        } else {
            runtime.stop_if_within_gap();
            goes_on = !shared.stop().is_due();
            nap = if has_worked {
                MIN_NAP
            } else {
                (2 * nap).min(MAX_NAP)
            };
            if goes_on && !has_worked {
                std::thread::sleep(nap);
            }
        }
        runtime.counter.supply(&mut queue);
        if has_safepoint {
            runtime
                .safepoint
                .answer(worker.snapshot(queue.copies().collect()));
        }
        // The time of a nested search is that of the worker which runs it.
        if !runtime.settings.is_nested {
            let idle = began.elapsed() - busy;
            context.count(Statistics {
                busy,
                idle,
                exact: clock::take_exact(),
                ..Statistics::default()
            });
        }
    }
    worker.snapshot(queue.into_nodes().collect())
}

impl Worker<'_> {
    /// Says whether there was anything to do.
    fn work_a_slice(&mut self, queue: &mut NodeQueue) -> bool {
        if self.context.has_lent_its_core() || self.context.is_over() {
            return false;
        }
        if self.context.help_with_cuts() {
            return true;
        }
        let has_worked =
            self.scheduler
                .take_turn(queue, &mut self.proof, self.runtime.shared.stop());
        if has_worked && self.runtime.subject == Subject::Repair {
            self.end_repair_if_due();
        }
        has_worked
    }

    fn end_repair_if_due(&mut self) {
        let cutoff = self.context.cutoff();
        let seconds = self.scheduler.seconds_worked();
        if cutoff < self.lowest_cutoff {
            self.lowest_cutoff = cutoff;
            self.seconds_at_lowest = seconds;
        }
        let Some(cutoff) = Rational::from_f64(cutoff) else {
            return;
        };
        let is_distance_zero = self
            .runtime
            .shared
            .input
            .goal
            .in_model_units(&cutoff)
            .is_negative();
        if is_distance_zero || seconds > 1.5 * self.seconds_at_lowest + REPAIR_PATIENCE {
            self.context.post(Event::Exhausted);
        }
    }

    /// `nodes` are its queue's. It flushes its proofs if the search may be saved.
    fn snapshot(&mut self, nodes: Vec<OpenNode>) -> Snapshot {
        let input = &self.runtime.shared.input;
        let is_saved = input.options.is_saved;
        let mut snapshot = Snapshot {
            nodes,
            ..Snapshot::default()
        };
        let with_knowledge = is_saved || input.hints.recalled.is_some();
        self.scheduler
            .add_to_snapshot(&mut snapshot, with_knowledge);
        self.context.add_lemmas_to(&mut snapshot);
        if is_saved {
            self.proof.flush();
        }
        snapshot
    }
}
