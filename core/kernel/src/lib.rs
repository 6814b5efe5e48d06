//! What must be right: the trail, proved rows and bounds, the exact LP, proof steps, and the trait
//! of theories.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

pub mod atomic_float;
pub mod bound;
pub mod clock;
pub mod debug_solution;
pub mod engine;
pub mod exact;
pub mod problem;
pub mod proof;
pub mod rational_lp;
pub mod saved;
pub mod shrink;
mod solution;
mod stop;
pub mod symmetry;
pub mod theory;

pub use bound::Side;
pub use solution::{Multipliers, Solution};
pub use stop::Stop;
