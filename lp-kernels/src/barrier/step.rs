//! One iteration: a factorisation, and a few Newton directions from it that differ in their aim for
//! each product of a slack and its dual.

use faer::Par;

use super::{Barrier, Iterate, Residuals, largest};
use crate::simd::add_scaled;

/// Keeps `θ` finite for variables far from their bounds.
const PROXIMITY: f64 = 1e-12;
/// The share of the way to the nearest bound that a step takes.
const STEP_SHARE: f64 = 0.9995;
const MAX_CORRECTORS: f64 = 3.0;
/// Gondzio's correctors bring products within this factor of their target.
const NEIGHBOURHOOD: f64 = 10.0;

#[derive(Clone, Copy)]
struct StepLengths {
    primal: f64,
    dual: f64,
}

impl StepLengths {
    fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self {
            primal: change(self.primal),
            dual: change(self.dual),
        }
    }
}

/// The longest step, up to 1, that keeps the values positive.
fn reach(values: &[f64], direction: &[f64]) -> f64 {
    values
        .iter()
        .zip(direction)
        .fold(1.0, |step, (value, rate)| {
            if value + step * rate < 0.0 {
                -value / rate
            } else {
                step
            }
        })
}

impl Barrier<'_> {
    pub(super) fn iterate(&mut self, residuals: &Residuals, par: Par) -> Option<()> {
        self.weigh(residuals.mu);
        self.normal.factorise(&self.theta, par)?;
        let mut aims: Vec<f64> = self
            .now
            .slacks
            .iter()
            .zip(&self.now.duals)
            .map(|(slack, dual)| -slack * dual)
            .collect();
        let affine = self.direction(residuals, &aims, false);
        let reached =
            self.products(&affine, self.steps(&affine)).sum::<f64>() / aims.len().max(1) as f64;
        let target = residuals.mu * (reached / residuals.mu).powi(3).clamp(1e-6, 1.0);
        for (aim, (slack, dual)) in aims.iter_mut().zip(affine.slacks.iter().zip(&affine.duals)) {
            *aim += target - slack * dual;
        }
        let mut direction = self.direction(residuals, &aims, true);
        let mut steps = self.steps(&direction);
        let affordable = 1.0 + self.normal.factor_work() / self.normal.solve_work() / 4.0;
        for _ in 0..affordable.min(MAX_CORRECTORS) as usize {
            if steps.primal.min(steps.dual) > 0.8 {
                break;
            }
            for (aim, product) in aims
                .iter_mut()
                .zip(self.products(&direction, steps.map(|step| (1.5 * step + 0.2).min(1.0))))
            {
                *aim += (product
                    .max(target / NEIGHBOURHOOD)
                    .min(target * NEIGHBOURHOOD)
                    - product)
                    .max(-target * NEIGHBOURHOOD);
            }
            let corrected = self.direction(residuals, &aims, true);
            let longer = self.steps(&corrected);
            if longer.primal + longer.dual < 1.02 * (steps.primal + steps.dual) {
                break;
            }
            direction = corrected;
            steps = longer;
        }
        let StepLengths { primal, dual } =
            steps.map(|step| step * STEP_SHARE.min(0.9 + 0.2 * step));
        add_scaled(&mut self.now.x, primal, &direction.x);
        add_scaled(&mut self.now.slacks, primal, &direction.slacks);
        add_scaled(&mut self.now.y, dual, &direction.y);
        add_scaled(&mut self.now.duals, dual, &direction.duals);
        Some(())
    }

    /// A free variable is weighed as if it had a bound some way beyond its own size.
    fn weigh(&mut self, mu: f64) {
        self.theta.fill(0.0);
        for (side, (slack, dual)) in self
            .bound_slacks
            .iter()
            .zip(self.now.slacks.iter().zip(&self.now.duals))
        {
            self.theta[side.variable] += dual / slack;
        }
        for ((theta, x), (lower, upper)) in self.theta.iter_mut().zip(&self.now.x).zip(&self.bounds)
        {
            let stiffness = if *theta == 0.0 {
                1e-2 * mu.min(1.0) / (1.0 + x * x)
            } else {
                *theta
            };
            *theta = if lower < upper {
                1.0 / (stiffness + PROXIMITY)
            } else {
                0.0
            };
        }
    }

    fn steps(&self, direction: &Iterate) -> StepLengths {
        StepLengths {
            primal: reach(&self.now.slacks, &direction.slacks),
            dual: reach(&self.now.duals, &direction.duals),
        }
    }

    fn products(&self, direction: &Iterate, steps: StepLengths) -> impl Iterator<Item = f64> {
        let StepLengths { primal, dual } = steps;
        let slacks = self
            .now
            .slacks
            .iter()
            .zip(&direction.slacks)
            .map(move |(value, rate)| value + primal * rate);
        slacks
            .zip(self.now.duals.iter().zip(&direction.duals))
            .map(move |(slack, (value, rate))| slack * (value + dual * rate))
    }

    /// Removes the residuals and changes each product of a slack and its dual by its aim, to first
    /// order.
    fn direction(&mut self, residuals: &Residuals, aims: &[f64], refine: bool) -> Iterate {
        let mut h = residuals.costs.clone();
        let now = &self.now;
        for (at, side) in self.bound_slacks.iter().enumerate() {
            h[side.variable] -=
                side.sign * (aims[at] + now.duals[at] * residuals.bounds[at]) / now.slacks[at];
        }
        let (mut x, mut y) = self.normal.solve(&self.theta, &h, &residuals.rows);
        if refine {
            let mut missed = self.row_residuals(&x);
            add_scaled(&mut missed, 1.0, &residuals.rows);
            if largest(&missed) > 0.01 * largest(&residuals.rows) + 1e-11 {
                h.fill(0.0);
                let (dx, dy) = self.normal.solve(&self.theta, &h, &missed);
                add_scaled(&mut x, 1.0, &dx);
                add_scaled(&mut y, 1.0, &dy);
            }
        }
        let slacks: Vec<f64> = self
            .bound_slacks
            .iter()
            .zip(&residuals.bounds)
            .map(|(side, residual)| side.sign * x[side.variable] - residual)
            .collect();
        let duals = (0..slacks.len())
            .map(|at| (aims[at] - now.duals[at] * slacks[at]) / now.slacks[at])
            .collect();
        Iterate {
            x,
            y,
            slacks,
            duals,
        }
    }
}
