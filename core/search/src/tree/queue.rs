//! Open nodes and work stealing.
//!
//! A worker keeps its nodes to itself, ordered by bound and by estimate, and puts its best one on
//! offer in a crossbeam deque. It steals when it has none, or when another worker offers a clearly
//! better bound than its own. In lockstep nothing is on offer, and nodes are dealt between rounds
//! instead.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_deque::{Injector, Stealer, Worker};
use longeron_kernel::atomic_float::AtomicFloat;

use super::Tree;
use super::node::OpenNode;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pick {
    Bound,
    Estimate,
    Newest,
    Oldest,
}

/// What all workers see of each other's nodes.
pub(crate) struct NodePool {
    offers: Vec<(Stealer<OpenNode>, AtomicFloat)>,
    /// Nodes that are back from being parked.
    pub loose: Injector<OpenNode>,
}

/// Two floats in their order, and a node's number, negated so that ties go to the newest.
type Key = (i64, i64, i64);

/// Where a node is in its queue. No other node ever has the same place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place(i64);

pub struct NodeQueue {
    worker: usize,
    nodes: BTreeMap<i64, OpenNode>,
    by_bound: BTreeSet<Key>,
    by_estimate: BTreeSet<Key>,
    count: i64,
    /// The count at the last survey.
    surveyed: i64,
    offer: Worker<OpenNode>,
    trades: bool,
    integral: bool,
}

