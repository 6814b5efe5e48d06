//! Whether some equations contradict each other, by the plainest congruence closure: over their
//! subterms, merge applications with equal arguments until nothing changes.

use std::collections::HashMap;

use longeron_model::{Congruence, Equation, Node, NodeId};

#[derive(Default)]
struct Classes(HashMap<NodeId, NodeId>);

impl Classes {
    fn find(&mut self, node: NodeId) -> NodeId {
        let root = std::iter::successors(Some(node), |node| self.0.get(node).copied())
            .last()
            .unwrap_or(node);
        if root != node {
            self.0.insert(node, root);
        }
        root
    }

    /// Says whether they were apart.
    fn join(&mut self, a: NodeId, b: NodeId) -> bool {
        let a = self.find(a);
        let b = self.find(b);
        a != b && self.0.insert(a.max(b), a.min(b)).is_none()
    }
}

/// Each equation is given with its literal's value.
pub(crate) fn is_contradictory(atom: &Congruence, facts: &[(&Equation, bool)]) -> bool {
    let meanings = || {
        facts
            .iter()
            .map(|(equation, holds)| equation.meaning(*holds))
    };
    let mut subterms = std::collections::BTreeSet::new();
    let mut open: Vec<_> = meanings().flat_map(|it| it.0).collect();
    while let Some(node) = open.pop() {
        if let (true, Node::Application(_, arguments)) = (subterms.insert(node), &atom.nodes[node])
        {
            open.extend(arguments);
        }
    }
    let mut classes = Classes::default();
    let mut has_changed = true;
    for ([a, b], _) in meanings().filter(|meaning| meaning.1) {
        classes.join(a, b);
    }
    while std::mem::take(&mut has_changed) {
        let mut seen = HashMap::new();
        for &node in &subterms {
            if let Node::Application(function, arguments) = &atom.nodes[node] {
                let arguments: Vec<_> = arguments
                    .iter()
                    .map(|&argument| classes.find(argument))
                    .collect();
                has_changed |=
                    classes.join(node, *seen.entry((function, arguments)).or_insert(node));
            }
        }
    }
    let mut values = HashMap::new();
    meanings().any(|([a, b], are_equal)| !are_equal && classes.find(a) == classes.find(b))
        || subterms.iter().any(|&node| {
            atom.nodes[node] == Node::Value && values.insert(classes.find(node), node).is_some()
        })
}
