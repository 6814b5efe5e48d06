//! Steps that leave propagation to the checker, where the proof has that rule.
//!
//! The root's bounds go into the proof's box once, and no step cites them again. Whatever follows by
//! propagation then needs only its reasons, in the order of the trail: no multiplier, and no step
//! for each entry. A reason that is no step of the proof is first made one in the ordinary way.

use dashu_int::UBig;
use longeron_model::{Index, Rational};

use super::Resolution;
use crate::bound::{Bound, SignedVar};
use crate::engine::explain::Inference;
use crate::engine::nogoods::Support;
use crate::engine::trail::{Reason, TrailIndex};
use crate::engine::{Conflict, Engine};
use crate::proof::{Claim, Extended, Rule, Step};

/// It has the declared bounds, and those of the root's entries before `end`.
#[derive(Clone, Copy)]
pub(super) struct RootBox {
    pub step: Step,
    pub end: TrailIndex,
}

/// The steps of a propagation, as [`Extended::Propagation`] has them.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    steps: Vec<Step>,
    premises: usize,
}

impl Trace {
    pub fn new(premises: Vec<Step>) -> Self {
        Self {
            premises: premises.len(),
            steps: premises,
        }
    }

    pub fn add_premise(&mut self, step: Step) {
        self.steps.insert(0, step);
        self.premises += 1;
    }

    /// One row often implies many entries in a run.
    pub fn add_hint(&mut self, step: Step) {
        if self.steps[self.premises..].last() != Some(&step) {
            self.steps.push(step);
        }
    }

    pub fn rule(&self) -> Rule<'_> {
        Rule::Extended(Extended::Propagation {
            steps: &self.steps,
            premises: self.premises,
        })
    }
}

impl Engine<'_> {
    /// Puts all of the root's bounds in the box, if the proof has one.
    pub(super) fn update_box(&mut self) -> Option<Step> {
        if !self.proof.has_box() {
            return None;
        }
        let mut root_box = match self.justified.root_box {
            Some(root_box) => root_box,
            None => {
                let declared = self
                    .trail
                    .root
                    .ids()
                    .filter_map(|it| self.problem.declared(it));
                let steps: Vec<_> = declared.map(|declared| declared.step).collect();
                self.state_box(&steps, TrailIndex::new(0))
            }
        };
        let end = self.trail.end_of(0);
        if root_box.end < end {
            let mut steps = vec![root_box.step];
            for entry in (root_box.end.index()..end.index()).map(TrailIndex::new) {
                let signed_var = self.trail[entry].bound.signed_var;
                if self.trail.before(signed_var, end).1 == Some(entry) {
                    steps.push(self.forwards(entry, None));
                }
            }
            root_box = self.state_box(&steps, end);
        }
        Some(root_box.step)
    }

    fn state_box(&mut self, steps: &[Step], end: TrailIndex) -> RootBox {
        let trivial = Claim::Row(&[], &Rational::ZERO);
        let step = self
            .proof
            .derive(trivial, Rule::Extended(Extended::Box(steps)));
        *self.justified.root_box.insert(RootBox { step, end })
    }

    /// The step of a reason that is one.
    fn step_of(&self, reason: Reason) -> Option<Step> {
        match reason {
            Reason::Linear(id) | Reason::IndicatorOff(id) => Some(self.linears.all[id].step),
            Reason::Nogood(id) => {
                let (Support::Row(step) | Support::Refutation(step)) = self.nogoods.support(id);
                Some(step)
            }
            Reason::Decision
            | Reason::Combination(_)
            | Reason::Refutation { .. }
            | Reason::Deduction(_)
            | Reason::Crossed(_) => None,
        }
    }

    /// A step that makes the inference, and assumes only integer entries that its explanation has.
    fn hint(&mut self, inference: Inference) -> Step {
        if let Some(step) = self.step_of(inference.reason) {
            return step;
        }
        let resolution = &mut Resolution::default();
        match inference.implied {
            Some(bound) if !self.problem.integer()[bound.signed_var.var()] => {
                self.forwards(inference.trail_index, Some(resolution))
            }
            implied => self.conclude_absurd(implied, self.argument(inference), Some(resolution)),
        }
    }

    /// The absurdity of a conflict under a nogood's members. `implied` are the entries between those
    /// and the conflict, in any order.
    pub(in crate::engine) fn refute_by_propagation(
        &mut self,
        conflict: Conflict,
        members: &[Bound],
        mut implied: Vec<TrailIndex>,
    ) -> Step {
        let root_box = self.update_box().expect("the proof has a box");
        let mut trace = Trace::new(members.iter().map(|&it| self.proof.assume(it)).collect());
        trace.add_hint(root_box);
        implied.sort_unstable();
        for entry in implied {
            if self.trail[entry].reason != Reason::Decision {
                trace.add_hint(self.hint(self.inference_at(entry)));
            }
        }
        if !matches!(conflict.0, Reason::Crossed(_)) {
            trace.add_hint(self.hint(self.inference_of(conflict)));
        }
        self.proof.derive(Claim::Absurd, trace.rule())
    }

    /// From the decisions to all the bounds that hold. `None` if the proof has no such rule.
    pub(crate) fn trace(&mut self) -> Option<Trace> {
        self.trace_until(self.trail.now())
    }

    fn trace_until(&mut self, end: TrailIndex) -> Option<Trace> {
        let root_box = self.update_box()?;
        let decisions: Vec<_> = self.decisions().collect();
        let mut trace = Trace::new(
            decisions
                .into_iter()
                .map(|it| self.proof.assume(it))
                .collect(),
        );
        trace.add_hint(root_box);
        for entry in (self.trail.end_of(0).index()..end.index()).map(TrailIndex::new) {
            let reason = self.trail[entry].reason;
            if reason != Reason::Decision {
                let step = self
                    .step_of(reason)
                    .unwrap_or_else(|| self.forwards(entry, None));
                trace.add_hint(step);
            }
        }
        Some(trace)
    }

    /// The step, under the decisions, for a sum of signed variables that their upper bounds keep
    /// within `limit`.
    pub(crate) fn justify_sum(&mut self, signed_vars: &[SignedVar], limit: &Rational) -> Step {
        let terms = signed_vars
            .iter()
            .map(|&signed_var| (signed_var, UBig::ONE));
        if self.proof.has_box() {
            let now = self.trail.now();
            let entries = signed_vars
                .iter()
                .filter_map(|&it| self.trail.before(-it, now).1);
            let end = entries.max().map_or(0, |last| last.index() + 1);
            if let Some(trace) = self.trace_until(TrailIndex::new(end)) {
                return self.proof.derive_row(terms, limit, trace.rule());
            }
        }
        let ceiling = |&signed_var: &SignedVar| (self.justify_lower(-signed_var), UBig::ONE);
        let parts: Vec<_> = signed_vars.iter().map(ceiling).collect();
        let rule = Rule::Combine {
            parts: &parts,
            divisor: &Rational::ONE,
            round: false,
        };
        self.proof.derive_row(terms, limit, rule)
    }
}
