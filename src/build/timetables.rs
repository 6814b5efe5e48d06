//! Timetables whose offsets are unknowns, and the terms over them.

use longeron_model::{
    Chain, Function, Hop, HostId, Linear, Lit, MAX_TIMED, Place, Rational, Slack, TaskId,
    TimedHost, TimedTask, Timing, TimingId, VarId,
};

use super::{Builder, Expr, Map};

/// A static cyclic timetable for some of a map's items, on one clock for all hosts.
///
/// A solution gives it as a [`Timing`](crate::Timing).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timetable {
    id: TimingId,
    map: Map,
}

/// A host of a timetable. A plain position stands for one without gap or tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Processor(TimedHost);

impl Processor {
    /// The host at this position of the map.
    pub fn new(host: usize) -> Self {
        Self(TimedHost {
            host,
            gap: 0,
            tick: 1,
        })
    }

    /// The idle time that follows each run.
    pub fn gap(self, gap: u64) -> Self {
        Self(TimedHost { gap, ..self.0 })
    }

    /// What all offsets are multiples of.
    pub fn tick(self, tick: u64) -> Self {
        Self(TimedHost { tick, ..self.0 })
    }
}

impl From<usize> for Processor {
    fn from(host: usize) -> Self {
        Self::new(host)
    }
}

