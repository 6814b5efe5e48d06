//! Catching the search at rest. Each worker hands in copies of what it holds between two slices,
//! and waits there until the last has, so that no node is missed or counted twice.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use longeron_kernel::Stop;
use longeron_search::Snapshot;
use longeron_search::exchange::lock;

const GLANCE: Duration = Duration::from_millis(10);

#[derive(Default)]
pub(super) struct Safepoint {
    is_called: AtomicBool,
    sheet: Mutex<Sheet>,
    changed: Condvar,
}

#[derive(Default)]
struct Sheet {
    round: u64,
    answers: usize,
    snapshot: Snapshot,
}

impl Safepoint {
    pub fn is_called(&self) -> bool {
        self.is_called.load(Ordering::Relaxed)
    }

    /// For a worker.
    pub fn answer(&self, snapshot: Snapshot) {
        let mut sheet = lock(&self.sheet);
        // The caller may have lost patience, and if it has called again since, these snapshots are
        // still current.
        if self.is_called() {
            sheet.snapshot.add(snapshot);
            sheet.answers += 1;
            self.changed.notify_all();
            let round = sheet.round;
            drop(self.changed.wait_while(sheet, |sheet| sheet.round == round));
        }
    }

    /// Runs `at_rest` while all the workers wait. `None` if some worker does not come in time.
    pub fn take<T>(
        &self,
        workers: usize,
        patience: Duration,
        stop: &Stop,
        at_rest: impl FnOnce(Snapshot) -> T,
    ) -> Option<T> {
        let began = Instant::now();
        let _release = Release(self);
        let mut sheet = lock(&self.sheet);
        self.is_called.store(true, Ordering::Relaxed);
        while sheet.answers < workers && began.elapsed() < patience && !stop.is_due() {
            sheet = self
                .changed
                .wait_timeout(sheet, GLANCE)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        (sheet.answers == workers).then(|| at_rest(std::mem::take(&mut sheet.snapshot)))
    }
}

/// Lets the workers go, also after a panic.
struct Release<'a>(&'a Safepoint);

impl Drop for Release<'_> {
    fn drop(&mut self) {
        let mut sheet = lock(&self.0.sheet);
        self.0.is_called.store(false, Ordering::Relaxed);
        *sheet = Sheet {
            round: sheet.round + 1,
            ..Sheet::default()
        };
        self.0.changed.notify_all();
    }
}
