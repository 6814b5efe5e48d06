//! The records of all workers, in one file of blocks.
//!
//! Each log fills its own blocks with rising ids, so merging the logs by id gives an order in which every step follows
//! those that it cites. Reading holds one block of each log in memory.

use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::lock;
use crate::record::frame;

/// A position and a length in the file.
pub(crate) type Block = (u64, usize);

#[derive(Debug)]
pub(crate) struct Spool {
    file: Mutex<File>,
    len: AtomicU64,
    /// The blocks of each log that has ended.
    logs: Mutex<Vec<Vec<Block>>>,
    failed: AtomicBool,
    error: Mutex<Option<io::Error>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Forwards,
    Backwards,
}

struct Cursor {
    /// Both in the reverse of the order of reading.
    blocks: Vec<Block>,
    records: Vec<usize>,
    bytes: Vec<u8>,
}

impl Spool {
    pub fn new(file: File) -> Self {
        Self { file: file.into(), len: 0.into(), logs: Mutex::default(), failed: false.into(), error: Mutex::default() }
    }

    pub fn len(&self) -> u64 {
        self.len.load(Ordering::Relaxed)
    }

    pub fn append(&self, bytes: &[u8]) -> Block {
        let start = self.len.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        let mut file = lock(&self.file);
        self.note(file.seek(SeekFrom::Start(start)).and_then(|_| file.write_all(bytes)));
        (start, bytes.len())
    }

    pub fn end_log(&self, blocks: Vec<Block>) {
        lock(&self.logs).push(blocks);
    }

    pub fn clear(&self) {
        lock(&self.logs).clear();
        self.len.store(0, Ordering::Relaxed);
    }

    /// Keeps the first error.
    pub fn note(&self, result: io::Result<()>) {
        if let Err(error) = result {
            self.failed.store(true, Ordering::Relaxed);
            lock(&self.error).get_or_insert(error);
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Ordering::Relaxed)
    }

    pub fn take_error(&self) -> Option<io::Error> {
        lock(&self.error).take()
    }

    /// Visits every record in order of id.
    pub fn read(&self, direction: Direction, mut visit: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let open = |blocks: &Vec<Block>| {
            let blocks =
                if direction == Direction::Forwards { blocks.iter().rev().copied().collect() } else { blocks.clone() };
            Cursor { blocks, records: Vec::new(), bytes: Vec::new() }
        };
        let mut cursors: Vec<_> = lock(&self.logs).iter().map(open).collect();
        let mut next = BinaryHeap::new();
        for (log, cursor) in cursors.iter_mut().enumerate() {
            next.extend(self.priority(cursor, direction)?.map(|priority| (priority, log)));
        }
        while let Some((_, log)) = next.pop() {
            let cursor = &mut cursors[log];
            let start = cursor.records.pop().expect("a cursor with a priority has a record");
            visit(&cursor.bytes[start..start + frame(&cursor.bytes[start..]).1])?;
            next.extend(self.priority(cursor, direction)?.map(|priority| (priority, log)));
        }
        Ok(())
    }

    /// Of the cursor's next record, after loading it if need be.
    fn priority(&self, cursor: &mut Cursor, direction: Direction) -> io::Result<Option<u32>> {
        if cursor.records.is_empty()
            && let Some((start, len)) = cursor.blocks.pop()
        {
            cursor.bytes.resize(len, 0);
            let mut file = lock(&self.file);
            file.seek(SeekFrom::Start(start))?;
            file.read_exact(&mut cursor.bytes)?;
            let after = |&start: &usize| Some(start + frame(&cursor.bytes[start..]).1).filter(|&end| end < len);
            cursor.records.extend(std::iter::successors(Some(0), after));
            if direction == Direction::Forwards {
                cursor.records.reverse();
            }
        }
        let id = cursor.records.last().map(|&start| frame(&cursor.bytes[start..]).0);
        Ok(id.map(|id| if direction == Direction::Forwards { !id } else { id }))
    }
}
