//! Presolve for linear programs, after Andersen and Andersen, "Presolving in linear programming"
//! (1995).
//!
//! Only a basis comes back through the postsolve. That is a combinatorial object, which the exact
//! layer solves in the original problem, so rounding here can cost a few pivots and never a wrong
//! digit. For the same reason a reduction that finds the problem infeasible or unbounded is simply
//! not made: the simplex method supplies the witness.

mod columns;
mod rows;
mod table;
mod undo;

use table::Table;
use undo::{Postsolve, Reduction};

use crate::{Basis, Col, Lp};

const MAX_ROUNDS: usize = 30;

/// Relative to the numbers compared.
const TOLERANCE: f64 = 1e-10;

/// A smaller problem, and the way back from its bases.
pub struct Presolved {
    pub lp: Lp,
    /// The original index of each column and row.
    cols: Vec<usize>,
    rows: Vec<usize>,
    original_size: (usize, usize),
    reductions: Vec<Reduction>,
}

struct Presolver {
    table: Table,
    reductions: Vec<Reduction>,
}

fn at_most(a: f64, b: f64) -> bool {
    a <= b || (a - b) / (1.0 + a.abs().min(b.abs())) <= TOLERANCE
}

impl Presolved {
    pub fn new(lp: &Lp, interrupted: &dyn Fn() -> bool) -> Self {
        let mut presolver = Presolver {
            table: Table::new(lp),
            reductions: Vec::new(),
        };
        for _ in (0..MAX_ROUNDS).take_while(|_| !interrupted()) {
            let before = presolver.reductions.len();
            presolver.reduce_rows();
            presolver.fix_dominated_columns();
            presolver.substitute_columns();
            if (presolver.reductions.len() - before) * 500 <= before {
                break;
            }
        }
        presolver.remove_slack_columns();
        presolver.reduce_rows();
        presolver.finish()
    }

    /// From a basis of the smaller problem, with its reduced costs and duals.
    pub fn postsolve(&self, basis: &Basis, reduced: &[f64], duals: &[f64]) -> Basis {
        let mut postsolve = Postsolve::new(self.original_size);
        for (at, &col) in self.cols.iter().enumerate() {
            postsolve.basis.cols[col] = basis.cols[at];
            postsolve.reduced[col] = reduced[at];
        }
        for (at, &row) in self.rows.iter().enumerate() {
            postsolve.basis.rows[row] = basis.rows[at];
            postsolve.duals[row] = duals[at];
        }
        for reduction in self.reductions.iter().rev() {
            postsolve.undo(reduction);
        }
        postsolve.basis
    }
}

impl Presolver {
    fn finish(self) -> Presolved {
        let table = &self.table;
        let cols: Vec<_> = table.live_cols().collect();
        let rows: Vec<_> = table.live_rows().collect();
        let mut lp = Lp::default();
        let mut places = vec![Col::new(0); table.cols.len()];
        for &col in &cols {
            let (lower, upper) = table.cols[col].bounds;
            places[col] = lp.add_col(table.costs[col], lower, upper);
        }
        for &row in &rows {
            let (lower, upper) = table.rows[row].bounds;
            lp.add_row(
                lower,
                upper,
                table
                    .row(row)
                    .map(|entry| (places[entry.index()], entry.value)),
            );
        }
        Presolved {
            lp,
            cols,
            rows,
            original_size: (table.cols.len(), table.rows.len()),
            reductions: self.reductions,
        }
    }
}
