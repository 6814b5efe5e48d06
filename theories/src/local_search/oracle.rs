//! What is known of each multiset of jobs, by three ever costlier means: best fit, a short retry,
//! and the exact search.
//!
//! The exact search gets a fixed share of the work. Each time that it is asked about the same jobs
//! it tries harder, so the effort goes to the sets that keep standing in the walk's way.

use longeron_kernel::Stop;
use longeron_kernel::theory::Effort;
use rustc_hash::FxHashMap;

use super::packing::{Job, Packer};
use crate::scheduling::host::{Decision, decide};

const CACHE_ENTRIES: usize = 1 << 17;
/// The most timetables kept at once.
const KEPT_TIMETABLES: usize = 1 << 15;
/// The effort of the first exact search on a set. Each further one has four times as much.
const FIRST_EFFORT: u64 = 60_000;
const MAX_SEARCHES: u32 = 4;
/// The effort that the exact search earns each time that the walk's counter goes up by one.
const EFFORT_EARNED: u64 = 25;

/// The sum of the jobs' random keys.
pub type Key = u64;

#[derive(Clone, Copy, Default)]
struct Entry {
    key: Key,
    overflow: f32,
    /// How often the exact search has been tried.
    searches: u8,
}

pub struct Oracle {
    cache: Vec<Entry>,
    /// Timetables that the packer cannot find, in packing order.
    kept: FxHashMap<Key, Vec<u64>>,
    packer: Packer,
    effort_spent: u64,
    /// The number of jobs packed so far.
    pub work: u64,
    pub stop: Stop,
}

impl Oracle {
    pub fn new() -> Self {
        let cache = vec![Entry::default(); CACHE_ENTRIES];
        Self {
            cache,
            kept: FxHashMap::default(),
            packer: Packer::default(),
            effort_spent: 0,
            work: 0,
            stop: Stop::default(),
        }
    }

    pub fn cached(&self, key: Key) -> Option<f64> {
        let entry = &self.cache[key as usize % CACHE_ENTRIES];
        (entry.key == key).then_some(entry.overflow.into())
    }

    /// The overflow by best fit, or zero if a timetable is known or, for an overflow of at most
    /// `near`, found on retry.
    pub fn measure(&mut self, key: Key, jobs: &[Job], near: f64) -> f64 {
        self.work += jobs.len() as u64;
        let mut overflow = self.packer.overflow(jobs) as f32;
        if overflow > 0.0 && self.kept.contains_key(&key) {
            overflow = 0.0;
        } else if overflow > 0.0 && f64::from(overflow) <= near {
            self.work += 3 * jobs.len() as u64;
            overflow = if self.packer.fits_on_retry(jobs) {
                0.0
            } else {
                overflow
            };
        }
        self.cache[key as usize % CACHE_ENTRIES] = Entry {
            key,
            overflow,
            searches: 0,
        };
        overflow.into()
    }

    /// Whether an exact search on a measured set could tell something new, and `work` has paid for
    /// it.
    pub fn may_search(&self, key: Key, work: u64) -> bool {
        let entry = &self.cache[key as usize % CACHE_ENTRIES];
        entry.key == key
            && u32::from(entry.searches) < MAX_SEARCHES
            && self.effort_spent <= EFFORT_EARNED * work
    }

    pub fn search(&mut self, key: Key, jobs: &[Job]) -> Option<Vec<u64>> {
        let entry = &mut self.cache[key as usize % CACHE_ENTRIES];
        let work = (FIRST_EFFORT << (2 * entry.searches)) * (jobs.len() as u64).div_ceil(16);
        let decision = decide(
            jobs,
            Effort {
                work,
                stop: &self.stop,
            },
        );
        let undecided = decision == Decision::Undecided;
        entry.searches = if undecided {
            entry.searches + 1
        } else {
            u8::MAX
        };
        // Most verdicts come early.
        self.effort_spent += if undecided { work } else { work / 4 };
        if let Decision::Fits(offsets) = decision {
            Some(offsets)
        } else {
            None
        }
    }

    /// Remembers a timetable. To make room, it may forget all whose keys are not `needed`.
    pub fn keep(&mut self, key: Key, offsets: Vec<u64>, needed: impl Iterator<Item = Key>) {
        if self.kept.len() >= KEPT_TIMETABLES {
            self.kept = needed
                .filter_map(|key| self.kept.remove_entry(&key))
                .collect();
            self.cache.fill(Entry::default());
        }
        self.kept.insert(key, offsets);
        self.cache[key as usize % CACHE_ENTRIES] = Entry {
            key,
            overflow: 0.0,
            searches: 0,
        };
    }

    pub fn timetable(&mut self, key: Key, jobs: &[Job]) -> Option<Vec<u64>> {
        let kept = self
            .kept
            .get(&key)
            .filter(|offsets| offsets.len() == jobs.len());
        kept.cloned().or_else(|| self.packer.timetable(jobs))
    }
}
