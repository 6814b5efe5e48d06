//! What the kernel has verified, in the model's own terms.

use longeron_model::{Evidence, IndexVec, Rational, VarId};

/// An assignment that the model's rows and every theory accepted, exactly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solution {
    pub values: IndexVec<VarId, Rational>,
    /// One from each theory.
    pub evidence: Vec<Evidence>,
}

/// What proves the answer of a pure LP.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Multipliers {
    /// The duals or, if the LP is infeasible, a Farkas ray.
    pub rows: Vec<Rational>,
    /// `None` if it is infeasible.
    pub reduced_costs: Option<Vec<Rational>>,
}
