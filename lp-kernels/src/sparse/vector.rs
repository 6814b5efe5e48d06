//! A dense array with the list of its nonzeros.

use super::Entry;

/// Stands in for a sum that cancelled, so that its index is not listed twice.
const CANCELLED: f64 = 1e-100;

#[derive(Clone, Debug, Default)]
pub struct SparseVector {
    pub values: Vec<f64>,
    /// Every nonzero, once.
    pub indices: Vec<u32>,
}

impl SparseVector {
    /// Makes this the zero vector of the given length.
    pub fn reset(&mut self, len: usize) {
        if self.is_dense() {
            self.values.fill(0.0);
        } else {
            for &i in &self.indices {
                self.values[i as usize] = 0.0;
            }
        }
        self.indices.clear();
        self.values.resize(len, 0.0);
    }

    /// Whether a vectorised pass over all values beats following the indices.
    pub fn is_dense(&self) -> bool {
        self.indices.len() * 6 > self.values.len()
    }

    #[inline]
    pub fn add(&mut self, index: usize, value: f64) {
        let old = self.values[index];
        if old == 0.0 {
            self.indices.push(index as u32);
        }
        let sum = old + value;
        self.values[index] = if sum == 0.0 { CANCELLED } else { sum };
    }

    #[inline]
    pub fn add_scaled(&mut self, entries: &[Entry], factor: f64) {
        for entry in entries {
            self.add(entry.index(), factor * entry.value);
        }
    }

    /// Lists the nonzeros after `values` was written directly.
    pub fn reindex(&mut self) {
        self.indices.resize(self.values.len(), 0);
        let mut count = 0;
        for (i, &value) in self.values.iter().enumerate() {
            self.indices[count] = i as u32;
            count += usize::from(value != 0.0);
        }
        self.indices.truncate(count);
    }

    pub fn copy_from(&mut self, source: &Self) {
        if source.is_dense() {
            self.values.clone_from(&source.values);
        } else {
            self.reset(source.values.len());
            for entry in source.entries() {
                self.values[entry.index()] = entry.value;
            }
        }
        self.indices.clone_from(&source.indices);
    }

    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        self.indices
            .iter()
            .map(|&i| Entry::new(i as usize, self.values[i as usize]))
    }

    pub fn squared_norm(&self) -> f64 {
        if self.is_dense() {
            crate::simd::dot(&self.values, &self.values)
        } else {
            self.entries().map(|entry| entry.value * entry.value).sum()
        }
    }
}
