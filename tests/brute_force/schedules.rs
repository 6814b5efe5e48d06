//! Allocation with static cyclic scheduling, against trying every allocation and every offset on a
//! timeline.

use std::collections::HashMap;

use fastrand::Rng;
use longeron_kernel::Solution;
use longeron_model::{
    HostId, Map, Model, Origin, Rational, Resource, Schedule, Sense, Task, TaskId, Timetable,
    VarId, Variable,
};

use crate::generate::{binaries, objective, row, terms};
use crate::harness::{check, for_seeds};
use crate::oracle::{self, Answer, Point};

pub const HARMONIC: &[u64] = &[3, 6, 12, 24];
pub const UNRELATED: &[u64] = &[4, 6, 8, 10, 12, 15, 20];
/// A multiple of every period, and few enough ticks for a `u128`.
const FRAME: u64 = 120;

/// The ticks of the frame in which a task runs, or `None` if it overlaps itself.
fn ticks(task: &Task, offset: u64) -> Option<u128> {
    let running = (0..FRAME).filter(|tick| (tick + FRAME - offset) % task.period < task.cost);
    (task.cost <= task.period).then(|| running.fold(0, |ticks, tick| ticks | 1 << tick))
}

/// Whether one of each task's `patterns` avoids `busy` and the others.
fn fit(patterns: &[Vec<u128>], busy: u128) -> bool {
    let Some((first, rest)) = patterns.split_first() else {
        return true;
    };
    // An empty timeline looks the same from every offset.
    let choices = first.iter().take(if busy == 0 { 1 } else { usize::MAX });
    choices
        .filter(|&ticks| ticks & busy == 0)
        .any(|ticks| fit(rest, busy | ticks))
}

fn is_schedulable(tasks: &[Task]) -> bool {
    let mut tasks = tasks.to_vec();
    tasks.sort_by_key(|task| (task.cost == 0, task.period));
    let patterns = tasks.iter().map(|task| {
        (0..task.period)
            .filter_map(|offset| ticks(task, offset))
            .collect()
    });
    fit(&patterns.collect::<Vec<_>>(), 0)
}

pub fn assert_timetable(slots: impl IntoIterator<Item = (Task, u64)>) {
    slots.into_iter().fold(0, |busy, (task, offset)| {
        assert!(offset < task.period, "{task:?} starts at {offset}");
        let ticks = ticks(&task, offset).expect("a task overlaps itself");
        assert_eq!(busy & ticks, 0, "{task:?} collides at offset {offset}");
        busy | ticks
    });
}

pub fn draw_tasks(rng: &mut Rng, count: usize, periods: &[u64]) -> Vec<Task> {
    let task = |item| {
        let period = *rng.choice(periods).unwrap();
        let cost = match rng.u8(..60) {
            0 => 0,
            1 => rng.u64(period..=period + 1),
            _ => rng.u64(1..=(period / 3).min(3)),
        };
        Task { item, period, cost }
    };
    (0..count).map(task).collect()
}

/// Every item on one host, within a memory limit, and all of them scheduled.
pub fn platform(tasks: Vec<Task>, hosts: usize, sizes: &[i64], capacity: i64) -> Model {
    let (mut model, cells) = binaries(tasks.len() * hosts);
    for item in cells.chunks(hosts) {
        model.add_row(row(Some(1), item.iter().map(|&var| (var, 1)), Some(1)));
    }
    for host in 0..hosts {
        model.add_row(row(
            None,
            cells
                .chunks(hosts)
                .zip(sizes)
                .map(|(item, &size)| (item[host], size)),
            Some(capacity),
        ));
    }
    let demand = sizes.iter().map(|&size| size.into()).collect();
    let map = model.maps.push(Map {
        name: "m".to_owned(),
        items: (0..tasks.len()).map(|item| format!("t{item}")).collect(),
        hosts: (0..hosts).map(|host| format!("h{host}")).collect(),
        first: cells[0],
        open: None,
        resources: vec![Resource {
            name: "memory".to_owned(),
            demand,
            capacity: vec![capacity.into(); hosts],
        }],
    });
    let origin = model.origins.push(Origin {
        location: None,
        label: "sched".into(),
        statement: None,
    });
    model.schedules.push(Schedule {
        map,
        tasks: tasks.into(),
        hosts: (0..hosts).collect(),
        placed: cells,
        closed: None,
        implied_by: None,
        origin,
    });
    model
}

/// A schedule's tasks on one of its hosts.
fn placed(schedule: &Schedule, host: HostId, point: &Point) -> Vec<TaskId> {
    schedule
        .tasks
        .ids()
        .filter(|&task| !point[schedule.var(task, host)].is_zero())
        .collect()
}

