//! Columns that go: fixed and dominated ones, those whose bounds the rows imply, and slacks.

use super::table::times;
use super::undo::{Column, Reduction};
use super::{Presolver, at_most};
use crate::Position;
use crate::sparse::Entry;

/// A substitution may add this many nonzeros, and its row may be this long unless the column is a
/// singleton.
const MAX_FILL: usize = 4;
const MAX_ROW_LENGTH: usize = 60;
/// Of a pivot, relative to the largest entry in its column and in its row.
const MIN_PIVOT: f64 = 0.01;
/// By which a reduced cost must miss zero, if bounds on the duals that other columns imply are to
/// fix its column.
const STRICTNESS: f64 = 1e-7;

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

fn at(position: Position, (lower, upper): (f64, f64)) -> f64 {
    match position {
        Position::Lower => lower,
        Position::Upper => upper,
        Position::Basic | Position::Zero => 0.0,
    }
}

impl Presolver {
    fn take_column(&mut self, col: usize) -> Column {
        let column = Column {
            index: col,
            cost: self.table.costs[col],
            entries: self.table.col(col).collect(),
        };
        self.table.remove_col(col);
        column
    }

    pub(super) fn fix(&mut self, col: usize, position: Position) {
        let bounds = self.table.cols[col].bounds;
        let column = self.take_column(col);
        for entry in &column.entries {
            self.table
                .shift_row(entry.index(), -entry.value * at(position, bounds));
        }
        self.reductions.push(Reduction::Fixed { column, position });
    }

    /// The sign that a row's dual must have.
    fn dual_sign(&self, row: usize) -> (f64, f64) {
        let (lower, upper) = self.table.rows[row].bounds;
        (
            if upper.is_finite() {
                f64::NEG_INFINITY
            } else {
                0.0
            },
            if lower.is_finite() {
                f64::INFINITY
            } else {
                0.0
            },
        )
    }

    /// A singleton column that lacks a bound has a reduced cost of known sign, which bounds its
    /// row's dual.
    fn dual_ranges(&self) -> Vec<(f64, f64)> {
        let mut ranges: Vec<_> = (0..self.table.rows.len())
            .map(|row| self.dual_sign(row))
            .collect();
        for col in self
            .table
            .live_cols()
            .filter(|&col| self.table.cols[col].count == 1)
        {
            let (lower, upper) = self.table.cols[col].bounds;
            let cost = self.table.costs[col];
            let price = (
                if lower.is_finite() {
                    f64::NEG_INFINITY
                } else {
                    cost
                },
                if upper.is_finite() {
                    f64::INFINITY
                } else {
                    cost
                },
            );
            for entry in self.table.col(col) {
                let implied = times(1.0 / entry.value, price);
                let range = &mut ranges[entry.index()];
                *range = (range.0.max(implied.0), range.1.min(implied.1));
            }
        }
        ranges
    }

    fn reduced_cost_range(&self, col: usize, dual: impl Fn(usize) -> (f64, f64)) -> (f64, f64) {
        let mut range = (self.table.costs[col], self.table.costs[col]);
        for entry in self.table.col(col) {
            let (least, greatest) = times(entry.value, dual(entry.index()));
            range = (range.0 - greatest, range.1 - least);
            if range == FREE {
                break;
            }
        }
        range
    }

    pub(super) fn fix_dominated_columns(&mut self) {
        let duals = self.dual_ranges();
        if duals
            .iter()
            .any(|&(least, greatest)| !at_most(least, greatest))
        {
            return;
        }
        for col in 0..self.table.cols.len() {
            let (lower, upper) = self.table.cols[col].bounds;
            if !self.table.cols[col].is_live || lower > upper {
                continue;
            }
            let (least, greatest) = self.reduced_cost_range(col, |row| duals[row]);
            let margin = STRICTNESS * (1.0 + self.table.costs[col].abs());
            let by_signs = || self.reduced_cost_range(col, |row| self.dual_sign(row));
            if lower.is_finite()
                && (lower == upper || least > margin || (least >= 0.0 && by_signs().0 >= 0.0))
            {
                self.fix(col, Position::Lower);
            } else if upper.is_finite()
                && (greatest < -margin || (greatest <= 0.0 && by_signs().1 <= 0.0))
            {
                self.fix(col, Position::Upper);
            }
        }
    }

