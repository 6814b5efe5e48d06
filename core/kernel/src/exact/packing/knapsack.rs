//! The heaviest set of items that one host can take, by depth-first search in integers.
//!
//! A node keeps the later items that still fit. Its bound is that of a continuous knapsack over those
//! and one *surrogate* load, a sum of the host's long ones.

use std::sync::Arc;

use super::Host;
use crate::Stop;

/// The multiplier of a load in the surrogate is this over its capacity.
const RESOLUTION: u64 = 1 << 40;
const NODES_BETWEEN_POLLS: u64 = 256;

/// Two are equal if their hosts can take the same sets, by the same loads.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Knapsack {
    entries: Vec<Entry>,
    capacities: Vec<u64>,
    room: u128,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Entry {
    item: usize,
    /// By load.
    sizes: Vec<(usize, u64)>,
    /// In the surrogate.
    volume: u128,
}

/// No set that the knapsack can take weighs more than this.
#[derive(Clone, Debug)]
pub struct Maximum {
    pub(super) knapsack: Arc<Knapsack>,
    pub(super) weights: Arc<[u32]>,
    pub(super) weight: u64,
}

impl Maximum {
    pub fn weight(&self) -> u64 {
        self.weight
    }
}

#[derive(Debug)]
pub struct Priced {
    /// Sets of items, each heavier than the one before.
    pub sets: Vec<Vec<usize>>,
    /// `None` if the search was cut short.
    pub maximum: Option<Maximum>,
}

struct Candidate<'a> {
    entry: &'a Entry,
    weight: u64,
}

struct CutShort;

struct Search<'a> {
    /// The densest first.
    candidates: Vec<Candidate<'a>>,
    left: Vec<u64>,
    chosen: Vec<usize>,
    /// The candidates that fit at each node on the path, one list after the other.
    lists: Vec<u32>,
    to_beat: u64,
    sets: Vec<Vec<usize>>,
    nodes: u64,
    enough: u64,
    stop: &'a Stop,
}

impl Knapsack {
    pub fn new(host: &Host) -> Self {
        let binds = |load: &&super::Load| {
            load.sizes
                .iter()
                .map(|size| u128::from(size.1))
                .sum::<u128>()
                > load.capacity.into()
        };
        let mut loads: Vec<_> = host
            .loads
            .iter()
            .filter(binds)
            .map(|load| (&load.sizes, load.capacity))
            .collect();
        loads.sort_unstable();
        loads.dedup();
        let entry = |cell: &super::Cell| Entry {
            item: cell.item,
            sizes: Vec::new(),
            volume: 0,
        };
        let mut entries: Vec<_> = host.cells.iter().map(entry).collect();
        let mut room = 0;
        for (position, &(sizes, capacity)) in loads.iter().enumerate() {
            let is_long = 2 * sizes.len() >= entries.len();
            let multiplier = if is_long {
                u128::from(RESOLUTION / capacity.max(1))
            } else {
                0
            };
            room += multiplier * u128::from(capacity);
            for &(item, size) in sizes {
                let at = entries.partition_point(|entry| entry.item < item);
                entries[at].sizes.push((position, size));
                entries[at].volume += multiplier * u128::from(size);
            }
        }
        let capacities: Vec<_> = loads.iter().map(|load| load.1).collect();
        entries.retain(|entry| entry.fits(&capacities));
        Self {
            entries,
            capacities,
            room,
        }
    }

    /// Looks for sets that weigh more than `to_beat`. Once it has one, it stops after `enough` nodes.
    pub fn price(
        self: &Arc<Self>,
        weights: &Arc<[u32]>,
        to_beat: u64,
        enough: u64,
        stop: &Stop,
    ) -> Priced {
        let weighed = self.entries.iter().map(|entry| Candidate {
            entry,
            weight: weights[entry.item].into(),
        });
        let mut candidates: Vec<_> = weighed.filter(|candidate| candidate.weight > 0).collect();
        candidates.sort_by(|a, b| {
            (u128::from(b.weight) * a.entry.volume).cmp(&(u128::from(a.weight) * b.entry.volume))
        });
        let mut search = Search {
            lists: (0..candidates.len() as u32).collect(),
            candidates,
            left: self.capacities.clone(),
            chosen: Vec::new(),
            to_beat,
            sets: Vec::new(),
            nodes: 0,
            enough,
            stop,
        };
        let is_complete = search.visit(0, 0, self.room).is_ok();
        Priced {
            maximum: is_complete.then(|| Maximum {
                knapsack: self.clone(),
                weights: weights.clone(),
                weight: search.to_beat,
            }),
            sets: search.sets,
        }
    }
}

impl Entry {
    fn fits(&self, left: &[u64]) -> bool {
        self.sizes.iter().all(|&(load, size)| size <= left[load])
    }
}

impl Search<'_> {
    /// The most that these candidates can add within this room of the surrogate.
    fn bound(&self, list: &[u32], mut room: u128) -> u64 {
        let mut weight = 0;
        for candidate in list.iter().map(|&at| &self.candidates[at as usize]) {
            let volume = candidate.entry.volume;
            if volume > room {
                return weight + (u128::from(candidate.weight) * room / volume) as u64;
            }
            room -= volume;
            weight += candidate.weight;
        }
        weight
    }

    /// The node's list begins at `first`, and is the last one.
    fn visit(&mut self, first: usize, weight: u64, room: u128) -> Result<(), CutShort> {
        let end = self.lists.len();
        if first == end && weight > self.to_beat {
            self.to_beat = weight;
            self.sets.push(self.chosen.clone());
        }
        for position in first..end {
            if weight + self.bound(&self.lists[position..end], room) <= self.to_beat {
                break;
            }
            self.count_node(end - position)?;
            let Candidate { entry, weight: own } = self.candidates[self.lists[position] as usize];
            for &(load, size) in &entry.sizes {
                self.left[load] -= size;
            }
            for later in position + 1..end {
                let at = self.lists[later];
                if self.candidates[at as usize].entry.fits(&self.left) {
                    self.lists.push(at);
                }
            }
            self.chosen.push(entry.item);
            self.visit(end, weight + own, room - entry.volume)?;
            self.chosen.pop();
            self.lists.truncate(end);
            for &(load, size) in &entry.sizes {
                self.left[load] += size;
            }
        }
        Ok(())
    }

    fn count_node(&mut self, candidates: usize) -> Result<(), CutShort> {
        self.nodes += 1;
        if self.nodes.is_multiple_of(NODES_BETWEEN_POLLS) {
            self.stop
                .spend(NODES_BETWEEN_POLLS * (40 + 5 * candidates as u64));
            if self.stop.is_due() || self.nodes >= self.enough && !self.sets.is_empty() {
                return Err(CutShort);
            }
        }
        Ok(())
    }
}