impl Builder {
    /// Gives each task an offset below its period, such that on each of these hosts the runs never
    /// overlap.
    ///
    /// A task is `(item, period)`, and `cost(item, host)` is the length of its runs on a host. Periods
    /// and ticks are from 1 to 2^40, and costs and gaps from 0 to 2^40.
    ///
    /// ```
    /// use longeron::Options;
    /// use longeron::build::{Builder, Processor};
    ///
    /// let mut builder = Builder::new();
    /// let map = builder.map("m", ["sensor", "law", "actuator"], ["fast", "slow"]);
    /// let hosts = [0, 1].map(|host| Processor::new(host).gap(1));
    /// let tasks = [(0, 100), (1, 100), (2, 100)];
    /// let t = builder.timetable("t", map, tasks, hosts, |_, host| [10, 20][host]);
    /// builder.chain(t, "pitch", [0, 1, 2], 5, 50);
    /// let slack = builder.slack(t);
    /// builder.maximise(slack);
    ///
    /// let solution = builder.build()?.solve(&Options::new())?.solution.unwrap();
    /// let timing = &solution.allocations()[0].timings[0];
    /// assert_eq!(timing.slack, Some(290));
    /// assert_eq!(timing.chains[0].latency.to_string(), "50");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn timetable(
        &mut self,
        name: impl Into<String>,
        map: Map,
        tasks: impl IntoIterator<Item = (usize, u64)>,
        hosts: impl IntoIterator<Item = impl Into<Processor>>,
        mut cost: impl FnMut(usize, usize) -> u64,
    ) -> Timetable {
        let name = name.into();
        self.claim(&name);
        let mut tasks: Vec<_> = tasks.into_iter().collect();
        let mut hosts: Vec<_> = hosts.into_iter().map(|host| host.into().0).collect();
        tasks.sort_unstable();
        hosts.sort_by_key(|host| host.host);
        if !self.are_valid(map, &tasks, &hosts) {
            tasks.clear();
        }
        let mut timing = Timing {
            name,
            map: map.id,
            tasks: Default::default(),
            hosts: hosts.into(),
            slack: None,
            chains: Vec::new(),
            origin: self.origin(String::new(), Some("timetable")),
        };
        for (item, period) in tasks {
            let place = |(id, host): (HostId, &TimedHost)| Place {
                host: id,
                var: map.on(item, host.host).id,
                cost: cost(item, host.host),
            };
            let places: Vec<_> = timing.hosts.enumerate().map(place).collect();
            self.ensure(places.iter().all(|place| place.cost <= MAX_TIMED), || {
                "a cost is at most 2^40".to_owned()
            });
            let offset = self.unnamed_integer(Some(Rational::ZERO), Some((period - 1).into()));
            timing.tasks.push(TimedTask {
                item,
                period,
                offset,
                places,
            });
        }
        self.require_ticks(map, &timing);
        let id = self.model.timings.push(timing);
        Timetable { id, map }
    }

    /// The start of the item's first run.
    #[track_caller]
    pub fn offset(&mut self, timetable: Timetable, item: usize) -> Expr {
        self.task(timetable, item)
            .map_or_else(Expr::default, |task| self.var(task.offset).into())
    }

    /// The item's cost on the host that it has. That is 0 outside the timetable's hosts.
    #[track_caller]
    pub fn cost(&mut self, timetable: Timetable, item: usize) -> Expr {
        let Some(task) = self.task(timetable, item) else {
            return Expr::default();
        };
        let least = task.least_cost(&self.model.maps[timetable.map.id]);
        let dearer = task.places.iter().filter(|place| place.cost > least);
        dearer
            .map(|place| self.var(place.var) * (place.cost - least) as i64)
            .sum::<Expr>()
            + least as i64
    }

    /// The longest time from the end of a run of `earlier` to the first start of `later` that is at
    /// least `delay` later. The delay must be an integer.
    #[track_caller]
    pub fn wait(
        &mut self,
        timetable: Timetable,
        earlier: usize,
        later: usize,
        delay: impl Into<Expr>,
    ) -> Expr {
        let delay = delay.into();
        let (Some(first), Some(second)) =
            (self.task(timetable, earlier), self.task(timetable, later))
        else {
            return Expr::default();
        };
        if !self.is_delay(&delay) {
            return Expr::default();
        }
        let hop = Hop::new(first.period, second.period);
        let ready = self.var(first.offset) + self.cost(timetable, earlier) + delay.clone();
        self.remainder(self.var(second.offset) - ready, hop.modulus) + delay + hop.base as i64
    }

    /// The costs of a chain of items, plus the [wait](Self::wait) of each hop, with `delay` if the
    /// hop changes host.
    #[track_caller]
    pub fn latency(
        &mut self,
        timetable: Timetable,
        chain: impl IntoIterator<Item = usize>,
        delay: impl Into<Expr>,
    ) -> Expr {
        let items: Vec<_> = chain.into_iter().collect();
        let mut delay = delay.into();
        delay.linear.normalise();
        for &item in &items {
            if self.task(timetable, item).is_none() {
                return Expr::default();
            }
        }
        if !self.is_delay(&delay) {
            return Expr::default();
        }
        let mut latency: Expr = items.iter().map(|&item| self.cost(timetable, item)).sum();
        for hop in items.windows(2) {
            let delay = self.if_apart(timetable.map, [hop[0], hop[1]], &delay.linear);
            latency += self.wait(timetable, hop[0], hop[1], delay);
        }
        latency
    }

    /// Requires that a chain's [latency](Self::latency) be at most `limit`, and has solutions show it
    /// under this name.
    #[track_caller]
    pub fn chain(
        &mut self,
        timetable: Timetable,
        name: impl Into<String>,
        chain: impl IntoIterator<Item = usize>,
        delay: i64,
        limit: i64,
    ) {
        let name = name.into();
        let items: Vec<_> = chain.into_iter().collect();
        let latency = self.latency(timetable, items.iter().copied(), delay);
        self.require_named(name.clone(), latency.at_most(limit));
        if self.mistake.is_none() && !items.is_empty() {
            let timing = &mut self.model.timings[timetable.id];
            let tasks: Vec<TaskId> = items
                .iter()
                .filter_map(|&item| timing.task_of(item))
                .collect();
            timing.chains.push(Chain {
                name,
                tasks,
                delay,
                limit: Some(limit.into()),
            });
        }
    }

    /// The largest whole percentage by which all costs could grow at these offsets. Some task must
    /// have a cost on every host of the map.
    #[track_caller]
    pub fn slack(&mut self, timetable: Timetable) -> Expr {
        if !self.owns(timetable.map.owner) || self.mistake.is_some() {
            return Expr::default();
        }
        let timing = &self.model.timings[timetable.id];
        if let Some(slack) = timing.slack {
            return self.var(slack.var).into();
        }
        let most = timing.max_slack(&self.model.maps[timing.map]);
        self.ensure(most.is_some(), || {
            "the timetable has no slack, since it may be that no task runs".to_owned()
        });
        let var = self.unnamed_integer(Some(Rational::ZERO), most.map(Rational::from));
        self.model.timings[timetable.id].slack = Some(Slack {
            var,
            is_exact: true,
        });
        self.var(var).into()
    }

    #[track_caller]
    fn are_valid(&mut self, map: Map, tasks: &[(usize, u64)], hosts: &[TimedHost]) -> bool {
        let exist = tasks.iter().all(|task| task.0 < map.items)
            && hosts.iter().all(|host| host.host < map.hosts);
        let are_distinct =
            tasks.is_sorted_by(|a, b| a.0 < b.0) && hosts.is_sorted_by(|a, b| a.host < b.host);
        let mut steps = tasks
            .iter()
            .map(|task| task.1)
            .chain(hosts.iter().map(|host| host.tick));
        let are_timed = steps.all(|step| (1..=MAX_TIMED).contains(&step))
            && hosts.iter().all(|host| host.gap <= MAX_TIMED);
        self.owns(map.owner)
            && self.ensure(exist, || {
                format!(
                    "the map has only {} items and {} hosts",
                    map.items, map.hosts
                )
            })
            && self.ensure(are_distinct, || {
                "a timetable lists an item or a host twice".to_owned()
            })
            && self.ensure(are_timed, || {
                "a period or a tick is from 1 to 2^40, and a gap at most 2^40".to_owned()
            })
    }

    #[track_caller]
    fn require_ticks(&mut self, map: Map, timing: &Timing) {
        for task in timing.tasks.iter() {
            for host in timing.hosts.iter().filter(|host| host.tick > 1) {
                let is_on_tick = self
                    .remainder(self.var(task.offset).into(), host.tick)
                    .at_most(0);
                let name = format!(
                    "{} starts on a tick",
                    self.model.maps[map.id].items[task.item]
                );
                self.require_named(
                    name,
                    map.on(task.item, host.host).at_least(1).implies(is_on_tick),
                );
            }
        }
    }

    #[track_caller]
    fn task(&mut self, timetable: Timetable, item: usize) -> Option<TimedTask> {
        if !self.owns(timetable.map.owner) || self.mistake.is_some() {
            return None;
        }
        let timing = &self.model.timings[timetable.id];
        let task = timing.task_of(item).map(|task| timing.tasks[task].clone());
        self.ensure(task.is_some(), || {
            format!("item {item} is not among the timetable's tasks")
        });
        task
    }

    #[track_caller]
    fn is_delay(&mut self, delay: &Expr) -> bool {
        let Linear { terms, constant } = &delay.linear;
        self.owns(delay.owner) && {
            let is_whole = |(var, factor): &(VarId, Rational)| {
                factor.is_integer() && self.model.variables[*var].is_integer()
            };
            let is_integer = constant.is_integer() && terms.iter().all(is_whole);
            self.ensure(is_integer, || "a delay must be an integer".to_owned())
        }
    }

    /// `delay` if the items have different hosts, and otherwise 0.
    fn if_apart(&mut self, map: Map, items: [usize; 2], delay: &Linear) -> Expr {
        if items[0] == items[1] || *delay == Linear::default() {
            return Expr::default();
        }
        let not = |var: VarId| Lit {
            var,
            positive: false,
        };
        let both_on = |host| not(self.any(items.map(|item| not(map.on(item, host).id)).into()));
        let shared = (0..map.hosts).map(both_on).collect();
        let is_apart = not(self.any(shared));
        let [lower, upper] = self.range(delay);
        let function = Function::Select(is_apart, Box::new([delay.clone(), Linear::default()]));
        let var = self.define(
            function,
            lower.map(|it| it.min(Rational::ZERO)),
            upper.map(|it| it.max(Rational::ZERO)),
        );
        self.var(var).into()
    }
}
