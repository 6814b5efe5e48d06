//! How long each thread spends in exact arithmetic.

use std::cell::Cell;
use std::time::{Duration, Instant};

thread_local! {
    static EXACT: Cell<Duration> = const { Cell::new(Duration::ZERO) };
    static IS_RUNNING: Cell<bool> = const { Cell::new(false) };
}

/// Counts the time until it is dropped, unless an outer one does.
pub struct Stopwatch(Option<Instant>);

pub fn exact() -> Stopwatch {
    Stopwatch((!IS_RUNNING.replace(true)).then(Instant::now))
}

pub fn take_exact() -> Duration {
    EXACT.take()
}

impl Drop for Stopwatch {
    fn drop(&mut self) {
        if let Some(start) = self.0 {
            EXACT.set(EXACT.get() + start.elapsed());
            IS_RUNNING.set(false);
        }
    }
}
