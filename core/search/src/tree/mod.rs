//! Branch-and-cut, with an LP at every node.
//!
//! A worker plunges into a child for as long as that stays promising, then takes the open node with
//! the best estimate or bound. Moving between nodes backtracks the trail to their common ancestor
//! and replays the decisions below it.

mod backoff;
mod batches;
mod cut_schedule;
mod cutting;
mod early_dives;
mod exactly;
mod frontier;
mod node;
mod pace;
mod peaks;
mod process;
mod queue;
mod restart;
mod state;
mod subsolver;
mod worker;

pub use frontier::{Numbered, Rows};
pub use node::OpenNode;
pub use queue::NodeQueue;
pub use state::{Outlook, Remainder, Settled, Tree};
pub(crate) use subsolver::TreeSubsolver;
