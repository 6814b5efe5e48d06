//! Rows that go: redundant, forcing and singleton rows, and equations in two variables.

use super::table::times;
use super::undo::{Reduction, Tightening};
use super::{Presolver, at_most};
use crate::Position;
use crate::sparse::Entry;

/// A doubleton's coefficients may differ by this factor, or the cheaper column to eliminate is
/// passed over.
const MAX_RATIO: f64 = 100.0;

impl Presolver {
    pub(super) fn reduce_rows(&mut self) {
        for row in 0..self.table.rows.len() {
            self.reduce_row(row);
            while let Some(short) = self.table.short_rows.pop() {
                self.reduce_row(short as usize);
            }
        }
    }

    fn reduce_row(&mut self, row: usize) {
        let line = &self.table.rows[row];
        if !line.is_live {
            return;
        }
        let (lower, upper) = line.bounds;
        let count = line.count;
        let (least, greatest) = if count == 0 {
            (0.0, 0.0)
        } else {
            self.table.activity(row, (0.0, 0.0))
        };
        if !at_most(least, upper) || !at_most(lower, greatest) {
            return;
        }
        if at_most(lower, least) && at_most(greatest, upper) {
            self.table.remove_row(row);
        } else if count == 1 {
            self.remove_singleton(row);
        } else if at_most(upper, least) {
            self.force(row, Position::Upper);
        } else if at_most(greatest, lower) {
            self.force(row, Position::Lower);
        } else if count == 2 && lower == upper {
            self.remove_doubleton(row);
        }
    }

    /// Keeps a row's term within `range`. `None` if that would leave its column no value.
    fn tighten(&mut self, row: usize, term: Entry, range: (f64, f64)) -> Option<Tightening> {
        let (old_lower, old_upper) = self.table.cols[term.index()].bounds;
        let (implied_lower, implied_upper) = times(1.0 / term.value, range);
        let moved_lower = !at_most(implied_lower, old_lower);
        let moved_upper = !at_most(old_upper, implied_upper);
        let mut lower = if moved_lower {
            implied_lower
        } else {
            old_lower
        };
        let mut upper = if moved_upper {
            implied_upper
        } else {
            old_upper
        };
        if !at_most(lower, upper) {
            return None;
        }
        if at_most(upper, lower) {
            if moved_lower {
                lower = upper;
            } else {
                upper = lower;
            }
        }
        self.table.set_col_bounds(term.index(), (lower, upper));
        Some(Tightening {
            row,
            term,
            moved_lower,
            moved_upper,
            is_fixed: lower == upper,
        })
    }

    fn fix_if_tight(&mut self, tightening: Tightening) {
        if tightening.is_fixed {
            self.fix(tightening.term.index(), Position::Lower);
        }
    }

    fn remove_singleton(&mut self, row: usize) {
        let Some(term) = self.table.row(row).next() else {
            return;
        };
        if let Some(tightening) = self.tighten(row, term, self.table.rows[row].bounds) {
            self.table.remove_row(row);
            self.reductions.push(Reduction::Singleton(tightening));
            self.fix_if_tight(tightening);
        }
    }

    /// The row can only just reach `side`, with every column at a bound.
    fn force(&mut self, row: usize, side: Position) {
        let terms: Box<[Entry]> = self.table.row(row).collect();
        self.table.remove_row(row);
        self.reductions.push(Reduction::Forcing {
            row,
            side,
            terms: terms.clone(),
        });
        for term in &terms {
            self.fix(term.index(), super::undo::reaching(side, term.value));
        }
    }

    /// One column takes over the other's bounds, which leaves that one free to be substituted.
    fn remove_doubleton(&mut self, row: usize) {
        let terms: Vec<Entry> = self.table.row(row).collect();
        let [mut gone, mut kept] = terms[..] else {
            return;
        };
        let is_sparser = self.table.cols[kept.index()].count < self.table.cols[gone.index()].count;
        let ratio = (kept.value / gone.value).abs();
        if ratio > MAX_RATIO || (is_sparser && ratio * MAX_RATIO >= 1.0) {
            std::mem::swap(&mut gone, &mut kept);
        }
        let right = self.table.rows[row].bounds.0;
        let (least, greatest) = times(gone.value, self.table.cols[gone.index()].bounds);
        if let Some(tightening) = self.tighten(row, kept, (right - greatest, right - least)) {
            self.reductions.push(Reduction::Transfer {
                tightening,
                from: gone,
            });
            self.substitute(row, gone, Position::Lower);
            self.fix_if_tight(tightening);
        }
    }
}
