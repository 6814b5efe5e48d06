//! The box: bounds that a step may use without citing them.
//!
//! `box` steps put bounds in, and a replacement of the witness takes all out. Steps are checked out
//! of order, so the box keeps its history, and each step sees it as it was at its own place.

use longeron_model::Rational;

use super::inequality::{Signed, sides};
use crate::certificate::ledger::Ledger;
use crate::certificate::step::Id;
use crate::certificate::text::Cause;

#[derive(Default)]
pub(in crate::certificate) struct History {
    /// By signed variable: its lower bounds, each with the step that put it in.
    lower: Vec<Vec<(Id, Rational)>>,
    emptied: Vec<Id>,
}

/// The box as one step sees it.
#[derive(Clone, Copy)]
pub(in crate::certificate) struct View<'a> {
    history: &'a History,
    /// The steps whose bounds count lie between these.
    emptied: Option<Id>,
    step: Id,
}

impl History {
    pub fn before(&self, step: Id) -> View<'_> {
        let earlier = &self.emptied[..self.emptied.partition_point(|&id| id < step)];
        View {
            history: self,
            emptied: earlier.last().copied(),
            step,
        }
    }

    pub fn empty(&mut self, step: Id) {
        self.emptied.push(step);
    }

    /// Takes in the constraints that the ledger's last step cites, which rests on no assumption.
    pub fn add(&mut self, constraints: &[Id], width: usize, ledger: &Ledger) -> Result<(), Cause> {
        let step = ledger.len() as Id - 1;
        self.lower.resize(2 * width, Vec::new());
        for &id in constraints {
            for side in sides(ledger.constraint(id)) {
                let mut terms = side.terms();
                let Some((signed, coefficient)) = terms.next() else {
                    continue;
                };
                if terms.next().is_some() {
                    return Err(format!("constraint {id} is not a bound"));
                }
                let signed = signed.negated();
                let bound = -(&side.limit / coefficient);
                if self
                    .before(step + 1)
                    .lower(signed)
                    .is_none_or(|known| *known < bound)
                {
                    self.lower[signed.index()].push((step, bound));
                }
            }
        }
        Ok(())
    }
}

impl<'a> View<'a> {
    pub fn is_in_use(self) -> bool {
        !self.history.lower.is_empty()
    }

    pub(super) fn lower(self, signed: Signed) -> Option<&'a Rational> {
        let entries = self.history.lower.get(signed.index())?;
        let (step, bound) = entries.iter().rfind(|entry| entry.0 < self.step)?;
        (self.emptied < Some(*step)).then_some(bound)
    }
}
