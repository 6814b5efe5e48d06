//! Solves the barrier's Newton systems, `Mᵀdy − dx/θ = h` and `M dx = r`, where `M = [A −I]`.
//!
//! Eliminating `dx` leaves the normal matrix `MθMᵀ`. A dense column would fill that completely, so
//! it stays an unknown. The matrix is then quasi-definite (Vanderbei, 1995), and has an LDLᵀ
//! factorisation in any order.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::equilibrate::Equilibrated;
use crate::sparse::{Entry, NONE};

/// A column is dense from this length, if it is also ten times as long as the median one.
const DENSE_LENGTH: usize = 60;
const MAX_DENSE: usize = 500;
/// Beyond this many products in forming the matrix, the barrier is not tried.
const MAX_PRODUCTS: usize = 2_000_000_000;
const MAX_FACTOR_ENTRIES: usize = 1_000_000_000;

/// On the matrix scaled to a unit diagonal. A pivot below the second marks a dependent row, which
/// the third drops.
const SHIFT: f64 = 1e-13;
const MIN_PIVOT: f64 = 1e-14;
const DROPPING_PIVOT: f64 = 1e30;

pub struct Normal<'a> {
    problem: &'a Equilibrated,
    /// The dense columns, whose unknowns follow the duals, and by column its place among them.
    dense: Vec<usize>,
    dense_places: Vec<u32>,
    /// The upper triangle by columns, each with its diagonal last.
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
    scales: Vec<f64>,
    products: usize,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    memory: Option<MemBuffer>,
    right: Vec<f64>,
}

fn dense_columns(problem: &Equilibrated) -> Vec<usize> {
    let length = |col: usize| problem.columns.get(col).len();
    let mut cols: Vec<usize> = (0..problem.costs.len()).collect();
    cols.sort_unstable_by_key(|&col| std::cmp::Reverse(length(col)));
    let least = cols
        .get(cols.len() / 2)
        .map_or(0, |&median| DENSE_LENGTH.max(10 * length(median)));
    cols.truncate(
        cols.iter()
            .take(MAX_DENSE.min(problem.rows.len() / 10))
            .take_while(|&&col| length(col) >= least)
            .count(),
    );
    cols
}

impl<'a> Normal<'a> {
    /// Orders the matrix. `None` if it is far too large.
    pub fn new(problem: &'a Equilibrated, interrupted: &dyn Fn() -> bool) -> Option<Self> {
        let rows = problem.rows.len();
        let dense = dense_columns(problem);
        let mut dense_places = vec![NONE; problem.costs.len()];
        for (place, &col) in dense.iter().enumerate() {
            dense_places[col] = place as u32;
        }
        let sparse = |col: &usize| dense_places[*col] == NONE;
        let products: usize = (0..dense_places.len())
            .filter(sparse)
            .map(|col| problem.columns.get(col).len().pow(2) / 2)
            .sum();
        let mut starts = vec![0];
        let mut indices = Vec::new();
        let mut seen = vec![NONE; rows];
        for row in 0..rows {
            if products > MAX_PRODUCTS || (row % 64 == 0 && interrupted()) {
                return None;
            }
            let start = indices.len();
            for col in problem
                .rows
                .get(row)
                .iter()
                .map(|entry| entry.index())
                .filter(sparse)
            {
                let above = problem
                    .columns
                    .get(col)
                    .iter()
                    .map(|entry| entry.index())
                    .take_while(|&other| other < row);
                indices.extend(
                    above
                        .filter(|&other| {
                            std::mem::replace(&mut seen[other], row as u32) != row as u32
                        })
                        .map(|other| other as u32),
                );
            }
            indices[start..].sort_unstable();
            indices.push(row as u32);
            starts.push(indices.len() as u32);
        }
        for (place, &col) in dense.iter().enumerate() {
            indices.extend(
                problem
                    .columns
                    .get(col)
                    .iter()
                    .map(|entry| entry.index())
                    .chain([rows + place])
                    .map(|row| row as u32),
            );
            starts.push(indices.len() as u32);
        }
        let size = rows + dense.len();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &indices);
        let symbolic = factorize_symbolic_cholesky(
            pattern,
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .ok()?;
        let values = vec![0.0; indices.len()];
        let scales = vec![1.0; size];
        let right = vec![0.0; size];
        (symbolic.len_val() <= MAX_FACTOR_ENTRIES).then_some(Self {
            problem,
            dense,
            dense_places,
            starts,
            indices,
            values,
            scales,
            products,
            symbolic,
            factor: Vec::new(),
            memory: None,
            right,
        })
    }

