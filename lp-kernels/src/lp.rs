//! The problem: minimise `c·x` with `row_lower <= Ax <= row_upper` and `lower <= x <= upper`.
//!
//! Absent bounds are infinities. Costs and coefficients are finite, and of any magnitude.

use crate::sparse::{Entry, Lists};

macro_rules! index {
    ($(#[$meta:meta])* $name:ident) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                debug_assert!(index < u32::MAX as usize);
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index!(
    /// A column of the matrix.
    Col
);
index!(
    /// A row of the matrix.
    Row
);

/// A column, or the activity of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variable {
    Col(Col),
    Row(Row),
}

/// A linear program, in the caller's units.
#[derive(Clone, Debug, Default)]
pub struct Lp {
    pub(crate) costs: Vec<f64>,
    pub(crate) col_bounds: Vec<(f64, f64)>,
    pub(crate) row_bounds: Vec<(f64, f64)>,
    pub(crate) rows: Lists,
}

impl Lp {
    pub fn add_col(&mut self, cost: f64, lower: f64, upper: f64) -> Col {
        self.costs.push(cost);
        self.col_bounds.push((lower, upper));
        Col::new(self.costs.len() - 1)
    }

    /// Adds a row over existing columns. Terms on the same column are summed.
    pub fn add_row(
        &mut self,
        lower: f64,
        upper: f64,
        terms: impl IntoIterator<Item = (Col, f64)>,
    ) -> Row {
        self.rows.append(merged(terms));
        self.row_bounds.push((lower, upper));
        Row::new(self.row_bounds.len() - 1)
    }

    pub fn cols(&self) -> usize {
        self.costs.len()
    }

    #[must_use]
    pub fn without_costs(&self) -> Self {
        Self {
            costs: vec![0.0; self.costs.len()],
            ..self.clone()
        }
    }

    pub fn nonzeros(&self) -> usize {
        self.rows.size()
    }

    pub fn rows(&self) -> usize {
        self.row_bounds.len()
    }
}

/// The terms of a row with one nonzero entry per column.
pub(crate) fn merged(terms: impl IntoIterator<Item = (Col, f64)>) -> Vec<Entry> {
    let mut entries: Vec<Entry> = terms
        .into_iter()
        .map(|(col, value)| Entry::new(col.index(), value))
        .collect();
    entries.sort_unstable_by_key(|entry| entry.index());
    entries.dedup_by(|next, kept| {
        let same = next.index() == kept.index();
        if same {
            kept.value += next.value;
        }
        same
    });
    entries.retain(|entry| entry.value != 0.0);
    entries
}
