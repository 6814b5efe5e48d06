//! One solve: which method runs when.
//!
//! The dual method reaches a feasible point or proves that there is none, changing costs as it
//! needs. With the true costs back, the primal method reaches an optimum or finds a ray, widening
//! bounds as it needs. With the true bounds back, a few dual iterations may be left, and so on. So
//! the primal method needs no phase 1.

use super::refresh::MAX_DRIFT;
use super::{Limits, Simplex, Status, Tolerances};

/// How often the two methods may hand over to each other.
const MAX_ROUNDS: u32 = 24;

/// How many singular bases and unusable pivots one solve survives.
const MAX_TROUBLES: u32 = 200;

/// The steps after which a solve is taken to be cycling: in all, and for each variable.
const MAX_BASE_STEPS: usize = 2000;
const MAX_STEPS_PER_VARIABLE: usize = 200;

/// The bookkeeping of one solve.
#[derive(Clone, Debug)]
pub struct Run {
    /// The caller's tolerances, unless rounding errors have proved larger.
    pub tolerances: Tolerances,
    pub first_iteration: u64,
    pub first_work: u64,
    pub round: u32,
    pub troubles: u32,
    /// Iterations and attempts at one, with those of the paused solves that this one continues.
    pub steps: usize,
    /// Iterations in a row that left the objective where it was.
    pub stalled: u32,
    /// The iteration before which the objective limit is not tested again.
    pub next_limit_test: u64,
    /// The iteration at which a point that looked final was last recomputed.
    pub last_refresh: Option<u64>,
}

impl Default for Run {
    fn default() -> Self {
        let tolerances = Tolerances {
            primal: 0.0,
            dual: 0.0,
        };
        Self {
            tolerances,
            first_iteration: 0,
            first_work: 0,
            round: 0,
            troubles: 0,
            steps: 0,
            stalled: 0,
            next_limit_test: 0,
            last_refresh: None,
        }
    }
}

/// `Err` ends the solve.
pub type Progress = Result<(), Status>;

impl Simplex {
    /// Solves from the present basis.
    pub fn solve(&mut self, limits: &Limits) -> Status {
        self.run = Run {
            tolerances: self.tolerances,
            first_iteration: self.iterations,
            first_work: self.work,
            steps: self.run.steps,
            ..Run::default()
        };
        self.answer.infeasible = None;
        self.answer.bound = None;
        let empty = self
            .state
            .edited
            .iter()
            .map(|&j| j as usize)
            .find(|&j| self.state.is_empty(j));
        let status = match empty {
            Some(j) => self.report_empty_bounds(j),
            None => self.optimise(limits).err().unwrap_or(Status::Optimal),
        };
        let is_paused = status == Status::IterationLimit && limits.iterations == u64::MAX;
        if status != Status::Interrupted && !is_paused {
            self.run.steps = 0;
        }
        self.publish();
        self.work += 200 + self.variables() as u64 + self.state.factors.take_work();
        if status == Status::Optimal && !self.objective().is_finite() {
            Status::Failed
        } else {
            status
        }
    }

    fn optimise(&mut self, limits: &Limits) -> Progress {
        self.prepare();
        while self.run.round < MAX_ROUNDS {
            let dual_feasible = self.state.is_dual_feasible(self.run.tolerances.dual);
            if !dual_feasible && self.state.try_primal && self.is_primal_feasible() {
                self.primal_method(limits)?;
            } else {
                self.state.try_primal = false;
                self.restore_bounds();
                self.prepare();
                if !dual_feasible {
                    self.reach_dual_feasibility(limits)?;
                }
                self.dual_method(limits)?;
            }
            self.state.try_primal = true;
            self.restore_bounds();
            if self.state.costs_changed {
                self.restore_costs();
            }
            self.prepare();
            if self.is_primal_feasible() && self.state.is_dual_feasible(self.run.tolerances.dual) {
                return Ok(());
            }
            self.run.round += 1;
            if self.run.round.is_multiple_of(6) {
                // The methods are chasing each other's rounding errors.
                self.run.tolerances.primal *= 4.0;
                self.run.tolerances.dual *= 4.0;
            }
        }
        Err(Status::Failed)
    }

    fn is_primal_feasible(&self) -> bool {
        self.state.slots.most_violated().is_none()
    }

    /// Whether a point that looks final needs recomputing before it is believed.
    pub(super) fn has_drifted(&self) -> bool {
        self.state.drift >= MAX_DRIFT
    }

    pub(super) fn remove_drift(&mut self, limits: &Limits) -> Progress {
        // Fresh reduced costs can flip bounds that are far apart, which is drift again without
        // an iteration.
        let previous_refresh = self.run.last_refresh.replace(self.iterations);
        if previous_refresh == Some(self.iterations) {
            self.note_trouble();
            self.check_limits(limits)?;
        }
        self.refresh();
        self.refine_values();
        self.state.drift = 0.0;
        Ok(())
    }

    pub(super) fn check_limits(&mut self, limits: &Limits) -> Progress {
        self.run.steps += 1;
        if self.iterations - self.run.first_iteration >= limits.iterations
            || self.work - self.run.first_work >= limits.work
        {
            Err(Status::IterationLimit)
        } else if (limits.interrupted)() {
            Err(Status::Interrupted)
        } else if self.run.troubles > MAX_TROUBLES
            || self.run.steps > MAX_BASE_STEPS + MAX_STEPS_PER_VARIABLE * self.variables()
        {
            Err(Status::Failed)
        } else {
            Ok(())
        }
    }

    /// Counts a numerical failure. Repeated ones make later factorisations prefer stability to
    /// sparsity.
    pub(super) fn note_trouble(&mut self) {
        self.run.troubles += 1;
        if self.run.troubles.is_multiple_of(4) {
            self.pivot_threshold = (self.pivot_threshold * 2.0).min(0.8);
        }
    }
}
