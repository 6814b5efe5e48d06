//! The factorised basis, `B⁻¹ = U⁻¹ Rₖ ⋯ R₁ L⁻¹`.
//!
//! Factorising orders the basic columns so that the one in slot `i` has its pivot in row `i`. No
//! permutation is left, and solves work in place. An update (Forrest and Tomlin, 1972) puts the
//! partly solved entering column, the spike, into `U`, and restores the triangle with one row
//! operation `R`. A new matrix row is absorbed in the same way.

mod buckets;
mod dense;
mod factorise;
mod nucleus;
#[cfg(test)]
mod tests;
mod triangle;

pub use factorise::Factoriser;

use crate::sparse::{Entry, Lists, SparseVector, TINY};
use triangle::Triangle;

/// No entry below this is taken as a pivot. A column that has no other is dependent.
const MIN_PIVOT: f64 = 1e-10;

/// Rounding errors add up even when updates stay sparse. A large basis gets more, since each
/// touches little of it.
const MAX_UPDATES: usize = 500;

reusable! {
    pub struct Factors {
        lower: Triangle,
        upper: Triangle,
        /// Operation `k` adds the combination `operations[k]` of rows to the row `targets[k]`.
        operations: Lists,
        targets: Vec<u32>,
        /// The last entering column before its solve with `U`.
        spike: Vec<Entry>,
        /// The last leaving row after its solve with `U`.
        leaving: Vec<Entry>,
        updates: usize,
        /// The work of factorising, the entries that updates have added, and the work that those
        /// have caused.
        build_work: usize,
        growth: usize,
        update_work: usize,
    }
}

impl Factors {
    pub fn size(&self) -> usize {
        self.upper.inverse.len()
    }

    pub fn updates(&self) -> usize {
        self.updates
    }

    /// Reaches 1 when factorising again pays, given the `other_work` that comes with doing so.
    pub fn refactorisation_trigger(&self, other_work: usize) -> f64 {
        let by_work = self.update_work as f64 / (self.build_work + other_work) as f64;
        by_work.max(self.updates as f64 / (MAX_UPDATES + self.size() / 20) as f64)
    }

    /// The work of factorising and solving since the last call.
    pub fn take_work(&mut self) -> u64 {
        (std::mem::take(&mut self.lower.work) + std::mem::take(&mut self.upper.work)) as u64
    }

    /// FTRAN: replaces `vector` by `B⁻¹ vector`.
    pub fn solve(&mut self, vector: &mut SparseVector) {
        self.solve_lower(vector);
        self.upper.solve::<false, false>(vector);
    }

    /// FTRAN of a column that may enter by [`Self::update`].
    pub fn solve_entering(&mut self, vector: &mut SparseVector) {
        self.solve_lower(vector);
        self.spike.clear();
        self.spike
            .extend(vector.entries().filter(|entry| entry.value.abs() > TINY));
        self.upper.solve::<false, false>(vector);
    }

    /// BTRAN: replaces `vector` by `B⁻ᵀ vector`.
    pub fn solve_transposed(&mut self, vector: &mut SparseVector) {
        self.upper.solve::<true, true>(vector);
        self.solve_lower_transposed(vector);
    }

    /// Sets `vector` to the row of `B⁻¹` for a slot that may leave by [`Self::update`].
    pub fn solve_leaving(&mut self, slot: usize, vector: &mut SparseVector) {
        self.prepare_leaving(slot, vector);
        self.solve_lower_transposed(vector);
    }

    /// As much of [`Self::solve_leaving`] as an update needs.
    pub fn prepare_leaving(&mut self, slot: usize, vector: &mut SparseVector) {
        vector.reset(self.size());
        vector.add(slot, 1.0);
        self.upper.solve::<true, true>(vector);
        self.leaving.clear();
        self.leaving.extend(vector.entries());
    }

    /// Puts the last entering column into the last leaving slot. `pivot` is the solved column's
    /// entry there.
    pub fn update(&mut self, slot: usize, pivot: f64) {
        let diagonal = 1.0 / self.upper.inverse[slot];
        if self.leaving.len() > 1 {
            let others = self.leaving.iter().filter(|entry| entry.index() != slot);
            self.operations
                .append(others.map(|entry| Entry::new(entry.index(), entry.value * diagonal)));
            self.targets.push(slot as u32);
        }
        self.upper.replace(slot, &self.spike, diagonal * pivot);
        self.updates += 1;
        self.growth += self.leaving.len() + self.spike.len() / 2;
        self.update_work += self.growth;
        self.upper.work += self.growth;
    }

    /// Borders the basis with a last row, whose entries by slot are `row`, and its column `-e`.
    /// Overwrites `row`.
    pub fn add_row(&mut self, row: &mut SparseVector) {
        self.upper.solve::<true, true>(row);
        self.operations.append(
            row.entries()
                .map(|entry| Entry::new(entry.index(), -entry.value)),
        );
        self.targets.push(self.size() as u32);
        self.lower.grow(1.0);
        self.upper.grow(-1.0);
        self.updates += 1;
        self.growth += row.indices.len();
    }

    fn solve_lower(&mut self, vector: &mut SparseVector) {
        if self.lower.columns.size() > 0 {
            self.lower.solve::<false, true>(vector);
        }
        for (k, &target) in self.targets.iter().enumerate() {
            let sum = Entry::dot(self.operations.get(k), &vector.values);
            if sum != 0.0 {
                vector.add(target as usize, sum);
            }
        }
    }

    fn solve_lower_transposed(&mut self, vector: &mut SparseVector) {
        for (k, &target) in self.targets.iter().enumerate().rev() {
            let value = vector.values[target as usize];
            if value.abs() > TINY {
                vector.add_scaled(self.operations.get(k), value);
            }
        }
        self.lower.solve::<true, false>(vector);
    }

    /// Records the next pivot of a factorisation, with the entries of its column above and below
    /// it.
    #[inline]
    fn push_pivot(
        &mut self,
        pivot: Entry,
        above: impl Iterator<Item = Entry>,
        below: impl Iterator<Item = Entry>,
    ) {
        let row = pivot.index();
        self.upper.columns.set(row, above);
        self.upper.rank_next(row, pivot.value);
        self.lower.columns.set(
            row,
            below.map(|entry| Entry::new(entry.index(), entry.value / pivot.value)),
        );
        self.lower.rank_next(row, 1.0);
    }
}
