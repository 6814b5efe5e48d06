//! Explanations: which earlier entries an entry or a conflict rests on.
//!
//! An inequality implies a bound because it is violated with the opposite bound in its place.
//! Whatever it is violated by beyond need is spent on putting signed variables back to their root
//! bounds, cheapest first, which shortens the explanation.

use super::Engine;
use super::trail::{Reason, TrailIndex};
use crate::bound::{Bound, SignedVar};
use crate::exact::Inequality;

/// One step of propagation, or a conflict.
#[derive(Clone, Copy, Debug)]
pub(super) struct Inference {
    pub reason: Reason,
    /// The bound that it implies; none for a conflict.
    pub implied: Option<Bound>,
    /// It rests only on entries before this.
    pub trail_index: TrailIndex,
}

impl Inference {
    /// The signed variable in the constraint that the implied bound is about.
    pub fn own_signed_var(&self) -> Option<SignedVar> {
        if matches!(self.reason, Reason::IndicatorOff(_)) {
            return None;
        }
        self.implied.map(|bound| -bound.signed_var)
    }
}

impl Engine<'_> {
    pub(super) fn inference_at(&self, trail_index: TrailIndex) -> Inference {
        Inference {
            reason: self.trail[trail_index].reason,
            implied: Some(self.trail[trail_index].bound),
            trail_index,
        }
    }

    pub(super) fn inference_of(&self, conflict: super::Conflict) -> Inference {
        Inference {
            reason: conflict.0,
            implied: None,
            trail_index: self.trail.now(),
        }
    }

    pub(super) fn cause_above_root(&self, bound: Bound) -> Option<TrailIndex> {
        (self.trail.root[bound.signed_var] < bound.value)
            .then(|| self.trail.cause(bound))
            .flatten()
    }

    /// Appends the entries above the root that `inference` needs, and returns how many terms it
    /// read.
    pub(super) fn explain(&self, inference: Inference, causes: &mut Vec<TrailIndex>) -> usize {
        let own = inference.own_signed_var();
        match inference.reason {
            Reason::Decision => 0,
            Reason::Crossed(signed_var) => {
                let bounds = [signed_var, -signed_var]
                    .map(|signed_var| Bound::at_least(signed_var, self.trail.lower[signed_var]));
                causes.extend(
                    bounds
                        .into_iter()
                        .filter_map(|bound| self.cause_above_root(bound)),
                );
                2
            }
            Reason::Nogood(id) => {
                let members = self.nogoods.members(id);
                let others = members
                    .iter()
                    .filter(|member| Some(member.signed_var) != own);
                causes.extend(others.filter_map(|&member| self.cause_above_root(member)));
                members.len()
            }
            Reason::Deduction(id) => {
                let bounds = self.theories.causes(id);
                causes.extend(
                    bounds
                        .iter()
                        .filter_map(|&bound| self.cause_above_root(bound)),
                );
                bounds.len()
            }
            Reason::Refutation { id, .. } => {
                let combination = self.combination(id);
                let signed_vars = combination
                    .terms()
                    .iter()
                    .map(|term| term.signed_var)
                    .filter(|signed_var| self.problem.integer()[signed_var.var()]);
                let bounds = signed_vars
                    .map(|signed_var| Bound::at_least(signed_var, self.trail.lower[signed_var]));
                causes.extend(
                    bounds
                        .chain(combination.indicators().iter().copied())
                        .filter_map(|it| self.cause_above_root(it)),
                );
                combination.terms().len() + combination.indicators().len()
            }
            _ => {
                let (inequality, indicators) = self.inequality_of(inference.reason);
                causes.extend(
                    indicators
                        .into_iter()
                        .filter_map(|indicator| self.cause_above_root(indicator)),
                );
                self.explain_terms(inequality, inference, causes);
                inequality.terms.len()
            }
        }
    }

    /// A linear reason's inequality, and the indicators that it needs to hold.
    pub(super) fn inequality_of(&self, reason: Reason) -> (Inequality<'_>, Vec<Bound>) {
        match reason {
            Reason::Linear(id) => (
                self.linears.all[id].inequality(),
                Vec::from_iter(self.linears.all[id].row.indicator()),
            ),
            Reason::IndicatorOff(id) => (self.linears.all[id].inequality(), Vec::new()),
            Reason::Combination(id) => {
                let combination = self.combination(id);
                (
                    combination.inequality(self.cutoff()),
                    combination.indicators().to_vec(),
                )
            }
            Reason::Decision
            | Reason::Nogood(_)
            | Reason::Refutation { .. }
            | Reason::Deduction(_)
            | Reason::Crossed(_) => {
                unreachable!("not a linear reason")
            }
        }
    }

    pub(super) fn combination(&self, id: super::CombinationId) -> &crate::exact::Combination {
        &self.combinations[longeron_model::Index::index(id)].0
    }

    pub(super) fn explain_terms(
        &self,
        inequality: Inequality,
        inference: Inference,
        causes: &mut Vec<TrailIndex>,
    ) {
        let own = inference.own_signed_var();
        let root_end = self.trail.end_of(0);
        // A continuous bound has no strict opposite, but then an activity that only reaches the
        // limit is enough.
        let opposite = inference.implied.map_or(0.0, |bound| {
            f64::from(self.problem.integer()[bound.signed_var.var()]) - bound.value
        });
        let mut raised: Vec<(f64, TrailIndex)> = Vec::new();
        let mut coefficients = inequality.terms.iter().map(|term| term.coefficient);
        let activity = inequality.activity_with(|signed_var| {
            let coefficient = coefficients.next().unwrap_or_default();
            if Some(signed_var) == own {
                return opposite;
            }
            let root = self.trail.root[signed_var];
            if self.trail.lower[signed_var] == root && inference.trail_index >= root_end {
                return root;
            }
            let (value, entry) = self.trail.before(signed_var, inference.trail_index);
            raised.extend(
                entry
                    .filter(|&entry| entry >= root_end)
                    .map(|entry| (coefficient * (value - root), entry)),
            );
            value
        });
        // The factor covers the roundings in the costs and in subtracting them.
        let mut spare = if activity.is_violated() {
            -activity.slack * (1.0 - 1e-6)
        } else {
            0.0
        };
        if raised.iter().any(|&(cost, _)| cost < spare) {
            raised.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        }
        for (cost, entry) in raised {
            if cost < spare {
                spare -= cost;
            } else {
                causes.push(entry);
            }
        }
    }
}
