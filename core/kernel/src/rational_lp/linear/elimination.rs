//! Gaussian elimination modulo a prime.
//!
//! Any nonzero is a stable pivot here, so Markowitz's rule is free to chase sparsity alone. Once
//! the active part has filled in, its rows are finished one at a time in a dense accumulator that
//! postpones reductions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::take;

use super::field::Field;
use crate::rational_lp::watch::{Stopped, Watch};

/// The active part counts as dense when more than one entry in this many is nonzero.
const DENSE: usize = 2;

/// Nonzeros in Montgomery form.
pub type Line = Vec<(usize, u64)>;

/// One step of `A = L D U`, with unit triangular factors whose other entries are stored negated.
pub struct Pivot {
    pub row: usize,
    pub col: usize,
    pub inverse: u64,
    /// The row of `L`, by step.
    pub lower: Line,
    /// The row of `U`, by column.
    pub upper: Line,
}

/// Lines by length. An entry is stale once its line's length has changed.
type Queue = BinaryHeap<Reverse<(usize, usize)>>;

fn shortest<T>(queue: &mut Queue, lines: &[Vec<T>]) -> Option<usize> {
    while let Some(&Reverse((length, line))) = queue.peek() {
        if length > 0 && lines[line].len() == length {
            return Some(line);
        }
        queue.pop();
    }
    None
}

fn queue_of<T>(lines: &[Vec<T>]) -> Queue {
    lines
        .iter()
        .enumerate()
        .map(|(index, line)| Reverse((line.len(), index)))
        .collect()
}

fn forget(rows: &mut Vec<usize>, row: usize) {
    if let Some(place) = rows.iter().position(|&other| other == row) {
        rows.swap_remove(place);
    }
}

struct Elimination {
    field: Field,
    rows: Vec<Line>,
    cols: Vec<Vec<usize>>,
    row_queue: Queue,
    col_queue: Queue,
    nonzeros: usize,
    multipliers: Vec<Line>,
    /// The pivot row, scattered; zero between uses.
    scattered: Vec<u64>,
    pivots: Vec<Pivot>,
}

/// As many pivots as the matrix has rank.
pub fn eliminate(
    field: Field,
    rows: Vec<Line>,
    width: usize,
    watch: &Watch,
) -> Result<Vec<Pivot>, Stopped> {
    let mut cols = vec![Vec::new(); width];
    for (row, line) in rows.iter().enumerate() {
        for &(col, _) in line.iter() {
            cols[col].push(row);
        }
    }
    let mut state = Elimination {
        field,
        row_queue: queue_of(&rows),
        col_queue: queue_of(&cols),
        nonzeros: rows.iter().map(Vec::len).sum(),
        multipliers: vec![Vec::new(); rows.len()],
        scattered: vec![0; width],
        pivots: Vec::with_capacity(width),
        rows,
        cols,
    };
    while let Some((row, col)) = state.choose() {
        let done = state.pivots.len();
        if state.nonzeros * DENSE > (state.rows.len() - done) * (width - done) {
            state.finish_densely(watch)?;
            break;
        }
        state.pivot(row, col, watch)?;
    }
    Ok(state.pivots)
}

impl Elimination {
    /// The better of the best entries in the shortest column and the shortest row.
    fn choose(&mut self) -> Option<(usize, usize)> {
        let col = shortest(&mut self.col_queue, &self.cols)?;
        let row = shortest(&mut self.row_queue, &self.rows)?;
        let in_col = self.cols[col].iter().map(|&row| (row, col));
        let in_row = self.rows[row].iter().map(|&(col, _)| (row, col));
        in_col
            .chain(in_row)
            .min_by_key(|&(row, col)| (self.rows[row].len() - 1) * (self.cols[col].len() - 1))
    }

