//! The atom of a `timetable` statement: a static cyclic timetable whose offsets are variables.
//!
//! Each task has an offset `0 ≤ t < period`, on one clock for all hosts. On its host it has a cost,
//! and each run is followed by the host's gap. A task's *room* is the time from one of its starts
//! to the next start of any task there: the least of its period and of `(t' − t) mod g` over the
//! others, where `g` is the gcd of the two periods. The atom holds if every task has
//! `cost + gap ≤ room`. A task without cost, or on none of the hosts, never runs and is in nobody's
//! way.
//!
//! The *slack* is the largest whole percentage by which all costs could grow at these offsets.
//! Ticks, waits and latencies are no part of the atom, since rows state them.

use std::collections::BTreeMap;

use num_integer::gcd;

use crate::{
    HostId, Index, IndexVec, Job, Map, MapId, OriginId, Rational, Schedule, Task, TaskId, TimingId,
    VarId, rooms,
};

/// The most that a period, a cost, a gap or a tick may be. A hundred times this is a whole number
/// that the search's floats hold exactly.
pub const MAX_TIMED: u64 = 1 << 40;

/// Hosts get a relaxation of their own while those list each task this often on average.
const MAX_RELAXATIONS: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Timing {
    pub name: String,
    pub map: MapId,
    /// By rising item, none twice.
    pub tasks: IndexVec<TaskId, TimedTask>,
    /// By rising position in the map, none twice.
    pub hosts: IndexVec<HostId, TimedHost>,
    pub slack: Option<Slack>,
    /// They only serve to show results.
    pub chains: Vec<Chain>,
    pub origin: OriginId,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimedTask {
    /// Its position in the map's items.
    pub item: usize,
    pub period: u64,
    /// An integer from 0 to `period − 1`.
    pub offset: VarId,
    /// By rising host.
    pub places: Vec<Place>,
}

/// A host that a task may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub host: HostId,
    /// The map's cell.
    pub var: VarId,
    pub cost: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimedHost {
    /// Its position in the map's hosts.
    pub host: usize,
    pub gap: u64,
    /// At least 1. Offsets are multiples of it.
    pub tick: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slack {
    /// An integer that is not negative.
    pub var: VarId,
    /// Otherwise the variable is only at most the slack, which is so of any part of the tasks too.
    pub is_exact: bool,
}

/// Tasks of which each hands its result to the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    /// It may be empty.
    pub name: String,
    pub tasks: Vec<TaskId>,
    /// Of a hop that changes host.
    pub delay: i64,
    /// On its latency.
    pub limit: Option<Rational>,
}

/// A task where a solution has put it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub task: TaskId,
    pub place: Place,
    pub offset: u64,
    pub room: u64,
}

/// `wait = base + delay + (later − earlier − cost − delay) mod modulus`, for the offsets of two
/// tasks and the cost of the earlier.
#[derive(Clone, Copy, Debug)]
pub struct Hop {
    pub base: u64,
    pub modulus: u64,
}

impl Hop {
    /// The distances from the starts of one task to those of the other are congruent modulo the gcd
    /// of their periods, and every such distance occurs. So the longest wait is the shortest one
    /// plus the later task's period, less that gcd.
    pub fn new(earlier_period: u64, later_period: u64) -> Self {
        let modulus = gcd(earlier_period, later_period);
        Self {
            base: later_period - modulus,
            modulus,
        }
    }
}

impl TimedTask {
    pub fn place_in(&self, values: &IndexVec<VarId, Rational>) -> Option<Place> {
        self.places
            .iter()
            .copied()
            .find(|place| !values[place.var].is_zero())
    }

    pub fn offset_in(&self, values: &IndexVec<VarId, Rational>) -> u64 {
        let offset = values[self.offset].to_i64();
        offset.expect("an offset is a whole number below its period") as u64
    }

    /// The cost that it has at least, wherever the map puts it.
    pub fn least_cost(&self, map: &Map) -> u64 {
        let is_always_timed = self.places.len() == map.cells(self.item).len();
        let costs = self.places.iter().map(|place| place.cost);
        costs.min().filter(|_| is_always_timed).unwrap_or(0)
    }
}

impl Timing {
    pub fn task_of(&self, item: usize) -> Option<TaskId> {
        let position = self
            .tasks
            .as_slice()
            .binary_search_by_key(&item, |task| task.item);
        position.ok().map(TaskId::new)
    }

    /// The room that a task needs there if its cost grows by `slack` percent.
    pub fn length(&self, place: Place, slack: u64) -> u64 {
        if place.cost == 0 {
            return 0;
        }
        let grown = (u128::from(place.cost) * u128::from(100 + slack)).div_ceil(100);
        // No period is as long as this limit, so the task still fits nowhere.
        self.hosts[place.host].gap + grown.min(u128::from(2 * MAX_TIMED)) as u64
    }

    /// The percentage by which a cost can grow within this room. It is negative if the task does
    /// not fit.
    pub fn growth(&self, place: Place, room: u64) -> i64 {
        let free = room as i64 - self.hosts[place.host].gap as i64;
        (100 * free).div_euclid(place.cost as i64) - 100
    }

