//! What is done to a problem before it is searched: reductions that give a smaller model and the
//! way back from its solutions, probing, and finding symmetries. Nothing here calls a search.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

pub mod probing;
pub mod reductions;
pub mod symmetry;
