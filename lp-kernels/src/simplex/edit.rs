//! Changes to the problem between solves.

use super::Simplex;
use crate::lp::merged;
use crate::{Col, Position, Row};

impl Simplex {
    pub fn set_col_bounds(&mut self, col: Col, lower: f64, upper: f64) {
        self.set_bounds(col.index(), lower, upper);
    }

    pub fn set_row_bounds(&mut self, row: Row, lower: f64, upper: f64) {
        self.set_bounds(self.cols() + row.index(), lower, upper);
    }

    fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) {
        let bounds = (lower * self.scale.inverse[j], upper * self.scale.inverse[j]);
        let previous = std::mem::replace(&mut self.state.bounds[j], bounds);
        if previous != bounds {
            self.state.edited.push(j as u32);
            self.restore_bounds();
        }
    }

    pub fn set_cost(&mut self, col: Col, cost: f64) {
        let previous = std::mem::replace(&mut self.costs[col.index()], cost);
        if previous != cost {
            self.cost_edits += 1;
            self.state.stale.costs = true;
            self.state.try_primal = true;
        }
    }

    /// Adds a basic row. Terms on the same column are summed. The factors take it in at the next
    /// solve.
    pub fn add_row(
        &mut self,
        lower: f64,
        upper: f64,
        terms: impl IntoIterator<Item = (Col, f64)>,
    ) -> Row {
        let mut entries = merged(terms);
        let factor = self.scale.push_row(&mut entries);
        let state = &mut self.state;
        let value = |j: usize| match state.position[j] {
            Position::Basic => state.slots.value[state.slot[j] as usize],
            _ => state.value[j],
        };
        let activity = entries
            .iter()
            .map(|entry| entry.value * value(entry.index()))
            .sum();
        state.push_variable(lower * factor, upper * factor, Some(activity));
        self.matrix.push_row(&entries);
        self.answer.values.push(activity / factor);
        self.answer.reduced.push(0.0);
        self.debug_assert_sizes();
        self.debug_assert_variable(self.variables() - 1);
        Row::new(self.rows() - 1)
    }

    /// Removes the rows marked true. The others keep their order. If all are basic, the point and
    /// its duals survive.
    pub fn remove_rows(&mut self, remove: &[bool]) {
        let cols = self.cols();
        let count = self.variables();
        let kept = |j: usize| j < cols || remove.get(j - cols) != Some(&true);
        if (cols..count).all(kept) {
            return;
        }
        let state = &mut self.state;
        // A basic row with a shifted cost has a dual that the other reduced costs depend on.
        state.stale.duals |= (cols..count).any(|j| !kept(j) && state.cost[j] != 0.0);
        state.gather_values();
        let mut fresh = 0..;
        let numbers: Vec<Option<u32>> = (0..count)
            .map(|j| if kept(j) { fresh.next() } else { None })
            .collect();
        let slots = state.slots.variable.iter().zip(&state.slots.weight);
        let basics: Vec<(u32, f64)> = slots
            .filter_map(|(&j, &weight)| Some((numbers[j as usize]?, weight)))
            .collect();
        let renumbered = |&j: &u32| numbers[j as usize];
        state.edited = state.edited.iter().filter_map(renumbered).collect();
        state.free = state.free.iter().filter_map(renumbered).collect();
        let point = [
            &mut state.lower,
            &mut state.upper,
            &mut state.cost,
            &mut state.reduced,
            &mut state.value,
        ];
        let rest = [
            &mut state.sign,
            &mut self.scale.unit,
            &mut self.scale.inverse,
        ];
        for list in point
            .into_iter()
            .chain(rest)
            .chain([&mut self.answer.values, &mut self.answer.reduced])
        {
            retain(list, kept);
        }
        retain(&mut state.bounds, kept);
        retain(&mut state.position, kept);
        retain(&mut state.slot, kept);
        state.slots.clear();
        for &(j, weight) in &basics {
            state.push_slot(j as usize, weight);
        }
        state.stale.factors = true;
        self.matrix.retain_rows(|row| kept(cols + row));
        if basics.len() != self.rows() {
            self.factorise();
        }
        self.debug_assert_basis();
    }
}

fn retain<T>(list: &mut Vec<T>, kept: impl Fn(usize) -> bool) {
    let mut indices = 0..;
    list.retain(|_| indices.next().is_some_and(&kept));
}
