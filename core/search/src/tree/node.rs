//! The search tree, held together by parent pointers alone.
//!
//! Each node keeps a proved bound for the subtree of each child. Raising one climbs towards the
//! root for as long as it changes a minimum, so the root's bound is always valid and needs no lock:
//! a stale value is only a lower one. A closed subtree's bound is infinite, since it holds nothing
//! better than the incumbent.

use std::hash::BuildHasher;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, OnceLock};

use longeron_kernel::atomic_float::AtomicFloat;
use longeron_kernel::bound::Bound;
use longeron_kernel::engine::{Closed, DualBound};
use longeron_kernel::proof::{Closure, Proof, Step};
use rustc_hash::FxBuildHasher;

use crate::relaxation::WarmStart;

#[derive(Debug)]
pub(crate) struct Node {
    /// With the bound that leads from it to here.
    parent: Option<(Arc<Node>, Bound)>,
    depth: usize,
    /// A hash of the path.
    name: u64,
    pub(super) children: [AtomicFloat; 2],
    /// The node's own bound when it branched.
    pub(super) dual_bound: OnceLock<DualBound>,
    /// How the first child to close did so, while certifying.
    pub(super) first_closed: Mutex<Option<Option<Closure>>>,
}

/// A leaf that is waiting, or being worked on.
#[derive(Clone, Debug)]
pub struct OpenNode {
    pub(crate) node: Arc<Node>,
    pub(crate) dual_bound: DualBound,
    /// A guess at the best solution below.
    pub(crate) estimate: f64,
    pub(crate) start: Option<Arc<WarmStart>>,
    /// Until the pseudocost has been updated.
    pub(crate) observation: Option<Observation>,
    /// Whether its relaxation has a ray, so that any solution below proves the model unbounded.
    pub(crate) unbounded: bool,
}

/// The half of a pseudocost observation that is known before the node's LP has been solved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Observation {
    pub parent_value: f64,
    /// How far the decision moves its variable.
    pub distance: f64,
}

impl OpenNode {
    pub(crate) fn root(node: Arc<Node>) -> Self {
        Self {
            node,
            dual_bound: DualBound::NONE,
            estimate: f64::NEG_INFINITY,
            start: None,
            observation: None,
            unbounded: false,
        }
    }

    /// The rule Branch, for one of the two children.
    pub(crate) fn child(&self, decision: Bound) -> Self {
        debug_assert!(
            decision.value == decision.value.round(),
            "only integers are branched on"
        );
        self.node.dual_bound.get_or_init(|| self.dual_bound);
        let node = Arc::new(Node::new(Some((self.node.clone(), decision))));
        Self {
            node,
            start: None,
            observation: None,
            ..*self
        }
    }
}

impl Node {
    pub fn new(parent: Option<(Arc<Node>, Bound)>) -> Self {
        let depth = parent.as_ref().map_or(0, |(parent, _)| parent.depth + 1);
        let inherited = parent
            .as_ref()
            .map_or(f64::NEG_INFINITY, |(parent, _)| parent.bound());
        let children = [AtomicFloat::new(inherited), AtomicFloat::new(inherited)];
        let name = parent.as_ref().map_or(0, |(parent, decision)| {
            FxBuildHasher.hash_one((parent.name, decision.signed_var, depth))
        });
        Self {
            parent,
            depth,
            name,
            children,
            dual_bound: OnceLock::new(),
            first_closed: Mutex::new(None),
        }
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    pub fn name(&self) -> u64 {
        self.name
    }

    pub fn parent(&self) -> Option<&Arc<Node>> {
        self.parent.as_ref().map(|(parent, _)| parent)
    }

    pub fn decision(&self) -> Option<Bound> {
        self.parent.as_ref().map(|(_, decision)| *decision)
    }

    /// On the solutions below that are better than the incumbent.
    pub fn bound(&self) -> f64 {
        self.children[0]
            .load(Ordering::SeqCst)
            .min(self.children[1].load(Ordering::SeqCst))
    }

    /// For a leaf.
    pub fn raise(&self, bound: DualBound) {
        self.raise_each([bound.value(); 2]);
    }

    /// For a leaf.
    pub fn close(&self, _: &Closed) {
        self.raise_each([f64::INFINITY; 2]);
    }

    /// With a bound for each side.
    pub fn raise_each(&self, bounds: [f64; 2]) {
        for (child, bound) in self.children.iter().zip(bounds) {
            child.raise(bound);
        }
        let mut node = self;
        while let Some((parent, decision)) = &node.parent {
            if !parent.children[usize::from(decision.signed_var.is_negated())].raise(node.bound()) {
                break;
            }
            node = parent;
        }
    }

    /// Passes a leaf's closure up for as long as it is the second of two. Returns it with its node
    /// if it reaches the root or a node that `is_top`. A node whose own bound is at least `enough` closes
    /// by that, so that the steps below it go unused.
    pub fn join(
        &self,
        mut closure: Option<Closure>,
        enough: f64,
        is_top: impl Fn(&Self) -> bool,
        proof: &mut Proof,
    ) -> Option<(&Self, Option<Closure>)> {
        let mut node = self;
        while let Some((parent, decision)) = &node.parent
            && !is_top(node)
        {
            let mut first = parent.first_closed.lock().expect("no worker panicked");
            let Some(sibling) = first.take() else {
                *first = Some(closure);
                return None;
            };
            let dual_bound = parent.dual_bound.get().copied();
            closure = match (closure, sibling) {
                (Some(own), Some(sibling))
                    if dual_bound.is_none_or(|dual_bound| dual_bound.value() < enough) =>
                {
                    let rule = proof.cases(*decision, own.step, sibling.step);
                    let mut joined = Closure {
                        bound: own.bound.into_iter().chain(sibling.bound).min(),
                        step: Step::default(),
                    };
                    joined.step = proof.derive(joined.claim(), rule);
                    Some(joined)
                }
                _ => dual_bound.and_then(DualBound::closure),
            };
            node = parent;
        }
        Some((node, closure))
    }
}

/// A long chain of parents would overflow the stack if dropped recursively.
impl Drop for Node {
    fn drop(&mut self) {
        let mut parent = self.parent.take();
        while let Some(mut last_owner) = parent.and_then(|(node, _)| Arc::into_inner(node)) {
            parent = last_owner.parent.take();
        }
    }
}
