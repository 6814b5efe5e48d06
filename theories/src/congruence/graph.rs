//! Congruence closure that can be undone and explained, after Nieuwenhuis and Oliveras (2007).
//!
//! Applications are curried, so a signature is a pair of classes. A signature stays in the table
//! when one of its classes is merged away: nothing can find it then, and it is right again once
//! that merge is undone. A *proof forest* has an edge for each merge, and the path between two
//! equal nodes explains them.

use longeron_model::{Congruence, Index, IndexVec, Node, NodeId};
use rustc_hash::FxHashMap;

type Pair = [NodeId; 2];
/// A position among the equations, or `None` for a congruence.
type Reason = Option<u32>;

#[derive(Clone)]
struct Member {
    children: Option<Pair>,
    is_value: bool,
    root: NodeId,
    /// The next in its class's ring.
    next: NodeId,
    edge: Option<(NodeId, Reason)>,
    /// When an explanation last passed here on its way up.
    climbed_at: u64,
    /// When one last crossed the edge.
    crossed_at: u64,
}

/// Kept at the root. A value is always its class's root.
#[derive(Clone, Default)]
struct Class {
    size: usize,
    parents: Vec<NodeId>,
    equations: Vec<u32>,
}

#[derive(Clone)]
enum Change {
    /// The roots, the ends of the edge, and the lengths of the lists that grew.
    Merge {
        gone: NodeId,
        kept: NodeId,
        ends: Pair,
        parents_before: usize,
        equations_before: usize,
    },
    Signature(Pair),
    Apart(Pair),
    Assigned(u32),
}

/// What follows for an equation, and from which equalities and false equation.
#[derive(Clone, Copy)]
pub struct Consequence {
    /// `None` for a conflict.
    pub equation: Option<(u32, bool)>,
    pub equal: [Pair; 2],
    pub because: Option<u32>,
}

#[derive(Clone)]
pub struct Graph<'a> {
    atom: &'a Congruence,
    members: IndexVec<NodeId, Member>,
    classes: IndexVec<NodeId, Class>,
    signatures: FxHashMap<Pair, NodeId>,
    /// Pairs of roots, with an equation between them that is false.
    apart: FxHashMap<Pair, u32>,
    pub truths: Vec<Option<bool>>,
    pending: Vec<(Pair, Reason)>,
    pub consequences: Vec<Consequence>,
    pub is_broken: bool,
    changes: Vec<Change>,
    clock: u64,
    /// Roughly, the memory accesses that have not been reported as work.
    pub accesses: u64,
}

fn sorted([a, b]: Pair) -> Pair {
    [a.min(b), a.max(b)]
}

impl<'a> Graph<'a> {
    pub fn new(atom: &'a Congruence) -> Self {
        let (members, classes, signatures, apart, pending, consequences, changes) =
            Default::default();
        let truths = vec![None; atom.equations.len()];
        let mut graph = Self {
            atom,
            members,
            classes,
            signatures,
            apart,
            truths,
            pending,
            consequences,
            is_broken: false,
            changes,
            clock: 0,
            accesses: 0,
        };
        for node in atom.nodes.iter() {
            graph.add(*node == Node::Value);
        }
        let mut functions = FxHashMap::default();
        for (id, node) in atom.nodes.enumerate() {
            let Node::Application(function, arguments) = node else {
                continue;
            };
            let mut partial = *functions
                .entry((function, arguments.len()))
                .or_insert_with(|| graph.add(false));
            for (count, &argument) in (1..).zip(arguments) {
                let pair = [partial, argument];
                let known = graph.signatures.get(&[partial, argument]).copied();
                partial = if count == arguments.len() {
                    id
                } else {
                    known.unwrap_or_else(|| graph.add(false))
                };
                if known != Some(partial) {
                    graph.members[partial].children = Some(pair);
                    for child in pair {
                        graph.classes[child].parents.push(partial);
                    }
                    graph.file(partial);
                }
            }
        }
        for (at, equation) in (0..).zip(&atom.equations) {
            for side in equation.sides {
                graph.classes[side].equations.push(at);
            }
            graph.examine(at);
        }
        graph.close();
        graph
    }

