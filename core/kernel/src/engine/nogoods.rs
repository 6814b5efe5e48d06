//! Propagate, for nogoods: sets of integer bounds that cannot all hold. A clause is the nogood of
//! its negated literals.
//!
//! Two members that do not hold are watched (Moskewicz et al., Chaff). Learned nogoods are ranked
//! by glue, the number of decision levels among their members (Audemard and Simon), and the worse
//! half of the unused ones is forgotten.

use longeron_model::{Index, IndexVec, index_type};

use super::trail::{Reason, Trail, TrailIndex};
use super::{Conflict, Engine, Revisit};
use crate::bound::{Bound, SignedVar};
use crate::proof::Step;
use crate::saved;

index_type!(
    /// A nogood, until it is forgotten.
    pub NogoodId
);

/// Why a nogood holds.
#[derive(Clone, Copy, Debug)]
pub enum Support {
    /// The row `Σ signed_var ≤ Σ value - 1` over its members.
    Row(Step),
    /// An absurdity under its members as assumptions.
    Refutation(Step),
}

#[derive(Clone, Copy, Debug)]
struct Header {
    start: usize,
    len: u32,
    /// 0 for one that is never forgotten.
    glue: u32,
    used: bool,
    support: Support,
}

#[derive(Clone, Copy, Debug)]
struct Watch {
    nogood: NogoodId,
    /// Another member. While it is excluded, the nogood need not be read.
    blocker_view: SignedVar,
    blocker_value: f64,
    /// The watched member's.
    value: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Nogoods {
    headers: IndexVec<NogoodId, Header>,
    members: Vec<Bound>,
    watches: IndexVec<SignedVar, Vec<Watch>>,
    free: Vec<NogoodId>,
    forgettable: usize,
    capacity: usize,
}

impl Nogoods {
    pub fn new(signed_vars: usize) -> Self {
        let watches = IndexVec::filled(signed_vars, Vec::new());
        Self {
            headers: IndexVec::default(),
            members: Vec::new(),
            watches,
            free: Vec::new(),
            forgettable: 0,
            capacity: 2000,
        }
    }

    pub fn members(&self, id: NogoodId) -> &[Bound] {
        let header = &self.headers[id];
        &self.members[header.start..header.start + header.len as usize]
    }

    pub fn support(&self, id: NogoodId) -> Support {
        self.headers[id].support
    }

    pub fn mark_used(&mut self, id: NogoodId) {
        self.headers[id].used = true;
    }

    /// No signed variable may appear twice.
    pub fn add(
        &mut self,
        members: &[Bound],
        glue: u32,
        support: Support,
        trail: &Trail,
    ) -> NogoodId {
        let start = self.members.len();
        self.members.extend_from_slice(members);
        let stored = &mut self.members[start..];
        for slot in 0..stored.len().min(2) {
            // The members that hold last are the first to stop holding.
            let lateness = |bound: Bound| {
                if trail.holds(bound) {
                    trail.cause(bound)
                } else {
                    Some(trail.now())
                }
            };
            let best = (slot..stored.len())
                .rev()
                .max_by_key(|&position| lateness(stored[position]))
                .unwrap_or(slot);
            stored.swap(slot, best);
        }
        let header = Header {
            start,
            len: members.len() as u32,
            glue,
            used: true,
            support,
        };
        let id = self.free.pop().unwrap_or_else(|| self.headers.push(header));
        self.headers[id] = header;
        self.forgettable += usize::from(glue > 0);
        if let [first, second, ..] = self.members[start..] {
            self.watch(id, first, second);
            self.watch(id, second, first);
        }
        id
    }

    #[inline]
    fn watch(&mut self, nogood: NogoodId, member: Bound, blocker: Bound) {
        let watch = Watch {
            nogood,
            blocker_view: blocker.signed_var,
            blocker_value: blocker.value,
            value: member.value,
        };
        self.watches[member.signed_var].push(watch);
    }

