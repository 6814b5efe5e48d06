//! What a solution has to beat, and the limit on the objective that follows.

use std::sync::atomic::Ordering;

use longeron_model::{IndexVec, Rational};

use super::Incumbent;
use crate::atomic_float::AtomicFloat;
use crate::bound::Var;

/// The scaled value to beat. Every claim of a search is about the solutions that are better.
#[derive(Clone, Debug)]
pub struct PrimalBound {
    value: Rational,
    point: IndexVec<Var, f64>,
}

impl PrimalBound {
    /// Makes a value part of the question that a search is asked. Its solution may lie outside the
    /// search's model, as it does after presolve, so the point only guides heuristics.
    pub fn given(value: Rational, point: IndexVec<Var, f64>) -> Self {
        Self { value, point }
    }

    pub fn value(&self) -> &Rational {
        &self.value
    }

    pub fn point(&self) -> &IndexVec<Var, f64> {
        &self.point
    }
}

impl From<&Incumbent> for PrimalBound {
    fn from(incumbent: &Incumbent) -> Self {
        let point = incumbent
            .solution()
            .values
            .iter()
            .map(Rational::to_f64)
            .collect();
        Self {
            value: incumbent.value().clone(),
            point,
        }
    }
}

/// A float that the scaled objective of no solution better than the primal bound exceeds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cutoff {
    pub(super) value: f64,
    /// Whether a better solution may have this very value. It is so for an integral objective,
    /// whose cutoff is one less than the primal bound. Any other's is at least the primal bound.
    pub(super) is_attainable: bool,
}

impl Cutoff {
    /// Infinite while there is nothing to beat.
    pub fn value(self) -> f64 {
        self.value
    }

    pub fn min(self, other: Self) -> Self {
        if other.value < self.value {
            other
        } else {
            self
        }
    }

    /// The condition of the rule Prune: whether no better solution has an objective of at least
    /// `bound`.
    pub fn excludes(self, bound: f64) -> bool {
        bound > self.value
            || (bound == self.value && (self.value == f64::INFINITY || !self.is_attainable))
    }
}

/// A cutoff that workers read without a lock.
#[derive(Debug)]
pub struct SharedCutoff {
    value: AtomicFloat,
    is_attainable: bool,
}

impl SharedCutoff {
    pub fn new(cutoff: Cutoff) -> Self {
        Self {
            value: AtomicFloat::new(cutoff.value),
            is_attainable: cutoff.is_attainable,
        }
    }

    pub fn load(&self) -> Cutoff {
        Cutoff {
            value: self.value.load(Ordering::SeqCst),
            is_attainable: self.is_attainable,
        }
    }

    pub fn store(&self, cutoff: Cutoff) {
        debug_assert_eq!(
            cutoff.is_attainable, self.is_attainable,
            "the cutoff is of another objective"
        );
        self.value.store(cutoff.value, Ordering::SeqCst);
    }
}
