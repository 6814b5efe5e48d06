//! The lemmas of a `sched` atom, and why each holds.
//!
//! A lemma `Σ coefficient · placed(task, host) ≤ upper` concerns one host, has positive
//! coefficients, and would hold on any other. Two tasks *clash* if their costs are positive and add
//! up to more than the gcd of their periods. A task *dominates* a job if its period divides the
//! job's and its cost is no smaller, so that it can stand in for the job in any timetable. There
//! are three kinds.
//!
//! **Clique.** Every two of the tasks clash, so a host has at most one of them; no coefficient
//! exceeds `upper`.
//!
//! **Window.** Fold time modulo a `length`. A task covers the *share*
//! `min(1, cost / gcd(period, length))` of the residues. It is *inner* if its period divides the
//! length; it then runs at every time with such a residue, so no other task on its host covers one
//! of them. Hence the shares of a host's inner tasks, plus the largest share among its other tasks,
//! add up to at most 1. An inner task's coefficient is at most `upper` times its share. For each
//! other task, the coefficients of the non-inner tasks whose share is no greater add up to at most
//! `upper` times its share. Every period divides the length 0, which gives the utilisation row.
//!
//! **Cover.** The `k` jobs of a *core* have no timetable. Each has a *bucket* of tasks that
//! dominate it, and *spare* tasks dominate all of them; no task appears twice. A host with `s`
//! spares therefore draws on fewer than `k − s` buckets. For some `m` with `(k − 1)·m ≤ upper`, no
//! spare's coefficient exceeds `m`, and no bucket can contribute more than `m`: its coefficients
//! add up to at most `m`, or else its tasks clash pairwise and none exceeds `m`.

use std::sync::Arc;

use crate::{Job, TaskId};

/// A lemma without its host.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Inequality {
    /// The schedule's tasks with their coefficients, in the order of the lemma's terms.
    pub terms: Vec<(TaskId, i64)>,
    pub upper: i64,
    pub reason: Reason,
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Reason {
    Clique,
    Window {
        length: u64,
    },
    Cover {
        /// These need not be tasks of the model: costs are lowered and periods multiplied while
        /// they still fail.
        core: Arc<[Job]>,
        /// By term: a position in `core`, or `None` for a spare.
        buckets: Vec<Option<usize>>,
    },
}

impl Inequality {
    /// With only these tasks. Each kind's argument holds for any part of its terms.
    pub fn among(&self, is_kept: impl Fn(TaskId) -> bool) -> Self {
        let mut reason = self.reason.clone();
        if let Reason::Cover { buckets, .. } = &mut reason {
            let mut terms = self.terms.iter();
            buckets.retain(|_| terms.next().is_some_and(|&(task, _)| is_kept(task)));
        }
        Self {
            terms: self
                .terms
                .iter()
                .copied()
                .filter(|&(task, _)| is_kept(task))
                .collect(),
            upper: self.upper,
            reason,
        }
    }

    /// By how much the left side exceeds the right.
    pub fn excess(&self, value: impl Fn(TaskId) -> f64) -> f64 {
        self.terms
            .iter()
            .map(|&(task, coefficient)| coefficient as f64 * value(task))
            .sum::<f64>()
            - self.upper as f64
    }
}
