//! Changes to the working costs and bounds, against degeneracy and rounding, and their removal.
//!
//! Removing a change of costs takes a pass over the matrix, so a warm solve perturbs only once it
//! stalls or runs long.

use super::driver::Progress;
use super::{Simplex, Status};
use crate::simd;

/// A warm solve perturbs after this many degenerate iterations in a row, or this many of any kind.
const SHORT_STALL: u32 = 8;
const LONG_SOLVE: u64 = 100;

/// A stall that outlasts a perturbation by this much gets another. Random changes end any cycle.
const LONG_STALL: u32 = 200;

/// A perturbation, relative to the tolerance.
const PERTURBATION: f64 = 5.0;

impl Simplex {
    pub(super) fn perturb_costs_if_due(&mut self) {
        let long = self.iterations == 0 || self.iterations - self.run.first_iteration >= LONG_SOLVE;
        let first = self.run.stalled >= SHORT_STALL || (long && self.run.round == 0);
        if (first && !self.state.perturbed) || self.run.stalled >= LONG_STALL {
            self.perturb_costs();
        }
    }

    /// Moves the nonbasic reduced costs away from zero by random amounts, which leaves the duals as
    /// they are.
    pub(super) fn perturb_costs(&mut self) {
        let size = PERTURBATION * self.run.tolerances.dual / f64::from(1 + self.run.round);
        let state = &mut self.state;
        for j in 0..state.sign.len() {
            if state.sign[j] != 0.0 {
                state.shift_cost(
                    j,
                    state.sign[j] * size * (1.0 + state.cost[j].abs()) * (1.0 + self.random.f64()),
                );
            }
        }
        state.perturbed = true;
        self.run.stalled = 0;
    }

    /// Flips the boxed variables whose reduced costs have the wrong sign, and returns the worst
    /// violation left.
    pub(super) fn flip_to_dual_feasibility(&mut self) -> f64 {
        let tolerance = self.run.tolerances.dual;
        let mut worst = 0.0_f64;
        for j in 0..self.variables() {
            if self.state.dual_violation(j) > tolerance {
                self.move_nonbasic(j, self.state.preferred(j, tolerance));
                worst = worst.max(self.state.dual_violation(j));
            }
        }
        self.follow_moves();
        worst
    }

    /// Flips what can be flipped, and shifts the costs of the rest.
    pub(super) fn force_dual_feasibility(&mut self) {
        let tolerance = self.run.tolerances.dual;
        if self.state.is_dual_feasible(tolerance) {
            return;
        }
        let worst = self.flip_to_dual_feasibility();
        if worst <= tolerance {
            return;
        }
        let state = &mut self.state;
        for j in 0..state.sign.len() {
            if state.dual_violation(j) > tolerance {
                state.shift_cost(
                    j,
                    state.sign[j] * tolerance * (1.0 + self.random.f64()) - state.reduced[j],
                );
            }
        }
    }

    pub(super) fn restore_costs(&mut self) {
        let state = &mut self.state;
        let (columns, rows) = state.cost.split_at_mut(self.costs.len());
        simd::multiply(
            columns,
            1.0 / state.objective_unit,
            &self.costs,
            &self.scale.unit,
        );
        rows.fill(0.0);
        state.costs_changed = false;
        state.perturbed = false;
        state.stale.duals = true;
    }

    /// Ends the solve if the duals for the true costs give a bound above `limit`.
    pub(super) fn check_objective_limit(&mut self, limit: f64) -> Progress {
        let unit = self.state.objective_unit;
        if self.state.objective * unit <= limit || self.iterations < self.run.next_limit_test {
            return Ok(());
        }
        let changed = self.state.costs_changed;
        let perturbed = self.state.perturbed;
        if changed {
            self.scratch.spare.clone_from(&self.state.cost);
            self.scratch.spare_reduced.clone_from(&self.state.reduced);
            self.restore_costs();
            self.compute_duals();
        }
        let bound = self.dual_bound() * unit;
        if bound > limit {
            self.answer.bound = Some(bound);
            return Err(Status::ObjectiveLimit);
        }
        if changed {
            std::mem::swap(&mut self.state.cost, &mut self.scratch.spare);
            std::mem::swap(&mut self.state.reduced, &mut self.scratch.spare_reduced);
            self.state.costs_changed = changed;
            self.state.perturbed = perturbed;
        }
        self.run.next_limit_test =
            self.iterations + 3 + (self.iterations - self.run.first_iteration) / 8;
        Ok(())
    }

    /// The minimum of `d·x` over the bounds. Reduced costs within the tolerance do not reach for an
    /// infinite bound.
    fn dual_bound(&self) -> f64 {
        let state = &self.state;
        let term = |j: usize| {
            let reduced = state.reduced[j];
            let bound = if reduced > 0.0 {
                state.lower[j]
            } else {
                state.upper[j]
            };
            let negligible = bound.is_infinite() && reduced.abs() <= self.run.tolerances.dual;
            reduced * if negligible { state.value[j] } else { bound }
        };
        (0..self.variables()).map(term).sum()
    }

    /// Widens the bounds of the basic variables by random amounts, so that none sits on a bound.
    pub(super) fn perturb_bounds(&mut self) {
        let size = PERTURBATION * self.run.tolerances.primal / f64::from(1 + self.run.round);
        for slot in 0..self.rows() {
            let j = self.state.slots.variable[slot] as usize;
            let mut margin =
                |bound: f64| size * (1.0 + 0.01 * bound.abs()) * (1.0 + self.random.f64());
            let lower = self.state.lower[j];
            let upper = self.state.upper[j];
            self.state
                .set_working_bounds(j, (lower - margin(lower), upper + margin(upper)));
        }
        self.state.bounds_changed = true;
        self.run.stalled = 0;
    }

    /// Widens the bounds of a basic variable to take in its value.
    pub(super) fn shift_bounds(&mut self, slot: usize, margin: f64) {
        let state = &mut self.state;
        let j = state.slots.variable[slot] as usize;
        let value = state.slots.value[slot];
        let lower = if value < state.lower[j] {
            value - margin
        } else {
            state.lower[j]
        };
        let upper = if value > state.upper[j] {
            value + margin
        } else {
            state.upper[j]
        };
        state.set_working_bounds(j, (lower, upper));
        state.slots.violation[slot] = 0.0;
        state.bounds_changed = true;
    }

    /// Marks the widened bounds as edited, so that the next preparation puts the caller's back.
    pub(super) fn restore_bounds(&mut self) {
        let state = &mut self.state;
        if state.bounds_changed {
            state.bounds_changed = false;
            let widened = |&j: &usize| (state.lower[j], state.upper[j]) != state.bounds[j];
            state
                .edited
                .extend((0..state.bounds.len()).filter(widened).map(|j| j as u32));
        }
    }
}
