//! The result for a reader: values, then each map's allocation, loads and timetables. The verdict
//! comes last, where a terminal leaves it in view.

use std::io::{self, Write};
use std::iter::once;
use std::time::Duration;

use longeron::{Allocation, Host, Outcome, Rational, Solution, Status, Timetable, printable};
use num_traits::{ToPrimitive, Zero};

use crate::progress::gap;
use crate::table::{self, Align};

/// With more unknowns than this, the zeros are left out.
const FEW_VALUES: usize = 50;

pub fn write(output: &mut dyn Write, outcome: &Outcome, elapsed: Duration) -> io::Result<()> {
    if let Some(solution) = &outcome.solution {
        values(output, solution)?;
        rows(output, solution)?;
        for map in solution.allocations() {
            allocation(output, map)?;
            loads(output, map)?;
            for host in &map.hosts {
                for table in host
                    .timetables
                    .iter()
                    .filter(|table| !table.slots.is_empty())
                {
                    timetable(output, map, host, table)?;
                }
            }
        }
    }
    verdict(output, outcome, elapsed)
}

fn section(
    output: &mut dyn Write,
    title: &str,
    rest: Align,
    rows: impl Iterator<Item = Vec<String>>,
) -> io::Result<()> {
    writeln!(output, "{}", printable(title))?;
    table::write(output, rest, rows)?;
    writeln!(output)
}

fn values(output: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    let title = match solution.values().len() + solution.texts().len() {
        0 => return Ok(()),
        1..=FEW_VALUES => "Values",
        _ => "Values (all others are 0)",
    };
    let shown = solution
        .values()
        .filter(|(_, value)| solution.values().len() <= FEW_VALUES || !value.is_zero());
    let texts = solution
        .texts()
        .map(|(name, text)| vec![name.to_owned(), text.to_owned()]);
    section(
        output,
        title,
        Align::Left,
        shown
            .map(|(name, value)| vec![name.to_owned(), exact(value)])
            .chain(texts),
    )
}

fn rows(output: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    let title = match solution.rows().len() {
        0 => return Ok(()),
        1..=FEW_VALUES => "Chosen rows".to_owned(),
        count => format!("Chosen rows (the first {FEW_VALUES} of {count})"),
    };
    let rows = solution.rows().iter().take(FEW_VALUES).map(|row| {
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
    section(output, &title, Align::Left, rows)
}

fn allocation(output: &mut dyn Write, map: &Allocation) -> io::Result<()> {
    let none = ["(empty)".to_owned()];
    let rows = map.hosts.iter().flat_map(|host| {
        table::wrap(
            &host.name,
            if host.items.is_empty() {
                &none
            } else {
                &host.items
            },
        )
    });
    section(
        output,
        &format!("Allocation {}", map.name),
        Align::Left,
        rows,
    )
}

fn loads(output: &mut dyn Write, map: &Allocation) -> io::Result<()> {
    let Some(first) = map.hosts.first() else {
        return Ok(());
    };
    let processors = map
        .hosts
        .iter()
        .map(|host| host.timetables.len())
        .max()
        .unwrap_or(0);
    if first.loads.is_empty() && processors == 0 {
        return Ok(());
    }
    let titles = first
        .loads
        .iter()
        .map(|load| load.resource.as_str())
        .chain(std::iter::repeat_n("processor", processors));
    let header = ["host", "items"]
        .into_iter()
        .chain(titles)
        .map(str::to_owned)
        .collect();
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
            .collect()
    });
    section(
        output,
        &format!("Loads {}", map.name),
        Align::Right,
        once(header).chain(rows),
    )
}

fn timetable(
    output: &mut dyn Write,
    map: &Allocation,
    host: &Host,
    timetable: &Timetable,
) -> io::Result<()> {
    let header = ["task", "offset", "cost", "period"]
        .map(str::to_owned)
        .to_vec();
    let rows = timetable.slots.iter().map(|slot| {
        once(slot.item.clone())
            .chain([slot.offset, slot.cost, slot.period].map(|time| time.to_string()))
            .collect()
    });
    section(
        output,
        &format!("Timetable {} on {}", map.name, host.name),
        Align::Right,
        once(header).chain(rows),
    )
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
    if let Some(bound) = outcome
        .bound
        .as_ref()
        .filter(|_| outcome.status != Status::Optimal)
    {
        writeln!(output, "bound      {}", exact(bound))?;
        if let Some(gap) = outcome
            .objective()
            .and_then(|objective| gap(float(objective), float(bound)))
        {
            writeln!(output, "gap        {gap}")?;
        }
    }
    let (seconds, work) = (elapsed.as_secs_f64(), &outcome.statistics);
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
