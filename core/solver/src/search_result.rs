//! What one objective's search established.

use std::sync::Arc;

use longeron_kernel::Multipliers;
use longeron_kernel::engine::Learned;
use longeron_kernel::exact::{Incumbent, Ray, SolvedLp, Verifier};
use longeron_kernel::proof::{Closure, Proof};
use longeron_model::Rational;
use longeron_search::exchange::Restart;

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
}

/// `None` if the model is not a plain LP.
pub(crate) fn solve_pure_lp(
    source: &Verifier,
    settings: &Settings,
    statistics: &mut Statistics,
    proof: Proof,
) -> Option<SearchResult> {
    let interrupted = || source.stop.is_due();
    let plan = settings
        .search_options()
        .plan(settings.threads, &interrupted);
    let wants_duals = settings.duals && source.model.objectives.len() <= 1;
    let SolvedLp {
        best,
        complete,
        closure,
        ray,
        multipliers,
        iterations,
    } = longeron_kernel::exact::solve_pure_lp(source, &plan, wants_duals, proof)?;
    statistics.lp_iterations += iterations;
    Some(SearchResult {
        best,
        complete,
        closure,
        ray,
        multipliers,
        ..SearchResult::default()
    })
}
