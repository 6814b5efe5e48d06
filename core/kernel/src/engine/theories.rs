//! Theory propagation. A theory sees the bounds once the rows are done. Its lemmas then propagate
//! and explain like any other row, and its deductions are reasons that last until the search
//! backtracks.

use std::ops::Range;
use std::sync::Arc;

use longeron_model::{Index, VarId, Witness};

use super::trail::{DeductionId, Reason, Trail, TrailIndex};
use super::{Conflict, Engine};
use crate::bound::{Bound, SignedVar, Var};
use crate::exact::Row;
use crate::theory::{Deduction, Domains, Limit, Propagator, Theory};

/// A theory can give a clause again, so those that stay unused are forgotten like mediocre learned
/// ones.
const LEMMA_GLUE: u32 = 6;

struct Deduced {
    theory: usize,
    code: u32,
    causes: Range<usize>,
    level: usize,
}

#[derive(Default)]
pub(super) struct Propagators<'a> {
    theories: &'a [&'a dyn Theory],
    /// With each one's position among the theories.
    all: Vec<(usize, Box<dyn Propagator + 'a>)>,
    /// How many entries they have seen.
    seen: usize,
    changed: Vec<VarId>,
    lemmas: u64,
    deductions: Vec<Deduced>,
    causes: Vec<Bound>,
    scratch: Deduction,
}

impl<'a> Propagators<'a> {
    pub fn new(theories: &'a [&'a dyn Theory]) -> Self {
        let all = theories
            .iter()
            .enumerate()
            .filter_map(|(position, theory)| Some((position, theory.propagator()?)));
        Self {
            theories,
            all: all.collect(),
            ..Self::default()
        }
    }

    pub fn backtrack(&mut self, end: TrailIndex, level: usize) {
        self.seen = self.seen.min(end.index());
        for (_, propagator) in &mut self.all {
            propagator.backtrack(level);
        }
        while let Some(last) = self.deductions.pop_if(|last| last.level > level) {
            self.causes.truncate(last.causes.start);
        }
    }

    pub fn causes(&self, id: DeductionId) -> &[Bound] {
        &self.causes[self.deductions[id.index()].causes.clone()]
    }

    pub fn witness(&self, id: DeductionId) -> Witness {
        let deduced = &self.deductions[id.index()];
        self.theories[deduced.theory].witness(deduced.code)
    }
}

impl Domains for Trail {
    fn lower(&self, var: VarId) -> f64 {
        self.lower[SignedVar::of(Var::new(var.index()), false)]
    }

    fn upper(&self, var: VarId) -> f64 {
        -self.lower[SignedVar::of(Var::new(var.index()), true)]
    }

    fn level(&self) -> usize {
        Trail::level(self)
    }
}

impl From<Limit> for Bound {
    fn from(Limit(signed, value): Limit) -> Self {
        Self::at_least(
            SignedVar::of(Var::new(signed.var.index()), signed.negated),
            value as f64,
        )
    }
}

impl Engine<'_> {
    pub fn has_theories(&self) -> bool {
        !self.theories.theories.is_empty()
    }

    /// Says whether a theory had anything to add.
    pub(super) fn propagate_theories(&mut self) -> Result<bool, Conflict> {
        Ok(!self.theories.all.is_empty() && (self.gather_lemmas() || self.deduce()?))
    }

    fn gather_lemmas(&mut self) -> bool {
        let theories = &mut self.theories;
        if theories.seen == self.trail.now().index() {
            return false;
        }
        let unseen = self.trail.since(TrailIndex::new(theories.seen));
        theories.changed.clear();
        theories.changed.extend(
            unseen
                .iter()
                .map(|entry| VarId::new(entry.bound.signed_var.var().index())),
        );
        theories.seen = self.trail.now().index();
        let mut lemmas = Vec::new();
        let mut rows = Vec::new();
        for (_, propagator) in &mut theories.all {
            propagator.propagate(&self.trail, &theories.changed, &mut lemmas);
            for lemma in lemmas.drain(..) {
                rows.push(Arc::new(Row::from_lemma(
                    &lemma,
                    self.problem.integer(),
                    &mut self.proof,
                )));
            }
        }
        theories.lemmas += rows.len() as u64;
        for row in &rows {
            self.add_row_with_glue(row, LEMMA_GLUE);
        }
        !rows.is_empty()
    }

    fn deduce(&mut self) -> Result<bool, Conflict> {
        let Propagators {
            all,
            scratch,
            deductions,
            causes,
            ..
        } = &mut self.theories;
        scratch.causes.clear();
        scratch.implied.clear();
        let found = all.iter_mut().find_map(|(theory, propagator)| {
            let has_deduced = propagator.deduce(&self.trail, scratch);
            self.accesses += propagator.take_work() / super::WORK_PER_ACCESS;
            has_deduced.then_some(*theory)
        });
        let Some(theory) = found else {
            return Ok(false);
        };
        let reason = Reason::Deduction(DeductionId::new(deductions.len()));
        let start = causes.len();
        causes.extend(scratch.causes.iter().map(|&limit| Bound::from(limit)));
        deductions.push(Deduced {
            theory,
            code: scratch.code,
            causes: start..causes.len(),
            level: self.trail.level(),
        });
        if scratch.implied.is_empty() {
            return Err(Conflict(reason));
        }
        let mut implied = std::mem::take(&mut self.implied);
        implied.extend(scratch.implied.iter().map(|&limit| Bound::from(limit)));
        self.assign_implied(implied, reason).map(|()| true)
    }

    /// See [`Propagator::branch`].
    pub fn theory_branch(&mut self, point: Option<&[f64]>) -> Option<Bound> {
        self.theories
            .all
            .iter_mut()
            .find_map(|(_, propagator)| propagator.branch(&self.trail, point))
            .map(Bound::from)
    }

    /// See [`Propagator::decide`].
    pub fn theory_decision(&mut self) -> Option<Bound> {
        self.theories
            .all
            .iter_mut()
            .find_map(|(_, propagator)| propagator.decide(&self.trail))
            .map(Bound::from)
    }

    /// The bounds that fix what the theories propose.
    pub fn theory_proposal(&mut self, point: &[f64]) -> Vec<Bound> {
        let values = self
            .theories
            .all
            .iter_mut()
            .filter_map(|(_, propagator)| propagator.propose(&self.trail, point));
        values
            .flatten()
            .flat_map(|(var, value)| [Limit::at_least(var, value), Limit::at_most(var, value)])
            .map(Bound::from)
            .collect()
    }

    /// How many lemmas the propagators gave since the last call.
    pub fn take_lemma_count(&mut self) -> u64 {
        std::mem::take(&mut self.theories.lemmas)
    }
}
