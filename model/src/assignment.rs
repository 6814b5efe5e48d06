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
    /// By map and then by item.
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
                Some((
                    map.items[item].clone(),
                    map.hosts[(0..map.hosts.len())
                        .find(|&host| !values[map.var(item, host)].is_zero())?]
                    .clone(),
                ))
            };
            assignment.hosts.insert(
                map.name.clone(),
                (0..map.items.len()).filter_map(placed).collect(),
            );
        }
        assignment
    }
}
