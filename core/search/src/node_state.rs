//! The trail and the LP at one node. Branching, cuts and the tree's heuristics work on this, and
//! need no tree or thread.

use longeron_kernel::Stop;
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::Goal;
use longeron_kernel::theory::Candidate;
use longeron_lp_kernels::Status;
use longeron_model::Rational;
use longeron_techniques::Parameters;

use crate::Hints;
use crate::relaxation::{Relaxation, Saved};

pub(crate) struct NodeState<'a> {
    pub engine: Engine<'a>,
    pub lp: Relaxation,
    /// The LP as it was before a dive or a trial.
    pub saved: Saved,
    pub goal: &'a Goal,
    pub hints: &'a Hints,
    pub parameters: &'a Parameters,
    pub stop: &'a Stop,
    /// The simplex iterations of the nodes themselves. Strong branching and dives are kept in
    /// proportion to them.
    pub node_iterations: u64,
    /// Work beside the LP's and the trail's.
    pub other_work: u64,
}

impl<'a> NodeState<'a> {
    pub fn new(
        mut engine: Engine<'a>,
        goal: &'a Goal,
        hints: &'a Hints,
        parameters: &'a Parameters,
        stop: &'a Stop,
    ) -> Self {
        let lp = Relaxation::new(&mut engine, goal, parameters);
        Self {
            engine,
            lp,
            saved: Saved::default(),
            goal,
            hints,
            parameters,
            stop,
            node_iterations: 0,
            other_work: 0,
        }
    }

    pub fn work(&self) -> u64 {
        self.lp.work() + self.engine.work() + self.other_work
    }

    /// Where the LP may stop: just beyond the cutoff, so that the proof's rounding does not fall
    /// short of it.
    pub fn lp_limit(&self) -> f64 {
        let cutoff = self.engine.cutoff();
        cutoff + 1e-9 * cutoff.abs() + if self.goal.is_integral() { 1e-3 } else { 1e-9 }
    }

    pub fn is_fractional(&self) -> bool {
        self.lp.fractional().next().is_some()
    }

    /// Solves the LP with the rows that it needs from the pool, and says whether it has an optimum that
    /// could beat the incumbent.
    pub fn solve_promising(&mut self, iterations: u64) -> bool {
        let limit = self.lp_limit();
        let last_iteration = self.lp.iterations().saturating_add(iterations);
        loop {
            let left = last_iteration.saturating_sub(self.lp.iterations());
            let status = self.lp.solve(&self.engine, limit, left, self.stop);
            if status != Status::Optimal || self.lp.value() > limit {
                return false;
            }
            if !self.lp.add_violated() {
                return true;
            }
        }
    }

    /// The LP's point, with its integers rounded.
    pub fn rounded_point(&self) -> Candidate {
        let values = self
            .lp
            .point()
            .iter()
            .map(|value| Rational::from_f64(value.round()).unwrap_or_default());
        Candidate {
            values: values.collect(),
            hints: Vec::new(),
        }
    }

    /// Runs `explore`, and then puts the trail and the LP back as they were. It must retire no row
    /// of the LP.
    pub fn excursion<T>(&mut self, explore: impl FnOnce(&mut Self) -> T) -> T {
        let level = self.engine.level();
        self.lp.save(&mut self.saved);
        let result = explore(self);
        debug_assert!(self.engine.level() >= level, "an excursion left the node");
        self.engine.backtrack(level);
        self.lp.restore(&self.saved);
        result
    }
}
