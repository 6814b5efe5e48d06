//! One worker's view of what is shared.
//!
//! Normally an event takes effect at once. In lockstep it waits for the end of the round, and until
//! then only its own worker knows of it. So nothing that a worker reads depends on how fast the
//! others are.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use crossbeam_channel::Receiver;
use longeron_kernel::Stop;
use longeron_kernel::debug_solution::DebugSolution;
use longeron_kernel::engine::{DualBound, Engine, Learned};
use longeron_kernel::exact::{Cutoff, Goal, Incumbent, PrimalBound, Verifier};
use longeron_kernel::problem::Problem;
use longeron_kernel::saved;
use longeron_kernel::theory::Theory;
use longeron_techniques::{Parameters, Statistics, Technique, Usage};

use super::{Check, Event, Guide, Message, Shared, lock};
use crate::SearchInput;
use crate::cuts::OpenRound;
use crate::tree::{OpenNode, Outlook, Tree};

pub struct WorkerContext<'a> {
    pub(super) shared: &'a Shared<'a>,
    pub(crate) input: SearchInput<'a>,
    pub(crate) goal: &'a Goal,
    pub(crate) parameters: &'a Parameters,
    pub(crate) index: usize,
    /// In lockstep they are this worker's own, since their caches would carry news between workers.
    pub(crate) theories: &'a [&'a dyn Theory],
    pub(super) held: RefCell<Held>,
    /// The cutoff of the best solution that this worker has found.
    own_cutoff: Cell<Cutoff>,
}

/// What a worker in lockstep keeps to itself.
#[derive(Default)]
pub(super) struct Held {
    events: Vec<Event>,
    best: Option<Arc<Incumbent>>,
    primal_bound: Option<Arc<PrimalBound>>,
    outlook: Outlook,
    pub checks: VecDeque<Check>,
    pub unparked: Vec<OpenNode>,
    /// For a later search, in lockstep or not.
    pub theory_lemmas: Vec<saved::Row>,
}

/// For the scheduler.
impl<'a> WorkerContext<'a> {
    pub fn new(shared: &'a Shared<'a>, index: usize, theories: &'a [&'a dyn Theory]) -> Self {
        let input = shared.input;
        Self {
            shared,
            input,
            goal: input.goal,
            parameters: input.options.parameters,
            index,
            theories,
            held: RefCell::default(),
            own_cutoff: Cell::new(input.goal.cutoff(None)),
        }
    }

    /// In lockstep, what this worker has posted in the present round.
    pub fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut self.held.borrow_mut().events)
    }

    /// In lockstep, how the tree stood at the end of the last round.
    pub fn set_outlook(&self, outlook: Outlook) {
        self.held.borrow_mut().outlook = outlook;
    }

    /// Whether this worker must rest, because the root's LP is using its core.
    pub fn has_lent_its_core(&self) -> bool {
        (1..=self.shared.lent_cores.load(Ordering::Relaxed)).contains(&self.index)
    }

    /// Works on another worker's round of cuts, and says whether there was anything to do.
    pub fn help_with_cuts(&self) -> bool {
        self.problem()
            .is_some_and(|problem| self.shared.open_round.help(problem, self.stop()))
    }

    pub fn post(&self, event: Event) {
        if !self.shared.is_in_lockstep() {
            return self.shared.apply(event);
        }
        let mut held = self.held.borrow_mut();
        if let Event::Solution(incumbent) = &event
            && held
                .best
                .as_ref()
                .is_none_or(|best| incumbent.value() < best.value())
        {
            if let Some(known) = &self.shared.known {
                known.note_solution(incumbent.value());
            }
            let primal_bound = Arc::new(PrimalBound::from(&**incumbent));
            self.own_cutoff.set(self.goal.cutoff(Some(&primal_bound)));
            held.best = Some(incumbent.clone());
            held.primal_bound = Some(primal_bound);
        }
        held.events.push(event);
    }

    /// Whether this worker should end its turn, because the search is over or will be at the end of
    /// the round. A ray changes which solutions matter, so it too must take effect first.
    pub fn is_over(&self) -> bool {
        let is_final = |event: &Event| {
            matches!(
                event,
                Event::Refutation(_) | Event::Restart(_) | Event::Ray(_)
            ) || (self.goal.is_constant() && matches!(event, Event::Solution(_)))
        };
        self.stop().is_due() || self.held.borrow().events.iter().any(is_final)
    }

    /// No solution better than the primal bound has a scaled objective above this.
    pub fn cutoff(&self) -> f64 {
        self.proved_cutoff().value()
    }

    pub fn count(&self, statistics: Statistics) {
        *lock(&self.shared.statistics[self.index]) += statistics;
    }

    /// Counts one call of a technique, which ends now.
    pub fn note_use(&self, technique: Technique, began: Instant, successes: usize) {
        lock(&self.shared.statistics[self.index]).techniques[technique] +=
            Usage::since(began, successes as u64);
    }
}

