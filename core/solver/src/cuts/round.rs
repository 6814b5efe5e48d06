//! One round of separation, as jobs that any idle worker may take. Results are kept by job, so who did which is of no
//! consequence.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

use super::mir::{Rounder, Scale};
use super::snapshot::LpSnapshot;
use super::{Proposal, Source, aggregation, literals, zero_half};
use crate::Stop;
use crate::runtime::lock;
use longeron_kernel::problem::Problem;

/// For a job of paths, in terms read: in all, and for each row that it starts from.
const PATH_WORK: [usize; 2] = [200_000, 4000];

pub(super) enum Job {
    /// The multipliers of some rows of the tableau.
    Tableau(Vec<Vec<(usize, f64)>>),
    /// The rows to start from.
    Aggregation(Vec<usize>),
    ZeroHalf,
    Covers,
    Cliques,
    ImpliedBounds,
}

/// A job's proposals, and its work.
type Yield = (Vec<Proposal>, usize);

pub(crate) struct Round {
    pub(super) snapshot: LpSnapshot,
    jobs: Vec<Job>,
    next: AtomicUsize,
    done: Mutex<Vec<(usize, Yield)>>,
    progress: Condvar,
}

/// Hands in a job even if it panics, so that nobody waits for it for ever.
struct Receipt<'a>(&'a Round, usize, Yield);

impl Drop for Receipt<'_> {
    fn drop(&mut self) {
        lock(&self.0.done).push((self.1, std::mem::take(&mut self.2)));
        self.0.progress.notify_all();
    }
}

impl Round {
    pub(super) fn new(snapshot: LpSnapshot, jobs: Vec<Job>) -> Self {
        Self { snapshot, jobs, next: AtomicUsize::new(0), done: Mutex::default(), progress: Condvar::new() }
    }

    /// Does jobs until none is left, and says whether there were any.
    pub fn work(&self, problem: &Problem, stop: &Stop) -> bool {
        let mine = std::iter::repeat_with(|| self.next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&job| job < self.jobs.len());
        let mut receipts = mine.map(|job| Receipt(self, job, Yield::default())).peekable();
        let has_worked = receipts.peek().is_some();
        for mut receipt in receipts.filter(|_| !stop.is_due()) {
            receipt.2 = self.run(&self.jobs[receipt.1], problem);
        }
        has_worked
    }

    pub(super) fn collect(&self) -> Yield {
        let mut done = self
            .progress
            .wait_while(lock(&self.done), |done| done.len() < self.jobs.len())
            .unwrap_or_else(PoisonError::into_inner);
        done.sort_by_key(|entry| entry.0);
        let work = done.iter().map(|entry| entry.1.1).sum();
        (done.drain(..).flat_map(|entry| entry.1.0).collect(), work)
    }

    fn run(&self, job: &Job, problem: &Problem) -> Yield {
        let (snapshot, mut rounder) = (&self.snapshot, Rounder::new(&self.snapshot));
        let proposals = match job {
            Job::Tableau(rows) => {
                rows.iter().filter_map(|row| rounder.propose(row, Scale::Any, Source::Tableau)).collect()
            }
            Job::Aggregation(starts) => {
                aggregation::separate(snapshot, starts, PATH_WORK[0] + PATH_WORK[1] * starts.len(), &mut rounder)
            }
            Job::ZeroHalf => zero_half::separate(snapshot, &mut rounder),
            Job::Covers => literals::covers(snapshot, &mut rounder.work),
            Job::Cliques => literals::cliques(snapshot, &problem.implications, &mut rounder.work),
            Job::ImpliedBounds => literals::implied_bounds(snapshot, &problem.implications, &mut rounder.work),
        };
        (proposals, rounder.work)
    }
}
