//! Scaling for the methods that go through the interior, whose progress depends on it far more than
//! the simplex's.
//!
//! Ruiz's passes bring the largest entry of every row and column near 1. Pock and Chambolle's last
//! pass divides by the square roots of their absolute sums, which leaves the matrix a norm of at
//! most 1.

use crate::Lp;
use crate::sparse::Lists;

const RUIZ_PASSES: usize = 8;

/// Values and duals that need not be basic, in the caller's units.
#[derive(Clone, Debug, Default)]
pub struct Point {
    pub primal: Vec<f64>,
    pub duals: Vec<f64>,
}

pub struct Equilibrated {
    pub rows: Lists,
    pub columns: Lists,
    pub costs: Vec<f64>,
    pub col_bounds: Vec<(f64, f64)>,
    pub row_bounds: Vec<(f64, f64)>,
    /// The caller's value of one scaled unit of each column, of each dual, and of the objective.
    pub col_units: Vec<f64>,
    pub dual_units: Vec<f64>,
    pub objective_unit: f64,
}

/// The geometric mean of the finite magnitudes above zero. Unlike a norm, it ignores a few huge
/// ones.
fn typical(values: impl Iterator<Item = f64>) -> f64 {
    let logarithms = values
        .filter(|value| value.is_normal())
        .map(|value| (value.abs().to_bits() >> 52) as f64 - 1023.0);
    let (sum, count) = logarithms.fold((0.0, 0.0), |(sum, count), logarithm| {
        (sum + logarithm, count + 1.0)
    });
    if count > 0.0 {
        (sum / count).exp2()
    } else {
        1.0
    }
}

impl Equilibrated {
    pub fn new(lp: &Lp) -> Self {
        let mut rows = lp.rows.clone();
        let mut row_factors = vec![1.0; lp.rows()];
        let mut col_factors = vec![1.0; lp.cols()];
        // Rows come in any scale, which must not leak into the columns.
        rescale(
            &mut rows,
            &mut row_factors,
            &mut col_factors,
            f64::max,
            Powers::ROWS_ONLY,
        );
        for _ in 0..RUIZ_PASSES {
            rescale(
                &mut rows,
                &mut row_factors,
                &mut col_factors,
                f64::max,
                Powers::SQUARE_ROOTS,
            );
        }
        rescale(
            &mut rows,
            &mut row_factors,
            &mut col_factors,
            |a, b| a + b,
            Powers::SQUARE_ROOTS,
        );

        let sides = lp
            .row_bounds
            .iter()
            .zip(&row_factors)
            .flat_map(|((lower, upper), factor)| [lower * factor, upper * factor]);
        let primal_unit = typical(sides);
        let cost_unit = typical(
            lp.costs
                .iter()
                .zip(&col_factors)
                .map(|(cost, factor)| cost * factor),
        );
        let col_units: Vec<f64> = col_factors
            .iter()
            .map(|factor| factor * primal_unit)
            .collect();
        let scaled = |(lower, upper): (f64, f64), factor: f64| (lower * factor, upper * factor);
        let mut columns = Lists::default();
        columns.transpose(&rows, lp.cols());
        Self {
            rows,
            columns,
            costs: lp
                .costs
                .iter()
                .zip(&col_factors)
                .map(|(cost, factor)| cost * factor / cost_unit)
                .collect(),
            col_bounds: lp
                .col_bounds
                .iter()
                .zip(&col_units)
                .map(|(&bounds, unit)| scaled(bounds, 1.0 / unit))
                .collect(),
            row_bounds: lp
                .row_bounds
                .iter()
                .zip(&row_factors)
                .map(|(&sides, factor)| scaled(sides, factor / primal_unit))
                .collect(),
            col_units,
            dual_units: row_factors
                .iter()
                .map(|factor| factor * cost_unit)
                .collect(),
            objective_unit: primal_unit * cost_unit,
        }
    }

    pub fn unscaled(
        &self,
        primal: impl Iterator<Item = f64>,
        duals: impl Iterator<Item = f64>,
    ) -> Point {
        Point {
            primal: primal
                .zip(&self.col_units)
                .map(|(value, unit)| value * unit)
                .collect(),
            duals: duals
                .zip(&self.dual_units)
                .map(|(value, unit)| value * unit)
                .collect(),
        }
    }
}

struct Powers {
    row: f64,
    col: f64,
}

impl Powers {
    const ROWS_ONLY: Self = Self { row: 1.0, col: 0.0 };
    const SQUARE_ROOTS: Self = Self { row: 0.5, col: 0.5 };
}

/// Divides each row and each column by a power of its size.
fn rescale(
    rows: &mut Lists,
    row_factors: &mut [f64],
    col_factors: &mut [f64],
    join: impl Fn(f64, f64) -> f64,
    powers: Powers,
) {
    let mut steps = [vec![0.0; row_factors.len()], vec![0.0; col_factors.len()]];
    let [row_steps, col_steps] = &mut steps;
    for (row, size) in row_steps.iter_mut().enumerate() {
        for entry in rows.get(row) {
            *size = join(*size, entry.value.abs());
            col_steps[entry.index()] = join(col_steps[entry.index()], entry.value.abs());
        }
    }
    for ((steps, factors), power) in steps
        .iter_mut()
        .zip([row_factors, col_factors])
        .zip([powers.row, powers.col])
    {
        for (step, factor) in steps.iter_mut().zip(factors) {
            *step = match *step {
                0.0 => 1.0,
                size if power == 0.5 => 1.0 / size.sqrt(),
                size => size.powf(-power),
            };
            *factor *= *step;
        }
    }
    let [row_steps, col_steps] = &steps;
    for (row, step) in row_steps.iter().enumerate() {
        for entry in rows.get_mut(row) {
            entry.value *= step * col_steps[entry.index()];
        }
    }
}
