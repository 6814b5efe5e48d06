//! A permuted triangular matrix, stored by columns and by rows so that both solves skip zeros.
//!
//! Pivots lie on the diagonal, and `order` lists them so that the matrix is triangular. A
//! hypersparse solve keeps the ranks of the pending nonzeros in a bit set and takes them in order.
//! That needs no depth-first search, and lets the solve change to a plain sweep as soon as the
//! vector turns out to be dense.

use std::ops::Range;

use crate::sparse::{Entry, Lists, NONE, SparseVector, TINY};

reusable! {
    pub struct Triangle {
        /// The entries off the diagonal.
        pub columns: Lists,
        pub rows: Lists,
        /// The reciprocal of each diagonal entry.
        pub inverse: Vec<f64>,
        /// The pivots by rank, with `NONE` where one has moved to the end.
        order: Vec<u32>,
        rank: Vec<u32>,
        /// The pivots below this rank have empty columns. In a simplex basis they are often the
        /// majority.
        plain: usize,
        /// A bit for each rank, all zero between solves. They are plain words because the solve
        /// sets bits ahead of the one that it takes, which the iterators of `FixedBitSet` forbid,
        /// and its `minimum` and `maximum` would scan from the end for every pivot.
        pending: Vec<u64>,
        pub work: usize,
    }
}

impl Triangle {
    pub fn reset(&mut self, size: usize) {
        self.columns.reset(size);
        self.order.clear();
        self.rank.resize(size, 0);
        self.inverse.resize(size, 1.0);
    }

    /// Gives `pivot` the next rank.
    #[inline]
    pub fn rank_next(&mut self, pivot: usize, diagonal: f64) {
        self.rank[pivot] = self.order.len() as u32;
        self.order.push(pivot as u32);
        self.inverse[pivot] = 1.0 / diagonal;
    }

    /// Builds the rows once all columns are set.
    pub fn finish(&mut self) {
        self.rows.transpose(&self.columns, self.rank.len());
        self.plain = self
            .order
            .iter()
            .take_while(|&&pivot| self.columns.get(pivot as usize).is_empty())
            .count();
    }

    /// Adds a last row and column that hold only a diagonal entry.
    pub fn grow(&mut self, diagonal: f64) {
        self.columns.append([]);
        self.rows.append([]);
        self.rank.push(0);
        self.inverse.push(0.0);
        self.rank_next(self.rank.len() - 1, diagonal);
    }

    /// Empties the row of `pivot`, replaces its column and ranks it last.
    pub fn replace(&mut self, pivot: usize, column: &[Entry], diagonal: f64) {
        for entry in self.columns.get(pivot) {
            self.rows.remove(entry.index(), pivot);
        }
        for entry in self.rows.get(pivot) {
            self.columns.remove(entry.index(), pivot);
        }
        self.rows.clear(pivot);
        self.columns.set(
            pivot,
            column
                .iter()
                .copied()
                .filter(|entry| entry.index() != pivot),
        );
        for entry in self.columns.get(pivot) {
            self.rows
                .push(entry.index(), Entry::new(pivot, entry.value));
        }
        self.order[self.rank[pivot] as usize] = NONE;
        self.rank_next(pivot, diagonal);
    }

    /// Solves in place, with the matrix or its transpose, taking pivots by ascending or descending
    /// rank.
    pub fn solve<const TRANSPOSED: bool, const ASCENDING: bool>(
        &mut self,
        vector: &mut SparseVector,
    ) {
        let left = if vector.indices.len() * 6 > self.order.len() {
            vector.indices.clear();
            0..self.order.len()
        } else {
            self.solve_sparse::<TRANSPOSED, ASCENDING>(vector)
        };
        // In a lower triangle the plain pivots have empty rows as well. In an upper one they do
        // not.
        let split = if TRANSPOSED && ASCENDING {
            left.start
        } else {
            self.plain.clamp(left.start, left.end)
        };
        if ASCENDING {
            self.sweep_plain(vector, left.start..split);
        }
        self.work += left.len() + self.sweep::<TRANSPOSED, ASCENDING>(vector, split..left.end);
        if !ASCENDING {
            self.sweep_plain(vector, left.start..split);
        }
    }

