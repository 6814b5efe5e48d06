//! Restarted, reflected Halpern PDHG (Lu and Yang, 2024), for one LP or for many that differ only in their bounds.
//!
//! The primal-dual hybrid gradient step `T` moves `x` against `c − Aᵀy`, within its bounds, and then `y` against the
//! violation of the rows at `2x⁺ − x`. Halpern's iteration is `z ← (k + 1)/(k + 2) · (2Tz − z) + 1/(k + 2) · z₀`. It
//! restarts from `Tz` whenever `‖Tz − z‖` has fallen enough, and then rebalances the two step sizes.

mod batch;
mod sweep;

use rayon::prelude::*;

use batch::Batch;

use crate::equilibrate::{Equilibrated, Point};
use crate::sparse::Entry;
use crate::{Col, Lp};

/// The LPs that share a vector register.
const WIDTH: usize = 8;

/// When to stop.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    /// On the relative errors in feasibility and in the duality gap.
    pub tolerance: f64,
    pub iterations: u64,
    /// Whether to use the current rayon pool.
    pub parallel: bool,
    pub interrupted: &'a (dyn Fn() -> bool + Sync),
}

/// Any duals give a bound, so an estimate is of use even if it has not converged.
#[derive(Clone, Debug, Default)]
pub struct Estimate {
    pub point: Point,
    pub objective: f64,
    pub error: f64,
    pub iterations: u64,
}

/// The columns whose bounds differ from the LP's.
pub type Variant = Vec<(Col, f64, f64)>;

pub struct Pdhg {
    problem: Equilibrated,
    /// The product of the two step sizes is its square.
    step: f64,
}

impl Pdhg {
    pub fn new(lp: &Lp) -> Self {
        let problem = Equilibrated::new(lp);
        // The norm is at most 1, and the power method falls a little short of it.
        Self { step: 0.998 / (1.02 * norm(&problem)).clamp(1e-3, 1.0), problem }
    }

    pub fn solve(&self, start: Option<&Point>, effort: &Effort) -> Estimate {
        Batch::<1>::new(self, &[Variant::new()], start).run(effort).pop().unwrap_or_default()
    }

    /// One estimate for each variant.
    pub fn solve_batch(&self, variants: &[Variant], start: Option<&Point>, effort: &Effort) -> Vec<Estimate> {
        let is_wide = effort.parallel && variants.len() >= WIDTH * rayon::current_num_threads();
        let effort = Effort { parallel: effort.parallel && !is_wide, ..*effort };
        let run = |group: &[Variant]| Batch::<WIDTH>::new(self, group, start).run(&effort);
        if is_wide {
            variants.par_chunks(WIDTH).flat_map_iter(run).collect()
        } else {
            variants.chunks(WIDTH).flat_map(run).collect()
        }
    }
}

fn norm(problem: &Equilibrated) -> f64 {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut x, mut square): (Vec<f64>, f64) = (problem.costs.iter().map(|_| random.f64() - 0.3).collect(), 0.0);
    for _ in 0..30 {
        let length = crate::simd::dot(&x, &x).sqrt().max(1e-100);
        let y: Vec<f64> = (0..problem.rows.len()).map(|row| Entry::dot(problem.rows.get(row), &x) / length).collect();
        x.iter_mut().enumerate().for_each(|(col, x)| *x = Entry::dot(problem.columns.get(col), &y));
        square = crate::simd::dot(&x, &x).sqrt();
    }
    square.sqrt()
}
