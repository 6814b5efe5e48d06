//! The result for a reader: the verdict, the values, then each map's chains, allocation, loads and
//! timetables.

use std::io::{self, Write};
use std::iter::{once, repeat_n};
use std::time::Duration;

use longeron::{
    Allocation, Chain, Host, Outcome, Rational, Slot, Solution, Status, Timetable, Timing, Window,
    printable,
};
use num_traits::{ToPrimitive, Zero};

use crate::progress::gap;
use crate::sections::{self, Entry, Kind, Length, Section};
use crate::table;

/// With more unknowns than this, the zeros are left out.
const FEW_VALUES: usize = 50;

pub fn write(
    output: &mut dyn Write,
    outcome: &Outcome,
    elapsed: Duration,
    length: Length,
) -> io::Result<()> {
    verdict(output, outcome, elapsed)?;
    match &outcome.solution {
        Some(solution) => sections::write(output, &describe(solution), length),
        None => Ok(()),
    }
}

fn describe(solution: &Solution) -> Vec<Section> {
    let mut sections = Vec::new();
    sections.extend(values(solution));
    sections.extend(chosen_rows(solution));
    for map in solution.allocations() {
        sections.extend(map.timings.iter().filter_map(chains));
        sections.push(allocation(map));
        sections.extend(loads(map));
        for host in &map.hosts {
            let in_use = host.timetables.iter().filter(|it| !it.slots.is_empty());
            sections.extend(in_use.map(|it| timetable(map, host, it)));
        }
    }
    sections
}

fn values(solution: &Solution) -> Option<Section> {
    let title = match solution.values().len() + solution.texts().len() {
        0 => return None,
        1..=FEW_VALUES => "Values",
        _ => "Values (all others are 0)",
    };
    let shows_zeros = solution.values().len() <= FEW_VALUES;
    let numbers = solution
        .values()
        .filter(|(_, value)| shows_zeros || !value.is_zero())
        .map(|(name, value)| vec![name.to_owned(), exact(value)]);
    let texts = solution
        .texts()
        .map(|(name, text)| vec![name.to_owned(), text.to_owned()]);
    Some(Section {
        kind: Kind::Values,
        title: title.to_owned(),
        header: None,
        entries: numbers.chain(texts).map(Entry::from).collect(),
    })
}

fn chosen_rows(solution: &Solution) -> Option<Section> {
    if solution.rows().is_empty() {
        return None;
    }
    let rows = solution.rows().iter().map(|row| {
        let cells: Vec<_> = row
            .cells
            .iter()
            .map(|(field, value)| format!("{field} {value}"))
            .collect();
        vec![
            format!("line {}", row.line),
            row.name.clone(),
            format!("{}{{{}}}", row.entity, cells.join("; ")),
        ]
    });
    Some(Section {
        kind: Kind::ChosenRows,
        title: "Chosen rows".to_owned(),
        header: None,
        entries: rows.map(Entry::from).collect(),
    })
}

fn allocation(map: &Allocation) -> Section {
    let none = ["(empty)".to_owned()];
    let entries = map.hosts.iter().map(|host| {
        let items = if host.items.is_empty() {
            &none[..]
        } else {
            &host.items[..]
        };
        Entry {
            rows: table::wrap(&host.name, items),
        }
    });
    Section {
        kind: Kind::Allocation,
        title: format!("Allocation {}", map.name),
        header: None,
        entries: entries.collect(),
    }
}

fn loads(map: &Allocation) -> Option<Section> {
    let first = map.hosts.first()?;
    let processors = map.hosts.iter().map(|host| host.timetables.len()).max()?;
    if first.loads.is_empty() && processors == 0 {
        return None;
    }
    let header = ["host", "items"]
        .into_iter()
        .chain(first.loads.iter().map(|load| load.resource.as_str()))
        .chain(repeat_n("processor", processors))
        .map(str::to_owned);
    let rows = map.hosts.iter().map(|host| {
        let loads = host
            .loads
            .iter()
            .map(|load| format!("{} of {}", load.used, load.capacity));
        let shares = host
            .timetables
            .iter()
            .map(|table| format!("{:.1}%", 100.0 * float(&table.utilisation())));
        [host.name.clone(), host.items.len().to_string()]
            .into_iter()
            .chain(loads)
            .chain(shares)
            .collect::<Vec<_>>()
    });
    Some(Section {
        kind: Kind::Loads,
        title: format!("Loads {}", map.name),
        header: Some(header.collect()),
        entries: rows.map(Entry::from).collect(),
    })
}

