//! One thread. It divides its time among activities in short slices, in proportion to their shares, so that no more
//! threads than were asked for are ever busy and one thread can do everything. An activity that finds a better
//! solution gains share, and loses it again as time passes without one. The deterministic mode counts work for time.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use longeron_kernel::clock;
use longeron_kernel::engine::Engine;
use longeron_kernel::proof::Proof;
use longeron_kernel::saved::Knowledge;
use longeron_kernel::theory::Improver;
use longeron_model::Rational;

use super::safepoint::Snapshot;
use super::submit::Window;
use super::{Event, SearchInput, Slice, WorkerContext};
use crate::cdcl::CdclWorker;
use crate::heuristics::{FeasibilityJump, Lns};
use crate::tree::{NodeQueue, OpenNode, TreeWorker};
use crate::{Statistics, Stop};

/// Slices grow from the first length to the second, so that a small model does not wait for anyone's turn to end.
const QUANTUM: [Duration; 2] = [Duration::from_micros(100), Duration::from_millis(5)];
/// In seconds, for an impatient search.
const PATIENCE: f64 = 0.5;
/// In seconds for each row.
const HEAD_START: f64 = 1e-6;
const SHORTEST_NAP: Duration = Duration::from_micros(50);
const LONGEST_NAP: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Activity {
    Improve(usize),
    Tree,
    Check,
    Learn,
    FeasibilityJump,
    Neighbourhood,
}

struct Account {
    activity: Activity,
    /// The time that it has had, divided by its share.
    charged: f64,
    /// The seconds that it has had in all, and had when it last improved the incumbent.
    spent: f64,
    spent_at_success: Option<f64>,
    idle: bool,
}

pub(super) struct Worker<'a> {
    context: &'a WorkerContext<'a>,
    accounts: Vec<Account>,
    tree: Option<TreeWorker<'a>>,
    cdcl: Option<CdclWorker<'a>>,
    jump: Option<FeasibilityJump>,
    lns: Lns,
    improvers: Vec<Box<dyn Improver + 'a>>,
    proof: Proof<'a>,
    /// The seconds worked, and the cutoff and the seconds when that last fell.
    spent: f64,
    last_fall: (f64, f64),
}

/// The second worker also learns, and every eighth after it. On Boolean structure, the first eight all do.
pub(super) fn learns(input: &SearchInput, is_logical: bool, worker: usize) -> bool {
    let is_worthwhile = !input.settings.is_nested || input.goal.is_constant();
    let is_suited = is_logical || input.integer.iter().all(|&integer| integer);
    (worker % 8 == usize::from(input.threads() > 1) || is_logical && worker < 8) && is_worthwhile && is_suited
}

impl<'a> Worker<'a> {
    pub fn new(context: &'a WorkerContext<'a>) -> Self {
        let mut rng = context.rng(2 * context.index);
        let improvers: Vec<_> = context.improvers.iter().map(|factory| factory.create(rng.u64(..))).collect();
        // These know only rows. The first worker keeps to the tree if there are others.
        let searches_locally = context.theories.is_empty()
            && context.model.margin.is_none()
            && !context.settings.is_nested
            && !(context.is_logical && context.model.rows().iter().any(|row| row.guard.is_some()))
            && (context.index > 0 || context.threads() == 1);
        let activities = (0..improvers.len()).map(Activity::Improve).chain([Activity::Tree, Activity::Check]);
        let activities = activities
            .chain([Activity::FeasibilityJump, Activity::Neighbourhood].into_iter().filter(|_| searches_locally));
        let activities =
            activities.chain(learns(context, context.is_logical, context.index).then_some(Activity::Learn));
        let accounts = activities
            .map(|activity| Account { activity, charged: 0.0, spent: 0.0, spent_at_success: None, idle: false })
            .collect();
        Self {
            context,
            accounts,
            tree: None,
            cdcl: None,
            jump: None,
            lns: Lns::new(rng),
            improvers,
            proof: context.proof(),
            spent: 0.0,
            last_fall: (f64::INFINITY, 0.0),
        }
    }

