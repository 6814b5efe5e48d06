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
mod timing;

use longeron_kernel::theory::{Plugins, Theory};
use longeron_model::{Assignment, Atom, Holder, Holders, Model};
use longeron_solver::{Outcome, Prepared, Settings, Theories};
use longeron_techniques::{Parameters, Usages};

pub use repair::Baseline;

/// Everything that the search needs for `model`: one theory for each of its schedules, in order,
/// and then those for its tables, its functions and its timetables.
pub fn plugins<'a>(model: &'a Model, parameters: &Parameters) -> Plugins<'a> {
    plugins_with(model, parameters, tables_of(model))
}

fn tables_of(model: &Model) -> Option<tables::Tables<'_>> {
    model.has_data_atoms().then(|| tables::Tables::new(model))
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
            Atom::Timing(id, timing) => Box::new(timing::Timetabling::new(id, timing, parameters)),
            Atom::Congruence(_) => Box::new(congruence::Functions::new(model)),
        };
        plugins.theories.push(theory);
    }
    plugins
        .local_searches
        .extend(local_search::factory(model, None, parameters));
    plugins
}

/// Longeron's theories with their own presolve, and beside them the caller's.
#[derive(Default)]
pub struct Standard<'a> {
    /// To be repaired, if it is no solution.
    pub start: Option<&'a Assignment>,
    pub own: &'a [&'a dyn Theory],
}

impl Theories for Standard<'_> {
    fn prepare(
        &self,
        model: &Model,
        settings: &Settings,
        search: &mut dyn FnMut(Prepared) -> Outcome,
    ) -> Outcome {
        let parameters = &settings.parameters;
        let tables = tables_of(model);
        let mut usages = Usages::default();
        let reduced = tables
            .as_ref()
            .and_then(|tables| presolve_tables(model, tables, self.own, settings, &mut usages));
        let search_with = |plugins: Plugins, model: &Model| {
            let baseline = self.start.and_then(|start| Baseline::new(model, start));
            let plugins = Plugins {
                repair: baseline
                    .as_ref()
                    .map(|baseline| baseline.repair(parameters)),
                borrowed: self.own,
                ..plugins
            };
            let mut outcome = search(Prepared {
                model,
                plugins: &plugins,
                is_reduced: reduced.is_some(),
            });
            outcome.statistics.techniques += usages;
            outcome
        };
        let (Some(reduced), Some(tables)) = (&reduced, &tables) else {
            return search_with(plugins_with(model, parameters, tables), model);
        };
        let mut outcome = search_with(plugins(reduced, parameters), reduced);
        if let Some(solution) = &mut outcome.solution {
            solution.values.truncate(model.variables.len());
            assert!(
                tables.holds(&solution.values)
                    && model.violations(&solution.values).next().is_none(),
                "a solution of the presolved tables does not satisfy the original"
            );
        }
        outcome
    }
}

/// `None` if the model is to be searched as it is.
fn presolve_tables(
    model: &Model,
    tables: &tables::Tables,
    own: &[&dyn Theory],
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
    let (reduced, reduction) =
        tables::reduce::reduce(tables, &holders, &settings.allowed_parameters(), usages)?;
    if let Some(observer) = &settings.observer {
        observer.reduce_tables(&reduced, reduction);
    }
    Some(reduced)
}
