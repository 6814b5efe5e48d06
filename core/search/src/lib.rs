//! The ways to search: branch-and-cut on an LP relaxation, clause learning, and heuristics. Each is
//! a [`Subsolver`], which works in short slices and sees the others only through its
//! [`WorkerContext`]. This crate starts no thread, and everything that it concludes is made by the
//! kernel.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod branching;
mod cdcl;
mod cuts;
pub mod exchange;
mod heuristics;
mod input;
mod node_state;
mod packing;
mod portfolio;
mod prepare;
mod relaxation;
mod sub_search;
mod subsolver;
#[cfg(test)]
mod testing;
mod tighten;
pub mod tree;

pub use exchange::WorkerContext;
pub use input::{Hints, SearchInput, SearchOptions, Visit};
pub use portfolio::subsolvers;
pub use relaxation::BasisOutline;
pub use sub_search::{KnownSolution, Optimised, SubProblem, SubSearch, Termination};
pub use subsolver::{History, Slice, Snapshot, Subsolver, Turn};
