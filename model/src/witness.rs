//! Why a theory's lemma or deduction holds, in the terms of its rule in the checker.

use std::sync::Arc;

use crate::{HostId, Inequality, ScheduleId};

/// Each names the atoms that it rests on, and is cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq)]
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
    /// The word of a user's theory, which no certificate can express.
    Trusted,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScheduleWitness {
    pub schedule: ScheduleId,
    pub host: HostId,
    /// Shared by the copies of a lemma on several hosts.
    pub inequality: Arc<Inequality>,
}
