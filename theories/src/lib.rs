//! The theory solvers, each a plug-in of the search.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.

pub mod congruence;
mod improver;
mod repair;
pub mod scheduling;
pub mod tables;

use longeron_core::theory::{Plugins, Theory};
use longeron_core::{Outcome, Progress, Settings};
use longeron_model::{Assignment, Model};

pub use repair::repair;

/// Everything that the search needs for `model`: one theory for each of its schedules, in order, and then those
/// for its tables and its functions.
pub fn plugins(model: &Model) -> Plugins<'_> {
    plugins_with(model, model.has_data_atoms().then(|| tables::Tables::new(model)))
}

fn plugins_with<'a>(model: &'a Model, tables: Option<tables::Tables<'a>>) -> Plugins<'a> {
    let mut plugins = Plugins::default();
    for schedule in &model.schedules {
        plugins.theories.push(Box::new(scheduling::Scheduling::new(schedule)));
    }
    plugins.theories.extend(tables.map(|theory| Box::new(theory) as _));
    if !model.congruence.equations.is_empty() {
        plugins.theories.push(Box::new(congruence::Functions::new(model)));
    }
    plugins.improvers.extend(improver::factory(model, None));
    plugins
}

/// Solves a model with its theories and the caller's `own`, after their own presolve. A solution's evidence is by schedule.
pub fn solve(
    model: &Model,
    start: Option<&Assignment>,
    own: Vec<Box<dyn Theory + '_>>,
    settings: &Settings,
    progress: &mut dyn FnMut(&Progress),
) -> Outcome {
    // Presolve of tables knows no other theory, and a start may use a row that it would drop.
    let may_reduce = !settings.is_audited() && settings.start.is_empty() && own.is_empty();
    let search = |plugins: Plugins, model: &Model| {
        let mut plugins = Plugins { repair: start.and_then(|start| repair(model, start)), ..plugins };
        plugins.theories.extend(own);
        let mut outcome = longeron_core::solve(model, &plugins, settings, progress);
        outcome.solution.iter_mut().for_each(|solution| solution.evidence.truncate(model.schedules.len()));
        outcome
    };
    let tables = model.has_data_atoms().then(|| tables::Tables::new(model));
    let Some((reduced, tables)) =
        tables.as_ref().filter(|_| may_reduce).and_then(|tables| Some((tables::reduce::reduce(tables)?, tables)))
    else {
        return search(plugins_with(model, tables), model);
    };
    let mut outcome = search(plugins(&reduced), &reduced);
    if let Some(solution) = &mut outcome.solution {
        solution.values = solution.values.iter().take(model.variables.len()).cloned().collect();
        let holds = tables.holds(&solution.values) && model.violations(&solution.values).next().is_none();
        assert!(holds, "a solution of the presolved tables does not satisfy the original");
    }
    outcome
}
