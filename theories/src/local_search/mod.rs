//! Local search that knows the timetable, for any model with a map.
//!
//! It moves items between hosts and takes all that it knows from the model: [`problem`] compiles
//! the rows and objectives into a circuit, the [`oracle`] grades each processor's distance from a
//! timetable, [`state`] prices a move, and [`search`] anneals under weights that adapt to whichever
//! constraints are hard. Where the model has offsets, [`timed`] moves those too. It only proposes. The exact layer verifies every candidate.

mod circuit;
mod construct;
mod maxima;
mod moves;
mod oracle;
mod packing;
mod penalties;
mod problem;
mod processors;
mod search;
mod state;
#[cfg(test)]
mod tests;
mod timed;
mod translate;
mod worker;

use std::sync::{Mutex, OnceLock};

use longeron_kernel::Stop;
use longeron_kernel::theory::{LocalSearch, LocalSearchFactory};
use longeron_model::{Model, Objective};
use longeron_techniques::Parameters;

use problem::{Compiler, Problem};
use worker::Worker;

use crate::repair::Baseline;

/// `None` if the model has no items to move.
pub(crate) fn factory<'a>(
    model: &'a Model,
    baseline: Option<&'a Baseline<'a>>,
    parameters: &Parameters,
) -> Option<Box<dyn LocalSearchFactory + 'a>> {
    let has_items = model.maps.iter().any(|map| !map.items.is_empty());
    has_items.then(|| {
        Box::new(MapImprovers {
            baseline,
            parameters: *parameters,
            ..MapImprovers::new(model)
        }) as _
    })
}

/// Makes the local searches of one model, which share its compiled form.
struct MapImprovers<'a> {
    model: &'a Model,
    /// If there is one, the search starts from it, and the distance from it is the only objective.
    baseline: Option<&'a Baseline<'a>>,
    parameters: Parameters,
    compiler: Mutex<Option<Compiler<'a>>>,
    /// `None` if some item has no host to go to, so that there is nothing to search.
    problem: OnceLock<Option<Problem>>,
}

impl<'a> MapImprovers<'a> {
    fn new(model: &'a Model) -> Self {
        Self {
            model,
            baseline: None,
            parameters: Parameters::default(),
            compiler: Mutex::new(None),
            problem: OnceLock::new(),
        }
    }

    fn objectives(&self) -> &[Objective] {
        self.baseline
            .as_ref()
            .map_or(&self.model.objectives, |baseline| {
                std::slice::from_ref(&baseline.distance)
            })
    }

    /// Carries on compiling if need be, until `slice` is due.
    fn problem(&self, slice: &Stop) -> Option<&Problem> {
        if self.problem.get().is_none() {
            let mut compiler = self.compiler.lock().ok()?;
            if self.problem.get().is_none() {
                let problem = compiler
                    .get_or_insert_with(|| {
                        Compiler::new(self.model, self.objectives(), &self.parameters)
                    })
                    .advance(slice)?;
                let searchable = problem.units.iter().all(|unit| !unit.allowed.is_empty());
                self.problem.get_or_init(|| searchable.then_some(problem));
                *compiler = None;
            }
        }
        self.problem.get()?.as_ref()
    }
}

impl LocalSearchFactory for MapImprovers<'_> {
    fn create(&self, seed: u64) -> Box<dyn LocalSearch + '_> {
        Box::new(Worker::new(self, seed))
    }
}
