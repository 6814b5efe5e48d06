//! Restarted, reflected Halpern PDHG (Lu and Yang, 2024), for one LP or for many that differ only
//! in their bounds.
//!
//! The primal-dual hybrid gradient step `T` moves `x` against `c − Aᵀy`, within its bounds, and
//! then `y` against the violation of the rows at `2x⁺ − x`. Halpern's iteration is
//! `z ← (k + 1)/(k + 2) · (2Tz − z) + 1/(k + 2) · z₀`. It restarts from `Tz` whenever `‖Tz − z‖`
//! has fallen enough, and then rebalances the two step sizes.

mod batch;
mod sweep;

/// The rules for restarts, which every device follows.
pub mod restarts {
    /// Iterations between two looks at the errors.
    pub const STRIDE: u64 = 40;
    /// A restart follows a fall of the residual to this share,
    pub const SUFFICIENT: f64 = 0.2;
    /// or a rise after a fall to this share,
    pub const NECESSARY: f64 = 0.8;
    /// or a run that is this share of all iterations.
    pub const ARTIFICIAL: f64 = 0.36;
}

use rayon::prelude::*;

use batch::Batch;

use crate::equilibrate::{Equilibrated, Point};
use crate::sparse::Entry;
use crate::{Col, Lp};

/// The LPs that share a vector register.
pub(crate) const WIDTH: usize = 8;

/// When to stop.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    /// On the relative errors in feasibility and in the duality gap.
    pub tolerance: f64,
    pub iterations: u64,
    /// An LP also ends once its duals bound it above this.
    pub limit: f64,
    /// Whether to use the current rayon pool.
    pub parallel: bool,
    pub interrupted: &'a (dyn Fn() -> bool + Sync),
}

impl Default for Effort<'_> {
    fn default() -> Self {
        Self {
            tolerance: 0.0,
            iterations: u64::MAX,
            limit: f64::INFINITY,
            parallel: false,
            interrupted: &|| false,
        }
    }
}

/// Any duals give a bound, so an estimate is of use even if it has not converged.
#[derive(Clone, Debug, Default)]
pub struct Estimate {
    pub point: Point,
    pub objective: f64,
    /// What the duals would prove, if no reduced cost pointed to an infinite bound.
    pub bound: f64,
    pub error: f64,
    pub iterations: u64,
}

/// The columns whose bounds differ from the LP's.
pub type Variant = Vec<(Col, f64, f64)>;

pub struct Pdhg {
    pub problem: Equilibrated,
    /// The product of the two step sizes is its square.
    pub step: f64,
}

impl Pdhg {
    pub fn new(lp: &Lp) -> Self {
        let problem = Equilibrated::new(lp);
        // The norm is at most 1, and the power method falls a little short of it.
        Self {
            step: 0.998 / (1.02 * norm(&problem)).clamp(1e-3, 1.0),
            problem,
        }
    }

    /// The bytes that one iteration of a batch moves, with numbers of this size: each matrix entry
    /// and its index twice, and six vectors on each side.
    pub fn traffic(&self, width: usize, number: usize) -> u64 {
        let variables = self.problem.rows.len() + self.problem.columns.len();
        (2 * (4 + number) * self.problem.rows.size() + (12 + 6 * number * width) * variables) as u64
    }

    /// One estimate for each variant.
    pub fn solve_batch(
        &self,
        variants: &[Variant],
        start: Option<&Point>,
        effort: &Effort,
    ) -> Vec<Estimate> {
        if variants.len() == 1 {
            return Batch::<1>::new(self, variants, start).run(effort);
        }
        let is_wide = effort.parallel && variants.len() >= WIDTH * rayon::current_num_threads();
        let effort = Effort {
            parallel: effort.parallel && !is_wide,
            ..*effort
        };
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
    let mut x: Vec<f64> = problem.costs.iter().map(|_| random.f64() - 0.3).collect();
    let mut square = 0.0_f64;
    for _ in 0..30 {
        let length = crate::simd::dot(&x, &x).sqrt().max(1e-100);
        let y: Vec<f64> = (0..problem.rows.len())
            .map(|row| Entry::dot(problem.rows.get(row), &x) / length)
            .collect();
        for (col, x) in x.iter_mut().enumerate() {
            *x = Entry::dot(problem.columns.get(col), &y);
        }
        square = crate::simd::dot(&x, &x).sqrt();
    }
    square.sqrt()
}
