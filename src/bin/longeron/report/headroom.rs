//! What each host has left of each resource.

use std::io::{self, Write};

use longeron::{Allocation, Rational};

use super::escaped;
use crate::text::{approximate, float};

/// The share from which a resource is shown as nearly used up.
const TIGHT: f64 = 0.95;

pub fn write(page: &mut dyn Write, map: &Allocation) -> io::Result<()> {
    let processors = map
        .hosts
        .iter()
        .map(|host| host.timetables.len())
        .max()
        .unwrap_or(0);
    let Some(first) = map
        .hosts
        .first()
        .filter(|host| processors > 0 || !host.loads.is_empty())
    else {
        return Ok(());
    };
    write!(
        page,
        "<h2>Headroom {}</h2>\n<table class=loads>\n<tr><th>Host<th>Items",
        escaped(&map.name)
    )?;
    let titles = first
        .loads
        .iter()
        .map(|load| &*load.resource)
        .chain(std::iter::repeat_n("processor", processors));
    titles
        .into_iter()
        .try_for_each(|title| write!(page, "<th>{}", escaped(title)))?;
    let number = |value: &Rational| approximate(float(value));
    for host in &map.hosts {
        write!(
            page,
            "\n<tr><th>{}<td>{}",
            escaped(&host.name),
            host.items.len()
        )?;
        for load in &host.loads {
            let text = format!(
                "{} of {} free",
                number(&(&load.capacity - &load.used)),
                number(&load.capacity)
            );
            write!(page, "<td>")?;
            gauge(page, float(&load.used) / float(&load.capacity), &text)?;
        }
        for share in host
            .timetables
            .iter()
            .map(|timetable| float(&timetable.utilisation()))
        {
            write!(page, "<td>")?;
            gauge(page, share, &format!("{:.1}% free", 100.0 * (1.0 - share)))?;
        }
    }
    writeln!(page, "\n</table>")
}

pub fn gauge(page: &mut dyn Write, share: f64, text: &str) -> io::Result<()> {
    let share = if share.is_nan() {
        0.0
    } else {
        share.clamp(0.0, 1.0)
    };
    let class = if share >= TIGHT {
        "gauge tight"
    } else {
        "gauge"
    };
    write!(
        page,
        r#"<div class="{class}" style="--used:{:.1}%">{text}</div>"#,
        100.0 * share
    )
}
