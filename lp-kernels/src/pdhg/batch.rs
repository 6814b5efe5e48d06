//! Up to `W` LPs that iterate together. Each has its own step sizes, restarts and end.

use super::restarts::{ARTIFICIAL, NECESSARY, STRIDE, SUFFICIENT};
use super::sweep::{Half, Lanes, Sweep, clamp, from_fn, product};
use super::{Effort, Estimate, Pdhg, Variant};
use crate::equilibrate::Point;

#[derive(Clone, Default)]
struct Lane {
    /// The dual step over the primal one is its square.
    weight: f64,
    since_restart: u64,
    /// After the restart's first iteration, and at the last look.
    first_residual: f64,
    last_residual: f64,
    estimate: Option<Estimate>,
}

pub(super) struct Batch<'a, const W: usize> {
    solver: &'a Pdhg,
    primal: Half<W>,
    dual: Half<W>,
    lanes: [Lane; W],
    used: usize,
    iterations: u64,
}

impl<const W: usize> Half<W> {
    fn new(bounds: &[(f64, f64)], values: Option<(&[f64], &[f64])>) -> Self {
        let now: Vec<_> = (0..bounds.len())
            .map(|at| [values.map_or(0.0, |(values, units)| values[at] / units[at]); W])
            .collect();
        let (lower, upper) = bounds
            .iter()
            .map(|&(lower, upper)| ([lower; W], [upper; W]))
            .unzip();
        Self {
            anchor: now.clone(),
            stepped: now.clone(),
            reflected: now.clone(),
            now,
            lower,
            upper,
        }
    }

    /// Returns how far the anchor moved.
    fn restart(&mut self, lane: usize) -> f64 {
        let mut square = 0.0;
        for ((now, anchor), stepped) in self.now.iter_mut().zip(&mut self.anchor).zip(&self.stepped)
        {
            square += (stepped[lane] - anchor[lane]).powi(2);
            now[lane] = stepped[lane];
            anchor[lane] = stepped[lane];
        }
        square.sqrt()
    }

    /// `Tz − z`.
    fn movement(&self) -> Vec<Lanes<W>> {
        self.reflected
            .iter()
            .zip(&self.stepped)
            .map(|(beyond, stepped)| from_fn(|lane| beyond[lane] - stepped[lane]))
            .collect()
    }
}

fn total<const W: usize>(count: usize, mut term: impl FnMut(usize) -> Lanes<W>) -> Lanes<W> {
    (0..count)
        .map(&mut term)
        .fold([0.0; W], |sum, term| from_fn(|lane| sum[lane] + term[lane]))
}

/// The least of `price · v` within the bounds, and the square of the price if that is unbounded.
fn support(price: f64, lower: f64, upper: f64) -> (f64, f64) {
    let bound = if price > 0.0 { lower } else { upper };
    if bound.is_finite() {
        (price * bound, 0.0)
    } else {
        (0.0, price * price)
    }
}

impl<'a, const W: usize> Batch<'a, W> {
    pub fn new(solver: &'a Pdhg, variants: &[Variant], start: Option<&Point>) -> Self {
        let problem = &solver.problem;
        let mut primal = Half::new(
            &problem.col_bounds,
            start.map(|start| (&start.primal[..], &problem.col_units[..])),
        );
        let dual = Half::new(
            &problem.row_bounds,
            start.map(|start| (&start.duals[..], &problem.dual_units[..])),
        );
        for (lane, variant) in variants.iter().enumerate() {
            for &(col, lower, upper) in variant {
                let col = col.index();
                let unit = problem.col_units[col];
                primal.lower[col][lane] = lower / unit;
                primal.upper[col][lane] = upper / unit;
            }
        }
        let lanes = std::array::from_fn(|_| Lane {
            weight: 1.0,
            ..Lane::default()
        });
        Self {
            solver,
            primal,
            dual,
            lanes,
            used: variants.len(),
            iterations: 0,
        }
    }

    pub fn run(mut self, effort: &Effort) -> Vec<Estimate> {
        while self.lanes[..self.used]
            .iter()
            .any(|lane| lane.estimate.is_none())
        {
            self.iterate(effort.parallel);
            if self.lanes.iter().any(|lane| lane.since_restart == 1) {
                let residuals = self.residuals();
                let fresh = self
                    .lanes
                    .iter_mut()
                    .zip(residuals)
                    .filter(|(lane, _)| lane.since_restart == 1);
                for (lane, residual) in fresh {
                    lane.first_residual = residual;
                    lane.last_residual = f64::INFINITY;
                }
            }
            let mut is_over = false;
            for _ in 1..STRIDE {
                is_over = self.iterations >= effort.iterations || (effort.interrupted)();
                if is_over {
                    break;
                }
                self.iterate(effort.parallel);
            }
            is_over |= self.iterations >= effort.iterations;
            self.record(
                if is_over {
                    f64::INFINITY
                } else {
                    effort.tolerance
                },
                effort.limit,
            );
            self.restart_where_due();
        }
        self.lanes
            .into_iter()
            .take(self.used)
            .filter_map(|lane| lane.estimate)
            .collect()
    }

