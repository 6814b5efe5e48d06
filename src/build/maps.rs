//! Items on hosts: maps, their resources, and `sched`.

use std::collections::HashSet;

use longeron_model::{self as model, Index, MapId, Resource, Schedule, VarId, Variable};

use super::{Builder, Expr, Owner, Var};

const MAX_TIME: u64 = 1 << 62;

/// An unknown that puts each item on exactly one host. Items and hosts go by their positions, from
/// 0.
///
/// A solution gives it as an [`Allocation`](crate::Allocation).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Map {
    pub(super) id: MapId,
    first: VarId,
    pub(super) items: usize,
    pub(super) hosts: usize,
    pub(super) owner: Owner,
}

impl Map {
    /// The unknown that is 1 if the item is on the host, and else 0.
    ///
    /// # Panics
    ///
    /// If a position is out of range, as an index into a slice does.
    #[track_caller]
    pub fn on(&self, item: usize, host: usize) -> Var {
        assert!(
            item < self.items && host < self.hosts,
            "the map has no item {item} on a host {host}"
        );
        Var {
            id: VarId::new(self.first.index() + item * self.hosts + host),
            owner: self.owner,
        }
    }

    /// The value of the item's host, given one for each host: `m(a).rack` in the language.
    ///
    /// # Panics
    ///
    /// If the item is out of range, or there is not exactly one value for each host.
    #[track_caller]
    pub fn of_host(&self, item: usize, values: impl IntoIterator<Item = i64>) -> Expr {
        let values: Vec<_> = values.into_iter().collect();
        assert_eq!(values.len(), self.hosts, "each host needs one value");
        let mut sum = Expr::default();
        for (host, value) in values.into_iter().enumerate() {
            sum += self.on(item, host) * value;
        }
        sum
    }
}

impl Builder {
    /// A map between these names.
    #[track_caller]
    pub fn map(
        &mut self,
        name: impl Into<String>,
        items: impl IntoIterator<Item = impl Into<String>>,
        hosts: impl IntoIterator<Item = impl Into<String>>,
    ) -> Map {
        let name = name.into();
        let first = VarId::new(self.model.variables.len());
        let items: Vec<String> = items.into_iter().map(Into::into).collect();
        let hosts: Vec<String> = hosts.into_iter().map(Into::into).collect();
        self.claim(&name);
        for names in [&items, &hosts] {
            let mut seen = HashSet::new();
            let repeat = names.iter().find(|&name| !seen.insert(name));
            self.ensure(repeat.is_none(), || {
                format!(
                    "`{}` is in a list of `{name}` twice",
                    repeat.unwrap_or(&name)
                )
            });
        }
        let id = MapId::new(self.model.maps.len());
        let map = Map {
            id,
            first,
            items: items.len(),
            hosts: hosts.len(),
            owner: self.owner,
        };
        for (item, item_name) in items.iter().enumerate() {
            for _ in hosts.iter() {
                self.model.variables.push(Variable::binary());
            }
            let places = (0..map.hosts).map(|host| map.on(item, host)).sum::<Expr>();
            self.require_named(format!("{name} places {item_name}"), places.equals(1));
        }
        self.model.maps.push(model::Map {
            name,
            items,
            hosts,
            first,
            open: None,
            resources: Vec::new(),
        });
        map
    }

