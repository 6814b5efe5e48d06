//! Refutes a host's tasks whatever their offsets, by the exact search of `sched`.
//!
//! That knows nothing of windows, but it sees at once what halving ranges would take long to show.
//! It is also what bounds the slack, since it takes each cost as the slack has grown it.

use longeron_kernel::Stop;
use longeron_kernel::shrink::{Core, Trial};
use longeron_kernel::theory::Effort;
use longeron_model::{HostId, IndexVec, Job, Timing};
use rustc_hash::FxHashSet;

use super::least_where;
use super::pair::Seated;
use crate::scheduling::host::{Decision, decide_counting};

/// For one search.
const WORK: u64 = 1_000_000;
/// The work that a visit to a host earns, and that a refutation does. So searches that find nothing
/// are made ever more rarely.
const VISIT_CREDIT: i64 = 10_000;
const REFUTATION_CREDIT: i64 = 10_000_000;
const MAX_CREDIT: i64 = 100_000_000;
const MAX_REMEMBERED: usize = 1 << 14;
/// Shrinking searches once for each task, at least.
const MAX_SHRUNK: usize = 64;

/// These tasks cannot share their host from this slack on.
pub(super) struct Refuted {
    pub tasks: Vec<Seated>,
    pub slack: u64,
}

pub(super) struct Packer {
    /// The hosts whose tasks have become more or longer.
    due: Vec<HostId>,
    is_due: IndexVec<HostId, bool>,
    /// Sorted sets that a search has failed to refute.
    tried: FxHashSet<Vec<Job>>,
    credit: i64,
}

fn jobs(timing: &Timing, tasks: &[Seated], slack: u64) -> Vec<Job> {
    let job = |task: &Seated| Job {
        period: task.period as u64,
        cost: timing.length(task.place, slack),
    };
    let mut jobs: Vec<_> = tasks.iter().map(job).collect();
    jobs.sort_unstable();
    jobs
}

fn is_impossible(jobs: &[Job], spent: &mut u64) -> bool {
    let effort = Effort {
        work: WORK,
        stop: &Stop::default(),
    };
    decide_counting(jobs, effort, spent) == Decision::Impossible
}

impl Packer {
    pub fn new(timing: &Timing) -> Self {
        Self {
            due: Vec::new(),
            is_due: IndexVec::filled(timing.hosts.len(), false),
            tried: FxHashSet::default(),
            credit: MAX_CREDIT,
        }
    }

    pub fn note_gain(&mut self, host: HostId) {
        if !std::mem::replace(&mut self.is_due[host], true) {
            self.due.push(host);
        }
    }

    pub fn next_host(&mut self) -> Option<HostId> {
        let host = self.due.pop()?;
        self.is_due[host] = false;
        Some(host)
    }

    pub fn refute(
        &mut self,
        timing: &Timing,
        tasks: &[Seated],
        slack: u64,
        work: &mut u64,
    ) -> Option<Refuted> {
        self.credit = (self.credit + VISIT_CREDIT).min(MAX_CREDIT);
        let all = jobs(timing, tasks, slack);
        if self.credit < 0 || all.len() < 3 || self.tried.contains(&all) {
            return None;
        }
        let mut spent = 0;
        let refuted =
            is_impossible(&all, &mut spent).then(|| shrink(timing, tasks, slack, &mut spent));
        self.credit -= spent as i64;
        *work += spent;
        if refuted.is_some() {
            self.credit += REFUTATION_CREDIT;
        } else {
            if self.tried.len() >= MAX_REMEMBERED {
                self.tried.clear();
            }
            self.tried.insert(all);
        }
        refuted
    }
}

/// Fewer tasks, and then less slack, that are refuted too.
fn shrink(timing: &Timing, tasks: &[Seated], slack: u64, spent: &mut u64) -> Refuted {
    let mut tasks = tasks.to_vec();
    if tasks.len() <= MAX_SHRUNK {
        tasks.sort_by_key(|task| task.length);
        let mut core = Core::new(tasks);
        core.shrink(|tasks| {
            if is_impossible(&jobs(timing, tasks, slack), spent) {
                Trial::Conflict
            } else {
                Trial::Undecided
            }
        });
        tasks = core.items();
    }
    let slack = least_where(slack, |slack| {
        is_impossible(&jobs(timing, &tasks, slack), spent)
    });
    Refuted { tasks, slack }
}
