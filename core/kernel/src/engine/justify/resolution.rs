//! Proves a learned nogood backwards. The conflict is an absurdity under assumed bounds, and each
//! assumption in turn is split away against the refutation of its opposite. That is resolution, at
//! one split for each entry resolved.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::bound::{Bound, SignedVar};
use crate::engine::trail::TrailIndex;
use crate::engine::{Conflict, Engine};
use crate::proof::{Claim, Step};

/// The assumptions that a resolution has yet to remove: latest entry first and, within one, weakest
/// bound first.
#[derive(Default)]
pub(super) struct Resolution {
    pub open: BTreeSet<(Option<TrailIndex>, SignedVar, std::cmp::Reverse<i64>)>,
    /// Steps for continuous entries, under assumed integer ones.
    pub continuous: FxHashMap<TrailIndex, Step>,
}

impl Engine<'_> {
    pub(super) fn leave_open(&self, bound: Bound, resolution: &mut Resolution) {
        resolution.open.insert((
            self.trail.cause(bound),
            bound.signed_var,
            std::cmp::Reverse(bound.value as i64),
        ));
    }

    /// The absurdity of a conflict, under the members that its analysis kept.
    pub(in crate::engine) fn justify_nogood(
        &mut self,
        conflict: Conflict,
        members: &[Bound],
    ) -> Step {
        let kept: FxHashMap<SignedVar, f64> = members
            .iter()
            .map(|member| (member.signed_var, member.value))
            .collect();
        let mut resolution = Resolution::default();
        let mut step = self.conclude_absurd(
            None,
            self.argument(self.inference_of(conflict)),
            Some(&mut resolution),
        );
        while let Some((cause, signed_var, value)) = resolution.open.pop_last() {
            let bound = Bound::at_least(signed_var, value.0 as f64);
            let cause = cause.filter(|&trail_index| self.trail[trail_index].level > 0);
            let stronger = match (
                kept.get(&signed_var).filter(|&&value| value >= bound.value),
                cause,
            ) {
                (Some(&value), _) if value == bound.value => continue,
                (Some(&value), _) => Ok(self.proof.assume(Bound { signed_var, value })),
                (None, None) => Ok(self.justify(bound)),
                (None, Some(trail_index)) if self.trail[trail_index].bound != bound => {
                    Ok(self.forwards(trail_index, Some(&mut resolution)))
                }
                (None, Some(trail_index)) => Err(self.argument(self.inference_at(trail_index))),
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
