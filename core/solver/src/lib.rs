//! BC(T), branch-and-cut modulo theories, put together: the lasting [`Solver`], objectives in turn, presolve and its
//! restarts, threads and their scheduler, limits, checkpoints and clusters.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod beyond_rows;
mod checkpointer;
mod cluster;
mod core_search;
mod memory;
mod outcome;
mod presolved;
mod runtime;
mod search_result;
mod settings;
mod solve;
mod solver;
mod start;

pub use longeron_kernel::saved::State;
pub use longeron_lp_kernels::Method as LpMethod;
pub use longeron_search::Visit;
pub use longeron_techniques::Statistics;

pub use checkpointer::{Checkpointer, Store};
pub use cluster::{Cluster, Link};
pub use outcome::{Outcome, Progress, Status};
pub use settings::Settings;
pub use solver::{Prepared, Solver, Theories, solve};
