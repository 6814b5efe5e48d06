//! Mehrotra's starting point: least-squares solutions of the equations, with slacks and duals
//! shifted well inside.

use faer::Par;

use super::{Barrier, Iterate};

impl Barrier<'_> {
    pub(super) fn start(&mut self, par: Par) -> Option<()> {
        let variables = self.bounds.len();
        let rows = self.problem.rows.len();
        self.theta = (0..variables)
            .map(|variable| f64::from(!self.is_fixed(variable)))
            .collect();
        self.normal.factorise(&self.theta, par)?;
        let mut x: Vec<f64> = self
            .bounds
            .iter()
            .map(|&(lower, upper)| 0.0_f64.max(lower).min(upper))
            .collect();
        let residuals = self.row_residuals(&x);
        let (dx, _) = self
            .normal
            .solve(&self.theta, &vec![0.0; variables], &residuals);
        crate::simd::add_scaled(&mut x, 1.0, &dx);
        let costs = self.reduced_costs(&vec![0.0; rows]);
        let (_, y) = self.normal.solve(&self.theta, &costs, &vec![0.0; rows]);
        let reduced = self.reduced_costs(&y);

        let mut slacks: Vec<f64> = self
            .bound_slacks
            .iter()
            .map(|side| side.sign * (x[side.variable] - side.bound))
            .collect();
        let share = |variable: usize| {
            let (lower, upper) = self.bounds[variable];
            if (upper - lower).is_finite() {
                0.5
            } else {
                1.0
            }
        };
        let mut duals: Vec<f64> = self
            .bound_slacks
            .iter()
            .map(|side| side.sign * reduced[side.variable] * share(side.variable))
            .collect();
        let shift = |values: &mut [f64], by: f64| values.iter_mut().for_each(|value| *value += by);
        for values in [&mut slacks, &mut duals] {
            let least = values.iter().copied().fold(0.0, f64::min);
            shift(values, 0.1 - 1.5 * least);
        }
        let product = 0.5 * crate::simd::dot(&slacks, &duals);
        let slack_sum: f64 = slacks.iter().sum();
        let dual_sum: f64 = duals.iter().sum();
        shift(&mut slacks, product / dual_sum);
        shift(&mut duals, product / slack_sum);
        self.now = Iterate {
            x,
            y,
            slacks,
            duals,
        };
        Some(())
    }
}
