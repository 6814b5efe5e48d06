//! The basis and the point that goes with it: all that a checkpoint saves.

use std::collections::BTreeSet;

use crate::lu::Factors;
use crate::sparse::{NONE, SparseVector};
use crate::{Position, simd};

/// What edits have invalidated.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stale {
    pub factors: bool,
    pub values: bool,
    pub duals: bool,
    pub costs: bool,
}

reusable! {
    /// The basic variables, by slot.
    pub struct Slots {
        pub variable: Vec<u32>,
        pub value: Vec<f64>,
        pub lower: Vec<f64>,
        pub upper: Vec<f64>,
        /// The squared distance to the bounds, zero within the tolerance.
        pub violation: Vec<f64>,
        /// The squared norm of the slot's row of `B⁻¹`: the dual steepest-edge weight.
        pub weight: Vec<f64>,
    }
}

impl Slots {
    pub fn clear(&mut self) {
        self.variable.clear();
        for list in [
            &mut self.value,
            &mut self.lower,
            &mut self.upper,
            &mut self.violation,
            &mut self.weight,
        ] {
            list.clear();
        }
    }

    #[inline]
    pub fn check(&mut self, slot: usize, tolerance: f64) {
        self.violation[slot] = simd::violation(
            self.value[slot],
            self.lower[slot],
            self.upper[slot],
            tolerance,
        );
    }

    pub fn check_all(&mut self, tolerance: f64) {
        simd::violations(
            &mut self.violation,
            &self.value,
            &self.lower,
            &self.upper,
            tolerance,
        );
    }

    /// Adds `factor * direction` to the values.
    pub fn step(&mut self, direction: &SparseVector, factor: f64, tolerance: f64) {
        if direction.is_dense() {
            simd::add_scaled(&mut self.value, factor, &direction.values);
            self.check_all(tolerance);
        } else {
            for entry in direction.entries() {
                self.value[entry.index()] += factor * entry.value;
                self.check(entry.index(), tolerance);
            }
        }
    }

    /// The slot whose violation is steepest.
    pub fn most_violated(&self) -> Option<usize> {
        simd::best_ratio(&self.violation, &self.weight)
    }
}

reusable! {
    pub struct State {
        /// The caller's bounds, by variable.
        pub bounds: Vec<(f64, f64)>,
        /// The variables whose working bounds or values have yet to follow an edit.
        pub edited: Vec<u32>,
        /// The working bounds, which phase 1 replaces and the primal method widens.
        pub lower: Vec<f64>,
        pub upper: Vec<f64>,
        pub bounds_changed: bool,
        /// The working costs, which the dual method shifts and perturbs.
        pub cost: Vec<f64>,
        pub costs_changed: bool,
        pub perturbed: bool,
        /// The caller's value of one unit of the working costs.
        pub objective_unit: f64,
        /// The value of the point under the working costs. Only the dual method keeps it up to
        /// date.
        pub objective: f64,
        pub reduced: Vec<f64>,
        /// The values of the nonbasic variables. Those of the basic ones are copied here when
        /// needed.
        pub value: Vec<f64>,
        pub position: Vec<Position>,
        /// The way a variable can leave its bound: 1 or -1, and 0 if it is basic, fixed or free.
        pub sign: Vec<f64>,
        /// The nonbasic free variables. There may be very many at first, and each leaves on its own.
        pub free: BTreeSet<u32>,
        /// The slot of each basic variable.
        pub slot: Vec<u32>,
        pub slots: Slots,
        pub factors: Factors,
        pub stale: Stale,
        /// Grows with the rounding error of updated values: by 1 for each iteration, and by more
        /// for long steps.
        pub drift: f64,
        /// The point may be feasible, and the primal method the shorter way.
        pub try_primal: bool,
    }
}

impl State {
    pub fn new() -> Self {
        let stale = Stale {
            factors: true,
            values: true,
            duals: true,
            costs: true,
        };
        Self {
            stale,
            objective_unit: 1.0,
            ..Self::default()
        }
    }

    /// Adds a variable without cost, basic if it comes with a value.
    pub fn push_variable(&mut self, lower: f64, upper: f64, basic_value: Option<f64>) {
        let j = self.position.len();
        self.bounds.push((lower, upper));
        self.lower.push(lower);
        self.upper.push(upper);
        self.cost.push(0.0);
        self.reduced.push(0.0);
        self.value.push(basic_value.unwrap_or(0.0));
        self.position.push(Position::Basic);
        self.sign.push(0.0);
        self.slot.push(NONE);
        if self.is_empty(j) {
            self.edited.push(j as u32);
        }
        match basic_value {
            Some(_) => self.push_slot(j, 1.0),
            None => self.place(j, self.nearest_bound(j, 0.0)),
        }
    }