    fn iterate(&mut self, parallel: bool) {
        let problem = &self.solver.problem;
        let step = self.solver.step;
        let pull = from_fn(|lane| 1.0 / (self.lanes[lane].since_restart + 2) as f64);
        let primal_step = from_fn(|lane| step / self.lanes[lane].weight);
        let dual_step = from_fn(|lane| step * self.lanes[lane].weight);
        Sweep {
            matrix: &problem.columns,
            other: &self.dual.now,
            costs: &problem.costs,
            step: primal_step,
            pull,
        }
        .run::<false>(&mut self.primal, parallel);
        Sweep {
            matrix: &problem.rows,
            other: &self.primal.reflected,
            costs: &[],
            step: dual_step,
            pull,
        }
        .run::<true>(&mut self.dual, parallel);
        for lane in self.lanes.iter_mut() {
            lane.since_restart += 1;
        }
        self.iterations += 1;
    }

    /// `‖Tz − z‖`, in the norm in which `T` does not expand.
    fn residuals(&self) -> Lanes<W> {
        let dx = self.primal.movement();
        let dy = self.dual.movement();
        let [primal, dual] =
            [&dx, &dy].map(|moves| total(moves.len(), |at| moves[at].map(|value| value * value)));
        let cross: Lanes<W> = total(dy.len(), |row| {
            let activity = product(self.solver.problem.rows.get(row), &dx);
            from_fn(|lane| activity[lane] * dy[row][lane])
        });
        from_fn(|lane| {
            let weight = self.lanes[lane].weight;
            (weight * primal[lane] + dual[lane] / weight + 2.0 * self.solver.step * cross[lane])
                .max(0.0)
                .sqrt()
        })
    }

    fn restart_where_due(&mut self) {
        for (at, residual) in self.residuals().into_iter().enumerate() {
            let lane = &mut self.lanes[at];
            let has_risen = residual > std::mem::replace(&mut lane.last_residual, residual);
            let share = if has_risen { NECESSARY } else { SUFFICIENT };
            if residual <= share * lane.first_residual
                || lane.since_restart as f64 >= ARTIFICIAL * self.iterations as f64
            {
                let primal = self.primal.restart(at);
                let dual = self.dual.restart(at);
                if primal > 1e-12 && dual > 1e-12 {
                    lane.weight = (lane.weight * dual / primal).sqrt().clamp(1e-8, 1e8);
                }
                lane.since_restart = 0;
            }
        }
    }

    /// Ends the LPs whose errors are within the tolerance, or whose bounds pass the limit.
    fn record(&mut self, tolerance: f64, limit: f64) {
        let problem = &self.solver.problem;
        let x = &self.primal.stepped;
        let y = &self.dual.stepped;
        let [
            mut objective,
            mut bound,
            mut primal_error,
            mut dual_error,
            mut size,
        ] = [[0.0; W]; 5];
        for (col, cost) in problem.costs.iter().enumerate() {
            for (lane, price) in product(problem.columns.get(col), y).into_iter().enumerate() {
                let (least, error) = support(
                    cost - price,
                    self.primal.lower[col][lane],
                    self.primal.upper[col][lane],
                );
                objective[lane] += cost * x[col][lane];
                bound[lane] += least;
                dual_error[lane] += error;
            }
        }
        for (row, &(lower, upper)) in problem.row_bounds.iter().enumerate() {
            for (lane, activity) in product(problem.rows.get(row), x).into_iter().enumerate() {
                let nearest = clamp(activity, lower, upper);
                bound[lane] += support(y[row][lane], lower, upper).0;
                primal_error[lane] += (activity - nearest).powi(2);
                size[lane] += (nearest * nearest).min(1e4);
            }
        }
        let costs: f64 = problem
            .costs
            .iter()
            .map(|cost| (cost * cost).min(1e4))
            .sum();
        for (at, lane) in self
            .lanes
            .iter_mut()
            .enumerate()
            .take(self.used)
            .filter(|(_, lane)| lane.estimate.is_none())
        {
            let dual_error = (dual_error[at] / (1.0 + costs)).sqrt();
            let error = (objective[at] - bound[at]).abs()
                / (1.0 + objective[at].abs() + bound[at].abs())
                + (primal_error[at] / (1.0 + size[at])).sqrt()
                + dual_error;
            let bound = bound[at] * problem.objective_unit;
            if error <= tolerance
                || (bound > limit && dual_error <= tolerance)
                || !error.is_finite()
            {
                let point = problem.unscaled(
                    x.iter().map(|lanes| lanes[at]),
                    y.iter().map(|lanes| lanes[at]),
                );
                lane.estimate = Some(Estimate {
                    point,
                    objective: objective[at] * problem.objective_unit,
                    bound,
                    error,
                    iterations: self.iterations,
                });
            }
        }
    }
}
