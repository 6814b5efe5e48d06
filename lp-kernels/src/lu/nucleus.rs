//! Gaussian elimination with Markowitz's rule: among entries large enough in their column, take one
//! with few others in its row and column, since their product bounds the fill. The search follows
//! Suhl and Suhl (1990).

use super::buckets::Buckets;
use super::{Factors, MIN_PIVOT};
use crate::sparse::{Entry, Lists, NONE, TINY};

/// The rows and columns examined before settling for the best pivot seen.
const SEARCH_LIMIT: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Column {
    /// The column of the matrix, or `NONE` once eliminated or found dependent.
    pub source: u32,
    /// The entries in rows without a pivot, and the largest magnitude among them.
    pub active: Vec<Entry>,
    largest: f64,
    /// The entries in the other rows, which belong to `U`.
    pub above: Vec<Entry>,
}

#[derive(Clone, Debug, Default)]
pub struct Nucleus {
    /// The first `width` are in use. The others keep their buffers.
    columns: Vec<Column>,
    width: usize,
    /// The columns that have an active entry in each row.
    rows: Vec<Vec<u32>>,
    column_buckets: Buckets,
    row_buckets: Buckets,
    nonzeros: usize,
    /// The pivot column's multipliers by row, zero elsewhere.
    multipliers: Vec<f64>,
    /// The last column update in which each row already had an entry.
    seen: Vec<usize>,
    stamp: usize,
    dense: super::dense::Dense,
}

impl Nucleus {
    pub fn load(&mut self, matrix: &Lists, sources: impl Iterator<Item = u32>, slots: &[u32]) {
        self.rows.resize_with(slots.len(), Vec::new);
        for row in self.rows.iter_mut() {
            row.clear();
        }
        self.multipliers.resize(slots.len(), 0.0);
        self.seen.resize(slots.len(), 0);
        self.width = 0;
        self.nonzeros = 0;
        for source in sources {
            if self.width == self.columns.len() {
                self.columns.push(Column::default());
            }
            let column = &mut self.columns[self.width];
            column.source = source;
            column.largest = 0.0;
            column.active.clear();
            column.above.clear();
            for &entry in matrix.get(source as usize) {
                if slots[entry.index()] == NONE {
                    column.active.push(entry);
                    column.largest = column.largest.max(entry.value.abs());
                    self.rows[entry.index()].push(self.width as u32);
                } else {
                    column.above.push(entry);
                }
            }
            self.nonzeros += column.active.len();
            self.width += 1;
        }
    }

    /// Adds the pivots of the nucleus to `factors` and `slots`, and returns a measure of the work
    /// done.
    pub fn eliminate(&mut self, factors: &mut Factors, slots: &mut [u32], threshold: f64) -> usize {
        if self.width == 0 {
            return 0;
        }
        let longest = slots.len().max(self.width);
        self.column_buckets.reset(self.width, longest);
        self.row_buckets.reset(slots.len(), longest);
        for (k, column) in self.columns[..self.width].iter().enumerate() {
            self.column_buckets.insert(k, column.active.len());
        }
        for row in (0..slots.len()).filter(|&row| slots[row] == NONE) {
            self.row_buckets.insert(row, self.rows[row].len());
        }
        let mut work = 10 * self.nonzeros;
        for left in (1..=self.width).rev() {
            if left >= 16 && self.nonzeros * 5 > left * left * 2 {
                return work
                    + self.dense.eliminate(
                        &self.columns[..self.width],
                        &self.rows,
                        factors,
                        slots,
                    );
            }
            let Some((k, pivot)) = self.search(threshold, longest) else {
                break;
            };
            slots[pivot.index()] = std::mem::replace(&mut self.columns[k].source, NONE);
            work += 60 + self.pivot(factors, k, pivot);
        }
        work
    }

