//! Cliques in the graph of tasks that clash.

use std::cmp::Reverse;
use std::sync::OnceLock;

use longeron_kernel::Stop;
use longeron_model::{IndexVec, Inequality, Job, Reason, TaskId};

use super::task_set::TaskSet;

/// Each task's neighbours are worked out when first asked for, since the whole graph is quadratic.
pub(super) struct Clashes {
    jobs: IndexVec<TaskId, Job>,
    neighbours: IndexVec<TaskId, OnceLock<TaskSet>>,
}

impl Clashes {
    pub fn new(jobs: &IndexVec<TaskId, Job>) -> Self {
        Self {
            jobs: jobs.clone(),
            neighbours: IndexVec::filled(jobs.len(), OnceLock::new()),
        }
    }

    pub fn of(&self, task: TaskId) -> &TaskSet {
        self.neighbours[task].get_or_init(|| {
            let clashes =
                |&other: &TaskId| other != task && self.jobs[task].clashes(self.jobs[other]);
            TaskSet::of(self.jobs.len(), self.jobs.ids().filter(clashes))
        })
    }

    /// A maximal clique with `first` in it. It takes what it can of `preferred`, in order, then the
    /// costliest tasks.
    pub fn clique(&self, first: TaskId, preferred: impl IntoIterator<Item = TaskId>) -> Inequality {
        let mut terms = vec![(first, 1)];
        let mut candidates = self.of(first).clone();
        let mut take = |task: TaskId, candidates: &mut TaskSet| {
            if candidates.contains(task) {
                candidates.intersect(self.of(task));
                terms.push((task, 1));
            }
        };
        for task in preferred {
            take(task, &mut candidates);
        }
        let mut rest: Vec<TaskId> = candidates.iter().collect();
        rest.sort_by_key(|&task| Reverse(self.jobs[task].cost));
        for task in rest {
            take(task, &mut candidates);
        }
        Inequality {
            terms,
            upper: 1,
            reason: Reason::Clique,
        }
    }

    /// Maximal cliques that cover every clashing pair of `tasks`, or as many as `size` terms allow.
    pub fn cover(&self, tasks: &[TaskId], mut size: usize, stop: &Stop) -> Vec<Inequality> {
        let wanted = TaskSet::of(self.jobs.len(), tasks.iter().copied());
        let mut uncovered: IndexVec<TaskId, Option<TaskSet>> =
            IndexVec::filled(self.jobs.len(), None);
        for &task in tasks {
            if stop.is_due() {
                return Vec::new();
            }
            uncovered[task]
                .insert(self.of(task).clone())
                .intersect(&wanted);
        }
        let mut order = tasks.to_vec();
        order.sort_by_cached_key(|&task| Reverse(self.of(task).len()));
        let mut cliques = Vec::new();
        for &task in &order {
            while let Some(open) = uncovered[task].as_ref().filter(|open| open.len() > 0) {
                let clique = self.clique(
                    task,
                    order.iter().copied().filter(|&other| open.contains(other)),
                );
                if clique.terms.len() > size || stop.is_due() {
                    return cliques;
                }
                size -= clique.terms.len();
                let members = TaskSet::of(
                    self.jobs.len(),
                    clique.terms.iter().map(|&(member, _)| member),
                );
                for member in members.iter() {
                    if let Some(open) = &mut uncovered[member] {
                        open.subtract(&members);
                    }
                }
                cliques.push(clique);
            }
        }
        cliques
    }
}