    /// Takes pivots that affect no others. Their zeros are unpredictable, so the loop does not
    /// branch on them.
    fn sweep_plain(&self, vector: &mut SparseVector, ranks: Range<usize>) {
        let mut count = vector.indices.len();
        vector.indices.resize(count + ranks.len(), 0);
        let values = &mut vector.values[..];
        let indices = &mut vector.indices[..];
        for &pivot in &self.order[ranks] {
            let Some(slot) = values.get_mut(pivot as usize) else {
                continue;
            };
            let kept = slot.abs() > TINY;
            let solved = *slot * self.inverse[pivot as usize];
            *slot = f64::from_bits(solved.to_bits() & u64::from(kept).wrapping_neg());
            indices[count] = pivot;
            count += usize::from(kept);
        }
        vector.indices.truncate(count);
    }

    /// Returns the work done.
    fn sweep<const TRANSPOSED: bool, const ASCENDING: bool>(
        &self,
        vector: &mut SparseVector,
        ranks: Range<usize>,
    ) -> usize {
        let mut work = 0;
        let lists = if TRANSPOSED {
            &self.rows
        } else {
            &self.columns
        };
        let values = &mut vector.values[..];
        let order = &self.order[ranks];
        for step in 0..order.len() {
            let pivot = order[if ASCENDING {
                step
            } else {
                order.len() - 1 - step
            }];
            let Some(slot) = values.get_mut(pivot as usize) else {
                continue;
            };
            if slot.abs() <= TINY {
                *slot = 0.0;
                continue;
            }
            *slot *= self.inverse[pivot as usize];
            let value = *slot;
            vector.indices.push(pivot);
            let entries = lists.get(pivot as usize);
            work += 6 + entries.len();
            for entry in entries {
                values[entry.index()] -= value * entry.value;
            }
        }
        work
    }

    /// Solves for as long as the vector stays sparse, and returns the ranks that are left.
    fn solve_sparse<const TRANSPOSED: bool, const ASCENDING: bool>(
        &mut self,
        vector: &mut SparseVector,
    ) -> Range<usize> {
        let lists = if TRANSPOSED {
            &self.rows
        } else {
            &self.columns
        };
        let size = self.order.len();
        let words = self.order.len().div_ceil(64);
        self.pending.resize(words, 0);
        let values = &mut vector.values[..];
        let pending = &mut self.pending[..];
        let ranks = &self.rank[..];
        let mark =
            |pending: &mut [u64], i: usize| pending[ranks[i] as usize / 64] |= 1 << (ranks[i] % 64);
        for i in vector.indices.drain(..) {
            mark(pending, i as usize);
        }
        let mut work = 0;
        for step in 0..words {
            let word = if ASCENDING { step } else { words - 1 - step };
            while pending[word] != 0 {
                let bit = if ASCENDING {
                    pending[word].trailing_zeros()
                } else {
                    pending[word].ilog2()
                };
                let rank = word * 64 + bit as usize;
                if work * 2 > size {
                    pending.fill(0);
                    return if ASCENDING { rank..size } else { 0..rank + 1 };
                }
                pending[word] ^= 1 << bit;
                let pivot = self.order[rank] as usize;
                if values[pivot].abs() <= TINY {
                    values[pivot] = 0.0;
                    continue;
                }
                let value = values[pivot] * self.inverse[pivot];
                values[pivot] = value;
                vector.indices.push(pivot as u32);
                let entries = lists.get(pivot);
                work += entries.len();
                self.work += 10 + 2 * entries.len();
                for entry in entries {
                    values[entry.index()] -= value * entry.value;
                    mark(pending, entry.index());
                }
            }
        }
        0..0
    }
}
