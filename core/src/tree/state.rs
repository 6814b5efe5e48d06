//! What the tree workers share: the root, the open nodes on offer, and the count that says when the tree is done.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::node::{Node, OpenNode};
use super::pseudocosts::Pseudocosts;
use super::queue::{Market, NodeQueue};
use crate::proof::{Closure, Proof};
use crate::runtime::Shared;

pub(crate) struct Tree {
    root: Arc<Node>,
    pub(super) market: Market,
    pub(super) pseudocosts: Pseudocosts,
    /// The leaves that are neither closed nor abandoned, wherever they are.
    open: AtomicUsize,
    abandoned: Mutex<Vec<OpenNode>>,
    closure: Mutex<Option<Closure>>,
}

impl Tree {
    pub fn new(workers: usize, vars: usize, integral: bool) -> (Self, Vec<NodeQueue>) {
        let (market, queues) = Market::new(workers, integral);
        let root = Arc::new(Node::new(None));
        market.loose.push(OpenNode::root(root.clone()));
        let (pseudocosts, open) = (Pseudocosts::new(vars), AtomicUsize::new(1));
        (Self { root, market, pseudocosts, open, abandoned: Mutex::default(), closure: Mutex::default() }, queues)
    }

    /// On the solutions better than the incumbent; infinite once there are none.
    pub fn bound(&self) -> f64 {
        self.root.bound()
    }

    pub fn has_nodes_on_offer(&self) -> bool {
        self.market.has_nodes()
    }

    pub fn unpark(&self, open: OpenNode) {
        self.market.loose.push(open);
    }

    pub(super) fn note_branch(&self) {
        self.open.fetch_add(1, Ordering::SeqCst);
    }

    pub(super) fn close(&self, open: &OpenNode, closure: Option<Closure>, shared: &Shared, proof: &mut Proof) {
        if proof.is_on() {
            self.join(open, closure, shared.cutoff().next_up(), proof);
        }
        open.node.raise(f64::INFINITY);
        self.leave(shared);
    }

    pub(super) fn abandon(&self, open: OpenNode, shared: &Shared) {
        self.abandoned.lock().expect("no worker panicked").push(open);
        self.leave(shared);
    }

    fn leave(&self, shared: &Shared) {
        if self.open.fetch_sub(1, Ordering::SeqCst) == 1 {
            shared.stop().request();
        }
    }

    fn join(&self, open: &OpenNode, closure: Option<Closure>, enough: f64, proof: &mut Proof) {
        if let Some(closure) = open.node.join(closure, enough, proof) {
            *self.closure.lock().expect("no worker panicked") = Some(closure);
        }
    }

    /// After the workers have stopped: closes every leaf that is left by its own bound, which proves the tree's.
    pub fn final_closure(&self, left: Vec<OpenNode>, cutoff: f64, proof: &mut Proof) -> Option<Closure> {
        let abandoned = std::mem::take(&mut *self.abandoned.lock().expect("no worker panicked"));
        let loose = std::iter::from_fn(|| self.market.loose.steal().success());
        let enough = self.bound().min(cutoff.next_up());
        for open in left.into_iter().chain(abandoned).chain(loose) {
            self.join(&open, open.floor.closure(), enough, proof);
        }
        self.closure.lock().expect("no worker panicked").take()
    }
}
