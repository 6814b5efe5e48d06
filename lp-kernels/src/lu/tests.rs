use fastrand::Rng;

use super::{Factoriser, Factors};
use crate::sparse::{Entry, Lists, NONE, SparseVector};

fn random_vector(rng: &mut Rng, size: usize, entries: usize) -> Vec<f64> {
    let mut vector = vec![0.0; size];
    for _ in 0..rng.usize(1..=entries) {
        vector[rng.usize(0..size)] = f64::from(rng.i8(-3..4));
    }
    vector
}

fn sparse(dense: &[f64]) -> SparseVector {
    let mut vector = SparseVector {
        values: dense.to_vec(),
        indices: Vec::new(),
    };
    vector.reindex();
    vector
}

fn negative_unit(size: usize, row: usize) -> Vec<f64> {
    (0..size).map(|i| -f64::from(i == row)).collect()
}

/// Factorises random columns, often dependent, and returns the repaired basis by slot.
fn factorised(rng: &mut Rng, size: usize, entries: usize) -> (Factors, Vec<Vec<f64>>) {
    let columns: Vec<Vec<f64>> = (0..size + rng.usize(0..3) - 1)
        .map(|_| random_vector(rng, size, entries))
        .collect();
    let mut lists = Lists::default();
    for column in columns.iter() {
        lists.append(sparse(column).entries().collect::<Vec<Entry>>());
    }
    let mut factors = Factors::default();
    let mut factoriser = Factoriser::default();
    factoriser.factorise(
        &mut factors,
        size,
        &lists,
        &(0..columns.len() as u32).collect::<Vec<_>>(),
        0.1,
    );
    let column = |(row, &j): (usize, &u32)| {
        if j == NONE {
            negative_unit(size, row)
        } else {
            columns[j as usize].clone()
        }
    };
    (
        factors,
        factoriser.slots.iter().enumerate().map(column).collect(),
    )
}

fn check_solves(rng: &mut Rng, factors: &mut Factors, basis: &[Vec<f64>]) {
    let size = basis.len();
    for entries in [1, size] {
        let right = random_vector(rng, size, entries);
        let mut x = sparse(&right);
        let mut y = sparse(&right);
        factors.solve(&mut x);
        factors.solve_transposed(&mut y);
        let tolerance = 1e-8 * (1.0 + x.squared_norm() + y.squared_norm()).sqrt();
        for i in 0..size {
            assert!(
                ((0..size).map(|k| basis[k][i] * x.values[k]).sum::<f64>() - right[i]).abs()
                    < tolerance
            );
            assert!(
                ((0..size).map(|k| basis[i][k] * y.values[k]).sum::<f64>() - right[i]).abs()
                    < tolerance
            );
        }
        for mut solved in [x, y] {
            solved.indices.sort_unstable();
            assert_eq!(solved.indices, sparse(&solved.values).indices);
        }
    }
}

#[test]
fn solves_match_dense_products_through_updates_and_new_rows() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let size = rng.usize(1..100);
        let entries = [2, 5, 9, 60][seed as usize % 4];
        let (mut factors, mut basis) = factorised(rng, size, entries);
        for _ in 0..15 {
            check_solves(rng, &mut factors, &basis);
            let vector = random_vector(rng, basis.len(), entries);
            let mut solved = sparse(&vector);
            if rng.u8(0..4) == 0 {
                factors.add_row(&mut solved);
                for (column, &value) in basis.iter_mut().zip(&vector) {
                    column.push(value);
                }
                basis.push(negative_unit(vector.len() + 1, vector.len()));
                continue;
            }
            factors.solve_entering(&mut solved);
            if let Some(pivot) = solved
                .entries()
                .max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()))
            {
                factors.solve_leaving(pivot.index(), &mut SparseVector::default());
                factors.update(pivot.index(), pivot.value);
                basis[pivot.index()] = vector;
            }
        }
    }
}

#[test]
fn a_regular_matrix_loses_no_column() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let size = rng.usize(1..80);
        let mut lists = Lists::default();
        for k in 0..size {
            let mut column = random_vector(rng, size, 2 + seed as usize % 20);
            column[(k + 1) % size] = 1.0 + column.iter().map(|value| value.abs()).sum::<f64>();
            lists.append(sparse(&column).entries().collect::<Vec<_>>());
        }
        let mut factoriser = Factoriser::default();
        factoriser.factorise(
            &mut Factors::default(),
            size,
            &lists,
            &(0..size as u32).collect::<Vec<_>>(),
            0.1,
        );
        assert!(!factoriser.slots.contains(&NONE));
    }
}
