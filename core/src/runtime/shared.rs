//! What the workers of one search share. The hot paths read only atomics and their own channels; locks guard rare
//! events, such as a new incumbent.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use crossbeam_channel::{Receiver, Sender};
use crossbeam_deque::Injector;
use longeron_model::{self as model, Index, IndexVec, Model, VarId};

use super::{AtomicFloat, Check};
use crate::bound::Var;
use crate::debug_solution::{DebugSolution, KnownOptimum};
use crate::engine::{Engine, Learned};
use crate::exact::{Combination, Goal, Incumbent, ProvedBound, Ray, Row, Verifier};
use crate::problem::Problem;
use crate::proof::{Proof, Step};
use crate::theory::Plugins;
use crate::tree::Tree;
use crate::{Progress, Settings, Statistics, Stop};

/// One objective's search.
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    pub model: &'a Model,
    pub plugins: &'a Plugins<'a>,
    pub settings: &'a Settings,
    pub integer: &'a IndexVec<Var, bool>,
    /// One row for each earlier objective.
    pub optima: &'a [model::Row],
    pub goal: &'a Goal,
}

impl<'a> Stage<'a> {
    pub fn verifier(&self, stop: &'a Stop) -> Verifier<'a> {
        Verifier { model: self.model, optima: self.optima, theories: &self.plugins.theories, goal: self.goal, stop }
    }

    pub fn proof(&self) -> Proof<'a> {
        Proof::new(self.settings.observer.as_ref().map(|observer| observer.log()))
    }
}

/// What the root's worker leaves to the others.
#[derive(Debug)]
pub(crate) struct Root {
    pub cuts: Vec<Arc<Row>>,
    pub duals: Option<Arc<Combination>>,
    pub point: IndexVec<Var, f64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Message {
    Lemma(Arc<Row>),
    Nogood(Arc<Learned>),
    Root(Arc<Root>),
}

/// The results so far.
#[derive(Debug, Default)]
pub(super) struct Results {
    pub best: Option<Arc<Incumbent>>,
    /// Rays that no known solution starts yet.
    pub rays: Vec<Arc<Ray>>,
    pub unbounded: Option<(Arc<Incumbent>, Arc<Ray>)>,
    pub refutation: Option<Step>,
    pub point: Option<Arc<IndexVec<VarId, f64>>>,
    pub statistics: Statistics,
}

pub(crate) struct Shared<'a> {
    stage: Stage<'a>,
    stop: Stop,
    pub tree: Tree,
    pub(super) problem: OnceLock<Problem>,
    pub(super) checks: Injector<Check>,
    pub(super) cutoff: AtomicFloat,
    pub(super) known: Option<KnownOptimum<'a>>,
    results: Mutex<Results>,
    mailboxes: Vec<(Sender<Message>, Receiver<Message>)>,
}

impl<'a> std::ops::Deref for Shared<'a> {
    type Target = Stage<'a>;

    fn deref(&self) -> &Stage<'a> {
        &self.stage
    }
}

impl<'a> Shared<'a> {
    pub(super) fn new(stage: Stage<'a>, tree: Tree, mailboxes: usize) -> Self {
        Self {
            stop: stage.settings.stop.child(None),
            known: stage.settings.debug_solution.as_ref().map(|values| KnownOptimum::new(values, stage.goal)),
            stage,
            tree,
            problem: OnceLock::new(),
            checks: Injector::new(),
            cutoff: AtomicFloat::new(f64::INFINITY),
            results: Mutex::default(),
            mailboxes: (0..mailboxes).map(|_| crossbeam_channel::unbounded()).collect(),
        }
    }

    pub(super) fn results(&self) -> MutexGuard<'_, Results> {
        // A panic elsewhere is already on its way to the caller, and should not be buried under more.
        self.results.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    /// Due at the user's limit, and when the search is over.
    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    pub fn verifier(&self) -> Verifier<'_> {
        self.stage.verifier(&self.stop)
    }

    pub fn debug(&self) -> DebugSolution<'_> {
        DebugSolution(self.known.as_ref())
    }

    pub fn engine<'e>(&'e self, problem: &'e Problem) -> Engine<'e> {
        Engine::new(problem, self.goal, self.stage.proof(), self.debug())
    }

    pub fn model_var(&self, var: Var) -> VarId {
        VarId::new(var.index())
    }

    pub fn rng(&self, stream: usize) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.settings.seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(stream as u64))
    }

    pub fn incumbent(&self) -> Option<Arc<Incumbent>> {
        self.results().best.clone()
    }

    /// No solution better than the incumbent has a scaled objective above this.
    pub fn cutoff(&self) -> f64 {
        self.cutoff.load(Ordering::SeqCst)
    }

    /// The rule Prune's condition. Without an integral objective, the cutoff is at least the incumbent's value.
    pub fn is_beaten(&self, bound: ProvedBound) -> bool {
        self.excludes_better(bound.value())
    }

    pub(super) fn excludes_better(&self, bound: f64) -> bool {
        let cutoff = self.cutoff();
        bound > cutoff || (bound == cutoff && (cutoff == f64::INFINITY || !self.goal.is_integral()))
    }

    /// Ends the search: nothing is better than the incumbent.
    pub fn refute(&self, absurdity: Step) {
        self.results().refutation.get_or_insert(absurdity);
        self.stop.request();
    }

    pub(super) fn inbox(&self, mailbox: usize) -> Receiver<Message> {
        self.mailboxes[mailbox].1.clone()
    }

    pub fn broadcast(&self, message: Message, except: Option<&Receiver<Message>>) {
        for (sender, receiver) in &self.mailboxes {
            // Nogoods are a bonus, so a worker that is not reading its mail does not pile them up.
            let optional = matches!(message, Message::Nogood(_)) && receiver.len() > 10_000;
            if !optional && except.is_none_or(|own| !own.same_channel(receiver)) {
                sender.send(message.clone()).expect("the receiver is kept here");
            }
        }
    }

    /// Passes a nogood to the other workers if it is likely to serve them.
    pub fn share(&self, learned: Learned, own: &Receiver<Message>) {
        if learned.glue() <= 2 && learned.members().len() <= 8 {
            self.broadcast(Message::Nogood(Arc::new(learned)), Some(own));
        }
    }

    pub fn publish_point(&self, point: &IndexVec<Var, f64>) {
        self.results().point = Some(Arc::new(point.iter().copied().collect()));
    }

    pub fn count(&self, statistics: Statistics) {
        self.results().statistics += statistics;
    }

    pub(super) fn progress(&self) -> Progress {
        let (best, statistics) = {
            let results = self.results();
            (results.best.clone(), results.statistics.clone())
        };
        let has_objective = !self.model.objectives.is_empty();
        let value = best.as_ref().map(|best| best.value().clone());
        let bound = model::Rational::from_f64(self.tree.bound()).map(|bound| self.goal.round_up(&bound));
        let bound = bound.map(|bound| value.clone().map_or(bound.clone(), |value| value.min(bound)));
        let shown = |scaled: Option<model::Rational>| {
            scaled.filter(|_| has_objective).map(|scaled| self.goal.in_model_units(&scaled).to_f64())
        };
        Progress { has_solution: best.is_some(), incumbent: shown(value), bound: shown(bound), statistics }
    }
}
