//! The primal-dual barrier method, with Mehrotra's predictor and corrector and Gondzio's centrality
//! correctors.
//!
//! As in the simplex, the variables are the columns and the rows' activities, and `M x = 0` with
//! `M = [A −I]`. Each finite bound is an equation, `sign · x − slack = sign · bound`, with a
//! positive slack and a positive dual. Iterates need not satisfy any equation. The method follows
//! the path on which every slack times its dual is `μ`, down to 0.

mod normal;
mod start;
mod step;

use faer::Par;

use normal::Normal;

use crate::equilibrate::{Equilibrated, Point};
use crate::sparse::Entry;

const MAX_ITERATIONS: usize = 150;
const TYPICAL_ITERATIONS: f64 = 30.0;
/// Relative errors: the aim, and the worst that crossover is given.
const TOLERANCE: f64 = 1e-9;
const USABLE: f64 = 1e-4;
/// Iterations without a better point before giving up, when the best is usable and when it is not.
const MAX_STALL_IF_USABLE: usize = 3;
const MAX_STALL: usize = 25;
/// In scaled units. A bound beyond this would only spoil the start, so it is left to the simplex.
const MAX_BOUND: f64 = 1e10;

/// The equation of one finite bound. `sign` is 1 for a lower bound and -1 for an upper one.
struct BoundSlack {
    variable: usize,
    sign: f64,
    bound: f64,
}

/// An iterate, or a direction.
#[derive(Clone, Default)]
struct Iterate {
    x: Vec<f64>,
    y: Vec<f64>,
    /// By bound slack.
    slacks: Vec<f64>,
    duals: Vec<f64>,
}

struct Residuals {
    /// `−Mx`, `c − Mᵀy − Σ sign · dual`, and `sign · (bound − x) + slack`.
    rows: Vec<f64>,
    costs: Vec<f64>,
    bounds: Vec<f64>,
    mu: f64,
    /// The largest relative error among those and the duality gap.
    error: f64,
}

pub struct Barrier<'a> {
    problem: &'a Equilibrated,
    normal: Normal<'a>,
    bound_slacks: Vec<BoundSlack>,
    /// By variable.
    bounds: Vec<(f64, f64)>,
    theta: Vec<f64>,
    now: Iterate,
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| {
        if value.abs() > largest {
            value.abs()
        } else {
            largest
        }
    })
}

impl<'a> Barrier<'a> {
    /// `None` if the normal matrix is out of reach.
    pub fn new(problem: &'a Equilibrated, interrupted: &dyn Fn() -> bool) -> Option<Self> {
        let bounds: Vec<_> = problem
            .col_bounds
            .iter()
            .chain(&problem.row_bounds)
            .copied()
            .collect();
        let open = bounds
            .iter()
            .enumerate()
            .filter(|(_, (lower, upper))| lower < upper);
        let bound_slacks = open.flat_map(|(variable, &(lower, upper))| {
            [(1.0, lower), (-1.0, upper)].map(|(sign, bound)| BoundSlack {
                variable,
                sign,
                bound,
            })
        });
        let bound_slacks = bound_slacks
            .filter(|side| side.sign * side.bound > -MAX_BOUND)
            .collect();
        Some(Self {
            problem,
            normal: Normal::new(problem, interrupted)?,
            bound_slacks,
            bounds,
            theta: Vec::new(),
            now: Iterate::default(),
        })
    }

    /// Of one factorisation, which cannot be interrupted.
    pub fn factor_work(&self) -> f64 {
        self.normal.factor_work()
    }

    /// An estimate for the whole solve, in about the simplex's units.
    pub fn work(&self) -> f64 {
        TYPICAL_ITERATIONS * (self.normal.factor_work() + 4.0 * self.normal.solve_work())
    }

    /// A nearly optimal point. `None` if there seems to be none, or on an interruption. With more
    /// than one thread it uses the current rayon pool.
    pub fn solve(mut self, threads: usize, interrupted: &dyn Fn() -> bool) -> Option<Point> {
        let par = if threads > 1 {
            Par::rayon(threads)
        } else {
            Par::Seq
        };
        self.start(par)?;
        let mut best = Iterate::default();
        let mut least_error = f64::INFINITY;
        let mut waited = 0;
        for _ in 0..MAX_ITERATIONS {
            let residuals = self.residuals();
            waited = if residuals.error < 0.9 * least_error {
                0
            } else {
                waited + 1
            };
            if residuals.error < least_error {
                best.x = self.now.x.clone();
                best.y = self.now.y.clone();
                least_error = residuals.error;
            }
            if interrupted() {
                return None;
            }
            let max_stall = if least_error > USABLE {
                MAX_STALL
            } else {
                MAX_STALL_IF_USABLE
            };
            let is_stuck = waited >= max_stall || !residuals.error.is_finite();
            if least_error <= TOLERANCE || is_stuck {
                break;
            }
            let Some(()) = self.iterate(&residuals, par) else {
                break;
            };
        }
        (least_error <= USABLE).then(|| {
            self.problem
                .unscaled(best.x.into_iter(), best.y.into_iter())
        })
    }

    fn is_fixed(&self, variable: usize) -> bool {
        let (lower, upper) = self.bounds[variable];
        lower >= upper
    }

    /// `−Mx`.
    fn row_residuals(&self, x: &[f64]) -> Vec<f64> {
        let activities = x[self.problem.costs.len()..].iter().enumerate();
        activities
            .map(|(row, activity)| activity - Entry::dot(self.problem.rows.get(row), x))
            .collect()
    }

    /// `c − Mᵀy`.
    fn reduced_costs(&self, y: &[f64]) -> Vec<f64> {
        let costs = self.problem.costs.iter().enumerate();
        costs
            .map(|(col, cost)| cost - Entry::dot(self.problem.columns.get(col), y))
            .chain(y.iter().copied())
            .collect()
    }

    fn residuals(&self) -> Residuals {
        let Iterate {
            x,
            y,
            slacks,
            duals,
        } = &self.now;
        let rows = self.row_residuals(x);
        let mut costs = self.reduced_costs(y);
        let mut dual_objective = 0.0;
        for variable in (0..x.len()).filter(|&variable| self.is_fixed(variable)) {
            dual_objective += std::mem::take(&mut costs[variable]) * x[variable];
        }
        for (side, dual) in self.bound_slacks.iter().zip(duals) {
            costs[side.variable] -= side.sign * dual;
            dual_objective += side.sign * dual * side.bound;
        }
        let bounds: Vec<_> = self
            .bound_slacks
            .iter()
            .zip(slacks)
            .map(|(side, slack)| side.sign * (side.bound - x[side.variable]) + slack)
            .collect();
        let objective = crate::simd::dot(&self.problem.costs, &x[..self.problem.costs.len()]);
        let complementarity = crate::simd::dot(slacks, duals);
        let error = (objective - dual_objective).abs().max(complementarity)
            / (1.0 + objective.abs())
            + largest(&rows).max(largest(&bounds)) / (1.0 + largest(x).min(1e4))
            + largest(&costs) / (1.0 + largest(&self.problem.costs).min(1e4));
        Residuals {
            rows,
            costs,
            bounds,
            mu: complementarity / slacks.len().max(1) as f64,
            error,
        }
    }
}
