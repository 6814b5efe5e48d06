//! The circuit's edges, in compressed rows.

use longeron_model::Index;

use super::NodeId;

/// Packed, since a large model has millions.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub struct Edge {
    pub node: NodeId,
    pub coefficient: f64,
}

/// A list of edges for each node.
pub struct Edges {
    starts: Vec<u32>,
    edges: Vec<Edge>,
}

impl Default for Edges {
    fn default() -> Self {
        Self { starts: vec![0], edges: Vec::new() }
    }
}

impl Edges {
    #[inline]
    pub fn of(&self, node: NodeId) -> &[Edge] {
        &self.edges[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }

    pub fn count(&self) -> usize {
        self.edges.len()
    }

    /// Adds the next node's list.
    pub fn push(&mut self, edges: &[Edge]) {
        self.edges.extend_from_slice(edges);
        self.starts.push(self.edges.len() as u32);
    }

    pub fn reversed(&self) -> Self {
        let mut starts = vec![0; self.starts.len()];
        for edge in &self.edges {
            starts[edge.node.index()] += 1;
        }
        for node in 1..starts.len() {
            starts[node] += starts[node - 1];
        }
        // Each entry is now the end of its list, and filling the list backwards turns it into the start.
        let mut edges = self.edges.clone();
        for node in (0..starts.len() - 1).rev().map(NodeId::new) {
            for edge in self.of(node) {
                let start = &mut starts[edge.node.index()];
                *start -= 1;
                edges[*start as usize] = Edge { node, coefficient: edge.coefficient };
            }
        }
        Self { starts, edges }
    }
}
