//! A solution's maps, host by host, with their loads and timetables. Instances are named by their
//! first field.

use longeron_kernel::Solution;

use longeron_model::{self as model, HostId, IndexVec, Map, MapId, Model, Schedule, VarId};

use crate::number::export;
use crate::timing::Placed;
use crate::{Rational, Timing, Window};

/// Where a `map` statement put its items.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Allocation {
    /// The map's name.
    pub name: String,
    /// Every host, the empty ones too.
    pub hosts: Vec<Host>,
    /// One for each `timetable` statement of the map.
    pub timings: Vec<Timing>,
}

/// One host of a map.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Host {
    /// Its name.
    pub name: String,
    /// The names of the items on it.
    pub items: Vec<String>,
    /// One for each of the map's resources whose amounts the model states as numbers, and for each
    /// requirement like `forall c in hosts: … <= c.ram`.
    pub loads: Vec<Load>,
    /// One for each `sched` atom that covers this host, and then for each `timetable`.
    pub timetables: Vec<Timetable>,
}

/// How much of a resource a host's items take.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Load {
    /// The resource's name.
    pub resource: String,
    /// The items' total demand.
    pub used: Rational,
    /// What the host offers.
    pub capacity: Rational,
}

/// A static cyclic schedule of one processor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timetable {
    /// By rising offset.
    pub slots: Vec<Slot>,
    /// That of its `timetable` statement. `None` for a `sched`.
    pub name: Option<String>,
    /// The idle time that follows each run.
    pub gap: u64,
}

/// A task runs in `[offset + k·period, offset + k·period + cost)` for every integer `k`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slot {
    /// The task's name.
    pub item: String,
    /// Less than the period.
    pub offset: u64,
    /// At least 1.
    pub period: u64,
    /// The length of each run.
    pub cost: u64,
    /// By how much the cost could grow at these offsets. `None` if it is 0, so that nothing runs.
    pub spare: Option<u64>,
    /// `None` if no requirement bounds the offset by a number.
    pub window: Option<Window>,
}

impl Allocation {
    /// `defined` has no slack in its auxiliary variables, which would count as load.
    pub(crate) fn new(
        model: &Model,
        id: MapId,
        solution: &Solution,
        defined: &IndexVec<VarId, longeron_model::Rational>,
    ) -> Self {
        let map = &model.maps[id];
        let mut items = vec![Vec::new(); map.hosts.len()];
        for item in 0..map.items.len() {
            if let Some(host) = map.host_of(item, &solution.values) {
                items[host].push(item);
            }
        }
        let mut hosts: Vec<_> = (0..map.hosts.len())
            .map(|host| Host::new(map, host, &items[host]))
            .collect();
        for capacity in model
            .capacities
            .iter()
            .filter(|capacity| capacity.map == id)
        {
            for (host, (row, amount)) in hosts.iter_mut().zip(&capacity.limits) {
                let row = &model.rows()[*row];
                let side = row
                    .upper
                    .as_ref()
                    .or(row.lower.as_ref())
                    .expect("a limit has a side");
                let used = export(&(amount - (side - row.activity(defined)).abs()));
                host.loads.push(Load {
                    resource: capacity.name.clone(),
                    used,
                    capacity: export(amount),
                });
            }
        }
        for timetable in model::Timetable::among(&solution.evidence) {
            let schedule = model.schedule(timetable.schedule);
            if schedule.map != id {
                continue;
            }
            for (position, &host) in schedule.hosts.enumerate() {
                hosts[host]
                    .timetables
                    .push(Timetable::new(map, schedule, position, timetable, solution));
            }
        }
        let mut timings = Vec::new();
        for timing in model.timings.iter().filter(|timing| timing.map == id) {
            let placed = Placed::new(model, timing, defined);
            for (host, timetable) in placed.timetables() {
                hosts[host].timetables.push(timetable);
            }
            timings.push(placed.summary());
        }
        Self {
            name: map.name.clone(),
            hosts,
            timings,
        }
    }
}

impl Host {
    fn new(map: &Map, host: usize, items: &[usize]) -> Self {
        let loads = map.resources.iter().map(|resource| Load {
            resource: resource.name.clone(),
            used: export(
                &items
                    .iter()
                    .map(|&item| resource.demand[item].clone())
                    .sum(),
            ),
            capacity: export(&resource.capacity[host]),
        });
        Self {
            name: map.hosts[host].clone(),
            items: items.iter().map(|&item| map.items[item].clone()).collect(),
            loads: loads.collect(),
            timetables: Vec::new(),
        }
    }
}

impl Timetable {
    fn new(
        map: &Map,
        schedule: &Schedule,
        host: HostId,
        timetable: &model::Timetable,
        solution: &Solution,
    ) -> Self {
        let placed = schedule
            .tasks
            .ids()
            .filter(|&task| !solution.values[schedule.var(task, host)].is_zero());
        let mut slots: Vec<_> = placed
            .map(|position| {
                let task = schedule.tasks[position];
                let offset = timetable.offsets[position].expect("a solution has every offset");
                Slot {
                    item: map.items[task.item].clone(),
                    offset,
                    period: task.period,
                    cost: task.cost,
                    spare: None,
                    window: None,
                }
            })
            .collect();
        slots.sort_by_key(|slot| slot.offset);
        let running = slots.iter().filter(|slot| slot.cost > 0);
        let rooms = model::rooms(
            &running
                .map(|slot| (slot.period, slot.offset))
                .collect::<Vec<_>>(),
        );
        for (slot, room) in slots.iter_mut().filter(|slot| slot.cost > 0).zip(rooms) {
            slot.spare = Some(room - slot.cost);
        }
        Self {
            slots,
            name: None,
            gap: 0,
        }
    }

    /// The share of the processor's time in which some task runs.
    pub fn utilisation(&self) -> Rational {
        self.slots
            .iter()
            .map(|slot| Rational::new(slot.cost.into(), slot.period.into()))
            .sum()
    }
}
