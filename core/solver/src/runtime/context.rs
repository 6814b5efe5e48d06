//! One worker's way to what is shared.
//!
//! Normally an event takes effect at once. In lockstep it waits for the end of the round, and until then only its own
//! worker knows of it. So nothing that a worker reads depends on how fast the others are.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;

use crossbeam_channel::Receiver;
use longeron_kernel::engine::{DualBound, Engine, Learned};
use longeron_kernel::exact::{Cutoff, Incumbent, PrimalBound, Verifier};
use longeron_kernel::problem::Problem;
use longeron_kernel::theory::Theory;

use super::shared::deliver;
use super::{Check, Event, Message, Shared, lock};
use crate::Statistics;
use crate::tree::{OpenNode, Outlook};

pub(crate) struct WorkerContext<'a> {
    shared: &'a Shared<'a>,
    pub index: usize,
    /// In lockstep they are this worker's own, since their caches would carry news between workers.
    pub theories: &'a [&'a dyn Theory],
    pub(super) held: RefCell<Held>,
    /// The cutoff of the best solution that this worker has found.
    own_cutoff: Cell<Cutoff>,
}

/// What a worker in lockstep keeps to itself.
#[derive(Default)]
pub(super) struct Held {
    pub events: Vec<Event>,
    pub best: Option<(Arc<Incumbent>, Arc<PrimalBound>)>,
    pub checks: VecDeque<Check>,
    pub unparked: Vec<OpenNode>,
    pub outlook: Outlook,
}

impl<'a> std::ops::Deref for WorkerContext<'a> {
    type Target = Shared<'a>;

    fn deref(&self) -> &Shared<'a> {
        self.shared
    }
}

impl<'a> WorkerContext<'a> {
    pub(super) fn new(shared: &'a Shared<'a>, index: usize, theories: &'a [&'a dyn Theory]) -> Self {
        Self { shared, index, theories, held: RefCell::default(), own_cutoff: Cell::new(shared.goal.cutoff(None)) }
    }

    pub fn post(&self, event: Event) {
        if !self.is_in_lockstep() {
            return self.apply(event);
        }
        let mut held = self.held.borrow_mut();
        if let Event::Solution(incumbent) = &event
            && held.best.as_ref().is_none_or(|best| incumbent.value() < best.0.value())
        {
            self.known.iter().for_each(|known| known.note_solution(incumbent.value()));
            let primal_bound = Arc::new(PrimalBound::from(&**incumbent));
            self.own_cutoff.set(self.goal.cutoff(Some(&primal_bound)));
            held.best = Some((incumbent.clone(), primal_bound));
        }
        held.events.push(event);
    }

    /// Whether this worker should end its turn, because the search is over or will be at the end of the round. A ray
    /// changes which solutions matter, so it too must take effect first.
    pub fn is_over(&self) -> bool {
        let is_final = |event: &Event| {
            matches!(event, Event::Refutation(_) | Event::Restart(_) | Event::Ray(_))
                || (self.goal.is_constant() && matches!(event, Event::Solution(_)))
        };
        self.stop().is_due() || self.held.borrow().events.iter().any(is_final)
    }

    pub fn verifier(&self) -> Verifier<'a> {
        Verifier { theories: self.theories, ..self.shared.verifier(self.shared.stop()) }
    }

    pub fn engine<'e>(&self, problem: &'e Problem) -> Engine<'e>
    where
        'a: 'e,
    {
        Engine::new(problem, self.shared.goal, self.shared.proof(), self.shared.debug())
    }

    pub fn incumbent(&self) -> Option<Arc<Incumbent>> {
        let own = self.held.borrow().best.as_ref().map(|best| best.0.clone());
        self.results().best.clone().into_iter().chain(own).min_by(|a, b| a.value().cmp(b.value()))
    }

    pub fn primal_bound(&self) -> Option<Arc<PrimalBound>> {
        let own = self.held.borrow().best.as_ref().map(|best| best.1.clone());
        self.results().primal_bound.clone().into_iter().chain(own).min_by(|a, b| a.value().cmp(b.value()))
    }

    /// No solution better than the primal bound has a scaled objective above this.
    pub fn cutoff(&self) -> f64 {
        self.proved_cutoff().value()
    }

    pub fn proved_cutoff(&self) -> Cutoff {
        self.shared.cutoff.load().min(self.own_cutoff.get())
    }

    pub fn is_beaten(&self, bound: DualBound) -> bool {
        self.proved_cutoff().excludes(bound.value())
    }

    pub fn outlook(&self) -> Outlook {
        if self.is_in_lockstep() { self.held.borrow().outlook } else { self.tree.outlook() }
    }

    /// A node that was parked on a theory's check, and is free again.
    pub fn take_unparked(&self) -> Option<OpenNode> {
        self.held.borrow_mut().unparked.pop()
    }

    pub(super) fn inbox(&self, mailbox: usize) -> Receiver<Message> {
        self.mailboxes[self.index][mailbox].1.clone()
    }

    pub fn broadcast(&self, message: Message, except: Option<&Receiver<Message>>) {
        deliver(&self.mailboxes[self.index], &message, except);
        self.post(Event::Message(self.index, message));
    }

    /// Passes a nogood to the other workers if it is likely to serve them.
    pub fn share(&self, learned: Learned, own: &Receiver<Message>) {
        if learned.glue() <= 2 && learned.members().len() <= 8 {
            self.broadcast(Message::Nogood(Arc::new(learned)), Some(own));
        }
    }

    pub fn count(&self, statistics: Statistics) {
        *lock(&self.statistics[self.index]) += statistics;
    }
}
