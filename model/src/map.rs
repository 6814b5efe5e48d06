//! Maps from items to hosts, and the scheduling atom over them.

use crate::{HostId, Index, IndexVec, MapId, OriginId, Rational, RowId, TaskId, VarId};

/// A total function from items to hosts, as a matrix of 0-1 variables.
///
/// The rows that give each item one host and respect the resources are ordinary rows of the model.
/// This record only keeps the structure, for local search and for showing results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Map {
    pub name: String,
    pub items: Vec<String>,
    pub hosts: Vec<String>,
    /// The matrix is contiguous from here, item by item.
    pub first: VarId,
    pub resources: Vec<Resource>,
}

impl Map {
    /// The variable that is 1 when `item` is on `host`.
    pub fn var(&self, item: usize, host: usize) -> VarId {
        VarId::new(self.first.index() + item * self.hosts.len() + host)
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
