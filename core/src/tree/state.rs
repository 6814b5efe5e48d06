//! What the tree workers share: the root, the open nodes on offer, and the count that says when the tree is done.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::node::{Node, OpenNode};
use super::queue::{Market, NodeQueue};
use crate::proof::{Closure, Proof};
use crate::runtime::{Event, Port, Stage};

/// The weight of the root. A child has half of its parent's.
const WHOLE: u64 = 1 << 62;

pub(crate) struct Tree {
    root: Arc<Node>,
    pub(super) market: Market,
    /// The leaves that are neither closed nor abandoned, wherever they are.
    open: AtomicUsize,
    closed_weight: AtomicU64,
    is_depth_first: AtomicBool,
    abandoned: Mutex<Vec<OpenNode>>,
    closure: Mutex<Option<Closure>>,
}

/// What steers a worker's choices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outlook {
    pub bound: f64,
    /// From 0 to 1, by the weight of the closed leaves.
    pub progress: f64,
    pub is_depth_first: bool,
}

impl Default for Outlook {
    fn default() -> Self {
        Self { bound: f64::NEG_INFINITY, progress: 0.0, is_depth_first: false }
    }
}

impl Tree {
    pub fn new(stage: &Stage) -> (Self, Vec<NodeQueue>) {
        let (market, mut queues) = Market::new(
            stage.threads(),
            stage.threads() > 1 && !stage.settings.deterministic,
            stage.goal.is_integral(),
        );
        let root = Arc::new(Node::new(None));
        queues[0].keep(OpenNode::root(root.clone()));
        let (open, closed_weight, is_depth_first) = (AtomicUsize::new(1), AtomicU64::new(0), AtomicBool::new(false));
        (
            Self {
                root,
                market,
                open,
                closed_weight,
                is_depth_first,
                abandoned: Mutex::default(),
                closure: Mutex::default(),
            },
            queues,
        )
    }

    pub fn outlook(&self) -> Outlook {
        let progress = self.closed_weight.load(Ordering::Relaxed) as f64 / WHOLE as f64;
        Outlook { bound: self.bound(), progress, is_depth_first: self.is_depth_first.load(Ordering::Relaxed) }
    }

    pub fn go_depth_first(&self) {
        self.is_depth_first.store(true, Ordering::Relaxed);
    }

    /// On the solutions better than the incumbent; infinite once there are none.
    pub fn bound(&self) -> f64 {
        self.root.bound()
    }

    pub fn unpark(&self, open: OpenNode) {
        self.market.loose.push(open);
    }

    pub(super) fn note_branch(&self) {
        self.open.fetch_add(1, Ordering::SeqCst);
    }

    pub(super) fn close(&self, open: &OpenNode, closure: Option<Closure>, port: &Port, proof: &mut Proof) {
        if proof.is_on() {
            self.join(open, closure, port.cutoff().next_up(), proof);
        }
        open.node.raise(f64::INFINITY);
        self.closed_weight.fetch_add(WHOLE >> open.node.depth().min(63), Ordering::Relaxed);
        self.leave(port);
    }

    pub(super) fn abandon(&self, open: OpenNode, port: &Port) {
        self.abandoned.lock().expect("no worker panicked").push(open);
        self.leave(port);
    }

    fn leave(&self, port: &Port) {
        if self.open.fetch_sub(1, Ordering::SeqCst) == 1 {
            port.post(Event::Exhausted);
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
