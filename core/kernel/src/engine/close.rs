//! The only ways to bound or close a node of the tree. Each rests on a conflict or a combination of
//! proved rows.

use longeron_model::Rational;

use super::{Conflict, Engine};
use crate::exact::{Combination, Cutoff, Goal, PrimalBound, ProvedBound};
use crate::proof::{Closure, Step};
use crate::saved;

/// The token that closes a node: no solution under the engine's decisions was better than the
/// primal bound.
#[derive(Debug)]
#[must_use]
pub struct Closed {
    /// For a certificate.
    closure: Option<Closure>,
}

impl Closed {
    pub(crate) fn absurd(step: Step) -> Self {
        Self {
            closure: Some(Closure::absurd(step)),
        }
    }

    pub fn closure(&self) -> Option<&Closure> {
        self.closure.as_ref()
    }
}

/// The token that ends a search: no solution at all is better than the primal bound.
#[derive(Clone, Copy, Debug)]
pub struct Refuted(pub(crate) Step);

impl Refuted {
    /// The absurdity, under no assumption.
    pub fn step(self) -> Step {
        self.0
    }

    /// For a model in which presolve has found no solution.
    pub fn by_presolve(step: Step) -> Self {
        Self(step)
    }

    /// See [`saved`].
    pub fn restore(step: u64) -> Self {
        Self(Step(step))
    }
}

/// A lower bound on the scaled objective that holds below some node, with its step.
#[derive(Clone, Copy, Debug)]
pub struct DualBound {
    bound: ProvedBound,
    step: Step,
}

impl DualBound {
    pub const NONE: Self = Self {
        bound: ProvedBound::NONE,
        step: Step(0),
    };

    pub fn value(self) -> f64 {
        self.bound.value()
    }

    /// `None` if it is infinite.
    pub fn closure(self) -> Option<Closure> {
        Rational::from_f64(self.value()).map(|bound| Closure {
            bound: Some(bound),
            step: self.step,
        })
    }

    pub fn save(self) -> saved::DualBound {
        (self.value(), self.step.0)
    }

    /// See [`saved`].
    pub fn restore((value, step): saved::DualBound) -> Self {
        Self {
            bound: ProvedBound::restore(value),
            step: Step(step),
        }
    }
}

impl Engine<'_> {
    /// What a combination proves of the objective within the current bounds.
    pub fn bound_by(&self, duals: &Combination) -> ProvedBound {
        duals.bound(self.bounds())
    }

    /// The node's new dual bound, if `bound`, which `duals` prove here, is above the one that it
    /// has.
    pub fn raise(
        &mut self,
        present: DualBound,
        bound: ProvedBound,
        duals: &Combination,
    ) -> Option<DualBound> {
        if bound.value() <= present.value() {
            return None;
        }
        self.debug.check_bound(self, bound.value());
        let exact = if self.proof.is_on() {
            Rational::from_f64(bound.value())
        } else {
            None
        };
        Some(DualBound {
            bound,
            step: self.justify_closure(duals, exact).step,
        })
    }

    /// The rule Prune.
    pub fn close_by_bound(&self, bound: DualBound, cutoff: Cutoff) -> Option<Closed> {
        if !cutoff.excludes(bound.value()) {
            return None;
        }
        Some(Closed {
            closure: if self.proof.is_on() {
                bound.closure()
            } else {
                None
            },
        })
    }

    /// The rule Prune without rounding, which also settles a tie with the primal bound.
    pub fn close_by_duals(
        &mut self,
        duals: &Combination,
        goal: &Goal,
        best: &PrimalBound,
    ) -> Option<Closed> {
        let bound = duals.exact_bound(|signed_var| self.exact_lower(signed_var))?;
        if goal.round_up(&bound) < *best.value() {
            return None;
        }
        self.debug.check_prune(self);
        Some(Closed {
            closure: Some(self.justify_closure(duals, Some(bound))),
        })
    }

    /// The rule Drop.
    pub fn close_by_conflict(&mut self, conflict: Conflict) -> Closed {
        Closed::absurd(self.justify_conflict(conflict))
    }

    /// The rule Drop, for a conflict under no decision.
    pub fn refute_root(&mut self, conflict: Conflict) -> Refuted {
        assert_eq!(
            self.level(),
            0,
            "only a conflict at the root refutes the problem"
        );
        Refuted(self.justify_conflict(conflict))
    }
}

impl From<Refuted> for Closed {
    fn from(refuted: Refuted) -> Self {
        Self::absurd(refuted.0)
    }
}
