//! Rows or columns, in doubly linked lists by their number of nonzeros.

use crate::sparse::NONE;

#[derive(Clone, Debug, Default)]
pub struct Buckets {
    /// The links of the items, followed by those of the list heads.
    next: Vec<u32>,
    previous: Vec<u32>,
    items: usize,
}

impl Buckets {
    pub fn reset(&mut self, items: usize, largest_count: usize) {
        self.items = items;
        self.next.clear();
        self.next.resize(items + largest_count + 1, NONE);
        self.previous.resize(items, NONE);
    }

    #[inline]
    pub fn insert(&mut self, item: usize, count: usize) {
        let head = self.items + count;
        let first = std::mem::replace(&mut self.next[head], item as u32);
        self.next[item] = first;
        self.previous[item] = head as u32;
        if first != NONE {
            self.previous[first as usize] = item as u32;
        }
    }

    #[inline]
    pub fn remove(&mut self, item: usize) {
        let next = self.next[item];
        let previous = self.previous[item];
        self.next[previous as usize] = next;
        if next != NONE {
            self.previous[next as usize] = previous;
        }
    }

    #[inline]
    pub fn with_count(&self, count: usize) -> impl Iterator<Item = usize> {
        let after = |at: usize| {
            Some(self.next[at])
                .filter(|&next| next != NONE)
                .map(|next| next as usize)
        };
        std::iter::successors(after(self.items + count), move |&item| after(item))
    }
}
