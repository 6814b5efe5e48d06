//! The theory solvers, each a plug-in of the search.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.

mod improver;
mod repair;
pub mod scheduling;

use longeron_core::theory::Plugins;
use longeron_model::Model;

pub use repair::repair;

/// Everything that the search needs for `model`: one theory for each of its schedules, in order.
pub fn plugins(model: &Model) -> Plugins<'_> {
    let mut plugins = Plugins::default();
    for schedule in &model.schedules {
        plugins.theories.push(Box::new(scheduling::Scheduling::new(schedule)));
    }
    plugins.improvers.extend(improver::factory(model, None));
    plugins
}
