//! The theory solvers, each a plug-in of the search.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.

pub mod improver;
