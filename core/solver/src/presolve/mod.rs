//! What one worker does before the search: scales the rows, probes, and breaks symmetries.

mod probing;

use crate::runtime::{Event, Restart, WorkerContext};
use crate::symmetry;
use longeron_kernel::exact::Row;
use longeron_kernel::problem::{Halt, Problem};

/// The share of the variables that probing must settle for presolve to start again at once.
const WORTH_A_RESTART: f64 = 0.03;

/// `None` on a stop.
pub(crate) fn prepare(context: &WorkerContext) -> Option<Event> {
    match probe_and_order(context) {
        Ok(event) => Some(event),
        Err(Halt::Refuted(step)) => Some(Event::Refutation(step)),
        Err(Halt::Stopped) => None,
    }
}

fn probe_and_order(context: &WorkerContext) -> Result<Event, Halt> {
    let original = Problem::new(&context.verifier(), &mut context.proof())?;
    let (mut problem, settled) = probing::probe(&original, context)?;
    if context.hints.may_restart && settled as f64 > WORTH_A_RESTART * problem.vars().len() as f64 {
        return Ok(Event::Restart(Restart {
            model: problem.to_model(&problem.float_bounds()),
            has_unbounded_integers: false,
        }));
    }
    if may_order(context) && context.improvers.is_empty() {
        // Probing stops where its effort ends, which hides symmetries. What it found holds for every better solution,
        // so also for the one that the order keeps.
        problem.add_order(symmetry::order(&original, &context.verifier()));
    }
    Ok(Event::Prepared(problem))
}

fn may_order(context: &WorkerContext) -> bool {
    !context.settings.needs_proof() && !context.settings.is_nested && !context.hints.has_unbounded_integers
}

/// Local search and the root's bound often settle a model with maps, so its symmetries wait until the root is done.
pub(crate) fn late_order(context: &WorkerContext) -> Vec<Row> {
    let original = (may_order(context) && !context.improvers.is_empty())
        .then(|| Problem::new(&context.verifier(), &mut context.proof()));
    let Some(Ok(original)) = original else { return Vec::new() };
    Row::from_order(&symmetry::order(&original, &context.verifier()), context.integer).collect()
}