    /// On each host, the demands of its items sum to at most its capacity. There is one demand for
    /// each item, and one capacity for each host.
    #[track_caller]
    pub fn resource(
        &mut self,
        map: Map,
        name: impl Into<String>,
        demands: impl IntoIterator<Item = impl Into<Expr>>,
        capacities: impl IntoIterator<Item = impl Into<Expr>>,
    ) {
        let name = name.into();
        let demands: Vec<Expr> = demands.into_iter().map(Into::into).collect();
        let capacities: Vec<Expr> = capacities.into_iter().map(Into::into).collect();
        let fits = (demands.len(), capacities.len()) == (map.items, map.hosts)
            && demands
                .iter()
                .chain(&capacities)
                .all(|amount| amount.linear.terms.is_empty());
        let cause = || {
            format!(
                "`{name}` needs {} demands and {} capacities, all known",
                map.items, map.hosts
            )
        };
        if !(self.owns(map.owner) && self.ensure(fits, cause)) {
            return;
        }
        let [demand, capacity] = [&demands, &capacities].map(|amounts| {
            amounts
                .iter()
                .map(|amount| amount.linear.constant.clone())
                .collect::<Vec<_>>()
        });
        for (host, limit) in capacities.into_iter().enumerate() {
            let terms = demand
                .iter()
                .enumerate()
                .map(|(item, demand)| (map.on(item, host).id, demand.clone()));
            let load = Expr {
                linear: model::Linear {
                    terms: terms.collect(),
                    ..Default::default()
                },
                owner: map.owner,
            };
            self.require_named(
                format!("{name} of {}", self.model.maps[map.id].hosts[host]),
                load.at_most(limit),
            );
        }
        self.model.maps[map.id].resources.push(Resource {
            name,
            demand,
            capacity,
        });
    }

    /// On each of these hosts, the tasks placed there have a static cyclic timetable: offsets at
    /// which their strictly periodic runs never overlap.
    ///
    /// A task is `(item, period, cost)`, with a period from 1 to 2^62 and a cost from 0 to 2^62. No
    /// two calls may cover the same item on the same host.
    ///
    /// ```
    /// use longeron::build::Builder;
    /// use longeron::Options;
    ///
    /// let mut builder = Builder::new();
    /// let map = builder.map("m", ["radar", "radio", "log"], ["left", "right"]);
    /// builder.resource(map, "ram", [64, 32, 16], [128, 48]);
    /// // Periods 4 and 6 leave a gap of 2, which costs of 2 and 1 do not fit.
    /// builder.sched(map, [(0, 4, 2), (1, 6, 1), (2, 8, 2)], 0..2);
    /// builder.maximise(map.on(2, 0));
    ///
    /// let solution = builder.build()?.solve(&Options::new())?.solution.unwrap();
    /// let left = &solution.allocations()[0].hosts[0];
    /// assert_eq!(left.items, ["radar", "log"]);
    /// assert_eq!(left.timetables[0].slots.len(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn sched(
        &mut self,
        map: Map,
        tasks: impl IntoIterator<Item = (usize, u64, u64)>,
        hosts: impl IntoIterator<Item = usize>,
    ) {
        let mut tasks: Vec<_> = tasks
            .into_iter()
            .map(|(item, period, cost)| model::Task { item, period, cost })
            .collect();
        let mut hosts: Vec<_> = hosts.into_iter().collect();
        tasks.sort_by_key(|task| task.item);
        hosts.sort_unstable();
        let exist = tasks.iter().all(|task| task.item < map.items)
            && hosts.iter().all(|&host| host < map.hosts);
        let are_timed = tasks
            .iter()
            .all(|task| (1..=MAX_TIME).contains(&task.period) && task.cost <= MAX_TIME);
        let is_valid = self.owns(map.owner)
            && self.ensure(exist, || {
                format!(
                    "the map has only {} items and {} hosts",
                    map.items, map.hosts
                )
            })
            && self.ensure(are_timed, || {
                "a period is from 1 to 2^62, and a cost at most 2^62".to_owned()
            });
        if !is_valid || tasks.is_empty() || hosts.is_empty() {
            return;
        }
        let cells: Vec<_> = tasks
            .iter()
            .flat_map(|task| hosts.iter().map(|&host| map.on(task.item, host)))
            .collect();
        let are_new = cells.iter().all(|&cell| self.scheduled.insert(cell));
        self.ensure(are_new, || {
            "`sched` covers an item on a host twice".to_owned()
        });
        let placed = cells.iter().map(|cell| cell.id).collect();
        let origin = self.origin(String::new(), Some("sched"));
        self.model.schedules.push(Schedule {
            map: map.id,
            tasks: tasks.into(),
            hosts: hosts.into(),
            placed,
            closed: None,
            implied_by: None,
            origin,
        });
    }
}
