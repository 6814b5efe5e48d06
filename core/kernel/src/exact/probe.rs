//! A bound proof on its own, for benchmarks.

use longeron_model::{IndexVec, Model};

use super::{Combiner, Goal, Precision, Row};
use crate::bound::SignedVar;
use crate::proof::Proof;

pub struct BoundProof {
    rows: Vec<Row>,
    goal: Goal,
    bounds: IndexVec<SignedVar, f64>,
    combiner: Combiner,
}

impl BoundProof {
    pub fn new(model: &Model) -> Self {
        let integer = crate::problem::integrality(model);
        let mut proof = Proof::default();
        let bounds = model.variables.iter().flat_map(|variable| {
            [
                variable.lower.clone(),
                variable.upper.as_ref().map(|upper| -upper),
            ]
        });
        Self {
            rows: model
                .rows()
                .enumerate()
                .map(|(id, row)| Row::from_model(id, row, &integer, &mut proof))
                .collect(),
            goal: Goal::new(model.objectives.first(), &integer),
            bounds: bounds
                .map(|bound| bound.map_or(f64::NEG_INFINITY, |bound| bound.to_f64_down()))
                .collect(),
            combiner: Combiner::new(integer.len(), false),
        }
    }

    /// The duals are for the rows and the objective scaled to coprime integers.
    pub fn prove(&mut self, duals: &[f64]) -> Option<f64> {
        let rows: Vec<_> = self
            .rows
            .iter()
            .zip(duals.iter().copied())
            .filter(|part| part.1 != 0.0)
            .collect();
        Some(
            self.combiner
                .combine(Some(self.goal.row()), &rows, Precision::Fine)?
                .bound(&self.bounds)
                .value(),
        )
    }
}
