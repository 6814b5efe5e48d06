//! One round of separation, as jobs that any idle worker may take. Results are kept by job, so who
//! did which is of no consequence.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Instant;

use longeron_kernel::Stop;
use longeron_kernel::exact::LpRowId;
use longeron_kernel::problem::Problem;
use longeron_techniques::{Technique, Usage};

use super::mir::Rounder;
use super::snapshot::LpSnapshot;
use super::{Proposal, aggregation, cut_sets, literals};
use crate::exchange::lock;

/// For a job of aggregation, in terms read.
const AGGREGATION_BASE_WORK: usize = 200_000;
const AGGREGATION_WORK_PER_ROW: usize = 4000;
const CUT_SET_WORK_PER_NODE: usize = 30_000;

pub(super) enum Job {
    /// The multipliers of some rows of the tableau.
    Tableau(Vec<Vec<(LpRowId, f64)>>),
    /// The rows to start from.
    Aggregation(Vec<LpRowId>),
    /// The nodes to start from.
    CutSets(Vec<LpRowId>),
    Covers,
    Cliques,
    ImpliedBounds,
}

impl Job {
    pub fn technique(&self) -> Technique {
        match self {
            Self::Tableau(_) => Technique::GomoryCuts,
            Self::Aggregation(_) => Technique::AggregationCuts,
            Self::CutSets(_) => Technique::CutSets,
            Self::Covers => Technique::CoverCuts,
            Self::Cliques => Technique::CliqueCuts,
            Self::ImpliedBounds => Technique::ImpliedBoundCuts,
        }
    }
}

pub(super) struct JobResult {
    pub technique: Technique,
    pub proposals: Vec<Proposal>,
    pub work: usize,
    pub usage: Usage,
}

/// Where the root's worker shows a round that it wants help with.
#[derive(Default)]
pub(crate) struct OpenRound(Mutex<Option<Arc<Round>>>);

impl OpenRound {
    pub(super) fn set(&self, round: Option<Arc<Round>>) {
        *lock(&self.0) = round;
    }

    /// Says whether there was anything to do.
    pub fn help(&self, problem: &Problem, stop: &Stop) -> bool {
        let round = self.0.try_lock().ok().and_then(|round| round.clone());
        round.is_some_and(|round| round.work(problem, stop))
    }
}

pub(super) struct Round {
    pub snapshot: LpSnapshot,
    jobs: Vec<Job>,
    next: AtomicUsize,
    /// By job. One that was stopped, or panicked, has no result.
    done: Mutex<BTreeMap<usize, Option<JobResult>>>,
    progress: Condvar,
}

/// Hands in a job even if it panics, so that nobody waits for it for ever.
struct Receipt<'a> {
    round: &'a Round,
    job: usize,
    result: Option<JobResult>,
}

impl Drop for Receipt<'_> {
    fn drop(&mut self) {
        lock(&self.round.done).insert(self.job, self.result.take());
        self.round.progress.notify_all();
    }
}

impl Round {
    pub fn new(snapshot: LpSnapshot, jobs: Vec<Job>) -> Self {
        Self {
            snapshot,
            jobs,
            next: AtomicUsize::new(0),
            done: Mutex::default(),
            progress: Condvar::new(),
        }
    }

    /// Does jobs until none is left, and says whether there were any.
    pub fn work(&self, problem: &Problem, stop: &Stop) -> bool {
        let mut has_worked = false;
        loop {
            let job = self.next.fetch_add(1, Ordering::Relaxed);
            if job >= self.jobs.len() {
                return has_worked;
            }
            has_worked = true;
            let mut receipt = Receipt {
                round: self,
                job,
                result: None,
            };
            if !stop.is_due() {
                receipt.result.replace(self.run(&self.jobs[job], problem));
            }
        }
    }

    /// Waits for all jobs, and gives their results in their order.
    pub fn collect(&self) -> Vec<JobResult> {
        let done = self
            .progress
            .wait_while(lock(&self.done), |done| done.len() < self.jobs.len());
        std::mem::take(&mut *done.unwrap_or_else(PoisonError::into_inner))
            .into_values()
            .flatten()
            .collect()
    }

    fn run(&self, job: &Job, problem: &Problem) -> JobResult {
        let began = Instant::now();
        let snapshot = &self.snapshot;
        let mut rounder = Rounder::new(&self.snapshot);
        let proposals = match job {
            Job::Tableau(rows) => rows
                .iter()
                .filter_map(|row| rounder.propose(row, Technique::GomoryCuts))
                .collect(),
            Job::Aggregation(starts) => aggregation::separate(
                snapshot,
                starts,
                AGGREGATION_BASE_WORK + AGGREGATION_WORK_PER_ROW * starts.len(),
                &mut rounder,
            ),
            Job::CutSets(starts) => cut_sets::separate(
                snapshot,
                starts,
                CUT_SET_WORK_PER_NODE * starts.len(),
                &mut rounder,
            ),
            Job::Covers => literals::covers(snapshot, &mut rounder.work),
            Job::Cliques => literals::cliques(snapshot, &problem.implications, &mut rounder.work),
            Job::ImpliedBounds => {
                literals::implied_bounds(snapshot, &problem.implications, &mut rounder.work)
            }
        };
        JobResult {
            technique: job.technique(),
            proposals,
            work: rounder.work,
            usage: Usage::since(began, 0),
        }
    }
}
