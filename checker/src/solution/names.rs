//! From the names in a file to the model's variables.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use longeron_model::{Assignment, Map, Model, Rational};

use super::{Broken, Values, escaped};

/// The values of the declared unknowns and the maps' cells. All others are zero.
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
    for name in assignment
        .hosts
        .keys()
        .chain(assignment.offsets.keys())
        .collect::<BTreeSet<_>>()
    {
        if model.maps.iter().all(|map| map.name != *name) {
            faults.push(format!("the model has no map `{name}`"));
        }
    }
    for map in model.maps.iter() {
        place(map, assignment, &mut values, &mut faults);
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
            Some((_, Some(&host))) => values[map.var(item, host)] = Rational::ONE,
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
