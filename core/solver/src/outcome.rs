//! What a search reports, while it runs and at its end. Objective values are in the model's own
//! sense and units.

use longeron_kernel::{Multipliers, Solution};
use longeron_model::{Lit, Rational};
use longeron_techniques::Statistics;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    Optimal,
    /// A solution of a model without an objective.
    Satisfied,
    Infeasible,
    Unbounded,
    /// Stopped with a solution.
    Feasible,
    /// Stopped without one.
    #[default]
    Unknown,
}

/// A snapshot for display; its floats decide nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Progress {
    pub has_solution: bool,
    /// The position of the objective that the values are of.
    pub objective: usize,
    /// Of the objective being optimised now.
    pub incumbent: Option<f64>,
    pub bound: Option<f64>,
    pub statistics: Statistics,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    pub status: Status,
    /// The best one found. An unbounded model has one too.
    pub solution: Option<Solution>,
    /// A proved bound on the first objective.
    pub bound: Option<Rational>,
    pub multipliers: Option<Multipliers>,
    /// If it is infeasible: assumptions under which it is, in their given order.
    pub core: Vec<Lit>,
    /// Whether the start in the settings gave a solution.
    pub used_start: bool,
    pub statistics: Statistics,
}
