//! Proof steps for propagation and learning, made only for the entries that something cites.
//!
//! There are two directions. *Forwards*, an entry is derived from the entries before it, so its step assumes only
//! decisions and serves every node below. That closes tree nodes. *Backwards*, a conflict is an absurdity under
//! assumed bounds, and each assumption in turn is split away against the refutation of its opposite, which is
//! resolution. That proves learned nogoods, at one split for each entry resolved.

use std::collections::BTreeSet;

use dashu_int::UBig;
use longeron_model::{Index, Rational};
use rustc_hash::{FxHashMap, FxHashSet};

use super::explain::Inference;
use super::nogoods::Support;
use super::trail::{Moment, Reason};
use super::{Conflict, Engine};
use crate::bound::{Bound, Side, View};
use crate::exact::{Combination, Row};
use crate::proof::{Claim, Closure, Rule, Step};

/// An inference spelt out.
#[derive(Default)]
struct Argument {
    /// Rows and declared bounds, with their multipliers.
    parts: Vec<(Step, UBig)>,
    entries: Vec<(Moment, UBig)>,
    /// The coefficient that is left on the implied bound's view; zero if the sum is absurd.
    own: UBig,
    /// Whether `parts` is one step that is already absurd.
    refuted: bool,
    /// Bounds that hold and that the parts assume.
    assumed: Vec<Bound>,
}

/// The assumptions that a resolution has yet to remove: latest entry first and, within one, weakest bound first.
#[derive(Default)]
struct Resolution {
    open: BTreeSet<(Option<Moment>, View, std::cmp::Reverse<i64>)>,
    /// Steps for continuous entries, under assumed integer ones.
    continuous: FxHashMap<Moment, Step>,
}

