//! What a search reports, while it runs and at its end. Objective values are in the model's own sense and units.

use std::time::Duration;

use longeron_kernel::{Multipliers, Solution};
use longeron_model::Rational;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    /// A solution of a model without an objective.
    Satisfied,
    Infeasible,
    Unbounded,
    /// Stopped with a solution.
    Feasible,
    /// Stopped without one.
    Unknown,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub nodes: u64,
    pub lp_iterations: u64,
    pub exact_lps: u64,
    pub conflicts: u64,
    pub cuts: u64,
    pub lemmas: u64,
    pub theory_checks: u64,
    pub solutions: u64,
    pub steals: u64,
    pub restarts: u64,
    /// Sets of nodes that went to another rank.
    pub loans: u64,
    /// What a device's batches gave: nodes closed by its duals, sides of branches measured, and better solutions.
    pub device_prunes: u64,
    pub device_trials: u64,
    pub device_solutions: u64,
    /// How often a worker found the lock on the results taken.
    pub lock_waits: u64,
    /// Summed over the threads. Exact arithmetic is part of the busy time.
    pub busy: Duration,
    pub idle: Duration,
    pub exact: Duration,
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub status: Status,
    /// The best one found. An unbounded model has one too.
    pub solution: Option<Solution>,
    /// A proved bound on the first objective.
    pub bound: Option<Rational>,
    pub multipliers: Option<Multipliers>,
    /// Whether the start in the settings gave a solution.
    pub used_start: bool,
    pub statistics: Statistics,
}

impl std::ops::AddAssign for Statistics {
    fn add_assign(&mut self, other: Self) {
        self.nodes += other.nodes;
        self.lp_iterations += other.lp_iterations;
        self.exact_lps += other.exact_lps;
        self.conflicts += other.conflicts;
        self.cuts += other.cuts;
        self.lemmas += other.lemmas;
        self.theory_checks += other.theory_checks;
        self.solutions += other.solutions;
        self.steals += other.steals;
        self.loans += other.loans;
        self.restarts += other.restarts;
        self.device_prunes += other.device_prunes;
        self.device_trials += other.device_trials;
        self.device_solutions += other.device_solutions;
        self.lock_waits += other.lock_waits;
        self.busy += other.busy;
        self.idle += other.idle;
        self.exact += other.exact;
    }
}

impl Statistics {
    pub(crate) fn save(&self) -> longeron_kernel::saved::Counts {
        [self.nodes, self.lp_iterations, self.conflicts, self.cuts, self.lemmas, self.solutions, self.restarts]
    }

    pub(crate) fn restore(
        [nodes, lp_iterations, conflicts, cuts, lemmas, solutions, restarts]: longeron_kernel::saved::Counts,
    ) -> Self {
        Self { nodes, lp_iterations, conflicts, cuts, lemmas, solutions, restarts, ..Self::default() }
    }
}
