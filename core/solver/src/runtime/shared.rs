//! What the workers of one search share. The hot paths read only atomics and their own channels; a lock guards rare
//! events, such as a new incumbent. Workers change it only by [`Event`]s, through their [`WorkerContext`](super::Port)s.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crossbeam_channel::{Receiver, Sender};
use crossbeam_deque::Injector;
use longeron_kernel::bound::{SignedVar, Var};
use longeron_kernel::debug_solution::{DebugSolution, KnownOptimum};
use longeron_kernel::engine::{Learned, Refuted};
use longeron_kernel::exact::{Combination, Incumbent, PrimalBound, Ray, Row, SharedCutoff};
use longeron_kernel::problem::Problem;
use longeron_model::{IndexVec, Rational};

use super::lockstep::Lockstep;
use super::offload::Offload;
use super::safepoint::Safepoint;
use super::saving::Journal;
use super::{Check, Restart, SearchInput};
use crate::cluster::Counter;
use crate::cuts::Round;
use crate::tree::Tree;
use crate::{Progress, Statistics, Stop};

/// Messages that are only a bonus do not pile up beyond this for a worker that is not reading its mail.
const FULL_MAILBOX: usize = 10_000;

/// What the root's worker leaves to the others.
#[derive(Debug)]
pub(crate) struct Root {
    pub cuts: Arc<[Arc<Row>]>,
    pub duals: Option<Arc<Combination>>,
    pub point: IndexVec<Var, f64>,
}

/// A recent solution of the relaxation, and the bounds at the root.
#[derive(Debug)]
pub(crate) struct Guide {
    pub point: IndexVec<Var, f64>,
    /// From 0 to 1, rising with the reduced cost.
    pub reluctance: IndexVec<Var, f64>,
    pub bounds: IndexVec<SignedVar, f64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Message {
    Lemma(Arc<Row>),
    Cuts(Arc<[Arc<Row>]>),
    Nogood(Arc<Learned>),
    /// Observations for the pseudocosts.
    Gains(Arc<[(SignedVar, f64)]>),
    Root(Arc<Root>),
}

pub(crate) enum Event {
    Prepared(Problem),
    Solution(Arc<Incumbent>),
    Ray(Ray),
    /// For all workers but this one.
    Message(usize, Message),
    Guide(Guide),
    /// Nothing is better than the incumbent.
    Refutation(Refuted),
    /// No node is open, or the search has gone on long enough.
    Exhausted,
    Restart(Restart),
}

/// The results so far.
#[derive(Debug, Default)]
pub(super) struct Results {
    pub best: Option<Arc<Incumbent>>,
    pub primal_bound: Option<Arc<PrimalBound>>,
    /// Rays that no known solution starts yet.
    pub rays: Vec<Arc<Ray>>,
    pub unbounded: Option<(Arc<Incumbent>, Arc<Ray>)>,
    pub refutation: Option<Refuted>,
    pub restart: Option<Restart>,
    pub guide: Option<Arc<Guide>>,
}

/// A worker's tree search and its learning each have one.
pub(super) type Mailboxes = Vec<(Sender<Message>, Receiver<Message>)>;

pub(crate) struct Shared<'a> {
    input: SearchInput<'a>,
    stop: Stop,
    pub tree: Tree,
    pub is_logical: bool,
    /// How many workers, from the second on, have lent their cores to the root's LP.
    pub lent: AtomicUsize,
    /// A round of separation that the root's worker wants help with.
    pub round: Mutex<Option<Arc<Round>>>,
    pub offload: Offload,
    pub journal: Mutex<Journal>,
    pub counter: Counter,
    pub(super) safepoint: Safepoint,
    pub(super) problem: OnceLock<Problem>,
    pub(super) checks: Injector<Check>,
    pub(super) cutoff: SharedCutoff,
    pub(super) known: Option<KnownOptimum<'a>>,
    pub(super) mailboxes: Vec<Mailboxes>,
    pub(super) lockstep: Option<Lockstep>,
    /// By worker, so that counting contends with nothing but progress reports.
    pub(super) statistics: Vec<Mutex<Statistics>>,
    results: Mutex<Results>,
    lock_waits: AtomicU64,
}

impl<'a> std::ops::Deref for Shared<'a> {
    type Target = SearchInput<'a>;

    fn deref(&self) -> &SearchInput<'a> {
        &self.input
    }
}

/// A panic elsewhere is already on its way to the caller, and should not be buried under more.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn deliver(mailboxes: &Mailboxes, message: &Message, except: Option<&Receiver<Message>>) {
    for (sender, receiver) in mailboxes {
        let is_needed = matches!(message, Message::Lemma(_) | Message::Root(_)) || receiver.len() < FULL_MAILBOX;
        if is_needed && except.is_none_or(|own| !own.same_channel(receiver)) {
            sender.send(message.clone()).expect("the receiver is kept here");
        }
    }
}

