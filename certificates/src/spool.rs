//! The records of all workers, in one file of blocks.
//!
//! Each log fills its own blocks with rising ids, so merging the logs by id gives an order in which
//! every step follows those that it cites. Reading holds one block of each log in memory.

use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use longeron_model::lock;

use crate::record::frame;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Block {
    start: u64,
    len: usize,
    /// Only in a spool that outlives the process.
    checksum: Option<u64>,
}

#[derive(Debug)]
pub(crate) struct Spool {
    file: Mutex<File>,
    /// Whether a checkpoint may refer to it. Then nothing is ever overwritten.
    is_durable: bool,
    /// Where the present search's records begin in the file, and where they end.
    first: AtomicU64,
    end: AtomicU64,
    /// The blocks of each log.
    logs: Mutex<Vec<Vec<Block>>>,
    failed: AtomicBool,
    error: Mutex<Option<io::Error>>,
}

/// What a checkpoint holds of a spool.
#[derive(Serialize, Deserialize)]
pub(crate) struct Saved {
    first: u64,
    end: u64,
    logs: Vec<Vec<Block>>,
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
    /// It appends to what the file holds.
    pub fn new(file: File, is_durable: bool) -> io::Result<Self> {
        let end = file.metadata()?.len();
        Ok(Self {
            file: file.into(),
            is_durable,
            first: end.into(),
            end: end.into(),
            logs: Default::default(),
            failed: Default::default(),
            error: Default::default(),
        })
    }

    pub fn save(&self) -> Saved {
        let [first, end] =
            [&self.first, &self.end].map(|position| position.load(Ordering::Relaxed));
        Saved {
            first,
            end,
            logs: lock(&self.logs)
                .iter()
                .filter(|log| !log.is_empty())
                .cloned()
                .collect(),
        }
    }

    /// Verifies the saved blocks and `others`, and only then drops what was written after them.
    pub fn restore(&self, Saved { first, end, logs }: Saved, others: &[Block]) -> io::Result<()> {
        let mut bytes = Vec::new();
        logs.iter()
            .flatten()
            .chain(others)
            .try_for_each(|block| self.load(block, &mut bytes))?;
        lock(&self.file).set_len(end.min(self.end.load(Ordering::Relaxed)))?;
        self.end.fetch_min(end, Ordering::Relaxed);
        self.first.fetch_min(first.min(end), Ordering::Relaxed);
        *lock(&self.logs) = logs;
        Ok(())
    }

    pub fn sync(&self) -> io::Result<()> {
        let file = lock(&self.file).try_clone()?;
        file.sync_data()
    }

    pub fn len(&self) -> u64 {
        self.end
            .load(Ordering::Relaxed)
            .saturating_sub(self.first.load(Ordering::Relaxed))
    }

    pub fn append(&self, bytes: &[u8]) -> Block {
        let start = self.end.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        let checksum = self.is_durable.then(|| xxh3_64(bytes));
        let mut file = lock(&self.file);
        if !self.has_failed() {
            self.note(
                file.seek(SeekFrom::Start(start))
                    .and_then(|_| file.write_all(bytes)),
            );
            if self.has_failed() && !self.is_durable {
                // The search may go on, and others need the room.
                let _ = file.set_len(0);
            }
        }
        Block {
            start,
            len: bytes.len(),
            checksum,
        }
    }

    pub fn load(&self, block: &Block, bytes: &mut Vec<u8>) -> io::Result<()> {
        let damaged = || {
            io::Error::new(
                io::ErrorKind::InvalidData,
                "the proof so far is damaged or incomplete",
            )
        };
        if block.start.saturating_add(block.len as u64) > self.end.load(Ordering::Relaxed) {
            return Err(damaged());
        }
        bytes.resize(block.len, 0);
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(block.start))?;
        file.read_exact(bytes)?;
        if block
            .checksum
            .is_none_or(|checksum| checksum == xxh3_64(bytes))
        {
            Ok(())
        } else {
            Err(damaged())
        }
    }

    /// Returns the log's number.
    pub fn begin_log(&self) -> usize {
        let mut logs = lock(&self.logs);
        logs.push(Vec::new());
        logs.len() - 1
    }

    pub fn extend_log(&self, log: usize, records: &[u8]) {
        let block = self.append(records);
        lock(&self.logs)[log].push(block);
    }

    pub fn clear(&self) {
        lock(&self.logs).clear();
        if self.is_durable {
            self.first
                .store(self.end.load(Ordering::Relaxed), Ordering::Relaxed);
        } else {
            self.end.store(0, Ordering::Relaxed);
        }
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
    pub fn read(
        &self,
        direction: Direction,
        mut visit: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let open = |blocks: &Vec<Block>| {
            let blocks = if direction == Direction::Forwards {
                blocks.iter().rev().copied().collect()
            } else {
                blocks.clone()
            };
            Cursor {
                blocks,
                records: Vec::new(),
                bytes: Vec::new(),
            }
        };
        let mut cursors: Vec<_> = lock(&self.logs).iter().map(open).collect();
        let mut next = BinaryHeap::new();
        for (log, cursor) in cursors.iter_mut().enumerate() {
            next.extend(
                self.priority(cursor, direction)?
                    .map(|priority| (priority, log)),
            );
        }
        while let Some((_, log)) = next.pop() {
            let cursor = &mut cursors[log];
            let start = cursor
                .records
                .pop()
                .expect("a cursor with a priority has a record");
            visit(&cursor.bytes[start..start + frame(&cursor.bytes[start..]).1])?;
            next.extend(
                self.priority(cursor, direction)?
                    .map(|priority| (priority, log)),
            );
        }
        Ok(())
    }

    /// Of the cursor's next record, after loading it if need be.
    fn priority(&self, cursor: &mut Cursor, direction: Direction) -> io::Result<Option<u32>> {
        if cursor.records.is_empty()
            && let Some(block @ Block { len, .. }) = cursor.blocks.pop()
        {
            self.load(&block, &mut cursor.bytes)?;
            let after = |&start: &usize| {
                Some(start + frame(&cursor.bytes[start..]).1).filter(|&end| end < len)
            };
            cursor.records.extend(std::iter::successors(Some(0), after));
            if direction == Direction::Forwards {
                cursor.records.reverse();
            }
        }
        let id = cursor
            .records
            .last()
            .map(|&start| frame(&cursor.bytes[start..]).0);
        Ok(id.map(|id| {
            if direction == Direction::Forwards {
                !id
            } else {
                id
            }
        }))
    }
}
