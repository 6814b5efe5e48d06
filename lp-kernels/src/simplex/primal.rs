//! The primal method from a feasible point, with Devex pricing and Harris's ratio test (Harris,
//! 1973).

use super::driver::Progress;
use super::{Limits, Simplex, Status};
use crate::sparse::Entry;
use crate::{Position, simd};

/// Smaller entries of the entering column do not block a step.
const MIN_PIVOT: f64 = 1e-9;

/// Bounds are perturbed after this many degenerate iterations in a row.
const STALL: u32 = 30;

/// The reference framework starts anew when a weight passes this.
const MAX_WEIGHT: f64 = 1e6;

impl Simplex {
    /// Iterates until the reduced costs are feasible, or the point turns out to be far from
    /// feasible.
    pub(super) fn primal_method(&mut self, limits: &Limits) -> Progress {
        if self.state.costs_changed {
            self.restore_costs();
            self.compute_duals();
        }
        self.scratch.devex.resize(self.variables(), 1.0);
        self.run.stalled = 0;
        loop {
            let large_violation = self.absorb_small_violations();
            if large_violation.is_some() {
                break;
            }
            let Some(entering) = self.most_attractive() else {
                if !self.has_drifted() {
                    break;
                }
                self.remove_drift(limits)?;
                continue;
            };
            self.check_limits(limits)?;
            if self.refactorisation_trigger() >= 1.0 {
                self.refresh();
                continue;
            }
            if self.run.stalled >= STALL {
                self.perturb_bounds();
            }
            self.primal_iteration(entering)?;
        }
        self.scratch.devex.clear();
        Ok(())
    }

    /// Widens bounds over small violations. Stops at a large one, which is work for the dual
    /// method, and returns its slot.
    fn absorb_small_violations(&mut self) -> Option<usize> {
        let tolerance = self.run.tolerances.primal;
        while let Some(slot) = self.state.slots.most_violated() {
            if self.state.slots.violation[slot].sqrt() > 1e4 * tolerance {
                return Some(slot);
            }
            let margin = tolerance * self.random.f64();
            self.shift_bounds(slot, margin);
        }
        None
    }

    fn most_attractive(&mut self) -> Option<usize> {
        let state = &self.state;
        let merits = &mut self.scratch.spare;
        let tolerance = self.run.tolerances.dual;
        merits.resize(state.sign.len(), 0.0);
        simd::dual_violations(merits, &state.sign, &state.reduced, tolerance);
        for j in state
            .free
            .iter()
            .map(|&j| j as usize)
            .filter(|&j| state.reduced[j].abs() > tolerance)
        {
            merits[j] = state.reduced[j] * state.reduced[j];
        }
        simd::best_ratio(merits, &self.scratch.devex)
    }

    fn primal_iteration(&mut self, entering: usize) -> Progress {
        let direction = -self.state.reduced[entering].signum();
        self.solve_entering(entering);
        let range = self.state.upper[entering] - self.state.lower[entering];
        let blocking = self.choose_leaving(direction, range, MIN_PIVOT);
        let fresh = self.state.factors.updates() == 0;
        let Some(slot) = blocking else {
            if range.is_finite() {
                self.state.slots.step(
                    &self.scratch.column,
                    -direction * range,
                    self.run.tolerances.primal,
                );
                self.state.place(
                    entering,
                    if direction > 0.0 {
                        Position::Upper
                    } else {
                        Position::Lower
                    },
                );
                self.state.drift += 1.0 + range * super::refresh::DRIFT_PER_LENGTH;
                self.iterations += 1;
            } else if fresh {
                self.record_ray(entering, direction);
                return Err(Status::Unbounded);
            } else {
                self.refresh();
            }
            return Ok(());
        };
        self.solve_leaving(slot);
        self.price();
        if self.is_pivot_sound(slot, entering) {
            self.primal_step(slot, entering, direction);
        } else {
            self.note_trouble();
            self.scratch.devex[entering] *= 1e6;
            self.refresh();
        }
        Ok(())
    }

    /// The slot with the largest pivot among those that block first, unless the entering variable's
    /// `range` does.
    pub(super) fn choose_leaving(
        &self,
        direction: f64,
        range: f64,
        min_pivot: f64,
    ) -> Option<usize> {
        let slots = &self.state.slots;
        let tolerance = self.run.tolerances.primal;
        let room = |entry: Entry| {
            let i = entry.index();
            let falls = direction * entry.value > 0.0;
            if falls {
                slots.value[i] - slots.lower[i]
            } else {
                slots.upper[i] - slots.value[i]
            }
        };
        let moving = || {
            self.scratch
                .column
                .entries()
                .filter(|entry| entry.value.abs() > min_pivot)
        };
        let bound = moving()
            .map(|entry| (room(entry) + tolerance) / entry.value.abs())
            .fold(f64::INFINITY, f64::min);
        if bound >= range {
            return None;
        }
        let blocking = moving().filter(|&entry| room(entry) / entry.value.abs() <= bound);
        blocking
            .max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()))
            .map(Entry::index)
    }

    fn primal_step(&mut self, slot: usize, entering: usize, direction: f64) {
        let slots = &self.state.slots;
        let pivot = self.scratch.column.values[slot];
        let (side, bound) = if direction * pivot > 0.0 {
            (Position::Lower, slots.lower[slot])
        } else {
            (Position::Upper, slots.upper[slot])
        };
        let leaving = slots.variable[slot] as usize;
        let excess = slots.value[slot] - bound;
        let mut step = excess / pivot;
        if step * direction < 0.0 {
            // The variable is already past its bound, and stepping back could violate others.
            self.shift_bounds(slot, 0.0);
            step = 0.0;
        }
        let degenerate = step == 0.0 || excess.abs() < 0.01 * self.run.tolerances.primal;
        self.run.stalled = if degenerate { self.run.stalled + 1 } else { 0 };
        self.update_devex(entering, leaving, pivot);
        self.pivot(slot, entering, step, side);
    }

    fn update_devex(&mut self, entering: usize, leaving: usize, pivot: f64) {
        let weights = &mut self.scratch.devex;
        let row = &self.scratch.row;
        if weights[entering] > MAX_WEIGHT {
            return weights.fill(1.0);
        }
        let factor = weights[entering] / (pivot * pivot);
        if row.dense {
            simd::devex_weights(weights, &row.vector.values, factor);
        } else {
            for entry in row.vector.entries() {
                weights[entry.index()] =
                    weights[entry.index()].max(factor * entry.value * entry.value);
            }
        }
        weights[leaving] = factor.max(1.0);
    }
}
