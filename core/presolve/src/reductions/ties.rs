//! Magnifies an objective that is nearly constant.
//!
//! Costs with many digits make many solutions tie to within 1 part in 10¹², which a floating-point LP
//! cannot tell apart. Once the dear columns are fixed, the costs `c` that remain are nearly a
//! combination `yᵀA` of the equations. Taking that away, for any `y`, changes the objective by a
//! constant. What is left is the differences that matter, at a scale that the LP sees.
//!
//! `y` minimises `‖c − yᵀA‖`, by conjugate gradients in floats. The subtraction is exact, so it can be
//! repeated on the remainder.

use longeron_model::{IndexVec, Rational, VarId};

use super::program::{LineId, Program};

const ROUNDS: usize = 3;
const ITERATIONS: usize = 400;
/// A round counts if it leaves no more than this share of the costs' norm.
const SHRINKAGE: f64 = 1e-4;

/// Scaled to norm 1.
struct Equation {
    id: LineId,
    terms: Vec<(VarId, f64)>,
    norm: f64,
}

fn squared_norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

impl Program {
    /// Says whether the objective changed.
    pub fn magnify_objective(&mut self) -> bool {
        let equations = self.float_equations();
        let mut has_changed = false;
        for _ in 0..ROUNDS {
            let cost = |var: VarId| match self.columns[var].range.point() {
                Some(_) => Rational::ZERO,
                None => self.columns[var].cost.clone(),
            };
            let costs: Vec<Rational> = self.columns.ids().map(cost).collect();
            let Some(prices) = fit(&equations, costs.iter().map(Rational::to_f64).collect()) else {
                break;
            };
            // Whole multiples of the costs' unit keep an integral objective so.
            let unit = Rational::common_unit(&costs);
            for (equation, price) in equations.iter().zip(prices) {
                let price = Rational::from_f64(price / equation.norm).unwrap_or_default();
                let price = (price / &unit + Rational::new(1, 2)).floor() * &unit;
                let line = self.lines[equation.id].clone();
                self.take_from_objective(&line, &price);
            }
            has_changed = true;
        }
        has_changed
    }

    fn float_equations(&self) -> Vec<Equation> {
        let mut equations = Vec::new();
        for (id, line) in self.lines.enumerate() {
            let floats: Vec<f64> = line.terms.iter().map(|term| term.1.to_f64()).collect();
            let norm = squared_norm(&floats).sqrt();
            if line.range.point().is_some() && norm.is_normal() {
                let scaled = line.terms.iter().zip(floats);
                let terms = scaled.map(|(term, value)| (term.0, value / norm)).collect();
                equations.push(Equation { id, terms, norm });
            }
        }
        equations
    }
}

/// The equations' multipliers, if they account for nearly all of the costs.
fn fit(equations: &[Equation], mut residual: IndexVec<VarId, f64>) -> Option<Vec<f64>> {
    let gradient_at = |residual: &IndexVec<VarId, f64>| -> Vec<f64> {
        let slope = |it: &Equation| {
            it.terms
                .iter()
                .map(|&(var, value)| value * residual[var])
                .sum()
        };
        equations.iter().map(slope).collect()
    };
    let before = squared_norm(residual.as_slice());
    let mut prices = vec![0.0; equations.len()];
    let mut direction = gradient_at(&residual);
    let mut steepness = squared_norm(&direction);
    for _ in 0..ITERATIONS {
        if steepness <= 1e-24 * before {
            break;
        }
        let mut change = IndexVec::filled(residual.len(), 0.0);
        for (equation, rate) in equations.iter().zip(&direction) {
            for &(var, value) in &equation.terms {
                change[var] += rate * value;
            }
        }
        let step = steepness / squared_norm(change.as_slice());
        for (price, rate) in prices.iter_mut().zip(&direction) {
            *price += step * rate;
        }
        for (left, rate) in residual.iter_mut().zip(change.iter()) {
            *left -= step * rate;
        }
        let gradient = gradient_at(&residual);
        let previous = std::mem::replace(&mut steepness, squared_norm(&gradient));
        for (rate, slope) in direction.iter_mut().zip(gradient) {
            *rate = slope + steepness / previous * *rate;
        }
    }
    (squared_norm(residual.as_slice()) < SHRINKAGE * SHRINKAGE * before).then_some(prices)
}