    /// Makes the entry of `line` at `place` the next pivot.
    fn normalise(&mut self, row: usize, mut line: Line, place: usize) -> Pivot {
        let (col, value) = line.remove(place);
        let inverse = self.field.invert(value);
        let factor = self.field.neg(inverse);
        for (_, value) in line.iter_mut() {
            *value = self.field.mul(factor, *value);
        }
        Pivot {
            row,
            col,
            inverse,
            lower: take(&mut self.multipliers[row]),
            upper: line,
        }
    }

    fn pivot(&mut self, row: usize, col: usize, watch: &Watch) -> Result<(), Stopped> {
        let line = take(&mut self.rows[row]);
        self.nonzeros -= line.len();
        for &(col, _) in line.iter() {
            forget(&mut self.cols[col], row);
        }
        let place = line
            .iter()
            .position(|entry| entry.0 == col)
            .expect("a pivot is a nonzero");
        let pivot = self.normalise(row, line, place);
        for other in take(&mut self.cols[col]) {
            self.update(other, &pivot);
            watch.spend(self.rows[other].len())?;
        }
        self.col_queue.extend(
            pivot
                .upper
                .iter()
                .map(|&(col, _)| Reverse((self.cols[col].len(), col))),
        );
        self.pivots.push(pivot);
        Ok(())
    }

    /// Clears the pivot's column from `row`.
    fn update(&mut self, row: usize, pivot: &Pivot) {
        let field = self.field;
        let line = &mut self.rows[row];
        self.nonzeros -= line.len();
        let place = line
            .iter()
            .position(|entry| entry.0 == pivot.col)
            .expect("rows and columns agree");
        let (_, factor) = line.swap_remove(place);
        self.multipliers[row].push((
            self.pivots.len(),
            field.neg(field.mul(factor, pivot.inverse)),
        ));
        for &(col, value) in &pivot.upper {
            self.scattered[col] = field.mul(factor, value);
        }
        line.retain_mut(|(col, value)| {
            *value = field.add(*value, take(&mut self.scattered[*col]));
            if *value == 0 {
                forget(&mut self.cols[*col], row);
            }
            *value != 0
        });
        for &(col, _) in &pivot.upper {
            let fill = take(&mut self.scattered[col]);
            if fill != 0 {
                line.push((col, fill));
                self.cols[col].push(row);
            }
        }
        self.nonzeros += line.len();
        self.row_queue.push(Reverse((line.len(), row)));
    }

    fn finish_densely(&mut self, watch: &Watch) -> Result<(), Stopped> {
        let field = self.field;
        let first = self.pivots.len();
        let mut rows: Vec<_> = (0..self.rows.len())
            .filter(|&row| !self.rows[row].is_empty())
            .collect();
        rows.sort_by_key(|&row| self.rows[row].len());
        let mut cols: Vec<_> = (0..self.cols.len())
            .filter(|&col| !self.cols[col].is_empty())
            .collect();
        cols.sort_by_key(|&col| self.cols[col].len());
        let mut sums = vec![0u128; self.cols.len()];
        for row in rows {
            for (col, value) in take(&mut self.rows[row]) {
                sums[col] = field.montgomery(value).into();
            }
            for (step, pivot) in self.pivots.iter().enumerate().skip(first) {
                let factor = field.reduce(take(&mut sums[pivot.col]));
                if factor != 0 {
                    self.multipliers[row].push((step, field.neg(field.mul(factor, pivot.inverse))));
                    for &(col, value) in pivot.upper.iter() {
                        sums[col] += u128::from(factor) * u128::from(value)
                    }
                    watch.spend(pivot.upper.len())?;
                }
            }
            let remainder = cols
                .iter()
                .map(|&col| (col, field.reduce(take(&mut sums[col]))));
            let line: Line = remainder.filter(|entry| entry.1 != 0).collect();
            if !line.is_empty() {
                let pivot = self.normalise(row, line, 0);
                self.pivots.push(pivot);
            }
        }
        Ok(())
    }
}
