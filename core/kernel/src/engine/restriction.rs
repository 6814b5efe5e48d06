//! The integer program that is left once the 0-1 variables are decided, as a question for a search
//! of its own.
//!
//! The kernel states the question and draws the conclusion. Only the answer is taken on trust, as a
//! theory's is.

use longeron_model::{self as model, IndexVec, Linear, Model, Objective, Rational, Sense, VarId};

use super::{Engine, Learned};
use crate::bound::Bound;
use crate::exact::Row;

/// What a search says of a model without an objective. `Proof` is what comes with the claim that it
/// has no solution.
#[derive(Debug)]
pub enum Feasibility<Proof = ()> {
    Solution(IndexVec<VarId, Rational>),
    Infeasible(Proof),
    Undecided,
}

impl Engine<'_> {
    /// Has `search` decide these rows, within the root's bounds and `causes`. If they have no
    /// solution, the causes are a nogood. It has no derivation, so this is not for a search that
    /// writes a proof.
    pub fn decide_restriction(
        &self,
        rows: &[&Row],
        causes: &[Bound],
        search: impl FnOnce(&Model) -> Feasibility,
    ) -> Feasibility<Learned> {
        assert!(!self.proof.is_on());
        let mut bounds = self.root_bounds().clone();
        for cause in causes {
            bounds[cause.signed_var] = cause.value;
        }
        let mut model = self.problem.variables(&bounds);
        let is_in_force = |row: &Row| {
            row.indicator()
                .is_none_or(|indicator| bounds[indicator.signed_var] >= indicator.value)
        };
        for row in rows.iter().filter(|row| is_in_force(row)) {
            model.add_row(model::Row {
                indicator: None,
                ..row.to_model()
            });
        }
        model.objectives.push(Objective {
            sense: Sense::Minimise,
            expression: Linear::default(),
        });
        match search(&model) {
            Feasibility::Solution(values) => Feasibility::Solution(values),
            Feasibility::Infeasible(()) => {
                Feasibility::Infeasible(Learned::refuted(causes.to_vec()))
            }
            Feasibility::Undecided => Feasibility::Undecided,
        }
    }
}
