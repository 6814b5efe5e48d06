//! Proof steps for propagation and learning, made only for the entries that something cites.
//!
//! An entry is derived forwards from the entries before it, so its step assumes only decisions and
//! serves every node below. That closes tree nodes. Learned nogoods go the other way, by
//! [`resolution`], or by [`propagation`] if the proof has that rule.

mod argument;
mod batch;
mod propagation;
mod resolution;

use std::collections::BTreeMap;

use dashu_int::UBig;
use longeron_model::{Index, Rational};

use argument::Argument;
use batch::Batch;
use propagation::RootBox;
pub(crate) use propagation::Trace;
use resolution::Resolution;

use super::explain::Inference;
use super::trail::{Reason, TrailIndex};
use super::{Conflict, Engine};
use crate::bound::{Bound, Side, SignedVar};
use crate::exact::{Combination, Row};
use crate::proof::{Claim, Closure, Rule, Step};

/// The steps made so far for what is on the trail.
#[derive(Default)]
pub(super) struct Justified {
    entries: Vec<Option<Step>>,
    /// By first entry.
    batches: BTreeMap<TrailIndex, Batch>,
    root_box: Option<RootBox>,
}

impl Justified {
    pub fn backtrack(&mut self, end: TrailIndex) {
        self.entries.truncate(end.index());
        self.batches.split_off(&end);
    }
}

/// What is left to do for an entry, once the entries that it rests on have their steps.
enum Task {
    Start,
    Conclude(Argument),
    OpenBatch(Batch, Argument),
}

