//! The circuit's edges, in compressed rows.

use longeron_model::Index;

use super::NodeId;

/// The edges or nodes in one step of a reversal.
const BATCH: usize = 1 << 13;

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
        Self {
            starts: vec![0],
            edges: Vec::new(),
        }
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
}

/// Turns edges around, a few at a time.
#[derive(Default)]
pub struct Reversal {
    /// While filling, the next free place in each node's list, one entry later than its start will
    /// be.
    starts: Vec<u32>,
    edges: Vec<Edge>,
    counted: usize,
    filled: usize,
}

impl Reversal {
    pub fn advance(&mut self, forward: &Edges) -> Option<Edges> {
        let nodes = forward.starts.len() - 1;
        let total = forward.count();
        if self.starts.is_empty() {
            self.starts = vec![0; nodes + 2];
            self.edges = Vec::with_capacity(total);
        }
        if self.counted < total {
            let batch = &forward.edges[self.counted..total.min(self.counted + BATCH)];
            for edge in batch.iter() {
                self.starts[edge.node.index() + 2] += 1;
            }
            self.edges.extend_from_slice(batch);
            self.counted += batch.len();
            if self.counted == total {
                for node in 1..self.starts.len() {
                    self.starts[node] += self.starts[node - 1];
                }
            }
            return None;
        }
        let end = nodes.min(self.filled + BATCH);
        for node in (std::mem::replace(&mut self.filled, end)..end).map(NodeId::new) {
            for edge in forward.of(node) {
                let place = &mut self.starts[edge.node.index() + 1];
                self.edges[*place as usize] = Edge {
                    node,
                    coefficient: edge.coefficient,
                };
                *place += 1;
            }
        }
        (end == nodes).then(|| Edges {
            starts: std::mem::take(&mut self.starts),
            edges: std::mem::take(&mut self.edges),
        })
    }
}