/// The tightest first.
fn chains(timing: &Timing) -> Option<Section> {
    if timing.chains.is_empty() {
        return None;
    }
    let header = ["chain", "tasks", "latency", "limit", "margin"].map(str::to_owned);
    let number = |value: Option<&Rational>| value.map_or(String::new(), Rational::to_string);
    let rows = tightest_first(timing).into_iter().map(|chain| {
        vec![
            chain.name.clone(),
            chain.stages.len().to_string(),
            chain.latency.to_string(),
            number(chain.limit.as_ref()),
            number(margin(chain).as_ref()),
        ]
    });
    Some(Section {
        kind: Kind::Chains,
        title: format!("Chains {}", timing.name),
        header: Some(header.to_vec()),
        entries: rows.map(Entry::from).collect(),
    })
}

fn margin(chain: &Chain) -> Option<Rational> {
    chain.limit.as_ref().map(|limit| limit - &chain.latency)
}

pub fn tightest_first(timing: &Timing) -> Vec<&Chain> {
    let mut chains: Vec<_> = timing.chains.iter().collect();
    chains.sort_by_cached_key(|chain| (chain.limit.is_none(), margin(chain)));
    chains
}

fn timetable(map: &Allocation, host: &Host, timetable: &Timetable) -> Section {
    let has_windows = timetable.slots.iter().any(|slot| slot.window.is_some());
    let header = ["task", "offset", "cost", "period", "room to grow"]
        .into_iter()
        .chain(has_windows.then_some("window"));
    let rows = timetable.slots.iter().map(|slot| {
        once(slot.item.clone())
            .chain([slot.offset, slot.cost, slot.period].map(|time| time.to_string()))
            .chain([room_to_grow(slot).unwrap_or_default()])
            .chain(slot.window.map(window))
            .collect::<Vec<_>>()
    });
    let name = timetable.name.as_ref().unwrap_or(&map.name);
    Section {
        kind: Kind::Timetable,
        title: format!("Timetable {name} on {}", host.name),
        header: Some(header.map(str::to_owned).collect()),
        entries: rows.map(Entry::from).collect(),
    }
}

pub fn room_to_grow(slot: &Slot) -> Option<String> {
    let spare = slot.spare?;
    Some(format!(
        "{spare} ({}%)",
        100 * u128::from(spare) / u128::from(slot.cost)
    ))
}

pub fn window(window: Window) -> String {
    match window.deadline {
        Some(deadline) => format!("{} to {deadline}", window.release),
        None => format!("from {}", window.release),
    }
}

fn verdict(output: &mut dyn Write, outcome: &Outcome, elapsed: Duration) -> io::Result<()> {
    let meaning = match outcome.status {
        Status::Infeasible => ": no solution exists",
        Status::Unbounded => ": the objective improves without limit",
        Status::Feasible => ": stopped before a proof of optimality",
        Status::Unknown => ": stopped before finding a solution",
        _ => "",
    };
    writeln!(output, "status     {}{meaning}", outcome.status)?;
    if let Some(solution) = outcome.objective().and(outcome.solution.as_ref()) {
        let objectives: Vec<_> = solution.objectives().iter().map(exact).collect();
        writeln!(output, "objective  {}", objectives.join(", then "))?;
    }
    if let Some(bound) = &outcome.bound
        && outcome.status != Status::Optimal
    {
        writeln!(output, "bound      {}", exact(bound))?;
        if let Some(gap) = outcome
            .objective()
            .and_then(|objective| gap(float(objective), float(bound)))
        {
            writeln!(output, "gap        {gap}")?;
        }
    }
    let maps = outcome.solution.iter().flat_map(Solution::allocations);
    for timing in maps.flat_map(|map| &map.timings) {
        if let Some(slack) = timing.slack {
            writeln!(output, "slack      {slack}% in {}", printable(&timing.name))?;
        }
    }
    if outcome.verified {
        writeln!(output, "verified   by the checker")?;
    }
    let seconds = elapsed.as_secs_f64();
    let work = &outcome.statistics;
    writeln!(
        output,
        "work       {seconds:.2} s, nodes {}, lemmas {}",
        work.nodes, work.lemmas
    )
}

pub fn float(value: &Rational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// A fraction comes with its decimal value.
pub fn exact(value: &Rational) -> String {
    if value.is_integer() {
        value.to_string()
    } else {
        format!("{value} ({})", approximate(float(value)))
    }
}

/// Ten significant digits.
pub fn approximate(value: f64) -> String {
    let rounded = format!("{value:.9e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
