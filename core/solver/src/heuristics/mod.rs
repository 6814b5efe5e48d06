//! Heuristics that run beside the tree. They only propose: the exact layer verifies every candidate.

mod feasibility_jump;
mod lns;

pub(crate) use feasibility_jump::FeasibilityJump;
pub(crate) use lns::Lns;