    fn add(&mut self, is_value: bool) -> NodeId {
        let id = self.classes.push(Class {
            size: 1,
            ..Class::default()
        });
        self.members.push(Member {
            children: None,
            is_value,
            root: id,
            next: id,
            edge: None,
            climbed_at: 0,
            crossed_at: 0,
        })
    }

    pub fn root(&self, node: NodeId) -> NodeId {
        self.members[node].root
    }

    fn roots(&self, pair: Pair) -> Pair {
        pair.map(|node| self.root(node))
    }

    /// Enters an application under its signature, or finds it congruent to the one that is there.
    fn file(&mut self, node: NodeId) {
        let Some(signature) = self.members[node]
            .children
            .map(|children| self.roots(children))
        else {
            return;
        };
        let twin = *self.signatures.entry(signature).or_insert_with(|| {
            self.changes.push(Change::Signature(signature));
            node
        });
        if self.root(twin) != self.root(node) {
            self.pending.push(([node, twin], None));
        }
    }

    fn infer(&mut self, equation: Option<(u32, bool)>, equal: [Pair; 2], because: Option<u32>) {
        let is_conflict =
            equation.is_none_or(|(at, truth)| self.truths[at as usize] == Some(!truth));
        if is_conflict {
            self.consequences.clear();
        }
        if !self.is_broken || is_conflict {
            self.consequences.push(Consequence {
                equation,
                equal,
                because,
            });
        }
        self.is_broken |= is_conflict;
    }

    /// Notes what the classes say about an equation.
    fn examine(&mut self, at: u32) {
        let sides = self.atom.equations[at as usize].sides;
        let truth = self.truths[at as usize];
        let roots = self.roots(sides);
        if truth == Some(true) {
        } else if roots[0] == roots[1] {
            self.infer(Some((at, true)), [sides; 2], None);
        } else if truth.is_some() {
            self.apart.entry(sorted(roots)).or_insert_with(|| {
                self.changes.push(Change::Apart(sorted(roots)));
                at
            });
        } else if roots.iter().all(|&root| self.members[root].is_value) {
            self.infer(
                Some((at, false)),
                [[sides[0], roots[0]], [sides[1], roots[1]]],
                None,
            );
        } else if let Some(&other) = self.apart.get(&sorted(roots)) {
            let [a, b] = self.atom.equations[other as usize].sides;
            let [a, b] = if self.root(a) == roots[0] {
                [a, b]
            } else {
                [b, a]
            };
            self.infer(
                Some((at, false)),
                [[sides[0], a], [sides[1], b]],
                Some(other),
            );
        }
    }

    pub fn assign(&mut self, at: u32, truth: bool) {
        if self.is_broken || self.truths[at as usize].is_some() {
            return;
        }
        self.truths[at as usize] = Some(truth);
        self.changes.push(Change::Assigned(at));
        match self.atom.equations[at as usize].meaning(truth) {
            (sides, true) => self.pending.push((sides, Some(at))),
            (sides, false) => {
                let roots = self.roots(sides);
                let before = self.changes.len();
                self.examine(at);
                let smaller = roots
                    .into_iter()
                    .min_by_key(|&root| self.classes[root].equations.len())
                    .unwrap_or(roots[0]);
                let is_news = self.changes.len() > before
                    && roots.iter().any(|&root| self.classes[root].size > 1);
                for position in 0..if is_news {
                    self.classes[smaller].equations.len()
                } else {
                    0
                } {
                    let other = self.classes[smaller].equations[position];
                    if self.truths[other as usize].is_none()
                        && sorted(self.roots(self.atom.equations[other as usize].sides))
                            == sorted(roots)
                    {
                        self.examine(other);
                    }
                    self.accesses += 1;
                }
            }
        }
        self.close();
    }

    fn close(&mut self) {
        while let Some((ends, reason)) = self.pending.pop() {
            if !self.is_broken && self.root(ends[0]) != self.root(ends[1]) {
                self.merge(ends, reason);
            }
        }
    }

    fn relabel(&mut self, first: NodeId, root: NodeId) {
        let mut node = first;
        while self.members[node].root != root {
            self.members[node].root = root;
            node = self.members[node].next;
        }
    }

    fn splice(&mut self, a: NodeId, b: NodeId) {
        (self.members[a].next, self.members[b].next) = (self.members[b].next, self.members[a].next);
    }

