//! One worker's view of partial assignments.
//!
//! It looks only at hosts that gained a task. Cliques and windows are written out when violated,
//! and the search propagates them from then on. Stored cores also bar tasks. Last, the placed tasks
//! get a short search; when such searches keep finding nothing, they are made ever more rarely.

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::Stop;
use longeron_kernel::theory::{Domains, Effort, Lemma, Propagator};
use longeron_model::{HostId, Index, IndexVec, Inequality, Schedule, TaskId, VarId};
use longeron_techniques::{Technique, Usage};

use super::Scheduling;
use super::budget::{Budget, steps_for};
use super::check::Finding;
use super::cores::Core;
use super::matching::Matching;
use super::task_set::TaskSet;

/// How many cores a worker watches: the newest, and those that applied last.
const WATCHED: usize = 256;
/// For the search of one host, in steps.
const SEARCH: u64 = steps_for(60_000);
/// For that search and the shrinking of its failure, in units of work.
const WORK: u64 = 1_500_000;
/// The steps of searching that a visit to a host earns, and that a refutation does.
const VISIT_CREDIT: i64 = steps_for(4_000) as i64;
const REFUTATION_CREDIT: i64 = steps_for(2_000_000) as i64;
const MAX_CREDIT: i64 = 10 * REFUTATION_CREDIT;

/// From a variable back to its position in [`Schedule::placed`].
pub(super) struct Cells {
    first: usize,
    /// `usize::MAX` for other variables in the range.
    positions: Vec<usize>,
}

impl Cells {
    pub fn new(schedule: &Schedule) -> Self {
        let indices = || schedule.placed.iter().map(|var| var.index());
        let first = indices().min().unwrap_or(0);
        let mut positions = vec![usize::MAX; indices().max().map_or(0, |last| last + 1 - first)];
        for (position, index) in indices().enumerate() {
            positions[index - first] = position;
        }
        Self { first, positions }
    }

    fn position(&self, var: VarId) -> Option<usize> {
        self.positions
            .get(var.index().checked_sub(self.first)?)
            .copied()
            .filter(|&position| position != usize::MAX)
    }
}

#[derive(Clone)]
struct Host {
    /// The running tasks seen here, in the order of their jobs. Backtracking leaves stale ones
    /// until the next visit.
    tasks: Vec<TaskId>,
    set: TaskSet,
    /// The last tasks that were found to fit.
    fitted: TaskSet,
    gained: bool,
}

pub(super) struct Watcher<'a> {
    theory: &'a Scheduling<'a>,
    hosts: IndexVec<HostId, Host>,
    /// The hosts that gained a task.
    due: Vec<HostId>,
    started: bool,
    cores: Vec<Arc<Core>>,
    cores_seen: usize,
    matching: Matching<TaskId>,
    credit: i64,
    /// It is recorded at the end, so that propagation takes no lock for it.
    usage: Usage,
}

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        let recorder = &self.theory.recorder;
        recorder.add(Technique::SchedulingPropagation, self.usage);
    }
}

impl Propagator for Watcher<'_> {
    fn propagate(&mut self, domains: &dyn Domains, changed: &[VarId], lemmas: &mut Vec<Lemma>) {
        let theory = self.theory;
        let changed = if std::mem::replace(&mut self.started, true) {
            changed
        } else {
            &theory.schedule.placed
        };
        for &var in changed {
            if let Some(position) = theory.cells.position(var)
                && domains.lower(var) > 0.5
            {
                let (task, host) = theory.schedule.cell(position);
                self.note(task, host);
            }
        }
        if self.due.is_empty() {
            return;
        }
        let began = Instant::now();
        let before = lemmas.len();
        self.cores
            .splice(..0, theory.store.since(&mut self.cores_seen));
        self.cores.truncate(WATCHED);
        while let Some(host) = self.due.pop() {
            lemmas.extend(
                self.visit(host, domains)
                    .into_iter()
                    .map(|inequality| theory.lemma(inequality, host)),
            );
        }
        self.usage += Usage::since(began, (lemmas.len() - before) as u64);
    }
}

