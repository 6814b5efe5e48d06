//! A basis as callers see it.

/// Where a variable stands. For a row, the side that its activity is at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Position {
    Basic,
    Lower,
    Upper,
    /// Nonbasic and free.
    Zero,
}

/// The position of every column and row.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Basis {
    pub cols: Vec<Position>,
    pub rows: Vec<Position>,
}