    /// Works until the search stops, and returns what it still holds.
    pub fn run(mut self, mut queue: NodeQueue) -> Snapshot {
        let (context, mut nap, mut goes_on) = (self.context, SHORTEST_NAP, true);
        while goes_on {
            let start = Instant::now();
            let is_lent = (1..=context.lent.load(Ordering::Relaxed)).contains(&context.index);
            let has_worked = !is_lent && !context.is_over() && (self.help() || self.take_turn(&mut queue));
            let busy = if has_worked { start.elapsed() } else { Duration::ZERO };
            let mut has_safepoint = context.safepoint.is_called();
            if let Some(lockstep) = &context.lockstep {
                (queue, goes_on, has_safepoint) =
                    lockstep.meet(context, queue, self.tree.as_ref().is_some_and(TreeWorker::is_plunging));
            } else {
                context.stop_if_within_gap();
                goes_on = !context.stop().is_due();
                nap = if has_worked { SHORTEST_NAP } else { (2 * nap).min(LONGEST_NAP) };
                if goes_on && !has_worked {
                    std::thread::sleep(nap);
                }
            }
            context.counter.supply(&mut queue);
            if has_safepoint {
                let nodes = queue.copies().collect();
                context.safepoint.answer(self.snapshot(nodes));
            }
            if !context.settings.is_nested {
                context.count(Statistics {
                    busy,
                    idle: start.elapsed() - busy,
                    exact: clock::take_exact(),
                    ..Statistics::default()
                });
            }
        }
        self.snapshot(queue.into_nodes().collect())
    }

    /// `nodes` are its queue's. It flushes its proofs.
    fn snapshot(&mut self, mut nodes: Vec<OpenNode>) -> Snapshot {
        let (held, mut knowledge) = (self.context.held.borrow(), Vec::new());
        nodes.extend(self.tree.iter().flat_map(TreeWorker::held_nodes));
        nodes.extend(held.checks.iter().filter_map(|check| check.parked.clone()).chain(held.unparked.iter().cloned()));
        if self.context.is_saved() {
            knowledge.extend(self.tree.as_mut().map(TreeWorker::save_knowledge));
            knowledge
                .extend(self.cdcl.as_mut().map(|it| Knowledge { nogoods: it.save_nogoods(), ..Knowledge::default() }));
            self.proof.flush();
        }
        Snapshot { nodes, knowledge }
    }

    fn help(&self) -> bool {
        let round = self.context.round.try_lock().ok().and_then(|round| round.clone());
        round.zip(self.context.problem()).is_some_and(|(round, problem)| round.work(problem, self.context.stop()))
    }

    /// Gives a slice to the activity that is owed most and has work. Says whether there was one.
    fn take_turn(&mut self, queue: &mut NodeQueue) -> bool {
        let (stop, counts_work) = (self.context.stop(), self.context.settings.deterministic);
        loop {
            let ready = self.accounts.iter().enumerate().filter(|(_, account)| !account.idle);
            let Some((turn, _)) = ready.min_by(|a, b| a.1.charged.total_cmp(&b.1.charged)) else {
                self.accounts.iter_mut().for_each(|account| account.idle = false);
                return false;
            };
            let start = Instant::now();
            let quantum = Duration::from_secs_f64(self.spent / 8.0).clamp(QUANTUM[0], QUANTUM[1]);
            let slice = if counts_work {
                stop.with_budget(quantum.as_nanos() as u64)
            } else {
                stop.child(Some(start + quantum))
            };
            match self.work(self.accounts[turn].activity, queue, &slice) {
                Slice::Idle => self.accounts[turn].idle = true,
                Slice::Finished => drop(self.accounts.remove(turn)),
                outcome => {
                    self.charge(
                        turn,
                        if counts_work { Duration::from_nanos(slice.spent()) } else { start.elapsed() },
                        outcome,
                    );
                    return true;
                }
            }
        }
    }

    fn charge(&mut self, turn: usize, time: Duration, slice: Slice) {
        let now = self.accounts[turn].charged;
        for account in &mut self.accounts {
            // Time without work is not saved up.
            if std::mem::take(&mut account.idle) {
                account.charged = account.charged.max(now);
            }
        }
        let account = &mut self.accounts[turn];
        account.spent += time.as_secs_f64();
        if slice == Slice::Improved {
            account.spent_at_success = Some(account.spent);
        }
        account.charged += time.as_secs_f64() / share(self.context, account);
        self.spent += time.as_secs_f64();
        if self.context.hints.is_impatient && self.has_waited_enough() {
            self.context.post(Event::Exhausted);
        }
    }

