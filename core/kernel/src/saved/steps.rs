//! The steps that a saved search cites, for a proof that numbers them anew.

use super::{Frontier, Knowledge, Row};

impl Row {
    pub fn steps_mut(&mut self) -> impl Iterator<Item = &mut u64> {
        self.limits.iter_mut().flatten().map(|(_, step)| step)
    }
}

impl Knowledge {
    pub fn steps_mut(&mut self) -> impl Iterator<Item = &mut u64> {
        let rows = self.lemmas.iter_mut().chain(&mut self.cuts);
        rows.flat_map(Row::steps_mut)
            .chain(self.nogoods.iter_mut().map(|nogood| &mut nogood.step))
    }
}

impl Frontier {
    pub fn steps_mut(&mut self) -> impl Iterator<Item = &mut u64> {
        let of_nodes = self.nodes.iter_mut().flat_map(|node| {
            let of_bound = node.dual_bound.iter_mut().map(|(_, step)| step);
            of_bound.chain(node.first_closed.iter_mut().flatten().map(|(_, step)| step))
        });
        of_nodes
            .chain(self.leaves.iter_mut().map(|leaf| &mut leaf.dual_bound.1))
            .chain(self.rows.iter_mut().flat_map(Row::steps_mut))
            .chain(self.closure.iter_mut().map(|(_, step)| step))
            .chain(&mut self.refutation)
    }
}