impl<'a> Shared<'a> {
    pub(super) fn new(input: SearchInput<'a>, tree: Tree) -> Self {
        let (threads, primal_bound) = (input.threads(), input.hints.primal_bound.clone().map(Arc::new));
        let is_logical = input.is_logical();
        let mailboxes = |worker: usize| {
            (0..=usize::from(super::worker::learns(&input, is_logical, worker)))
                .map(|_| crossbeam_channel::unbounded())
                .collect()
        };
        Self {
            stop: input.settings.stop.child(None),
            known: input.settings.debug_solution.as_ref().map(|values| KnownOptimum::new(values, input.goal)),
            input,
            is_logical,
            tree,
            lent: AtomicUsize::new(0),
            round: Mutex::default(),
            offload: Offload::default(),
            journal: Mutex::default(),
            counter: Counter::default(),
            safepoint: Safepoint::default(),
            problem: OnceLock::new(),
            checks: Injector::new(),
            cutoff: SharedCutoff::new(input.goal.cutoff(primal_bound.as_deref())),
            mailboxes: (0..threads).map(mailboxes).collect(),
            lockstep: (input.settings.deterministic && threads > 1).then(|| Lockstep::new(threads)),
            statistics: (0..threads).map(|_| Mutex::default()).collect(),
            results: Mutex::new(Results { primal_bound, ..Results::default() }),
            lock_waits: AtomicU64::new(0),
        }
    }

    pub(super) fn results(&self) -> MutexGuard<'_, Results> {
        self.results.try_lock().unwrap_or_else(|_| {
            self.lock_waits.fetch_add(1, Ordering::Relaxed);
            lock(&self.results)
        })
    }

    /// Due at the user's limit, and when the search is over.
    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    pub fn debug(&self) -> DebugSolution<'_> {
        DebugSolution(self.known.as_ref())
    }

    pub fn problem(&self) -> Option<&Problem> {
        self.problem.get()
    }

    pub fn is_in_lockstep(&self) -> bool {
        self.lockstep.is_some()
    }

    pub fn best(&self) -> Option<Arc<Incumbent>> {
        self.results().best.clone()
    }

    /// Whether a relaxation has been found unbounded.
    pub fn has_rays(&self) -> bool {
        !self.results().rays.is_empty()
    }

    pub fn add_statistics(&self, statistics: Statistics) {
        *lock(&self.statistics[0]) += statistics;
    }

    pub fn guide(&self) -> Option<Arc<Guide>> {
        self.results().guide.clone()
    }

    pub(super) fn is_closed(&self) -> bool {
        self.cutoff.load().excludes(self.tree.bound())
    }

    pub fn apply(&self, event: Event) {
        match event {
            Event::Prepared(problem) => _ = self.problem.set(problem),
            Event::Solution(incumbent) => self.install(incumbent),
            Event::Ray(ray) => {
                self.results().rays.push(Arc::new(ray));
                let best = self.results().best.clone();
                best.into_iter().for_each(|best| self.install(best));
            }
            Event::Message(sender, message) => {
                if self.is_saved() && matches!(message, Message::Lemma(_) | Message::Root(_)) {
                    lock(&self.journal).note(&message);
                }
                let others = self.mailboxes.iter().enumerate().filter(|(worker, _)| *worker != sender);
                others.for_each(|(_, mailboxes)| deliver(mailboxes, &message, None));
            }
            Event::Guide(guide) => self.results().guide = Some(Arc::new(guide)),
            Event::Refutation(absurdity) => {
                self.results().refutation.get_or_insert(absurdity);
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
        let mut results = self.results();
        if let Some(ray) = results.rays.iter().find(|ray| self.verifier(&self.stop).is_unbounded(&incumbent, ray)) {
            results.unbounded = Some((incumbent.clone(), ray.clone()));
            self.stop.request();
        }
        if results.primal_bound.as_ref().is_some_and(|best| best.value() <= primal_bound.value()) {
            return;
        }
        self.known.iter().for_each(|known| known.note_solution(primal_bound.value()));
        self.cutoff.store(self.goal.cutoff(Some(&primal_bound)));
        (results.best, results.primal_bound) = (Some(incumbent), Some(primal_bound));
        if self.goal.is_constant() || self.is_closed() {
            self.stop.request();
        }
    }

    /// The primal bound's value and the bound, in the model's units.
    fn ends(&self) -> [Option<Rational>; 2] {
        let value = self.results().primal_bound.as_ref().map(|primal_bound| primal_bound.value().clone());
        let bound = Rational::from_f64(self.tree.bound()).map(|bound| self.goal.round_up(&bound));
        let bound = bound.map(|bound| value.clone().map_or(bound.clone(), |value| value.min(bound)));
        [value, bound].map(|scaled| scaled.map(|scaled| self.goal.in_model_units(&scaled)))
    }

    pub(super) fn stop_if_within_gap(&self) {
        if self.settings.gap.is_positive()
            && let [Some(value), Some(bound)] = self.ends()
            && (&value - bound).abs() <= &self.settings.gap * value.abs()
        {
            self.stop.request();
        }
    }

    pub fn total(&self) -> Statistics {
        let mut total = Statistics { lock_waits: self.lock_waits.load(Ordering::Relaxed), ..Statistics::default() };
        self.statistics.iter().for_each(|statistics| total += lock(statistics).clone());
        total
    }

    pub(super) fn progress(&self) -> Progress {
        let ends = self.ends();
        let has_solution = ends[0].is_some();
        let [incumbent, bound] =
            ends.map(|end| end.filter(|_| !self.model.objectives.is_empty()).map(|end| end.to_f64()));
        Progress { has_solution, objective: self.optima.len(), incumbent, bound, statistics: self.total() }
    }
}
