//! Window rows: the shares of a host's inner tasks, plus the largest share among its others, are at
//! most 1.
//!
//! The largest share is a submodular function of the tasks present, so its convex envelope is
//! greedy: take the other tasks by falling value, and give each that raises the record the amount
//! by which it does.

use std::cmp::Reverse;

use longeron_model::{IndexVec, Inequality, Job, Reason, TaskId};
use longeron_techniques::Technique;
use num_integer::gcd;

/// Shares are exact up to this common denominator.
const EXACT: u64 = 1 << 26;
/// Beyond it they are rounded down to this one.
const ROUNDED: u64 = 1 << 22;
const MAX_LENGTHS: usize = 24;

pub(super) struct Window {
    length: u64,
    capacity: i64,
    shares: IndexVec<TaskId, Share>,
}

#[derive(Clone, Copy)]
struct Share {
    /// Out of the window's capacity.
    amount: i64,
    is_inner: bool,
}

impl Window {
    /// The utilisation first. Then the periods that carry most load, save a multiple of all the
    /// others.
    pub fn all(jobs: &IndexVec<TaskId, Job>) -> Vec<Self> {
        let mut running: Vec<Job> = jobs.iter().copied().filter(|job| job.cost > 0).collect();
        running.sort_unstable();
        let mut loads: Vec<(u64, f64)> = running
            .chunk_by(|a, b| a.period == b.period)
            .map(|alike| {
                (
                    alike[0].period,
                    alike.iter().map(|job| job.utilisation()).sum(),
                )
            })
            .collect();
        loads.sort_by(|a, b| b.1.total_cmp(&a.1));
        let lengths = loads.iter().map(|&(period, _)| period).take(MAX_LENGTHS);
        let proper = lengths.filter(|length| {
            loads
                .iter()
                .any(|&(period, _)| !length.is_multiple_of(period))
        });
        std::iter::once(0)
            .chain(proper)
            .map(|length| Self::new(jobs, length))
            .collect()
    }

    fn new(jobs: &IndexVec<TaskId, Job>, length: u64) -> Self {
        let fractions: Vec<(u64, u64)> = jobs
            .iter()
            .map(|job| (job.cost, gcd(job.period, length)))
            .map(|(cost, g)| (cost.min(g), g))
            .collect();
        let common = |common, &(cost, g): &(u64, u64)| {
            lcm(common, g / gcd(cost, g)).filter(|&common| common <= EXACT)
        };
        let capacity = fractions.iter().try_fold(1, common).unwrap_or(ROUNDED);
        let share = |(&(cost, g), job): (&(u64, u64), &Job)| Share {
            amount: (u128::from(cost) * u128::from(capacity) / u128::from(g)) as i64,
            is_inner: g == job.period,
        };
        Self {
            length,
            capacity: capacity as i64,
            shares: fractions.iter().zip(jobs.iter()).map(share).collect(),
        }
    }

    /// The switch for its rows.
    pub fn technique(&self) -> Technique {
        if self.length == 0 {
            Technique::SchedulingUtilisation
        } else {
            Technique::SchedulingWindows
        }
    }

    /// The inner tasks, and the others of `outer` that raise the record, in the order given.
    pub fn row(&self, outer: impl IntoIterator<Item = TaskId>) -> Inequality {
        let inner = self
            .shares
            .enumerate()
            .filter(|(_, share)| share.is_inner && share.amount > 0);
        let terms = inner
            .map(|(task, share)| (task, share.amount))
            .chain(self.records(outer))
            .collect();
        Inequality {
            terms,
            upper: self.capacity,
            reason: Reason::Window {
                length: self.length,
            },
        }
    }

    fn records(
        &self,
        tasks: impl IntoIterator<Item = TaskId>,
    ) -> impl Iterator<Item = (TaskId, i64)> {
        let mut record = 0;
        tasks.into_iter().filter_map(move |task| {
            let share = self.shares[task];
            if share.is_inner || share.amount <= record {
                return None;
            }
            let rise = share.amount - record;
            record = share.amount;
            Some((task, rise))
        })
    }

    /// A row that `tasks` violate together.
    pub fn violated_by(&self, tasks: &[TaskId]) -> Option<Inequality> {
        let mut load = 0;
        let mut largest_share = 0;
        let mut largest_task = None;
        for &task in tasks {
            let share = self.shares[task];
            if share.is_inner {
                load += share.amount;
            } else if share.amount > largest_share {
                largest_share = share.amount;
                largest_task = Some(task);
            }
        }
        (load + largest_share > self.capacity).then(|| self.row(largest_task))
    }

    /// The most violated row, if it exceeds the capacity by the fraction `margin`. `support` is by
    /// falling value.
    pub fn separate(
        &self,
        support: &[TaskId],
        values: &IndexVec<TaskId, f64>,
        margin: f64,
    ) -> Option<Inequality> {
        let inner = support
            .iter()
            .filter(|&&task| self.shares[task].is_inner)
            .map(|&task| (task, self.shares[task].amount));
        let terms = inner.chain(self.records(support.iter().copied()));
        let load: f64 = terms.map(|(task, share)| share as f64 * values[task]).sum();
        (load > self.capacity as f64 * (1.0 + margin)).then(|| self.row(support.iter().copied()))
    }

    /// The other tasks that would not fit beside an even split of the inner ones over `hosts`, the
    /// largest first.
    pub fn tight_tasks(&self, hosts: usize) -> Vec<TaskId> {
        let inner: i64 = self
            .shares
            .iter()
            .filter(|share| share.is_inner)
            .map(|share| share.amount)
            .sum();
        let room = self.capacity - inner / hosts as i64;
        let mut tight: Vec<TaskId> = self
            .shares
            .ids()
            .filter(|&task| !self.shares[task].is_inner && self.shares[task].amount > room.max(0))
            .collect();
        tight.sort_by_key(|&task| Reverse(self.shares[task].amount));
        tight
    }
}

/// Of positive numbers; `None` on overflow.
fn lcm(a: u64, b: u64) -> Option<u64> {
    (a / gcd(a, b)).checked_mul(b)
}
