//! One thread. It divides its time among activities in short slices, in proportion to their shares, so that no more
//! threads than were asked for are ever busy and one thread can do everything. An activity that finds a better
//! solution gains share, and loses it again as time passes without one. The deterministic mode counts work for time.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use longeron_model::Rational;

use super::census::Holdings;
use super::submit::Window;
use super::{Event, Port, Slice, Stage, clock};
use crate::engine::Engine;
use crate::heuristics::{Jump, Neighbourhoods};
use crate::learner::Learner;
use crate::proof::Proof;
use crate::saved::Knowledge;
use crate::theory::Improver;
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
    Jump,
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
    port: &'a Port<'a>,
    accounts: Vec<Account>,
    tree: Option<TreeWorker<'a>>,
    learner: Option<Learner<'a>>,
    jump: Option<Jump>,
    neighbourhoods: Neighbourhoods,
    improvers: Vec<Box<dyn Improver + 'a>>,
    proof: Proof<'a>,
    /// The seconds worked, and the cutoff and the seconds when that last fell.
    spent: f64,
    last_fall: (f64, f64),
}

/// The second worker also learns, and every eighth after it. On Boolean structure, the first eight all do.
pub(super) fn learns(stage: &Stage, is_logical: bool, worker: usize) -> bool {
    let is_worthwhile = !stage.settings.is_nested || stage.goal.is_constant();
    let is_suited = is_logical || stage.integer.iter().all(|&integer| integer);
    (worker % 8 == usize::from(stage.threads() > 1) || is_logical && worker < 8) && is_worthwhile && is_suited
}

impl<'a> Worker<'a> {
    pub fn new(port: &'a Port<'a>) -> Self {
        let mut rng = port.rng(2 * port.index);
        let improvers: Vec<_> = port.improvers.iter().map(|factory| factory.create(rng.u64(..))).collect();
        // These know only rows. The first worker keeps to the tree if there are others.
        let searches_locally = port.theories.is_empty()
            && port.model.margin.is_none()
            && !port.settings.is_nested
            && !(port.is_logical && port.model.rows().iter().any(|row| row.guard.is_some()))
            && (port.index > 0 || port.threads() == 1);
        let activities = (0..improvers.len()).map(Activity::Improve).chain([Activity::Tree, Activity::Check]);
        let activities =
            activities.chain([Activity::Jump, Activity::Neighbourhood].into_iter().filter(|_| searches_locally));
        let activities = activities.chain(learns(port, port.is_logical, port.index).then_some(Activity::Learn));
        let accounts = activities
            .map(|activity| Account { activity, charged: 0.0, spent: 0.0, spent_at_success: None, idle: false })
            .collect();
        Self {
            port,
            accounts,
            tree: None,
            learner: None,
            jump: None,
            neighbourhoods: Neighbourhoods::new(rng),
            improvers,
            proof: port.proof(),
            spent: 0.0,
            last_fall: (f64::INFINITY, 0.0),
        }
    }

    /// Works until the search stops, and returns what it still holds.
    pub fn run(mut self, mut queue: NodeQueue) -> Holdings {
        let (port, mut nap, mut goes_on) = (self.port, SHORTEST_NAP, true);
        while goes_on {
            let start = Instant::now();
            let is_lent = (1..=port.lent.load(Ordering::Relaxed)).contains(&port.index);
            let has_worked = !is_lent && !port.is_over() && (self.help() || self.take_turn(&mut queue));
            let busy = if has_worked { start.elapsed() } else { Duration::ZERO };
            let mut has_census = port.census.is_called();
            if let Some(lockstep) = &port.lockstep {
                (queue, goes_on, has_census) =
                    lockstep.meet(port, queue, self.tree.as_ref().is_some_and(TreeWorker::is_plunging));
            } else {
                port.stop_if_within_gap();
                goes_on = !port.stop().is_due();
                nap = if has_worked { SHORTEST_NAP } else { (2 * nap).min(LONGEST_NAP) };
                if goes_on && !has_worked {
                    std::thread::sleep(nap);
                }
            }
            port.counter.supply(&mut queue);
            if has_census {
                let nodes = queue.copies().collect();
                port.census.answer(self.holdings(nodes));
            }
            if !port.settings.is_nested {
                port.count(Statistics {
                    busy,
                    idle: start.elapsed() - busy,
                    exact: clock::take_exact(),
                    ..Statistics::default()
                });
            }
        }
        self.holdings(queue.into_nodes().collect())
    }

    /// `nodes` are its queue's. It flushes its proofs.
    fn holdings(&mut self, mut nodes: Vec<OpenNode>) -> Holdings {
        let (held, mut knowledge) = (self.port.held.borrow(), Vec::new());
        nodes.extend(self.tree.iter().flat_map(TreeWorker::held_nodes));
        nodes.extend(held.checks.iter().filter_map(|check| check.parked.clone()).chain(held.unparked.iter().cloned()));
        if self.port.is_saved() {
            knowledge.extend(self.tree.as_mut().map(TreeWorker::save_knowledge));
            knowledge.extend(
                self.learner.as_mut().map(|it| Knowledge { nogoods: it.save_nogoods(), ..Knowledge::default() }),
            );
            self.proof.flush();
        }
        Holdings { nodes, knowledge }
    }

