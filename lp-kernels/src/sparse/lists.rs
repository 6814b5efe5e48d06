//! A sparse matrix by rows or by columns, as lists in one pool. A list that outgrows its room moves
//! to the end.

/// A nonzero. Packed into twelve bytes, since sparse loops are bound by memory traffic.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(4))]
pub struct Entry {
    pub value: f64,
    index: u32,
}

impl Entry {
    #[inline]
    pub fn new(index: usize, value: f64) -> Self {
        Self {
            value,
            index: index as u32,
        }
    }

    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }

    /// The product of a sparse and a dense vector. Two sums halve the chain of dependent additions.
    #[inline]
    pub fn dot(entries: &[Self], dense: &[f64]) -> f64 {
        let (pairs, rest) = entries.as_chunks::<2>();
        let term = |entry: &Self| entry.value * dense[entry.index()];
        let start = (rest.first().map_or(0.0, term), 0.0);
        let (even, odd) = pairs
            .iter()
            .fold(start, |(even, odd), [a, b]| (even + term(a), odd + term(b)));
        even + odd
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: u32,
    end: u32,
    limit: u32,
}

reusable! {
    pub struct Lists {
        spans: Vec<Span>,
        pool: Vec<Entry>,
    }
}

impl Lists {
    /// Makes this `count` empty lists.
    pub fn reset(&mut self, count: usize) {
        self.pool.clear();
        self.spans.clear();
        self.spans.resize(count, Span::default());
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// The entries stored, counting spare and abandoned room.
    pub fn size(&self) -> usize {
        self.pool.len()
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[Entry] {
        let span = self.spans[list];
        &self.pool[span.start as usize..span.end as usize]
    }

    #[inline]
    pub fn get_mut(&mut self, list: usize) -> &mut [Entry] {
        let span = self.spans[list];
        &mut self.pool[span.start as usize..span.end as usize]
    }

    /// Adds a list after the last.
    pub fn append(&mut self, entries: impl IntoIterator<Item = Entry>) {
        self.spans.push(Span::default());
        self.set(self.spans.len() - 1, entries);
    }

    #[inline]
    pub fn set(&mut self, list: usize, entries: impl IntoIterator<Item = Entry>) {
        let start = self.pool.len() as u32;
        self.pool.extend(entries);
        let end = self.pool.len() as u32;
        self.spans[list] = Span {
            start,
            end,
            limit: end,
        };
    }

    #[inline]
    pub fn clear(&mut self, list: usize) {
        self.spans[list].end = self.spans[list].start;
    }

    #[inline]
    pub fn push(&mut self, list: usize, entry: Entry) {
        let span = &mut self.spans[list];
        if span.end == span.limit {
            let start = self.pool.len() as u32;
            let len = span.end - span.start;
            self.pool
                .extend_from_within(span.start as usize..span.end as usize);
            *span = Span {
                start,
                end: start + len,
                limit: start + len + len / 2 + 4,
            };
            self.pool.resize(span.limit as usize, Entry::default());
        }
        self.pool[span.end as usize] = entry;
        span.end += 1;
    }

    /// Removes the entry with this index, without keeping the order.
    #[inline]
    pub fn remove(&mut self, list: usize, index: usize) {
        let entries = self.get_mut(list);
        if let Some(at) = entries.iter().position(|entry| entry.index() == index) {
            entries[at] = entries[entries.len() - 1];
            self.spans[list].end -= 1;
        }
    }

    /// Makes this empty lists with the given room.
    pub fn reserve(&mut self, room: impl Iterator<Item = u32>) {
        self.spans.clear();
        self.spans.extend(room.map(|limit| Span {
            start: 0,
            end: 0,
            limit,
        }));
        self.lay_out();
    }

    /// Makes this the transpose of `source`, whose indices are below `count`.
    pub fn transpose(&mut self, source: &Self, count: usize) {
        self.spans.clear();
        self.spans.resize(count, Span::default());
        for list in 0..source.len() {
            for entry in source.get(list) {
                self.spans[entry.index()].limit += 1;
            }
        }
        self.lay_out();
        for list in 0..source.len() {
            for entry in source.get(list) {
                let span = &mut self.spans[entry.index()];
                self.pool[span.end as usize] = Entry::new(list, entry.value);
                span.end += 1;
            }
        }
    }

    /// Turns spans whose `limit` holds a size into consecutive empty lists.
    fn lay_out(&mut self) {
        let mut start = 0;
        for span in &mut self.spans {
            *span = Span {
                start,
                end: start,
                limit: start + span.limit,
            };
            start = span.limit;
        }
        self.pool.resize(start as usize, Entry::default());
    }
}
