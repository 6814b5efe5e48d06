//! What the workers of one search share. The hot paths read only atomics and their own channels; a
//! lock guards rare events, such as a new incumbent. Workers change it only by [`Event`]s.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use crossbeam_channel::{Receiver, Sender};
use crossbeam_deque::Injector;
use longeron_kernel::Stop;
use longeron_kernel::debug_solution::KnownOptimum;
use longeron_kernel::engine::{Learned, Refuted};
use longeron_kernel::exact::{Cutoff, Incumbent, PrimalBound, Ray, SharedCutoff};
use longeron_kernel::problem::Problem;
use longeron_model::Rational;
use longeron_techniques::Statistics;

use super::offload::Offload;
use super::saving::Journal;
use super::{Check, Event, Guide, Message, Restart, lock};
use crate::SearchInput;
use crate::cuts::OpenRound;
use crate::portfolio::has_cdcl;
use crate::tree::{NodeQueue, Tree};

/// Messages that are only a bonus do not pile up beyond this for a worker that is not reading its
/// mail.
const FULL_MAILBOX: usize = 10_000;

/// The results so far.
#[derive(Debug, Default)]
pub struct Results {
    pub best: Option<Arc<Incumbent>>,
    /// A ray that starts from `best`.
    pub unbounded_ray: Option<Arc<Ray>>,
    pub refutation: Option<Refuted>,
    pub core: Option<Learned>,
    pub restart: Option<Restart>,
    pub(super) primal_bound: Option<Arc<PrimalBound>>,
    /// Rays that no known solution starts yet.
    pub(super) rays: Vec<Arc<Ray>>,
    pub(super) guide: Option<Arc<Guide>>,
}

pub(super) struct Mailbox {
    sender: Sender<Message>,
    pub receiver: Receiver<Message>,
}

/// One worker's.
pub(super) struct Mailboxes {
    pub tree: Mailbox,
    pub cdcl: Option<Mailbox>,
}

impl Mailbox {
    fn new() -> Self {
        let (sender, receiver) = crossbeam_channel::unbounded();
        Self { sender, receiver }
    }

    pub fn put(&self, message: &Message) {
        self.sender
            .send(message.clone())
            .expect("the receiver is kept here");
    }
}

impl Mailboxes {
    pub fn deliver(&self, message: &Message, except: Option<&Receiver<Message>>) {
        let is_essential = matches!(message, Message::Lemma(_) | Message::Root(_));
        for mailbox in std::iter::once(&self.tree).chain(&self.cdcl) {
            let is_excepted = except.is_some_and(|own| own.same_channel(&mailbox.receiver));
            if !is_excepted && (is_essential || mailbox.receiver.len() < FULL_MAILBOX) {
                mailbox.put(message);
            }
        }
    }
}

pub struct Shared<'a> {
    pub input: SearchInput<'a>,
    pub tree: Tree,
    stop: Stop,
    pub(super) is_logical: bool,
    /// How many workers, from the second on, have lent their cores to the root's LP.
    pub(super) lent_cores: AtomicUsize,
    pub(super) open_round: OpenRound,
    pub(super) offload: Offload,
    pub(super) journal: Mutex<Journal>,
    pub(super) problem: OnceLock<Problem>,
    pub(super) checks: Injector<Check>,
    pub(super) known: Option<KnownOptimum<'a>>,
    /// By worker.
    pub(super) mailboxes: Vec<Mailboxes>,
    /// By worker, so that counting contends with nothing but progress reports.
    pub(super) statistics: Vec<Mutex<Statistics>>,
    cutoff: SharedCutoff,
    results: Mutex<Results>,
    lock_waits: AtomicU64,
    /// Whether some rows only choose among symmetric solutions.
    pub(super) is_ordered: AtomicBool,
}

impl<'a> Shared<'a> {
    /// Also gives each worker's queue of nodes.
    pub fn new(input: SearchInput<'a>) -> (Self, Vec<NodeQueue>) {
        let (tree, queues) = Tree::new(&input);
        let shared = Self::with_tree(input, tree);
        shared.recall();
        (shared, queues)
    }