    fn merge(&mut self, mut ends: Pair, reason: Reason) {
        ends.sort_by_key(|&end| {
            (
                self.members[self.root(end)].is_value,
                self.classes[self.root(end)].size,
            )
        });
        let [gone, kept] = self.roots(ends);
        // The edges from the smaller class's end up to its top are turned round, which makes that
        // end the top.
        let mut node = ends[0];
        let mut edge = Some((ends[1], reason));
        while let Some((above, reason)) = std::mem::replace(&mut self.members[node].edge, edge) {
            edge = Some((node, reason));
            node = above;
        }
        let parents_before = self.classes[kept].parents.len();
        let equations_before = self.classes[kept].equations.len();
        self.changes.push(Change::Merge {
            gone,
            kept,
            ends,
            parents_before,
            equations_before,
        });
        self.relabel(gone, kept);
        self.splice(gone, kept);
        let class = std::mem::take(&mut self.classes[gone]);
        self.classes[kept].size += class.size;
        if self.members[gone].is_value {
            self.infer(None, [[gone, kept]; 2], None);
        } else {
            for &parent in class.parents.iter() {
                self.file(parent);
            }
            for &equation in class.equations.iter() {
                self.examine(equation);
            }
            self.classes[kept].parents.extend(&class.parents);
            self.classes[kept].equations.extend(&class.equations);
        }
        self.accesses += (class.size + 4 * class.parents.len() + 2 * class.equations.len()) as u64;
        self.classes[gone] = class;
    }

    pub fn mark(&self) -> usize {
        self.changes.len()
    }

    pub fn undo(&mut self, mark: usize) {
        self.is_broken = false;
        self.consequences.clear();
        while let Some(change) = (self.changes.len() > mark)
            .then(|| self.changes.pop())
            .flatten()
        {
            match change {
                Change::Signature(pair) => _ = self.signatures.remove(&pair),
                Change::Apart(pair) => _ = self.apart.remove(&pair),
                Change::Assigned(at) => self.truths[at as usize] = None,
                Change::Merge {
                    gone,
                    kept,
                    ends: [a, b],
                    parents_before,
                    equations_before,
                } => {
                    self.splice(gone, kept);
                    self.relabel(gone, gone);
                    self.classes[kept].size -= self.classes[gone].size;
                    self.classes[kept].parents.truncate(parents_before);
                    self.classes[kept].equations.truncate(equations_before);
                    let lower = if self.members[a].edge.is_some_and(|edge| edge.0 == b) {
                        a
                    } else {
                        b
                    };
                    self.members[lower].edge = None;
                }
            }
        }
    }

    /// Gives the equations that make each pair equal, each at most once.
    pub fn explain(&mut self, pairs: [Pair; 2], mut cause: impl FnMut(u32)) {
        self.clock += 1;
        let began = self.clock;
        let mut pairs = pairs.to_vec();
        while let Some([a, b]) = pairs.pop() {
            self.clock += 1;
            let mut next = Some(a);
            while let Some(node) = next {
                self.members[node].climbed_at = self.clock;
                next = self.members[node].edge.map(|edge| edge.0);
            }
            let mut upwards =
                std::iter::successors(Some(b), |&node| self.members[node].edge.map(|edge| edge.0));
            let meeting = upwards
                .find(|&node| self.members[node].climbed_at == self.clock)
                .expect("equal nodes share a tree");
            for mut node in [a, b] {
                while node != meeting
                    && let Some((above, reason)) = self.members[node].edge
                {
                    match (
                        reason,
                        self.members[node]
                            .children
                            .zip(self.members[above].children),
                    ) {
                        _ if std::mem::replace(&mut self.members[node].crossed_at, began)
                            == began => {}
                        (Some(equation), _) => cause(equation),
                        (None, both) => pairs.extend(
                            both.into_iter()
                                .flat_map(|(own, other)| [[own[0], other[0]], [own[1], other[1]]]),
                        ),
                    }
                    node = above;
                    self.accesses += 2;
                }
            }
        }
    }

    /// By node of the atom: a number that equal nodes share.
    pub fn classes(&self) -> Vec<usize> {
        self.atom
            .nodes
            .ids()
            .map(|node| self.root(node).index())
            .collect()
    }
}