    fn help(&self) -> bool {
        let round = self.port.round.try_lock().ok().and_then(|round| round.clone());
        round.zip(self.port.problem()).is_some_and(|(round, problem)| round.work(problem, self.port.stop()))
    }

    /// Gives a slice to the activity that is owed most and has work. Says whether there was one.
    fn take_turn(&mut self, queue: &mut NodeQueue) -> bool {
        let (stop, counts_work) = (self.port.stop(), self.port.settings.deterministic);
        loop {
            let ready = self.accounts.iter().enumerate().filter(|(_, account)| !account.idle);
            let Some((turn, _)) = ready.min_by(|a, b| a.1.charged.total_cmp(&b.1.charged)) else {
                self.accounts.iter_mut().for_each(|account| account.idle = false);
                return false;
            };
            let start = Instant::now();
            let quantum = Duration::from_secs_f64(self.spent / 8.0).clamp(QUANTUM[0], QUANTUM[1]);
            let slice =
                if counts_work { stop.rationed(quantum.as_nanos() as u64) } else { stop.child(Some(start + quantum)) };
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
        account.charged += time.as_secs_f64() / share(self.port, account);
        self.spent += time.as_secs_f64();
        if self.port.brief.is_impatient && self.has_waited_enough() {
            self.port.post(Event::Exhausted);
        }
    }

    fn has_waited_enough(&mut self) -> bool {
        let cutoff = self.port.cutoff();
        if cutoff < self.last_fall.0 {
            self.last_fall = (cutoff, self.spent);
        }
        let is_zero = |cutoff: Rational| self.port.goal.in_model_units(&cutoff).is_negative();
        Rational::from_f64(cutoff)
            .is_some_and(|cutoff| is_zero(cutoff) || self.spent > 1.5 * self.last_fall.1 + PATIENCE)
    }

    fn work(&mut self, activity: Activity, queue: &mut NodeQueue, slice: &Stop) -> Slice {
        let port = self.port;
        match activity {
            Activity::Improve(position) => {
                let mut window = Window { port, proof: &mut self.proof, improved: false };
                self.improvers[position].improve(&mut window, slice);
                if window.improved { Slice::Improved } else { Slice::Worked }
            }
            Activity::Check => port.resume_check(slice, &mut self.proof),
            Activity::Tree if port.problem().is_none() && self.has_head_start() => Slice::Idle,
            Activity::Tree if port.index == 0 && port.problem().is_none() => {
                crate::presolve::prepare(port).into_iter().for_each(|event: Event| port.post(event));
                Slice::Worked
            }
            Activity::Tree => {
                if self.tree.is_none() && queue.has_work(&port.tree) {
                    self.tree = self.engine().map(|engine| TreeWorker::new(port, engine, port.inbox(0)));
                }
                self.tree.as_mut().map_or(Slice::Idle, |tree| tree.run(queue, slice))
            }
            Activity::Learn => {
                if self.learner.is_none() {
                    self.learner = self.engine().map(|engine| Learner::new(port, engine, port.inbox(1)));
                }
                self.learner.as_mut().map_or(Slice::Idle, |learner| learner.run(slice))
            }
            Activity::Jump => {
                if self.jump.is_none() {
                    self.jump = port.problem().map(|problem| Jump::new(problem, port));
                }
                self.jump.as_mut().map_or(Slice::Idle, |jump| jump.run(port, slice, &mut self.proof))
            }
            Activity::Neighbourhood => self.neighbourhoods.run(port, slice, &mut self.proof),
        }
    }

    /// Preparing the tree cannot be cut into slices, so local search gets as long for a first solution.
    fn has_head_start(&self) -> bool {
        let is_unsolved = self.port.cutoff() == f64::INFINITY;
        !self.improvers.is_empty() && is_unsolved && self.spent < HEAD_START * self.port.model.rows().len() as f64
    }

    fn engine(&self) -> Option<Engine<'a>> {
        self.port.engine(self.port.problem()?).loaded(self.port.theories, self.port.stop())
    }
}

/// Against the tree's share of 1.
fn share(port: &Port, account: &Account) -> f64 {
    let last = account.spent_at_success.unwrap_or(0.0);
    let promise = |patience: f64| 1.0 / (1.0 + (account.spent - last) / (last + patience));
    let (unsolved, helpers) = (port.cutoff() == f64::INFINITY, if port.threads() > 1 { 2.0 } else { 1.0 });
    match account.activity {
        Activity::Tree | Activity::Check => 1.0,
        // The first worker prepares the tree and solves its root, for which all the others wait.
        Activity::Improve(_) if port.index == 0 && port.threads() > 1 => 0.05 + promise(0.05),
        Activity::Improve(_) if unsolved => 0.5 + 6.0 * promise(1.0),
        Activity::Improve(_) => 0.1 + 3.0 * promise(0.5),
        Activity::Learn if port.is_logical => 10.0,
        Activity::Learn if port.goal.is_constant() => 1.0,
        Activity::Learn if !port.improvers.is_empty() => 0.5,
        Activity::Learn => 0.03 + 0.3 * promise(0.05),
        Activity::Jump if unsolved => 0.03 + 0.5 * promise(0.02),
        Activity::Jump => 0.002 + 0.05 * promise(0.005),
        Activity::Neighbourhood => helpers * (0.02 + 0.3 * promise(0.05)),
    }
}
