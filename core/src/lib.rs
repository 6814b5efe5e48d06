//! BC(T): branch-and-cut modulo theories, in which floats propose and rationals decide.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.

mod bound;
mod cdcl;
mod checkpointer;
mod cluster;
mod cuts;
mod debug_solution;
mod engine;
mod exact;
mod heuristics;
mod outcome;
mod presolve;
mod problem;
pub mod proof;
pub mod rational_lp;
mod reduce;
mod relaxation;
mod runtime;
mod saved;
mod settings;
mod solve;
mod start;
mod stop;
mod symmetry;
pub mod theory;
mod tree;
mod union_find;

pub use bound::Side;
pub use checkpointer::{Checkpointer, Store};
pub use cluster::{Cluster, Link};
pub use exact::BoundProof;
pub use longeron_lp_kernels::Method as LpMethod;
pub use outcome::{Multipliers, Outcome, Progress, Solution, Statistics, Status};
pub use saved::State;
pub use settings::{Settings, Visit};
pub use solve::solve;
pub use stop::Stop;
