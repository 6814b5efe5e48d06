//! Heuristics that run beside the tree. They only propose: the exact layer verifies every candidate.

mod jump;
mod neighbourhoods;

pub(crate) use jump::Jump;
pub(crate) use neighbourhoods::Neighbourhoods;
