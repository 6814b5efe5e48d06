//! The problem while it shrinks. A nonzero is stored once and listed by its row and its column.
//! Removing one only zeroes it, because searching a long row for each would be quadratic.

use crate::Lp;
use crate::simplex::power_of_two;
use crate::sparse::Entry;

/// A sum this much smaller than its terms has cancelled.
const CANCELLATION: f64 = 1e-12;

#[derive(Clone, Copy)]
struct Cell {
    row: u32,
    col: u32,
    value: f64,
}

/// A row or a column.
pub struct Line {
    cells: Vec<u32>,
    pub count: usize,
    pub bounds: (f64, f64),
    pub is_live: bool,
}

/// A row's least or greatest activity.
#[derive(Clone, Copy, Default)]
struct Extreme {
    finite: f64,
    infinite: i32,
}

impl Extreme {
    fn with(self, term: f64, times: i32) -> Self {
        match term.is_finite() {
            true => Self {
                finite: self.finite + f64::from(times) * term,
                ..self
            },
            false => Self {
                infinite: self.infinite + times,
                ..self
            },
        }
    }
}

pub struct Table {
    cells: Vec<Cell>,
    pub rows: Vec<Line>,
    pub cols: Vec<Line>,
    pub costs: Vec<f64>,
    activities: Vec<[Extreme; 2]>,
    /// Rows that have lost an entry and have few left.
    pub short_rows: Vec<u32>,
}

/// The range of `factor · x` for `x` in `bounds`.
pub fn times(factor: f64, (lower, upper): (f64, f64)) -> (f64, f64) {
    if factor > 0.0 {
        (factor * lower, factor * upper)
    } else {
        (factor * upper, factor * lower)
    }
}

impl Table {
    pub fn new(lp: &Lp) -> Self {
        let line = |count: usize, bounds| Line {
            cells: Vec::with_capacity(count),
            count: 0,
            bounds,
            is_live: true,
        };
        let mut counts = vec![0; lp.cols()];
        for entry in (0..lp.rows()).flat_map(|row| lp.rows.get(row)) {
            counts[entry.index()] += 1;
        }
        let mut table = Self {
            cells: Vec::with_capacity(lp.rows.size()),
            rows: (0..lp.rows())
                .map(|row| line(lp.rows.get(row).len(), lp.row_bounds[row]))
                .collect(),
            cols: (0..lp.cols())
                .map(|col| line(counts[col], lp.col_bounds[col]))
                .collect(),
            costs: lp.costs.clone(),
            activities: vec![Default::default(); lp.rows()],
            short_rows: Vec::new(),
        };
        for row in 0..lp.rows() {
            // Rows come in any scale, and the tolerances assume about 1.
            let factor = 1.0
                / power_of_two(
                    lp.rows
                        .get(row)
                        .iter()
                        .fold(0.0, |largest, entry| entry.value.abs().max(largest)),
                );
            table.rows[row].bounds = times(factor, lp.row_bounds[row]);
            for entry in lp.rows.get(row) {
                table.insert(row, entry.index(), factor * entry.value);
            }
        }
        table
    }

    pub fn live_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(|&row| self.rows[row].is_live)
    }

    pub fn live_cols(&self) -> impl Iterator<Item = usize> {
        (0..self.cols.len()).filter(|&col| self.cols[col].is_live)
    }

    fn live_cells<'a>(&'a self, line: &'a Line) -> impl Iterator<Item = Cell> + Clone + 'a {
        line.cells
            .iter()
            .map(|&id| self.cells[id as usize])
            .filter(|cell| cell.value != 0.0)
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = Entry> + Clone {
        self.live_cells(&self.rows[row])
            .map(|cell| Entry::new(cell.col as usize, cell.value))
    }

    pub fn col(&self, col: usize) -> impl Iterator<Item = Entry> + Clone {
        self.live_cells(&self.cols[col])
            .map(|cell| Entry::new(cell.row as usize, cell.value))
    }

    pub fn is_equation(&self, row: usize) -> bool {
        self.rows[row].bounds.0 == self.rows[row].bounds.1
    }

    /// The range of a row's activity, without a term that has the range `omitted`.
    pub fn activity(&self, row: usize, omitted: (f64, f64)) -> (f64, f64) {
        let [least, greatest] = self.activities[row];
        let value = |extreme: Extreme, infinity: f64| {
            if extreme.infinite > 0 {
                infinity
            } else {
                extreme.finite
            }
        };
        (
            value(least.with(omitted.0, -1), f64::NEG_INFINITY),
            value(greatest.with(omitted.1, -1), f64::INFINITY),
        )
    }

    #[inline]
    fn account(&mut self, cell: Cell, count: i32) {
        let (least, greatest) = times(cell.value, self.cols[cell.col as usize].bounds);
        let activity = &mut self.activities[cell.row as usize];
        *activity = [
            activity[0].with(least, count),
            activity[1].with(greatest, count),
        ];
    }

    #[inline]
    fn insert(&mut self, row: usize, col: usize, value: f64) {
        let cell = Cell {
            row: row as u32,
            col: col as u32,
            value,
        };
        for line in [&mut self.rows[row], &mut self.cols[col]] {
            line.cells.push(self.cells.len() as u32);
            line.count += 1;
        }
        self.cells.push(cell);
        self.account(cell, 1);
    }

    fn erase(&mut self, id: u32) {
        let cell = self.cells[id as usize];
        if cell.value != 0.0 {
            self.account(cell, -1);
            self.cells[id as usize].value = 0.0;
            self.cols[cell.col as usize].count -= 1;
            self.rows[cell.row as usize].count -= 1;
            if self.rows[cell.row as usize].count <= 1 {
                self.short_rows.push(cell.row);
            }
        }
    }

    pub fn add(&mut self, row: usize, col: usize, change: f64) {
        let lists = [&self.rows[row].cells, &self.cols[col].cells];
        let is_there =
            |cell: Cell| (cell.row as usize, cell.col as usize) == (row, col) && cell.value != 0.0;
        let shorter = lists[usize::from(lists[1].len() < lists[0].len())];
        let Some(id) = shorter
            .iter()
            .copied()
            .find(|&id| is_there(self.cells[id as usize]))
        else {
            return self.insert(row, col, change);
        };
        let cell = self.cells[id as usize];
        if (cell.value + change).abs() <= CANCELLATION * change.abs() {
            return self.erase(id);
        }
        self.account(cell, -1);
        self.cells[id as usize].value += change;
        self.account(self.cells[id as usize], 1);
    }

    pub fn set_col_bounds(&mut self, col: usize, bounds: (f64, f64)) {
        let cells: Vec<_> = self.live_cells(&self.cols[col]).collect();
        for &cell in &cells {
            self.account(cell, -1);
        }
        self.cols[col].bounds = bounds;
        for &cell in &cells {
            self.account(cell, 1);
        }
    }

    pub fn shift_row(&mut self, row: usize, by: f64) {
        let (lower, upper) = self.rows[row].bounds;
        self.rows[row].bounds = (lower + by, upper + by);
    }

    pub fn remove_row(&mut self, row: usize) {
        self.rows[row].is_live = false;
        for id in std::mem::take(&mut self.rows[row].cells) {
            self.erase(id);
        }
    }

    pub fn remove_col(&mut self, col: usize) {
        self.cols[col].is_live = false;
        for id in std::mem::take(&mut self.cols[col].cells) {
            self.erase(id);
        }
    }
}
