//! Sparse storage.

mod lists;
mod vector;

pub use lists::{Entry, Lists};
pub use vector::SparseVector;

/// No index.
pub const NONE: u32 = u32::MAX;

/// Computed entries below this are rounding noise, given that the matrix is scaled to about 1.
pub const TINY: f64 = 1e-14;