    fn is_implied_free(&self, col: usize) -> bool {
        let bounds = self.table.cols[col].bounds;
        let implied = self.table.col(col).fold(FREE, |implied, entry| {
            let (lower, upper) = self.table.rows[entry.index()].bounds;
            let (least, greatest) = self
                .table
                .activity(entry.index(), times(entry.value, bounds));
            let own = times(1.0 / entry.value, (lower - greatest, upper - least));
            (implied.0.max(own.0), implied.1.min(own.1))
        });
        at_most(bounds.0, implied.0) && at_most(implied.1, bounds.1)
    }

    /// The shortest equation by which the column can be eliminated safely and with little fill.
    fn pivot_of(&self, col: usize) -> Option<Entry> {
        let table = &self.table;
        let height = self.table.cols[col].count;
        let is_large = |entry: &Entry, line: &mut dyn Iterator<Item = Entry>| {
            line.map(|other| other.value.abs()).fold(0.0, f64::max) * MIN_PIVOT <= entry.value.abs()
        };
        let is_cheap = |width: usize| {
            width <= MAX_ROW_LENGTH && (width - 1) * (height - 1) < width + height + MAX_FILL
        };
        (table.col(col))
            .filter(|entry| {
                table.is_equation(entry.index()) && is_cheap(table.rows[entry.index()].count)
            })
            .filter(|entry| {
                is_large(entry, &mut table.col(col))
                    && is_large(entry, &mut table.row(entry.index()))
            })
            .min_by_key(|entry| table.rows[entry.index()].count)
    }

    pub(super) fn substitute_columns(&mut self) {
        let has_equations = self
            .table
            .live_rows()
            .any(|row| self.table.is_equation(row));
        for col in 0..self.table.cols.len() {
            let count = self.table.cols[col].count;
            if count == 0
                || (count > 1 && !has_equations)
                || count > MAX_ROW_LENGTH
                || !self.is_implied_free(col)
            {
                continue;
            }
            let Some(pivot) = (if count == 1 {
                self.table.col(col).next()
            } else {
                self.pivot_of(col)
            }) else {
                continue;
            };
            // A free singleton's cost is its row's dual, whose sign says which side is tight.
            let dual = self.table.costs[col] / pivot.value;
            let bounds = self.table.rows[pivot.index()].bounds;
            let side = if dual > 0.0 || (dual == 0.0 && bounds.0.is_finite()) {
                Position::Lower
            } else {
                Position::Upper
            };
            if at(side, bounds).is_finite() {
                self.substitute(pivot.index(), Entry::new(col, pivot.value), side);
            }
        }
    }

    /// Solves a row, at `side`, for one of its terms, whose column's bounds do not matter.
    pub(super) fn substitute(&mut self, row: usize, pivot: Entry, side: Position) {
        let right = at(side, self.table.rows[row].bounds);
        let others: Vec<Entry> = self
            .table
            .row(row)
            .filter(|term| term.index() != pivot.index())
            .collect();
        self.table.remove_row(row);
        let column = self.take_column(pivot.index());
        for term in &others {
            self.table.costs[term.index()] -= column.cost / pivot.value * term.value;
        }
        for entry in &column.entries {
            let factor = -entry.value / pivot.value;
            self.table.shift_row(entry.index(), factor * right);
            for term in &others {
                self.table
                    .add(entry.index(), term.index(), factor * term.value);
            }
        }
        self.reductions.push(Reduction::Substituted {
            column,
            row,
            pivot: pivot.value,
            side,
        });
    }

    /// A singleton column without cost in an equation only gives the row a range.
    pub(super) fn remove_slack_columns(&mut self) {
        for col in 0..self.table.cols.len() {
            let is_slack = self.table.cols[col].count == 1 && self.table.costs[col] == 0.0;
            let Some(entry) = self
                .table
                .col(col)
                .next()
                .filter(|entry| is_slack && self.table.is_equation(entry.index()))
            else {
                continue;
            };
            let row = entry.index();
            let (least, greatest) = times(entry.value, self.table.cols[col].bounds);
            let right = self.table.rows[row].bounds.0;
            self.table.remove_col(col);
            self.table.rows[row].bounds = (right - greatest, right - least);
            self.reductions.push(Reduction::Slack {
                row,
                term: Entry::new(col, entry.value),
            });
        }
    }
}
