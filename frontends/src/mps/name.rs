//! Names as keys of hash tables.

use std::hash::{Hash, Hasher};

/// A name that carries its first eight bytes. Most names are no longer, and then a look-up compares
/// words in the table instead of missing the cache on a distant part of the file.
#[derive(Clone, Copy, Eq)]
pub(super) struct Name<'a> {
    head: u64,
    tail: &'a [u8],
}

impl<'a> Name<'a> {
    /// The text holds no zero byte, so heads of different lengths differ.
    #[inline]
    pub fn new(name: &'a str) -> Self {
        match name.as_bytes().split_first_chunk() {
            Some((head, tail)) => Self {
                head: u64::from_le_bytes(*head),
                tail,
            },
            None => Self {
                head: name
                    .bytes()
                    .fold(0, |head, byte| head << 8 | u64::from(byte)),
                tail: &[],
            },
        }
    }
}

impl PartialEq for Name<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.head == other.head
            && self.tail.len() == other.tail.len()
            && (self.tail.is_empty() || self.tail == other.tail)
    }
}

impl Hash for Name<'_> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Numbered names differ in their last bytes, which a multiplicative hash alone would barely
        // spread.
        state.write(&self.head.to_le_bytes());
        if !self.tail.is_empty() {
            state.write(self.tail);
        }
    }
}
