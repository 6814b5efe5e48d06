//! The dual method: keep the reduced costs feasible, and drive the steepest violated basic variable
//! to its bound.

use super::driver::Progress;
use super::{Limits, Simplex, Status};
use crate::Position;

/// An edge weight that proves too small by this factor is corrected, and the choice is made again.
const WEIGHT_ERROR: f64 = 4.0;

/// The smallest pivots taken with updated factors, with fresh ones, and when nothing else is left.
const MIN_PIVOT_UPDATED: f64 = 1e-7;
const MIN_PIVOT_FRESH: f64 = 1e-9;
const MIN_PIVOT_LAST_RESORT: f64 = 1e-11;

/// The primal tolerance never grows beyond this.
const MAX_TOLERANCE: f64 = 1e-5;

/// Phase 1 gives free variables a wide box, which brings them into the basis early.
const FREE_RANGE: f64 = 1000.0;

impl Simplex {
    /// Makes the reduced costs feasible: by flipping bounds, then by phase 1, and last by shifting
    /// costs.
    pub(super) fn reach_dual_feasibility(&mut self, limits: &Limits) -> Progress {
        let worst = self.flip_to_dual_feasibility();
        // What is small or left over from an earlier round is cheaper to shift now and clean up
        // afterwards.
        if worst > 1e-4 && self.run.round == 0 {
            self.perturb_costs();
            self.replace_bounds(
                |(lower, upper)| match (lower.is_finite(), upper.is_finite()) {
                    (true, true) => (0.0, 0.0),
                    (true, false) => (0.0, 1.0),
                    (false, true) => (-1.0, 0.0),
                    (false, false) => (-FREE_RANGE, FREE_RANGE),
                },
            );
            // Under these bounds the objective is minus the sum of the dual violations, and zero is
            // feasible.
            let outcome = self.dual_method(&Limits {
                objective: f64::INFINITY,
                ..*limits
            });
            self.replace_bounds(|bounds| bounds);
            self.answer.infeasible = None;
            if outcome != Err(Status::Infeasible) {
                outcome?;
            }
        }
        self.force_dual_feasibility();
        Ok(())
    }

    fn replace_bounds(&mut self, working: impl Fn((f64, f64)) -> (f64, f64)) {
        let state = &mut self.state;
        for j in 0..state.position.len() {
            state.set_working_bounds(j, working(state.bounds[j]));
            if state.position[j] != Position::Basic {
                state.place(j, state.preferred(j, 0.0));
            }
        }
        self.compute_values();
    }

    /// Iterates until the point is feasible.
    pub(super) fn dual_method(&mut self, limits: &Limits) -> Progress {
        self.compute_objective();
        self.run.stalled = 0;
        loop {
            let Some(slot) = self.state.slots.most_violated() else {
                if !self.has_drifted() {
                    return Ok(());
                }
                self.remove_drift(limits)?;
                self.force_dual_feasibility();
                continue;
            };
            self.check_objective_limit(limits.objective)?;
            self.check_limits(limits)?;
            if self.refactorisation_trigger() >= 1.0 {
                self.refresh_dual();
                continue;
            }
            let estimate = self.state.slots.weight[slot];
            self.solve_leaving(slot);
            if self.state.slots.weight[slot] <= WEIGHT_ERROR * estimate {
                self.perturb_costs_if_due();
                self.dual_iteration(slot)?;
            }
        }
    }

    fn refresh_dual(&mut self) {
        self.refresh();
        self.force_dual_feasibility();
    }

    fn dual_iteration(&mut self, slot: usize) -> Progress {
        let slots = &self.state.slots;
        let (side, bound, direction) = if slots.value[slot] > slots.upper[slot] {
            (Position::Upper, slots.upper[slot], 1.0)
        } else {
            (Position::Lower, slots.lower[slot], -1.0)
        };
        let excess = slots.value[slot] - bound;
        self.price();
        let fresh = self.state.factors.updates() == 0;
        let min_pivot = if fresh {
            MIN_PIVOT_FRESH
        } else {
            MIN_PIVOT_UPDATED
        };
        let mut entering = self.choose_entering(excess, min_pivot);
        if entering.is_none() {
            self.check_farkas_ray(slot, direction)?;
            if !fresh {
                self.refresh_dual();
                return Ok(());
            }
            entering = self.choose_entering(excess, MIN_PIVOT_LAST_RESORT);
        }
        let Some(entering) = entering else {
            return self.tolerate_violation();
        };
        self.solve_entering(entering);
        if !self.is_pivot_sound(slot, entering) {
            self.note_trouble();
            if fresh {
                self.state.slots.weight[slot] *= 1e6;
            } else {
                self.refresh_dual();
            }
            return Ok(());
        }
        self.dual_step(slot, entering, direction, bound, side);
        Ok(())
    }

    fn dual_step(
        &mut self,
        slot: usize,
        entering: usize,
        direction: f64,
        bound: f64,
        side: Position,
    ) {
        for at in 0..self.scratch.ratio.flips().len() {
            let j = self.scratch.ratio.flips()[at].variable as usize;
            self.move_nonbasic(
                j,
                if self.state.sign[j] > 0.0 {
                    Position::Upper
                } else {
                    Position::Lower
                },
            );
        }
        self.follow_moves();
        let state = &mut self.state;
        let pivot = self.scratch.column.values[slot];
        let reduced = state.reduced[entering];
        // Harris's test admits a reduced cost of the wrong sign, which would step backwards.
        if reduced * pivot * direction < 0.0 {
            if reduced.abs() > 1e-13 {
                state.shift_cost(entering, -reduced);
            }
            state.reduced[entering] = 0.0;
        }
        let step = (state.slots.value[slot] - bound) / pivot;
        state.objective += step * state.reduced[entering];
        let degenerate = state.reduced[entering].abs() < 0.01 * self.run.tolerances.dual;
        self.run.stalled = if degenerate { self.run.stalled + 1 } else { 0 };
        self.pivot(slot, entering, step, side);
    }

    /// No pivot removes the violation and its row proves nothing, so it is rounding error.
    fn tolerate_violation(&mut self) -> Progress {
        if self.run.tolerances.primal >= MAX_TOLERANCE {
            return Err(Status::Failed);
        }
        self.run.tolerances.primal = (self.run.tolerances.primal * 3.0).max(1e-12);
        self.refine_values();
        Ok(())
    }
}
