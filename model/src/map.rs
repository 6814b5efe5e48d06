//! Maps from items to hosts, and the scheduling atom over them.

use std::ops::Range;

use crate::{HostId, Index, IndexVec, MapId, OriginId, Rational, RowId, TaskId, TimingId, VarId};

/// A total function from items to hosts, as a matrix of 0-1 variables, its *cells*.
///
/// The rows that give each item one host and respect the resources are ordinary rows of the model.
/// This record only keeps the structure, for local search and for showing results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Map {
    pub name: String,
    pub items: Vec<String>,
    pub hosts: Vec<String>,
    /// Its variables are contiguous from here, item by item.
    pub first: VarId,
    /// A *narrowed* map has cells only for these placements. One more variable comes before them,
    /// which is fixed at 0 and stands for all the others.
    pub open: Option<OpenCells>,
    pub resources: Vec<Resource>,
}

/// The hosts that each item may have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OpenCells {
    /// By item, and one more: where its hosts begin.
    starts: Vec<usize>,
    hosts: Vec<u32>,
}

impl OpenCells {
    /// Each item's hosts must rise.
    pub fn new<H: IntoIterator<Item = usize>>(by_item: impl IntoIterator<Item = H>) -> Self {
        let mut starts = vec![0];
        let mut hosts = Vec::new();
        for own in by_item {
            hosts.extend(own.into_iter().map(|host| host as u32));
            starts.push(hosts.len());
        }
        Self { starts, hosts }
    }
}

impl Map {
    /// Where the item's cells stand among all.
    fn positions(&self, item: usize) -> Range<usize> {
        match &self.open {
            Some(open) => open.starts[item]..open.starts[item + 1],
            None => item * self.hosts.len()..(item + 1) * self.hosts.len(),
        }
    }

    fn var_at(&self, position: usize) -> VarId {
        VarId::new(self.first.index() + usize::from(self.open.is_some()) + position)
    }

    pub fn cell_count(&self) -> usize {
        match &self.open {
            Some(open) => open.hosts.len(),
            None => self.items.len() * self.hosts.len(),
        }
    }

    /// The hosts that the item has a cell for, in order, with their variables.
    pub fn cells(&self, item: usize) -> impl ExactSizeIterator<Item = (usize, VarId)> + Clone {
        self.positions(item)
            .enumerate()
            .map(move |(rank, position)| {
                let host = self
                    .open
                    .as_ref()
                    .map_or(rank, |open| open.hosts[position] as usize);
                (host, self.var_at(position))
            })
    }

    pub fn cell(&self, item: usize, host: usize) -> Option<VarId> {
        let positions = self.positions(item);
        let rank = match &self.open {
            Some(open) => open.hosts[positions.clone()]
                .binary_search(&(host as u32))
                .ok()?,
            None => host,
        };
        Some(self.var_at(positions.start + rank))
    }

    /// The variable that stands for the placements without a cell.
    pub fn closed(&self) -> Option<VarId> {
        self.open.as_ref().map(|_| self.first)
    }

    /// The variable that is 1 when `item` is on `host`.
    pub fn var(&self, item: usize, host: usize) -> VarId {
        self.cell(item, host).unwrap_or(self.first)
    }

    /// The item and the host of which this is the cell.
    pub fn placement(&self, var: VarId) -> Option<(usize, usize)> {
        let position = var.index().checked_sub(self.var_at(0).index())?;
        (position < self.cell_count()).then(|| match &self.open {
            Some(open) => {
                let item = open.starts.partition_point(|&start| start <= position) - 1;
                (item, open.hosts[position] as usize)
            }
            None => (position / self.hosts.len(), position % self.hosts.len()),
        })
    }

    pub fn host_of(&self, item: usize, values: &IndexVec<VarId, Rational>) -> Option<usize> {
        let mut cells = self.cells(item);
        cells
            .find(|&(_, var)| !values[var].is_zero())
            .map(|(host, _)| host)
    }
}

/// A resource of a `map` statement whose amounts are all known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Resource {
    pub name: String,
    /// By item.
    pub demand: Vec<Rational>,
    /// By host.
    pub capacity: Vec<Rational>,
}

/// A resource that a requirement limits on every host of a map, as in
/// `forall c in hosts: … <= c.ram`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Capacity {
    pub map: MapId,
    pub name: String,
    /// By host: a row with one side, whose slack is the headroom, and the amount on offer.
    pub limits: Vec<(RowId, Rational)>,
}

/// A strictly periodic, non-preemptive task: it runs in
/// `[offset + k·period, offset + k·period + cost)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Task {
    /// Its position in the map's items.
    pub item: usize,
    /// From 1 to 2^62.
    pub period: u64,
    /// From 0 to 2^62. A task of cost 0 never runs, so it collides with nothing; one above its
    /// period fits nowhere.
    pub cost: u64,
}

/// The atom `sched(map, tasks, hosts)`: on each host, the tasks placed there have offsets that
/// never collide.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Schedule {
    pub map: MapId,
    /// No item twice.
    pub tasks: IndexVec<TaskId, Task>,
    /// Positions in the map's hosts, none twice.
    pub hosts: IndexVec<HostId, usize>,
    /// Distinct 0-1 variables, task by task: the map's own or, for an atom under a condition, their
    /// conjunctions with it. A task is placed on at most one of the hosts, and possibly on none.
    pub placed: Vec<VarId>,
    /// The map's variable for placements without a cell, which `placed` may hold many times.
    pub closed: Option<VarId>,
    /// The timetable of which this is a relaxation. Such an atom is there for its lemmas, and a
    /// solution has no offsets for it.
    pub implied_by: Option<TimingId>,
    pub origin: OriginId,
}

impl Schedule {
    /// The variable that is 1 when `task` is placed on `host`.
    pub fn var(&self, task: TaskId, host: HostId) -> VarId {
        self.placed[task.index() * self.hosts.len() + host.index()]
    }

    /// Whose variable is at this position of `placed`.
    pub fn cell(&self, position: usize) -> (TaskId, HostId) {
        let hosts = self.hosts.len();
        (TaskId::new(position / hosts), HostId::new(position % hosts))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrowed_map_has_cells_only_where_it_is_open() {
        let map = Map {
            name: "m".to_owned(),
            items: vec![String::new(); 3],
            hosts: vec![String::new(); 4],
            first: VarId::new(10),
            open: Some(OpenCells::new([vec![1, 3], vec![], vec![2]])),
            resources: Vec::new(),
        };
        let [zero, a, b, c] = [10, 11, 12, 13].map(VarId::new);
        assert_eq!(map.cells(0).collect::<Vec<_>>(), [(1, a), (3, b)]);
        assert_eq!(
            [map.var(0, 2), map.var(1, 0), map.var(2, 2)],
            [zero, zero, c]
        );
        let placements = [zero, b, c, VarId::new(14)].map(|var| map.placement(var));
        assert_eq!(placements, [None, Some((0, 3)), Some((2, 2)), None]);
    }
}
