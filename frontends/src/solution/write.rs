//! Writes `.sol` files. The extension appears only where the plain convention has no way to say
//! something.

use std::io::{self, Write};

use longeron_model::{IndexVec, Model, Rational, Timetable, VarId};

use super::{EXTENSION, INFEASIBLE, OBJECTIVE, OFFSET, PLACE, TEXT, VALUE, VERSION};
use crate::printable;

/// `values` are a solution of the model, and `timetables` are its evidence.
pub fn write(
    model: &Model,
    values: &IndexVec<VarId, Rational>,
    timetables: &[&Timetable],
    out: &mut dyn Write,
) -> io::Result<()> {
    if model.objectives.is_empty() {
        writeln!(out, "{OBJECTIVE} 0")?;
    }
    for objective in &model.objectives {
        writeln!(
            out,
            "{OBJECTIVE} {}",
            exact(&objective.expression.value(values))
        )?;
    }
    let named = model
        .variables
        .enumerate()
        .filter(|(var, _)| model.texts.vars.binary_search(var).is_err())
        .filter_map(|(var, variable)| Some((variable.name.as_deref()?, &values[var])));
    let nonzeros = named.filter(|(_, value)| !value.is_zero());
    let (plain, awkward): (Vec<_>, Vec<_>) = nonzeros.partition(|(name, _)| is_plain(name));
    for (name, value) in plain {
        writeln!(out, "{name} {}", exact(value))?;
    }
    if !awkward.is_empty() || !model.maps.is_empty() || !model.texts.vars.is_empty() {
        writeln!(out, "{EXTENSION} {VERSION}")?;
    }
    for (name, value) in awkward {
        writeln!(out, "{VALUE} {} {}", quoted(name), exact(value))?;
    }
    for (name, text) in model.texts.vars.iter().filter_map(|&var| {
        model.variables[var]
            .name
            .as_deref()
            .zip(model.texts.of(var, &values[var]))
    }) {
        writeln!(out, "{TEXT} {} {}", quoted(name), quoted(&text))?;
    }
    write_placements(model, values, out)?;
    write_offsets(model, values, timetables, out)?;
    for timing in model.timings.iter() {
        for task in timing.tasks.iter() {
            let item = quoted(&model.maps[timing.map].items[task.item]);
            writeln!(
                out,
                "{OFFSET} {} {item} {}",
                quoted(&timing.name),
                task.offset_in(values)
            )?;
        }
    }
    Ok(())
}

pub fn write_infeasible(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{INFEASIBLE}")
}

fn write_placements(
    model: &Model,
    values: &IndexVec<VarId, Rational>,
    out: &mut dyn Write,
) -> io::Result<()> {
    for map in model.maps.iter() {
        for (item, name) in map.items.iter().enumerate() {
            if let Some(host) = map.host_of(item, values) {
                writeln!(
                    out,
                    "{PLACE} {} {} {}",
                    quoted(&map.name),
                    quoted(name),
                    quoted(&map.hosts[host])
                )?;
            }
        }
    }
    Ok(())
}

/// An item on a host belongs to one atom at most, so it gets one offset at most.
fn write_offsets(
    model: &Model,
    values: &IndexVec<VarId, Rational>,
    timetables: &[&Timetable],
    out: &mut dyn Write,
) -> io::Result<()> {
    for timetable in timetables {
        let schedule = model.schedule(timetable.schedule);
        let offsets = timetable.all_offsets();
        let map = &model.maps[schedule.map];
        for ((id, task), offset) in schedule.tasks.enumerate().zip(offsets) {
            if schedule
                .hosts
                .ids()
                .any(|host| !values[schedule.var(id, host)].is_zero())
            {
                writeln!(
                    out,
                    "{OFFSET} {} {} {offset}",
                    quoted(&map.name),
                    quoted(&map.items[task.item])
                )?;
            }
        }
    }
    Ok(())
}

/// Whether a line that starts with the name reads back as that name, and is safe to show.
fn is_plain(name: &str) -> bool {
    !name.is_empty()
        && !name.starts_with(['#', '='])
        && name.trim() == name
        && printable(name) == name
}

/// A JSON string, which also escapes what would steer a terminal.
fn quoted(name: &str) -> String {
    let json = serde_json::Value::from(name).to_string();
    let escape = |(c, shown): (char, char)| {
        if c == shown {
            c.to_string()
        } else {
            format!("\\u{:04x}", u32::from(c))
        }
    };
    json.chars()
        .zip(printable(&json).chars())
        .map(escape)
        .collect()
}

/// A terminating decimal if there is one, or else `p/q`.
pub fn exact(value: &Rational) -> String {
    let mut scaled = value.abs();
    let mut places = 0;
    while !scaled.is_integer() {
        let shifted = &scaled * Rational::from(10);
        if shifted.denominator() == scaled.denominator() {
            return value.to_string();
        }
        scaled = shifted;
        places += 1;
    }
    if places == 0 {
        return value.to_string();
    }
    let mut digits = scaled.to_string();
    digits.insert_str(
        0,
        &"0".repeat((places + 1_usize).saturating_sub(digits.len())),
    );
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!(
        "{}{whole}.{fraction}",
        if value.is_negative() { "-" } else { "" }
    )
}
