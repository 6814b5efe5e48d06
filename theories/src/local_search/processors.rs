//! The jobs on each processor, as they are and as a trial would leave them.

use longeron_model::IndexVec;

use super::oracle::{Key, Oracle};
use super::packing::Job;
use super::problem::{Host, JobId, Problem, ProcessorId, Unit};

/// The overflow, in typical costs, up to which a failed packing is tried again at once.
const NEAR_MISS: f64 = 1.0;
/// Loads above this exceed 1 whatever the rounding.
pub const FULL: f64 = 1.0 + 1e-9;

#[derive(Clone, Default)]
struct Contents {
    /// Sorted, which is packing order.
    jobs: Vec<JobId>,
    key: Key,
    load: f64,
}

/// A processor as the trial would leave it.
#[derive(Clone, Copy)]
pub struct Edit {
    pub processor: ProcessorId,
    pub load: f64,
    key: Key,
}

pub struct Processors<'a> {
    problem: &'a Problem,
    contents: IndexVec<ProcessorId, Contents>,
    edits: Vec<Edit>,
    /// Those of the trial.
    transfers: Vec<Transfer>,
    /// The sets whose timetables must outlast the walk's moving on.
    pinned: Vec<Key>,
    pub oracle: Oracle,
    /// Once the timetables are laid out, their relaxations have nothing to add.
    pub skips_implied: bool,
    ids: Vec<JobId>,
    jobs: Vec<Job>,
}

impl<'a> Processors<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            contents: IndexVec::filled(problem.schedules.processors.len(), Contents::default()),
            edits: Vec::new(),
            transfers: Vec::new(),
            pinned: Vec::new(),
            oracle: Oracle::new(),
            skips_implied: false,
            ids: Vec::new(),
            jobs: Vec::new(),
        }
    }

    pub fn edits(&self) -> &[Edit] {
        &self.edits
    }

    /// The processor as it is.
    pub fn unedited(&self, processor: ProcessorId) -> Edit {
        Edit {
            processor,
            load: self.contents[processor].load,
            key: self.contents[processor].key,
        }
    }

    /// Adds to the trial that a unit arrives on a host or leaves it.
    pub fn transfer(&mut self, unit: &Unit, host: Host, arrives: bool) {
        let schedules = &self.problem.schedules;
        for &(schedule, job) in &unit.jobs {
            let Some(processor) = schedules.processor_at[schedule][host as usize] else {
                continue;
            };
            if self.skips_implied && schedules.processors[processor].is_implied {
                continue;
            }
            let position = self
                .edits
                .iter()
                .position(|edit| edit.processor == processor)
                .unwrap_or_else(|| {
                    self.edits.push(self.unedited(processor));
                    self.edits.len() - 1
                });
            let edit = &mut self.edits[position];
            let kind = &schedules.jobs[job];
            edit.key = edit.key.wrapping_add(if arrives {
                kind.key
            } else {
                kind.key.wrapping_neg()
            });
            edit.load += if arrives { kind.load } else { -kind.load };
            self.transfers.push(Transfer {
                processor,
                job,
                arrives,
            });
        }
    }

    pub fn overflow(&mut self, edit: Edit) -> f64 {
        self.oracle.cached(edit.key).unwrap_or_else(|| {
            let constraint = self.problem.schedules.processors[edit.processor].constraint;
            let near = if edit.load > FULL {
                0.0
            } else {
                NEAR_MISS * self.problem.constraints[constraint].scale
            };
            self.gather(edit.processor);
            self.oracle.measure(edit.key, &self.jobs, near)
        })
    }

    /// Whether the exact search, if the walk's `work` has paid for one, finds a timetable for jobs
    /// that overflow.
    pub fn fits_after_all(&mut self, edit: Edit, work: u64) -> bool {
        if edit.load > FULL || !self.oracle.may_search(edit.key, work) {
            return false;
        }
        self.gather(edit.processor);
        self.oracle
            .search(edit.key, &self.jobs)
            .map(|offsets| self.keep(edit, offsets))
            .is_some()
    }

    /// Remembers offsets for the jobs, in packing order.
    pub fn keep(&mut self, edit: Edit, offsets: Vec<u64>) {
        let present = self.contents.iter().map(|contents| contents.key);
        self.oracle.keep(
            edit.key,
            offsets,
            present.chain(self.pinned.iter().copied()),
        );
    }

    /// Protects the present timetables, in place of those protected before.
    pub fn pin(&mut self) {
        self.pinned = self.contents.iter().map(|contents| contents.key).collect();
    }

    /// The offsets of the processor's jobs, in packing order.
    pub fn timetable(&mut self, processor: ProcessorId) -> Option<Vec<u64>> {
        self.gather(processor);
        self.oracle
            .timetable(self.contents[processor].key, &self.jobs)
    }

    /// Lists the processor's jobs after the trial.
    fn gather(&mut self, processor: ProcessorId) {
        self.ids.clone_from(&self.contents[processor].jobs);
        apply(&mut self.ids, &self.transfers, processor);
        self.jobs.clear();
        self.jobs.extend(
            self.ids
                .iter()
                .map(|&id| self.problem.schedules.jobs[id].job),
        );
    }

    pub fn commit(&mut self) {
        for edit in &self.edits {
            let contents = &mut self.contents[edit.processor];
            apply(&mut contents.jobs, &self.transfers, edit.processor);
            contents.key = edit.key;
            contents.load = contents
                .jobs
                .iter()
                .map(|&job| self.problem.schedules.jobs[job].load)
                .sum();
        }
        self.undo();
    }

    pub fn undo(&mut self) {
        self.edits.clear();
        self.transfers.clear();
    }
}

/// A job that arrives at a processor, or leaves it.
#[derive(Clone, Copy)]
struct Transfer {
    processor: ProcessorId,
    job: JobId,
    arrives: bool,
}

fn apply(jobs: &mut Vec<JobId>, transfers: &[Transfer], processor: ProcessorId) {
    for &Transfer { job, arrives, .. } in transfers
        .iter()
        .filter(|transfer| transfer.processor == processor)
    {
        let position = jobs.partition_point(|&other| other < job);
        if arrives {
            jobs.insert(position, job);
        } else {
            jobs.remove(position);
        }
    }
}
