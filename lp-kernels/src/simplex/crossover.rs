//! From a nearly optimal point to a basis, by Megiddo's pushes (1991).
//!
//! Each variable is taken to be *inside* its bounds, with no reduced cost, or else held at one. A
//! primal push moves a nonbasic inside variable until it, or a basic one, meets a bound. A dual
//! push moves the duals until a held basic variable's reduced cost, or a nonbasic one's, is zero.
//! Neither changes the objective. The pushes work on the values as given and ignore their
//! residuals, which the next solve removes.

use super::Simplex;
use super::driver::Progress;
use crate::sparse::Entry;
use crate::{Limits, Point, Position};

const MIN_PIVOT: f64 = 1e-5;

impl Simplex {
    /// The basis must be that of all rows. Call [`Self::solve`] next, also after an interruption.
    pub fn cross_over(&mut self, point: &Point, limits: &Limits) {
        self.prepare();
        let inside = self.adopt(point);
        let _ = self
            .push_primal(&inside, limits)
            .and_then(|()| self.push_dual(limits));
        let state = &mut self.state;
        for j in 0..state.position.len() {
            state.set_working_bounds(j, state.bounds[j]);
            if state.position[j] != Position::Basic {
                state.place(j, state.nearest_bound(j, state.value[j]));
            }
        }
        state.stale.values = true;
        state.stale.duals = true;
        state.stale.factors = true;
        state.try_primal = true;
    }

    /// Takes the point's values and reduced costs, and returns the inside variables. A held basic
    /// variable gets equal working bounds, so that it blocks every push.
    fn adopt(&mut self, point: &Point) -> Vec<usize> {
        let cols = self.cols();
        let matrix = &self.matrix;
        let mut values: Vec<f64> = point
            .primal
            .iter()
            .zip(&self.scale.inverse)
            .map(|(value, inverse)| value * inverse)
            .collect();
        let duals: Vec<f64> = point
            .duals
            .iter()
            .zip(&self.scale.unit[cols..])
            .map(|(dual, unit)| dual * unit / self.state.objective_unit)
            .collect();
        for row in 0..self.rows() {
            values.push(Entry::dot(matrix.rows.get(row), &values));
        }
        let mut reduced: Vec<f64> = (0..values.len())
            .map(|j| self.state.cost[j] - Entry::dot(matrix.columns.get(j), &duals))
            .collect();
        let mut is_inside = vec![false; values.len()];
        for (j, &(lower, upper)) in self.state.bounds.iter().enumerate() {
            let (bound, sign) = if upper - values[j] < values[j] - lower {
                (upper, -1.0)
            } else {
                (lower, 1.0)
            };
            is_inside[j] =
                lower < upper && sign * (values[j] - bound) > (sign * reduced[j]).max(1e-9);
            if is_inside[j] || (lower < upper && sign * reduced[j] < 0.0) {
                reduced[j] = 0.0;
            }
            if !is_inside[j] {
                values[j] = if bound.is_finite() { bound } else { 0.0 };
            }
        }
        let mut basis = self.basis();
        self.fill_triangle(
            &mut basis,
            (0..cols).filter(|&j| is_inside[j]).collect(),
            |row| !is_inside[cols + row],
        );
        self.set_basis(&basis);
        let state = &mut self.state;
        for (j, &value) in values.iter().enumerate() {
            if state.position[j] == Position::Basic {
                state.slots.value[state.slot[j] as usize] = value;
                state.set_working_bounds(
                    j,
                    if is_inside[j] {
                        state.bounds[j]
                    } else {
                        (value, value)
                    },
                );
            } else {
                state.place(j, state.nearest_bound(j, value));
            }
        }
        state.value = values;
        state.reduced = reduced;
        let mut inside: Vec<usize> = (0..cols)
            .filter(|&j| is_inside[j] && !self.is_basic(j))
            .collect();
        inside.sort_by_key(|&j| self.matrix.columns.get(j).len());
        inside
    }

    fn before_push(&mut self, limits: &Limits) -> Progress {
        if self.refactorisation_trigger() >= 1.0 {
            self.factorise();
        }
        self.iterations += 1;
        if (limits.interrupted)() {
            Err(super::Status::Interrupted)
        } else {
            Ok(())
        }
    }

    fn push_primal(&mut self, inside: &[usize], limits: &Limits) -> Progress {
        for &j in inside {
            self.before_push(limits)?;
            let value = self.state.value[j];
            let side = self.state.nearest_bound(j, self.state.value[j]);
            self.state.place(j, side);
            let mut step = self.state.value[j] - value;
            self.solve_entering(j);
            let blocking = self.choose_leaving(1.0_f64.copysign(step), step.abs(), MIN_PIVOT);
            let slots = &mut self.state.slots;
            let column = &self.scratch.column;
            let leaving = blocking.map(|slot| {
                let bound = if step * column.values[slot] > 0.0 {
                    slots.lower[slot]
                } else {
                    slots.upper[slot]
                };
                step *= ((slots.value[slot] - bound) / column.values[slot] / step).clamp(0.0, 1.0);
                (slot, slots.variable[slot] as usize, bound)
            });
            for entry in column.entries() {
                let slot = entry.index();
                slots.value[slot] = (slots.value[slot] - step * entry.value)
                    .max(slots.lower[slot])
                    .min(slots.upper[slot]);
            }
            if let Some((slot, leaving, bound)) = leaving {
                self.state
                    .factors
                    .prepare_leaving(slot, &mut self.scratch.rho);
                self.release(slot, leaving, bound, j, value + step);
            }
        }
        Ok(())
    }

    /// Exchanges a basic variable, which is at `bound`, for one with this value.
    fn release(&mut self, slot: usize, leaving: usize, bound: f64, entering: usize, value: f64) {
        self.state
            .set_working_bounds(leaving, self.state.bounds[leaving]);
        self.swap_basic(slot, entering, self.state.nearest_bound(leaving, bound));
        self.state.slots.value[slot] = value;
    }

    fn push_dual(&mut self, limits: &Limits) -> Progress {
        for j in (0..self.variables()).rev() {
            let reduced = self.state.reduced[j];
            if !self.is_basic(j) || reduced.abs() <= 0.01 * self.tolerances.dual {
                continue;
            }
            self.before_push(limits)?;
            if !self.is_basic(j) {
                continue;
            }
            let slot = self.state.slot[j] as usize;
            self.state
                .factors
                .solve_leaving(slot, &mut self.scratch.rho);
            self.price();
            let state = &self.state;
            let row = &self.scratch.row;
            let blocking = self.scratch.ratio.first_within(
                state,
                row,
                reduced,
                MIN_PIVOT,
                self.tolerances.dual,
            );
            let share = blocking.map_or(1.0, |k| {
                (state.reduced[k] / row.vector.values[k] / reduced).clamp(0.0, 1.0)
            });
            if share > 0.0 {
                row.add_to(&mut self.state.reduced, -share * reduced);
            }
            self.state.reduced[j] *= 1.0 - share;
            if let Some(entering) = blocking {
                self.solve_entering(entering);
                if self.scratch.column.values[slot].abs() > 0.5 * MIN_PIVOT {
                    self.state.reduced[entering] = 0.0;
                    self.release(
                        slot,
                        j,
                        self.state.slots.value[slot],
                        entering,
                        self.state.value[entering],
                    );
                }
            }
        }
        Ok(())
    }
}
