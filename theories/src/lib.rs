//! The theory solvers, each a plug-in of the search.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

pub mod congruence;
mod local_search;
mod recorder;
mod repair;
pub mod scheduling;
pub mod tables;

use longeron_kernel::theory::{Plugins, Theory};
use longeron_model::{Assignment, Atom, Holder, Holders, Model};
use longeron_solver::{Outcome, Progress, Settings};
use longeron_techniques::{Parameters, Usages};

pub use repair::repair;

/// Everything that the search needs for `model`: one theory for each of its schedules, in order,
/// and then those for its tables and its functions.
pub fn plugins<'a>(model: &'a Model, parameters: &Parameters) -> Plugins<'a> {
    plugins_with(model, parameters, tables_of(model, parameters))
}

fn tables_of<'a>(model: &'a Model, parameters: &Parameters) -> Option<tables::Tables<'a>> {
    model
        .has_data_atoms()
        .then(|| tables::Tables::new(model, parameters))
}

fn plugins_with<'a>(
    model: &'a Model,
    parameters: &Parameters,
    mut tables: Option<tables::Tables<'a>>,
) -> Plugins<'a> {
    let mut plugins = Plugins::default();
    for atom in model.atoms() {
        let theory: Box<dyn Theory> = match atom {
            Atom::Schedule(id, schedule) => {
                Box::new(scheduling::Scheduling::new(id, schedule, parameters))
            }
            // One theory decides all atoms over data, so that it can join them.
            Atom::Membership(_) | Atom::Distinct(_) => match tables.take() {
                Some(tables) => Box::new(tables),
                None => continue,
            },
            Atom::Congruence(_) => Box::new(congruence::Functions::new(model)),
        };
        plugins.theories.push(theory);
    }
    plugins
        .local_searches
        .extend(local_search::factory(model, None));
    plugins
}

/// Solves a model with its theories and the caller's `own`, after their own presolve.
pub fn solve(
    model: &Model,
    start: Option<&Assignment>,
    own: Vec<Box<dyn Theory + '_>>,
    settings: &Settings,
    progress: &mut dyn FnMut(&Progress),
) -> Outcome {
    let parameters = &settings.parameters;
    let tables = tables_of(model, parameters);
    let mut usages = Usages::default();
    let reduced = tables
        .as_ref()
        .and_then(|tables| presolve_tables(model, tables, &own, settings, &mut usages));
    let search = |plugins: Plugins, model: &Model| {
        let mut plugins = Plugins {
            repair: start.and_then(|start| repair(model, start)),
            ..plugins
        };
        plugins.theories.extend(own);
        let mut outcome = longeron_solver::solve(model, &plugins, settings, progress);

        outcome.statistics.techniques += usages;
        outcome
    };
    let (Some(reduced), Some(tables)) = (reduced, &tables) else {
        return search(plugins_with(model, parameters, tables), model);
    };
    let mut outcome = search(plugins(&reduced, parameters), &reduced);
    if let Some(solution) = &mut outcome.solution {
        solution.values = solution
            .values
            .iter()
            .take(model.variables.len())
            .cloned()
            .collect();
        let holds =
            tables.holds(&solution.values) && model.violations(&solution.values).next().is_none();
        assert!(
            holds,
            "a solution of the presolved tables does not satisfy the original"
        );
    }
    outcome
}

/// `None` if the model is to be searched as it is.
fn presolve_tables(
    model: &Model,
    tables: &tables::Tables,
    own: &[Box<dyn Theory + '_>],
    settings: &Settings,
    usages: &mut Usages,
) -> Option<Model> {
    // A start may use a row that presolve would drop.
    let has_start = !settings.start.is_empty();
    // A checkpoint of version 1 that was taken with a user's theory is of the model as it was
    // given.
    let is_stored_as_given = settings.checkpointer.is_some() && !own.is_empty();
    if has_start || is_stored_as_given {
        return None;
    }
    let mut holders = Holders::of(model);
    for theory in own {
        holders.add(Holder::UserTheory, theory.own_variables().iter().copied());
    }
    tables::reduce::reduce(tables, &holders, &settings.allowed_parameters(), usages)
}
