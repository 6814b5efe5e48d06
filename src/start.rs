//! A solution to begin from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use longeron_frontends::solution;
use longeron_model::{Assignment, Model, Rational, VarId};

use crate::inputs::absolute;
use crate::{ReadError, Solution};

/// Values and placements by name. They may be partial, break requirements, or come from an earlier
/// version of the model: names that the model lacks are ignored.
#[derive(Clone, Debug)]
pub struct Start {
    pub(crate) assignment: Arc<Assignment>,
    pub(crate) file: Option<PathBuf>,
}

/// To repair a design after a change, or to go on from where a search stopped.
impl From<&Solution> for Start {
    fn from(solution: &Solution) -> Self {
        let mut assignment = Assignment::of(&solution.model.inner, &solution.exact.values);
        for allocation in solution.allocations() {
            let slots = allocation
                .hosts
                .iter()
                .flat_map(|host| &host.timetables)
                .filter(|timetable| timetable.name.is_none())
                .flat_map(|it| &it.slots);
            assignment.offsets.insert(
                allocation.name.clone(),
                slots.map(|it| (it.item.clone(), it.offset)).collect(),
            );
        }
        Self {
            assignment: Arc::new(assignment),
            file: None,
        }
    }
}

impl Start {
    /// Reads a `.sol` file, or the command line's JSON result.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let assignment = solution::read(path.as_ref()).map_err(ReadError::new)?;
        Ok(Self {
            assignment: Arc::new(assignment),
            file: Some(absolute(path.as_ref())),
        })
    }

    pub(crate) fn values(&self, model: &Model) -> Arc<[(VarId, Rational)]> {
        let named = model
            .variables
            .enumerate()
            .filter(|(var, _)| model.texts.vars.binary_search(var).is_err())
            .filter_map(|(var, variable)| {
                Some((
                    var,
                    self.assignment
                        .values
                        .get(variable.name.as_deref()?)?
                        .clone(),
                ))
            });
        named.collect()
    }
}
