//! A solution to begin from.

use std::path::Path;
use std::sync::Arc;

use longeron_frontends::solution;
use longeron_model::{Assignment, Model, Rational, VarId};

use crate::ReadError;

/// Values and placements by name. They may be partial, break requirements, or come from an earlier version of the
/// model: names that the model lacks are ignored.
#[derive(Clone, Debug)]
pub struct Start(Arc<Assignment>);

impl Start {
    /// Reads a `.sol` file, or the command line's JSON result.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        solution::read(path.as_ref()).map(|assignment| Self(Arc::new(assignment))).map_err(ReadError::new)
    }

    pub(crate) fn values(&self, model: &Model) -> Arc<[(VarId, Rational)]> {
        let named = model
            .variables
            .enumerate()
            .filter_map(|(var, variable)| Some((var, self.0.values.get(variable.name.as_deref()?)?.clone())));
        let mut values: Vec<_> = named.collect();
        for (map, placed) in model.maps.iter().filter_map(|map| Some((map, self.0.hosts.get(&map.name)?))) {
            for (item, name) in map.items.iter().enumerate() {
                let Some(chosen) = placed.get(name).and_then(|wanted| map.hosts.iter().position(|host| host == wanted))
                else {
                    continue;
                };
                values.extend((0..map.hosts.len()).map(|host| (map.var(item, host), Rational::from(host == chosen))));
            }
        }
        values.into()
    }
}
