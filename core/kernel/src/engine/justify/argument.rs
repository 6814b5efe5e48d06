//! Spells an inference out: its constraint, and a bound for each of its other terms.

use dashu_int::UBig;
use rustc_hash::FxHashSet;

use crate::bound::{Bound, SignedVar};
use crate::engine::Engine;
use crate::engine::explain::Inference;
use crate::engine::nogoods::Support;
use crate::engine::trail::{DeductionId, Reason, TrailIndex};
use crate::exact::Combination;
use crate::proof::Step;

/// An inference spelt out.
#[derive(Default)]
pub(super) struct Argument {
    /// Rows and declared bounds, with their multipliers.
    pub parts: Vec<(Step, UBig)>,
    pub entries: Vec<(TrailIndex, UBig)>,
    /// The coefficient that is left on the implied bound's signed variable; zero if the sum is
    /// absurd.
    pub own: UBig,
    /// Whether `parts` is one step that is already absurd.
    pub refuted: bool,
    /// Whether the sum only bounds the delta by 0, with `own` as its coefficient.
    pub is_strict: bool,
    /// If there is one, the parts are its causes, and their multipliers mean nothing.
    pub deduction: Option<DeductionId>,
    /// Bounds that hold and that the parts assume.
    pub assumed: Vec<Bound>,
}

impl Argument {
    pub fn steps(&self) -> Vec<Step> {
        self.parts.iter().map(|part| part.0).collect()
    }
}

impl Engine<'_> {
    pub(super) fn declared_step(&self, signed_var: SignedVar) -> Step {
        self.problem
            .declared(signed_var)
            .expect("a finite bound without an entry is declared")
            .step
    }

    /// Cites a bound for each term: its entry before `trail_index` if that is `needed`, else its
    /// root bound. Those that the box has need no part of their own.
    pub(super) fn cite(
        &self,
        terms: impl Iterator<Item = (SignedVar, UBig)>,
        inference: Inference,
        needed: impl Fn(TrailIndex) -> bool,
        argument: &mut Argument,
    ) {
        let own = inference.own_signed_var();
        let root_end = self.trail.end_of(0);
        let root_box = self.justified.root_box;
        let is_in_box = |entry: Option<TrailIndex>| root_box.is_some_and(|it| entry < Some(it.end));
        argument
            .parts
            .extend(root_box.map(|it| (it.step, UBig::ZERO)));
        for (signed_var, coefficient) in terms {
            if Some(signed_var) == own {
                argument.own = coefficient;
                continue;
            }
            let mut entry = self.trail.before(signed_var, inference.trail_index).1;
            if entry.is_some_and(|entry| entry >= root_end && !needed(entry)) {
                entry = self.trail.before(signed_var, root_end).1;
            }
            if !is_in_box(entry) {
                self.cite_bound(signed_var, entry, coefficient, argument);
            }
        }
    }

    /// Without an entry, the declared one.
    fn cite_bound(
        &self,
        signed_var: SignedVar,
        entry: Option<TrailIndex>,
        multiplier: UBig,
        argument: &mut Argument,
    ) {
        match entry {
            Some(entry) => argument.entries.push((entry, multiplier)),
            None => argument
                .parts
                .push((self.declared_step(signed_var), multiplier)),
        }
    }

    pub(super) fn combination_argument(
        &self,
        combination: &Combination,
        inference: Inference,
        needed: impl Fn(TrailIndex) -> bool,
    ) -> Argument {
        let exact = combination
            .exact()
            .expect("combinations keep their integers while certifying");
        let mut argument = Argument {
            parts: exact.parts.clone(),
            assumed: combination.indicators().to_vec(),
            ..Argument::default()
        };
        let signed_vars = combination.terms().iter().map(|term| term.signed_var);
        self.cite(
            signed_vars.zip(exact.coefficients.iter().cloned()),
            inference,
            needed,
            &mut argument,
        );
        argument
    }

    pub(super) fn cutoff_part(&self, combination: &Combination) -> Option<(Step, UBig)> {
        let weight = combination
            .exact()
            .map(|exact| exact.weight.clone())
            .filter(|weight| !weight.is_zero())?;
        Some((self.linears.all[self.objective].step, weight))
    }

    pub(super) fn argument(&self, inference: Inference) -> Argument {
        let mut argument = Argument::default();
        let needed = || {
            let mut causes = Vec::new();
            self.explain_terms(
                self.inequality_of(inference.reason).0,
                inference,
                &mut causes,
            );
            let causes: FxHashSet<_> = causes.into_iter().collect();
            move |entry| causes.contains(&entry)
        };
        match inference.reason {
            Reason::Decision => unreachable!("a decision is assumed"),
            // The box cannot make up a sum in which the variable has cancelled.
            Reason::Crossed(signed_var) => {
                for signed_var in [signed_var, -signed_var] {
                    let entry = self.trail.before(signed_var, inference.trail_index).1;
                    self.cite_bound(signed_var, entry, UBig::ONE, &mut argument);
                }
            }
            Reason::Linear(id) | Reason::IndicatorOff(id) => {
                let linear = &self.linears.all[id];
                argument.parts.push((linear.step, UBig::ONE));
                argument.assumed = self.inequality_of(inference.reason).1;
                self.cite(
                    linear.row.exact_terms(linear.side),
                    inference,
                    needed(),
                    &mut argument,
                );
            }
            Reason::Combination(id) => {
                let combination = self.combination(id);
                argument = self.combination_argument(combination, inference, needed());
                argument.parts.extend(self.cutoff_part(combination));
            }
            Reason::Refutation { id, is_strict } => {
                let delta = self
                    .problem
                    .delta
                    .filter(|_| is_strict)
                    .map(|delta| Bound::at_most(delta, 0.0));
                let is_integer = |entry: TrailIndex| {
                    self.problem.integer()[self.trail[entry].bound.signed_var.var()]
                };
                argument = self.combination_argument(
                    self.combination(id),
                    Inference {
                        implied: delta,
                        ..inference
                    },
                    is_integer,
                );
                argument.is_strict = is_strict;
            }
            Reason::Deduction(id) => {
                argument.deduction = Some(id);
                argument.own = u8::from(inference.implied.is_some()).into();
                for &cause in self.theories.causes(id) {
                    let entry = self.trail.cause(cause);
                    self.cite_bound(cause.signed_var, entry, UBig::ONE, &mut argument);
                }
            }
            Reason::Nogood(id) => {
                let members = self.nogoods.members(id).iter();
                let (Support::Row(step) | Support::Refutation(step)) = self.nogoods.support(id);
                argument.parts.push((step, UBig::ONE));
                argument.refuted = matches!(self.nogoods.support(id), Support::Refutation(_));
                if argument.refuted {
                    argument
                        .assumed
                        .extend(members.filter(|member| {
                            Some(member.signed_var) != inference.own_signed_var()
                        }));
                } else {
                    self.cite(
                        members.map(|member| (member.signed_var, UBig::ONE)),
                        inference,
                        |_| true,
                        &mut argument,
                    );
                }
            }
        }
        argument
    }
}
