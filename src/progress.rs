//! The work that a search has done, and how far it has come.

use std::time::Duration;

use longeron_solver as search;
use longeron_techniques::{Technique, Usage};

/// Counts of work, over all threads.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Nodes of the search tree.
    pub nodes: u64,
    /// Simplex iterations.
    pub lp_iterations: u64,
    /// Conflicts analysed.
    pub conflicts: u64,
    /// Cutting planes.
    pub cuts: u64,
    /// Theory lemmas.
    pub lemmas: u64,
    /// Solutions found.
    pub solutions: u64,
    /// Times that the search began again from presolve.
    pub restarts: u64,
    /// Nodes that moved between workers.
    pub steals: u64,
    /// Sets of nodes that another rank searched.
    pub loans: u64,
    /// Times that a worker had to wait for the lock on the incumbent.
    pub lock_waits: u64,
    /// Batches of LPs that a GPU solved.
    pub gpu_batches: u64,
    /// Copies to and from the GPU.
    pub gpu_transfers: u64,
    /// The bytes in those copies.
    pub gpu_bytes: u64,
    /// Nodes closed by bounds proved from the GPU's duals.
    pub gpu_pruned: u64,
    /// Sides of branches that the GPU measured.
    pub gpu_trials: u64,
    /// Better solutions rounded from the GPU's points.
    pub gpu_solutions: u64,
    /// The time that threads had work, summed over them.
    pub busy: Duration,
    /// The time that the search's workers had none.
    pub idle: Duration,
    /// The time in exact arithmetic: presolve, proofs of bounds and cuts, exact LPs and verifying
    /// solutions.
    pub exact: Duration,
    /// The wall-clock time of the earlier runs that the checkpoint holds. Counts of nodes and the
    /// like include those.
    pub resumed: Duration,
    /// The techniques that this run has called.
    pub techniques: Vec<TechniqueUsage>,
}

/// What one technique cost and gave.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TechniqueUsage {
    /// That of the [`Parameter`](crate::Parameter) which switches it.
    pub name: &'static str,
    /// How often it was called.
    pub calls: u64,
    /// Reductions, cuts, nogoods or better solutions, whichever it is for.
    pub successes: u64,
    /// Summed over the threads. It includes that of any technique that this one calls.
    pub time: Duration,
}

impl Statistics {
    pub(crate) fn new(counts: &search::Statistics) -> Self {
        let public = |(
            technique,
            Usage {
                calls,
                successes,
                time,
            },
        ): (Technique, Usage)| TechniqueUsage {
            name: technique.name(),
            calls,
            successes,
            time,
        };
        Self {
            nodes: counts.nodes,
            lp_iterations: counts.lp_iterations,
            conflicts: counts.conflicts,
            cuts: counts.cuts,
            lemmas: counts.lemmas,
            solutions: counts.solutions,
            restarts: counts.restarts,
            steals: counts.steals,
            loans: counts.loans,
            lock_waits: counts.lock_waits,
            gpu_pruned: counts.device_prunes,
            gpu_trials: counts.device_trials,
            gpu_solutions: counts.device_solutions,
            busy: counts.busy,
            idle: counts.idle,
            exact: counts.exact,
            techniques: counts.techniques.used().map(public).collect(),
            ..Self::default()
        }
    }

    pub(crate) fn note_usage(&mut self, usage: longeron_gpu::Usage) {
        self.gpu_batches = usage.batches;
        self.gpu_transfers = usage.transfers;
        self.gpu_bytes = usage.bytes;
    }
}

/// A snapshot of a running search. Its floats are for display only.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Whether a solution is known.
    pub has_solution: bool,
    /// The position of the objective being optimised now, from 0.
    pub objective: usize,
    /// The best value found for that objective.
    pub incumbent: Option<f64>,
    /// The proved bound on that objective.
    pub bound: Option<f64>,
    /// The work done so far.
    pub statistics: Statistics,
    /// The [warnings](Outcome::warnings) so far.
    pub warnings: Vec<String>,
}

impl Progress {
    pub(crate) fn new(progress: &search::Progress) -> Self {
        let search::Progress {
            has_solution,
            objective,
            incumbent,
            bound,
            ..
        } = *progress;
        Self {
            has_solution,
            objective,
            incumbent,
            bound,
            statistics: Statistics::new(&progress.statistics),
            warnings: Vec::new(),
        }
    }
}
