//! Counts work against an [`Effort`], so that results do not depend on the clock unless a stop is
//! due.

use longeron_kernel::Stop;
use longeron_kernel::theory::Effort;

/// A step is one pass of a short inner loop.
const WORK_PER_STEP: u64 = 2;
const STEPS_PER_POLL: u64 = 50_000;

/// The steps that this much work pays for.
pub(crate) const fn steps_for(work: u64) -> u64 {
    work / WORK_PER_STEP
}

/// The work ran out or a stop is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Exhausted;

pub(crate) struct Budget<'a> {
    spent: u64,
    limit: u64,
    next_poll: u64,
    stopped: bool,
    stop: &'a Stop,
}

impl<'a> Budget<'a> {
    pub fn new(effort: Effort<'a>) -> Self {
        let limit = steps_for(effort.work);
        Self {
            spent: 0,
            limit,
            next_poll: STEPS_PER_POLL,
            stopped: false,
            stop: effort.stop,
        }
    }

    /// What has been spent, in the unit of an effort.
    pub fn work(&self) -> u64 {
        self.spent * WORK_PER_STEP
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.spent += steps as u64;
        if self.spent >= self.next_poll {
            self.next_poll = self.spent + STEPS_PER_POLL;
            self.stopped = self.stop.is_due();
        }
        if self.spent > self.limit || self.stopped {
            Err(Exhausted)
        } else {
            Ok(())
        }
    }

    /// In steps.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// In steps.
    pub fn left(&self) -> u64 {
        if self.stopped {
            0
        } else {
            self.limit.saturating_sub(self.spent)
        }
    }

    /// Lends `part` at most `steps` of what is left.
    pub fn within<T>(&mut self, steps: u64, part: impl FnOnce(&mut Self) -> T) -> T {
        let limit = self.limit;
        self.limit = limit.min(self.spent.saturating_add(steps));
        let result = part(self);
        self.limit = limit;
        result
    }
}
