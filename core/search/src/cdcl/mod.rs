//! The learning worker: conflict-driven search with backjumps and restarts, on the same trail as
//! the tree. It wins on Boolean structure, where the tree's relaxation says nothing. Over bounded
//! integers it needs no LP, and elsewhere it has [`arithmetic`].
//!
//! Each variable remembers its last value, and a restart now and then goes back to the incumbent's.
//! Restarts follow Luby's sequence.

mod arithmetic;
mod assumptions;
mod decide;
mod forms;
mod order;
mod sub_mip;

use std::sync::Arc;

use crossbeam_channel::Receiver;
use longeron_kernel::Stop;
use longeron_kernel::bound::{Bound, LARGEST_BOUND, Var};
use longeron_kernel::engine::{Conflict, Engine, Learned};
use longeron_kernel::exact::Combination;
use longeron_kernel::saved::Knowledge;
use longeron_kernel::theory::Candidate;
use longeron_model::{IndexVec, Rational};
use longeron_techniques::{Statistics, Technique};

use arithmetic::Arithmetic;
use assumptions::Assumptions;
use decide::{first_phases, first_scores, followers};
use forms::Forms;
use order::Order;

use crate::exchange::{Check, Event, Message, Submission};
use crate::prepare::prepare;
use crate::{History, Slice, Snapshot, Subsolver, Turn, WorkerContext};

const RESTARTS_A_REPHASE: u64 = 16;
/// A search whose nogoods span `g` levels tends to end after some multiple of `2^g` conflicts. At this
/// mean it gets as much time as the tree, and a little above it next to none.
const GOOD_GLUE: f64 = 8.0;
const FIRST_GLUE: f64 = 10.0;
const GLUE_RATE: f64 = 0.002;
/// Of a domain under Boolean structure, for even and for odd workers. Neither way is always the
/// faster.
const WIDEST_WITHOUT_LP: [f64; 2] = [100.0, 1.0];

/// What to do next.
enum Step {
    Restart,
    Decide(Bound),
    Conflict(Conflict),
    /// These bounds hold now, and no better solution satisfies them all.
    Nogood(Learned),
    Offered(Submission),
    /// The decisions so far, all of them assumptions, exclude this one.
    Excluded(Bound),
    GiveUp,
}

/// It begins once the problem has been prepared.
pub(crate) struct CdclSubsolver<'a> {
    context: &'a WorkerContext<'a>,
    worker: Option<CdclWorker<'a>>,
}

impl<'a> CdclSubsolver<'a> {
    pub fn new(context: &'a WorkerContext<'a>) -> Self {
        Self {
            context,
            worker: None,
        }
    }
}

impl Subsolver for CdclSubsolver<'_> {
    fn run(&mut self, turn: &mut Turn) -> Slice {
        let context = self.context;
        // Under assumptions there is no tree, which would prepare the problem and end the search.
        let is_alone = !context.input.assumptions.is_empty();
        if is_alone && context.problem().is_none() {
            prepare(context);
            return Slice::Worked;
        }
        if self.worker.is_none() {
            self.worker = context
                .loaded_engine()
                .map(|engine| CdclWorker::new(context, engine, context.cdcl_inbox()));
        }
        let Some(worker) = &mut self.worker else {
            return Slice::Idle;
        };
        let outcome = worker.run(turn.slice);
        if is_alone && outcome == Slice::Finished {
            context.post(Event::Exhausted);
        }
        outcome
    }

    fn share(&self, history: &History) -> f64 {
        if self.context.is_logical() {
            10.0
        } else if self.context.goal.is_constant() {
            1.0
        } else if !self.context.input.local_searches.is_empty() {
            0.5
        } else {
            let glue = self
                .worker
                .as_ref()
                .map_or(FIRST_GLUE, |worker| worker.glue);
            let for_glue = (GOOD_GLUE / glue).powi(8).min(3.0) * history.promise(1.0);
            0.03 + 0.3 * history.promise(0.05) + for_glue
        }
    }

    fn technique(&self) -> Option<Technique> {
        Some(Technique::Cdcl)
    }

    fn add_to_snapshot(&mut self, snapshot: &mut Snapshot, with_knowledge: bool) {
        if with_knowledge && let Some(worker) = &mut self.worker {
            snapshot.knowledge.push(Knowledge {
                nogoods: worker.engine.save_nogoods(),
                ..Knowledge::default()
            });
            snapshot.guidance.activities = worker.order.activities();
            snapshot.guidance.phases = worker.present_values();
        }
    }
}

