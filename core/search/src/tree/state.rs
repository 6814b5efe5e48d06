//! What the tree workers share: the root, the open nodes on offer, and the count that says when the
//! tree is done.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use longeron_kernel::atomic_float::AtomicFloat;
use longeron_kernel::engine::{Closed, DualBound};
use longeron_kernel::exact::Row;
use longeron_kernel::proof::{Closure, Proof};
use longeron_kernel::saved::{self, Frontier};
use rustc_hash::{FxHashMap, FxHashSet};

use super::frontier::{self, Numbered};
use super::node::{Node, OpenNode};
use super::queue::{NodePool, NodeQueue};
use crate::exchange::{Event, lock};
use crate::{SearchInput, WorkerContext};

/// The weight of the root. A child has half of its parent's.
const WHOLE: u64 = 1 << 62;

pub struct Tree {
    root: Arc<Node>,
    /// A bound that was proved beside the tree.
    floor: Mutex<DualBound>,
    /// Its value, to be read without a lock.
    floor_value: AtomicFloat,
    /// The nodes that come first when it is saved.
    first: Numbered,
    pub(super) pool: NodePool,
    /// The leaves that are neither closed nor abandoned, wherever they are.
    open: AtomicUsize,
    closed_weight: AtomicU64,
    is_depth_first: AtomicBool,
    abandoned: Mutex<Vec<OpenNode>>,
    closure: Mutex<Option<Closure>>,
    /// If the tree is on loan: the numbers of the lent leaves, by address. Their ancestors are the
    /// lender's to close.
    borrowed: FxHashMap<usize, u32>,
    settled: Mutex<Vec<Settled>>,
}

/// A lent leaf with nothing open below it: its number, and what closed it.
pub type Settled = (u32, Option<saved::Closure>);

/// What is left of a loan.
pub struct Remainder<'a> {
    pub frontier: &'a Frontier,
    /// The frontier's own.
    pub rows: &'a [Arc<Row>],
    /// Empty without a proof.
    pub settled: &'a [Settled],
}

fn address(node: &Node) -> usize {
    std::ptr::from_ref(node).addr()
}

/// What steers a worker's choices.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    pub bound: f64,
    /// From 0 to 1, by the weight of the closed leaves.
    pub progress: f64,
    pub is_depth_first: bool,
}

impl Default for Outlook {
    fn default() -> Self {
        Self {
            bound: f64::NEG_INFINITY,
            progress: 0.0,
            is_depth_first: false,
        }
    }
}

fn weight(leaves: &[OpenNode]) -> u64 {
    leaves
        .iter()
        .map(|open| WHOLE >> open.node.depth().min(63))
        .fold(0, u64::wrapping_add)
}

impl Tree {
    pub(crate) fn new(input: &SearchInput) -> (Self, Vec<NodeQueue>) {
        let root = Arc::new(Node::new(None));
        Self::with_leaves(
            input,
            Numbered(vec![root.clone()]),
            vec![OpenNode::root(root)],
        )
    }

    /// `rows` are the frontier's own.
    pub(crate) fn restore(
        input: &SearchInput,
        saved: &Frontier,
        rows: &[Arc<Row>],
        is_on_loan: bool,
    ) -> (Self, Vec<NodeQueue>) {
        let mut nodes = Numbered::default();
        let leaves = frontier::grow(&mut nodes, saved, &frontier::bounds(saved), rows);
        // A lender knows the nodes by their numbers. Otherwise closed ones should be freed.
        nodes.0.truncate(if is_on_loan { usize::MAX } else { 1 });
        let lent = saved.leaves.iter().filter(|_| is_on_loan);
        let borrowed = lent
            .map(|leaf| (address(&nodes.0[leaf.node as usize]), leaf.node))
            .collect();
        let (mut tree, queues) = Self::with_leaves(input, nodes, leaves);
        tree.borrowed = borrowed;
        *lock(&tree.closure) = saved.closure.as_ref().map(Closure::restore);
        (tree, queues)
    }

    fn with_leaves(
        input: &SearchInput,
        first: Numbered,
        leaves: Vec<OpenNode>,
    ) -> (Self, Vec<NodeQueue>) {
        let trades = input.options.threads > 1 && !input.options.deterministic;
        let (pool, mut queues) =
            NodePool::new(input.options.threads, trades, input.goal.is_integral());
        let tree = Self {
            root: first.0[0].clone(),
            floor: Mutex::new(DualBound::NONE),
            floor_value: AtomicFloat::new(f64::NEG_INFINITY),
            first,
            pool,
            open: leaves.len().into(),
            closed_weight: WHOLE.saturating_sub(weight(&leaves)).into(),
            is_depth_first: false.into(),
            abandoned: Mutex::default(),
            borrowed: FxHashMap::default(),
            settled: Mutex::default(),
            closure: Mutex::default(),
        };
        for (at, open) in leaves.into_iter().enumerate() {
            queues[at % input.options.threads].keep(open);
        }
        (tree, queues)
    }

    /// `held` are all the open leaves that the tree does not hold itself. No worker may be working.
    pub(crate) fn save(&self, mut held: Vec<OpenNode>) -> Frontier {
        let loose: Vec<_> = std::iter::from_fn(|| self.pool.loose.steal().success()).collect();
        for open in loose.iter() {
            self.unpark(open.clone());
        }
        held.extend(loose);
        assert_eq!(
            held.len(),
            self.open(),
            "a saved tree must have every open node, once"
        );
        held.extend(lock(&self.abandoned).iter().cloned());
        Frontier {
            closure: lock(&self.closure).as_ref().map(Closure::save),
            ..frontier::save(&self.first, &held).0
        }
    }

