//! A search inside another, for a heuristic or for CDCL. The solver provides it, since it takes
//! presolve and a scheduler.

use longeron_kernel::Stop;
use longeron_kernel::proof::Closure;
use longeron_model::{Evidence, IndexVec, Rational, VarId};
use longeron_presolve::reductions::{Program, Values};

pub trait SubSearch: Sync {
    /// Runs on the calling thread, and depends only on its arguments.
    fn optimise(&self, problem: SubProblem, seed: u64, stop: &Stop) -> Optimised;
}

pub struct SubProblem {
    pub program: Program,
    pub known: Option<KnownSolution>,
    /// Whether to expect a search over unbounded integers that would not end.
    pub has_unbounded_integers: bool,
}

/// A solution from elsewhere. Only better ones are wanted, and its values guide the heuristics.
#[derive(Clone)]
pub struct KnownSolution {
    pub value: Rational,
    pub point: IndexVec<VarId, f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Termination {
    #[default]
    Stopped,
    /// Nothing is better than the best solution, found or known.
    Complete,
    Unbounded,
}

#[derive(Default)]
pub struct Optimised {
    pub best: Option<Values>,
    /// That of the best, if the search had theories.
    pub evidence: Vec<Evidence>,
    /// On the solutions that are better than the best.
    pub bound: Option<Rational>,
    pub termination: Termination,
    /// If the program had a frame, what is proved of the objective that this was made for.
    pub closure: Option<Closure>,
}
