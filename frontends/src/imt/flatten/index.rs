//! Hash indexes on the columns of lists, built on first use and shared by all queries of a run.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHasher};

use super::branch::UNCHOSEN;
use crate::imt::context::{Context, Result};
use crate::imt::syntax::Path;
use crate::table::{List, ListId, Tables, Value};

/// `None` if some cell is not known.
pub fn hash(cells: impl Iterator<Item = Value>) -> Option<u32> {
    let mut hasher = FxHasher::default();
    for cell in cells {
        cell.canonical()?.hash(&mut hasher);
    }
    Some((hasher.finish().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32)
}

fn bucket(hash: u32, buckets: usize) -> usize {
    ((u64::from(hash) * buckets as u64) >> 32) as usize
}

/// Entries are sorted by these fields, in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    hash: u32,
    position: u32,
}

/// The rows of a list by the hash of some of their cells.
pub struct Index {
    /// Keeps the list's id from being used again.
    _list: List,
    entries: Vec<Entry>,
    /// Where each bucket's entries start. The leading bits of a hash pick its bucket.
    starts: Vec<u32>,
    /// The rows with an unknown in one of the cells, which may equal anything.
    others: Vec<u32>,
}

impl Index {
    fn new(list: &List, paths: &[Path], context: &Context, tables: &Tables) -> Result<Self> {
        let mut entries = Vec::with_capacity(list.len());
        let mut others = Vec::new();
        for position in 0..list.len() as u32 {
            context.tick(1)?;
            let row = list.get(position as usize);
            let cell = |path: &Path| tables.cell_at(row.clone(), path).unwrap_or(UNCHOSEN);
            match hash(paths.iter().map(cell)) {
                Some(hash) => entries.push(Entry { hash, position }),
                None => others.push(position),
            }
        }
        entries.sort_unstable();
        let buckets = 1 + entries.len() / 2;
        let mut starts = vec![0; buckets + 1];
        for entry in &entries {
            starts[bucket(entry.hash, buckets) + 1] += 1;
        }
        for bucket in 0..buckets {
            starts[bucket + 1] += starts[bucket];
        }
        Ok(Self {
            _list: list.clone(),
            entries,
            starts,
            others,
        })
    }

    /// The positions of the rows whose cells have this hash, and then of those with an unknown.
    pub fn find(&self, hash: u32) -> impl Iterator<Item = u32> {
        let bucket = bucket(hash, self.starts.len() - 1);
        let near = &self.entries[self.starts[bucket] as usize..self.starts[bucket + 1] as usize];
        near[near.partition_point(|entry| entry.hash < hash)..]
            .iter()
            .take_while(move |entry| entry.hash == hash)
            .map(|entry| entry.position)
            .chain(self.others.iter().copied())
    }

    /// Whether [`Self::find`] gives rows in the order of the list.
    pub fn keeps_order(&self) -> bool {
        self.others.is_empty()
    }
}

#[derive(Default)]
pub struct Indexes {
    built: FxHashMap<(ListId, Vec<Path>), Rc<Index>>,
}

impl Indexes {
    pub fn get_or_build(
        &mut self,
        list: &List,
        paths: Vec<Path>,
        context: &Context,
        tables: &Tables,
    ) -> Result<Rc<Index>> {
        let key = (list.id(), paths);
        if let Some(index) = self.built.get(&key) {
            return Ok(index.clone());
        }
        let (_, paths) = &key;
        let index = Rc::new(Index::new(list, paths, context, tables)?);
        self.built.insert(key, index.clone());
        Ok(index)
    }
}
