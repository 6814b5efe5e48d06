//! Open nodes and work stealing.
//!
//! A worker keeps its nodes in a private heap, best bound first, and puts the best of them on offer in a crossbeam
//! deque. It steals when it has none, or when another worker offers a clearly better bound than its own.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_deque::{Injector, Stealer, Worker};

use super::node::OpenNode;
use crate::runtime::AtomicFloat;

struct Ranked {
    /// The bound, rounded up to a value that the objective can take, so that near ties go to the better estimate.
    bound: f64,
    open: OpenNode,
}

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.bound.total_cmp(&self.bound))
            .then(other.open.estimate.total_cmp(&self.open.estimate))
            .then(self.open.node.depth().cmp(&other.open.node.depth()))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ranked {}

/// What all workers see of each other's nodes.
pub(crate) struct Market {
    offers: Vec<(Stealer<OpenNode>, AtomicFloat)>,
    /// Nodes that belong to no worker: the root, and those back from being parked.
    pub loose: Injector<OpenNode>,
}

pub(crate) struct NodeQueue {
    worker: usize,
    heap: BinaryHeap<Ranked>,
    offer: Worker<OpenNode>,
    integral: bool,
}

impl Market {
    pub fn new(workers: usize, integral: bool) -> (Self, Vec<NodeQueue>) {
        let queue = |worker| NodeQueue { worker, heap: BinaryHeap::new(), offer: Worker::new_lifo(), integral };
        let queues: Vec<_> = (0..workers).map(queue).collect();
        let offers = queues.iter().map(|queue| (queue.offer.stealer(), AtomicFloat::new(f64::INFINITY))).collect();
        (Self { offers, loose: Injector::new() }, queues)
    }

    pub fn has_nodes(&self) -> bool {
        !self.loose.is_empty() || self.offers.iter().any(|(stealer, _)| !stealer.is_empty())
    }
}

impl NodeQueue {
    fn rank(&self, open: &OpenNode) -> f64 {
        if self.integral { open.floor.bound.value().ceil() } else { open.floor.bound.value() }
    }

    fn keep(&mut self, open: OpenNode) {
        self.heap.push(Ranked { bound: self.rank(&open), open });
    }

    pub fn push(&mut self, open: OpenNode, market: &Market) {
        self.keep(open);
        self.restock(market);
    }

    fn restock(&mut self, market: &Market) {
        if market.offers.len() > 1
            && self.offer.is_empty()
            && let Some(best) = self.heap.pop()
        {
            market.offers[self.worker].1.store(best.bound, Relaxed);
            self.offer.push(best.open);
        }
    }

    /// The next node, and whether it was stolen. Another's must be better by `margin` to be worth the move.
    pub fn pop(&mut self, market: &Market, margin: f64, rng: &mut fastrand::Rng) -> Option<(OpenNode, bool)> {
        while let Some(open) = self.offer.pop().or_else(|| market.loose.steal().success()) {
            self.keep(open);
        }
        let own = self.heap.peek().map(|best| best.bound);
        let (workers, first) = (market.offers.len(), rng.usize(..market.offers.len()));
        let victims = (0..if own.is_some() { workers.min(2) } else { workers })
            .map(|step| &market.offers[(first + step) % workers]);
        let mut better = victims.filter(|(_, bound)| own.is_none_or(|own| bound.load(Relaxed) + margin < own));
        let next = match better.find_map(|(stealer, _)| stealer.steal().success()) {
            Some(stolen) => Some((stolen, true)),
            None => self.heap.pop().map(|best| (best.open, false)),
        };
        self.restock(market);
        next
    }

    pub fn into_nodes(self) -> impl Iterator<Item = OpenNode> {
        self.heap.into_iter().map(|ranked| ranked.open).chain(std::iter::from_fn(move || self.offer.pop()))
    }
}
