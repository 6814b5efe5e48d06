//! A period and a cost, and the relations between two of them.

use longeron_model::{Rational, Task};

/// The period is from 1 to 2^62, and the cost at most 2^62.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Job {
    pub period: u64,
    pub cost: u64,
}

impl From<Task> for Job {
    fn from(Task { period, cost, .. }: Task) -> Self {
        Self { period, cost }
    }
}

impl Job {
    /// Whether the two overlap at all offsets.
    pub fn clashes(self, other: Self) -> bool {
        self.cost > 0 && other.cost > 0 && self.cost + other.cost > gcd(self.period, other.period)
    }

    /// Whether its runs contain those of `other` at the same offset.
    pub fn dominates(self, other: Self) -> bool {
        other.period.is_multiple_of(self.period) && self.cost >= other.cost
    }

    /// The fraction of the residues modulo `length` at which it ever runs. For length 0, the
    /// fraction of all time.
    pub fn share(self, length: u64) -> Rational {
        let cycle = gcd(self.period, length);
        Rational::from(self.cost.min(cycle)) / Rational::from(cycle)
    }
}

pub(crate) fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The lcm of the gcds of `period` with `others`. It divides `period`, so it cannot overflow.
pub(super) fn shared_period<'a>(period: u64, others: impl IntoIterator<Item = &'a Job>) -> u64 {
    others
        .into_iter()
        .map(|other| gcd(period, other.period))
        .fold(1, |lcm, g| lcm / gcd(lcm, g) * g)
}