    fn search(&self, threshold: f64, longest: usize) -> Option<(usize, Entry)> {
        let mut best = None;
        let mut least_fill = usize::MAX;
        let mut examined = 0;
        let mut consider = |k: usize, entry: Entry| {
            let column = &self.columns[k];
            let fill = (column.active.len() - 1) * (self.rows[entry.index()].len() - 1);
            if fill < least_fill && entry.value.abs() >= MIN_PIVOT.max(threshold * column.largest) {
                best = Some((k, entry));
                least_fill = fill;
            }
            least_fill
        };
        let mut fill = usize::MAX;
        'search: for count in 1..=longest {
            for k in self.column_buckets.with_count(count) {
                for &entry in &self.columns[k].active {
                    fill = consider(k, entry);
                }
                examined += 1;
                if fill <= (count - 1) * (count - 1)
                    || (examined >= SEARCH_LIMIT && fill < usize::MAX)
                {
                    break 'search;
                }
            }
            for row in self.row_buckets.with_count(count) {
                for &k in &self.rows[row] {
                    let active = &self.columns[k as usize].active;
                    if (active.len() - 1) * (count - 1) < fill
                        && let Some(&entry) = active.iter().find(|entry| entry.index() == row)
                    {
                        fill = consider(k as usize, entry);
                    }
                }
                examined += 1;
                if fill <= count * (count - 1) || (examined >= SEARCH_LIMIT && fill < usize::MAX) {
                    break 'search;
                }
            }
        }
        best
    }

    fn pivot(&mut self, factors: &mut Factors, k: usize, pivot: Entry) -> usize {
        let row = pivot.index();
        let column = &self.columns[k];
        let below = column
            .active
            .iter()
            .copied()
            .filter(|entry| entry.index() != row);
        factors.push_pivot(pivot, column.above.iter().copied(), below);
        self.nonzeros -= column.active.len();
        self.column_buckets.remove(k);
        for entry in &column.active {
            self.row_buckets.remove(entry.index());
            unlist(&mut self.rows[entry.index()], k);
        }
        let below = factors.lower.columns.get(row);
        for entry in below {
            self.multipliers[entry.index()] = entry.value;
        }
        let mut work = 0;
        while let Some(other) = self.rows[row].pop() {
            work += 10 + below.len() + self.update_column(other as usize, row, below);
        }
        for entry in below {
            self.multipliers[entry.index()] = 0.0;
            self.row_buckets
                .insert(entry.index(), self.rows[entry.index()].len());
        }
        work
    }

    /// Moves the column's entry in the pivot row to `U`, and subtracts that multiple of `below`.
    /// Returns its length.
    fn update_column(&mut self, k: usize, row: usize, below: &[Entry]) -> usize {
        let Column {
            active,
            above,
            largest,
            ..
        } = &mut self.columns[k];
        let Some(at) = active.iter().position(|entry| entry.index() == row) else {
            return 0;
        };
        self.nonzeros -= active.len();
        let top = active.swap_remove(at);
        above.push(top);
        self.stamp += 1;
        let mut most = 0.0;
        let mut cancelled = false;
        for entry in active.iter_mut() {
            entry.value -= top.value * self.multipliers[entry.index()];
            self.seen[entry.index()] = self.stamp;
            let size = entry.value.abs();
            most = if size > most { size } else { most };
            cancelled |= size <= TINY;
        }
        if cancelled {
            for entry in active.extract_if(.., |entry| entry.value.abs() <= TINY) {
                unlist(&mut self.rows[entry.index()], k);
                // The rows of the pivot column are out of their buckets, and go back with their
                // final counts.
                if !below.iter().any(|other| other.index() == entry.index()) {
                    self.row_buckets.remove(entry.index());
                    self.row_buckets
                        .insert(entry.index(), self.rows[entry.index()].len());
                }
            }
        }
        for entry in below
            .iter()
            .filter(|entry| self.seen[entry.index()] != self.stamp)
        {
            let fill = -top.value * entry.value;
            if fill.abs() > TINY {
                active.push(Entry::new(entry.index(), fill));
                self.rows[entry.index()].push(k as u32);
                most = fill.abs().max(most);
            }
        }
        *largest = most;
        self.nonzeros += active.len();
        self.column_buckets.remove(k);
        self.column_buckets.insert(k, active.len());
        active.len()
    }
}

fn unlist(columns: &mut Vec<u32>, column: usize) {
    if let Some(at) = columns.iter().position(|&other| other as usize == column) {
        columns.swap_remove(at);
    }
}