    /// The tasks that run, host by host. `decide` gives a task's place and offset.
    pub fn runs(&self, decide: impl Fn(&TimedTask) -> (Option<Place>, u64)) -> Vec<Run> {
        let mut runs = Vec::new();
        for (task, timed) in self.tasks.enumerate() {
            if let (Some(place), offset) = decide(timed)
                && place.cost > 0
            {
                runs.push(Run {
                    task,
                    place,
                    offset,
                    room: 0,
                });
            }
        }
        runs.sort_by_key(|run| run.place.host);
        for mates in runs.chunk_by_mut(|a, b| a.place.host == b.place.host) {
            let starts: Vec<_> = mates
                .iter()
                .map(|run| (self.tasks[run.task].period, run.offset))
                .collect();
            for (run, room) in mates.iter_mut().zip(rooms(&starts)) {
                run.room = room;
            }
        }
        runs
    }

    /// The other task whose start ends a run's room, unless its own next start does.
    pub fn next_after<'r>(&self, run: &Run, runs: &'r [Run]) -> Option<&'r Run> {
        runs.iter()
            .filter(|it| it.place.host == run.place.host && it.task != run.task)
            .find(|other| {
                let g = gcd(self.tasks[run.task].period, self.tasks[other.task].period);
                (other.offset % g + g - run.offset % g) % g == run.room
            })
    }

    pub fn runs_in(&self, values: &IndexVec<VarId, Rational>) -> Vec<Run> {
        self.runs(|task| (task.place_in(values), task.offset_in(values)))
    }

    /// Negative if runs overlap, and `None` if nothing runs.
    pub fn slack_of(&self, runs: &[Run]) -> Option<i64> {
        runs.iter()
            .map(|run| self.growth(run.place, run.room))
            .min()
    }

    /// No timetable has more slack. `None` if it may be that nothing runs, so that there is no
    /// such limit.
    pub fn max_slack(&self, map: &Map) -> Option<u64> {
        let always_running = self.tasks.iter().filter(|task| task.least_cost(map) > 0);
        let alone = |task: &TimedTask| {
            task.places
                .iter()
                .map(|&place| self.growth(place, task.period))
                .max()
        };
        always_running
            .filter_map(alone)
            .min()
            .map(|slack| slack.max(0) as u64)
    }

    /// `sched` atoms that this one implies, with each cost and its gap as one job. Hosts on which
    /// the same tasks have the same jobs share an atom. If those would be many, one atom has each
    /// task's shortest job.
    pub fn relaxations(&self, id: TimingId, map: &Map) -> Vec<Schedule> {
        let mut jobs = IndexVec::<HostId, _>::filled(self.hosts.len(), Vec::new());
        for task in self.tasks.iter() {
            for &place in task.places.iter().filter(|place| place.cost > 0) {
                let job = Job {
                    period: task.period,
                    cost: self.length(place, 0),
                };
                jobs[place.host].push((task.item, job));
            }
        }
        let mut alike = BTreeMap::<_, Vec<usize>>::new();
        for (jobs, host) in jobs.into_vec().into_iter().zip(self.hosts.iter()) {
            alike.entry(jobs).or_default().push(host.host);
        }
        if alike.keys().map(Vec::len).sum::<usize>() > MAX_RELAXATIONS * self.tasks.len() {
            let shortest = |task: &TimedTask| {
                let cost = task
                    .places
                    .iter()
                    .map(|&place| self.length(place, 0))
                    .min()?;
                Some((
                    task.item,
                    Job {
                        period: task.period,
                        cost,
                    },
                ))
            };
            let jobs = self.tasks.iter().filter_map(shortest).collect();
            alike = BTreeMap::from([(jobs, self.hosts.iter().map(|host| host.host).collect())]);
        }
        alike.retain(|jobs, _| !jobs.is_empty());
        let schedule = |(jobs, hosts): (Vec<(usize, Job)>, Vec<usize>)| {
            let cells =
                |&(item, _): &(usize, Job)| hosts.iter().map(move |&host| map.var(item, host));
            let task = |&(item, Job { period, cost })| Task { item, period, cost };
            Schedule {
                map: self.map,
                tasks: jobs.iter().map(task).collect(),
                placed: jobs.iter().flat_map(cells).collect(),
                hosts: hosts.into(),
                closed: map.closed(),
                implied_by: Some(id),
                origin: self.origin,
            }
        };
        alike.into_iter().map(schedule).collect()
    }

    pub fn variables(&self) -> impl Iterator<Item = VarId> {
        let own = self.tasks.iter().flat_map(|task| {
            task.places
                .iter()
                .map(|place| place.var)
                .chain([task.offset])
        });
        own.chain(self.slack.map(|slack| slack.var))
    }

    pub fn renumber(&mut self, number: impl Fn(VarId) -> VarId) {
        for task in self.tasks.iter_mut() {
            task.offset = number(task.offset);
            for place in &mut task.places {
                place.var = number(place.var);
            }
        }
        if let Some(slack) = &mut self.slack {
            slack.var = number(slack.var);
        }
    }
}
