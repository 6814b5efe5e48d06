//! `--report`: one page that needs no script and no other file.

mod chains;
mod headroom;
mod history;
mod timetables;

use std::io::{self, Write};
use std::path::Path;

use longeron::{Outcome, Solution, Status, printable};

pub use history::History;

use crate::text::exact;

/// With more unknowns than this, their table starts folded.
const FEW_VALUES: usize = 20;

/// A name from the user's files, as text in an element or an attribute.
fn escaped(name: &str) -> String {
    quick_xml::escape::escape(printable(name)).into_owned()
}

pub fn write(
    page: &mut dyn Write,
    model: &Path,
    outcome: &Outcome,
    history: History,
) -> io::Result<()> {
    let title = escaped(&model.to_string_lossy());
    let style = include_str!("style.css");
    writeln!(
        page,
        "<!DOCTYPE html>\n<html lang=en>\n<meta charset=utf-8>"
    )?;
    writeln!(
        page,
        r#"<meta name=viewport content="width=device-width, initial-scale=1">"#
    )?;
    writeln!(
        page,
        "<title>{title}</title>\n<style>\n{style}</style>\n<h1>{title}</h1>"
    )?;
    summary(page, outcome, history.seconds())?;
    let maps = outcome
        .solution
        .as_ref()
        .map_or(&[][..], Solution::allocations);
    maps.iter()
        .try_for_each(|map| timetables::write(page, map))?;
    for map in maps {
        for timing in &map.timings {
            chains::write(page, map, timing)?;
        }
    }
    maps.iter().try_for_each(|map| headroom::write(page, map))?;
    history.write(page, outcome)?;
    outcome
        .solution
        .iter()
        .try_for_each(|solution| details(page, solution))?;
    writeln!(page, "</html>")
}

fn summary(page: &mut dyn Write, outcome: &Outcome, seconds: f64) -> io::Result<()> {
    let objectives = outcome
        .objective()
        .and(outcome.solution.as_ref())
        .map(Solution::objectives);
    let is_proved = !matches!(outcome.status, Status::Feasible | Status::Unknown);
    let timings = outcome
        .solution
        .iter()
        .flat_map(Solution::allocations)
        .flat_map(|map| &map.timings);
    let slacks: Vec<_> = timings
        .filter_map(|timing| Some(format!("{}% in {}", timing.slack?, escaped(&timing.name))))
        .collect();
    let facts = [
        (
            "Status",
            Some(format!(
                "{}, {}",
                outcome.status,
                if is_proved { "proved" } else { "stopped early" }
            )),
        ),
        (
            "Objective",
            objectives.map(|all| all.iter().map(exact).collect::<Vec<_>>().join(", then ")),
        ),
        ("Bound", outcome.bound.as_ref().map(exact)),
        ("Slack", (!slacks.is_empty()).then(|| slacks.join(", "))),
        ("Time", Some(format!("{seconds:.2} s"))),
        ("Nodes", Some(outcome.statistics.nodes.to_string())),
        ("Lemmas", Some(outcome.statistics.lemmas.to_string())),
    ];
    writeln!(page, "<dl>")?;
    for (name, value) in facts
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
    {
        writeln!(page, "<div><dt>{name}</dt><dd>{value}</dd></div>")?;
    }
    writeln!(page, "</dl>")
}

fn details(page: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    for map in solution.allocations() {
        writeln!(
            page,
            "<details><summary><h2>Allocation {}</h2></summary><table class=list>",
            escaped(&map.name)
        )?;
        for host in &map.hosts {
            writeln!(
                page,
                "<tr><th>{}<td>{}",
                escaped(&host.name),
                escaped(&host.items.join(", "))
            )?;
        }
        writeln!(page, "</table></details>")?;
    }
    if !solution.rows().is_empty() {
        writeln!(
            page,
            "<details><summary><h2>Chosen rows</h2></summary><table class=list>"
        )?;
        for row in solution.rows() {
            let cells: Vec<_> = row
                .cells
                .iter()
                .map(|(field, value)| format!("{field} {value}"))
                .collect();
            writeln!(
                page,
                "<tr><th>line {}<td>{}<td>{}<td>{}",
                row.line,
                escaped(&row.name),
                escaped(&row.entity),
                escaped(&cells.join("; "))
            )?;
        }
        writeln!(page, "</table></details>")?;
    }
    if solution.values().len() + solution.texts().len() > 0 {
        let open = if solution.values().len() <= FEW_VALUES {
            " open"
        } else {
            ""
        };
        writeln!(
            page,
            "<details{open}><summary><h2>Values</h2></summary><table class=list>"
        )?;
        solution.values().try_for_each(|(name, value)| {
            writeln!(page, "<tr><th>{}<td>{}", escaped(name), exact(value))
        })?;
        solution.texts().try_for_each(|(name, text)| {
            writeln!(page, "<tr><th>{}<td>{}", escaped(name), escaped(text))
        })?;
        writeln!(page, "</table></details>")?;
    }
    Ok(())
}
