//! A solution as a file states it: by name, and tied to no model.

use std::collections::BTreeMap;

use crate::{IndexVec, Model, Rational, VarId};

/// What a solution file claims. It may be partial, wrong, or meant for another version of the
/// model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Assignment {
    /// The values of the leading objectives, possibly of none.
    pub objectives: Vec<Rational>,
    /// By the name or access path of an unknown.
    pub values: BTreeMap<String, Rational>,
    /// The same for strings, as written. A string that reads as a number is in both.
    pub texts: BTreeMap<String, String>,
    /// By map and then by item: the host's name.
    pub hosts: BTreeMap<String, BTreeMap<String, String>>,
    /// By timetable, or by map for its `sched`s, and then by item.
    pub offsets: BTreeMap<String, BTreeMap<String, u64>>,
}

impl Assignment {
    /// The user's own decisions among the values.
    pub fn of(model: &Model, values: &IndexVec<VarId, Rational>) -> Self {
        let mut assignment = Self::default();
        for (var, name) in model
            .variables
            .enumerate()
            .filter_map(|(var, variable)| Some((var, variable.name.as_deref()?.to_owned())))
        {
            match model.texts.of(var, &values[var]) {
                Some(text) => _ = assignment.texts.insert(name, text),
                None => _ = assignment.values.insert(name, values[var].clone()),
            }
        }
        for map in model.maps.iter() {
            let placed = |item: usize| {
                let host = map.host_of(item, values)?;
                Some((map.items[item].clone(), map.hosts[host].clone()))
            };
            assignment.hosts.insert(
                map.name.clone(),
                (0..map.items.len()).filter_map(placed).collect(),
            );
        }
        for timing in model.timings.iter() {
            let items = &model.maps[timing.map].items;
            let offsets = timing
                .tasks
                .iter()
                .map(|task| (items[task.item].clone(), task.offset_in(values)));
            assignment
                .offsets
                .insert(timing.name.clone(), offsets.collect());
        }
        assignment
    }
}
