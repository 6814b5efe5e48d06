//! Which assumptions are to blame when one of them cannot be made.
//!
//! Assumptions are the first decisions. If the opposite of the next one already holds, its entry is
//! replaced by explanations until only decisions are left, as in MiniSat's `analyzeFinal`.

use std::collections::BTreeSet;

use super::trail::Reason;
use super::{Engine, Learned};
use crate::bound::Bound;
use crate::proof::Step;

impl Engine<'_> {
    /// The nogood of `assumption` and the decisions that exclude it. It has no derivation, so this
    /// is not for a search that writes a proof.
    pub fn refute_assumption(&mut self, assumption: Bound) -> Learned {
        assert!(!self.proof.is_on());
        assert!(self.trail.holds(!assumption));
        let mut members = vec![assumption];
        let mut open = BTreeSet::from_iter(self.cause_above_root(!assumption));
        let mut causes = Vec::new();
        while let Some(latest) = open.pop_last() {
            if self.trail[latest].reason == Reason::Decision {
                members.push(self.trail[latest].bound);
            } else {
                self.accesses += self.explain(self.inference_at(latest), &mut causes) as u64;
                open.extend(causes.drain(..));
            }
        }
        self.debug.check_nogood(&members);
        Learned::refuted(members, Step::default())
    }
}
