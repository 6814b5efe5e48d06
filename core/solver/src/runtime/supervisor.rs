//! The thread that called the solver. It starts the workers, and meanwhile reports progress, takes
//! checkpoints and deals with other ranks.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;
use longeron_kernel::saved;
use longeron_search::Snapshot;
use longeron_search::tree::NodeQueue;

use super::{Runtime, worker};
use crate::cluster::Lender;
use crate::{Checkpointer, Progress};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
/// Other ranks wait this long for an answer.
const SHORT_TICK: Duration = Duration::from_millis(2);
const SAFEPOINT_PATIENCE: Duration = Duration::from_secs(1);
/// Opening a device takes a good part of a second, so a search must have lasted this long to use
/// one unasked.
const DEVICE_DELAY: Duration = Duration::from_secs(3);
const STACK: usize = 32 << 20;

/// Stops the other workers when one ends, also by a panic.
struct StopOnExit<'a>(&'a Runtime<'a>);

impl Drop for StopOnExit<'_> {
    fn drop(&mut self) {
        self.0.shared.stop().request();
        if let Some(lockstep) = &self.0.lockstep {
            lockstep.leave();
        }
    }
}

impl<'a> Runtime<'a> {
    pub(super) fn supervise(
        &'a self,
        queues: Vec<NodeQueue>,
        progress: &mut dyn FnMut(&Progress),
    ) -> Snapshot {
        let mut lender = self
            .settings
            .cluster
            .as_deref()
            .map(|cluster| Lender::new(cluster, self));
        let mut reported = Instant::now();
        let mut patience = SAFEPOINT_PATIENCE;
        let mut snapshot = self.run_workers(queues, &mut || {
            if let Some(lender) = &mut lender {
                lender.attend();
            }
            if let Some(checkpointer) = &self.settings.checkpointer
                && checkpointer.is_due()
            {
                self.checkpoint(checkpointer, &mut patience, lender.as_mut());
            }
            if reported.elapsed() >= PROGRESS_INTERVAL {
                reported = Instant::now();
                progress(&self.progress());
            }
        });
        if let Some(lender) = lender {
            snapshot.nodes.extend(lender.finish());
        }
        snapshot
    }

    /// Calls `tick` on this thread until the workers end, and returns what they still held.
    pub fn run_workers(&'a self, queues: Vec<NodeQueue>, tick: &mut dyn FnMut()) -> Snapshot {
        let period = if self.shared.input.options.is_saved {
            SHORT_TICK
        } else {
            PROGRESS_INTERVAL
        };
        std::thread::scope(|scope| {
            let _stop = StopOnExit(self);
            let (running, all_ended) = crossbeam_channel::bounded::<()>(0);
            let spawn = |(index, queue)| {
                let running = running.clone();
                let thread = std::thread::Builder::new()
                    .name(format!("longeron-{index}"))
                    .stack_size(STACK);
                let work = move || {
                    let _running = running;
                    let _stop = StopOnExit(self);
                    worker::work(self, index, queue)
                };
                thread
                    .spawn_scoped(scope, work)
                    .expect("the system can start a thread")
            };
            let workers: Vec<_> = queues.into_iter().enumerate().map(spawn).collect();
            drop(running);
            let began = Instant::now();
            let mut device = self.shared.device();
            loop {
                if let Some(device) =
                    device.take_if(|device| device.is_required() || began.elapsed() > DEVICE_DELAY)
                {
                    scope.spawn(move || self.shared.drive(device));
                }
                if all_ended.recv_timeout(period) != Err(RecvTimeoutError::Timeout) {
                    break;
                }
                self.enforce_memory_limit();
                tick();
            }
            let mut snapshot = Snapshot::default();
            for worker in workers {
                snapshot.add(
                    worker
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                );
            }
            snapshot
        })
    }

    /// Brings the checkpointer up to date. Without a snapshot it keeps its tree, which a better
    /// solution leaves valid.
    pub(super) fn update(&self, checkpointer: &Checkpointer, snapshot: Option<Snapshot>) {
        let search = snapshot.and_then(|snapshot| self.shared.save(snapshot));
        let mut state = checkpointer.state();
        if let Some(search) = search {
            state.search = Some(Arc::new(search));
            state.proof = self.settings.saved_proof();
        }
        state.best = self.shared.best().as_deref().map(saved::Solution::save);
        state.counts = self.shared.total_statistics().save();
    }

    /// `patience` is how long to wait for the workers to rest. It grows whenever it was not enough.
    fn checkpoint(
        &self,
        checkpointer: &Checkpointer,
        patience: &mut Duration,
        lender: Option<&mut Lender>,
    ) {
        let at_rest = |mut snapshot: Snapshot| {
            if let Some(lender) = lender {
                snapshot.nodes.extend(lender.lent_nodes());
            }
            self.update(checkpointer, Some(snapshot));
        };
        let workers = self.shared.input.options.threads;
        if self.shared.ground().is_none() {
            self.update(checkpointer, None);
        } else if self
            .safepoint
            .take(workers, *patience, self.shared.stop(), at_rest)
            .is_none()
        {
            *patience *= 2;
            self.update(checkpointer, None);
        }
        checkpointer.store();
    }
}