impl Engine<'_> {
    fn declared_step(&self, view: View) -> Step {
        self.problem.declared(view).expect("a finite bound without an entry is declared").step
    }

    /// Cites a bound for each term: its entry before `moment` if that is `needed`, else its root bound.
    fn cite(
        &self,
        terms: impl Iterator<Item = (View, UBig)>,
        inference: Inference,
        needed: impl Fn(Moment) -> bool,
        argument: &mut Argument,
    ) {
        let (own, root_end) = (inference.own_view(), self.trail.end_of(0));
        for (view, coefficient) in terms {
            if Some(view) == own {
                argument.own = coefficient;
                continue;
            }
            let entry = self.trail.before(view, inference.moment).1;
            let dropped = entry.is_some_and(|entry| entry >= root_end && !needed(entry));
            match if dropped { self.trail.before(view, root_end).1 } else { entry } {
                Some(entry) => argument.entries.push((entry, coefficient)),
                None => argument.parts.push((self.declared_step(view), coefficient)),
            }
        }
    }

    fn combination_argument(
        &self,
        combination: &Combination,
        inference: Inference,
        needed: impl Fn(Moment) -> bool,
    ) -> Argument {
        let exact = combination.exact().expect("combinations keep their integers while certifying");
        let mut argument =
            Argument { parts: exact.parts.clone(), assumed: combination.guards().to_vec(), ..Argument::default() };
        let views = combination.terms().iter().map(|term| term.view);
        self.cite(views.zip(exact.coefficients.iter().cloned()), inference, needed, &mut argument);
        argument
    }

    fn argument(&self, inference: Inference) -> Argument {
        let mut argument = Argument::default();
        let needed = || {
            let mut causes = Vec::new();
            self.explain_terms(self.inequality_of(inference.reason).0, inference, &mut causes);
            let causes: FxHashSet<_> = causes.into_iter().collect();
            move |entry| causes.contains(&entry)
        };
        match inference.reason {
            Reason::Decision => unreachable!("a decision is assumed"),
            Reason::Crossed(view) => {
                self.cite([(view, UBig::ONE), (-view, UBig::ONE)].into_iter(), inference, |_| true, &mut argument)
            }
            Reason::Linear(id) | Reason::Unguarded(id) => {
                let linear = &self.linears.all[id];
                argument.parts.push((linear.step, UBig::ONE));
                argument.assumed = self.inequality_of(inference.reason).1;
                self.cite(linear.row.exact_terms(linear.side), inference, needed(), &mut argument);
            }
            Reason::Combination(id) => {
                let combination = self.combination(id);
                argument = self.combination_argument(combination, inference, needed());
                let weight = combination.exact().map(|exact| exact.weight.clone()).filter(|weight| !weight.is_zero());
                argument.parts.extend(weight.map(|weight| (self.linears.all[self.objective].step, weight)));
            }
            Reason::Nogood(id) => {
                let members = self.nogoods.members(id).iter();
                let (Support::Row(step) | Support::Refutation(step)) = self.nogoods.support(id);
                argument.parts.push((step, UBig::ONE));
                argument.refuted = matches!(self.nogoods.support(id), Support::Refutation(_));
                if argument.refuted {
                    argument.assumed.extend(members.filter(|member| Some(member.view) != inference.own_view()));
                } else {
                    self.cite(members.map(|member| (member.view, UBig::ONE)), inference, |_| true, &mut argument);
                }
            }
        }
        argument
    }

    /// The step for an entry, assuming decisions only or, within a resolution, any integer entries above the root.
    fn forwards(&mut self, goal: Moment, mut resolution: Option<&mut Resolution>) -> Step {
        let mut stack: Vec<(Moment, Option<Argument>)> = vec![(goal, None)];
        let mut last = Step::default();
        while let Some((moment, argument)) = stack.pop() {
            let mut resolution = resolution.as_deref_mut().filter(|_| self.trail[moment].level > 0);
            if let Some(step) = self.known_step(moment, resolution.as_deref_mut()) {
                last = step;
            } else if let Some(argument) = argument {
                last = self.conclude_bound(self.trail[moment].bound, argument, resolution.as_deref_mut());
                match resolution {
                    Some(resolution) => drop(resolution.continuous.insert(moment, last)),
                    None => self.justified[moment.index()] = Some(last),
                }
            } else {
                let argument = self.argument(self.inference_at(moment));
                let assumed = argument.assumed.iter().filter_map(|&bound| self.trail.cause(bound));
                let causes: Vec<_> = argument.entries.iter().map(|entry| entry.0).chain(assumed).collect();
                stack.push((moment, Some(argument)));
                stack.extend(causes.into_iter().map(|cause| (cause, None)));
            }
        }
        last
    }

    fn known_step(&mut self, moment: Moment, resolution: Option<&mut Resolution>) -> Option<Step> {
        let entry = self.trail[moment];
        match resolution {
            Some(resolution) if self.problem.integer()[entry.bound.view.var()] => {
                self.leave_open(entry.bound, resolution);
                Some(self.proof.assume(entry.bound))
            }
            Some(resolution) => resolution.continuous.get(&moment).copied(),
            None if entry.reason == Reason::Decision => Some(self.proof.assume(entry.bound)),
            None => {
                self.justified.resize(self.trail.now().index(), None);
                self.justified[moment.index()]
            }
        }
    }

    fn leave_open(&self, bound: Bound, resolution: &mut Resolution) {
        resolution.open.insert((self.trail.cause(bound), bound.view, std::cmp::Reverse(bound.value as i64)));
    }

    /// Moves the entries' steps into the parts.
    fn gather(&mut self, argument: &mut Argument, mut resolution: Option<&mut Resolution>) {
        for (moment, coefficient) in std::mem::take(&mut argument.entries) {
            let mut resolution = resolution.as_deref_mut().filter(|_| self.trail[moment].level > 0);
            let step =
                self.known_step(moment, resolution.as_deref_mut()).unwrap_or_else(|| self.forwards(moment, resolution));
            argument.parts.push((step, coefficient));
        }
    }

    /// Removes `assumed` from a step's assumptions, or leaves them to the resolution. `restate` repeats its claim.
    fn discharge(
        &mut self,
        mut step: Step,
        assumed: &[Bound],
        resolution: Option<&mut Resolution>,
        restate: impl Fn(&mut Self, Rule) -> Step,
    ) -> Step {
        if let Some(resolution) = resolution {
            assumed.iter().for_each(|&bound| self.leave_open(bound, resolution));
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
        if let Some(bound) = implied.filter(|_| !argument.own.is_zero()) {
            argument.parts.push((self.proof.assume(!bound), argument.own));
        }
        let step = if argument.refuted { argument.parts[0].0 } else { self.proof.refute(&argument.parts) };
        self.discharge(step, &argument.assumed, resolution, |engine, rule| engine.proof.derive(Claim::Absurd, rule))
    }

    fn conclude_bound(
        &mut self,
        bound: Bound,
        mut argument: Argument,
        mut resolution: Option<&mut Resolution>,
    ) -> Step {
        if argument.own.is_zero() {
            let (absurd, holds) = (self.conclude_absurd(None, argument, resolution), self.proof.assume(bound));
            let rule = self.proof.cases(bound, holds, absurd);
            return self.proof.derive_bound(bound, rule);
        }
        self.gather(&mut argument, resolution.as_deref_mut());
        let round = self.problem.integer()[bound.view.var()];
        let rule = Rule::Combine { parts: &argument.parts, divisor: &argument.own.into(), round };
        let step = self.proof.derive_bound(bound, rule);
        self.discharge(step, &argument.assumed, resolution, |engine, rule| engine.proof.derive_bound(bound, rule))
    }

    /// A step, under the decisions, that dominates a bound which holds.
    fn justify(&mut self, bound: Bound) -> Step {
        match self.trail.cause(bound) {
            Some(moment) => self.forwards(moment, None),
            None => self.declared_step(bound.view),
        }
    }

    /// The step for a view's current bound, under the decisions.
    pub fn justify_lower(&mut self, view: View) -> Step {
        if self.proof.is_on() { self.justify(Bound::at_least(view, self.lower(view))) } else { Step::default() }
    }

    /// The absurdity of a conflict, under the decisions.
    pub fn justify_conflict(&mut self, conflict: Conflict) -> Step {
        self.debug.check_prune(self);
        if !self.proof.is_on() {
            return Step::default();
        }
        self.conclude_absurd(None, self.argument(self.inference_of(conflict)), None)
    }

    /// States what a combination gives with the current bounds, under the decisions.
    fn justify_combination(&mut self, combination: &Combination, state: impl Fn(&mut Self, Rule) -> Step) -> Step {
        let Some(exact) = combination.exact().filter(|_| self.proof.is_on()) else { return Step::default() };
        let whole = Inference { reason: Reason::Decision, implied: None, moment: self.trail.now() };
        let mut argument = self.combination_argument(combination, whole, |_| true);
        self.gather(&mut argument, None);
        let divisor = Rational::from(exact.weight.clone().max(UBig::ONE));
        let step = state(self, Rule::Combine { parts: &argument.parts, divisor: &divisor, round: false });
        self.discharge(step, &argument.assumed, None, state)
    }

    /// The bound on the objective that a combination gives here, or its absurdity.
    pub fn justify_closure(&mut self, combination: &Combination, bound: Option<Rational>) -> Closure {
        let mut closure = Closure { bound, step: Step::default() };
        closure.step = self.justify_combination(combination, |engine, rule| engine.proof.derive(closure.claim(), rule));
        closure
    }

    /// The bound on its own target that a combination gives here.
    pub fn justify_target(&mut self, combination: &Combination, target: &Row, bound: &Rational) -> Step {
        let state =
            |engine: &mut Self, rule: Rule| engine.proof.derive_row(target.exact_terms(Side::Lower), &-bound, rule);
        self.justify_combination(combination, state)
    }

    /// The parts and the divisor that bound a combination's target within the root's bounds.
    pub fn parts_at_root(&mut self, combination: &Combination) -> (Vec<(Step, UBig)>, Rational) {
        let whole = Inference { reason: Reason::Decision, implied: None, moment: self.trail.end_of(0) };
        let mut argument = self.combination_argument(combination, whole, |_| false);
        self.gather(&mut argument, None);
        (argument.parts, combination.exact().map_or(Rational::ONE, |exact| exact.weight.clone().into()))
    }

    /// The absurdity of a conflict, under the members that its analysis kept.
    pub(super) fn justify_nogood(&mut self, conflict: Conflict, members: &[Bound]) -> Step {
        if !self.proof.is_on() {
            return Step::default();
        }
        let kept: FxHashMap<View, f64> = members.iter().map(|member| (member.view, member.value)).collect();
        let mut resolution = Resolution::default();
        let mut step = self.conclude_absurd(None, self.argument(self.inference_of(conflict)), Some(&mut resolution));
        while let Some((cause, view, value)) = resolution.open.pop_last() {
            let bound = Bound::at_least(view, value.0 as f64);
            let cause = cause.filter(|&moment| self.trail[moment].level > 0);
            let stronger = match (kept.get(&view).filter(|&&value| value >= bound.value), cause) {
                (Some(&value), _) if value == bound.value => continue,
                (Some(&value), _) => Ok(self.proof.assume(Bound { view, value })),
                (None, None) => Ok(self.justify(bound)),
                (None, Some(moment)) if self.trail[moment].bound != bound => {
                    Ok(self.forwards(moment, Some(&mut resolution)))
                }
                (None, Some(moment)) => Err(self.argument(self.inference_at(moment))),
            };
            let otherwise = match stronger {
                Ok(stronger) => {
                    let opposite = self.proof.assume(!bound);
                    self.proof.clash(stronger, opposite)
                }
                Err(argument) => self.conclude_absurd(Some(bound), argument, Some(&mut resolution)),
            };
            let rule = self.proof.cases(bound, step, otherwise);
            step = self.proof.derive(Claim::Absurd, rule);
        }
        step
    }
}