/// For a model of one map. Variables after its cells, if any, say host by host whether it is in
/// use.
pub fn exhaust(model: &Model) -> Answer {
    let Map { items, hosts, .. } = &model.maps.as_slice()[0];
    let points = oracle::product(vec![(0..hosts.len()).collect(); items.len()])
        .into_iter()
        .map(|allocation| {
            let cells = allocation
                .iter()
                .flat_map(|&chosen| (0..hosts.len()).map(move |host| host == chosen));
            let used = (0..hosts.len()).map(|host| allocation.contains(&host));
            cells
                .chain(used)
                .take(model.variables.len())
                .map(Rational::from)
                .collect()
        });
    let mut verdicts = HashMap::new();
    let scheduled = points.filter(|point| {
        model.schedules.iter().all(|schedule| {
            schedule.hosts.ids().all(|host| {
                let tasks: Vec<_> = placed(schedule, host, point)
                    .iter()
                    .map(|&task| schedule.tasks[task])
                    .collect();
                let items: Vec<_> = tasks.iter().map(|task| task.item).collect();
                *verdicts
                    .entry(items)
                    .or_insert_with(|| is_schedulable(&tasks))
            })
        })
    });
    oracle::best(model, scheduled).map_or(Answer::Infeasible, Answer::Best)
}

pub fn verify(model: &Model, solution: &Solution) {
    let timetables = Timetable::among(&solution.evidence);
    assert_eq!(timetables.len(), model.schedules.len());
    for (schedule, timetable) in model.schedules.iter().zip(timetables) {
        for host in schedule.hosts.ids() {
            let tasks = placed(schedule, host, &solution.values).into_iter();
            assert_timetable(
                tasks.map(|task| (schedule.tasks[task], timetable.offsets[task].unwrap())),
            );
        }
    }
}

/// No objective, the cheapest placement, the fewest hosts, or the last and then the second.
pub fn draw(rng: &mut Rng, periods: &[u64]) -> Model {
    let hosts = rng.usize(1..=3);
    let count = rng.usize(hosts + 1..=(2 * hosts + 3).min(8));
    let sizes: Vec<_> = (0..count).map(|_| rng.i64(1..=5)).collect();
    let capacity = sizes.iter().sum::<i64>() / hosts as i64 + rng.i64(1..=12);
    let mut model = platform(draw_tasks(rng, count, periods), hosts, &sizes, capacity);
    let cells: Vec<VarId> = model.variables.ids().collect();
    if rng.bool() {
        let used: Vec<_> = (0..hosts)
            .map(|_| model.variables.push(Variable::binary()))
            .collect();
        for (&cell, &used) in cells.iter().zip(used.iter().cycle()) {
            model.add_row(row(None, [(cell, 1), (used, -1)], Some(0)));
        }
        model.objectives.push(objective(
            Sense::Minimise,
            terms(used.iter().map(|&var| (var, 1))),
            Rational::ZERO,
        ));
    }
    if rng.bool() {
        let costs = terms(cells.iter().map(|&var| (var, rng.i64(0..10))));
        model
            .objectives
            .push(objective(Sense::Minimise, costs, Rational::ZERO));
    }
    model
}

fn agree(model: &Model, rng: &mut Rng) {
    check(model, &exhaust(model), rng, |solution| {
        verify(model, solution)
    });
}

#[test]
fn harmonic_periods() {
    for_seeds(40, |rng| agree(&draw(rng, HARMONIC), rng));
}

#[test]
fn unrelated_periods() {
    for_seeds(40, |rng| agree(&draw(rng, UNRELATED), rng));
}

#[test]
fn several_atoms_over_parts_of_a_map() {
    for_seeds(30, |rng| {
        let mut model = draw(rng, UNRELATED);
        let whole = model.schedules.remove(0);
        for _ in 0..2 {
            let mut tasks: Vec<_> = whole
                .tasks
                .iter()
                .copied()
                .filter(|_| rng.u8(..4) > 0)
                .collect();
            let mut hosts: Vec<_> = whole
                .hosts
                .iter()
                .copied()
                .filter(|_| rng.u8(..4) > 0)
                .collect();
            rng.shuffle(&mut tasks);
            rng.shuffle(&mut hosts);
            let map = &model.maps[whole.map];
            let placed = tasks
                .iter()
                .flat_map(|task| hosts.iter().map(|&host| map.var(task.item, host)))
                .collect();
            model.schedules.push(Schedule {
                tasks: tasks.into(),
                hosts: hosts.into(),
                placed,
                ..whole
            });
        }
        agree(&model, rng);
    });
}
