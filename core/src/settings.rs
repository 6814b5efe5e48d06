//! What a caller may choose about a search.

use std::sync::Arc;

use longeron_model::{IndexVec, Rational, VarId};

use crate::proof::Observer;
use crate::{LpMethod, Stop};

#[derive(Clone, Debug)]
pub struct Settings {
    /// At least 1. No more threads than this are ever busy.
    pub threads: usize,
    pub seed: u64,
    /// For a pure LP, and for the root of a search.
    pub lp_method: LpMethod,
    /// Whether a pure LP's outcome has its multipliers.
    pub duals: bool,
    /// Carries the time limit and the user's interrupt.
    pub stop: Stop,
    /// A known optimal solution. The search panics at the first cut, lemma, learned nogood or prune that removes it
    /// before an equally good one is found.
    pub debug_solution: Option<IndexVec<VarId, Rational>>,
    pub observer: Option<Arc<dyn Observer>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            threads: 1,
            seed: 0,
            lp_method: LpMethod::Auto,
            duals: false,
            stop: Stop::default(),
            debug_solution: None,
            observer: None,
        }
    }
}
