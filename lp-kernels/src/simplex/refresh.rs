//! Bringing the factors, the basic values and the reduced costs up to date.

use super::Simplex;
use crate::sparse::NONE;
use crate::{Position, simd};

/// An answer is recomputed from fresh factors once it has drifted this far.
pub const MAX_DRIFT: f64 = 40.0;

/// The drift that a step of length 1 adds.
pub const DRIFT_PER_LENGTH: f64 = 1e-4;

/// More new rows than this are cheaper to absorb by factorising.
const MAX_BORDERED_ROWS: usize = 16;

impl Simplex {
    /// Repairs whatever is stale, and follows the edits of bounds.
    pub(super) fn prepare(&mut self) {
        self.prepare_factors();
        if self.state.stale.costs {
            self.state.objective_unit = self.scale.objective_unit(&self.costs);
            self.restore_costs();
            self.state.stale.costs = false;
        }
        // With new duals, a caller's basis keeps its positions until it is known whether its point
        // is feasible.
        let tolerance = if self.state.stale.duals {
            f64::INFINITY
        } else {
            self.run.tolerances.dual
        };
        if self.state.stale.duals {
            self.compute_duals();
        }
        self.scratch.moves.reset(self.rows());
        while let Some(j) = self.state.edited.pop() {
            let j = j as usize;
            self.state.set_working_bounds(j, self.state.bounds[j]);
            if !self.is_basic(j) {
                self.move_nonbasic(j, self.state.preferred(j, tolerance));
            }
        }
        if self.state.stale.values {
            self.compute_values();
        } else {
            self.follow_moves();
            self.state.slots.check_all(self.run.tolerances.primal);
        }
    }

    pub(super) fn prepare_factors(&mut self) {
        if self.state.stale.factors || self.rows() > self.state.factors.size() + MAX_BORDERED_ROWS {
            return self.factorise();
        }
        for row in self.state.factors.size()..self.rows() {
            let by_slot = &mut self.scratch.tau;
            by_slot.reset(row);
            for entry in self.matrix.basic_part(row) {
                by_slot.add(self.state.slot[entry.index()] as usize, entry.value);
            }
            self.state.factors.add_row(by_slot);
        }
    }

    /// Grows with each update of the factors. At 1 it pays to refresh.
    pub(super) fn refactorisation_trigger(&self) -> f64 {
        self.state
            .factors
            .refactorisation_trigger(self.matrix.rows.size() + 4 * self.variables())
    }

    /// Recomputes everything from the basis.
    pub(super) fn refresh(&mut self) {
        self.factorise();
        self.compute_duals();
        self.compute_values();
        self.state.drift = 0.0;
    }

    /// Factorises the variables in the slots. Rows take the place of those that are dependent or
    /// missing.
    pub(super) fn factorise(&mut self) {
        let cols = self.cols();
        let rows = self.rows();
        let state = &mut self.state;
        let scratch = &mut self.scratch;
        let chosen = &state.slots.variable;
        scratch.factoriser.factorise(
            &mut state.factors,
            rows,
            &self.matrix.columns,
            chosen,
            self.pivot_threshold,
        );
        state.stale.factors = false;
        self.work += (self.matrix.rows.size() + 4 * cols) as u64;
        state.gather_values();
        let weights = &mut scratch.spare;
        weights.resize(cols + rows, 0.0);
        for (&j, &weight) in state.slots.variable.iter().zip(&state.slots.weight) {
            weights[j as usize] = weight;
            state.slot[j as usize] = NONE;
        }
        let repaired =
            state.slots.variable.len() != rows || scratch.factoriser.slots.contains(&NONE);
        state.slots.clear();
        for (row, &j) in scratch.factoriser.slots.iter().enumerate() {
            let j = if j == NONE { cols + row } else { j as usize };
            state.push_slot(j, if repaired { 1.0 } else { weights[j] });
        }
        if repaired {
            self.follow_repair();
        }
        self.debug_assert_basis();
        self.state.slots.check_all(self.run.tolerances.primal);
    }

    /// Makes the positions agree with the slots.
    fn follow_repair(&mut self) {
        let state = &mut self.state;
        for j in 0..state.position.len() {
            if state.slots.variable.get(state.slot[j] as usize) == Some(&(j as u32)) {
                state.place(j, Position::Basic);
            } else if state.position[j] == Position::Basic {
                state.place(j, state.nearest_bound(j, state.value[j]));
            }
        }
        self.matrix.partition(&state.position);
        state.stale.values = true;
        state.stale.duals = true;
        self.note_trouble();
    }

    pub(super) fn compute_values(&mut self) {
        self.state.stale.values = true;
        self.state.slots.value.fill(0.0);
        self.refine_values();
        self.state.stale.values = false;
    }

    /// Corrects the basic values by the residual of `Ax - r = 0`.
    pub(super) fn refine_values(&mut self) {
        let state = &mut self.state;
        let residual = &mut self.scratch.moves;
        state.gather_values();
        residual.reset(self.matrix.rows.len());
        for (j, &value) in state
            .value
            .iter()
            .enumerate()
            .filter(|(_, value)| **value != 0.0)
        {
            for entry in self.matrix.columns.get(j) {
                residual.values[entry.index()] += value * entry.value;
            }
        }
        residual.reindex();
        self.follow_moves();
        self.state.slots.check_all(self.run.tolerances.primal);
        self.compute_objective();
    }

    pub(super) fn compute_objective(&mut self) {
        self.state.objective = simd::dot(&self.state.reduced, &self.state.value);
    }

    pub(super) fn compute_duals(&mut self) {
        let cols = self.cols();
        let state = &mut self.state;
        let duals = &mut self.scratch.tau;
        duals.reset(self.matrix.rows.len());
        for (dual, &j) in duals.values.iter_mut().zip(&state.slots.variable) {
            *dual = state.cost[j as usize];
        }
        duals.reindex();
        state.factors.solve_transposed(duals);
        state.reduced.copy_from_slice(&state.cost);
        let reduced = &mut state.reduced[..];
        for dual in duals.entries() {
            for entry in self.matrix.rows.get(dual.index()) {
                reduced[entry.index()] -= dual.value * entry.value;
            }
            reduced[cols + dual.index()] += dual.value;
        }
        for &j in state.slots.variable.iter() {
            reduced[j as usize] = 0.0;
        }
        state.stale.duals = false;
    }

    /// Places a nonbasic variable. The basic values catch up in [`Self::follow_moves`].
    pub(super) fn move_nonbasic(&mut self, j: usize, position: Position) {
        let state = &mut self.state;
        let before = state.value[j];
        state.place(j, position);
        let step = state.value[j] - before;
        if step != 0.0 && !state.stale.values {
            self.scratch
                .moves
                .add_scaled(self.matrix.columns.get(j), step);
            state.objective += step * state.reduced[j];
            state.drift += step.abs() * DRIFT_PER_LENGTH;
        }
    }

    pub(super) fn follow_moves(&mut self) {
        let moves = &mut self.scratch.moves;
        if !moves.indices.is_empty() {
            self.state.factors.solve(moves);
            self.state
                .slots
                .step(moves, -1.0, self.run.tolerances.primal);
            if !self.state.stale.values {
                self.state.drift += moves.squared_norm().sqrt() * DRIFT_PER_LENGTH;
            }
            moves.reset(self.matrix.rows.len());
        }
    }
}