struct CdclWorker<'a> {
    context: &'a WorkerContext<'a>,
    engine: Engine<'a>,
    inbox: Receiver<Message>,
    assumptions: Assumptions<'a>,
    order: Order,
    is_follower: IndexVec<Var, bool>,
    lp: Option<Box<Arithmetic>>,
    phases: IndexVec<Var, f64>,
    root_duals: Option<Arc<Combination>>,
    restarts: u64,
    conflicts_left: u64,
    /// A moving average over the learned nogoods.
    glue: f64,
    statistics: Statistics,
    rng: fastrand::Rng,
}

/// 1, 1, 2, 1, 1, 2, 4, ... from position 1.
fn luby(mut position: u64) -> u64 {
    while !(position + 1).is_power_of_two() {
        position -= (1 << position.ilog2()) - 1;
    }
    position.div_ceil(2)
}

/// Whether some variable has too many values at the root to be left to propagation.
fn needs_lp(context: &WorkerContext, engine: &Engine) -> bool {
    let widest = if context.is_logical() {
        WIDEST_WITHOUT_LP[context.index % 2]
    } else {
        f64::MAX
    };
    let is_narrow =
        |var: Var| context.input.integer[var] && engine.upper(var) - engine.lower(var) <= widest;
    !engine.problem().vars().all(is_narrow)
}

impl<'a> CdclWorker<'a> {
    pub fn new(
        context: &'a WorkerContext<'a>,
        engine: Engine<'a>,
        inbox: Receiver<Message>,
    ) -> Self {
        let mut rng = context.input.rng(2 * context.index + 1);
        let phases = first_phases(context, &engine);
        let lp = needs_lp(context, &engine)
            .then(|| Box::new(Arithmetic::new(Forms::new(&engine, context.goal))));
        let order = Order::new(first_scores(context, &mut rng));
        let statistics = Statistics::default();
        Self {
            context,
            is_follower: followers(context, &engine),
            engine,
            inbox,
            assumptions: Assumptions::new(context.input.assumptions),
            order,
            lp,
            phases,
            root_duals: None,
            restarts: 0,
            conflicts_left: 0,
            glue: FIRST_GLUE,
            statistics,
            rng,
        }
    }

    /// Each variable's value, or its last one.
    fn present_values(&self) -> Vec<f64> {
        let value = |(var, &phase): (Var, &f64)| {
            if self.engine.is_fixed(var) {
                self.engine.lower(var)
            } else {
                phase
            }
        };
        self.phases.enumerate().map(value).collect()
    }

    /// The search loop.
    pub fn run(&mut self, slice: &Stop) -> Slice {
        let mut outcome = Slice::Worked;
        let mut last_look = self.engine.work();
        let mut next_look = 0;
        while outcome != Slice::Finished {
            if self.engine.work() >= next_look {
                slice.spend(
                    self.engine.work() - std::mem::replace(&mut last_look, self.engine.work()),
                );
                if slice.is_due() || self.context.is_over() {
                    break;
                }
                next_look = self.engine.work() + 20_000;
            }
            self.engine.charge(80);
            let result = match self.next_step() {
                Step::Restart => self.restart(),
                Step::Decide(bound) if bound.value.abs() < LARGEST_BOUND - 1.0 => {
                    self.engine.decide(bound)
                }
                Step::Decide(_) | Step::GiveUp => return Slice::Finished,
                Step::Excluded(assumption) => {
                    let core = self.engine.refute_assumption(assumption);
                    self.context.post(Event::Core(core));
                    outcome = Slice::Finished;
                    Ok(())
                }
                Step::Conflict(conflict) => Err(conflict),
                Step::Nogood(learned) => {
                    self.engine.add_nogood(&learned);
                    self.engine.propagate()
                }
                Step::Offered(submission) => {
                    outcome = outcome.max(self.take_answer(submission));
                    next_look = 0;
                    Ok(())
                }
            };
            if result.is_err_and(|conflict| !self.resolve(conflict)) {
                outcome = Slice::Finished;
            }
        }
        self.statistics.lemmas += self.engine.take_lemma_count();
        self.context.count(std::mem::take(&mut self.statistics));
        outcome
    }

