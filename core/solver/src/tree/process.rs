//! One node: propagate, solve the LP, prove what it suggests, strengthen it, and then branch or offer a solution.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use longeron_kernel::bound::{Bound, Var};
use longeron_kernel::engine::{Closed, Conflict};
use longeron_kernel::exact::{Combination, ProvedBound};
use longeron_kernel::theory::Candidate;
use longeron_lp_kernels::{Method, Status};
use longeron_model::{IndexVec, Rational};

use super::{Branch, OpenNode, ROW_AGE, TreeWorker};
use crate::Stop;
use crate::relaxation::WarmStart;
use crate::runtime::{Event, Submission};

/// Longer nogoods cost the tree more than they prune.
const LONGEST_NOGOOD: usize = 40;
/// In nonzeros.
const LARGE_ROOT: usize = 30_000;
const ANALYSIS_WORK: u64 = 20_000;

pub(super) enum Next {
    /// Nothing below is better than the incumbent.
    Close(Closed),
    Branch(Branch),
    /// As a theory says, without the LP.
    Split(Bound),
    /// A theory needs more time for this candidate.
    Park(Candidate),
    /// It can be neither closed nor split, so the search cannot claim a proof.
    Abandon,
    Again,
    Pause,
}

impl TreeWorker<'_> {
    pub(super) fn process(&mut self, open: &mut OpenNode, slice: &Stop) -> Next {
        let mut limited = true;
        loop {
            if let Some(closed) = self.prune(open) {
                return Next::Close(closed);
            }
            let next = self
                .enter(&open.node)
                .and_then(|entered| if entered { self.examine(open, &mut limited, slice) } else { Ok(Next::Pause) });
            match next.unwrap_or_else(|conflict| self.refute(conflict)) {
                Next::Again if self.is_slice_over(slice) || self.context.is_over() => return Next::Pause,
                Next::Again => {}
                next => return next,
            }
        }
    }

    fn examine(&mut self, open: &mut OpenNode, limited: &mut bool, slice: &Stop) -> Result<Next, Conflict> {
        if let Some(first) = self.blind_split() {
            return Ok(Next::Split(first));
        }
        self.relax(open, limited, slice).inspect_err(|_| self.pace.note_prune())
    }

    /// Where the LP may stop: just beyond the cutoff, so that the proof's rounding does not fall short of it.
    pub(super) fn lp_limit(&self) -> f64 {
        let cutoff = self.engine.cutoff();
        cutoff + 1e-9 * cutoff.abs() + if self.context.goal.is_integral() { 1e-3 } else { 1e-9 }
    }

    /// A large root is worth presolve and a race of methods, for which half of the other workers lend their cores. That
    /// cannot be cut into slices, so it is not done unasked where local search needs its turns.
    fn start_cold(&mut self) {
        let (context, Some(size)) = (self.context, self.lp.unsolved_size()) else { return };
        let method = context.settings.lp_method;
        if method != Method::Auto || (size >= LARGE_ROOT && context.improvers.is_empty() && !context.settings.is_nested)
        {
            let lent = if context.settings.deterministic { 0 } else { context.threads() / 2 };
            context.lent.store(lent, Ordering::Relaxed);
            let stop = context.stop();
            self.statistics.lp_iterations += self.lp.start_cold(&context.settings.plan(1 + lent, &|| stop.is_due()));
            context.lent.store(0, Ordering::Relaxed);
        }
    }

    fn solve_lp(&mut self, open: &mut OpenNode, limited: bool, slice: &Stop) -> Status {
        self.lp.use_objective(!open.unbounded);
        if open.node.depth() == 0 {
            self.start_cold();
        }
        if let Some(start) = open.start.take() {
            self.lp.retire_rows(ROW_AGE, 3);
            self.lp.load(&start, &self.engine);
        }
        let (before, limit) = (self.lp.iterations(), if limited { self.lp_limit() } else { f64::INFINITY });
        let mut status = self.lp.solve(&self.engine, limit, u64::MAX, slice);
        if status == Status::Failed {
            // It is not cut into slices, or a second failure would pass for a first.
            self.lp.load(&WarmStart::default(), &self.engine);
            status = self.lp.solve(&self.engine, limit, u64::MAX, self.context.stop());
        }
        self.effort.node_iterations += 1 + self.lp.iterations() - before;
        if matches!(status, Status::Optimal | Status::ObjectiveLimit)
            && let (Some((parent, distance)), Some(decision)) = (open.observation.take(), open.node.decision())
        {
            self.pseudocosts.observe(decision.signed_var, self.lp.value() - parent, distance);
        }
        status
    }

    fn relax(&mut self, open: &mut OpenNode, limited: &mut bool, slice: &Stop) -> Result<Next, Conflict> {
        match self.solve_lp(open, *limited, slice) {
            Status::Interrupted | Status::IterationLimit => Ok(Next::Pause),
            Status::Infeasible => {
                if let Some(farkas) = self.lp.farkas_proof(&self.engine) {
                    self.engine.apply(&Arc::new(farkas))?;
                }
                Ok(self.decide_exactly(open))
            }
            Status::ObjectiveLimit => {
                self.apply_duals()?;
                *limited = false;
                Ok(Next::Again)
            }
            Status::Optimal => self.use_optimum(open),
            Status::Unbounded if self.lp.add_absent() => Ok(Next::Again),
            Status::Unbounded | Status::Failed => Ok(self.decide_exactly(open)),
        }
    }

    /// The rule Prune, or else fixing by reduced cost.
    fn apply_duals(&mut self) -> Result<Option<Arc<Combination>>, Conflict> {
        let duals =
            (!self.context.goal.is_constant()).then(|| self.lp.dual_proof(&self.engine)).flatten().map(Arc::new);
        duals.iter().try_for_each(|duals| self.engine.apply(duals))?;
        Ok(duals)
    }

    fn use_optimum(&mut self, open: &mut OpenNode) -> Result<Next, Conflict> {
        let value = self.lp.value();
        let duals = self.apply_duals()?;
        if !self.lp.is_current(&self.engine) {
            return Ok(Next::Again);
        }
        if let Some(duals) = &duals {
            self.raise(open, self.engine.bound_by(duals), duals);
        }
        if self.context.is_beaten(open.dual_bound) {
            return Ok(Next::Again);
        }
        if self.seems_beaten(value) && !open.unbounded {
            return Ok(self.settle_tie().unwrap_or_else(|| self.decide_exactly(open)));
        }
        self.lp.age();
        self.offer_matrix(open);
        if self.lp.add_violated() || self.separate(open, value, duals) {
            return Ok(Next::Again);
        }
        if let Some(branch) = self.branch_on_data() {
            return Ok(Next::Branch(branch));
        }
        if self.lp.fractional().next().is_none() {
            return Ok(self.offer(open));
        }
        self.send_trials();
        if self.dive_is_due() && self.dive() || self.pump_is_due() && self.pump() {
            return Ok(Next::Again);
        }
        let branch = self.engine.theory_decision().map(Branch::plain).or_else(|| self.choose_branch(value));
        Ok(branch.map_or_else(|| self.decide_exactly(open), Next::Branch))
    }

    pub(super) fn raise(&mut self, open: &mut OpenNode, bound: ProvedBound, duals: &Combination) {
        if let Some(raised) = self.engine.raise(open.dual_bound, bound, duals) {
            open.dual_bound = raised;
            open.node.raise(raised);
        }
    }

    /// Closes the node if its dual bound leaves no room for a better solution.
    pub(super) fn prune(&self, open: &OpenNode) -> Option<Closed> {
        self.engine.close_by_bound(open.dual_bound, self.context.proved_cutoff())
    }

    /// Whether the floats say that the node could be pruned, or that it ties with the incumbent.
    fn seems_beaten(&self, value: f64) -> bool {
        let cutoff = self.engine.cutoff();
        if self.context.goal.is_integral() {
            value > self.lp_limit() + 0.5
        } else {
            cutoff.is_finite() && value >= cutoff - 1e-9 * cutoff.abs() - 1e-9
        }
    }

    pub(super) fn candidate(&self, value: impl Fn(Var) -> Rational) -> Candidate {
        let values: IndexVec<_, _> = self.engine.problem().vars().map(value).collect();
        Candidate { values, hints: Vec::new() }
    }

    /// Offers the LP's point, with its integers rounded.
    pub(super) fn submit_point(&mut self) -> Submission {
        let point = self.lp.point();
        let candidate = self.candidate(|var| Rational::from_f64(point[var].round()).unwrap_or_default());
        self.context.submit(candidate, self.engine.proof())
    }

    /// For an integral point. If it is accepted, the next round prunes the node by the new cutoff.
    fn offer(&mut self, open: &mut OpenNode) -> Next {
        if let Some(branch) = self.lp.violated_guard().and_then(|guard| self.split_at_value(guard)) {
            return Next::Branch(branch);
        }
        match self.submit_point() {
            Submission::Improved => Next::Again,
            Submission::Refuted if self.cut_off_by_lemmas() => Next::Again,
            Submission::Undecided(candidate) => Next::Park(candidate),
            Submission::NoBetter if self.context.cutoff() < self.engine.cutoff() => Next::Again,
            _ => self.decide_exactly(open),
        }
    }

    fn cut_off_by_lemmas(&mut self) -> bool {
        self.absorb();
        self.lp.add_violated()
    }

    /// The rule Drop, after learning from the conflict if that has been paying.
    pub(super) fn refute(&mut self, conflict: Conflict) -> Next {
        self.statistics.conflicts += 1;
        if self.engine.level() == 0 {
            let refuted = self.engine.refute_root(conflict);
            self.context.post(Event::Refutation(refuted));
            return Next::Close(refuted.into());
        }
        let closed = self.engine.close_by_conflict(conflict);
        let (waiting, pause) = self.effort.analysis_pause;
        let learned = (waiting == 0 && !self.pace.is_blind())
            .then(|| self.engine.analyse(conflict, LONGEST_NOGOOD, ANALYSIS_WORK))
            .flatten();
        self.effort.analysis_pause = match &learned {
            Some(_) => (0, pause / 2),
            None if waiting > 0 => (waiting - 1, pause),
            None => (pause, (pause + 1).min(30)),
        };
        self.retreat(self.path.len() - 1);
        if let Some(learned) = learned {
            learned
                .members()
                .iter()
                .for_each(|member| self.conflict_scores[member.signed_var.var()] += self.conflict_bump);
            self.conflict_bump *= 1.02;
            if self.conflict_bump > 1e100 {
                self.conflict_scores.iter_mut().for_each(|score| *score /= self.conflict_bump);
                self.conflict_bump = 1.0;
            }
            self.engine.add_nogood(&learned);
            self.revisit_root |= learned.members().len() <= 1;
            self.context.share(learned, &self.inbox);
        }
        Next::Close(closed)
    }
}