    pub(super) fn with_tree(input: SearchInput<'a>, tree: Tree) -> Self {
        let workers = 0..input.options.threads;
        let primal_bound = input.hints.primal_bound.clone().map(Arc::new);
        let is_logical = input.is_logical();
        let mailboxes = |worker| Mailboxes {
            tree: Mailbox::new(),
            cdcl: has_cdcl(&input, is_logical, worker).then(Mailbox::new),
        };
        Self {
            input,
            tree,
            stop: input.options.stop.child(None),
            is_logical,
            lent_cores: AtomicUsize::new(0),
            open_round: OpenRound::default(),
            offload: Offload::default(),
            journal: Mutex::default(),
            problem: OnceLock::new(),
            checks: Injector::new(),
            known: input
                .options
                .debug_solution
                .map(|values| KnownOptimum::new(values, input.goal)),
            mailboxes: workers.clone().map(mailboxes).collect(),
            statistics: workers.map(|_| Mutex::default()).collect(),
            cutoff: SharedCutoff::new(input.goal.cutoff(primal_bound.as_deref())),
            results: Mutex::new(Results {
                primal_bound,
                ..Results::default()
            }),
            lock_waits: AtomicU64::new(0),
            is_ordered: AtomicBool::new(false),
        }
    }

    pub(super) fn results(&self) -> MutexGuard<'_, Results> {
        self.results.try_lock().unwrap_or_else(|_| {
            self.lock_waits.fetch_add(1, Ordering::Relaxed);
            lock(&self.results)
        })
    }

    /// After the workers have ended.
    pub fn take_results(&self) -> Results {
        std::mem::take(&mut *self.results())
    }

    /// Due at the user's limit, and when the search is over.
    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    /// Whether workers keep their events to themselves until all have ended a slice.
    pub fn is_in_lockstep(&self) -> bool {
        self.input.options.deterministic && self.input.options.threads > 1
    }

    pub fn best(&self) -> Option<Arc<Incumbent>> {
        self.results().best.clone()
    }

    pub fn cutoff(&self) -> Cutoff {
        self.cutoff.load()
    }

    /// Whether a relaxation has been found unbounded.
    pub fn has_rays(&self) -> bool {
        !self.results().rays.is_empty()
    }

    /// Whether the tree's bound leaves no room for a better solution.
    pub fn is_closed(&self) -> bool {
        self.cutoff().excludes(self.tree.bound())
    }

    pub fn apply(&self, event: Event) {
        match event {
            Event::Prepared(problem) => _ = self.problem.set(problem),
            Event::Solution(incumbent) => self.install(incumbent),
            Event::Ray(ray) => {
                self.results().rays.push(Arc::new(ray));
                if let Some(best) = self.best() {
                    self.install(best);
                }
            }
            Event::Message { sender, message } => {
                if self.input.options.is_saved {
                    lock(&self.journal).note(&message);
                }
                for (worker, mailboxes) in self.mailboxes.iter().enumerate() {
                    if Some(worker) != sender {
                        mailboxes.deliver(&message, None);
                    }
                }
            }
            Event::Guide(guide) => self.results().guide = Some(Arc::new(guide)),
            Event::Floor(bound) => {
                self.tree.raise_floor(bound);
                if self.is_closed() {
                    self.stop.request();
                }
            }
            Event::Refutation(refuted) => {
                self.results().refutation.get_or_insert(refuted);
                self.stop.request();
            }
            Event::Core(core) => {
                self.results().core.get_or_insert(core);
                self.stop.request();
            }
            Event::Exhausted => self.stop.request(),
            Event::Restart(restart) => {
                self.results().restart.get_or_insert(restart);
                self.stop.request();
            }
        }
    }

    fn install(&self, incumbent: Arc<Incumbent>) {
        let primal_bound = Arc::new(PrimalBound::from(&*incumbent));
        let verifier = self.input.verifier(&self.stop);
        let mut results = self.results();
        if results.unbounded_ray.is_some() {
            return;
        }
        if let Some(ray) = results
            .rays
            .iter()
            .find(|ray| verifier.is_unbounded(&incumbent, ray))
        {
            results.unbounded_ray = Some(ray.clone());
            results.best = Some(incumbent);
            self.stop.request();
            return;
        }
        if results
            .primal_bound
            .as_ref()
            .is_some_and(|best| best.value() <= primal_bound.value())
        {
            return;
        }
        if let Some(known) = &self.known {
            known.note_solution(primal_bound.value());
        }
        self.cutoff
            .store(self.input.goal.cutoff(Some(&primal_bound)));
        results.best = Some(incumbent);
        results.primal_bound = Some(primal_bound);
        if self.input.goal.is_constant() || self.is_closed() {
            self.stop.request();
        }
    }

    /// The scaled value to beat.
    pub fn primal_value(&self) -> Option<Rational> {
        self.results()
            .primal_bound
            .as_ref()
            .map(|best| best.value().clone())
    }

    pub fn add_statistics(&self, statistics: Statistics) {
        *lock(&self.statistics[0]) += statistics;
    }

    pub fn total_statistics(&self) -> Statistics {
        let mut total = Statistics {
            lock_waits: self.lock_waits.load(Ordering::Relaxed),
            ..Statistics::default()
        };
        for statistics in &self.statistics {
            total += lock(statistics).clone();
        }
        total
    }
}
