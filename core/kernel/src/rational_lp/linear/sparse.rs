//! Sparse matrices stored line by line.

#[derive(Clone, Debug)]
pub struct Sparse<T> {
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<T>,
}

impl<T> Default for Sparse<T> {
    fn default() -> Self {
        Self {
            starts: vec![0],
            indices: Vec::new(),
            values: Vec::new(),
        }
    }
}

impl<T> Sparse<T> {
    pub fn push_line(&mut self, entries: impl IntoIterator<Item = (usize, T)>) {
        for (index, value) in entries {
            self.indices.push(index as u32);
            self.values.push(value);
        }
        self.starts.push(self.indices.len());
    }

    pub fn lines(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn nonzeros(&self) -> usize {
        self.indices.len()
    }

    #[inline]
    pub fn line(&self, line: usize) -> impl ExactSizeIterator<Item = (usize, &T)> {
        let range = self.starts[line]..self.starts[line + 1];
        self.indices[range.clone()]
            .iter()
            .map(|&index| index as usize)
            .zip(&self.values[range])
    }

    /// `width` exceeds every index.
    pub fn transposed(&self, width: usize) -> Self
    where
        T: Clone,
    {
        let mut starts = vec![0; width + 1];
        for &index in &self.indices {
            starts[index as usize + 1] += 1;
        }
        for index in 0..width {
            starts[index + 1] += starts[index];
        }
        let mut next = starts.clone();
        let mut indices = self.indices.clone();
        let mut values = self.values.clone();
        for line in 0..self.lines() {
            for (index, value) in self.line(line) {
                indices[next[index]] = line as u32;
                values[next[index]] = value.clone();
                next[index] += 1;
            }
        }
        Self {
            starts,
            indices,
            values,
        }
    }
}
