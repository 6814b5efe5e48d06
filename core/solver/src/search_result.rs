//! What one objective's search established.

use std::sync::Arc;

use longeron_kernel::Multipliers;
use longeron_kernel::engine::Learned;
use longeron_kernel::exact::{Incumbent, Ray};
use longeron_kernel::proof::Closure;
use longeron_model::Rational;
use longeron_search::SearchInput;
use longeron_search::exchange::{Restart, Retained};

use crate::{Settings, Statistics};

#[derive(Debug, Default)]
pub(crate) struct SearchResult {
    pub best: Option<Arc<Incumbent>>,
    /// Whether nothing is better than `best`.
    pub complete: bool,
    /// On the scaled objective, of the solutions better than `best`.
    pub bound: Option<Rational>,
    /// Those of the assumptions that cannot hold together.
    pub core: Option<Learned>,
    pub closure: Option<Closure>,
    pub ray: Option<Arc<Ray>>,
    pub restart: Option<Restart>,
    pub multipliers: Option<Multipliers>,
    pub retained: Retained,
}

/// `None` if the model is not a plain LP.
pub(crate) fn solve_pure_lp(
    input: &SearchInput,
    settings: &Settings,
    statistics: &mut Statistics,
) -> Option<SearchResult> {
    let interrupted = || settings.stop.is_due();
    let plan = input.options.plan(settings.threads, &interrupted);
    let wants_duals = settings.duals && input.model.objectives.len() <= 1;
    let recalled = input.hints.recalled.as_ref();
    let solved = longeron_kernel::exact::solve_pure_lp(
        &input.verifier(&settings.stop),
        recalled.and_then(|recalled| recalled.guidance.basis.as_ref()),
        &plan,
        wants_duals,
        input.proof(),
    )?;
    statistics.lp_iterations += solved.iterations;
    let mut retained = Retained::default();
    retained.guidance.basis = solved.basis;
    Some(SearchResult {
        best: solved.best,
        complete: solved.complete,
        closure: solved.closure,
        ray: solved.ray,
        multipliers: solved.multipliers,
        retained,
        ..SearchResult::default()
    })
}
