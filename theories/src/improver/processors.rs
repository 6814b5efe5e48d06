//! The jobs on each processor, and their overflow, cached by multiset.

use longeron_model::IndexVec;
use rustc_hash::FxHashMap;

use super::packing::{Job, Packer};
use super::problem::{Host, JobId, ProcessorId, Schedules, Unit};

const CACHE_ENTRIES: usize = 1 << 16;
/// The timetables from outside that are kept before all are forgotten.
const KEPT_TIMETABLES: usize = 1 << 14;

#[derive(Clone, Default)]
struct Contents {
    /// Sorted, which is packing order.
    jobs: Vec<JobId>,
    key: u64,
    load: f64,
}

/// A processor as the trial would leave it.
#[derive(Clone, Copy)]
pub struct Edit {
    pub processor: ProcessorId,
    pub load: f64,
    key: u64,
}

#[derive(Clone, Copy, Default)]
struct Measure {
    key: u64,
    overflow: f32,
    retried: bool,
}

pub struct Processors<'a> {
    schedules: &'a Schedules,
    contents: IndexVec<ProcessorId, Contents>,
    edits: Vec<Edit>,
    /// The trial's jobs, and whether each arrives or leaves.
    transfers: Vec<(ProcessorId, JobId, bool)>,
    cache: Vec<Measure>,
    /// Timetables that the packer may be unable to find, by key.
    kept: FxHashMap<u64, Vec<u64>>,
    packer: Packer,
    ids: Vec<JobId>,
    jobs: Vec<Job>,
    /// The number of jobs packed so far.
    pub work: u64,
}

impl<'a> Processors<'a> {
    pub fn new(schedules: &'a Schedules) -> Self {
        Self {
            schedules,
            contents: IndexVec::filled(schedules.processors.len(), Contents::default()),
            edits: Vec::new(),
            transfers: Vec::new(),
            cache: vec![Measure::default(); CACHE_ENTRIES],
            kept: FxHashMap::default(),
            packer: Packer::default(),
            ids: Vec::new(),
            jobs: Vec::new(),
            work: 0,
        }
    }

    pub fn edits(&self) -> &[Edit] {
        &self.edits
    }

    /// The processor as it is.
    pub fn unedited(&self, processor: ProcessorId) -> Edit {
        Edit { processor, load: self.contents[processor].load, key: self.contents[processor].key }
    }

    /// Adds to the trial that a unit arrives on a host or leaves it.
    pub fn transfer(&mut self, unit: &Unit, host: Host, arrives: bool) {
        for &(schedule, job) in &unit.jobs {
            let Some(processor) = self.schedules.processor_at[schedule][host as usize] else { continue };
            let position = self.edits.iter().position(|edit| edit.processor == processor).unwrap_or_else(|| {
                self.edits.push(self.unedited(processor));
                self.edits.len() - 1
            });
            let (edit, kind) = (&mut self.edits[position], &self.schedules.jobs[job]);
            edit.key = edit.key.wrapping_add(if arrives { kind.key } else { kind.key.wrapping_neg() });
            edit.load += if arrives { kind.load } else { -kind.load };
            self.transfers.push((processor, job, arrives));
        }
    }

    /// The overflow by best fit, or zero if a timetable is known.
    pub fn overflow(&mut self, edit: Edit) -> f64 {
        let slot = edit.key as usize % CACHE_ENTRIES;
        if self.cache[slot].key != edit.key {
            let overflow = if self.kept.contains_key(&edit.key) {
                0
            } else {
                self.gather(edit.processor);
                self.packer.overflow(&self.jobs)
            };
            self.cache[slot] = Measure { key: edit.key, overflow: overflow as f32, retried: false };
        }
        self.cache[slot].overflow.into()
    }

    /// Like [`Self::overflow`], but tries harder on a near miss, which is one by at most `near`.
    pub fn settled_overflow(&mut self, edit: Edit, near: f64) -> f64 {
        let (overflow, slot) = (self.overflow(edit), edit.key as usize % CACHE_ENTRIES);
        if overflow > 0.0 && overflow <= near && edit.load <= 1.0 + 1e-9 && !self.cache[slot].retried {
            self.cache[slot].retried = true;
            self.gather(edit.processor);
            self.work += 3 * self.jobs.len() as u64;
            if self.packer.fits_on_retry(&self.jobs) {
                self.cache[slot].overflow = 0.0;
            }
        }
        self.cache[slot].overflow.into()
    }

    /// The processor's jobs after the trial, in packing order.
    pub fn gather(&mut self, processor: ProcessorId) -> &[Job] {
        self.ids.clone_from(&self.contents[processor].jobs);
        apply(&mut self.ids, &self.transfers, processor);
        self.jobs.clear();
        self.jobs.extend(self.ids.iter().map(|&id| self.schedules.jobs[id].job));
        self.work += self.jobs.len() as u64;
        &self.jobs
    }

    /// The offsets of the processor's jobs, in packing order.
    pub fn timetable(&mut self, processor: ProcessorId) -> Option<Vec<u64>> {
        let kept = self.kept.get(&self.contents[processor].key).cloned();
        self.gather(processor);
        kept.filter(|offsets| offsets.len() == self.jobs.len()).or_else(|| self.packer.timetable(&self.jobs))
    }

    /// Remembers a timetable for the processor's jobs, in packing order.
    pub fn keep(&mut self, processor: ProcessorId, offsets: Vec<u64>) {
        let key = self.contents[processor].key;
        if self.kept.len() >= KEPT_TIMETABLES {
            self.kept.clear();
            self.cache.fill(Measure::default());
        }
        self.kept.insert(key, offsets);
        self.cache[key as usize % CACHE_ENTRIES] = Measure { key, overflow: 0.0, retried: true };
    }

    pub fn commit(&mut self) {
        for edit in &self.edits {
            let contents = &mut self.contents[edit.processor];
            apply(&mut contents.jobs, &self.transfers, edit.processor);
            contents.key = edit.key;
            contents.load = contents.jobs.iter().map(|&job| self.schedules.jobs[job].load).sum();
        }
        self.undo();
    }

    pub fn undo(&mut self) {
        self.edits.clear();
        self.transfers.clear();
    }
}

fn apply(jobs: &mut Vec<JobId>, transfers: &[(ProcessorId, JobId, bool)], processor: ProcessorId) {
    for &(_, job, arrives) in transfers.iter().filter(|transfer| transfer.0 == processor) {
        let position = jobs.partition_point(|&other| other < job);
        if arrives {
            jobs.insert(position, job);
        } else {
            jobs.remove(position);
        }
    }
}
