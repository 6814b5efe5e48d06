//! Presolve, the barrier and PDHG: each must leave the simplex method nothing to do.

use fastrand::Rng;
use longeron_lp_kernels::{
    Col, Effort, Limits, Method, Pdhg, Plan, Position, Simplex, Status, solve_cold,
};

use crate::problem::{Problem, assert_close};

/// Sparse rows, many of them equations, give presolve its chances.
fn sparse_problem(rng: &mut Rng, size: usize) -> Problem {
    let mut problem = Problem::random(rng, size);
    for row in &mut problem.rows {
        row.terms.truncate(rng.usize(1..5));
        let centre = row.at(&problem.centre);
        row.bounds = if rng.bool() {
            (centre, centre)
        } else {
            crate::problem::bounds_around(rng, centre)
        };
    }
    for (cost, bounds) in problem.costs.iter_mut().zip(&problem.bounds) {
        let is_endless =
            (*cost > 0.0 && bounds.0.is_infinite()) || (*cost < 0.0 && bounds.1.is_infinite());
        *cost *= f64::from(!is_endless || rng.usize(..size) == 0);
    }
    problem
}

/// The iterations of the method, and of the simplex after it, if there is an optimum.
fn solve(problem: &Problem, method: Method, threads: usize) -> Option<(u64, u64)> {
    let start = solve_cold(
        &problem.lp(),
        &Plan {
            method,
            threads,
            ..Plan::default()
        },
    )
    .unwrap();
    let basic = start
        .basis
        .cols
        .iter()
        .chain(&start.basis.rows)
        .filter(|&&position| position == Position::Basic);
    assert_eq!(basic.count(), problem.rows.len());
    let mut simplex = problem.solver();
    simplex.set_basis(&start.basis);
    let status = simplex.solve(&Limits::default());
    problem.check(&simplex, status);
    assert_eq!(status, problem.solver().solve(&Limits::default()));
    assert!(
        status != Status::Optimal
            || start.method == method
            || problem.rows.len() < 30
            || method == Method::Auto
    );
    (status == Status::Optimal).then(|| (start.iterations, simplex.iterations()))
}

#[test]
fn postsolve_gives_an_optimal_basis() {
    let mut optimal = 0;
    for seed in 0..3000 {
        let problem = sparse_problem(&mut Rng::with_seed(seed), 3 + seed as usize % 25);
        if let Some((_, cleanup)) = solve(&problem, Method::Simplex, 1) {
            assert_eq!(cleanup, 0, "seed {seed}");
            optimal += 1;
        }
    }
    assert!(optimal > 1500);
}

#[test]
fn every_method_ends_at_an_optimal_basis() {
    for seed in 0..90 {
        let mut rng = Rng::with_seed(seed);
        let method = [Method::Barrier, Method::Pdhg, Method::Auto][seed as usize % 3];
        let problem = if method == Method::Barrier && rng.bool() {
            Problem::random(&mut rng, 25)
        } else {
            sparse_problem(&mut rng, 60)
        };
        assert!(
            solve(&problem, method, 1 + seed as usize % 4).is_none_or(|(_, cleanup)| cleanup == 0),
            "seed {seed}"
        );
    }
}

/// Fits a line through points by least absolute deviations. The two coefficients are dense columns.
#[test]
fn the_barrier_handles_dense_and_free_columns() {
    let mut rng = Rng::with_seed(1);
    let mut lp = longeron_lp_kernels::Lp::default();
    let [offset, slope] = [(); 2].map(|()| lp.add_col(0.0, f64::NEG_INFINITY, f64::INFINITY));
    for _ in 0..400 {
        let [over, under] = [(); 2].map(|()| lp.add_col(1.0, 0.0, f64::INFINITY));
        let x = rng.f64();
        let y = 3.0 * x + rng.f64();
        lp.add_row(
            y,
            y,
            [(offset, 1.0), (slope, x), (over, 1.0), (under, -1.0)],
        );
    }
    let start = solve_cold(
        &lp,
        &Plan {
            method: Method::Barrier,
            ..Plan::default()
        },
    )
    .unwrap();
    let [mut warm, mut cold] = [Simplex::new(&lp), Simplex::new(&lp)];
    warm.set_basis(&start.basis);
    assert_eq!(
        [
            warm.solve(&Limits::default()),
            cold.solve(&Limits::default())
        ],
        [Status::Optimal; 2]
    );
    assert_eq!((start.method, warm.iterations()), (Method::Barrier, 0));
    assert_close(warm.objective(), cold.objective());
}

#[test]
fn a_batch_agrees_with_the_simplex_on_each_variant() {
    let mut compared = 0;
    for seed in 0..10 {
        let mut rng = Rng::with_seed(seed);
        let problem = sparse_problem(&mut rng, 20);
        let variants: Vec<_> = problem
            .centre
            .iter()
            .enumerate()
            .map(|(col, &centre)| vec![(Col::new(col), centre, centre)])
            .collect();
        let effort = Effort {
            tolerance: 1e-9,
            iterations: 20_000,
            parallel: seed % 2 == 0,
            ..Effort::default()
        };
        let estimates = Pdhg::new(&problem.lp()).solve_batch(&variants, None, &effort);
        assert_eq!(estimates.len(), variants.len());
        for (variant, estimate) in variants.iter().zip(estimates) {
            let mut simplex = problem.solver();
            simplex.set_col_bounds(variant[0].0, variant[0].1, variant[0].2);
            if simplex.solve(&Limits::default()) == Status::Optimal {
                assert_close(
                    estimate.objective / problem.cost_scale,
                    simplex.objective() / problem.cost_scale,
                );
                compared += 1;
            }
        }
    }
    assert!(compared > 40);
}
