//! Models with planted designs, and an exchange that verifies candidates exactly.

use std::sync::Arc;

use fastrand::Rng;
use longeron_kernel::theory::{Candidate, Exchange};
use longeron_kernel::{Solution, Stop};
use longeron_model::{
    Definition, Function, Index, IndexVec, Linear, Lit, Map, MapId, Model, Objective, OriginId,
    Rational, Row, Schedule, Sense, Task, Timetable, VarId, Variable,
};

use super::never_collide;
use crate::local_search::MapImprovers;
use crate::local_search::packing::Job;
use crate::local_search::worker::Worker;

pub type Terms = Vec<(VarId, i64)>;

pub fn linear(terms: Terms, constant: i64) -> Linear {
    let terms = terms
        .into_iter()
        .map(|(var, coefficient)| (var, coefficient.into()))
        .collect();
    let mut expression = Linear {
        terms,
        constant: constant.into(),
    };
    expression.normalise();
    expression
}

/// Auxiliary variables get their definitions but not the rows that restate them, which the local
/// search never reads.
#[derive(Default)]
pub struct Builder {
    pub model: Model,
}

impl Builder {
    pub fn map(&mut self, items: usize, hosts: usize) -> Map {
        let names = |count: usize| (0..count).map(|position| position.to_string()).collect();
        let first = VarId::new(self.model.variables.len());
        let map = Map {
            name: String::new(),
            items: names(items),
            hosts: names(hosts),
            first,
            open: None,
            resources: Vec::new(),
        };
        for _ in 0..items {
            let cells = (0..hosts)
                .map(|_| (self.model.variables.push(Variable::binary()), 1))
                .collect();
            self.require(Some(1), cells, Some(1), None);
        }
        self.model.maps.push(map.clone());
        map
    }

    pub fn scalar(&mut self, lower: i64, upper: i64) -> VarId {
        self.model.variables.push(Variable {
            lower: Some(lower.into()),
            upper: Some(upper.into()),
            ..Variable::binary()
        })
    }

    pub fn define(&mut self, function: Function) -> VarId {
        let var = match function {
            Function::Or(_) | Function::NonPositive(_) => self.scalar(0, 1),
            _ => self.scalar(-1_000_000, 1_000_000),
        };
        self.model.definitions.push(Definition { var, function });
        var
    }

    pub fn any(&mut self, vars: impl IntoIterator<Item = VarId>) -> VarId {
        self.define(Function::Or(vars.into_iter().map(Lit::from).collect()))
    }

    pub fn require(
        &mut self,
        lower: Option<i64>,
        terms: Terms,
        upper: Option<i64>,
        indicator: Option<Lit>,
    ) {
        let terms = linear(terms, 0).terms;
        let origin = Some(OriginId::new(0));
        self.model.add_row(Row {
            terms,
            lower: lower.map(Rational::from),
            upper: upper.map(Rational::from),
            indicator,
            origin,
        });
    }

    pub fn at_most(&mut self, terms: Terms, upper: i64) {
        self.require(None, terms, Some(upper), None);
    }

    pub fn optimise(&mut self, sense: Sense, terms: Terms) {
        self.model.objectives.push(Objective {
            sense,
            expression: linear(terms, 7),
        });
    }

    /// Schedules the items of the last map, if `condition` holds.
    pub fn schedule(&mut self, jobs: &[Job], condition: Option<VarId>) {
        let id = MapId::new(self.model.maps.len() - 1);
        let map = self.model.maps[id].clone();
        let tasks = jobs
            .iter()
            .enumerate()
            .map(|(item, job)| Task {
                item,
                period: job.period,
                cost: job.cost,
            })
            .collect();
        let hosts: Vec<usize> = (0..map.hosts.len()).collect();
        let cells = (0..jobs.len()).flat_map(|item| hosts.iter().map(move |&host| (item, host)));
        let placed = cells.map(|(item, host)| match (map.var(item, host), condition) {
            (cell, None) => cell,
            (cell, Some(on)) => self.define(Function::NonPositive(
                linear(vec![(cell, -1), (on, -1)], 2).into(),
            )),
        });
        let placed = placed.collect();
        self.model.schedules.push(Schedule {
            map: id,
            tasks,
            hosts: hosts.into(),
            placed,
            closed: None,
            implied_by: None,
            origin: OriginId::new(0),
        });
    }
}

/// Jobs that keep each of `hosts` about `load` busy, with the host that each was drawn for.
pub fn plant(random: &mut Rng, periods: &[u64], hosts: usize, load: f64) -> (Vec<Job>, Vec<usize>) {
    let mut planted = Vec::new();
    for host in 0..hosts {
        let mut placed: Vec<(Job, u64)> = Vec::new();
        for _ in 0..200 {
            let job = Job {
                period: periods[random.usize(..periods.len())],
                cost: random.u64(1..=periods[0] / 3),
            };
            if placed
                .iter()
                .map(|entry| entry.0.utilisation())
                .sum::<f64>()
                + job.utilisation()
                <= load
            {
                let fits = |&offset: &u64| {
                    placed
                        .iter()
                        .all(|&other| never_collide(&[other, (job, offset)]))
                };
                placed.extend((0..job.period).find(fits).map(|offset| (job, offset)));
            }
        }
        planted.extend(placed.into_iter().map(|(job, _)| (job, host)));
    }
    random.shuffle(&mut planted);
    planted.into_iter().unzip()
}

