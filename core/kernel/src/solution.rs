//! What the kernel has verified, in the model's own terms.

use longeron_model::{IndexVec, Rational, VarId};

use crate::theory::Evidence;

/// An assignment that the model's rows and every theory accepted, exactly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solution {
    pub values: IndexVec<VarId, Rational>,
    /// One for each theory, in the order in which they were given.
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
