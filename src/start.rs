//! A solution to begin from.

use std::path::Path;
use std::sync::Arc;

use longeron_frontends::solution;
use longeron_model::{Assignment, Model, Rational, VarId};

use crate::{ReadError, Solution};

/// Values and placements by name. They may be partial, break requirements, or come from an earlier version of the
/// model: names that the model lacks are ignored.
#[derive(Clone, Debug)]
pub struct Start(pub(crate) Arc<Assignment>);

/// To repair a design after a change, or to go on from where a search stopped.
impl From<&Solution> for Start {
    fn from(solution: &Solution) -> Self {
        let mut assignment = Assignment::of(&solution.model.inner, &solution.exact.values);
        for allocation in solution.allocations() {
            let slots = allocation.hosts.iter().flat_map(|host| &host.timetables).flat_map(|it| &it.slots);
            assignment.offsets.insert(allocation.name.clone(), slots.map(|it| (it.item.clone(), it.offset)).collect());
        }
        Self(Arc::new(assignment))
    }
}

impl Start {
    /// Reads a `.sol` file, or the command line's JSON result.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        solution::read(path.as_ref()).map(|assignment| Self(Arc::new(assignment))).map_err(ReadError::new)
    }

    pub(crate) fn values(&self, model: &Model) -> Arc<[(VarId, Rational)]> {
        let named = model
            .variables
            .enumerate()
            .filter(|(var, _)| model.texts.vars.binary_search(var).is_err())
            .filter_map(|(var, variable)| Some((var, self.0.values.get(variable.name.as_deref()?)?.clone())));
        named.collect()
    }
}
