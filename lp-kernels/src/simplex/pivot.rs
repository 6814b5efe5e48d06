//! The exchange of a basic and a nonbasic variable, which both methods share.
//!
//! With `rho` the leaving row `p` of `B⁻¹`, `alpha` the solved entering column and `tau = B⁻¹ rho`,
//! the edge weights follow Forrest and Goldfarb (1992):
//! `wᵢ += (alphaᵢ / alphaₚ)² wₚ - 2 (alphaᵢ / alphaₚ) tauᵢ`.
//!
//! Where `tau` is far denser than all else in an iteration, it is skipped. Each weight is then only
//! raised to the first of those terms, as in Devex pricing, and put right when its row is chosen.

use super::Simplex;
use super::refresh::DRIFT_PER_LENGTH;
use crate::{Position, simd};

/// How much denser than the other vectors `tau` must be, and from what size that matters.
const COSTLY: f64 = 20.0;
const MIN_COSTLY: f64 = 1000.0;

/// Moving averages of the nonzeros in `tau` and in the other vectors of an iteration.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pricing {
    tau: f64,
    others: f64,
}

impl Pricing {
    fn is_costly(self) -> bool {
        self.tau > MIN_COSTLY && self.tau > COSTLY * self.others
    }
}

impl Simplex {
    /// Computes the pivot row from `rho`.
    pub(super) fn price(&mut self) {
        let work = self.matrix.price(
            &self.scratch.rho,
            &self.state.position,
            &mut self.scratch.row,
        );
        self.work += (300 + work + self.rows() / 4) as u64 + self.state.factors.take_work();
    }

    /// Computes `rho`, and with it the exact weight of the slot.
    pub(super) fn solve_leaving(&mut self, slot: usize) {
        self.state
            .factors
            .solve_leaving(slot, &mut self.scratch.rho);
        self.state.slots.weight[slot] = self.scratch.rho.squared_norm().max(1e-20);
    }

    pub(super) fn solve_entering(&mut self, j: usize) {
        self.scratch.column.reset(self.rows());
        self.scratch
            .column
            .add_scaled(self.matrix.columns.get(j), 1.0);
        self.state.factors.solve_entering(&mut self.scratch.column);
    }

    /// Whether the pivot is the same by row and by column. Fresh factors are as good as they get,
    /// so they need less.
    pub(super) fn is_pivot_sound(&self, slot: usize, entering: usize) -> bool {
        let by_column = self.scratch.column.values[slot];
        let by_row = self.scratch.row.vector.values[entering];
        let allowed = if self.state.factors.updates() == 0 {
            1e-2
        } else {
            1e-7
        };
        (by_column - by_row).abs() < allowed * by_column.abs()
    }

    /// Moves `entering` by `step` into the slot, whose variable leaves to `side`.
    pub(super) fn pivot(&mut self, slot: usize, entering: usize, step: f64, side: Position) {
        let state = &mut self.state;
        let scratch = &self.scratch;
        let leaving = state.slots.variable[slot] as usize;
        let dual_step = state.reduced[entering] / scratch.row.vector.values[entering];
        if dual_step != 0.0 {
            scratch.row.add_to(&mut state.reduced, -dual_step);
        }
        state.reduced[entering] = 0.0;
        state.reduced[leaving] = -dual_step;
        state
            .slots
            .step(&scratch.column, -step, self.run.tolerances.primal);
        state.slots.value[slot] = state.value[entering] + step;
        // Near a singular basis, a short step of the entering variable is a long one for the
        // others.
        let primal_length = step.abs() * (1.0 + scratch.column.squared_norm()).sqrt();
        let dual_length = (1.0 + dual_step.abs()) * state.slots.weight[slot].sqrt();
        state.drift += 1.0 + (primal_length + dual_length) * DRIFT_PER_LENGTH;
        self.exchange(slot, entering, side);
        self.state.slots.check(slot, self.run.tolerances.primal);
        self.iterations += 1;
    }

    /// Changes the basis, its factors and its weights, given `rho` and the solved column.
    pub(super) fn exchange(&mut self, slot: usize, entering: usize, side: Position) {
        self.update_weights(slot);
        self.swap_basic(slot, entering, side);
    }

    /// [`Self::exchange`] without the weights.
    pub(super) fn swap_basic(&mut self, slot: usize, entering: usize, side: Position) {
        debug_assert!(!self.is_basic(entering), "{entering} is already basic");
        debug_assert_ne!(side, Position::Basic);
        let state = &mut self.state;
        let leaving = std::mem::replace(&mut state.slots.variable[slot], entering as u32) as usize;
        state.factors.update(slot, self.scratch.column.values[slot]);
        state.place(leaving, side);
        state.place(entering, Position::Basic);
        state.slot[entering] = slot as u32;
        state.slots.lower[slot] = state.lower[entering];
        state.slots.upper[slot] = state.upper[entering];
        self.matrix.set_basic(entering, true);
        self.matrix.set_basic(leaving, false);
        self.debug_assert_variable(entering);
        self.debug_assert_variable(leaving);
    }

    fn update_weights(&mut self, slot: usize) {
        let column = &self.scratch.column;
        let tau = &mut self.scratch.tau;
        let weights = &mut self.state.slots.weight;
        let pivot = column.values[slot];
        let square = weights[slot] / (pivot * pivot);
        let cross = -2.0 / pivot;
        let others = column.indices.len() + self.scratch.rho.indices.len();
        self.pricing.others += 0.01 * (others as f64 - self.pricing.others);
        if self.pricing.is_costly() {
            for entry in column.entries() {
                weights[entry.index()] =
                    weights[entry.index()].max(square * entry.value * entry.value);
            }
        } else if column.indices.len() > 1 {
            tau.copy_from(&self.scratch.rho);
            self.state.factors.solve(tau);
            self.pricing.tau += 0.01 * (tau.indices.len() as f64 - self.pricing.tau);
            if column.is_dense() {
                simd::edge_weights(weights, &column.values, &tau.values, square, cross);
            } else {
                for entry in column.entries() {
                    let i = entry.index();
                    weights[i] =
                        simd::edge_weight(weights[i], entry.value, tau.values[i], square, cross);
                }
            }
        }
        weights[slot] = square;
    }
}
