//! The rays that witness infeasibility and unboundedness.
//!
//! Every feasible point has `yᵀ(Ax - r) = 0`, so multipliers `y` for which the maximum of that form
//! over the bounds is negative prove that there is none. The test reads only the matrix, so errors
//! in the factors cannot fool it.

use super::driver::Progress;
use super::{Simplex, Status};

/// Smaller coefficients on unbounded variables count as rounding error, relative to the terms that
/// they sum.
const NEGLIGIBLE: f64 = 1e-9;

impl Simplex {
    /// Ends the solve if `direction * rho` proves infeasibility, and records the multipliers.
    pub(super) fn check_farkas_ray(&mut self, slot: usize, direction: f64) -> Progress {
        let cols = self.cols();
        let state = &self.state;
        let form = &mut self.scratch.form;
        let farkas = &mut self.answer.farkas;
        farkas.clear();
        farkas.resize(self.matrix.rows.len(), 0.0);
        form.reset(cols);
        let mut maximum = 0.0;
        let mut size = 0.0;
        let mut largest = 0.0_f64;
        for entry in self.scratch.rho.entries() {
            let row = entry.index();
            let multiplier = direction * entry.value;
            let side = if multiplier > 0.0 {
                state.lower[cols + row]
            } else {
                state.upper[cols + row]
            };
            if side.is_finite() {
                farkas[row] = multiplier * self.scale.inverse[cols + row];
                form.add_scaled(self.matrix.rows.get(row), multiplier);
                maximum -= multiplier * side;
                size += (multiplier * side).abs();
                largest = largest.max(multiplier.abs());
            }
        }
        for entry in form.entries() {
            let j = entry.index();
            let bound = if entry.value > 0.0 {
                state.upper[j]
            } else {
                state.lower[j]
            };
            if bound.is_finite() || entry.value.abs() > NEGLIGIBLE * largest.min(100.0) {
                maximum += entry.value * bound;
                size += (entry.value * bound).abs();
            }
        }
        let proved = maximum < -(0.1 * self.run.tolerances.primal + 1e-14 * size);
        self.answer.infeasible =
            proved.then(|| self.variable(self.state.slots.variable[slot] as usize));
        if proved {
            Err(Status::Infeasible)
        } else {
            Ok(())
        }
    }

    /// Bounds that cross need no multipliers.
    pub(super) fn report_empty_bounds(&mut self, j: usize) -> Status {
        self.answer.farkas.clear();
        self.answer.farkas.resize(self.rows(), 0.0);
        self.answer.infeasible = Some(self.variable(j));
        Status::Infeasible
    }

    /// Records the edge along which `entering` moves without end.
    pub(super) fn record_ray(&mut self, entering: usize, direction: f64) {
        let ray = &mut self.answer.ray;
        ray.clear();
        ray.resize(self.costs.len(), 0.0);
        let basics = self
            .scratch
            .column
            .entries()
            .map(|e| (self.state.slots.variable[e.index()] as usize, -e.value));
        for (j, rate) in basics
            .chain([(entering, 1.0)])
            .filter(|&(j, _)| j < self.costs.len())
        {
            ray[j] = direction * rate * self.scale.unit[j];
        }
    }
}
