//! The lemmas that are worth having before the search starts, on every host.
//!
//! Cliques and windows each get an allowance of terms. What it leaves out is found when it is
//! violated.

use std::sync::Arc;

use longeron_kernel::Stop;
use longeron_kernel::theory::Lemma;
use longeron_model::{IndexVec, Inequality, TaskId};
use longeron_techniques::{Technique, Usages};

use super::Scheduling;
use super::cores::Core;

/// Over all hosts.
const CLIQUE_TERMS: usize = 120_000;
const WINDOW_TERMS: usize = 30_000;

impl Scheduling<'_> {
    pub(super) fn lemmas_up_front(&self, stop: &Stop) -> Vec<Lemma> {
        let hosts = self.schedule.hosts.len();
        if hosts == 0 {
            return Vec::new();
        }
        let (fitting, unfit): (Vec<TaskId>, Vec<TaskId>) = self
            .running
            .iter()
            .partition(|&&task| self.jobs[task].cost <= self.jobs[task].period);
        let bar = |&task: &TaskId| {
            Core::new(vec![self.jobs[task]], &IndexVec::default()).bar(&[None], 0, &[task])
        };
        let mut inequalities: Vec<Inequality> = unfit.iter().map(bar).collect();
        let mut usages = Usages::default();
        let mut add = |technique, find: &dyn Fn() -> Vec<Inequality>| {
            self.try_technique(technique, &mut usages, &mut inequalities, |found| {
                found.extend(find());
            });
        };
        add(Technique::SchedulingUtilisation, &|| {
            vec![self.windows[0].row(None)]
        });
        add(Technique::SchedulingCliques, &|| {
            self.clashes.cover(&fitting, CLIQUE_TERMS / hosts, stop)
        });
        add(Technique::SchedulingWindows, &|| {
            self.tight_windows(WINDOW_TERMS / hosts)
        });
        self.recorder.add_all(usages);
        inequalities.retain(|inequality| {
            inequality.terms.iter().map(|term| term.1).sum::<i64>() > inequality.upper
        });

        let mut lemmas = Vec::with_capacity(inequalities.len() * hosts);
        for inequality in inequalities.into_iter().map(Arc::new) {
            lemmas.extend(
                self.schedule
                    .hosts
                    .ids()
                    .map(|host| self.lemma(Arc::clone(&inequality), host)),
            );
        }
        // Where cells are closed, too little may be left of one to say anything.
        lemmas.retain(|lemma| lemma.terms.iter().map(|term| term.1).sum::<i64>() > lemma.upper);
        lemmas
    }

    /// The windows take turns, each with its tightest task that has no row yet.
    fn tight_windows(&self, mut size: usize) -> Vec<Inequality> {
        let mut turns: Vec<(usize, usize, TaskId)> = Vec::new();
        for (at, window) in self.windows.iter().enumerate() {
            let tight = window.tight_tasks(self.schedule.hosts.len());
            turns.extend(
                tight
                    .into_iter()
                    .enumerate()
                    .map(|(rank, task)| (rank, at, task)),
            );
        }
        turns.sort_unstable();
        let rows = turns
            .into_iter()
            .map(|(_, at, task)| self.windows[at].row([task]));
        rows.take_while(|row| {
            size.checked_sub(row.terms.len())
                .map(|left| size = left)
                .is_some()
        })
        .collect()
    }
}
