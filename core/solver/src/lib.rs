//! BC(T): branch-and-cut modulo theories, in which floats propose and rationals decide.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.

mod cdcl;
mod checkpointer;
mod cluster;
mod cuts;
mod heuristics;
mod outcome;
mod presolve;
mod reduce;
mod relaxation;
mod runtime;
mod search_result;
mod settings;
mod solve;
mod start;
mod symmetry;
mod tree;

pub use checkpointer::{Checkpointer, Store};
pub use cluster::{Cluster, Link};
pub use longeron_kernel::saved::State;
pub use longeron_kernel::{Multipliers, Solution, Stop};
pub use longeron_lp_kernels::Method as LpMethod;
pub use outcome::{Outcome, Progress, Statistics, Status};
pub use settings::{Settings, Visit};
pub use solve::solve;
