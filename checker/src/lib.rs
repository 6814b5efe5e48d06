//! Checks certificates and solutions against a model. It shares no search or theory code with the solver.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.

#[allow(dead_code, unused_imports)]
mod scheduling;
mod solution;

pub use solution::{Broken, check_solution};
