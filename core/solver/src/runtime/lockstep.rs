//! The deterministic mode's rounds. Each worker does a budget of work on its own and hands in its
//! events and its nodes. The last to arrive applies the events in the order of the workers, and
//! deals nodes to those that need some.

use std::sync::{Condvar, Mutex, PoisonError};

use longeron_search::WorkerContext;
use longeron_search::exchange::{Event, lock};
use longeron_search::tree::{NodeQueue, Outlook};

use crate::Statistics;
use crate::runtime::Runtime;

pub(super) struct Lockstep {
    table: Mutex<Table>,
    released: Condvar,
}

#[derive(Default)]
struct Table {
    seats: Vec<Seat>,
    arrived: usize,
    round: u64,
    outlook: Outlook,
    /// Decided once for all, since a worker that missed the call would wait here for those that
    /// heard it.
    has_safepoint: bool,
    /// Whether the last round was the last, or a worker has left by a panic.
    is_over: bool,
}

#[derive(Default)]
struct Seat {
    events: Vec<Event>,
    queue: Option<NodeQueue>,
    is_plunging: bool,
}

pub(super) struct RoundEnd {
    /// The worker's nodes for the next round.
    pub queue: NodeQueue,
    pub is_last: bool,
    /// Whether a safepoint comes before the next round.
    pub has_safepoint: bool,
}

impl Table {
    fn end_round(&mut self, runtime: &Runtime) {
        let shared = &runtime.shared;
        for event in self.seats.iter_mut().flat_map(|seat| seat.events.drain(..)) {
            shared.apply(event);
        }
        let mut hands: Vec<_> = self
            .seats
            .iter_mut()
            .filter_map(|seat| Some((seat.queue.as_mut()?, seat.is_plunging)))
            .collect();
        shared.add_statistics(Statistics {
            steals: NodeQueue::deal(&mut hands),
            ..Statistics::default()
        });
        runtime.stop_if_within_gap();
        self.arrived = 0;
        self.round += 1;
        self.outlook = shared.tree.outlook();
        self.has_safepoint = runtime.safepoint.is_called();
        self.is_over |= shared.stop().is_due();
    }
}

impl Lockstep {
    pub fn new(workers: usize) -> Self {
        Self {
            table: Mutex::new(Table {
                seats: (0..workers).map(|_| Seat::default()).collect(),
                ..Table::default()
            }),
            released: Condvar::new(),
        }
    }

    /// Hands in the worker's events and nodes, and waits for the others.
    pub fn meet(
        &self,
        runtime: &Runtime,
        context: &WorkerContext,
        index: usize,
        queue: NodeQueue,
        is_plunging: bool,
    ) -> RoundEnd {
        let mut table = lock(&self.table);
        table.seats[index] = Seat {
            events: context.take_events(),
            queue: Some(queue),
            is_plunging,
        };
        table.arrived += 1;
        let round = table.round;
        if table.arrived == table.seats.len() {
            table.end_round(runtime);
            self.released.notify_all();
        }
        let released = self
            .released
            .wait_while(table, |table| table.round == round && !table.is_over);
        let mut table = released.unwrap_or_else(PoisonError::into_inner);
        context.set_outlook(table.outlook);
        let queue = table.seats[index]
            .queue
            .take()
            .expect("only its owner takes a queue");
        RoundEnd {
            queue,
            is_last: table.is_over,
            has_safepoint: table.has_safepoint,
        }
    }

    /// Nobody waits for this worker again.
    pub fn leave(&self) {
        lock(&self.table).is_over = true;
        self.released.notify_all();
    }
}
