//! The scaled matrix `[A -I]` by columns, and `A` by rows with the nonbasic entries of each row
//! first.

use crate::sparse::{Entry, Lists, SparseVector};
use crate::{Position, simd};

/// Moving one column searches each of its rows, so for this many the rows are sorted out afresh.
const MANY_MOVES: usize = 16;

#[derive(Clone, Debug)]
pub struct Matrix {
    pub columns: Lists,
    pub rows: Lists,
    /// How many entries of each row are nonbasic.
    nonbasic: Vec<u32>,
    /// The side of the partition that each column of `A` is on.
    basic: Vec<bool>,
}

/// A row of the tableau, by variable, zero on the basic ones.
#[derive(Clone, Debug, Default)]
pub struct PivotRow {
    pub vector: SparseVector,
    /// The indices are not listed.
    pub dense: bool,
}

impl PivotRow {
    /// `target += factor * self`.
    pub fn add_to(&self, target: &mut [f64], factor: f64) {
        if self.dense {
            simd::add_scaled(target, factor, &self.vector.values);
        } else {
            for entry in self.vector.entries() {
                target[entry.index()] += factor * entry.value;
            }
        }
    }
}

impl Matrix {
    /// All columns of `A` start as nonbasic.
    pub fn new(rows: Lists, cols: usize) -> Self {
        let mut columns = Lists::default();
        columns.transpose(&rows, cols);
        for row in 0..rows.len() {
            columns.append([Entry::new(row, -1.0)]);
        }
        let nonbasic = (0..rows.len())
            .map(|row| rows.get(row).len() as u32)
            .collect();
        Self {
            columns,
            rows,
            nonbasic,
            basic: vec![false; cols],
        }
    }

    pub fn push_row(&mut self, entries: &[Entry]) {
        let row = self.rows.len();
        let side = |basic: bool| {
            let sides = &self.basic;
            entries
                .iter()
                .copied()
                .filter(move |entry| sides[entry.index()] == basic)
        };
        self.nonbasic.push(side(false).count() as u32);
        self.rows.append(side(false).chain(side(true)));
        for entry in entries {
            self.columns
                .push(entry.index(), Entry::new(row, entry.value));
        }
        self.columns.append([Entry::new(row, -1.0)]);
    }

    pub fn retain_rows(&mut self, keep: impl Fn(usize) -> bool) {
        let mut rows = Lists::default();
        let mut nonbasic = Vec::new();
        for row in (0..self.rows.len()).filter(|&row| keep(row)) {
            rows.append(self.rows.get(row).iter().copied());
            nonbasic.push(self.nonbasic[row]);
        }
        let basic = std::mem::take(&mut self.basic);
        *self = Self {
            nonbasic,
            ..Self::new(rows, basic.len())
        };
        self.basic = basic;
    }

    pub fn basic_part(&self, row: usize) -> &[Entry] {
        &self.rows.get(row)[self.nonbasic[row] as usize..]
    }

    /// The side of the partition that a column of `A` is on.
    pub fn is_basic(&self, col: usize) -> bool {
        self.basic[col]
    }

    /// Moves a variable to its side of the partition.
    pub fn set_basic(&mut self, j: usize, basic: bool) {
        if self.basic.get(j).is_none_or(|&side| side == basic) {
            return;
        }
        self.basic[j] = basic;
        for row in self.columns.get(j).iter().map(|entry| entry.index()) {
            let entries = self.rows.get_mut(row);
            let split = self.nonbasic[row] as usize;
            // Searching outwards from the split finds the columns that moved lately first.
            if basic {
                let at = entries[..split]
                    .iter()
                    .rposition(|entry| entry.index() == j);
                entries.swap(at.expect("the row copy has every entry"), split - 1);
                self.nonbasic[row] -= 1;
            } else {
                let at = entries[split..].iter().position(|entry| entry.index() == j);
                entries.swap(split + at.expect("the row copy has every entry"), split);
                self.nonbasic[row] += 1;
            }
        }
    }

    pub fn partition(&mut self, positions: &[Position]) {
        let is_moved = |&j: &usize| self.basic[j] != (positions[j] == Position::Basic);
        let moved: Vec<usize> = (0..self.basic.len()).filter(is_moved).collect();
        if moved.len() < MANY_MOVES {
            for j in moved {
                self.set_basic(j, !self.basic[j]);
            }
            return;
        }
        let mut is_touched = vec![false; self.rows.len()];
        for j in moved {
            self.basic[j] = !self.basic[j];
            for entry in self.columns.get(j) {
                is_touched[entry.index()] = true;
            }
        }
        for row in (0..is_touched.len()).filter(|&row| is_touched[row]) {
            let entries = self.rows.get_mut(row);
            let mut split = 0;
            for at in 0..entries.len() {
                if !self.basic[entries[at].index()] {
                    entries.swap(split, at);
                    split += 1;
                }
            }
            self.nonbasic[row] = split as u32;
        }
    }

    /// Sets `out` to the product of `rho` with the nonbasic columns, and returns the work done.
    pub fn price(&self, rho: &SparseVector, positions: &[Position], out: &mut PivotRow) -> usize {
        let cols = self.basic.len();
        if out.dense {
            out.vector.values.fill(0.0);
        }
        out.vector.reset(positions.len());
        let work: usize = rho
            .indices
            .iter()
            .map(|&row| 1 + self.nonbasic[row as usize] as usize)
            .sum();
        out.dense = work * 10 > positions.len();
        for multiplier in rho.entries() {
            let row = multiplier.index();
            let factor = multiplier.value;
            let entries = &self.rows.get(row)[..self.nonbasic[row] as usize];
            let nonbasic = positions[cols + row] != Position::Basic;
            if out.dense {
                let values = &mut out.vector.values[..];
                for entry in entries.iter() {
                    values[entry.index()] += factor * entry.value;
                }
                values[cols + row] = if nonbasic { -factor } else { 0.0 };
            } else {
                out.vector.add_scaled(entries, factor);
                if nonbasic {
                    out.vector.add(cols + row, -factor);
                }
            }
        }
        if out.dense {
            work + positions.len()
        } else {
            6 * work
        }
    }
}
