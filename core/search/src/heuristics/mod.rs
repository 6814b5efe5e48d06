//! Ways to find solutions. They only propose candidates, which the kernel verifies.

mod dive;
mod feasibility_jump;
mod lns;
mod local_search;
mod pump;
mod rounding;

pub(crate) use dive::Diver;
pub(crate) use feasibility_jump::FeasibilityJumpSubsolver;
pub(crate) use lns::Lns;
pub(crate) use local_search::LocalSearchSubsolver;
pub(crate) use pump::pump;
pub(crate) use rounding::{complete_proposal, round};
