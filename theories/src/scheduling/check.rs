//! Decides full assignments, host by host.

use std::sync::Arc;

use longeron_kernel::theory::{Effort, Verdict};
use longeron_model::{
    Evidence, HostId, IndexVec, Inequality, Rational, TaskId, Timetable, VarId, is_timetable,
};

use super::budget::{Budget, steps_for};
use super::cores::Core;
use super::host::Decision;

use super::keep::{align, keep_offsets};
use super::matching::Matching;
use super::shrink::Shrinker;
use super::task_set::TaskSet;

use super::{Job, Scheduling};

/// What each host gets in the first round, so that a hard one cannot hide an easy refutation.
const FIRST_ROUND: u64 = steps_for(300_000);
/// What shrinking may take, in steps, besides a multiple of the refutation's own.
const SHRINKING: u64 = steps_for(5_000_000);
/// The steps for keeping earlier offsets, on all hosts together. They may follow a time limit.
const KEEPING: u64 = 20_000_000;

/// What became of the tasks of one host.
pub(super) enum Finding {
    Fits(Vec<u64>),
    /// The tasks violate this.
    Refuted(Inequality),
    Undecided,
}

impl Scheduling<'_> {
    pub(super) fn check_hosts(
        &self,
        values: &IndexVec<VarId, Rational>,
        hint: Option<&Timetable>,
        effort: Effort<'_>,
    ) -> Verdict {
        let mut timetable = Timetable::zeroed(self.id, self.schedule);
        let mut lemmas = Vec::new();
        let mut open: Vec<(HostId, Vec<TaskId>)> = Vec::new();
        for host in self.schedule.hosts.ids() {
            let tasks = self.tasks_on(host, values);
            if effort.stop.is_due() {
                return Verdict::Undecided;
            }
            if hint
                .and_then(|hint| hint.offsets_of(&tasks))
                .is_some_and(|t| self.accept(&tasks, &t, &mut timetable))
            {
                continue;
            }
            match self.refute_quickly(&tasks).or_else(|| self.recall(&tasks)) {
                Some(inequality) => lemmas.push(self.lemma(inequality, host)),
                None => open.push((host, tasks)),
            }
        }
        let mut budget = Budget::new(effort);
        let mut round = FIRST_ROUND;
        loop {
            let is_last = round >= budget.left();
            open.retain(
                |(host, tasks)| match self.examine(tasks, round, &mut budget) {
                    Finding::Fits(offsets) => !self.accept(tasks, &offsets, &mut timetable),
                    Finding::Refuted(inequality) => {
                        lemmas.push(self.lemma(inequality, *host));
                        false
                    }
                    Finding::Undecided => true,
                },
            );
            if !lemmas.is_empty() {
                return Verdict::Refuted(lemmas);
            } else if open.is_empty() {
                return Verdict::Consistent(Evidence::Timetable(timetable));
            } else if is_last {
                return Verdict::Undecided;
            }
            round = if open.len() == 1 {
                u64::MAX
            } else {
                round.saturating_mul(8)
            };
        }
    }

    /// For a relaxation, whose timetable has the last word.
    pub(super) fn check_quickly(&self, values: &IndexVec<VarId, Rational>) -> Verdict {
        let refute = |host| {
            let tasks = self.tasks_on(host, values);
            let inequality = self
                .refute_quickly(&tasks)
                .or_else(|| self.recall(&tasks))?;
            Some(self.lemma(inequality, host))
        };
        let lemmas: Vec<_> = self.schedule.hosts.ids().filter_map(refute).collect();
        if lemmas.is_empty() {
            Verdict::Consistent(Evidence::Values)
        } else {
            Verdict::Refuted(lemmas)
        }
    }

    fn tasks_on(&self, host: HostId, values: &IndexVec<VarId, Rational>) -> Vec<TaskId> {
        self.running
            .iter()
            .copied()
            .filter(|&task| values[self.schedule.var(task, host)].is_positive())
            .collect()
    }

    /// A timetable like `own` in which tasks have the offsets that are `wanted`, as far as they can.
    pub(super) fn keep_timetables(
        &self,
        values: &IndexVec<VarId, Rational>,
        own: &Timetable,
        wanted: &Timetable,
    ) -> Timetable {
        let mut timetable = own.clone();
        let mut changed = Vec::new();
        for host in self.schedule.hosts.ids() {
            let tasks = self.tasks_on(host, values);
            let is_intact = wanted
                .offsets_of(&tasks)
                .is_some_and(|offsets| self.accept(&tasks, &offsets, &mut timetable));
            if !is_intact && tasks.iter().any(|&task| wanted.offsets[task].is_some()) {
                changed.push(tasks);
            }
        }
        for tasks in &changed {
            let jobs = self.jobs_of(tasks);
            let wanted: Vec<_> = tasks.iter().map(|&task| wanted.offsets[task]).collect();
            let kept = keep_offsets(&jobs, &wanted, KEEPING / changed.len() as u64);
            if let Some(offsets) =
                kept.or_else(|| Some(align(&jobs, &own.offsets_of(tasks)?, &wanted)))
            {
                self.accept(tasks, &offsets, &mut timetable);
            }
        }
        timetable
    }

    /// The only way into the evidence, whoever proposed the offsets.
    fn accept(&self, tasks: &[TaskId], offsets: &[u64], timetable: &mut Timetable) -> bool {
        let valid = is_timetable(&self.jobs_of(tasks), offsets);
        if valid {
            for (&task, &offset) in tasks.iter().zip(offsets) {
                timetable.offsets[task] = Some(offset);
            }
        }
        valid
    }

    fn jobs_of(&self, tasks: &[TaskId]) -> Vec<Job> {
        tasks.iter().map(|&task| self.jobs[task]).collect()
    }

    /// A clique or a window that `tasks` violate.
    pub(super) fn refute_quickly(&self, tasks: &[TaskId]) -> Option<Inequality> {
        let set = TaskSet::of(self.jobs.len(), tasks.iter().copied());
        let clashing = tasks
            .iter()
            .find(|&&task| self.clashes.of(task).shares(&set, 1));
        let clique = clashing.map(|&task| self.clashes.clique(task, tasks.iter().copied()));
        clique.or_else(|| {
            self.windows
                .iter()
                .find_map(|window| window.violated_by(tasks))
        })
    }

    /// A cover that `tasks` violate, from a stored core.
    fn recall(&self, tasks: &[TaskId]) -> Option<Inequality> {
        let mut matching = Matching::default();
        let core = self.store.find(
            tasks,
            &TaskSet::of(self.jobs.len(), tasks.iter().copied()),
            &mut matching,
        )?;
        Some(core.cover(matching.members(), tasks, &self.clashes))
    }

    /// Searches for at most `steps`, and then shrinks and stores a failure. `tasks` are in the
    /// order of their jobs.
    pub(super) fn examine(&self, tasks: &[TaskId], steps: u64, budget: &mut Budget<'_>) -> Finding {
        let jobs = self.jobs_of(tasks);
        let steps = match budget.within(steps, |budget| self.cache.decide(&jobs, budget)) {
            (Decision::Fits(offsets), _) => return Finding::Fits(offsets),
            (Decision::Undecided, _) => return Finding::Undecided,
            (Decision::Impossible, steps) => steps,
        };
        let allowed = steps.saturating_mul(20).saturating_add(SHRINKING);
        let mut members = budget.within(allowed, |budget| {
            Shrinker::new(&jobs, steps, budget).core(&self.distinct)
        });
        members.sort_unstable();
        let core = Arc::new(Core::new(
            members.iter().map(|&(job, _)| job).collect(),
            &self.jobs,
        ));
        self.store.add(&core);
        let seating: Vec<Option<TaskId>> = members.iter().map(|&(_, at)| Some(tasks[at])).collect();
        Finding::Refuted(core.cover(&seating, tasks, &self.clashes))
    }
}