/// Scheduled items with capacities, separation, co-location and pins, and a second map that follows
/// the first.
pub fn platform(random: &mut Rng, periods: &[u64], hosts: usize, load: f64) -> (Builder, Map) {
    let (jobs, home) = plant(random, periods, hosts, load);
    let mut builder = Builder::default();
    let apps = builder.map(jobs.len(), hosts);
    builder.schedule(&jobs, None);
    let count = jobs.len();
    let mut pairs = |number| {
        (0..number)
            .map(|_| [random.usize(..count), random.usize(..count)])
            .collect::<Vec<_>>()
    };
    let related = pairs(count / 4);
    let users = pairs(count);
    let links = pairs(count);
    let spaces = builder.map(users.len(), hosts);
    let size = |item: usize| 1 + item as i64 % 5;
    for host in 0..hosts {
        for &[a, b] in &related {
            let x = apps.var(a, host);
            let y = apps.var(b, host);
            if home[a] == home[b] {
                builder.require(Some(0), vec![(x, 1), (y, -1)], Some(0), None);
            } else {
                builder.at_most(vec![(x, 1), (y, 1)], 1);
            }
        }
        for (space, pair) in users.iter().enumerate() {
            let used = builder.any(pair.map(|app| apps.var(app, host)));
            builder.at_most(vec![(spaces.var(space, host), 1), (used, -1)], 0);
        }
        let memory = (0..count).flat_map(|item| {
            [
                (apps.var(item, host), size(item)),
                (spaces.var(item, host), 2),
            ]
        });
        let share = |item: usize| {
            size(item) * i64::from(home[item] == host) + 2 * i64::from(home[users[item][0]] == host)
        };
        builder.at_most(memory.collect(), (0..count).map(share).sum::<i64>() + 3);
        let received = links
            .iter()
            .map(|pair| (builder.any(pair.map(|app| apps.var(app, host))), 1))
            .collect();
        builder.at_most(
            received,
            links
                .iter()
                .filter(|pair| pair.iter().any(|&app| home[app] == host))
                .count() as i64
                + 2,
        );
    }
    builder.require(Some(1), vec![(apps.var(0, home[0]), 1)], None, None);
    (builder, apps)
}

pub struct Referee<'a> {
    pub model: &'a Model,
    pub level: usize,
    pub incumbent: Option<Arc<Solution>>,
}

impl<'a> Referee<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            level: 0,
            incumbent: None,
        }
    }

    /// The incumbent's objectives, without their constants.
    pub fn values(&self) -> Option<Vec<i64>> {
        let values = &self.incumbent.as_ref()?.values;
        self.model
            .objectives
            .iter()
            .map(|goal| (goal.expression.value(values) - &goal.expression.constant).to_i64())
            .collect()
    }

    /// Lets the worker run until the incumbent's objectives start with `wanted`, and says whether
    /// they came to.
    pub fn reaches(&mut self, worker: &mut Worker, wanted: &[i64]) -> bool {
        // A slice that is already due gets one step, which makes the test count work rather than
        // time.
        let due = Stop::default();
        due.request();
        (0..20_000).any(|_| {
            longeron_kernel::theory::LocalSearch::improve(worker, self, &due);
            self.values()
                .is_some_and(|values| values.starts_with(wanted))
        })
    }

    pub fn solves(model: &'a Model, seed: u64, wanted: &[i64]) -> bool {
        Self::new(model).reaches(&mut Worker::new(&MapImprovers::new(model), seed), wanted)
    }
}

impl Exchange for Referee<'_> {
    fn objective(&self) -> usize {
        self.level
    }

    fn incumbent(&self) -> Option<Arc<Solution>> {
        self.incumbent.clone()
    }

    fn relaxation(&self) -> Option<Arc<IndexVec<VarId, f64>>> {
        None
    }

    /// Panics at a candidate that is infeasible or no better.
    fn submit(&mut self, Candidate { values, hints }: Candidate) -> bool {
        assert_eq!(self.model.violations(&values).next(), None);
        let evidence = hints;
        let timetables = Timetable::among(&evidence);
        assert_eq!(timetables.len(), self.model.schedules.len());
        for (schedule, timetable) in self.model.schedules.iter().zip(timetables) {
            for host in schedule.hosts.ids() {
                let here = schedule
                    .tasks
                    .enumerate()
                    .filter(|(task, _)| !values[schedule.var(*task, host)].is_zero());
                let placed = here.map(|(row, task)| {
                    (
                        Job {
                            period: task.period,
                            cost: task.cost,
                        },
                        timetable.offsets[row].unwrap(),
                    )
                });
                assert!(never_collide(&placed.collect::<Vec<_>>()));
            }
        }
        let before = self.values();
        self.incumbent = Some(Arc::new(Solution { values, evidence }));
        if let (Some(before), Some(after)) = (before, self.values()) {
            let sign = if self.model.objectives[self.level].sense == Sense::Minimise {
                1
            } else {
                -1
            };
            assert_eq!(before[..self.level], after[..self.level]);
            assert!(sign * after[self.level] < sign * before[self.level]);
        }
        true
    }
}
