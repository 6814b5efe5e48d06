//! What a search takes over from earlier searches of the same solver, and leaves to later ones.
//! The solver's memory decides what still holds.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use longeron_kernel::exact::Row;
use longeron_kernel::problem::Problem;
use longeron_kernel::saved::{self, Knowledge};
use longeron_lp_kernels::Basis;

use super::{Event, Message, Shared, WorkerContext};
use crate::Snapshot;
use crate::tree::Rows;

/// What steers a search and decides nothing, so that it may be of any model. The lists are by
/// variable, and may be short or long.
#[derive(Clone, Debug, Default)]
pub struct Guidance {
    /// CDCL's scores, as shares of the latest reward.
    pub activities: Vec<f64>,
    pub phases: Vec<f64>,
    /// Of the root's LP, before any cut.
    pub basis: Option<Basis>,
}

impl Guidance {
    /// Takes from `other` the parts that this one lacks.
    pub fn fill_from(&mut self, other: Self) {
        if self.activities.is_empty() {
            self.activities = other.activities;
            self.phases = other.phases;
        }
        if self.basis.is_none() {
            self.basis = other.basis;
        }
    }
}

/// What a search begins with.
#[derive(Debug, Default)]
pub struct Recalled {
    /// It holds for every solution that is better than the search's start.
    pub knowledge: Knowledge,
    /// Whether there is no such solution.
    pub is_exhausted: bool,
    pub guidance: Guidance,
}

/// What a search leaves.
#[derive(Debug, Default)]
pub struct Retained {
    /// The theories' own, which hold for every solution.
    pub lemmas: Vec<saved::Row>,
    /// It holds for every solution that is better than the search's best.
    pub knowledge: Knowledge,
    pub guidance: Guidance,
}

impl Shared<'_> {
    /// Before the workers start. The lemmas wait for the problem, which may strengthen them.
    pub(super) fn recall(&self) {
        if let Some(recalled) = &self.input.hints.recalled {
            self.deliver(&recalled.knowledge, &mut Rows::default());
        }
    }

    /// After the workers have ended.
    pub fn retain(&self, snapshot: Snapshot) -> Retained {
        let mut knowledge = Knowledge::merge(snapshot.knowledge);
        // An order of symmetric variables discards solutions, and rows that come later may want
        // just those. With a ray, the best solution need not be the one that set the cutoff.
        if self.is_ordered.load(Ordering::SeqCst) || self.has_rays() {
            knowledge.nogoods.clear();
            knowledge.cuts.clear();
        }
        Retained {
            lemmas: snapshot.theory_lemmas,
            knowledge,
            guidance: snapshot.guidance,
        }
    }
}

impl<'a> WorkerContext<'a> {
    pub(crate) fn guidance(&self) -> Option<&'a Guidance> {
        Some(&self.input.hints.recalled.as_ref()?.guidance)
    }

    /// Before any row of an order reaches an engine.
    pub(crate) fn note_order(&self) {
        self.shared.is_ordered.store(true, Ordering::SeqCst);
    }

    pub fn add_lemmas_to(&self, snapshot: &mut Snapshot) {
        snapshot
            .theory_lemmas
            .append(&mut self.held.borrow_mut().theory_lemmas);
    }

    pub(crate) fn recall_lemmas(&self, problem: &Problem) {
        let Some(recalled) = &self.input.hints.recalled else {
            return;
        };
        for lemma in &recalled.knowledge.lemmas {
            let row = Row::restore(lemma, self.input.integer);
            let row = problem.strengthened(row, &mut self.input.proof());
            self.post(Event::Message {
                sender: None,
                message: Message::Lemma(Arc::new(row)),
            });
        }
    }

    /// Notes lemmas before anything that rests on the cutoff has strengthened them.
    pub(super) fn retain_lemmas(&self, lemmas: &[Row]) {
        if self.input.hints.recalled.is_some() {
            let kept = &mut self.held.borrow_mut().theory_lemmas;
            kept.extend(lemmas.iter().map(Row::save));
        }
    }
}
