//! Exact solutions of sparse rational systems `A x = b` and `Aᵀ y = c`.
//!
//! Peeling row singletons and then column singletons leaves a kernel between two triangular parts.
//! Those are solved by substitution, and the kernel, with its rows scaled to integers, by p-adic
//! lifting.

mod elimination;
mod field;
mod lifting;
mod lu;
mod radix;
mod reconstruction;
mod sparse;

use std::cell::OnceCell;

use dashu_int::{IBig, UBig};
use longeron_model::Rational;

use super::fraction::{Fraction, Vector, dot, lcm};
use super::watch::{Stopped, Watch};
pub use field::Field;
use lifting::Lifter;
use lu::Lu;
pub use sparse::Sparse;

/// The rows or the columns of a matrix.
struct Lines<'a> {
    entries: Sparse<&'a Rational>,
    /// Lines that became singletons, in order, each with the index and value of its last entry.
    singletons: Vec<(usize, usize, &'a Rational)>,
    kernel: Vec<usize>,
}

/// A nonsingular matrix, factorised.
pub struct System<'a> {
    rows: Lines<'a>,
    cols: Lines<'a>,
    /// What makes each row of the kernel integral.
    row_scales: Vec<UBig>,
    lifter: Lifter,
    transposed: OnceCell<Lifter>,
}

/// Rows and columns without which the matrix is square and nonsingular. With an unlucky prime,
/// fewer would do.
#[derive(Debug)]
pub struct Dependent {
    pub rows: Vec<usize>,
    pub cols: Vec<usize>,
}

impl<'a> System<'a> {
    /// The rows hold no zeros and no column twice.
    pub fn new(
        rows: Sparse<&'a Rational>,
        width: usize,
        field: Field,
        watch: &Watch,
    ) -> Result<Result<Self, Dependent>, Stopped> {
        let cols = rows.transposed(width);
        let mut active_rows = vec![true; rows.lines()];
        let mut active_cols = vec![true; width];
        let row_singletons = peel(&rows, &cols, &mut active_rows, &mut active_cols);
        let col_singletons = peel(&cols, &rows, &mut active_cols, &mut active_rows);
        let rows = Lines {
            entries: rows,
            singletons: row_singletons,
            kernel: members(&active_rows),
        };
        let cols = Lines {
            entries: cols,
            singletons: col_singletons,
            kernel: members(&active_cols),
        };

        let (kernel, row_scales) = integer_kernel(&rows, &cols, watch)?;
        let residues = (0..kernel.lines()).map(|row| {
            let line = kernel
                .line(row)
                .map(|(col, value)| (col, field.montgomery(field.big_residue(value))));
            line.filter(|entry| entry.1 != 0).collect()
        });
        let pivots = elimination::eliminate(field, residues.collect(), cols.kernel.len(), watch)?;
        if pivots.len() < rows.kernel.len().max(cols.kernel.len()) {
            for pivot in &pivots {
                active_rows[rows.kernel[pivot.row]] = false;
                active_cols[cols.kernel[pivot.col]] = false;
            }
            return Ok(Err(Dependent {
                rows: members(&active_rows),
                cols: members(&active_cols),
            }));
        }
        let lifter = Lifter::new(kernel, Lu::new(field, &pivots), watch)?;
        Ok(Ok(Self {
            rows,
            cols,
            row_scales,
            lifter,
            transposed: OnceCell::new(),
        }))
    }

    pub fn solve(&self, rhs: &[Fraction], watch: &Watch) -> Result<Vector, Stopped> {
        substitute(&self.rows, &self.cols, rhs, watch, |residuals| {
            let scaled = residuals
                .into_iter()
                .zip(&self.row_scales)
                .map(|(value, scale)| value.times(scale));
            lift(&self.lifter, scaled, watch)
        })
    }

    pub fn solve_transposed(&self, rhs: &[Fraction], watch: &Watch) -> Result<Vector, Stopped> {
        substitute(&self.cols, &self.rows, rhs, watch, |residuals| {
            let lifter = self.transposed.get_or_init(|| self.lifter.transposed());
            let (mut numerators, denominator) = lift(lifter, residuals.into_iter(), watch)?;
            for (numerator, scale) in numerators.iter_mut().zip(&self.row_scales) {
                *numerator *= scale;
            }
            Ok((numerators, denominator))
        })
    }
}

fn members(flags: &[bool]) -> Vec<usize> {
    (0..flags.len()).filter(|&index| flags[index]).collect()
}

