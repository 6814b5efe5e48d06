//! Theory propagation. A theory sees the bounds once the rows are done, and answers with lemmas that then propagate
//! and explain like any other row.

use std::sync::Arc;

use longeron_model::{Index, VarId};

use super::Engine;
use super::trail::{Moment, Trail};
use crate::bound::{Var, View};
use crate::exact::Row;
use crate::theory::{Domains, Propagator, Theory};

/// A theory can give a clause again, so those that stay unused are forgotten like mediocre learned ones.
const LEMMA_GLUE: u32 = 6;

#[derive(Default)]
pub(super) struct Propagators<'a> {
    /// With each one's position among the theories.
    all: Vec<(usize, Box<dyn Propagator + 'a>)>,
    /// How many entries they have seen.
    seen: usize,
    changed: Vec<VarId>,
    lemmas: u64,
}

impl<'a> Propagators<'a> {
    pub fn new(theories: &'a [&'a dyn Theory]) -> Self {
        let all = theories.iter().enumerate().filter_map(|(position, theory)| Some((position, theory.propagator()?)));
        Self { all: all.collect(), ..Self::default() }
    }

    pub fn backtrack(&mut self, end: Moment) {
        self.seen = self.seen.min(end.index());
    }
}

impl Domains for Trail {
    fn lower(&self, var: VarId) -> f64 {
        self.lower[View::of(Var::new(var.index()), false)]
    }

    fn upper(&self, var: VarId) -> f64 {
        -self.lower[View::of(Var::new(var.index()), true)]
    }
}

impl Engine<'_> {
    /// Says whether a theory gave a lemma.
    pub(super) fn propagate_theories(&mut self) -> bool {
        let theories = &mut self.theories;
        if theories.all.is_empty() || theories.seen == self.trail.now().index() {
            return false;
        }
        let unseen = self.trail.since(Moment::new(theories.seen));
        theories.changed.clear();
        theories.changed.extend(unseen.iter().map(|entry| VarId::new(entry.bound.view.var().index())));
        theories.seen = self.trail.now().index();
        let (mut lemmas, mut rows) = (Vec::new(), Vec::new());
        for (position, propagator) in &mut theories.all {
            propagator.propagate(&self.trail, &theories.changed, &mut lemmas);
            for lemma in lemmas.drain(..) {
                rows.push(Arc::new(Row::from_lemma(*position, &lemma, self.problem.integer(), &mut self.proof)));
            }
        }
        theories.lemmas += rows.len() as u64;
        rows.iter().for_each(|row| self.add_row_with_glue(row, LEMMA_GLUE));
        !rows.is_empty()
    }

    /// How many lemmas the propagators gave since the last call.
    pub fn take_lemma_count(&mut self) -> u64 {
        std::mem::take(&mut self.theories.lemmas)
    }
}
