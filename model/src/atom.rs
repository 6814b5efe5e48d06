//! The atoms of a model: what it requires that its rows do not state.
//!
//! Code that must know every theory matches on [`Atom`] without a wildcard. A new field of
//! [`Model`] does not compile until [`Model::atoms`] lists it, and a new kind of atom does not
//! until each such match has an arm for it.

use crate::{
    Congruence, Distinct, Index, Membership, Model, Schedule, ScheduleId, Timing, TimingId,
};

#[derive(Clone, Copy, Debug)]
pub enum Atom<'a> {
    Schedule(ScheduleId, &'a Schedule),
    Membership(&'a Membership),
    Distinct(&'a Distinct),
    Congruence(&'a Congruence),
    Timing(TimingId, &'a Timing),
}

/// The name of an atom that has [`Evidence`](crate::Evidence) of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AtomId {
    Schedule(ScheduleId),
}

impl Model {
    /// Kind by kind. Checkpoints list the theories in this order, so a new kind comes last.
    pub fn atoms(&self) -> impl Iterator<Item = Atom<'_>> {
        let Self {
            schedules,
            memberships,
            distincts,
            congruence,
            timings,
            // The linear part, which `Holders::of` reads field by field.
            variables: _,
            rows: _,
            objectives: _,
            delta: _,
            // Rows state all that these require.
            definitions: _,
            maps: _,
            capacities: _,
            // These only name things.
            texts: _,
            origins: _,
            // A solution is tested against the rows that are left out, and a model that gains some
            // is reduced afresh.
            is_partial: _,
        } = self;
        let has_equations = !congruence.equations.is_empty();
        (schedules.iter().enumerate())
            .map(|(position, schedule)| Atom::Schedule(ScheduleId::new(position), schedule))
            .chain(memberships.iter().map(Atom::Membership))
            .chain(distincts.iter().map(Atom::Distinct))
            .chain(has_equations.then_some(Atom::Congruence(congruence)))
            .chain(
                timings
                    .enumerate()
                    .map(|(id, timing)| Atom::Timing(id, timing)),
            )
    }

    pub fn schedule(&self, id: ScheduleId) -> &Schedule {
        &self.schedules[id.index()]
    }
}