impl Engine<'_> {
    /// The step for an entry, assuming decisions only or, within a resolution, any integer entries
    /// above the root.
    fn forwards(&mut self, goal: TrailIndex, mut resolution: Option<&mut Resolution>) -> Step {
        let mut stack = vec![(goal, Task::Start)];
        let mut last = Step::default();
        while let Some((trail_index, task)) = stack.pop() {
            let mut resolution = resolution
                .as_deref_mut()
                .filter(|_| self.trail[trail_index].level > 0);
            match (
                self.known_step(trail_index, resolution.as_deref_mut()),
                task,
            ) {
                (Some(step), _) => last = step,
                (None, Task::Start) => {
                    let task = self.plan(trail_index, resolution.is_none());
                    let causes = self.causes(&task);
                    stack.push((trail_index, task));
                    stack.extend(causes.into_iter().map(|cause| (cause, Task::Start)));
                }
                (None, Task::OpenBatch(batch, argument)) => {
                    self.open_batch(batch, argument);
                    stack.push((trail_index, Task::Start));
                }
                (None, Task::Conclude(argument)) => {
                    last = self.conclude_bound(
                        self.trail[trail_index].bound,
                        argument,
                        resolution.as_deref_mut(),
                    );
                    match resolution {
                        Some(resolution) => drop(resolution.continuous.insert(trail_index, last)),
                        None => self.justified.entries[trail_index.index()] = Some(last),
                    }
                }
            }
        }
        last
    }

    fn plan(&mut self, trail_index: TrailIndex, in_batches: bool) -> Task {
        let shared = in_batches.then(|| match self.argument_from_batch(trail_index) {
            Some(argument) => Some(Task::Conclude(argument)),
            None => self
                .find_batch(trail_index)
                .map(|(batch, argument)| Task::OpenBatch(batch, argument)),
        });
        shared
            .flatten()
            .unwrap_or_else(|| Task::Conclude(self.argument(self.inference_at(trail_index))))
    }

    fn causes(&self, task: &Task) -> Vec<TrailIndex> {
        let (argument, bounds) = match task {
            Task::Start => return Vec::new(),
            Task::Conclude(argument) => (argument, argument.assumed.clone()),
            Task::OpenBatch(batch, argument) => (argument, batch.bounds().collect()),
        };
        let causes = bounds
            .into_iter()
            .filter_map(|bound| self.trail.cause(bound));
        argument
            .entries
            .iter()
            .map(|entry| entry.0)
            .chain(causes)
            .collect()
    }

    fn known_step(
        &mut self,
        trail_index: TrailIndex,
        resolution: Option<&mut Resolution>,
    ) -> Option<Step> {
        let entry = self.trail[trail_index];
        match resolution {
            Some(resolution) if self.problem.integer()[entry.bound.signed_var.var()] => {
                self.leave_open(entry.bound, resolution);
                Some(self.proof.assume(entry.bound))
            }
            Some(resolution) => resolution.continuous.get(&trail_index).copied(),
            None if entry.reason == Reason::Decision => Some(self.proof.assume(entry.bound)),
            None => {
                self.justified
                    .entries
                    .resize(self.trail.now().index(), None);
                self.justified.entries[trail_index.index()]
            }
        }
    }

    /// Moves the entries' steps into the parts.
    fn gather(&mut self, argument: &mut Argument, mut resolution: Option<&mut Resolution>) {
        for (trail_index, coefficient) in std::mem::take(&mut argument.entries) {
            let mut resolution = resolution
                .as_deref_mut()
                .filter(|_| self.trail[trail_index].level > 0);
            let step = self
                .known_step(trail_index, resolution.as_deref_mut())
                .unwrap_or_else(|| self.forwards(trail_index, resolution));
            argument.parts.push((step, coefficient));
        }
    }

    /// Removes `assumed` from a step's assumptions, or leaves them to the resolution. `restate`
    /// repeats its claim.
    fn discharge(
        &mut self,
        mut step: Step,
        assumed: &[Bound],
        resolution: Option<&mut Resolution>,
        restate: impl Fn(&mut Self, Rule) -> Step,
    ) -> Step {
        if let Some(resolution) = resolution {
            for &bound in assumed.iter() {
                self.leave_open(bound, resolution);
            }
            return step;
        }
        for &bound in assumed {
            let holds = self.justify(bound);
            if holds != self.proof.assume(bound) {
                let opposite = self.proof.assume(!bound);
                let otherwise = self.proof.clash(holds, opposite);
                let rule = self.proof.cases(bound, step, otherwise);
                step = restate(self, rule);
            }
        }
        step
    }

    /// The absurdity of an argument, under the opposite of what it implies.
    fn conclude_absurd(
        &mut self,
        implied: Option<Bound>,
        mut argument: Argument,
        mut resolution: Option<&mut Resolution>,
    ) -> Step {
        self.gather(&mut argument, resolution.as_deref_mut());
        if let Some(bound) = implied
            && !argument.own.is_zero()
        {
            argument
                .parts
                .push((self.proof.assume(!bound), std::mem::take(&mut argument.own)));
        }
        if let Some(id) = argument.deduction {
            return self.proof.derive(
                Claim::Absurd,
                Rule::Deduced(&self.theories.witness(id), &argument.steps()),
            );
        }
        let step = match self.problem.delta {
            Some(delta) if argument.is_strict => {
                let rule = Rule::Combine {
                    parts: &argument.parts,
                    divisor: &argument.own.into(),
                    round: false,
                };
                let at_zero = self.proof.derive_bound(Bound::at_most(delta, 0.0), rule);
                self.proof.derive(Claim::Absurd, Rule::Strict(at_zero))
            }
            _ if argument.refuted => argument.parts[0].0,
            _ => self.proof.refute(&argument.parts),
        };
        self.discharge(step, &argument.assumed, resolution, |engine, rule| {
            engine.proof.derive(Claim::Absurd, rule)
        })
    }

    fn conclude_bound(
        &mut self,
        bound: Bound,
        mut argument: Argument,
        mut resolution: Option<&mut Resolution>,
    ) -> Step {
        if argument.own.is_zero() {
            let absurd = self.conclude_absurd(None, argument, resolution);
            let holds = self.proof.assume(bound);
            let rule = self.proof.cases(bound, holds, absurd);
            return self.proof.derive_bound(bound, rule);
        }
        self.gather(&mut argument, resolution.as_deref_mut());
        if let Some(id) = argument.deduction {
            return self.proof.derive_bound(
                bound,
                Rule::Deduced(&self.theories.witness(id), &argument.steps()),
            );
        }
        let round = self.problem.integer()[bound.signed_var.var()];
        let rule = Rule::Combine {
            parts: &argument.parts,
            divisor: &argument.own.into(),
            round,
        };
        let step = self.proof.derive_bound(bound, rule);
        self.discharge(step, &argument.assumed, resolution, |engine, rule| {
            engine.proof.derive_bound(bound, rule)
        })
    }

    /// A step, under the decisions, that dominates a bound which holds.
    fn justify(&mut self, bound: Bound) -> Step {
        match self.trail.cause(bound) {
            Some(trail_index) => self.forwards(trail_index, None),
            None => self.declared_step(bound.signed_var),
        }
    }

    /// The step for a signed variable's current bound, under the decisions.
    pub(crate) fn justify_lower(&mut self, signed_var: SignedVar) -> Step {
        self.justify_held(Bound::at_least(signed_var, self.lower(signed_var)))
    }

    /// The step for a signed variable's bound at the root, whatever the decisions.
    pub(crate) fn justify_at_root(&mut self, signed_var: SignedVar) -> Step {
        self.justify_held(Bound::at_least(signed_var, self.root_bounds()[signed_var]))
    }

    /// The step for a bound that is on the trail.
    pub(crate) fn justify_held(&mut self, bound: Bound) -> Step {
        if self.proof.is_on() {
            self.update_box();
            self.justify(bound)
        } else {
            Step::default()
        }
    }

    /// The absurdity of a conflict, under the decisions.
    pub(crate) fn justify_conflict(&mut self, conflict: Conflict) -> Step {
        self.debug.check_prune(self);
        if !self.proof.is_on() {
            return Step::default();
        }
        self.update_box();
        self.conclude_absurd(None, self.argument(self.inference_of(conflict)), None)
    }

    /// States what a combination gives with the current bounds, under the decisions.
    fn justify_combination(
        &mut self,
        combination: &Combination,
        state: impl Fn(&mut Self, Rule) -> Step,
    ) -> Step {
        if !self.proof.is_on() {
            return Step::default();
        }
        let Some(exact) = combination.exact() else {
            return Step::default();
        };
        let whole = Inference {
            reason: Reason::Decision,
            implied: None,
            trail_index: self.trail.now(),
        };
        self.update_box();
        let mut argument = self.combination_argument(combination, whole, |_| true);
        self.gather(&mut argument, None);
        let divisor = Rational::from(exact.weight.clone().max(UBig::ONE));
        let step = state(
            self,
            Rule::Combine {
                parts: &argument.parts,
                divisor: &divisor,
                round: false,
            },
        );
        self.discharge(step, &argument.assumed, None, state)
    }

    /// The bound on the objective that a combination gives here, or its absurdity.
    pub(crate) fn justify_closure(
        &mut self,
        combination: &Combination,
        bound: Option<Rational>,
    ) -> Closure {
        let mut closure = Closure {
            bound,
            step: Step::default(),
        };
        closure.step = self.justify_combination(combination, |engine, rule| {
            engine.proof.derive(closure.claim(), rule)
        });
        closure
    }

    /// The bound on its own target that a combination gives here.
    pub(crate) fn justify_target(
        &mut self,
        combination: &Combination,
        target: &Row,
        bound: &Rational,
    ) -> Step {
        let state = |engine: &mut Self, rule: Rule| {
            engine
                .proof
                .derive_row(target.exact_terms(Side::Lower), &-bound, rule)
        };
        self.justify_combination(combination, state)
    }

    /// The parts and the divisor that bound a combination's target within the root's bounds.
    pub(crate) fn parts_at_root(
        &mut self,
        combination: &Combination,
    ) -> (Vec<(Step, UBig)>, Rational) {
        let whole = Inference {
            reason: Reason::Decision,
            implied: None,
            trail_index: self.trail.end_of(0),
        };
        self.update_box();
        let mut argument = self.combination_argument(combination, whole, |_| false);
        self.gather(&mut argument, None);
        (
            argument.parts,
            combination
                .exact()
                .map_or(Rational::ONE, |exact| exact.weight.clone().into()),
        )
    }
}
