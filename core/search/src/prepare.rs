//! What one worker does before the search: scales the rows, probes, and breaks symmetries.

use std::time::Instant;

use longeron_kernel::exact::Row;
use longeron_kernel::problem::{Halt, Problem};
use longeron_kernel::symmetry::Order;
use longeron_presolve::probing::{Probed, probe};
use longeron_presolve::symmetry;
use longeron_techniques::Technique;

use crate::exchange::{Event, Restart};
use crate::{WorkerContext, tighten};

/// The share of the variables that probing must settle for presolve to start again at once.
const WORTH_A_RESTART: f64 = 0.03;

/// Posts the problem, or what makes a search of it needless. It posts nothing on a stop.
pub(crate) fn prepare(context: &WorkerContext) {
    match probe_and_order(context) {
        Ok(event) => context.post(event),
        Err(Halt::Refuted(refuted)) => context.post(Event::Refutation(refuted)),
        Err(Halt::Stopped) => {}
    }
}

fn probe_and_order(context: &WorkerContext) -> Result<Event, Halt> {
    let original = if tighten::is_wanted(context) {
        with_upper_bounds(tighten::tightened_problem(context)?, context)
    } else {
        scaled_problem(context)?
    };
    let Probed {
        mut problem,
        settled,
    } = if context.is_on(Technique::Probing) {
        let began = Instant::now();
        let engine = context
            .engine(&original)
            .loaded(&[], context.stop())
            .ok_or(Halt::Stopped)?;
        let probed = probe(
            engine,
            context.proved_cutoff(),
            context.parameters,
            context.stop(),
        );
        context.note_use(
            Technique::Probing,
            began,
            probed.as_ref().map_or(0, |probed| probed.settled),
        );
        probed?
    } else {
        Probed {
            problem: original.clone(),
            settled: 0,
        }
    };
    if context.input.options.is_traced {
        tracing::info!(
            "probing: {settled} integers fixed or tied, {} rows left",
            problem.rows.len()
        );
    }
    if context.is_on(Technique::Restarts)
        && settled as f64 > WORTH_A_RESTART * problem.vars().len() as f64
    {
        let model = problem.to_model(&problem.float_bounds());
        return Ok(Event::Restart(Restart {
            model,
            steps: problem.steps(),
            basis: context.input.hints.basis.clone(),
            has_unbounded_integers: false,
        }));
    }
    if context.is_on(Technique::Symmetry) && !orders_late(context) {
        // Probing stops where its effort ends, which hides symmetries. What it found holds for
        // every better solution, so also for the one that the order keeps.
        problem.add_order(&find_order(&original, context), &mut context.input.proof());
    }
    context.recall_lemmas(&problem);
    Ok(Event::Prepared(problem))
}

fn scaled_problem(context: &WorkerContext) -> Result<Problem, Halt> {
    let problem = Problem::new(&context.verifier(), &mut context.input.proof())?;
    Ok(with_upper_bounds(problem, context))
}

fn with_upper_bounds(mut problem: Problem, context: &WorkerContext) -> Problem {
    if context.is_on(Technique::VariableUpperBounds) {
        let began = Instant::now();
        let changed = problem.use_upper_bounds(context.goal, &mut context.input.proof());
        context.note_use(Technique::VariableUpperBounds, began, changed);
    }
    problem
}

fn find_order(original: &Problem, context: &WorkerContext) -> Order {
    let began = Instant::now();
    let order = symmetry::order(original, &context.verifier());
    context.note_use(Technique::Symmetry, began, order.pairs().len());
    if !order.pairs().is_empty() {
        context.note_order();
    }
    if context.input.options.is_traced {
        tracing::info!(
            "symmetry: {} pairs of variables ordered",
            order.pairs().len()
        );
    }
    order
}

/// Local search and the root's bound often settle a model with maps, so its symmetries wait until
/// the root is done.
fn orders_late(context: &WorkerContext) -> bool {
    !context.input.local_searches.is_empty()
}

/// The rows of the order, for when the root is done.
pub(crate) fn late_order(context: &WorkerContext) -> Vec<Row> {
    if !context.is_on(Technique::Symmetry) || !orders_late(context) {
        return Vec::new();
    }
    let Ok(original) = scaled_problem(context) else {
        return Vec::new();
    };
    Row::from_order(
        &find_order(&original, context),
        context.input.integer,
        &mut context.input.proof(),
    )
}
