//! The deterministic mode's rounds. Each worker does a budget of work on its own and hands in its events and its nodes.
//! The last to arrive applies the events in the order of the workers, and deals nodes to those that need some.

use std::sync::{Condvar, Mutex, PoisonError};

use super::{Event, WorkerContext, lock};
use crate::Statistics;
use crate::tree::{NodeQueue, Outlook};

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
    /// Decided once for all, since a worker that missed the call would wait here for those that heard it.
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

impl Lockstep {
    pub fn new(workers: usize) -> Self {
        Self {
            table: Mutex::new(Table { seats: (0..workers).map(|_| Seat::default()).collect(), ..Table::default() }),
            released: Condvar::new(),
        }
    }

    /// Returns the worker's nodes, whether there is another round, and whether a safepoint comes before it.
    pub fn meet(&self, context: &WorkerContext, queue: NodeQueue, is_plunging: bool) -> (NodeQueue, bool, bool) {
        let mut table = lock(&self.table);
        table.seats[context.index] =
            Seat { events: std::mem::take(&mut context.held.borrow_mut().events), queue: Some(queue), is_plunging };
        table.arrived += 1;
        let round = table.round;
        if table.arrived == table.seats.len() {
            table.seats.iter_mut().flat_map(|seat| seat.events.drain(..)).for_each(|event| context.apply(event));
            let mut hands: Vec<_> =
                table.seats.iter_mut().filter_map(|seat| Some((seat.queue.as_mut()?, seat.is_plunging))).collect();
            context.count(Statistics { steals: NodeQueue::deal(&mut hands), ..Statistics::default() });
            context.stop_if_within_gap();
            (table.arrived, table.round, table.outlook) = (0, round + 1, context.tree.outlook());
            table.has_safepoint = context.safepoint.is_called();
            table.is_over |= context.stop().is_due();
            self.released.notify_all();
        }
        let mut table = self
            .released
            .wait_while(table, |table| table.round == round && !table.is_over)
            .unwrap_or_else(PoisonError::into_inner);
        context.held.borrow_mut().outlook = table.outlook;
        (
            table.seats[context.index].queue.take().expect("only its owner takes a queue"),
            !table.is_over,
            table.has_safepoint,
        )
    }

    /// Nobody waits for this worker again.
    pub fn leave(&self) {
        lock(&self.table).is_over = true;
        self.released.notify_all();
    }
}
