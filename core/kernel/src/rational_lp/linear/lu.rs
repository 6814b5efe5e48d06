//! Solving with `A = L D U` modulo a prime. Both sweeps are dot products, which need one reduction
//! a row.

use super::elimination::Pivot;
use super::field::Field;
use super::sparse::Sparse;

pub struct Lu {
    pub field: Field,
    /// The row and the column of each step. The factors are indexed by step.
    rows: Vec<usize>,
    cols: Vec<usize>,
    inverses: Vec<u64>,
    lower: Sparse<u64>,
    upper: Sparse<u64>,
}

impl Lu {
    /// From the pivots of a square matrix of full rank.
    pub fn new(field: Field, pivots: &[Pivot]) -> Self {
        let mut step_of = vec![0; pivots.len()];
        for (step, pivot) in pivots.iter().enumerate() {
            step_of[pivot.col] = step;
        }
        let mut lower = Sparse::default();
        let mut upper = Sparse::default();
        for pivot in pivots {
            lower.push_line(pivot.lower.iter().copied());
            upper.push_line(
                pivot
                    .upper
                    .iter()
                    .map(|&(col, value)| (step_of[col], value)),
            );
        }
        Self {
            field,
            rows: pivots.iter().map(|pivot| pivot.row).collect(),
            cols: pivots.iter().map(|pivot| pivot.col).collect(),
            inverses: pivots.iter().map(|pivot| pivot.inverse).collect(),
            lower,
            upper,
        }
    }

    /// The factors of `Aᵀ`.
    pub fn transposed(&self) -> Self {
        Self {
            field: self.field,
            rows: self.cols.clone(),
            cols: self.rows.clone(),
            inverses: self.inverses.clone(),
            lower: self.upper.transposed(self.rows.len()),
            upper: self.lower.transposed(self.rows.len()),
        }
    }

    pub fn nonzeros(&self) -> usize {
        self.rows.len() + self.lower.nonzeros() + self.upper.nonzeros()
    }

    /// Solves `A · solution ≡ rhs`, in plain residues. `work` is scratch space of the same length.
    pub fn solve(&self, rhs: &[i128], solution: &mut [u64], work: &mut [u64]) {
        let field = self.field;
        let dot = |factor: &Sparse<u64>, step: usize, work: &[u64]| {
            field.reduce(
                factor
                    .line(step)
                    .map(|(other, &value)| u128::from(value) * u128::from(work[other]))
                    .sum(),
            )
        };
        for (step, &row) in self.rows.iter().enumerate() {
            work[step] = field.add(field.residue(rhs[row]), dot(&self.lower, step, work));
        }
        for (step, &col) in self.cols.iter().enumerate().rev() {
            work[step] = field.add(
                field.mul(self.inverses[step], work[step]),
                dot(&self.upper, step, work),
            );
            solution[col] = work[step];
        }
    }
}
