//! What is known about sets of jobs, shared by all workers through shards that are locked one at a
//! time.
//!
//! A set is looked up as it is. Timetables that were hard to find also serve any set that they
//! dominate, each job taking the offset of a harder one. Refutations are reused through the
//! hardness order as [cores](super::cores).

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard};

use longeron_model::lock;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Job;
use super::budget::{Budget, steps_for};
use super::host::{Decision, decide_within};
use super::matching::Matching;

const SHARDS: usize = 64;
/// A shard is emptied once its sets hold this many jobs in all.
const SHARD_SIZE: usize = 1 << 15;
/// Verdicts that take fewer steps are cheaper to reach again than to keep.
const TRIVIAL: u64 = steps_for(3_000);
/// A search that takes more steps is worth a look at the hard timetables.
const HARD: u64 = steps_for(200_000);
/// Matching is cubic.
const LARGEST_MATCHED: usize = 64;

#[derive(Clone)]
struct Entry {
    decision: Decision,
    steps: u64,
}

#[derive(Default)]
struct Shard {
    entries: FxHashMap<Box<[Job]>, Entry>,
    size: usize,
    /// The latest timetable that was hard to find.
    hard: Option<Arc<[(Job, u64)]>>,
}

pub(super) struct Cache {
    shards: Vec<Mutex<Shard>>,
}

impl Cache {
    pub fn new() -> Self {
        Self {
            shards: (0..SHARDS).map(|_| Mutex::default()).collect(),
        }
    }

    /// The verdict on `jobs`, which are sorted, and the steps that it first took.
    pub fn decide(&self, jobs: &[Job], budget: &mut Budget<'_>) -> (Decision, u64) {
        let shard = (FxBuildHasher.hash_one(jobs) >> 32) as usize % SHARDS;
        let known = self.lock(shard).entries.get(jobs).cloned();
        let mut failed = 0;
        if let Some(Entry { decision, steps }) = known {
            if decision != Decision::Undecided || budget.left() <= steps {
                return (decision, steps);
            }
            failed = steps;
        }
        let start = budget.spent();
        let mut decision = Decision::Undecided;
        if failed < HARD {
            decision = budget.within(HARD, |budget| decide_within(jobs, budget));
        }
        if decision == Decision::Undecided && budget.left() > 0 {
            decision = self
                .borrow_timetable(jobs)
                .map_or_else(|| decide_within(jobs, budget), Decision::Fits);
        }
        let steps = budget.spent() - start;
        if steps > TRIVIAL {
            self.lock(shard).record(
                jobs,
                Entry {
                    decision: decision.clone(),
                    steps,
                },
            );
        }
        (decision, steps)
    }

    fn borrow_timetable(&self, jobs: &[Job]) -> Option<Vec<u64>> {
        let mut matching = Matching::default();
        (0..SHARDS).find_map(|shard| {
            let timetable = self
                .lock(shard)
                .hard
                .clone()
                .filter(|timetable| timetable.len() >= jobs.len())?;
            let suits = |job: usize, slot: usize| timetable[slot].0.dominates(jobs[job]);
            matching.reset(timetable.len());
            (0..jobs.len())
                .all(|job| matching.offer(job, &suits))
                .then(|| {
                    let mut offsets = vec![0; jobs.len()];
                    for (job, &(_, offset)) in matching.members().iter().zip(timetable.iter()) {
                        if let Some(job) = *job {
                            offsets[job] = offset;
                        }
                    }
                    offsets
                })
        })
    }

    fn lock(&self, shard: usize) -> MutexGuard<'_, Shard> {
        lock(&self.shards[shard])
    }
}

impl Shard {
    fn record(&mut self, jobs: &[Job], entry: Entry) {
        match &entry.decision {
            Decision::Fits(offsets) if entry.steps > HARD && jobs.len() <= LARGEST_MATCHED => {
                self.hard = Some(jobs.iter().copied().zip(offsets.iter().copied()).collect());
            }
            // Another worker may have reached a verdict meanwhile.
            Decision::Undecided
                if self
                    .entries
                    .get(jobs)
                    .is_some_and(|known| known.decision != entry.decision) =>
            {
                return;
            }
            _ => {}
        }
        if self.size > SHARD_SIZE {
            self.entries.clear();
            self.size = 0;
        }
        self.size += jobs.len();
        self.entries.insert(jobs.into(), entry);
    }
}

#[cfg(test)]
mod tests {
    use longeron_kernel::Stop;
    use longeron_kernel::theory::Effort;

    use super::*;
    use crate::scheduling::testing::{MIXED, never_overlap, random_jobs};

    #[test]
    fn a_hard_timetable_serves_easier_sets() {
        let mut random = fastrand::Rng::with_seed(1);
        let stop = Stop::default();
        for _ in 0..1000 {
            let jobs = random_jobs(&mut random, MIXED, 6);
            let decision = decide_within(
                &jobs,
                &mut Budget::new(Effort {
                    work: u64::MAX,
                    stop: &stop,
                }),
            );
            let cache = Cache::new();
            let fits = matches!(decision, Decision::Fits(_));
            cache.lock(5).record(
                &jobs,
                Entry {
                    decision,
                    steps: HARD + 1,
                },
            );
            let ease = |job: &Job| Job {
                period: [job.period, 120][random.usize(..2)],
                cost: random.u64(..=job.cost),
            };
            let easier: Vec<Job> = jobs[1..].iter().rev().map(ease).collect();
            assert_eq!(
                cache
                    .borrow_timetable(&easier)
                    .map(|offsets| never_overlap(&easier, &offsets)),
                fits.then_some(true)
            );
            assert_eq!(cache.borrow_timetable(&[Job { period: 7, cost: 1 }]), None);
        }
    }
}
