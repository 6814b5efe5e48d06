//! The relaxation as it was at the end of the root, which is the one matrix that a device holds for
//! the whole tree.

use std::sync::Arc;

use longeron_kernel::bound::{Bound, SignedVar, Var};
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::{Combination, Precision, Row};
use longeron_lp_kernels::{Lp, Point, Variant};
use longeron_model::IndexVec;
use rustc_hash::FxHashMap;

use super::rows::address;
use super::{Relaxation, col, lp_terms};

#[derive(Debug)]
pub(crate) struct Frozen {
    objective: Arc<Row>,
    rows: Vec<Arc<Row>>,
    /// Propagated ones, also for continuous variables: first-order duals prove nothing against an
    /// infinite bound.
    bounds: IndexVec<SignedVar, f64>,
    /// The root's solution.
    pub start: Arc<Point>,
}

impl Frozen {
    pub fn lp(&self) -> Lp {
        let mut lp = Lp::default();
        let mut costs = IndexVec::filled(self.bounds.len() / 2, 0.0);
        for (var, cost) in self.objective.signed_terms() {
            costs[var] = cost;
        }
        for (var, &cost) in costs.enumerate() {
            lp.add_col(cost, self.range(var)[0], -self.range(var)[1]);
        }
        for row in self.rows.iter() {
            lp.add_row(row.range().0, row.range().1, lp_terms(row));
        }
        lp
    }

    /// The lower bounds of the variable and of its negation.
    fn range(&self, var: Var) -> [f64; 2] {
        [false, true].map(|negated| self.bounds[SignedVar::of(var, negated)])
    }

    /// The LP within these bounds too.
    pub fn variant(&self, bounds: impl Iterator<Item = Bound>) -> Variant {
        let mut ranges = FxHashMap::default();
        for Bound { signed_var, value } in
            bounds.filter(|bound| bound.value > self.bounds[bound.signed_var])
        {
            let end = &mut ranges
                .entry(signed_var.var())
                .or_insert_with(|| self.range(signed_var.var()))
                [usize::from(signed_var.is_negated())];
            *end = end.max(value);
        }
        ranges
            .into_iter()
            .map(|(var, [lower, upper])| (col(var), lower, -upper))
            .collect()
    }
}

impl Relaxation {
    /// Right after an optimal solve at the root.
    pub fn freeze(&self, engine: &Engine) -> Frozen {
        let in_force = self
            .slots
            .iter()
            .zip(self.simplex.duals())
            .filter(|(slot, _)| slot.in_force);
        let (rows, duals) = in_force
            .map(|(slot, dual)| (slot.row.clone(), *dual))
            .unzip();
        let start = Arc::new(Point {
            primal: self.point.iter().copied().collect(),
            duals,
        });
        Frozen {
            objective: self.objective.clone(),
            rows,
            bounds: engine.root_bounds().clone(),
            start,
        }
    }

    /// The last solution, with duals for the frozen rows.
    pub fn start_for(&self, frozen: &Frozen) -> Point {
        let own: FxHashMap<_, _> = self
            .rows()
            .map(address)
            .zip(self.simplex.duals().iter().copied())
            .collect();
        let duals = frozen
            .rows
            .iter()
            .map(|row| own.get(&address(row)).copied().unwrap_or(0.0))
            .collect();
        Point {
            primal: self.point.iter().copied().collect(),
            duals,
        }
    }

    /// What any duals of the frozen rows prove. Without an objective they are read as a Farkas ray.
    pub fn frozen_proof(
        &mut self,
        frozen: &Frozen,
        duals: &[f64],
        engine: &Engine,
    ) -> Option<Combination> {
        let used = frozen
            .rows
            .iter()
            .zip(duals)
            .filter(|(row, dual)| **dual != 0.0 && engine.is_in_force(row));
        let rows: Vec<(&Row, f64)> = used.map(|(row, dual)| (&**row, *dual)).collect();
        self.work += 3 * rows
            .iter()
            .map(|part| 5 + part.0.terms().len() as u64)
            .sum::<u64>();
        let target = Some(&*self.objective).filter(|objective| !objective.terms().is_empty());
        self.combiner.combine(target, &rows, Precision::Fine)
    }

    /// Puts another point in place of the last solution, for a heuristic to round.
    pub fn adopt(&mut self, point: &[f64]) {
        for (own, value) in self
            .point
            .iter_mut()
            .zip(point)
            .filter(|pair| pair.1.is_finite())
        {
            *own = *value;
        }
    }
}
