//! Random problems, and the conditions that prove each kind of answer without a second solver.

use fastrand::Rng;
use longeron_lp_kernels::{Col, Lp, Position, Simplex, Status};

const TOLERANCE: f64 = 1e-5;

#[derive(Clone, Debug)]
pub struct Constraint {
    pub bounds: (f64, f64),
    pub terms: Vec<(Col, f64)>,
    /// The factor by which the solver's copy is multiplied.
    pub scale: f64,
}

impl Constraint {
    pub fn scaled_terms(&self) -> impl Iterator<Item = (Col, f64)> {
        self.terms
            .iter()
            .map(|&(col, value)| (col, value * self.scale))
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        self.terms
            .iter()
            .map(|&(col, value)| value * point[col.index()])
            .sum()
    }
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub costs: Vec<f64>,
    pub cost_scale: f64,
    pub bounds: Vec<(f64, f64)>,
    pub rows: Vec<Constraint>,
    /// A point that most bounds are drawn around, so that many problems are feasible and
    /// degenerate.
    pub centre: Vec<f64>,
}

pub fn bounds_around(rng: &mut Rng, centre: f64) -> (f64, f64) {
    let lower = centre - f64::from(rng.u8(0..3));
    let upper = centre + f64::from(rng.u8(0..3));
    match rng.u8(0..12) {
        0 => (f64::NEG_INFINITY, f64::INFINITY),
        1..=3 => (lower, f64::INFINITY),
        4..=5 => (f64::NEG_INFINITY, upper),
        _ => (lower, upper),
    }
}

impl Problem {
    pub fn random(rng: &mut Rng, size: usize) -> Self {
        let centre: Vec<f64> = (0..rng.usize(0..=size))
            .map(|_| f64::from(rng.i8(-3..4)))
            .collect();
        let mut problem = Self {
            costs: centre.iter().map(|_| f64::from(rng.i8(-4..5))).collect(),
            cost_scale: [1.0, 1e-9, 3e20][rng.usize(0..3)],
            bounds: centre
                .iter()
                .map(|&centre| bounds_around(rng, centre))
                .collect(),
            rows: Vec::new(),
            centre,
        };
        problem.rows = (0..rng.usize(0..=size))
            .map(|_| problem.random_row(rng))
            .collect();
        problem
    }

    pub fn random_row(&self, rng: &mut Rng) -> Constraint {
        let cols = self.costs.len();
        let mut term = |_| {
            (
                Col::new(rng.usize(0..cols)),
                f64::from(rng.i8(-5..6)) * [1.0, 1.0, 1.0, 12.5][rng.usize(0..4)],
            )
        };
        let terms = (0..cols.min(6)).map(&mut term).collect();
        let mut row = Constraint {
            bounds: (0.0, 0.0),
            terms,
            scale: [1.0, 1e-7, 7e18][rng.usize(0..3)],
        };
        let miss = if rng.usize(0..cols + 4) == 0 {
            40.0
        } else {
            0.0
        };
        row.bounds = bounds_around(rng, row.at(&self.centre) + miss);
        row
    }

    pub fn solver(&self) -> Simplex {
        Simplex::new(&self.lp())
    }

    pub fn lp(&self) -> Lp {
        let mut lp = Lp::default();
        for (cost, &(lower, upper)) in self.costs.iter().zip(&self.bounds) {
            lp.add_col(cost * self.cost_scale, lower, upper);
        }
        for row in &self.rows {
            lp.add_row(
                row.bounds.0 * row.scale,
                row.bounds.1 * row.scale,
                row.scaled_terms(),
            );
        }
        lp
    }

