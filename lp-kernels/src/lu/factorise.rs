//! Factorisation. Column singletons and then row singletons are pivots that need no arithmetic, and
//! they are most of a simplex basis. What remains is the nucleus.

use std::iter::empty;

use super::nucleus::Nucleus;
use super::{Factors, MIN_PIVOT};
use crate::sparse::{Entry, Lists, NONE};

/// The working storage of a factorisation.
#[derive(Clone, Debug, Default)]
pub struct Factoriser {
    /// For each row, the column that has its pivot there. With `NONE`, the factors have the column
    /// `-e` in that slot.
    pub slots: Vec<u32>,
    /// The columns that have more than one entry, or `NONE` once they have a pivot.
    open: Vec<u32>,
    /// Those columns by row, as indices into `open`.
    rows: Lists,
    row_counts: Vec<u32>,
    column_counts: Vec<u32>,
    singletons: Vec<u32>,
    nucleus: Nucleus,
}

impl Factoriser {
    /// Factorises a largest independent subset of the `chosen` columns, which may be too many or
    /// too few. A pivot of the nucleus is at least `threshold` times the largest entry of its
    /// column.
    pub fn factorise(
        &mut self,
        factors: &mut Factors,
        size: usize,
        columns: &Lists,
        chosen: &[u32],
        threshold: f64,
    ) {
        factors.lower.reset(size);
        factors.upper.reset(size);
        factors.operations.reset(0);
        factors.targets.clear();
        self.slots.clear();
        self.slots.resize(size, NONE);
        self.take_unit_columns(factors, columns, chosen);
        self.index_rows(columns);
        self.take_column_singletons(factors, columns);
        self.take_row_singletons(factors, columns);
        self.nucleus.load(
            columns,
            self.open.iter().copied().filter(|&column| column != NONE),
            &self.slots,
        );
        let work = self.nucleus.eliminate(factors, &mut self.slots, threshold);
        for row in (0..size).filter(|&row| self.slots[row] == NONE) {
            factors.push_pivot(Entry::new(row, -1.0), empty(), empty());
        }
        factors.lower.finish();
        factors.upper.finish();
        factors.updates = 0;
        factors.growth = 0;
        factors.update_work = 0;
        factors.build_work = 200
            + 10 * size
            + 6 * (factors.lower.columns.size() + factors.upper.columns.size())
            + work;
        factors.upper.work += factors.build_work;
    }

    fn take_unit_columns(&mut self, factors: &mut Factors, columns: &Lists, chosen: &[u32]) {
        self.open.clear();
        for &column in chosen {
            match *columns.get(column as usize) {
                [entry] if self.slots[entry.index()] == NONE && entry.value.abs() >= MIN_PIVOT => {
                    self.slots[entry.index()] = column;
                    factors.push_pivot(entry, empty(), empty());
                }
                _ => self.open.push(column),
            }
        }
    }

    fn index_rows(&mut self, columns: &Lists) {
        self.row_counts.clear();
        self.row_counts.resize(self.slots.len(), 0);
        self.column_counts.clear();
        for &column in &self.open {
            let mut count = 0;
            for entry in columns.get(column as usize) {
                let active = u32::from(self.slots[entry.index()] == NONE);
                self.row_counts[entry.index()] += active;
                count += active;
            }
            self.column_counts.push(count);
        }
        self.rows.reserve(self.row_counts.iter().copied());
        for (k, &column) in self.open.iter().enumerate() {
            for entry in columns
                .get(column as usize)
                .iter()
                .filter(|entry| self.slots[entry.index()] == NONE)
            {
                self.rows.push(entry.index(), Entry::new(k, entry.value));
            }
        }
    }

    fn take_column_singletons(&mut self, factors: &mut Factors, columns: &Lists) {
        self.singletons
            .extend((0..self.open.len() as u32).filter(|&k| self.column_counts[k as usize] == 1));
        while let Some(k) = self.singletons.pop() {
            let entries = columns.get(self.open[k as usize] as usize);
            let active = entries
                .iter()
                .find(|entry| self.slots[entry.index()] == NONE);
            let Some(&pivot) = active.filter(|entry| entry.value.abs() >= MIN_PIVOT) else {
                continue;
            };
            factors.push_pivot(
                pivot,
                entries
                    .iter()
                    .copied()
                    .filter(|entry| entry.index() != pivot.index()),
                empty(),
            );
            self.slots[pivot.index()] = std::mem::replace(&mut self.open[k as usize], NONE);
            for entry in self.rows.get(pivot.index()) {
                self.column_counts[entry.index()] -= 1;
                if self.column_counts[entry.index()] == 1 {
                    self.singletons.push(entry.index() as u32);
                }
            }
        }
    }

    fn take_row_singletons(&mut self, factors: &mut Factors, columns: &Lists) {
        let single =
            |&row: &u32| self.row_counts[row as usize] == 1 && self.slots[row as usize] == NONE;
        self.singletons
            .extend((0..self.slots.len() as u32).filter(single));
        while let Some(row) = self.singletons.pop() {
            let row = row as usize;
            let active = self
                .rows
                .get(row)
                .iter()
                .find(|entry| self.open[entry.index()] != NONE);
            let Some(&found) = active.filter(|entry| entry.value.abs() >= MIN_PIVOT) else {
                continue;
            };
            let column = std::mem::replace(&mut self.open[found.index()], NONE);
            let entries = columns.get(column as usize).iter().copied();
            let above = entries
                .clone()
                .filter(|entry| self.slots[entry.index()] != NONE);
            let below =
                entries.filter(|entry| self.slots[entry.index()] == NONE && entry.index() != row);
            factors.push_pivot(Entry::new(row, found.value), above, below);
            self.slots[row] = column;
            for entry in factors.lower.columns.get(row) {
                self.row_counts[entry.index()] -= 1;
                if self.row_counts[entry.index()] == 1 {
                    self.singletons.push(entry.index() as u32);
                }
            }
        }
    }
}
