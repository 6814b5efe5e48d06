//! What one worker does before the search: scales the rows, probes, and breaks symmetries.

mod probing;

use crate::exact::Row;
use crate::problem::{Halt, Problem};
use crate::runtime::{Event, Port, Restart};
use crate::symmetry;

/// The share of the variables that probing must settle for presolve to start again at once.
const WORTH_A_RESTART: f64 = 0.03;

/// `None` on a stop.
pub(crate) fn prepare(port: &Port) -> Option<Event> {
    match probe_and_order(port) {
        Ok(event) => Some(event),
        Err(Halt::Refuted(step)) => Some(Event::Refutation(step)),
        Err(Halt::Stopped) => None,
    }
}

fn probe_and_order(port: &Port) -> Result<Event, Halt> {
    let original = Problem::new(&port.verifier(), &mut port.proof())?;
    let (mut problem, settled) = probing::probe(&original, port)?;
    if port.brief.may_restart && settled as f64 > WORTH_A_RESTART * problem.vars().len() as f64 {
        return Ok(Event::Restart(Restart { model: problem.to_model(&problem.float_bounds()), is_endless: false }));
    }
    if may_order(port) && port.improvers.is_empty() {
        // Probing stops where its effort ends, which hides symmetries. What it found holds for every better solution,
        // so also for the one that the order keeps.
        problem.add_order(symmetry::order(&original, port));
    }
    Ok(Event::Prepared(problem))
}

fn may_order(port: &Port) -> bool {
    !port.settings.is_audited() && !port.settings.is_nested && !port.brief.is_endless
}

/// Local search and the root's bound often settle a model with maps, so its symmetries wait until the root is done.
pub(crate) fn late_order(port: &Port) -> Vec<Row> {
    let original =
        (may_order(port) && !port.improvers.is_empty()).then(|| Problem::new(&port.verifier(), &mut port.proof()));
    let Some(Ok(original)) = original else { return Vec::new() };
    Row::from_order(&symmetry::order(&original, port), port.integer).collect()
}
