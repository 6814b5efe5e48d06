//! What can be switched off, tuned and measured. Each technique, number and counter is declared
//! once, in a table, and `--set`, `longeron parameters` and `--verbose` are derived from those
//! tables.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod parameters;
mod presets;
mod statistics;
mod technique;
mod value;

pub use parameters::{Description, Parameters, SetError, Setting};
pub use statistics::{Statistics, Usage, Usages};
pub use technique::Technique;