    /// Of one factorisation, in about the simplex's units.
    pub fn factor_work(&self) -> f64 {
        let eliminating: f64 = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(factor) => factor
                .col_ptr()
                .windows(2)
                .map(|ends| f64::from(ends[1] - ends[0]).powi(2) / 2.0)
                .sum(),
            SymbolicCholeskyRaw::Supernodal(factor) => (0..factor.n_supernodes())
                .map(|node| {
                    let width =
                        f64::from(factor.supernode_end()[node] - factor.supernode_begin()[node]);
                    let below = factor.supernode(node).pattern().len() as f64;
                    // Dense kernels are some thirty times as fast as sparse loops, but scattering
                    // their result is not.
                    ((width + below).powi(3) - below.powi(3)) / 90.0 + below * below / 4.0 + 300.0
                })
                .sum(),
        };
        eliminating + (3 * self.products + 8 * self.indices.len()) as f64
    }

    pub fn solve_work(&self) -> f64 {
        (2 * self.symbolic.len_val()
            + 6 * self.problem.rows.size()
            + 45 * (self.dense_places.len() + self.right.len())) as f64
    }

    fn assemble(&mut self, theta: &[f64]) {
        let problem = self.problem;
        let sums = &mut self.right;
        let rows = problem.rows.len();
        let cols = problem.costs.len();
        sums.fill(0.0);
        for (unknown, ends) in self.starts.windows(2).enumerate() {
            if let Some(place) = unknown.checked_sub(rows) {
                let entries = problem.columns.get(self.dense[place]);
                for entry in entries.iter() {
                    sums[entry.index()] = entry.value;
                }
                sums[unknown] = -1.0 / theta[self.dense[place]].max(1e-100);
            } else {
                sums[unknown] = theta[cols + unknown];
                for term in problem
                    .rows
                    .get(unknown)
                    .iter()
                    .filter(|term| self.dense_places[term.index()] == NONE)
                {
                    let factor = theta[term.index()] * term.value;
                    let above = problem
                        .columns
                        .get(term.index())
                        .iter()
                        .take_while(|entry| entry.index() <= unknown);
                    for entry in above {
                        sums[entry.index()] += factor * entry.value;
                    }
                }
            }
            if sums[unknown].abs() < 1e-30 {
                sums[unknown] = if unknown < rows { 1e-8 } else { -1e-30 };
            }
            self.scales[unknown] = 1.0 / sums[unknown].abs().sqrt();
            sums[unknown] *= 1.0 + SHIFT;
            for at in ends[0] as usize..ends[1] as usize {
                let other = self.indices[at] as usize;
                self.values[at] =
                    std::mem::take(&mut sums[other]) * self.scales[other] * self.scales[unknown];
            }
        }
    }

    /// `theta` is by variable, zero for a fixed one.
    pub fn factorise(&mut self, theta: &[f64], par: Par) -> Option<()> {
        self.assemble(theta);
        let size = self.right.len();
        let symbolic = &self.symbolic;
        let needs = || {
            symbolic
                .factorize_numeric_ldlt_scratch::<f64>(par, Default::default())
                .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))
        };
        let stack = MemStack::new(self.memory.get_or_insert_with(|| MemBuffer::new(needs())));
        let signs: Vec<i8> = (0..size)
            .map(|unknown| {
                if unknown < self.problem.rows.len() {
                    1
                } else {
                    -1
                }
            })
            .collect();
        let regularisation = LdltRegularization {
            dynamic_regularization_signs: Some(&signs),
            dynamic_regularization_delta: DROPPING_PIVOT,
            dynamic_regularization_epsilon: MIN_PIVOT,
        };
        let matrix = SparseColMatRef::new(
            SymbolicSparseColMatRef::new_checked(size, size, &self.starts, None, &self.indices),
            &self.values,
        );
        self.factor.resize(symbolic.len_val(), 0.0);
        symbolic
            .factorize_numeric_ldlt(
                &mut self.factor,
                matrix,
                Side::Upper,
                regularisation,
                par,
                stack,
                Default::default(),
            )
            .ok()
            .map(drop)
    }

    /// Returns `dx` and `dy`, with the factors of this `theta`.
    pub fn solve(&mut self, theta: &[f64], h: &[f64], r: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let problem = self.problem;
        let right = &mut self.right;
        let rows = problem.rows.len();
        let cols = problem.costs.len();
        let mut dx: Vec<f64> = theta.iter().zip(h).map(|(theta, h)| theta * h).collect();
        for (place, &col) in self.dense.iter().enumerate() {
            right[rows + place] = h[col];
            dx[col] = 0.0;
        }
        for row in 0..rows {
            right[row] = r[row] + Entry::dot(problem.rows.get(row), &dx) - dx[cols + row];
        }
        for (value, scale) in right.iter_mut().zip(&self.scales) {
            *value *= scale;
        }
        if let Some(memory) = &mut self.memory {
            let column = MatMut::from_column_major_slice_mut(right, self.scales.len(), 1);
            LdltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
                Conj::No,
                column,
                Par::Seq,
                MemStack::new(memory),
            );
        }
        for (value, scale) in right.iter_mut().zip(&self.scales) {
            *value *= scale;
        }
        for col in 0..cols {
            dx[col] = theta[col] * (Entry::dot(problem.columns.get(col), right) - h[col]);
        }
        for row in 0..rows {
            dx[cols + row] = -theta[cols + row] * (right[row] + h[cols + row]);
        }
        for (place, &col) in self.dense.iter().enumerate() {
            dx[col] = right[rows + place];
        }
        (dx, right[..rows].to_vec())
    }
}
