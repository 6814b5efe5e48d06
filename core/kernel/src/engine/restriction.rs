//! The integer program that is left once the 0-1 variables are decided, as a question for a search
//! of its own.
//!
//! The kernel states the question and draws the conclusion. Without a proof, the answer is taken on trust,
//! as a theory's is.

use std::sync::Arc;

use longeron_model::{
    self as model, Index, IndexVec, Linear, Model, Objective, Rational, Sense, VarId,
};

use super::{Engine, Learned};
use crate::bound::{Bound, Side};
use crate::exact::Row;
use crate::proof::{Step, Steps};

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
    /// solution, the causes are a nogood. With a proof, `search` gets steps that assume the causes,
    /// and gives an absurdity.
    pub fn decide_restriction(
        &mut self,
        rows: &[Arc<Row>],
        causes: &[Bound],
        search: impl FnOnce(&Model, Steps) -> Feasibility<Step>,
    ) -> Feasibility<Learned> {
        let mut bounds = self.root_bounds().clone();
        let mut steps = if self.proof.is_on() {
            self.root_steps()
        } else {
            Steps::default()
        };
        steps.rows.clear();
        for &cause in causes {
            bounds[cause.signed_var] = cause.value;
            if let Some(sides) = steps.bounds.get_mut(cause.signed_var.var().index()) {
                let side = if cause.signed_var.is_negated() {
                    Side::Upper
                } else {
                    Side::Lower
                };
                sides[side as usize] = self.proof.assume(cause);
            }
        }
        let mut model = self.problem.variables(&bounds);
        model.delta = self.problem.delta.map(|delta| VarId::new(delta.index()));
        for row in rows {
            if row
                .indicator()
                .is_none_or(|indicator| bounds[indicator.signed_var] >= indicator.value)
            {
                model.add_row(model::Row {
                    indicator: None,
                    ..row.to_model()
                });
                steps.rows.push(self.steps_in_force(row));
            }
        }
        model.objectives.push(Objective {
            sense: Sense::Minimise,
            expression: Linear::default(),
        });
        match search(&model, steps) {
            Feasibility::Solution(values) => Feasibility::Solution(values),
            Feasibility::Infeasible(step) => {
                Feasibility::Infeasible(Learned::refuted(causes.to_vec(), step))
            }
            Feasibility::Undecided => Feasibility::Undecided,
        }
    }

    /// A row's steps assume its indicator. That is a cause, or else holds at the root.
    fn steps_in_force(&mut self, row: &Row) -> [Step; 2] {
        let holds_at_root =
            |indicator: &Bound| self.root_bounds()[indicator.signed_var] >= indicator.value;
        let Some(indicator) = row
            .indicator()
            .filter(holds_at_root)
            .filter(|_| self.proof.is_on())
        else {
            return row.steps();
        };
        let holds = self.justify_at_root(indicator.signed_var);
        let fails = self.proof.assume(!indicator);
        let absurd = self.proof.clash(holds, fails);
        Side::BOTH.map(|side| {
            row.known(side).map_or_else(Step::default, |known| {
                let rule = self.proof.cases(indicator, known.fact.step, absurd);
                self.proof.state(known.claim, rule).fact.step
            })
        })
    }
}