fn ordered(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl NodePool {
    pub fn new(workers: usize, trades: bool, integral: bool) -> (Self, Vec<NodeQueue>) {
        let queue = |worker| NodeQueue {
            worker,
            nodes: BTreeMap::new(),
            by_bound: BTreeSet::new(),
            by_estimate: BTreeSet::new(),
            count: 0,
            surveyed: 0,
            offer: Worker::new_lifo(),
            trades,
            integral,
        };
        let queues: Vec<_> = (0..workers).map(queue).collect();
        let offers = queues
            .iter()
            .map(|queue| (queue.offer.stealer(), AtomicFloat::new(f64::INFINITY)))
            .collect();
        (
            Self {
                offers,
                loose: Injector::new(),
            },
            queues,
        )
    }
}

impl NodeQueue {
    /// The bound, rounded up to a value that the objective can take, so that near ties go to the
    /// better estimate.
    fn rank(&self, open: &OpenNode) -> f64 {
        if self.integral {
            open.dual_bound.value().ceil()
        } else {
            open.dual_bound.value()
        }
    }

    fn keys(&self, number: i64, open: &OpenNode) -> [Key; 2] {
        let blend = open.estimate + open.dual_bound.value().max(f64::MIN);
        [
            (ordered(self.rank(open)), ordered(open.estimate), -number),
            (ordered(blend), 0, -number),
        ]
    }

    pub(super) fn keep(&mut self, open: OpenNode) {
        self.count += 1;
        self.put_back(Place(self.count), open);
    }

    pub(super) fn put_back(&mut self, Place(number): Place, open: OpenNode) {
        let [bound, estimate] = self.keys(number, &open);
        self.by_bound.insert(bound);
        self.by_estimate.insert(estimate);
        self.nodes.insert(number, open);
    }

    /// Of the nodes since the last survey, those with the worst bounds: they are the nearest to
    /// being pruned, and will wait the longest. None if there are fewer than `fewest`.
    pub(super) fn survey(
        &mut self,
        fewest: usize,
        most: usize,
        is_wanted: impl Fn(&OpenNode) -> bool,
    ) -> impl Iterator<Item = (Place, &OpenNode)> {
        let newest = self.nodes.range(self.surveyed + 1..).rev().take(8 * most);
        let mut fresh: Vec<_> = newest.filter(|entry| is_wanted(entry.1)).collect();
        if fresh.len() < fewest {
            fresh.clear();
        } else {
            self.surveyed = self.count;
        }
        fresh.sort_by(|a, b| b.1.dual_bound.value().total_cmp(&a.1.dual_bound.value()));
        fresh
            .into_iter()
            .take(most)
            .map(|(&number, open)| (Place(number), open))
    }

    fn take(&mut self, pick: Pick) -> Option<OpenNode> {
        let number = match pick {
            Pick::Bound => -self.by_bound.first()?.2,
            Pick::Estimate => -self.by_estimate.first()?.2,
            Pick::Newest => *self.nodes.last_key_value()?.0,
            Pick::Oldest => *self.nodes.first_key_value()?.0,
        };
        self.withdraw(Place(number))
    }

    pub(super) fn withdraw(&mut self, Place(number): Place) -> Option<OpenNode> {
        let open = self.nodes.remove(&number)?;
        let [bound, estimate] = self.keys(number, &open);
        self.by_bound.remove(&bound);
        self.by_estimate.remove(&estimate);
        Some(open)
    }

    fn best_bound(&self) -> Option<f64> {
        Some(self.rank(&self.nodes[&-self.by_bound.first()?.2]))
    }

    pub(crate) fn has_work(&self, tree: &Tree) -> bool {
        !self.nodes.is_empty()
            || !tree.pool.loose.is_empty()
            || tree
                .pool
                .offers
                .iter()
                .any(|(stealer, _)| !stealer.is_empty())
    }

    pub(super) fn push(&mut self, open: OpenNode, pool: &NodePool) {
        self.keep(open);
        self.restock(pool);
    }

    fn restock(&mut self, pool: &NodePool) {
        if let Some(best) = (self.trades && self.offer.is_empty())
            .then(|| self.take(Pick::Bound))
            .flatten()
        {
            pool.offers[self.worker].1.store(self.rank(&best), Relaxed);
            self.offer.push(best);
        }
    }

    /// The next node, and whether it was stolen. Another's must be better by `margin` to be worth
    /// the move.
    pub(super) fn pop(
        &mut self,
        pool: &NodePool,
        pick: Pick,
        margin: f64,
        rng: &mut fastrand::Rng,
    ) -> Option<(OpenNode, bool)> {
        // The node on offer would count as the newest if it came back, so a depth-first search
        // leaves it to the last.
        while let Some(open) = (pick != Pick::Newest || self.nodes.is_empty())
            .then(|| self.offer.pop())
            .flatten()
            .or_else(|| pool.loose.steal().success())
        {
            self.keep(open);
        }
        let own = self.best_bound().map(|own| {
            if pick == Pick::Newest {
                f64::NEG_INFINITY
            } else {
                own
            }
        });
        let workers = pool.offers.len();
        let first = rng.usize(..pool.offers.len());
        let victims = (0..if own.is_some() {
            workers.min(2)
        } else {
            workers
        })
            .map(|step| &pool.offers[(first + step) % workers]);
        let mut better =
            victims.filter(|(_, bound)| own.is_none_or(|own| bound.load(Relaxed) + margin < own));
        let next = match better.find_map(|(stealer, _)| stealer.steal().success()) {
            Some(stolen) => Some((stolen, true)),
            None => self.take(pick).map(|open| (open, false)),
        };
        self.restock(pool);
        next
    }

    /// Gives each worker that has less than two nodes in hand one from the worker with the best
    /// bound to spare, and then one to the worker whose best is worst. A worker is given with
    /// whether it is plunging. Returns the moves.
    pub fn deal(hands: &mut [(&mut Self, bool)]) -> u64 {
        let held = |hand: &(&mut Self, bool)| hand.0.nodes.len() + usize::from(hand.1);
        let best = |hand: &(&mut Self, bool)| hand.0.by_bound.first().map_or(i64::MAX, |key| key.0);
        let needy: Vec<usize> = (0..2)
            .flat_map(|least| {
                (0..hands.len())
                    .filter(|&at| held(&hands[at]) <= least)
                    .collect::<Vec<_>>()
            })
            .collect();
        let mut moves = 0;
        for taker in needy
            .into_iter()
            .chain((0..hands.len()).max_by_key(|&at| best(&hands[at])))
        {
            let givers = (0..hands.len())
                .filter(|&at| at != taker && held(&hands[at]) > 1 + held(&hands[taker]).min(1));
            if let Some(open) = givers
                .min_by_key(|&at| best(&hands[at]))
                .and_then(|giver| hands[giver].0.take(Pick::Bound))
            {
                hands[taker].0.keep(open);
                moves += 1;
            }
        }
        moves
    }

    /// Copies of all its nodes. It takes back the one on offer, so that no other worker gets that
    /// meanwhile.
    pub fn copies(&mut self) -> impl Iterator<Item = OpenNode> {
        while let Some(open) = self.offer.pop() {
            self.keep(open);
        }
        self.nodes.values().cloned()
    }

    /// Gives up every `step`th node in the order of their bounds, from the second best, and at most
    /// `most`.
    pub fn spare(&mut self, step: usize, most: usize) -> Vec<OpenNode> {
        let places: Vec<_> = self
            .by_bound
            .iter()
            .skip(1)
            .step_by(step)
            .take(most)
            .map(|key| Place(-key.2))
            .collect();
        places
            .into_iter()
            .filter_map(|place| self.withdraw(place))
            .collect()
    }

    pub fn into_nodes(self) -> impl Iterator<Item = OpenNode> {
        self.nodes
            .into_values()
            .chain(std::iter::from_fn(move || self.offer.pop()))
    }
}
