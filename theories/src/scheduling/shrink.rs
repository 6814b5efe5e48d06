//! From jobs that have no timetable to a core: fewer jobs, and easier ones, that still have none.
//!
//! Every step is kept only if it is proved, so running out of effort costs strength and never
//! validity. Each test has its own small allowance, which also favours cores whose refutation is
//! short.

use longeron_kernel::shrink::{Core, Trial};

use super::Job;
use super::budget::{Budget, steps_for};
use super::host::{Decision, decide_within};

/// The least allowance of a test.
const ALLOWANCE: u64 = steps_for(200_000);

/// A job of the core, and the position of the given job that dominates it.
pub(super) type Member = (Job, usize);

pub(super) struct Shrinker<'a, 'b> {
    members: Vec<Member>,
    /// In steps.
    allowance: u64,
    budget: &'a mut Budget<'b>,
}

impl<'a, 'b> Shrinker<'a, 'b> {
    /// Refuting `jobs` took `steps`.
    pub fn new(jobs: &[Job], steps: u64, budget: &'a mut Budget<'b>) -> Self {
        let members = jobs
            .iter()
            .copied()
            .zip(0..)
            .filter(|(job, _)| job.cost > 0)
            .collect();
        Self {
            members,
            allowance: steps.saturating_mul(2).max(ALLOWANCE),
            budget,
        }
    }

    /// `tasks` are the schedule's distinct jobs, sorted: easing a job is of use only if one of them
    /// then dominates it.
    pub fn core(mut self, tasks: &[Job]) -> Vec<Member> {
        // The smallest are the first to go.
        self.members.sort_by(|a, b| size(a.0).total_cmp(&size(b.0)));
        self.drop_jobs();
        self.allowance /= 2;
        for at in 0..self.members.len() {
            self.lengthen_period(at, tasks);
            self.lower_cost(at, tasks);
        }
        self.members
    }

    fn drop_jobs(&mut self) {
        Core::new(self.members.clone()).shrink(|members| {
            if self.budget.left() == 0 {
                Trial::Stop
            } else if self.adopt(members.to_vec()) {
                Trial::Conflict
            } else {
                Trial::Undecided
            }
        });
    }

    fn lengthen_period(&mut self, at: usize, tasks: &[Job]) {
        let job = self.members[at].0;
        for alike in tasks.chunk_by(|a, b| a.period == b.period).rev() {
            let period = alike[0].period;
            if period > job.period
                && period.is_multiple_of(job.period)
                && self.ease(at, Job { period, ..job })
            {
                return;
            }
        }
    }

    fn lower_cost(&mut self, at: usize, tasks: &[Job]) {
        if self.budget.spend(tasks.len()).is_err() {
            return;
        }
        let job = self.members[at].0;
        let nearly = |task: &&Job| {
            (1..job.cost).contains(&task.cost) && job.period.is_multiple_of(task.period)
        };
        let mut costs: Vec<u64> = tasks.iter().filter(nearly).map(|task| task.cost).collect();
        costs.sort_unstable();
        costs.dedup();
        // Most jobs of a minimal core have no slack, so the first probe is the smallest step.
        let mut low = 0;
        let mut high = costs.len();
        while low < high {
            let probe = if high == costs.len() {
                high - 1
            } else {
                low.midpoint(high)
            };
            if self.ease(
                at,
                Job {
                    cost: costs[probe],
                    ..job
                },
            ) {
                high = probe;
            } else {
                low = probe + 1;
            }
        }
    }

    fn ease(&mut self, at: usize, job: Job) -> bool {
        self.budget.left() > 0 && {
            let mut members = self.members.clone();
            members[at].0 = job;
            self.adopt(members)
        }
    }

    fn adopt(&mut self, members: Vec<Member>) -> bool {
        let jobs: Vec<Job> = members.iter().map(|&(job, _)| job).collect();
        let fails = self
            .budget
            .within(self.allowance, |budget| decide_within(&jobs, budget))
            == Decision::Impossible;
        if fails {
            self.members = members;
        }
        fails
    }
}

/// Between the cost, which fills a gap, and the utilisation, which fills the host.
fn size(job: Job) -> f64 {
    job.cost as f64 * job.utilisation()
}
