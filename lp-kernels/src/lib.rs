//! Linear programming in floating point. Its answers are proposals, which the exact layer proves or discards.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.