    /// The leaves as a tree of their own, for another rank.
    pub fn lend(&self, leaves: &[OpenNode]) -> (Frontier, Numbered) {
        frontier::save(&self.first, leaves)
    }

    /// For a tree on loan.
    pub fn take_settled(&self) -> Vec<Settled> {
        std::mem::take(&mut lock(&self.settled))
    }

    /// Replaces leaves that were lent by what is left of them. Says whether the tree is done.
    pub fn graft(
        &self,
        lent: &[OpenNode],
        mut nodes: Numbered,
        remainder: Remainder,
        cutoff: f64,
        proof: &mut Proof,
    ) -> bool {
        let Remainder {
            frontier: left,
            rows,
            settled,
        } = remainder;
        let bounds = frontier::bounds(left);
        let known = nodes.0.len();
        let leaves = frontier::grow(&mut nodes, left, &bounds, rows);
        let is_lent: FxHashSet<_> = lent.iter().map(|open| Arc::as_ptr(&open.node)).collect();
        for ((node, bounds), saved) in nodes.0[..known].iter().zip(bounds).zip(&left.nodes) {
            if is_lent.contains(&Arc::as_ptr(node)) {
                node.raise_each(bounds);
                if proof.is_on() {
                    frontier::take_proofs(node, saved);
                }
            }
        }
        for (number, closure) in settled {
            let closure = closure.as_ref().map(Closure::restore);
            self.join(&nodes.0[*number as usize], closure, cutoff.next_up(), proof);
        }
        self.closed_weight.fetch_add(
            weight(lent).saturating_sub(weight(&leaves)),
            Ordering::Relaxed,
        );
        self.open.fetch_add(leaves.len(), Ordering::SeqCst);
        for open in leaves {
            self.unpark(open);
        }
        self.open.fetch_sub(lent.len(), Ordering::SeqCst) == lent.len()
    }

    pub fn open(&self) -> usize {
        self.open.load(Ordering::SeqCst)
    }

    pub fn has_branched(&self) -> bool {
        self.root.dual_bound.get().is_some()
    }

    pub fn outlook(&self) -> Outlook {
        let progress = self.closed_weight.load(Ordering::Relaxed) as f64 / WHOLE as f64;
        Outlook {
            bound: self.bound(),
            progress,
            is_depth_first: self.is_depth_first.load(Ordering::Relaxed),
        }
    }

    pub fn go_depth_first(&self) {
        self.is_depth_first.store(true, Ordering::Relaxed);
    }

    /// On the solutions better than the incumbent; infinite once there are none.
    pub fn bound(&self) -> f64 {
        self.root
            .bound()
            .max(self.floor_value.load(Ordering::SeqCst))
    }

    pub(crate) fn raise_floor(&self, bound: DualBound) {
        let mut floor = lock(&self.floor);
        if self.floor_value.raise(bound.value()) {
            *floor = bound;
        }
    }

    pub(crate) fn is_on_loan(&self) -> bool {
        !self.borrowed.is_empty()
    }

    pub fn unpark(&self, open: OpenNode) {
        self.pool.loose.push(open);
    }

    pub(super) fn note_branch(&self) {
        self.open.fetch_add(1, Ordering::SeqCst);
    }

    pub(super) fn close(
        &self,
        open: &OpenNode,
        closed: Closed,
        context: &WorkerContext,
        proof: &mut Proof,
    ) {
        if proof.is_on() {
            self.join(
                &open.node,
                closed.closure().cloned(),
                context.cutoff().next_up(),
                proof,
            );
        }
        open.node.close(&closed);
        self.closed_weight
            .fetch_add(WHOLE >> open.node.depth().min(63), Ordering::Relaxed);
        self.leave(context);
    }

    pub(super) fn abandon(&self, open: OpenNode, context: &WorkerContext) {
        self.abandoned
            .lock()
            .expect("no worker panicked")
            .push(open);
        self.leave(context);
    }

    fn leave(&self, context: &WorkerContext) {
        let open_before = self.open.fetch_sub(1, Ordering::SeqCst);
        debug_assert!(open_before > 0, "a leaf was closed twice");
        if open_before == 1 {
            context.post(Event::Exhausted);
        }
    }

    fn join(&self, node: &Node, closure: Option<Closure>, enough: f64, proof: &mut Proof) {
        let number = |node: &Node| self.borrowed.get(&address(node)).copied();
        let Some((top, closure)) = node.join(closure, enough, |node| number(node).is_some(), proof)
        else {
            return;
        };
        if let Some(number) = number(top) {
            lock(&self.settled).push((number, closure.as_ref().map(Closure::save)));
        } else if closure.is_some() {
            *lock(&self.closure) = closure;
        }
    }

    /// After the workers have stopped: closes every leaf that is left by its own bound, which
    /// proves the tree's.
    pub fn final_closure(
        &self,
        left: Vec<OpenNode>,
        cutoff: f64,
        proof: &mut Proof,
    ) -> Option<Closure> {
        let floor = *lock(&self.floor);
        if floor.value() > self.root.bound() {
            return floor.closure();
        }
        let abandoned = std::mem::take(&mut *self.abandoned.lock().expect("no worker panicked"));
        let loose = std::iter::from_fn(|| self.pool.loose.steal().success());
        let enough = self.bound().min(cutoff.next_up());
        for open in left.into_iter().chain(abandoned).chain(loose) {
            self.join(&open.node, open.dual_bound.closure(), enough, proof);
        }
        self.closure.lock().expect("no worker panicked").take()
    }
}