impl<'a> Watcher<'a> {
    pub fn new(theory: &'a Scheduling<'a>) -> Self {
        let empty = TaskSet::of(theory.jobs.len(), None);
        let host = Host {
            tasks: Vec::new(),
            set: empty.clone(),
            fitted: empty,
            gained: false,
        };
        Self {
            theory,
            hosts: IndexVec::filled(theory.schedule.hosts.len(), host),
            due: Vec::new(),
            started: false,
            cores: Vec::new(),
            cores_seen: 0,
            matching: Matching::default(),
            credit: MAX_CREDIT,
            usage: Usage::default(),
        }
    }

    fn note(&mut self, task: TaskId, at: HostId) {
        let host = &mut self.hosts[at];
        let jobs = &self.theory.jobs;
        if jobs[task].cost == 0 {
            return;
        }
        if !host.set.contains(task) {
            host.set.insert(task);
            host.tasks.insert(
                host.tasks
                    .partition_point(|&other| jobs[other] < jobs[task]),
                task,
            );
        }
        if !std::mem::replace(&mut host.gained, true) {
            self.due.push(at);
        }
    }

    fn visit(&mut self, at: HostId, domains: &dyn Domains) -> Vec<Inequality> {
        let theory = self.theory;
        let host = &mut self.hosts[at];
        host.gained = false;
        let is_gone = |task: &mut TaskId| domains.lower(theory.schedule.var(*task, at)) < 0.5;
        for task in host.tasks.extract_if(.., is_gone) {
            host.set.remove(task);
        }
        let fits = host.set.shares(&host.fitted, host.tasks.len());
        if !fits && let Some(violated) = theory.refute_quickly(&host.tasks) {
            return vec![violated];
        }
        let mut barring = Vec::new();
        let violated = self
            .apply_cores(at, domains, &mut barring)
            .or_else(|| if fits { None } else { self.search(at) });
        violated.map_or(barring, |violated| vec![violated])
    }

    /// Returns a violated cover, or else collects those that bar a task which is still free.
    fn apply_cores(
        &mut self,
        at: HostId,
        domains: &dyn Domains,
        barring: &mut Vec<Inequality>,
    ) -> Option<Inequality> {
        let theory = self.theory;
        let host = &self.hosts[at];
        let mut settled: Option<TaskSet> = None;
        for rank in 0..self.cores.len() {
            let core = &self.cores[rank];
            if !core.is_matched(&host.tasks, &host.set, 1, &mut self.matching) {
                continue;
            }
            if self.matching.vacancies() == 0 {
                let cover = core.cover(self.matching.members(), &host.tasks, &theory.clashes);
                self.cores[..=rank].rotate_right(1);
                return Some(cover);
            }
            let settled = settled.get_or_insert_with(|| host.set.clone());
            let before = barring.len();
            for (vacant, seating) in self.matching.possible_vacancies(&core.suits()) {
                let mut candidates = core.bucket(vacant).clone();
                candidates.subtract(settled);
                for task in candidates.iter() {
                    settled.insert(task);
                }
                let is_free = |&task: &TaskId| domains.upper(theory.schedule.var(task, at)) > 0.5;
                let barred: Vec<TaskId> = candidates.iter().filter(is_free).collect();
                if !barred.is_empty() {
                    barring.push(core.bar(&seating, vacant, &barred));
                }
            }
            if barring.len() > before {
                self.cores[..=rank].rotate_right(1);
            }
        }
        None
    }

    fn search(&mut self, at: HostId) -> Option<Inequality> {
        self.credit = (self.credit + VISIT_CREDIT).min(MAX_CREDIT);
        if self.credit < 0 {
            return None;
        }
        let host = &mut self.hosts[at];
        let stop = Stop::default();
        let mut budget = Budget::new(Effort {
            work: WORK,
            stop: &stop,
        });
        let finding = self.theory.examine(&host.tasks, SEARCH, &mut budget);
        self.credit -= budget.spent() as i64;
        match finding {
            Finding::Fits(_) => host.fitted.clone_from(&host.set),
            Finding::Refuted(cover) => {
                self.credit += REFUTATION_CREDIT;
                return Some(cover);
            }
            Finding::Undecided => {}
        }
        None
    }
}
