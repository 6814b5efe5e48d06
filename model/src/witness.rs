//! Why a theory's lemma or deduction holds, in the terms of its rule in the checker.

use std::sync::Arc;

use crate::{HostId, Inequality, ScheduleId, TimingId};

/// Each names the atoms that it rests on, and is cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Witness {
    Schedule(ScheduleWitness),
    /// No row of a join breaks the claim. These are positions in the model's memberships, in the
    /// order in which they were joined.
    Members(Arc<[usize]>),
    /// A position in the model's `distinct` atoms.
    Distinct(usize),
    /// The equations that a deduction cites contradict its opposite. The checker closes them by
    /// itself.
    Congruence,
    Timing(TimingId, TimingRule),
    /// The word of a user's theory, which no certificate can express.
    Trusted,
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct ScheduleWitness {
    pub schedule: ScheduleId,
    pub host: HostId,
    /// Shared by the copies of a lemma on several hosts.
    pub inequality: Arc<Inequality>,
}

/// Why the bounds that a deduction cites, with the opposite of what it claims, leave no timetable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum TimingRule {
    /// Around a cycle of tasks on one host, the least differences of offsets that avoid an overlap
    /// add up to more than 0.
    Cycle,
    /// The tasks on one host have no offsets at all, with the costs that the slack makes of theirs.
    Packing,
    /// Every host and offset is fixed, and they leave more slack than its variable may have.
    Slack,
}