    /// `Aᵀy` for the solver's multipliers.
    pub fn combine(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.costs.len()];
        for (row, multiplier) in self.rows.iter().zip(multipliers) {
            for (col, value) in row.scaled_terms() {
                sum[col.index()] += multiplier * value;
            }
        }
        sum
    }

    /// The Lagrangian bound on `costs · x` from multipliers in multiples of `unit`.
    fn bound(&self, costs: &[f64], multipliers: &[f64], unit: f64) -> f64 {
        let least = |factor: f64, (lower, upper): (f64, f64)| {
            let bound = if factor > 0.0 { lower } else { upper };
            if bound.is_infinite() && factor.abs() < TOLERANCE {
                0.0
            } else {
                factor * bound
            }
        };
        let combined = self.combine(multipliers);
        let cols: f64 = (0..costs.len())
            .map(|j| least(costs[j] - combined[j] / unit, self.bounds[j]))
            .sum();
        cols + self
            .rows
            .iter()
            .zip(multipliers)
            .map(|(row, y)| least(y * row.scale / unit, row.bounds))
            .sum::<f64>()
    }

    pub fn dual_bound(&self, simplex: &Simplex) -> f64 {
        self.bound(&self.costs, simplex.duals(), self.cost_scale)
    }

    fn cost(&self, point: &[f64]) -> f64 {
        self.costs
            .iter()
            .zip(point)
            .map(|(cost, value)| cost * value)
            .sum()
    }

    /// Every column and row with its value at `point` and its bounds.
    fn ranges(&self, point: &[f64]) -> Vec<(f64, (f64, f64))> {
        let cols = point.iter().copied().zip(self.bounds.iter().copied());
        cols.chain(self.rows.iter().map(|row| (row.at(point), row.bounds)))
            .collect()
    }

    pub fn check(&self, simplex: &Simplex, status: Status) {
        let basis = simplex.basis();
        let positions = || basis.cols.iter().chain(&basis.rows);
        assert_eq!(
            positions()
                .filter(|&&position| position == Position::Basic)
                .count(),
            self.rows.len()
        );
        match status {
            Status::Optimal => {
                for ((value, (lower, upper)), position) in
                    self.ranges(simplex.primal()).into_iter().zip(positions())
                {
                    assert!(
                        lower - TOLERANCE <= value && value <= upper + TOLERANCE,
                        "{value} in {lower}..{upper}"
                    );
                    match position {
                        Position::Basic => {}
                        Position::Lower => assert_close(value, lower),
                        Position::Upper => assert_close(value, upper),
                        Position::Zero => assert_close(value, 0.0),
                    }
                }
                self.check_optimum(simplex);
            }
            Status::Infeasible => {
                let largest = self
                    .rows
                    .iter()
                    .zip(simplex.farkas())
                    .map(|(row, y)| (y * row.scale).abs());
                let unit = largest.fold(0.0, f64::max);
                assert!(self.bound(&vec![0.0; self.costs.len()], simplex.farkas(), unit) > 0.0);
                assert!(simplex.infeasible_variable().is_some());
            }
            Status::Unbounded => {
                assert!(self.cost(simplex.ray()) < 0.0);
                for (rate, (lower, upper)) in self.ranges(simplex.ray()) {
                    assert!(
                        (rate < TOLERANCE || upper.is_infinite())
                            && (rate > -TOLERANCE || lower.is_infinite())
                    );
                }
                let ranges = self.ranges(simplex.primal());
                assert!(
                    ranges
                        .iter()
                        .all(|&(value, (lower, upper))| lower - 1e-3 <= value
                            && value <= upper + 1e-3)
                );
            }
            other => panic!("{other:?} without limits"),
        }
    }

    fn check_optimum(&self, simplex: &Simplex) {
        let objective = simplex.objective() / self.cost_scale;
        assert_close(objective, self.cost(simplex.primal()));
        assert_close(objective, self.dual_bound(simplex));
        for (row, activity) in self.rows.iter().zip(simplex.activities()) {
            assert_close(activity / row.scale, row.at(simplex.primal()));
        }
        for ((cost, combined), reduced) in self
            .costs
            .iter()
            .zip(self.combine(simplex.duals()))
            .zip(simplex.reduced_costs())
        {
            assert_close(reduced / self.cost_scale, cost - combined / self.cost_scale);
        }
    }
}

#[track_caller]
pub fn assert_close(a: f64, b: f64) {
    assert!(
        (a - b).abs() <= TOLERANCE * (1.0 + a.abs().min(b.abs())),
        "{a} is not {b}"
    );
}