/// Retires each line that has one active entry, together with the line that crosses it there.
fn peel<'a>(
    lines: &Sparse<&'a Rational>,
    crossing: &Sparse<&'a Rational>,
    active: &mut [bool],
    active_crossing: &mut [bool],
) -> Vec<(usize, usize, &'a Rational)> {
    let count = |line| {
        lines
            .line(line)
            .filter(|&(index, _)| active_crossing[index])
            .count()
    };
    let mut counts: Vec<_> = (0..lines.lines()).map(count).collect();
    let mut ready: Vec<_> = (0..lines.lines())
        .filter(|&line| active[line] && counts[line] == 1)
        .collect();
    let mut singletons = Vec::new();
    while let Some(line) = ready.pop() {
        let Some((index, &value)) = lines.line(line).find(|&(index, _)| active_crossing[index])
        else {
            continue;
        };
        active[line] = false;
        active_crossing[index] = false;
        singletons.push((line, index, value));
        for (other, _) in crossing.line(index) {
            counts[other] -= 1;
            if active[other] && counts[other] == 1 {
                ready.push(other);
            }
        }
    }
    singletons
}

fn integer_kernel(
    rows: &Lines,
    cols: &Lines,
    watch: &Watch,
) -> Result<(Sparse<IBig>, Vec<UBig>), Stopped> {
    let mut places = vec![None; cols.entries.lines()];
    for (place, &col) in cols.kernel.iter().enumerate() {
        places[col] = Some(place);
    }
    let mut kernel = Sparse::default();
    let mut scales = Vec::with_capacity(rows.kernel.len());
    for &row in &rows.kernel {
        let entries = || {
            rows.entries
                .line(row)
                .filter_map(|(col, value)| Some((places[col]?, value)))
        };
        let scale = entries().fold(UBig::ONE, |scale, (_, value)| {
            lcm(scale, &value.denominator())
        });
        watch.spend(rows.entries.line(row).len() * scale.as_words().len())?;
        kernel.push_line(
            entries().map(|(col, value)| (col, value.numerator() * (&scale / value.denominator()))),
        );
        scales.push(scale);
    }
    Ok((kernel, scales))
}

fn lift(
    lifter: &Lifter,
    rhs: impl Iterator<Item = Fraction>,
    watch: &Watch,
) -> Result<(Vec<IBig>, UBig), Stopped> {
    let rhs: Vec<_> = rhs
        .map(|value| watch.spend(value.size().pow(2)).map(|()| value.reduced()))
        .collect::<Result<_, _>>()?;
    let common = rhs
        .iter()
        .fold(UBig::ONE, |common, value| lcm(common, &value.denominator));
    let integers: Vec<_> = rhs
        .into_iter()
        .map(|value| value.numerator * (&common / value.denominator))
        .collect();
    if integers.iter().all(IBig::is_zero) {
        return Ok((integers, UBig::ONE));
    }
    let (numerators, denominator) = lifter.solve(&integers, watch)?;
    Ok((numerators, denominator * common))
}

/// Solves for the singleton equations, then the kernel, then the singleton unknowns in reverse.
fn substitute(
    equations: &Lines,
    unknowns: &Lines,
    rhs: &[Fraction],
    watch: &Watch,
    solve_kernel: impl FnOnce(Vec<Fraction>) -> Result<(Vec<IBig>, UBig), Stopped>,
) -> Result<Vector, Stopped> {
    // Unknowns that are not yet solved are zero, so a residual may run over its whole equation.
    let residual = |equation: usize, solution: &Vector| {
        let terms = equations
            .entries
            .line(equation)
            .map(|(unknown, &value)| (value, &solution.entries[unknown]));
        let mut residual = dot(terms, watch)?.negated();
        residual.add_product(
            &Rational::ONE,
            &rhs[equation].clone().times(&solution.scale),
        );
        Ok(residual)
    };
    let mut solution = Vector {
        entries: vec![Fraction::ZERO; rhs.len()],
        scale: UBig::ONE,
    };
    for &(equation, unknown, pivot) in &equations.singletons {
        solution.entries[unknown] = residual(equation, &solution)?.over(pivot);
    }
    if !equations.kernel.is_empty() {
        let residuals = equations
            .kernel
            .iter()
            .map(|&equation| residual(equation, &solution));
        let (numerators, scale) = solve_kernel(residuals.collect::<Result<_, _>>()?)?;
        for &(_, unknown, _) in &equations.singletons {
            solution.entries[unknown].numerator *= &scale;
        }
        for (&unknown, numerator) in unknowns.kernel.iter().zip(numerators) {
            solution.entries[unknown] = Fraction::integer(numerator);
        }
        solution.scale = scale;
    }
    for &(unknown, equation, pivot) in unknowns.singletons.iter().rev() {
        solution.entries[unknown] = residual(equation, &solution)?.over(pivot);
    }
    Ok(solution)
}

#[cfg(test)]
mod tests;