    fn forget_worse_half(&mut self, locked: impl Iterator<Item = NogoodId>) {
        for id in locked {
            self.headers[id].used = true;
        }
        let mut idle: Vec<_> = self
            .headers
            .ids()
            .filter(|&id| self.headers[id].glue > 2 && !self.headers[id].used)
            .collect();
        idle.sort_by_key(|&id| std::cmp::Reverse((self.headers[id].glue, self.headers[id].len)));
        idle.truncate(self.forgettable / 2);
        for &id in &idle {
            self.headers[id].len = 0;
            self.headers[id].glue = 0;
        }
        self.forgettable -= idle.len();
        self.free.append(&mut idle);
        self.capacity = (self.capacity + 300).max(self.forgettable + 1000);
        let old = std::mem::take(&mut self.members);
        for header in self.headers.iter_mut() {
            let start = std::mem::replace(&mut header.start, self.members.len());
            self.members
                .extend_from_slice(&old[start..start + header.len as usize]);
            header.used = false;
        }
        for watches in self.watches.iter_mut() {
            watches.retain(|watch| self.headers[watch.nogood].len > 0);
        }
    }
}

impl Engine<'_> {
    /// The integers' bounds at the root as nogoods of one member, and the learned nogoods of low
    /// glue. It flushes the proof.
    pub fn save_nogoods(&mut self) -> Vec<saved::Nogood> {
        const MAX_GLUE: u32 = 6;
        let mut nogoods = Vec::new();
        let declared = self.problem.float_bounds();
        for (signed_var, &before) in declared.enumerate() {
            let bound = Bound::at_least(signed_var, self.trail.root[signed_var]);
            if !self.crossed && self.problem.integer()[signed_var.var()] && bound.value > before {
                let holds = self.justify_held(bound);
                let opposite = self.proof.assume(!bound);
                nogoods.push(saved::Nogood {
                    members: vec![(!bound).save()],
                    glue: 1,
                    step: self.proof.clash(holds, opposite).0,
                });
            }
        }
        for (id, header) in self.nogoods.headers.enumerate() {
            if let (Support::Refutation(step), 2.., ..=MAX_GLUE) =
                (header.support, header.len, header.glue)
            {
                let members = self
                    .nogoods
                    .members(id)
                    .iter()
                    .map(|member| member.save())
                    .collect();
                nogoods.push(saved::Nogood {
                    members,
                    glue: header.glue,
                    step: step.0,
                });
            }
        }
        self.proof.flush();
        nogoods
    }

    /// Visits the nogoods that watch a member which the entry at `trail_index` made hold.
    pub(super) fn propagate_watches(&mut self, trail_index: TrailIndex) -> Result<(), Conflict> {
        let entry = self.trail[trail_index];
        let signed_var = entry.bound.signed_var;
        let mut watches = std::mem::take(&mut self.nogoods.watches[signed_var]);
        self.accesses += watches.len() as u64;
        let mut result = Ok(());
        watches.retain_mut(|watch| {
            let woken = entry.previous_value < watch.value && watch.value <= entry.bound.value;
            if !woken
                || result.is_err()
                || self.trail.excludes(Bound {
                    signed_var: watch.blocker_view,
                    value: watch.blocker_value,
                })
            {
                return true;
            }
            let header = self.nogoods.headers[watch.nogood];
            let members =
                &mut self.nogoods.members[header.start..header.start + header.len as usize];
            if members[0].signed_var == signed_var {
                members.swap(0, 1);
            }
            let other = members[0];
            watch.blocker_view = other.signed_var;
            watch.blocker_value = other.value;
            if self.trail.excludes(other) {
                return true;
            }
            if let Some(offset) = members[2..]
                .iter()
                .position(|&member| !self.trail.holds(member))
            {
                members.swap(1, 2 + offset);
                let replacement = members[1];
                self.nogoods.watch(watch.nogood, replacement, other);
                return false;
            }
            if self.trail.holds(other) {
                result = Err(Conflict(Reason::Nogood(watch.nogood)));
            } else {
                self.assign(!other, Reason::Nogood(watch.nogood));
            }
            true
        });
        self.nogoods.watches[signed_var] = watches;
        result
    }

    /// Propagates a nogood that its watches may have missed, and says whether it has at most one
    /// open member.
    pub(super) fn examine_nogood(&mut self, id: NogoodId) -> Result<bool, Conflict> {
        let mut open = self
            .nogoods
            .members(id)
            .iter()
            .copied()
            .filter(|&member| !self.trail.holds(member));
        match (open.next(), open.next()) {
            (None, _) => Err(Conflict(Reason::Nogood(id))),
            (Some(last), None) => {
                if !self.trail.excludes(last) {
                    self.assign(!last, Reason::Nogood(id));
                }
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    /// The rule Forget. No [`Conflict`] may be outstanding.
    pub(super) fn forget_if_due(&mut self) {
        if self.nogoods.forgettable < self.nogoods.capacity {
            return;
        }
        let reasons = self
            .trail
            .since(TrailIndex::new(0))
            .iter()
            .filter_map(|entry| match entry.reason {
                Reason::Nogood(id) => Some(id),
                _ => None,
            });
        let waiting = self
            .pending
            .iter()
            .chain(self.revisits.iter().map(|(revisit, _)| revisit));
        let waiting = waiting.filter_map(|revisit| {
            if let Revisit::Nogood(id) = revisit {
                Some(*id)
            } else {
                None
            }
        });
        self.nogoods.forget_worse_half(reasons.chain(waiting));
    }
}
