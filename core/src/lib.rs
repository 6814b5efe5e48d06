//! BC(T): branch-and-cut modulo theories, in which floats propose and rationals decide.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.

mod outcome;
pub mod rational_lp;
mod settings;
mod stop;
pub mod theory;

pub use outcome::{Outcome, Progress, Solution, Statistics, Status};
pub use settings::Settings;
pub use stop::Stop;
