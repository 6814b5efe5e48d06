//! A triangular starting basis, which needs no arithmetic to be nonsingular (Bixby, 1992).
//!
//! Columns are taken shortest first. One joins if it has a large entry in a wanted row that no
//! earlier column touches.

use super::Simplex;
use crate::{Basis, Position};

/// Of a pivot, relative to the largest entry of its column.
const MIN_PIVOT: f64 = 0.5;

impl Simplex {
    /// Replaces equations, which must leave the basis anyway, by columns that have no cost or no
    /// bound. Those without cost leave the duals at zero, and the others belong in the basis.
    pub fn crash(&mut self) {
        let cols = self.cols();
        let bounds = &self.state.bounds;
        let is_open = |j: usize| {
            let (lower, upper) = bounds[j];
            lower < upper
        };
        let is_wanted = |&j: &usize| {
            is_open(j) && (self.costs[j] == 0.0 || self.state.position[j] == Position::Zero)
        };
        let mut basis = self.basis();
        self.fill_triangle(&mut basis, (0..cols).filter(is_wanted).collect(), |row| {
            !is_open(cols + row)
        });
        self.set_basis(&basis);
        self.state.try_primal = false;
    }

    /// `basis` is that of all rows.
    pub(super) fn fill_triangle(
        &self,
        basis: &mut Basis,
        mut cols: Vec<usize>,
        may_leave: impl Fn(usize) -> bool,
    ) {
        let finite_bounds = |j: usize| {
            let (lower, upper) = self.state.bounds[j];
            u8::from(lower.is_finite()) + u8::from(upper.is_finite())
        };
        cols.sort_by_key(|&j| (finite_bounds(j), self.matrix.columns.get(j).len()));
        let mut is_taken: Vec<bool> = (0..self.rows()).map(|row| !may_leave(row)).collect();
        for j in cols {
            let entries = self.matrix.columns.get(j);
            let least = MIN_PIVOT
                * entries
                    .iter()
                    .fold(0.01, |largest, entry| entry.value.abs().max(largest));
            let pivots = entries
                .iter()
                .filter(|entry| !is_taken[entry.index()] && entry.value.abs() >= least);
            if let Some(pivot) =
                pivots.min_by_key(|entry| self.matrix.rows.get(entry.index()).len())
            {
                basis.cols[j] = Position::Basic;
                basis.rows[pivot.index()] = Position::Lower;
                for entry in entries {
                    is_taken[entry.index()] = true;
                }
            }
        }
    }
}