    fn has_waited_enough(&mut self) -> bool {
        let cutoff = self.context.cutoff();
        if cutoff < self.last_fall.0 {
            self.last_fall = (cutoff, self.spent);
        }
        let is_zero = |cutoff: Rational| self.context.goal.in_model_units(&cutoff).is_negative();
        Rational::from_f64(cutoff)
            .is_some_and(|cutoff| is_zero(cutoff) || self.spent > 1.5 * self.last_fall.1 + PATIENCE)
    }

    fn work(&mut self, activity: Activity, queue: &mut NodeQueue, slice: &Stop) -> Slice {
        let context = self.context;
        match activity {
            Activity::Improve(position) => {
                let mut window = Window { context, proof: &mut self.proof, improved: false };
                self.improvers[position].improve(&mut window, slice);
                if window.improved { Slice::Improved } else { Slice::Worked }
            }
            Activity::Check => context.resume_check(slice, &mut self.proof),
            Activity::Tree if context.problem().is_none() && self.has_head_start() => Slice::Idle,
            Activity::Tree if context.index == 0 && context.problem().is_none() => {
                crate::presolve::prepare(context).into_iter().for_each(|event: Event| context.post(event));
                Slice::Worked
            }
            Activity::Tree => {
                if self.tree.is_none() && queue.has_work(&context.tree) {
                    self.tree = self.engine().map(|engine| TreeWorker::new(context, engine, context.inbox(0)));
                }
                self.tree.as_mut().map_or(Slice::Idle, |tree| tree.run(queue, slice))
            }
            Activity::Learn => {
                if self.cdcl.is_none() {
                    self.cdcl = self.engine().map(|engine| CdclWorker::new(context, engine, context.inbox(1)));
                }
                self.cdcl.as_mut().map_or(Slice::Idle, |cdcl| cdcl.run(slice))
            }
            Activity::FeasibilityJump => {
                if self.jump.is_none() {
                    self.jump = context.problem().map(|problem| FeasibilityJump::new(problem, context));
                }
                self.jump.as_mut().map_or(Slice::Idle, |jump| jump.run(context, slice, &mut self.proof))
            }
            Activity::Neighbourhood => self.lns.run(context, slice, &mut self.proof),
        }
    }

    /// Preparing the tree cannot be cut into slices, so local search gets as long for a first solution.
    fn has_head_start(&self) -> bool {
        let is_unsolved = self.context.cutoff() == f64::INFINITY;
        !self.improvers.is_empty() && is_unsolved && self.spent < HEAD_START * self.context.model.rows().len() as f64
    }

    fn engine(&self) -> Option<Engine<'a>> {
        self.context.engine(self.context.problem()?).loaded(self.context.theories, self.context.stop())
    }
}

/// Against the tree's share of 1.
fn share(context: &WorkerContext, account: &Account) -> f64 {
    let last = account.spent_at_success.unwrap_or(0.0);
    let promise = |patience: f64| 1.0 / (1.0 + (account.spent - last) / (last + patience));
    let (unsolved, helpers) = (context.cutoff() == f64::INFINITY, if context.threads() > 1 { 2.0 } else { 1.0 });
    match account.activity {
        Activity::Tree | Activity::Check => 1.0,
        // The first worker prepares the tree and solves its root, for which all the others wait.
        Activity::Improve(_) if context.index == 0 && context.threads() > 1 => 0.05 + promise(0.05),
        Activity::Improve(_) if unsolved => 0.5 + 6.0 * promise(1.0),
        Activity::Improve(_) => 0.1 + 3.0 * promise(0.5),
        Activity::Learn if context.is_logical => 10.0,
        Activity::Learn if context.goal.is_constant() => 1.0,
        Activity::Learn if !context.improvers.is_empty() => 0.5,
        Activity::Learn => 0.03 + 0.3 * promise(0.05),
        Activity::FeasibilityJump if unsolved => 0.03 + 0.5 * promise(0.02),
        Activity::FeasibilityJump => 0.002 + 0.05 * promise(0.005),
        Activity::Neighbourhood => helpers * (0.02 + 0.3 * promise(0.05)),
    }
}
