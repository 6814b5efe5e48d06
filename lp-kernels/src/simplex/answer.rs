//! What a solve leaves for the caller, in the caller's units.

use super::Simplex;
use super::scale::power_of_two;
use crate::{Col, Row, Variable, simd};

#[derive(Clone, Debug, Default)]
pub struct Answer {
    /// By variable.
    pub values: Vec<f64>,
    pub reduced: Vec<f64>,
    objective: f64,
    /// The dual bound that passed the objective limit.
    pub bound: Option<f64>,
    pub farkas: Vec<f64>,
    pub infeasible: Option<Variable>,
    pub ray: Vec<f64>,
}

impl Simplex {
    pub(super) fn publish(&mut self) {
        let state = &mut self.state;
        let answer = &mut self.answer;
        state.gather_values();
        answer.values.resize(state.value.len(), 0.0);
        answer.reduced.resize(state.value.len(), 0.0);
        simd::multiply(&mut answer.values, 1.0, &state.value, &self.scale.unit);
        simd::multiply(
            &mut answer.reduced,
            state.objective_unit,
            &state.reduced,
            &self.scale.inverse,
        );
        answer.objective = simd::dot(&self.costs, &answer.values[..self.costs.len()]);
    }

    /// The optimum, the bound that passed the objective limit, or after another stop the value of
    /// the basic point.
    pub fn objective(&self) -> f64 {
        self.answer.bound.unwrap_or(self.answer.objective)
    }

    pub fn primal(&self) -> &[f64] {
        &self.answer.values[..self.cols()]
    }

    pub fn activities(&self) -> &[f64] {
        &self.answer.values[self.cols()..]
    }

    /// Nonnegative at a row's lower side. Only after `Optimal` and `ObjectiveLimit` are they free
    /// of perturbation.
    pub fn duals(&self) -> &[f64] {
        &self.answer.reduced[self.cols()..]
    }

    /// `c - Aᵀy`.
    pub fn reduced_costs(&self) -> &[f64] {
        &self.answer.reduced[..self.cols()]
    }

    /// After `Infeasible`: multipliers `y`, signed like duals, whose sum over the rows' sides
    /// exceeds the maximum of `yᵀAx` over the bounds. All zero if the bounds of
    /// [`Self::infeasible_variable`] cross.
    pub fn farkas(&self) -> &[f64] {
        &self.answer.farkas
    }

    /// After `Infeasible`: the basic variable whose row gave the multipliers, or a variable whose
    /// bounds cross.
    pub fn infeasible_variable(&self) -> Option<Variable> {
        self.answer.infeasible
    }

    /// After `Unbounded`: a direction of the columns that stays feasible and lowers the objective.
    pub fn ray(&self) -> &[f64] {
        &self.answer.ray
    }

    /// Sets `out` to the multipliers `y` for which `yᵀ(Ax - r)` has coefficient 1 on `basic` and 0
    /// on the other basic variables. It is left empty if the variable is not basic.
    pub fn inverse_row(&mut self, basic: Variable, out: &mut Vec<(Row, f64)>) {
        self.solve_for(std::iter::once((self.number(basic), 1.0)), out);
    }

    /// Sets `out` to the duals of the present basis for other costs. Those of nonbasic columns have
    /// no effect.
    pub fn duals_for(&mut self, costs: &[(Col, f64)], out: &mut Vec<(Row, f64)>) {
        self.solve_for(costs.iter().map(|&(col, cost)| (col.index(), cost)), out);
    }

    fn solve_for(
        &mut self,
        costs: impl Iterator<Item = (usize, f64)> + Clone,
        out: &mut Vec<(Row, f64)>,
    ) {
        self.prepare_factors();
        let cols = self.cols();
        let duals = &mut self.scratch.tau;
        let basic = costs.filter(|&(j, _)| self.state.position[j] == crate::Position::Basic);
        let scaled =
            basic.map(|(j, cost)| (self.state.slot[j] as usize, cost * self.scale.unit[j]));
        // Solves drop entries that are small in absolute terms.
        let unit = power_of_two(
            scaled
                .clone()
                .fold(0.0, |largest, (_, cost)| cost.abs().max(largest)),
        );
        duals.reset(self.matrix.rows.len());
        for (slot, cost) in scaled {
            duals.add(slot, cost / unit);
        }
        self.state.factors.solve_transposed(duals);
        out.clear();
        out.extend(duals.entries().map(|e| {
            (
                Row::new(e.index()),
                e.value * unit * self.scale.inverse[cols + e.index()],
            )
        }));
    }
}
