//! Reading and replacing the basis.

use super::Simplex;
use crate::{Basis, Position, Variable};

/// Up to this many variables enter a new basis by updates, which keep the edge weights exact.
const MAX_EXCHANGES: usize = 8;

/// Of such an update, relative to the largest entry of its column.
const MIN_PIVOT: f64 = 1e-4;

impl Simplex {
    /// A fixed nonbasic variable is at the side that suits its reduced cost.
    pub fn position(&self, variable: Variable) -> Position {
        self.position_of(self.number(variable))
    }

    fn position_of(&self, j: usize) -> Position {
        match self.state.position[j] {
            Position::Lower | Position::Upper if self.state.sign[j] == 0.0 => {
                self.state.preferred(j, 0.0)
            }
            position => position,
        }
    }

    pub fn basis(&self) -> Basis {
        let positions =
            |range: std::ops::Range<usize>| range.map(|j| self.position_of(j)).collect();
        Basis {
            cols: positions(0..self.cols()),
            rows: positions(self.cols()..self.variables()),
        }
    }

    /// Starts the next solve from `basis`, in which missing rows count as basic and missing columns
    /// as nonbasic. A wrong count, dependent columns and positions at infinite bounds are repaired.
    pub fn set_basis(&mut self, basis: &Basis) {
        let cols = self.cols();
        let wanted = |j: usize| match j.checked_sub(cols) {
            None => basis.cols.get(j).copied().unwrap_or(Position::Lower),
            Some(row) => basis.rows.get(row).copied().unwrap_or(Position::Basic),
        };
        self.restore_bounds();
        let enters = |&j: &usize| wanted(j) == Position::Basic && !self.is_basic(j);
        let entering: Vec<usize> = (0..self.variables()).filter(enters).collect();
        let leaving = self
            .state
            .slots
            .variable
            .iter()
            .filter(|&&j| wanted(j as usize) != Position::Basic)
            .count();
        if leaving > 0 || !entering.is_empty() {
            self.state.stale.values = true;
            self.state.stale.duals = true;
            if leaving == entering.len() && leaving <= MAX_EXCHANGES && !self.state.stale.factors {
                self.prepare_factors();
                let mut left_out = Vec::new();
                for j in entering {
                    self.solve_entering(j);
                    match self.safe_leaving_slot(wanted) {
                        Some(slot) => self.exchange_as_wanted(slot, j, wanted),
                        None => left_out.push(j),
                    }
                }
                if !left_out.is_empty() {
                    self.replace_basis(&left_out, wanted);
                }
            } else {
                self.replace_basis(&entering, wanted);
            }
        }
        let state = &mut self.state;
        for j in 0..state.position.len() {
            let now = state.position[j];
            let wanted = wanted(j);
            if now != wanted && now != Position::Basic && wanted != Position::Basic {
                let before = state.value[j];
                state.set_working_bounds(j, state.bounds[j]);
                state.place(j, state.allowed(j, wanted));
                state.stale.values |= state.value[j] != before;
            }
        }
        state.try_primal = true;
        self.debug_assert_basis();
    }

    /// The slot of a variable that is to leave and has a safe pivot in the solved column.
    fn safe_leaving_slot(&self, wanted: impl Fn(usize) -> Position) -> Option<usize> {
        let column = &self.scratch.column;
        let basic = &self.state.slots.variable;
        let largest = column
            .entries()
            .fold(1.0, |largest, entry| entry.value.abs().max(largest));
        let leaving = column
            .entries()
            .filter(|entry| wanted(basic[entry.index()] as usize) != Position::Basic);
        let best = leaving.max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()));
        best.filter(|pivot| pivot.value.abs() > MIN_PIVOT * largest)
            .map(|pivot| pivot.index())
    }

    fn exchange_as_wanted(
        &mut self,
        slot: usize,
        entering: usize,
        wanted: impl Fn(usize) -> Position,
    ) {
        let leaving = self.state.slots.variable[slot] as usize;
        self.solve_leaving(slot);
        self.exchange(slot, entering, self.state.allowed(leaving, wanted(leaving)));
    }

    /// Factorises the new basis. Variables that stay keep their weights, as estimates that pricing
    /// corrects.
    fn replace_basis(&mut self, entering: &[usize], wanted: impl Fn(usize) -> Position) {
        let state = &mut self.state;
        let before = state
            .slots
            .variable
            .iter()
            .map(|&j| j as usize)
            .zip(state.slots.weight.iter().copied());
        let before: Vec<(usize, f64)> = before.collect();
        state.slots.clear();
        for (j, weight) in before {
            match wanted(j) {
                Position::Basic => state.push_slot(j, weight),
                position => state.place(j, state.allowed(j, position)),
            }
        }
        for &j in entering {
            state.place(j, Position::Basic);
            state.push_slot(j, 1.0);
        }
        self.matrix.partition(&state.position);
        self.factorise();
    }
}