/// For subsolvers.
impl<'a> WorkerContext<'a> {
    pub(crate) fn is_on(&self, technique: Technique) -> bool {
        self.parameters.is_on(technique)
    }

    /// Runs a heuristic unless it is off, and counts the call. It says whether it improved the
    /// incumbent.
    pub(crate) fn try_heuristic(&self, technique: Technique, run: impl FnOnce() -> bool) -> bool {
        if !self.is_on(technique) {
            return false;
        }
        let began = Instant::now();
        let has_improved = run();
        self.note_use(technique, began, has_improved.into());
        has_improved
    }

    pub(crate) fn threads(&self) -> usize {
        self.input.options.threads
    }

    pub(crate) fn is_logical(&self) -> bool {
        self.shared.is_logical
    }

    /// Due at the user's limit, and when the search is over.
    pub(crate) fn stop(&self) -> &'a Stop {
        self.shared.stop()
    }

    /// `None` until it has been prepared.
    pub(crate) fn problem(&self) -> Option<&'a Problem> {
        self.shared.problem.get()
    }

    pub(crate) fn tree(&self) -> &'a Tree {
        &self.shared.tree
    }

    pub(crate) fn open_round(&self) -> &'a OpenRound {
        &self.shared.open_round
    }

    /// Has this many other workers rest, until the next call.
    pub(crate) fn borrow_cores(&self, count: usize) {
        self.shared.lent_cores.store(count, Ordering::Relaxed);
    }

    pub(crate) fn verifier(&self) -> Verifier<'a> {
        Verifier {
            theories: self.theories,
            ..self.input.verifier(self.stop())
        }
    }

    pub(crate) fn engine<'e>(&self, problem: &'e Problem) -> Engine<'e>
    where
        'a: 'e,
    {
        Engine::new(
            problem,
            self.goal,
            self.input.proof(),
            DebugSolution(self.shared.known.as_ref()),
        )
    }

    /// With the problem's rows and the theories. `None` until the problem has been prepared, and on
    /// a stop.
    pub(crate) fn loaded_engine(&self) -> Option<Engine<'a>> {
        self.engine(self.problem()?)
            .loaded(self.theories, self.stop())
    }

    pub(crate) fn incumbent(&self) -> Option<Arc<Incumbent>> {
        let own = self.held.borrow().best.clone();
        self.shared
            .best()
            .into_iter()
            .chain(own)
            .min_by(|a, b| a.value().cmp(b.value()))
    }

    /// Without an objective the first solution ends the search. No worker then learns that nothing
    /// beats it, so that all they know holds for every solution.
    pub(crate) fn primal_bound(&self) -> Option<Arc<PrimalBound>> {
        if self.goal.is_constant() {
            return None;
        }
        let own = self.held.borrow().primal_bound.clone();
        self.shared
            .results()
            .primal_bound
            .clone()
            .into_iter()
            .chain(own)
            .min_by(|a, b| a.value().cmp(b.value()))
    }

    /// That of [`Self::primal_bound`].
    pub(crate) fn proved_cutoff(&self) -> Cutoff {
        if self.goal.is_constant() {
            return self.goal.cutoff(None);
        }
        self.shared.cutoff().min(self.own_cutoff.get())
    }

    pub(crate) fn is_unsolved(&self) -> bool {
        self.cutoff() == f64::INFINITY
    }

    pub(crate) fn is_beaten(&self, bound: DualBound) -> bool {
        self.proved_cutoff().excludes(bound.value())
    }

    pub(crate) fn has_rays(&self) -> bool {
        self.shared.has_rays()
    }

    pub(crate) fn guide(&self) -> Option<Arc<Guide>> {
        self.shared.results().guide.clone()
    }

    pub(crate) fn outlook(&self) -> Outlook {
        if self.shared.is_in_lockstep() {
            self.held.borrow().outlook
        } else {
            self.tree().outlook()
        }
    }

    /// A node that was parked on a theory's check, and is free again.
    pub(crate) fn take_unparked(&self) -> Option<OpenNode> {
        self.held.borrow_mut().unparked.pop()
    }

    pub(crate) fn tree_inbox(&self) -> Receiver<Message> {
        self.shared.mailboxes[self.index].tree.receiver.clone()
    }

    pub(crate) fn cdcl_inbox(&self) -> Receiver<Message> {
        let mailbox = self.shared.mailboxes[self.index].cdcl.as_ref();
        mailbox
            .expect("a worker with CDCL has a mailbox for it")
            .receiver
            .clone()
    }

    pub(crate) fn broadcast(&self, message: Message, except: Option<&Receiver<Message>>) {
        self.shared.mailboxes[self.index].deliver(&message, except);
        self.post(Event::Message {
            sender: Some(self.index),
            message,
        });
    }

    /// Passes a nogood to the other workers if it is likely to serve them.
    pub(crate) fn share(&self, learned: Learned, own: &Receiver<Message>) {
        if learned.glue() <= 2 && learned.members().len() <= 8 {
            self.broadcast(Message::Nogood(Arc::new(learned)), Some(own));
        }
    }
}
