//! Carries a known optimum through a search, and stops the program at the first step that removes
//! it.
//!
//! Steps may remove it once a solution as good has been found, since the search only looks for
//! better ones.

use std::sync::atomic::{AtomicBool, Ordering};

use longeron_model::{Index, IndexVec, Rational, VarId};

use crate::bound::{Bound, SignedVar};
use crate::engine::Engine;
use crate::exact::{Goal, Row};

#[derive(Debug)]
pub struct KnownOptimum<'a> {
    values: &'a IndexVec<VarId, Rational>,
    objective: Rational,
    matched: AtomicBool,
}

impl<'a> KnownOptimum<'a> {
    pub fn new(values: &'a IndexVec<VarId, Rational>, goal: &Goal) -> Self {
        Self {
            values,
            objective: goal.value(values),
            matched: AtomicBool::new(false),
        }
    }

    /// To be called before any worker can learn of the solution.
    pub fn note_solution(&self, objective: &Rational) {
        self.matched
            .fetch_or(*objective <= self.objective, Ordering::SeqCst);
    }

    fn value(&self, signed_var: SignedVar) -> Rational {
        let value = &self.values[VarId::new(signed_var.var().index())];
        if signed_var.is_negated() {
            -value
        } else {
            value.clone()
        }
    }

    fn satisfies(&self, bound: Bound) -> bool {
        Rational::from_f64(bound.value).is_none_or(|value| self.value(bound.signed_var) >= value)
    }
}

/// Does nothing without a known optimum.
#[derive(Clone, Copy, Debug, Default)]
pub struct DebugSolution<'a>(pub Option<&'a KnownOptimum<'a>>);

impl<'a> DebugSolution<'a> {
    fn wanted(self) -> Option<&'a KnownOptimum<'a>> {
        self.0.filter(|known| !known.matched.load(Ordering::SeqCst))
    }

    fn wanted_below(self, engine: &Engine) -> Option<&'a KnownOptimum<'a>> {
        self.wanted()
            .filter(|known| engine.decisions().all(|decision| known.satisfies(decision)))
    }

    pub fn check_row(self, row: &Row) {
        let admitted = self
            .wanted()
            .is_none_or(|known| row.admits(|signed_var| known.value(signed_var)));
        assert!(
            admitted,
            "a cut or lemma removes the debug solution: {row:?}"
        );
    }

    pub fn check_nogood(self, members: &[Bound]) {
        let excluded = self
            .wanted()
            .is_some_and(|known| members.iter().all(|&member| known.satisfies(member)));
        assert!(
            !excluded,
            "a learned nogood removes the debug solution: {members:?}"
        );
    }

    pub fn check_propagation(self, engine: &Engine, mut bounds: impl Iterator<Item = Bound>) {
        let broken = self
            .wanted_below(engine)
            .and_then(|known| bounds.find(|&bound| !known.satisfies(bound)));
        assert!(
            broken.is_none(),
            "propagation removes the debug solution: {broken:?}"
        );
    }

    pub fn check_bound(self, engine: &Engine, bound: f64) {
        let exceeded = self
            .wanted_below(engine)
            .is_some_and(|known| known.objective.to_f64_down() < bound);
        assert!(!exceeded, "the bound {bound} excludes the debug solution");
    }

    pub fn check_prune(self, engine: &Engine) {
        assert!(
            self.wanted_below(engine).is_none(),
            "a prune removes the debug solution"
        );
    }
}
