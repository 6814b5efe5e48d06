//! The tree in its saved form: the open leaves and the paths to them.
//!
//! A subtree without an open leaf is closed, so the bounds of inner nodes follow from the leaves'
//! and are not stored.

use std::sync::Arc;

use longeron_kernel::atomic_float::AtomicFloat;
use longeron_kernel::bound::{Bound, Var};
use longeron_kernel::engine::DualBound;
use longeron_kernel::exact::Row;
use longeron_kernel::proof::Closure;
use longeron_kernel::saved::{self, Frontier};
use longeron_model::IndexVec;
use rustc_hash::FxHashMap;

use super::node::{Node, OpenNode};
use crate::exchange::lock;
use crate::relaxation::WarmStart;

/// Bases only save iterations, so those beyond this many entries in all are left out.
const MAX_BASIS_ENTRIES: usize = 10_000_000;

/// The live nodes of a frontier, in its order.
#[derive(Clone, Debug, Default)]
pub struct Numbered(pub(super) Vec<Arc<Node>>);

#[derive(Default)]
struct Saver {
    frontier: Frontier,
    nodes: Vec<Arc<Node>>,
    /// Of nodes, bases and rows, by address.
    numbers: FxHashMap<usize, u32>,
    entries: usize,
}

fn address<T>(shared: &Arc<T>) -> usize {
    Arc::as_ptr(shared).addr()
}

impl Saver {
    fn node(&mut self, node: &Arc<Node>) -> u32 {
        let path = std::iter::successors(Some(node), |node| node.parent());
        let fresh: Vec<_> = path
            .take_while(|node| !self.numbers.contains_key(&address(node)))
            .collect();
        for node in fresh.into_iter().rev() {
            let parent = node.parent().map(|parent| self.numbers[&address(parent)]);
            self.frontier.nodes.push(saved::Node {
                parent: parent.zip(node.decision().map(Bound::save)),
                dual_bound: node.dual_bound.get().map(|dual_bound| dual_bound.save()),
                first_closed: lock(&node.first_closed)
                    .as_ref()
                    .map(|closure| closure.as_ref().map(Closure::save)),
            });
            self.numbers.insert(address(node), self.nodes.len() as u32);
            self.nodes.push(node.clone());
        }
        self.numbers[&address(node)]
    }

    fn basis(&mut self, start: &Arc<WarmStart>) -> Option<u32> {
        let Self {
            frontier: Frontier { bases, rows, .. },
            numbers,
            entries,
            ..
        } = self;
        if !numbers.contains_key(&address(start)) && *entries < MAX_BASIS_ENTRIES {
            let basis = start.save(|row| {
                *numbers.entry(address(row)).or_insert_with(|| {
                    *entries += 4 * row.terms().len();
                    rows.push(row.save());
                    rows.len() as u32 - 1
                })
            });
            *entries += basis.iter().map(Vec::len).sum::<usize>();
            numbers.insert(address(start), bases.len() as u32);
            bases.push(basis);
        }
        numbers.get(&address(start)).copied()
    }
}

/// The nodes of `first` keep their numbers. No worker may close a node meanwhile, if a proof is
/// being made.
pub(crate) fn save(first: &Numbered, leaves: &[OpenNode]) -> (Frontier, Numbered) {
    let mut saver = Saver::default();
    for node in first.0.iter() {
        saver.node(node);
    }
    for open in leaves {
        let node = saver.node(&open.node);
        let basis = open.start.as_ref().and_then(|start| saver.basis(start));
        saver.frontier.leaves.push(saved::Leaf {
            node,
            dual_bound: open.dual_bound.save(),
            estimate: open.estimate,
            basis,
        });
    }
    (saver.frontier, Numbered(saver.nodes))
}

/// Restores each row once, since the LP knows its rows by their addresses.
#[derive(Default)]
pub struct Rows(FxHashMap<saved::Row, Arc<Row>>);

impl Rows {
    pub fn adopt(&mut self, row: &Arc<Row>) {
        self.0.insert(row.save(), row.clone());
    }

    pub fn restore(&mut self, rows: &[saved::Row], integer: &IndexVec<Var, bool>) -> Vec<Arc<Row>> {
        let mut one = |row: &saved::Row| {
            self.0
                .entry(row.clone())
                .or_insert_with(|| Arc::new(Row::restore(row, integer)))
                .clone()
        };
        rows.iter().map(&mut one).collect()
    }
}

/// The bound on each side of each node.
pub(super) fn bounds(frontier: &Frontier) -> Vec<[f64; 2]> {
    let mut bounds = vec![[f64::INFINITY; 2]; frontier.nodes.len()];
    for leaf in frontier.leaves.iter() {
        bounds[leaf.node as usize] = [leaf.dual_bound.0; 2];
    }
    for (at, node) in frontier.nodes.iter().enumerate().rev() {
        if let Some((parent, decision)) = node.parent {
            bounds[parent as usize]
                [usize::from(Bound::restore(decision).signed_var.is_negated())] =
                bounds[at][0].min(bounds[at][1]);
        }
    }
    bounds
}

/// Gives a node that has not branched what its saved twin has proved.
pub(super) fn take_proofs(node: &Node, saved: &saved::Node) {
    if let Some(dual_bound) = saved.dual_bound {
        node.dual_bound
            .get_or_init(|| DualBound::restore(dual_bound));
    }
    let first_closed = saved.first_closed.as_ref();
    *lock(&node.first_closed) = first_closed.map(|closure| closure.as_ref().map(Closure::restore));
}

/// Makes the nodes that come after those of `nodes`, and returns the leaves. `rows` are the
/// frontier's own.
pub(super) fn grow(
    Numbered(nodes): &mut Numbered,
    frontier: &Frontier,
    bounds: &[[f64; 2]],
    rows: &[Arc<Row>],
) -> Vec<OpenNode> {
    for (saved, bounds) in frontier.nodes.iter().zip(bounds).skip(nodes.len()) {
        let mut node =
            Node::new(saved.parent.map(|(parent, decision)| {
                (nodes[parent as usize].clone(), Bound::restore(decision))
            }));
        node.children = bounds.map(AtomicFloat::new);
        take_proofs(&node, saved);
        nodes.push(Arc::new(node));
    }
    let bases: Vec<_> = frontier
        .bases
        .iter()
        .map(|basis| Arc::new(WarmStart::restore(basis, rows)))
        .collect();
    let open = |leaf: &saved::Leaf| OpenNode {
        dual_bound: DualBound::restore(leaf.dual_bound),
        estimate: leaf.estimate,
        start: bases.get(leaf.basis.unwrap_or(0) as usize).cloned(),
        ..OpenNode::root(nodes[leaf.node as usize].clone())
    };
    frontier.leaves.iter().map(open).collect()
}
