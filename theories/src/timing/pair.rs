//! What two tasks on one host require of the difference of their offsets.

use longeron_kernel::theory::{Domains, Limit};
use longeron_model::{Place, TaskId, Timing, VarId};
use num_integer::gcd;

/// A task on a host, within the present bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seated {
    pub task: TaskId,
    pub place: Place,
    pub period: i64,
    /// With the slack and the gap.
    pub length: i64,
    pub offset: VarId,
    pub earliest: i64,
    pub latest: i64,
}

/// `later − earlier ≥ difference`, which holds while `earlier` and `later` keep within the causes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Precedence {
    pub difference: i64,
    pub causes: [Limit; 2],
}

/// The least percentage that the slack can have.
pub(super) fn least_slack(timing: &Timing, domains: &dyn Domains) -> u64 {
    timing
        .slack
        .map_or(0, |slack| domains.lower(slack.var) as u64)
}

impl Seated {
    pub fn new(
        timing: &Timing,
        task: TaskId,
        place: Place,
        slack: u64,
        domains: &dyn Domains,
    ) -> Self {
        let timed = &timing.tasks[task];
        Self {
            task,
            place,
            period: timed.period as i64,
            length: timing.length(place, slack) as i64,
            offset: timed.offset,
            earliest: domains.lower(timed.offset) as i64,
            latest: domains.upper(timed.offset) as i64,
        }
    }

    pub fn is_placed(&self) -> Limit {
        Limit::at_least(self.place.var, 1)
    }

    pub fn gcd(&self, other: &Self) -> i64 {
        if self.period == other.period {
            self.period
        } else {
            gcd(self.period, other.period)
        }
    }

    /// `None` if the bounds' own least difference is free of overlap. The two must not clash, and
    /// `g` is their [`Self::gcd`].
    ///
    /// Each forbidden interval ends below a difference congruent to this task's length, and is as
    /// wide as both lengths less one. The causes leave the two offsets as much freedom as keeps
    /// their difference from reaching the allowed interval before it.
    pub fn precedence(&self, later: &Self, g: i64) -> Option<Precedence> {
        let least = later.earliest - self.latest;
        let short_by = (self.length - least).rem_euclid(g);
        let spare = self.length + later.length - 1 - short_by;
        (short_by > 0 && spare >= 0).then(|| Precedence {
            difference: least + short_by,
            causes: [
                Limit::at_most(self.offset, (self.latest + spare / 2).min(self.period - 1)),
                Limit::at_least(later.offset, (later.earliest - (spare - spare / 2)).max(0)),
            ],
        })
    }
}
