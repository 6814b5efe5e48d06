//! Debug assertions that the records of the basis agree with each other.
//!
//! The basis is held three times: as a position for each variable, as a variable for each slot, and
//! as the partition of the matrix's rows. Only that structure is tested. The numbers are not, since
//! rounding may spoil them without any fault in the code.

use super::Simplex;
use crate::Position;

impl Simplex {
    /// Tests the whole basis, in time linear in the number of variables.
    pub(super) fn debug_assert_basis(&self) {
        if !cfg!(debug_assertions) {
            return;
        }
        self.debug_assert_sizes();
        for j in 0..self.variables() {
            self.debug_assert_variable(j);
        }
        // Each basic variable has a slot of its own, so this leaves none for another variable.
        let count = |wanted: Position| self.state.position.iter().filter(|&&p| p == wanted).count();
        debug_assert_eq!(count(Position::Basic), self.rows(), "basic variables");
        debug_assert_eq!(
            count(Position::Zero),
            self.state.free.len(),
            "free variables"
        );
        for &j in &self.state.free {
            debug_assert_eq!(self.state.position[j as usize], Position::Zero);
        }
    }

    /// Tests that there is a slot for each row, and that the lists have kept in step.
    pub(super) fn debug_assert_sizes(&self) {
        let state = &self.state;
        let variables = self.cols() + self.rows();
        debug_assert_eq!(state.position.len(), variables);
        debug_assert_eq!(state.bounds.len(), variables);
        debug_assert_eq!(state.slot.len(), variables);
        debug_assert_eq!(state.value.len(), variables);
        debug_assert_eq!(state.reduced.len(), variables);
        debug_assert_eq!(self.matrix.columns.len(), variables);
        debug_assert_eq!(state.slots.variable.len(), self.rows());
        debug_assert_eq!(state.slots.value.len(), self.rows());
        debug_assert_eq!(state.slots.weight.len(), self.rows());
        debug_assert!(
            state.stale.factors || state.factors.size() <= self.rows(),
            "the factors hold a row that is gone"
        );
    }

    /// Tests the records of one variable, in constant time.
    pub(super) fn debug_assert_variable(&self, j: usize) {
        let state = &self.state;
        if self.is_basic(j) {
            debug_assert_eq!(
                state.slots.variable.get(state.slot[j] as usize),
                Some(&(j as u32)),
                "a basic variable is not in its slot"
            );
            debug_assert_eq!(state.sign[j], 0.0, "basic variable {j} could be priced");
        }
        debug_assert!(
            j >= self.cols() || self.matrix.is_basic(j) == self.is_basic(j),
            "column {j} is on the wrong side of the partition"
        );
    }
}
