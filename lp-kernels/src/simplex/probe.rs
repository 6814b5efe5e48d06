//! The parts of an iteration, one at a time, for benchmarks. None of them changes the basis.

use super::Simplex;

impl Simplex {
    pub fn probe_factorise(&mut self) {
        self.factorise();
    }

    pub fn probe_forward_solve(&mut self, col: usize) {
        self.solve_entering(col);
    }

    pub fn probe_backward_solve(&mut self, slot: usize) {
        self.solve_leaving(slot);
    }

    /// With the last backward solve.
    pub fn probe_pivot_row(&mut self) {
        self.price();
    }

    /// On the last pivot row.
    pub fn probe_ratio_test(&mut self) -> Option<usize> {
        self.choose_entering(1.0, 1e-7)
    }
}
