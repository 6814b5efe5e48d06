//! The cuts that a worker knows. Those outside the LP come back when they are violated, and are
//! forgotten if that does not happen for long.

use std::sync::Arc;

use longeron_kernel::exact::Row;

use super::Relaxation;

/// In looks at the pool.
const MAX_AGE: u32 = 30;
const MIN_DEPTH: f64 = 1e-3;
const MAX_A_LOOK: usize = 40;

pub(super) struct PooledCut {
    row: Arc<Row>,
    norm: f64,
    age: u32,
}

impl Relaxation {
    pub fn pool_cut(&mut self, row: Arc<Row>) {
        self.cuts.push(PooledCut {
            norm: row.norm(),
            row,
            age: 0,
        });
    }

    pub fn pooled_cuts(&self) -> impl Iterator<Item = &Arc<Row>> {
        self.cuts.iter().map(|cut| &cut.row)
    }

    pub fn keep_only_present_cuts(&mut self) {
        self.cuts
            .retain(|cut| self.present.contains(&super::rows::address(&cut.row)));
    }

    /// Says whether there were any.
    pub fn add_violated_cuts(&mut self) -> bool {
        let mut violated = Vec::new();
        self.cuts.retain_mut(|cut| {
            if self.present.contains(&super::rows::address(&cut.row)) {
                cut.age = 0;
                return true;
            }
            self.work += 10 + cut.row.terms().len() as u64;
            let depth = cut.row.violation(&self.point) * cut.row.scale() / cut.norm;
            violated.extend((depth > MIN_DEPTH).then(|| (depth, cut.row.clone())));
            cut.age += 1;
            cut.age <= MAX_AGE
        });
        violated.sort_by(|a, b| b.0.total_cmp(&a.0));
        violated
            .iter()
            .take(MAX_A_LOOK)
            .filter(|(_, row)| self.add(row))
            .count()
            > 0
    }
}
