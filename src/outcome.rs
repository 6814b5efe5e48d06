//! What a search reports, while it runs and at its end. Objective values are in the model's own sense and units.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use longeron_core as search;
use longeron_model::{Model, Rational as Exact, VarId};

use crate::build::Owner;
use crate::number::export;
use crate::{Allocation, ChosenRow, Duals, Rational};

/// How a search ended. All but [`Feasible`](Self::Feasible) and [`Unknown`](Self::Unknown) are proved exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// No solution is better than the one given.
    Optimal,
    /// The model has a solution and no objective.
    Satisfied,
    /// The model has no solution.
    Infeasible,
    /// There are solutions, and no limit to how good they get.
    Unbounded,
    /// Stopped with a solution.
    Feasible,
    /// Stopped without one.
    #[default]
    Unknown,
}

impl Status {
    pub(crate) fn new(status: search::Status) -> Self {
        match status {
            search::Status::Optimal => Self::Optimal,
            search::Status::Satisfied => Self::Satisfied,
            search::Status::Infeasible => Self::Infeasible,
            search::Status::Unbounded => Self::Unbounded,
            search::Status::Feasible => Self::Feasible,
            search::Status::Unknown => Self::Unknown,
        }
    }
}

/// The status's name in lower case, as in the command line's JSON.
impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::Satisfied => "satisfied",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Feasible => "feasible",
            Self::Unknown => "unknown",
        })
    }
}

/// The result of a search. The default is that of one stopped before it began.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// The best one found. An unbounded model has one too, as a witness.
    pub solution: Option<Solution>,
    /// A proved bound on the first objective: no solution is better.
    pub bound: Option<Rational>,
    /// For a linear program that is optimal or infeasible, if [`Options::duals`](crate::Options::duals) asked.
    pub duals: Option<Duals>,
    /// Whether [`Options::start`](crate::Options::start) gave a solution: as it stood, completed or repaired.
    pub used_start: bool,
    /// The work done.
    pub statistics: Statistics,
    /// What went wrong without harm to the answer, such as a lost GPU. The wording may change between versions.
    pub warnings: Vec<String>,
}

impl Outcome {
    pub(crate) fn new(model: &crate::Model, outcome: search::Outcome) -> Self {
        let status = Status::new(outcome.status);
        let solution = outcome.solution.map(|solution| Solution::new(model, solution));
        let bound = outcome.bound.as_ref().map(export);
        let duals = outcome.multipliers.as_ref().map(|multipliers| Duals::new(&model.inner, multipliers));
        Self {
            status,
            solution,
            bound,
            duals,
            used_start: outcome.used_start,
            statistics: Statistics::new(&outcome.statistics),
            warnings: Vec::new(),
        }
    }

    /// The best value found for the first objective. An unbounded model has none.
    pub fn objective(&self) -> Option<&Rational> {
        self.solution.as_ref().filter(|_| self.status != Status::Unbounded)?.objectives.first()
    }
}

/// An assignment that meets every requirement exactly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solution {
    objectives: Vec<Rational>,
    values: Vec<(Box<str>, Rational)>,
    allocations: Vec<Allocation>,
    texts: Vec<(Box<str>, String)>,
    pub(crate) rows: Vec<ChosenRow>,
    pub(crate) exact: search::Solution,
    pub(crate) model: Solved,
}

/// The flattened model that the exact values are of. It plays no part in what a solution is.
#[derive(Clone, Default)]
pub(crate) struct Solved {
    pub inner: Arc<Model>,
    pub built: (Owner, usize),
}

impl fmt::Debug for Solved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl PartialEq for Solved {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Solved {}

impl Solution {
    fn new(crate::Model { inner: model, built, .. }: &crate::Model, solution: search::Solution) -> Self {
        let objectives = model.objectives.iter().map(|objective| export(&objective.expression.value(&solution.values)));
        let numbers = model.variables.ids().filter(|var| model.texts.vars.binary_search(var).is_err());
        let values = numbers.map(|var| (&model.variables[var], &solution.values[var]));
        let text = |&var: &VarId| model.variables[var].name.clone().zip(model.texts.of(var, &solution.values[var]));
        let mut defined = Cow::Borrowed(&solution.values);
        if !model.capacities.is_empty() {
            model.evaluate_definitions(defined.to_mut());
        }
        Self {
            objectives: objectives.collect(),
            values: values.filter_map(|(variable, value)| Some((variable.name.clone()?, export(value)))).collect(),
            allocations: model.maps.ids().map(|map| Allocation::new(model, map, &solution, &defined)).collect(),
            texts: model.texts.vars.iter().filter_map(text).collect(),
            rows: Vec::new(),
            model: Solved { inner: model.clone(), built: *built },
            exact: solution,
        }
    }

    pub(crate) fn of_script(objectives: &[Exact], all: Vec<(String, Result<Exact, String>)>) -> Self {
        let (mut values, mut texts) = (Vec::new(), Vec::new());
        for (name, value) in all {
            match value {
                Ok(number) => values.push((name.into(), export(&number))),
                Err(text) => texts.push((name.into(), text)),
            }
        }
        let (objectives, exact) = (
            objectives.iter().map(export).collect(),
            search::Solution { values: Default::default(), evidence: Vec::new() },
        );
        Self { objectives, values, allocations: Vec::new(), texts, rows: Vec::new(), exact, model: Solved::default() }
    }

    /// The value of each objective, the most important first.
    pub fn objectives(&self) -> &[Rational] {
        &self.objectives
    }

    /// Every declared unknown number under its name or access path, in the model's order.
    pub fn values(&self) -> impl ExactSizeIterator<Item = (&str, &Rational)> + Clone {
        self.values.iter().map(|(name, value)| (&**name, value))
    }

    /// One of the [`values`](Self::values). It takes a pass over them.
    pub fn value(&self, name: &str) -> Option<&Rational> {
        self.values().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Every declared unknown string, likewise.
    pub fn texts(&self) -> impl ExactSizeIterator<Item = (&str, &str)> + Clone {
        self.texts.iter().map(|(name, text)| (&**name, &**text))
    }

    /// The rows that the requirements found in their tables, in the order of the requirements.
    pub fn rows(&self) -> &[ChosenRow] {
        &self.rows
    }

    /// One for each `map` statement, in the model's order.
    pub fn allocations(&self) -> &[Allocation] {
        &self.allocations
    }
}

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
    /// The time that the search's workers had work.
    pub busy: Duration,
    /// The time that they had none.
    pub idle: Duration,
    /// The time in exact arithmetic: presolve, proofs of bounds and cuts, exact LPs and verifying solutions.
    pub exact: Duration,
    /// The wall-clock time of the earlier runs that the checkpoint holds. Counts of nodes and the like include those.
    pub resumed: Duration,
}

impl Statistics {
    pub(crate) fn new(counts: &search::Statistics) -> Self {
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
            ..Self::default()
        }
    }

    pub(crate) fn note_usage(&mut self, usage: longeron_gpu::Usage) {
        (self.gpu_batches, self.gpu_transfers, self.gpu_bytes) = (usage.batches, usage.transfers, usage.bytes);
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
        let search::Progress { has_solution, objective, incumbent, bound, .. } = *progress;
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
