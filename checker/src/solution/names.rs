//! From the names in a file to the model's variables.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use longeron_model::{Assignment, Map, Model, Rational, Timing};

use super::{Broken, Values, escaped};

/// The values of the declared unknowns, the maps' cells, and the timetables' offsets and slack. All others are zero.
pub(super) fn resolve(model: &Model, assignment: &Assignment) -> Result<Values, Vec<Broken>> {
    let mut values = Values::filled(model.variables.len(), Rational::ZERO);
    let mut faults = Vec::new();
    let named = model
        .variables
        .enumerate()
        .filter_map(|(var, variable)| Some((variable.name.as_deref()?, var)));
    let vars: HashMap<&str, _> = named.collect();
    for (name, value) in &assignment.values {
        match vars.get(name.as_str()) {
            Some(&var) => values[var] = value.clone(),
            None => faults.push(format!("the model has no unknown `{name}`")),
        }
    }
    let mut strings = assignment
        .texts
        .iter()
        .filter(|(name, _)| !assignment.values.contains_key(*name));
    faults.extend(
        strings
            .next()
            .map(|(name, text)| format!("the value `{text}` of `{name}` is not a number")),
    );
    let is_of_map = |name: &&String| model.timings.iter().all(|timing| timing.name != **name);
    let of_maps = assignment.offsets.keys().filter(is_of_map);
    for name in assignment
        .hosts
        .keys()
        .chain(of_maps)
        .collect::<BTreeSet<_>>()
    {
        if model.maps.iter().all(|map| map.name != *name) {
            faults.push(format!("the model has no map `{name}`"));
        }
    }
    for map in model.maps.iter() {
        place(map, assignment, &mut values, &mut faults);
    }
    for timing in model.timings.iter() {
        time(model, timing, assignment, &mut values, &mut faults);
    }
    if faults.is_empty() {
        Ok(values)
    } else {
        Err(faults
            .iter()
            .map(|fault| Broken::new(escaped(fault)))
            .collect())
    }
}

fn place(map: &Map, assignment: &Assignment, values: &mut Values, faults: &mut Vec<String>) {
    let placed = assignment.hosts.get(&map.name);
    let offsets = assignment.offsets.get(&map.name);
    let items: HashSet<&String> = map.items.iter().collect();
    let mentioned: BTreeSet<&String> = placed
        .into_iter()
        .flat_map(BTreeMap::keys)
        .chain(offsets.into_iter().flat_map(BTreeMap::keys))
        .collect();
    for name in mentioned.into_iter().filter(|name| !items.contains(name)) {
        faults.push(format!("`{name}` is not among the items of `{}`", map.name));
    }
    let hosts: HashMap<&String, usize> = map.hosts.iter().zip(0..).collect();
    for (item, name) in map.items.iter().enumerate() {
        match placed
            .and_then(|placed| placed.get(name))
            .map(|host| (host, hosts.get(host)))
        {
            Some((host, Some(&position))) => match map.cell(item, position) {
                Some(var) => values[var] = Rational::ONE,
                None => faults.push(format!("`{name}` cannot be on `{host}`")),
            },
            Some((host, None)) => {
                faults.push(format!(
                    "`{name}` is on `{host}`, which is not among the hosts of `{}`",
                    map.name
                ));
            }
            None => faults.push(format!("`{name}` has no host in `{}`", map.name)),
        }
    }
}

/// The maps' cells must have their values.
fn time(
    model: &Model,
    timing: &Timing,
    assignment: &Assignment,
    values: &mut Values,
    faults: &mut Vec<String>,
) {
    let items = &model.maps[timing.map].items;
    let mut given = assignment
        .offsets
        .get(&timing.name)
        .cloned()
        .unwrap_or_default();
    for task in timing.tasks.iter() {
        let name = &items[task.item];
        match given.remove(name) {
            Some(offset) if offset < task.period => values[task.offset] = offset.into(),
            Some(offset) => faults.push(format!(
                "the offset {offset} of `{name}` is not below its period {}",
                task.period
            )),
            None => faults.push(format!("`{name}` has no offset in `{}`", timing.name)),
        }
    }
    for name in given.keys() {
        faults.push(format!(
            "`{name}` is not among the tasks of `{}`",
            timing.name
        ));
    }
    if let Some(slack) = timing.slack {
        // An overlap is reported as that, and not as a negative slack too.
        let value = crate::timing::slack(timing, &|var| values[var].clone());
        values[slack.var] = value.unwrap_or(0).max(0).into();
    }
}