    #[inline]
    pub fn push_slot(&mut self, j: usize, weight: f64) {
        self.slot[j] = self.slots.variable.len() as u32;
        self.slots.variable.push(j as u32);
        self.slots.value.push(self.value[j]);
        self.slots.lower.push(self.lower[j]);
        self.slots.upper.push(self.upper[j]);
        self.slots.violation.push(0.0);
        self.slots.weight.push(weight);
    }

    /// Copies the basic values to `value`.
    pub fn gather_values(&mut self) {
        for (&j, &value) in self.slots.variable.iter().zip(&self.slots.value) {
            self.value[j as usize] = value;
        }
    }

    /// Whether no number is within the caller's bounds.
    pub fn is_empty(&self, j: usize) -> bool {
        let (lower, upper) = self.bounds[j];
        lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY
    }

    /// Sets the position of a variable, and the value of a nonbasic one. The basic values do not
    /// follow.
    #[inline]
    pub fn place(&mut self, j: usize, position: Position) {
        match (
            self.position[j] == Position::Zero,
            position == Position::Zero,
        ) {
            (false, true) => _ = self.free.insert(j as u32),
            (true, false) => _ = self.free.remove(&(j as u32)),
            _ => {}
        }
        self.position[j] = position;
        let movable = f64::from(self.lower[j] < self.upper[j]);
        (self.value[j], self.sign[j]) = match position {
            Position::Basic => (self.value[j], 0.0),
            Position::Lower => (self.lower[j], movable),
            Position::Upper => (self.upper[j], -movable),
            Position::Zero => (0.0, 0.0),
        };
    }

    /// Sets the working bounds. A nonbasic variable needs placing afterwards, and a basic one
    /// checking.
    #[inline]
    pub fn set_working_bounds(&mut self, j: usize, (lower, upper): (f64, f64)) {
        self.lower[j] = lower;
        self.upper[j] = upper;
        if self.position[j] == Position::Basic {
            let slot = self.slot[j] as usize;
            self.slots.lower[slot] = lower;
            self.slots.upper[slot] = upper;
        }
    }

    /// The nonbasic position closest to `wanted` that the working bounds allow.
    #[inline]
    pub fn allowed(&self, j: usize, wanted: Position) -> Position {
        match (self.lower[j].is_finite(), self.upper[j].is_finite()) {
            (false, false) => Position::Zero,
            (true, true) if wanted == Position::Upper => Position::Upper,
            (true, _) => Position::Lower,
            (false, true) => Position::Upper,
        }
    }

    pub fn nearest_bound(&self, j: usize, value: f64) -> Position {
        let upper_is_nearer = self.upper[j] - value < value - self.lower[j];
        self.allowed(
            j,
            if upper_is_nearer {
                Position::Upper
            } else {
                Position::Lower
            },
        )
    }

    /// The allowed position that suits the reduced cost of a nonbasic variable, the present one if
    /// both do.
    #[inline]
    pub fn preferred(&self, j: usize, tolerance: f64) -> Position {
        let wanted = match self.reduced[j] {
            reduced if reduced > tolerance => Position::Lower,
            reduced if reduced < -tolerance => Position::Upper,
            _ => self.position[j],
        };
        self.allowed(j, wanted)
    }

    /// How far the reduced cost is on the wrong side of zero.
    #[inline]
    pub fn dual_violation(&self, j: usize) -> f64 {
        if self.position[j] == Position::Zero {
            self.reduced[j].abs()
        } else {
            -self.sign[j] * self.reduced[j]
        }
    }

    pub fn is_dual_feasible(&self, tolerance: f64) -> bool {
        simd::least_product(&self.sign, &self.reduced) >= -tolerance
            && self
                .free
                .iter()
                .all(|&j| self.reduced[j as usize].abs() <= tolerance)
    }

    /// Changes the working cost of a nonbasic variable, and so its reduced cost.
    #[inline]
    pub fn shift_cost(&mut self, j: usize, shift: f64) {
        self.cost[j] += shift;
        self.reduced[j] += shift;
        self.objective += shift * self.value[j];
        self.costs_changed = true;
    }
}
