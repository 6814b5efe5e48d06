//! Lifted cores, and the store through which all workers share them.
//!
//! Each job of a core has a bucket: the tasks that dominate it. No host can match distinct tasks to
//! all buckets. That stands for exponentially many linear lemmas, so one is written out only when
//! it is violated or propagates.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use longeron_model::{IndexVec, Inequality, Job, Reason, TaskId};

use super::cliques::Clashes;
use super::matching::Matching;
use super::task_set::TaskSet;

/// Older cores are forgotten; the lemmas made from them stay with the search.
const CAPACITY: usize = 2048;
/// Matching is cubic in a core's size, and a larger core hardly ever applies twice.
const MAX_JOBS: usize = 64;

pub(super) struct Core {
    /// Sorted.
    jobs: Arc<[Job]>,
    buckets: Vec<TaskSet>,
    /// One for each bucket, the scarcest first.
    demands: Vec<Demand>,
}

struct Demand {
    slot: usize,
    /// How many tasks the slot's bucket must supply: one for each bucket inside it.
    tasks: usize,
}

impl Core {
    /// `core` has no timetable.
    pub fn new(mut core: Vec<Job>, tasks: &IndexVec<TaskId, Job>) -> Self {
        core.sort_unstable();
        let bucket = |&job| {
            TaskSet::of(
                tasks.len(),
                tasks.ids().filter(|&task| tasks[task].dominates(job)),
            )
        };
        let buckets: Vec<TaskSet> = core.iter().map(bucket).collect();
        let inside = |slot: usize| core.iter().filter(|job| job.dominates(core[slot])).count();
        let mut demands: Vec<Demand> = (0..core.len())
            .map(|slot| Demand {
                slot,
                tasks: inside(slot),
            })
            .collect();
        demands.sort_by_cached_key(|demand| buckets[demand.slot].len() / demand.tasks);
        Self {
            jobs: core.into(),
            buckets,
            demands,
        }
    }

    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    pub fn bucket(&self, slot: usize) -> &TaskSet {
        &self.buckets[slot]
    }

    pub fn suits(&self) -> impl Fn(TaskId, usize) -> bool {
        |task, slot| self.buckets[slot].contains(task)
    }

    /// Whether `tasks`, which are `set` in order of preference, fill all but `vacancies` (0 or 1)
    /// of the buckets. If so, `matching` is a largest one.
    pub fn is_matched(
        &self,
        tasks: &[TaskId],
        set: &TaskSet,
        vacancies: usize,
        matching: &mut Matching<TaskId>,
    ) -> bool {
        let is_short =
            |demand: &Demand| !self.buckets[demand.slot].shares(set, demand.tasks - vacancies);
        if tasks.len() + vacancies < self.len() || self.demands.iter().any(is_short) {
            return false;
        }
        matching.reset(self.len());
        for (offered, &task) in tasks.iter().enumerate() {
            if matching.vacancies() == 0 || matching.vacancies() > tasks.len() - offered + vacancies
            {
                break;
            }
            matching.offer(task, &self.suits());
        }
        matching.vacancies() <= vacancies
    }

    /// The extended cover of a full `seating`, by slot. Other tasks join as spares or, if they
    /// clash with all that a bucket has so far, in that bucket; those of `preferred` are asked
    /// first.
    pub fn cover(
        &self,
        seating: &[Option<TaskId>],
        preferred: &[TaskId],
        clashes: &Clashes,
    ) -> Inequality {
        let seated = || {
            seating
                .iter()
                .enumerate()
                .filter_map(|(slot, &task)| Some((task?, Some(slot))))
        };
        let mut members: Vec<(TaskId, Option<usize>)> = seated().collect();
        let mut spares = self.buckets[0].clone();
        for bucket in self.buckets.iter() {
            spares.intersect(bucket);
        }
        for (task, _) in seated() {
            spares.remove(task);
        }
        members.extend(spares.iter().map(|task| (task, None)));
        for (slot, seat) in seating.iter().enumerate() {
            let mut mates = self.buckets[slot].clone();
            if let Some(task) = *seat {
                mates.intersect(clashes.of(task));
            }
            for &(task, _) in members.iter() {
                mates.remove(task);
            }
            let next = |mates: &TaskSet| {
                preferred
                    .iter()
                    .copied()
                    .chain(mates.iter())
                    .find(|&task| mates.contains(task))
            };
            while let Some(task) = next(&mates) {
                mates.intersect(clashes.of(task));
                members.push((task, Some(slot)));
            }
        }
        self.inequality(members.into_iter().map(|(task, slot)| (task, 1, slot)), 1)
    }

    /// With `seating` on a host, none of `barred` can join it. They are not seated, and dominate
    /// the `vacant` slot.
    pub fn bar(&self, seating: &[Option<TaskId>], vacant: usize, barred: &[TaskId]) -> Inequality {
        let weight = barred.len() as i64;
        let seated = seating
            .iter()
            .enumerate()
            .filter_map(|(slot, &task)| Some((task?, weight, Some(slot))));
        self.inequality(
            seated.chain(barred.iter().map(|&task| (task, 1, Some(vacant)))),
            weight,
        )
    }

    fn inequality(
        &self,
        members: impl Iterator<Item = (TaskId, i64, Option<usize>)>,
        weight: i64,
    ) -> Inequality {
        let (terms, buckets) = members
            .map(|(task, coefficient, slot)| ((task, coefficient), slot))
            .unzip();
        let reason = Reason::Cover {
            core: Arc::clone(&self.jobs),
            buckets,
        };
        Inequality {
            terms,
            upper: (self.len() as i64 - 1) * weight,
            reason,
        }
    }
}

/// The latest cores. Propagators keep their own lists, and take the lock only when the count has
/// moved.
#[derive(Default)]
pub(super) struct Store {
    count: AtomicUsize,
    latest: RwLock<VecDeque<Arc<Core>>>,
}

impl Store {
    pub fn add(&self, core: &Arc<Core>) {
        let mut latest = self.latest.write().unwrap_or_else(PoisonError::into_inner);
        if core.len() > MAX_JOBS || latest.iter().any(|known| known.jobs == core.jobs) {
            return;
        }
        latest.push_front(Arc::clone(core));
        latest.truncate(CAPACITY);
        self.count.fetch_add(1, Ordering::Relaxed);
    }

    /// The cores added since the count was `seen`, the newest first. Brings `seen` up to date.
    pub fn since(&self, seen: &mut usize) -> Vec<Arc<Core>> {
        if self.count.load(Ordering::Relaxed) == *seen {
            return Vec::new();
        }
        let latest = self.latest.read().unwrap_or_else(PoisonError::into_inner);
        let count = self.count.load(Ordering::Relaxed);
        latest
            .iter()
            .take(count - std::mem::replace(seen, count))
            .cloned()
            .collect()
    }

    /// A core that `tasks`, which are `set`, match in full.
    pub fn find(
        &self,
        tasks: &[TaskId],
        set: &TaskSet,
        matching: &mut Matching<TaskId>,
    ) -> Option<Arc<Core>> {
        let latest = self.latest.read().unwrap_or_else(PoisonError::into_inner);
        latest
            .iter()
            .find(|core| core.is_matched(tasks, set, 0, matching))
            .cloned()
    }
}
