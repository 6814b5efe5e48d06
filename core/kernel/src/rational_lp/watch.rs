//! Polling a [`Stop`] in proportion to the work done, since reading the clock costs more than most
//! single steps.

use std::cell::Cell;

use crate::Stop;

/// Operations on machine words between two readings of the clock.
const INTERVAL: usize = 1 << 14;

#[derive(Debug)]
pub struct Stopped;

pub struct Watch<'a> {
    stop: &'a Stop,
    work: Cell<usize>,
}

impl<'a> Watch<'a> {
    pub fn new(stop: &'a Stop) -> Self {
        Self {
            stop,
            work: Cell::new(0),
        }
    }

    /// Accounts for roughly `work` operations on machine words.
    #[inline]
    pub fn spend(&self, work: usize) -> Result<(), Stopped> {
        self.work.set(self.work.get().saturating_add(work));
        if self.work.get() < INTERVAL {
            Ok(())
        } else {
            self.check()
        }
    }

    pub fn check(&self) -> Result<(), Stopped> {
        self.work.set(0);
        if self.stop.is_due() {
            Err(Stopped)
        } else {
            Ok(())
        }
    }
}
