//! The end of an elimination, once fill has made sparse storage a burden: dense LU with partial
//! pivoting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::{MatMut, Par};

use super::nucleus::Column;
use super::{Factors, MIN_PIVOT};
use crate::simd;
use crate::sparse::{Entry, NONE, TINY};

/// From this size, blocking pays.
const MIN_BLOCKED: usize = 48;

#[derive(Clone, Debug, Default)]
pub struct Dense {
    /// By columns.
    matrix: Vec<f64>,
    /// The row and the nucleus column at each dense index.
    rows: Vec<usize>,
    columns: Vec<usize>,
    dense_index: Vec<usize>,
}

impl Dense {
    /// Eliminates the remaining columns, and returns a measure of the work done.
    pub fn eliminate(
        &mut self,
        columns: &[Column],
        rows: &[Vec<u32>],
        factors: &mut Factors,
        slots: &mut [u32],
    ) -> usize {
        self.load(columns, rows);
        let mut is_eliminated =
            self.rows.len() == self.columns.len() && self.rows.len() >= MIN_BLOCKED;
        if is_eliminated && !self.eliminate_blocked() {
            is_eliminated = false;
            self.load(columns, rows);
        }
        let height = self.rows.len();
        let mut done = 0;
        for (at, &k) in self.columns.iter().enumerate() {
            let (column, later) = self.matrix[at * height..].split_at_mut(height);
            let largest = (done..if is_eliminated { done + 1 } else { height })
                .max_by(|&a, &b| column[a].abs().total_cmp(&column[b].abs()));
            let Some(best) = largest.filter(|&best| column[best].abs() >= MIN_PIVOT) else {
                continue;
            };
            column.swap(done, best);
            self.rows.swap(done, best);
            // The blocked method has divided the entries below the pivot by it.
            let entry = |i: usize| {
                Entry::new(
                    self.rows[i],
                    if is_eliminated && i > done {
                        column[i] * column[done]
                    } else {
                        column[i]
                    },
                )
            };
            let entries = |range: std::ops::Range<usize>| {
                range.map(entry).filter(|entry| entry.value.abs() > TINY)
            };
            let above = columns[k].above.iter().copied().chain(entries(0..done));
            factors.push_pivot(entry(done), above, entries(done + 1..height));
            slots[self.rows[done]] = columns[k].source;
            for other in later
                .chunks_exact_mut(height)
                .take_while(|_| !is_eliminated)
            {
                other.swap(done, best);
                if other[done].abs() > TINY {
                    let factor = -other[done] / column[done];
                    simd::add_scaled(&mut other[done + 1..], factor, &column[done + 1..]);
                }
            }
            done += 1;
        }
        self.matrix.len() * (3 + height / 100)
    }

    /// Factorises a square matrix in place with faer, which cannot skip a dependent column. Says
    /// whether it met none.
    fn eliminate_blocked(&mut self) -> bool {
        let size = self.rows.len();
        let mut order = vec![0_u32; size];
        let mut inverse = vec![0; size];
        let mut memory = MemBuffer::new(lu_in_place_scratch::<u32, f64>(
            size,
            size,
            Par::Seq,
            Default::default(),
        ));
        let matrix = MatMut::from_column_major_slice_mut(&mut self.matrix, size, size);
        lu_in_place(
            matrix,
            &mut order,
            &mut inverse,
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        );
        self.rows = order.into_iter().map(|at| self.rows[at as usize]).collect();
        self.matrix
            .iter()
            .step_by(size + 1)
            .all(|pivot| pivot.abs() >= MIN_PIVOT)
    }

    fn load(&mut self, columns: &[Column], rows: &[Vec<u32>]) {
        self.rows.clear();
        self.rows
            .extend((0..rows.len()).filter(|&row| !rows[row].is_empty()));
        self.dense_index.resize(rows.len(), 0);
        for (at, &row) in self.rows.iter().enumerate() {
            self.dense_index[row] = at;
        }
        self.columns.clear();
        self.columns
            .extend((0..columns.len()).filter(|&k| columns[k].source != NONE));
        // Short columns first keep some of the zeros.
        self.columns
            .sort_unstable_by_key(|&k| columns[k].active.len());
        self.matrix.clear();
        self.matrix
            .resize(self.rows.len() * self.columns.len(), 0.0);
        for (at, &k) in self.columns.iter().enumerate() {
            for entry in &columns[k].active {
                self.matrix[at * self.rows.len() + self.dense_index[entry.index()]] = entry.value;
            }
        }
    }
}
