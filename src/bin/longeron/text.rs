//! The result for a reader: the verdict, the values, then each map's allocation, loads and
//! timetables.

use std::io::{self, Write};
use std::iter::{once, repeat_n};
use std::time::Duration;

use longeron::{Allocation, Host, Outcome, Rational, Solution, Status, Timetable};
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

fn timetable(map: &Allocation, host: &Host, timetable: &Timetable) -> Section {
    let header = ["task", "offset", "cost", "period"].map(str::to_owned);
    let rows = timetable.slots.iter().map(|slot| {
        once(slot.item.clone())
            .chain([slot.offset, slot.cost, slot.period].map(|time| time.to_string()))
            .collect::<Vec<_>>()
    });
    Section {
        kind: Kind::Timetable,
        title: format!("Timetable {} on {}", map.name, host.name),
        header: Some(header.to_vec()),
        entries: rows.map(Entry::from).collect(),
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