    fn next_step(&mut self) -> Step {
        if self.conflicts_left == 0 {
            return Step::Restart;
        }
        if let Some(assumption) = self.assumptions.next_open(&self.engine) {
            return if self.engine.holds(!assumption) {
                Step::Excluded(assumption)
            } else {
                Step::Decide(assumption)
            };
        }
        let Some(mut lp) = self.lp.take() else {
            return self
                .next_decision(None)
                .map_or_else(|| self.offer(), Step::Decide);
        };
        let step = self
            .check_lp(&mut lp)
            .or_else(|| self.next_decision(Some(&lp)).map(Step::Decide));
        let step = step.unwrap_or_else(|| self.finish(&mut lp));
        self.lp = Some(lp);
        step
    }

    /// Learns and backjumps until propagation succeeds. Says whether anything is left to search.
    fn resolve(&mut self, mut conflict: Conflict) -> bool {
        while self.engine.level() > 0 {
            self.statistics.conflicts += 1;
            self.conflicts_left = self.conflicts_left.saturating_sub(1);
            let learned = self
                .engine
                .analyse(conflict, usize::MAX, u64::MAX)
                .expect("analysis without limits ends");
            self.glue += GLUE_RATE * (f64::from(learned.glue()) - self.glue);
            self.order.reward(self.engine.involved());
            self.backtrack(learned.backjump());
            self.engine.add_nogood(&learned);
            self.context.share(learned, &self.inbox);
            match self.engine.propagate() {
                Ok(()) => return true,
                Err(next) => conflict = next,
            }
        }
        self.context
            .post(Event::Refutation(self.engine.refute_root(conflict)));
        false
    }

    fn backtrack(&mut self, level: usize) {
        for var in self
            .engine
            .bounds_above(level)
            .map(|bound| bound.signed_var.var())
        {
            if self.engine.is_fixed(var) {
                self.phases[var] = self.engine.lower(var);
            }
            self.order.insert(var);
        }
        self.engine.backtrack(level);
        self.assumptions.backtrack(level);
        if let Some(lp) = &mut self.lp {
            lp.forms.backtrack(self.engine.length());
        }
    }

    fn restart(&mut self) -> Result<(), Conflict> {
        self.restarts += 1;
        self.conflicts_left = self.context.parameters.cdcl_restart_unit * luby(self.restarts);
        self.backtrack(0);
        let improved = self.engine.set_cutoff(self.context.proved_cutoff());
        if let Some(best) = self
            .context
            .primal_bound()
            .filter(|_| improved || self.restarts.is_multiple_of(RESTARTS_A_REPHASE))
        {
            self.phases.clone_from(best.point());
        }
        if let Some(mut lp) = self.lp.take() {
            self.update_cutoff(&mut lp);
            self.lp = Some(lp);
        }
        for message in self.inbox.try_iter() {
            match message {
                Message::Lemma(row) => self.engine.add_row(&row),
                Message::Nogood(learned) => self.engine.add_nogood(&learned),
                Message::Cuts(_) | Message::Gains(_) => {}
                Message::Root(root) => self.root_duals.clone_from(&root.duals),
            }
        }
        self.engine.propagate()?;
        // A cutoff often bounds what the model leaves open, such as the times of a schedule.
        if improved && !self.context.is_logical() && !needs_lp(self.context, &self.engine) {
            self.lp = None;
        }
        match &self.root_duals {
            Some(duals) => self.engine.apply(duals),
            None => Ok(()),
        }
    }

    /// Submits a full assignment.
    fn offer(&mut self) -> Step {
        let value = |var: Var| Rational::from_f64(self.engine.lower(var)).unwrap_or_default();
        let candidate = Candidate {
            values: self.engine.problem().vars().map(value).collect(),
            hints: Vec::new(),
        };
        Step::Offered(self.context.submit(candidate, self.engine.proof()))
    }

    /// Whatever the answer, a restart takes it in.
    fn take_answer(&mut self, submission: Submission) -> Slice {
        self.conflicts_left = 0;
        match submission {
            Submission::Improved => Slice::Improved,
            Submission::Refuted => Slice::Worked,
            Submission::NoBetter if self.context.cutoff() < self.engine.cutoff() => Slice::Worked,
            Submission::Undecided(candidate) => {
                self.context.set_aside(Check::new(candidate, None));
                self.backtrack(0);
                self.order = Order::new(self.phases.ids().map(|_| self.rng.f64()).collect());
                for phase in self.phases.iter_mut() {
                    *phase += f64::from(self.rng.i8(-1..=1));
                }
                Slice::Worked
            }
            // Some row is too fine for floating-point propagation, so this search would return here
            // for ever.
            Submission::NoBetter | Submission::Rejected => Slice::Finished,
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn luby_sequence() {
        assert_eq!(
            (1..=15).map(super::luby).collect::<Vec<_>>(),
            [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]
        );
    }
}
