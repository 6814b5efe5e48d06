//! The result as one line of JSON. Exact numbers are strings, and keys keep the model's order.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::time::Duration;

use longeron::{Allocation, ChosenRow, Duals, Outcome, Rational, Solution, Statistics, Timing};
use serde::{Serialize, Serializer};

#[derive(Serialize)]
struct Report<'a> {
    status: String,
    objective: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    objectives: Option<Vec<String>>,
    bound: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    verified: bool,
    values: Object<'a, String>,
    maps: Object<'a, Object<'a, &'a str>>,
    offsets: Object<'a, Object<'a, String>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rows: Vec<Row<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    duals: Option<Object<'a, String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reduced_costs: Option<Object<'a, String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    farkas: Option<Object<'a, String>>,
    stats: Stats,
}

#[derive(Serialize)]
struct Row<'a> {
    line: usize,
    name: &'a str,
    entity: &'a str,
    cells: Object<'a, &'a str>,
}

#[derive(Serialize)]
struct Stats {
    seconds: f64,
    resumed_seconds: f64,
    nodes: u64,
    lp_iterations: u64,
    conflicts: u64,
    cuts: u64,
    lemmas: u64,
    solutions: u64,
    restarts: u64,
    steals: u64,
    loans: u64,
    lock_waits: u64,
    idle_seconds: f64,
    exact_share: f64,
    gpu_batches: u64,
    gpu_transfers: u64,
    gpu_bytes: u64,
    gpu_pruned: u64,
    gpu_trials: u64,
    gpu_solutions: u64,
}

impl Stats {
    fn new(counts: &Statistics, elapsed: Duration) -> Self {
        let [seconds, resumed_seconds, idle_seconds] =
            [elapsed, counts.resumed, counts.idle].map(|time| time.as_millis() as f64 / 1000.0);
        Self {
            seconds,
            resumed_seconds,
            nodes: counts.nodes,
            lp_iterations: counts.lp_iterations,
            conflicts: counts.conflicts,
            cuts: counts.cuts,
            lemmas: counts.lemmas,
            solutions: counts.solutions,
            restarts: counts.restarts,
            steals: counts.steals,
            loans: counts.loans,
            lock_waits: counts.lock_waits,
            idle_seconds,
            exact_share: (1000.0
                * counts
                    .exact
                    .div_duration_f64(counts.busy.max(Duration::from_nanos(1)))
                    .min(1.0))
            .round()
                / 1000.0,
            gpu_batches: counts.gpu_batches,
            gpu_transfers: counts.gpu_transfers,
            gpu_bytes: counts.gpu_bytes,
            gpu_pruned: counts.gpu_pruned,
            gpu_trials: counts.gpu_trials,
            gpu_solutions: counts.gpu_solutions,
        }
    }
}

struct Object<'a, T>(Vec<(&'a str, T)>);

impl<T: Serialize> Serialize for Object<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

pub fn write(output: &mut dyn Write, outcome: &Outcome, elapsed: Duration) -> io::Result<()> {
    let solution = outcome.solution.as_ref();
    let allocations = solution.map_or(&[][..], Solution::allocations);
    let timings = || allocations.iter().flat_map(|map| &map.timings);
    let objectives = outcome
        .objective()
        .and(solution)
        .map(Solution::objectives)
        .filter(|all| all.len() > 1);
    let values = solution.into_iter().flat_map(Solution::values);
    let texts = solution
        .into_iter()
        .flat_map(Solution::texts)
        .map(|(name, text)| (name, text.to_owned()));
    let (duals, reduced_costs, farkas) = match &outcome.duals {
        Some(Duals::Optimal {
            rows,
            reduced_costs,
            ..
        }) => (Some(rows), Some(reduced_costs), None),
        Some(Duals::Infeasible { rows, .. }) => (None, None, Some(rows)),
        _ => (None, None, None),
    };
    let [duals, reduced_costs, farkas] = [duals, reduced_costs, farkas]
        .map(|list| Some(numbers(list?.iter().map(|(name, value)| (&**name, value)))));
    let report = Report {
        status: outcome.status.to_string(),
        objective: outcome.objective().map(Rational::to_string),
        objectives: objectives.map(|all| all.iter().map(Rational::to_string).collect()),
        bound: outcome.bound.as_ref().map(Rational::to_string),
        verified: outcome.verified,
        values: Object(numbers(values).0.into_iter().chain(texts).collect()),
        rows: solution
            .into_iter()
            .flat_map(Solution::rows)
            .map(row)
            .collect(),
        maps: Object(
            allocations
                .iter()
                .map(|map| (&*map.name, hosts(map)))
                .collect(),
        ),
        offsets: Object(
            allocations
                .iter()
                .filter_map(|map| Some((&*map.name, offsets(map)?)))
                .chain(timings().map(|timing| (&*timing.name, timed_offsets(timing))))
                .collect(),
        ),
        duals,
        reduced_costs,
        farkas,
        stats: Stats::new(&outcome.statistics, elapsed),
    };
    serde_json::to_writer(&mut *output, &report)?;
    writeln!(output)
}

/// The huge numbers of an LP's solution have few different denominators, so each is printed once.
fn numbers<'a>(entries: impl Iterator<Item = (&'a str, &'a Rational)>) -> Object<'a, String> {
    let mut denominators = HashMap::new();
    let mut text = |value: &'a Rational| match value.is_integer() {
        true => value.numer().to_string(),
        false => format!(
            "{}/{}",
            value.numer(),
            denominators
                .entry(value.denom())
                .or_insert_with(|| value.denom().to_string())
        ),
    };
    Object(entries.map(|(name, value)| (name, text(value))).collect())
}

fn row(
    ChosenRow {
        line,
        name,
        entity,
        cells,
        ..
    }: &ChosenRow,
) -> Row<'_> {
    Row {
        line: *line,
        name,
        entity,
        cells: Object(
            cells
                .iter()
                .map(|(field, value)| (&**field, &**value))
                .collect(),
        ),
    }
}

fn hosts(map: &Allocation) -> Object<'_, &str> {
    Object(
        map.hosts
            .iter()
            .flat_map(|host| host.items.iter().map(|item| (&**item, &*host.name)))
            .collect(),
    )
}

fn timed_offsets(timing: &Timing) -> Object<'_, String> {
    Object(
        timing
            .offsets
            .iter()
            .map(|(item, offset)| (&**item, offset.to_string()))
            .collect(),
    )
}

/// `None` for a map without `sched`. An item that several atoms schedule has its offset in
/// the first.
fn offsets(map: &Allocation) -> Option<Object<'_, String>> {
    let mut timetables = map
        .hosts
        .iter()
        .flat_map(|host| &host.timetables)
        .filter(|timetable| timetable.name.is_none())
        .peekable();
    timetables.peek()?;
    let mut seen = HashSet::new();
    let slots = timetables
        .flat_map(|timetable| &timetable.slots)
        .filter(|slot| seen.insert(&slot.item));
    Some(Object(
        slots
            .map(|slot| (&*slot.item, slot.offset.to_string()))
            .collect(),
    ))
}
