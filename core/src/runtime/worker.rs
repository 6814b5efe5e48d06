//! One thread. It divides its time among activities in short slices, in proportion to their shares, so that no more
//! threads than were asked for are ever busy and one thread can do everything. An activity that finds a better
//! solution gains share, and loses it again as time passes without one.

use std::time::{Duration, Instant};

use super::submit::Window;
use super::{Shared, Slice};
use crate::Stop;
use crate::engine::Engine;
use crate::learner::Learner;
use crate::presolve::presolve;
use crate::problem::Halt;
use crate::proof::Proof;
use crate::theory::Improver;
use crate::tree::{NodeQueue, OpenNode, TreeWorker};

const QUANTUM: Duration = Duration::from_millis(10);
const SHORTEST_NAP: Duration = Duration::from_micros(50);
const LONGEST_NAP: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Activity {
    Improve(usize),
    Tree,
    Learn,
    Check,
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
    shared: &'a Shared<'a>,
    index: usize,
    queue: NodeQueue,
    tree: Option<TreeWorker<'a>>,
    learner: Option<Learner<'a>>,
    improvers: Vec<Box<dyn Improver + 'a>>,
    proof: Proof<'a>,
}

/// The workers that also learn: the second, and every eighth after it.
pub(super) fn learners(shared: &super::Stage) -> impl Iterator<Item = usize> + use<> {
    let threads = shared.settings.threads.max(1);
    let possible = shared.integer.iter().all(|&integer| integer);
    (usize::from(threads > 1)..threads).step_by(8).filter(move |_| possible)
}

impl<'a> Worker<'a> {
    pub fn new(shared: &'a Shared<'a>, index: usize, queue: NodeQueue) -> Self {
        let seed = shared.rng(2 * index).u64(..);
        let improvers = shared.plugins.improvers.iter().map(|factory| factory.create(seed)).collect();
        Self { shared, index, queue, tree: None, learner: None, improvers, proof: shared.proof() }
    }

    /// Works until the search stops, and returns the nodes that it still holds.
    pub fn run(mut self) -> Vec<OpenNode> {
        let learns = learners(self.shared).any(|worker| worker == self.index).then_some(Activity::Learn);
        let activities =
            (0..self.improvers.len()).map(Activity::Improve).chain([Activity::Tree, Activity::Check]).chain(learns);
        let open = |activity| Account { activity, charged: 0.0, spent: 0.0, spent_at_success: None, idle: false };
        let mut accounts: Vec<_> = activities.map(open).collect();
        let mut nap = SHORTEST_NAP;
        while !self.shared.stop().is_due() {
            let ready = accounts.iter().enumerate().filter(|(_, account)| !account.idle);
            let Some((turn, _)) = ready.min_by(|a, b| a.1.charged.total_cmp(&b.1.charged)) else {
                std::thread::sleep(nap);
                nap = (2 * nap).min(LONGEST_NAP);
                accounts.iter_mut().for_each(|account| account.idle = false);
                continue;
            };
            let start = Instant::now();
            match self.work(accounts[turn].activity, &self.shared.stop().child(Some(start + QUANTUM))) {
                Slice::Idle => accounts[turn].idle = true,
                Slice::Finished => drop(accounts.remove(turn)),
                slice => {
                    nap = SHORTEST_NAP;
                    self.charge(&mut accounts, turn, start.elapsed().as_secs_f64(), slice);
                }
            }
        }
        self.tree.into_iter().flat_map(TreeWorker::into_nodes).chain(self.queue.into_nodes()).collect()
    }

    fn charge(&self, accounts: &mut [Account], turn: usize, seconds: f64, slice: Slice) {
        let now = accounts[turn].charged;
        for account in accounts.iter_mut() {
            // Time without work is not saved up.
            if std::mem::take(&mut account.idle) {
                account.charged = account.charged.max(now);
            }
        }
        let account = &mut accounts[turn];
        account.spent += seconds;
        if slice == Slice::Improved {
            account.spent_at_success = Some(account.spent);
        }
        account.charged += seconds / self.share(account);
    }

    fn share(&self, account: &Account) -> f64 {
        let last = account.spent_at_success.unwrap_or(0.0);
        let promise = |patience: f64| 1.0 / (1.0 + (account.spent - last) / (last + patience));
        let unsolved = self.shared.cutoff() == f64::INFINITY;
        match account.activity {
            Activity::Tree | Activity::Check => 1.0,
            Activity::Improve(_) if unsolved => 0.5 + 6.0 * promise(1.0),
            Activity::Improve(_) => 0.1 + 3.0 * promise(0.5),
            Activity::Learn if self.shared.goal.is_constant() => 1.0,
            Activity::Learn if !self.shared.plugins.theories.is_empty() => 0.5,
            Activity::Learn => 0.05 + 0.3 * promise(0.05),
        }
    }

    fn work(&mut self, activity: Activity, slice: &Stop) -> Slice {
        let shared = self.shared;
        match activity {
            Activity::Improve(position) => {
                let mut window = Window { shared, proof: &mut self.proof, improved: false };
                self.improvers[position].improve(&mut window, slice);
                if window.improved { Slice::Improved } else { Slice::Worked }
            }
            Activity::Check => shared.resume_check(&mut self.proof),
            Activity::Tree if self.index == 0 && shared.problem.get().is_none() => self.prepare(),
            Activity::Tree => {
                if self.tree.is_none() && shared.tree.has_nodes_on_offer() {
                    self.tree = self
                        .engine()
                        .map(|engine| TreeWorker::new(shared, self.index, engine, shared.inbox(self.index)));
                }
                self.tree.as_mut().map_or(Slice::Idle, |tree| tree.run(&mut self.queue, slice))
            }
            Activity::Learn => {
                if self.learner.is_none() {
                    let inbox = shared.inbox(shared.settings.threads.max(1) + self.index / 8);
                    self.learner = self.engine().map(|engine| Learner::new(shared, self.index, engine, inbox));
                }
                self.learner.as_mut().map_or(Slice::Idle, |learner| learner.run(slice))
            }
        }
    }

    fn prepare(&self) -> Slice {
        match presolve(self.shared) {
            Ok(problem) => _ = self.shared.problem.set(problem),
            Err(Halt::Refuted(step)) => self.shared.refute(step),
            Err(Halt::Stopped) => {}
        }
        Slice::Worked
    }

    fn engine(&self) -> Option<Engine<'a>> {
        self.shared.engine(self.shared.problem.get()?).loaded(&self.shared.plugins.theories, self.shared.stop())
    }
}
