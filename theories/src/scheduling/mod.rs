//! Static cyclic scheduling: on each host, strictly periodic tasks need offsets at which no two
//! runs overlap.
//!
//! Hosts are independent and alike, so the theory decides one set of jobs at a time, shrinks a
//! failure to a core, and lifts the core to all harder tasks on all hosts (Hang, Manolios and
//! Papavasileiou, CAV 2011). Its evidence is the offset of each task. Each lemma's witness has an
//! [`Inequality`], whose module says why the three kinds hold.
//!
//! The switches decide which lemmas come up front and at fractional points. A full assignment is
//! refuted by whichever lemma applies, since the answer depends on that.

mod budget;
mod cache;
mod check;
mod cliques;
mod cores;
pub mod host;
mod initial;

mod keep;
mod matching;
mod propagator;
mod separate;
mod shrink;
mod task_set;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod windows;

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::Stop;
use longeron_kernel::theory::{Effort, Lemma, Propagator, Theory, Verdict};
use longeron_model::{
    AtomId, Evidence, HostId, IndexVec, Inequality, Rational, Schedule, ScheduleId,
    ScheduleWitness, TaskId, VarId, Witness,
};
use longeron_techniques::{Parameters, Technique, Usage, Usages};

use crate::recorder::Recorder;

pub use longeron_model::Job;

/// The theory of one `sched` atom.
pub struct Scheduling<'a> {
    id: ScheduleId,
    schedule: &'a Schedule,
    parameters: Parameters,
    recorder: Recorder,
    jobs: IndexVec<TaskId, Job>,
    /// The tasks of positive cost, in the order of their jobs.
    running: Vec<TaskId>,
    /// Their jobs, without repeats.
    distinct: Vec<Job>,
    cells: propagator::Cells,
    clashes: cliques::Clashes,
    windows: Vec<windows::Window>,
    cache: cache::Cache,
    store: cores::Store,
}

impl<'a> Scheduling<'a> {
    pub fn new(id: ScheduleId, schedule: &'a Schedule, parameters: &Parameters) -> Self {
        let jobs: IndexVec<TaskId, Job> = schedule.tasks.iter().map(Job::from).collect();
        let mut running: Vec<TaskId> = jobs.ids().filter(|&task| jobs[task].cost > 0).collect();
        running.sort_by_key(|&task| jobs[task]);
        let mut distinct: Vec<Job> = running.iter().map(|&task| jobs[task]).collect();
        distinct.dedup();
        Self {
            id,
            schedule,
            parameters: *parameters,
            recorder: Recorder::default(),
            running,
            distinct,
            cells: propagator::Cells::new(schedule),
            clashes: cliques::Clashes::new(&jobs),
            windows: windows::Window::all(&jobs),
            cache: cache::Cache::new(),
            store: cores::Store::default(),
            jobs,
        }
    }

    /// Lets `find` add to `found` if the technique is on. What it adds are its successes.
    fn try_technique<T>(
        &self,
        technique: Technique,
        usages: &mut Usages,
        found: &mut Vec<Inequality>,
        find: impl FnOnce(&mut Vec<Inequality>) -> T,
    ) -> Option<T> {
        if !self.parameters.is_on(technique) {
            return None;
        }
        let began = Instant::now();
        let before = found.len();
        let result = find(found);
        usages[technique] += Usage::since(began, (found.len() - before) as u64);
        Some(result)
    }

    fn is_open(&self, task: TaskId, host: HostId) -> bool {
        Some(self.schedule.var(task, host)) != self.schedule.closed
    }

    fn lemma(&self, inequality: impl Into<Arc<Inequality>>, host: HostId) -> Lemma {
        let mut inequality = inequality.into();
        if self.schedule.closed.is_some() {
            inequality = Arc::new(inequality.among(|task| self.is_open(task, host)));
        }
        let term = |&(task, coefficient)| (self.schedule.var(task, host), coefficient);
        Lemma {
            terms: inequality.terms.iter().map(term).collect(),
            upper: inequality.upper,
            witness: Witness::Schedule(ScheduleWitness {
                schedule: self.id,
                host,
                inequality,
            }),
        }
    }
}

impl Theory for Scheduling<'_> {
    fn name(&self) -> &str {
        "scheduling"
    }

    fn atom(&self) -> Option<AtomId> {
        let is_stated = self.schedule.implied_by.is_none();
        is_stated.then_some(AtomId::Schedule(self.id))
    }

    fn own_variables(&self) -> &[VarId] {
        &[]
    }

    fn check(
        &self,
        values: &IndexVec<VarId, Rational>,
        hint: Option<&Evidence>,
        effort: Effort<'_>,
    ) -> Verdict {
        if self.schedule.implied_by.is_some() {
            return self.check_quickly(values);
        }
        self.check_hosts(values, hint.and_then(Evidence::timetable), effort)
    }

    fn initial_lemmas(&self, stop: &Stop) -> Vec<Lemma> {
        self.lemmas_up_front(stop)
    }

    fn separate(&self, point: &IndexVec<VarId, f64>, effort: Effort<'_>) -> Vec<Lemma> {
        self.cut_off(point, effort)
    }

    fn carry_over(
        &self,
        values: &IndexVec<VarId, Rational>,
        evidence: &Evidence,
        wanted: &Evidence,
    ) -> Evidence {
        match (evidence.timetable(), wanted.timetable()) {
            (Some(own), Some(wanted)) => {
                Evidence::Timetable(self.keep_timetables(values, own, wanted))
            }
            (None, _) | (_, None) => evidence.clone(),
        }
    }

    fn fork(&self) -> Option<Box<dyn Theory + '_>> {
        Some(Box::new(Scheduling {
            recorder: self.recorder.clone(),
            ..Scheduling::new(self.id, self.schedule, &self.parameters)
        }))
    }

    /// Each host is a set of jobs.
    fn structure(&self) -> Option<Vec<Vec<(VarId, u64)>>> {
        let role =
            |task: TaskId| self.distinct.partition_point(|job| *job < self.jobs[task]) as u64;
        Some(
            self.schedule
                .hosts
                .ids()
                .map(|host| {
                    self.running
                        .iter()
                        .filter(|&&task| self.is_open(task, host))
                        .map(|&task| (self.schedule.var(task, host), role(task)))
                        .collect()
                })
                // It stands for many placements, so it must stay where it is.
                .chain(self.schedule.closed.map(|var| vec![(var, u64::MAX)]))
                .collect(),
        )
    }

    fn propagator(&self) -> Option<Box<dyn Propagator + '_>> {
        if !self.parameters.is_on(Technique::SchedulingPropagation) {
            return None;
        }
        Some(Box::new(propagator::Watcher::new(self)))
    }

    fn take_usages(&self) -> Usages {
        self.recorder.take()
    }
}
