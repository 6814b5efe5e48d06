//! One node: propagate, solve the LP, prove what it suggests, strengthen it, and then branch or
//! offer a solution.

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::Stop;
use longeron_kernel::bound::Bound;
use longeron_kernel::engine::{Closed, Conflict, Learned};
use longeron_kernel::exact::{Combination, ProvedBound};
use longeron_kernel::theory::Candidate;
use longeron_lp_kernels::{Method, Status};
use longeron_techniques::{Technique, Usage};

use super::OpenNode;
use super::node::Observation;
use super::worker::TreeWorker;
use crate::branching::{Branch, Pseudocosts};
use crate::exchange::{Event, Submission};
use crate::heuristics::pump;
use crate::relaxation::WarmStart;

/// Extra rows leave the LP after being slack at this many nodes.
const ROW_AGE: u32 = 10;
/// In nonzeros.
const LARGE_ROOT: usize = 30_000;
const ANALYSIS_WORK: u64 = 80_000;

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
    pub fn process(&mut self, open: &mut OpenNode, slice: &Stop) -> Next {
        let mut limited = true;
        loop {
            if let Some(closed) = self.prune(open) {
                return Next::Close(closed);
            }
            let next = self.enter(&open.node).and_then(|entered| {
                if entered {
                    self.examine(open, &mut limited, slice)
                } else {
                    Ok(Next::Pause)
                }
            });
            match next.unwrap_or_else(|conflict| self.refute(conflict)) {
                Next::Again if self.is_slice_over(slice) || self.context.is_over() => {
                    return Next::Pause;
                }
                Next::Again => {}
                next => return next,
            }
        }
    }

    fn examine(
        &mut self,
        open: &mut OpenNode,
        limited: &mut bool,
        slice: &Stop,
    ) -> Result<Next, Conflict> {
        // The incumbent may have come near while a long LP is being solved.
        if self.round_peaks(open.dual_bound.value()) {
            return Ok(Next::Again);
        }
        if self.pace.skip_lp()
            && let Some(first) = self.state.engine.theory_branch(None)
        {
            return Ok(Next::Split(first));
        }
        self.relax(open, limited, slice)
            .inspect_err(|_| self.pace.note_prune())
    }

    /// A large root is worth presolve and a race of methods, for which half of the other workers
    /// lend their cores. That cannot be cut into slices, so it is not done unasked where local
    /// search needs its turns.
    fn find_first_basis(&mut self) {
        let context = self.context;
        let options = context.input.options;
        let Some(size) = self.state.lp.unsolved_size() else {
            return;
        };
        if let Some(basis) = context.guidance().and_then(|it| it.basis.as_ref()) {
            return self.state.lp.start_from(basis);
        }
        if let Some(outline) = &context.input.hints.basis {
            return self.state.lp.start_like(outline);
        }
        let is_worthwhile = context.is_on(Technique::LpRace)
            && size >= LARGE_ROOT
            && context.input.local_searches.is_empty();
        if options.lp_method == Method::Auto && !is_worthwhile {
            return;
        }
        let began = Instant::now();
        let borrowed = if options.deterministic {
            0
        } else {
            context.threads() / 2
        };
        let stop = context.stop();
        context.borrow_cores(borrowed);
        self.statistics.lp_iterations += self
            .state
            .lp
            .start_cold(&options.plan(1 + borrowed, &|| stop.is_due()));
        context.borrow_cores(0);
        context.note_use(Technique::LpRace, began, 1);
    }

    fn solve_lp(&mut self, open: &mut OpenNode, limited: bool, slice: &Stop) -> Status {
        self.state.lp.use_objective(!open.unbounded);
        if open.node.depth() == 0 {
            self.find_first_basis();
        }
        if let Some(start) = open.start.take() {
            self.state.lp.retire_rows(ROW_AGE, 3);
            self.state.lp.load(&start, &self.state.engine);
        }
        let before = self.state.lp.iterations();
        let limit = if limited {
            self.state.lp_limit()
        } else {
            f64::INFINITY
        };
        let mut status = self
            .state
            .lp
            .solve(&self.state.engine, limit, u64::MAX, slice);
        if status == Status::Failed {
            // It is not cut into slices, or a second failure would pass for a first.
            self.state
                .lp
                .load(&WarmStart::default(), &self.state.engine);
            status = self
                .state
                .lp
                .solve(&self.state.engine, limit, u64::MAX, self.context.stop());
        }
        if status == Status::Optimal && open.node.depth() == 0 && self.root_basis.is_none() {
            self.root_basis = Some(self.state.lp.basis());
            self.first_lp_work = self.state.lp.work();
        }
        self.state.node_iterations += 1 + self.state.lp.iterations() - before;
        if matches!(status, Status::Optimal | Status::ObjectiveLimit)
            && let Some(Observation {
                parent_value,
                distance,
            }) = open.observation.take()
            && let Some(decision) = open.node.decision()
        {
            self.brancher.pseudocosts.observe(
                decision.signed_var,
                self.state.lp.value() - parent_value,
                distance,
            );
        }
        status
    }

    fn relax(
        &mut self,
        open: &mut OpenNode,
        limited: &mut bool,
        slice: &Stop,
    ) -> Result<Next, Conflict> {
        match self.solve_lp(open, *limited, slice) {
            Status::Interrupted | Status::IterationLimit => Ok(Next::Pause),
            Status::Infeasible => {
                if let Some(farkas) = self.state.lp.farkas_proof(&self.state.engine) {
                    self.state.engine.apply(&Arc::new(farkas))?;
                }
                Ok(self.decide_exactly(open))
            }
            Status::ObjectiveLimit => {
                self.apply_duals()?;
                *limited = false;
                Ok(Next::Again)
            }
            Status::Optimal => self.use_optimum(open),
            Status::Unbounded if self.state.lp.add_absent() => Ok(Next::Again),
            Status::Unbounded | Status::Failed => Ok(self.decide_exactly(open)),
        }
    }

    /// The rule Prune, or else fixing by reduced cost.
    fn apply_duals(&mut self) -> Result<Option<Arc<Combination>>, Conflict> {
        let duals = (!self.context.goal.is_constant())
            .then(|| self.state.lp.dual_proof(&self.state.engine))
            .flatten()
            .map(Arc::new);
        if let Some(duals) = &duals {
            self.state.engine.apply(duals)?;
        }
        Ok(duals)
    }

    fn use_optimum(&mut self, open: &mut OpenNode) -> Result<Next, Conflict> {
        let value = self.state.lp.value();
        let duals = self.apply_duals()?;
        if !self.state.lp.is_current(&self.state.engine) {
            return Ok(Next::Again);
        }
        if let Some(duals) = &duals {
            self.raise(open, self.state.engine.bound_by(duals), duals);
        }
        if self.context.is_beaten(open.dual_bound) {
            return Ok(Next::Again);
        }
        if self.seems_beaten(value) && !open.unbounded {
            return Ok(self
                .settle_tie()
                .unwrap_or_else(|| self.decide_exactly(open)));
        }
        self.state.lp.age();
        self.offer_matrix(open);
        if self.round_peaks(value) {
            return Ok(Next::Again);
        }
        if self.state.lp.add_violated() || self.separate(open, value, duals) {
            return Ok(Next::Again);
        }
        if let Some(first) = self
            .state
            .engine
            .theory_branch(Some(self.state.lp.point().as_slice()))
        {
            self.pace.note_wasted_lp();
            return Ok(Next::Branch(Branch::plain(first)));
        }
        if !self.state.is_fractional() {
            return Ok(self.offer(open));
        }
        self.send_trials();
        if self.run_heuristics() {
            return Ok(Next::Again);
        }
        let branch = self
            .state
            .engine
            .theory_decision()
            .map(Branch::plain)
            .or_else(|| self.choose_branch(value));
        Ok(branch.map_or_else(|| self.decide_exactly(open), Next::Branch))
    }

    /// Those that are due. Says whether one improved the incumbent.
    fn run_heuristics(&mut self) -> bool {
        let context = self.context;
        if context.is_on(Technique::Diving) && self.diver.is_due(&self.state) {
            self.publish_guide();
            let dive = || {
                self.diver
                    .dive(&mut self.state, &self.brancher.pseudocosts, context)
            };
            if context.try_heuristic(Technique::Diving, dive) {
                return true;
            }
        }
        // The pump runs once, on the first worker, when the first dive has found nothing.
        if !self.has_pumped
            && context.index == 0
            && context.theories.is_empty()
            && context.is_unsolved()
        {
            self.has_pumped = true;
            return context.try_heuristic(Technique::FeasibilityPump, || {
                pump(&mut self.state, context, &mut self.rng)
            });
        }
        false
    }

    fn choose_branch(&mut self, lp_value: f64) -> Option<Branch> {
        let Self {
            context,
            state,
            brancher,
            batches,
            nodes,
            statistics,
            ..
        } = self;
        let catch_up = |pseudocosts: &mut Pseudocosts| {
            statistics.device_trials += batches.collect_trials(context, pseudocosts, *nodes);
        };
        brancher.choose(state, lp_value, &mut statistics.techniques, catch_up)
    }

    pub fn raise(&mut self, open: &mut OpenNode, bound: ProvedBound, duals: &Combination) {
        if let Some(raised) = self.state.engine.raise(open.dual_bound, bound, duals) {
            open.dual_bound = raised;
            open.node.raise(raised);
        }
    }

    /// Closes the node if its dual bound leaves no room for a better solution.
    pub fn prune(&self, open: &OpenNode) -> Option<Closed> {
        self.state
            .engine
            .close_by_bound(open.dual_bound, self.context.proved_cutoff())
    }

    /// Whether the floats say that the node could be pruned, or that it ties with the incumbent.
    fn seems_beaten(&self, value: f64) -> bool {
        let cutoff = self.state.engine.cutoff();
        if self.context.goal.is_integral() {
            value > self.state.lp_limit() + 0.5
        } else {
            cutoff.is_finite() && value >= cutoff - 1e-9 * cutoff.abs() - 1e-9
        }
    }

    /// For an integral point. If it is accepted, the next round prunes the node by the new cutoff.
    fn offer(&mut self, open: &mut OpenNode) -> Next {
        if let Some(branch) = self
            .state
            .lp
            .violated_indicator()
            .and_then(|indicator| Branch::at_value(&self.state, indicator))
        {
            return Next::Branch(branch);
        }
        match self.context.submit_lp_point(&mut self.state) {
            Submission::Improved => Next::Again,
            Submission::Refuted if self.cut_off_by_lemmas() => Next::Again,
            Submission::Undecided(candidate) => Next::Park(candidate),
            Submission::NoBetter if self.context.cutoff() < self.state.engine.cutoff() => {
                Next::Again
            }
            _ => self.decide_exactly(open),
        }
    }

    fn cut_off_by_lemmas(&mut self) -> bool {
        self.absorb();
        self.state.lp.add_violated()
    }

    /// The rule Drop, after learning from the conflict if that has been paying.
    pub fn refute(&mut self, conflict: Conflict) -> Next {
        self.statistics.conflicts += 1;
        if self.state.engine.level() == 0 {
            let refuted = self.state.engine.refute_root(conflict);
            self.context.post(Event::Refutation(refuted));
            return Next::Close(refuted.into());
        }
        let closed = self.state.engine.close_by_conflict(conflict);
        let learned = self.analyse(conflict);
        self.retreat(self.path.len() - 1);
        if let Some(learned) = learned {
            self.brancher.note_conflict(learned.members());
            self.state.engine.add_nogood(&learned);
            self.must_revisit_root |= learned.members().len() <= 1;
            self.context.share(learned, &self.inbox);
        }
        Next::Close(closed)
    }

    fn analyse(&mut self, conflict: Conflict) -> Option<Learned> {
        let parameters = self.context.parameters;
        let mut learned = None;
        if parameters.is_on(Technique::ConflictAnalysis)
            && self.backoff.is_due()
            && !self.pace.is_blind()
        {
            let began = Instant::now();
            learned = self.state.engine.analyse(
                conflict,
                parameters.max_nogood_length as usize,
                ANALYSIS_WORK,
            );
            self.statistics.techniques[Technique::ConflictAnalysis] +=
                Usage::since(began, learned.is_some().into());
        }
        self.backoff.note_conflict(learned.is_some());
        learned
    }
}
