//! Windows and cliques that cut off a fractional point, host by host.
//!
//! Covers are not sought here. Measured, they gained nothing over the propagator's use of them.

use longeron_kernel::theory::{Effort, Lemma};
use longeron_model::{Index, IndexVec, Inequality, TaskId, VarId};
use longeron_techniques::{Technique, Usages};

use super::Scheduling;
use super::budget::{Budget, Exhausted};
use super::task_set::TaskSet;

/// Smaller values count as 0. Like the margins, it only selects among valid lemmas.
const NEGLIGIBLE: f64 = 1e-6;
/// The least violation of a clique.
const MARGIN: f64 = 0.02;
/// The least violation of a window, as a fraction of it.
const WINDOW_MARGIN: f64 = 1e-3;
/// Of cliques, for one host.
const MAX_CUTS: usize = 8;

/// One host's part of the point.
struct Column {
    values: IndexVec<TaskId, f64>,
    /// The running tasks that have a value, by falling value.
    support: Vec<TaskId>,
}

impl Column {
    fn violates(&self, inequality: &Inequality) -> bool {
        inequality.excess(|task| self.values[task]) > MARGIN
    }
}

impl Scheduling<'_> {
    pub(super) fn cut_off(&self, point: &IndexVec<VarId, f64>, effort: Effort<'_>) -> Vec<Lemma> {
        let mut budget = Budget::new(effort);
        let mut lemmas = Vec::new();
        let mut usages = Usages::default();
        for host in self
            .schedule
            .hosts
            .ids()
            .take_while(|_| !effort.stop.is_due())
        {
            let values: IndexVec<TaskId, f64> = self
                .jobs
                .ids()
                .map(|task| point[self.schedule.var(task, host)])
                .collect();
            let mut support: Vec<TaskId> = self
                .running
                .iter()
                .copied()
                .filter(|&t| values[t] > NEGLIGIBLE)
                .collect();
            support.sort_by(|&a, &b| {
                values[b]
                    .total_cmp(&values[a])
                    .then(self.jobs[b].cost.cmp(&self.jobs[a].cost))
            });
            let column = Column { values, support };

            // Windows are linear in the support, so every host gets them whatever the effort.
            let mut cuts = Vec::new();
            for window in &self.windows {
                self.try_technique(window.technique(), &mut usages, &mut cuts, |cuts| {
                    cuts.extend(window.separate(&column.support, &column.values, WINDOW_MARGIN));
                });
            }
            let share = budget.left() / (self.schedule.hosts.len() - host.index()) as u64 * 2;
            // Whatever was found before the effort ran out stays.
            let _ = budget.within(share, |budget| {
                let cliques = |cuts: &mut _| self.separate_cliques(&column, cuts, budget);
                self.try_technique(
                    Technique::SchedulingCliques,
                    &mut usages,
                    &mut cuts,
                    cliques,
                )
                .transpose()
            });
            lemmas.extend(cuts.into_iter().map(|cut| self.lemma(cut, host)));
        }
        self.recorder.add_all(usages);
        lemmas
    }

    fn separate_cliques(
        &self,
        column: &Column,
        cuts: &mut Vec<Inequality>,
        budget: &mut Budget<'_>,
    ) -> Result<(), Exhausted> {
        let mut uncut = TaskSet::of(self.jobs.len(), column.support.iter().copied());
        let limit = cuts.len() + MAX_CUTS;
        for &task in &column.support {
            budget.spend(column.support.len())?;
            let neighbours = || {
                column
                    .support
                    .iter()
                    .copied()
                    .filter(|&other| self.clashes.of(task).contains(other))
            };
            let reach: f64 = neighbours()
                .chain([task])
                .map(|other| column.values[other])
                .sum();
            if cuts.len() == limit || !uncut.contains(task) || reach <= 1.0 + MARGIN {
                continue;
            }
            budget.spend(self.jobs.len())?;
            let clique = self.clashes.clique(task, neighbours());
            if column.violates(&clique) {
                for &(member, _) in clique.terms.iter() {
                    uncut.remove(member);
                }
                cuts.push(clique);
            }
        }
        Ok(())
    }
}
