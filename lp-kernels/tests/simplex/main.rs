//! The LP methods on seeded random problems, cold and warm.

mod cold;
mod problem;

use std::cell::Cell;

use fastrand::Rng;
use longeron_lp_kernels::{
    Basis, Checkpoint, Col, Limits, Lp, Position, Row, Simplex, Status, Variable,
};
use problem::{Problem, assert_close, bounds_around};

/// Runs `test` on problems of many sizes, each solved once already.
fn for_solved(count: u64, mut test: impl FnMut(&mut Rng, Problem, Simplex, Status)) {
    for seed in 0..count {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed);
        let problem = Problem::random(
            &mut rng,
            if seed % 50 == 0 {
                150
            } else {
                3 + seed as usize % 30
            },
        );
        let mut simplex = problem.solver();
        let status = solve(&problem, &mut simplex);
        test(&mut rng, problem, simplex, status);
    }
}

fn solve(problem: &Problem, simplex: &mut Simplex) -> Status {
    let status = simplex.solve(&Limits::default());
    problem.check(simplex, status);
    status
}

fn change_bounds(rng: &mut Rng, problem: &mut Problem, simplex: &mut Simplex) {
    if let Some(j) = rng.choice(0..problem.costs.len()) {
        problem.bounds[j] = bounds_around(rng, problem.centre[j]);
        simplex.set_col_bounds(Col::new(j), problem.bounds[j].0, problem.bounds[j].1);
    }
}

fn random_basis(rng: &mut Rng, problem: &Problem) -> Basis {
    let all = [
        Position::Basic,
        Position::Basic,
        Position::Lower,
        Position::Upper,
        Position::Zero,
    ];
    let mut positions = |count: usize| (0..count).map(|_| all[rng.usize(0..all.len())]).collect();
    Basis {
        cols: positions(problem.costs.len()),
        rows: positions(problem.rows.len()),
    }
}

fn edit(rng: &mut Rng, problem: &mut Problem, simplex: &mut Simplex, earlier: &Basis) {
    match (
        rng.u8(0..10),
        rng.choice(0..problem.costs.len()),
        rng.choice(0..problem.rows.len()),
    ) {
        (0, Some(j), _) => {
            problem.costs[j] = f64::from(rng.i8(-4..5));
            simplex.set_cost(Col::new(j), problem.costs[j] * problem.cost_scale);
        }
        (1, _, Some(i)) => {
            let row = &mut problem.rows[i];
            row.bounds = bounds_around(rng, row.at(&problem.centre));
            simplex.set_row_bounds(
                Row::new(i),
                row.bounds.0 * row.scale,
                row.bounds.1 * row.scale,
            );
        }
        (2 | 3, ..) => {
            let row = problem.random_row(rng);
            simplex.add_row(
                row.bounds.0 * row.scale,
                row.bounds.1 * row.scale,
                row.scaled_terms(),
            );
            problem.rows.push(row);
        }
        (4, ..) => {
            let any = rng.bool();
            let removable = simplex
                .basis()
                .rows
                .into_iter()
                .map(|position| any || position == Position::Basic);
            let remove: Vec<bool> = removable
                .map(|removable| removable && rng.u8(0..6) == 0)
                .collect();
            simplex.remove_rows(&remove);
            let mut marks = remove.iter();
            problem.rows.retain(|_| marks.next() == Some(&false));
        }
        (5, ..) => simplex.set_basis(earlier),
        (6, ..) if rng.bool() => simplex.set_basis(&random_basis(rng, problem)),
        (6, ..) => {
            _ = simplex.solve(&Limits {
                iterations: rng.u64(0..4),
                ..Limits::default()
            })
        }
        _ => change_bounds(rng, problem, simplex),
    }
}

#[test]
fn every_kind_of_answer_comes_with_its_proof() {
    let mut statuses = Vec::new();
    for_solved(3000, |_, _, _, status| statuses.push(status));
    for kind in [Status::Optimal, Status::Infeasible, Status::Unbounded] {
        assert!(
            statuses.iter().filter(|&&status| status == kind).count() > 200,
            "few are {kind:?}"
        );
    }
}

#[test]
fn warm_solves_agree_with_cold_ones() {
    for_solved(3000, |rng, mut problem, mut simplex, _| {
        let mut earlier = simplex.basis();
        for _ in 0..20 {
            let present = simplex.basis();
            for _ in 0..rng.u8(1..5) {
                edit(rng, &mut problem, &mut simplex, &earlier);
            }
            assert_eq!(
                solve(&problem, &mut simplex),
                solve(&problem, &mut problem.solver())
            );
            earlier = present;
        }
    });
}

#[test]
fn an_optimal_basis_needs_no_iterations() {
    for_solved(500, |_, problem, simplex, status| {
        if status == Status::Optimal {
            let mut other = problem.solver();
            other.set_basis(&simplex.basis());
            assert_eq!(
                (solve(&problem, &mut other), other.iterations()),
                (Status::Optimal, 0)
            );
        }
    });
}

#[test]
fn interrupted_solves_continue() {
    let mut whole = 0;
    let mut pieces = 0;
    for_solved(500, |_, problem, simplex, status| {
        let polls = Cell::new(0);
        let interrupted = || polls.replace(polls.get() + 1) % 3 == 2;
        let mut other = problem.solver();
        let mut outcomes = (0..5000).map(|_| {
            other.solve(&Limits {
                interrupted: &interrupted,
                ..Limits::default()
            })
        });
        assert_eq!(
            outcomes.find(|&outcome| outcome != Status::Interrupted),
            Some(status)
        );
        problem.check(&other, status);
        whole += simplex.iterations();
        pieces += other.iterations();
    });
    assert!(
        pieces <= whole + whole / 10,
        "{pieces} iterations against {whole}"
    );
}

#[test]
fn the_objective_limit_is_shown_by_the_duals() {
    let mut stops = 0;
    for_solved(1000, |rng, problem, simplex, status| {
        if status != Status::Optimal {
            return;
        }
        let limit = simplex.objective() / problem.cost_scale + 1.0 - 6.0 * rng.f64();
        let mut other = problem.solver();
        let mut outcome = other.solve(&Limits {
            objective: limit * problem.cost_scale,
            ..Limits::default()
        });
        if outcome == Status::ObjectiveLimit {
            stops += 1;
            assert!(problem.dual_bound(&other) > limit);
            assert_close(
                problem.dual_bound(&other),
                other.objective() / problem.cost_scale,
            );
            outcome = other.solve(&Limits::default());
        }
        assert_eq!(outcome, Status::Optimal);
        problem.check(&other, outcome);
    });
    assert!(stops > 50);
}

#[test]
fn a_checkpoint_brings_back_the_optimum() {
    let mut checkpoint = Checkpoint::default();
    for_solved(500, |rng, problem, mut simplex, status| {
        simplex.checkpoint(&mut checkpoint);
        for _ in 0..4 {
            let mut child = problem.clone();
            for _ in 0..3 {
                change_bounds(rng, &mut child, &mut simplex);
            }
            solve(&child, &mut simplex);
            simplex.restore(&checkpoint);
            if status == Status::Optimal {
                problem.check(&simplex, status);
                assert_eq!(
                    simplex.solve(&Limits {
                        iterations: 0,
                        ..Limits::default()
                    }),
                    status
                );
            }
        }
    });
}

#[test]
fn inverse_rows_and_other_duals_solve_the_basis() {
    let mut sparse = Vec::new();
    for_solved(300, |rng, problem, mut simplex, _| {
        let basic: Vec<usize> = (0..simplex.cols())
            .filter(|&j| simplex.basis().cols[j] == Position::Basic)
            .collect();
        let Some(&chosen) = rng.choice(&basic) else {
            return;
        };
        for cost in [1.0, 1e-20] {
            if cost == 1.0 {
                simplex.inverse_row(Variable::Col(Col::new(chosen)), &mut sparse);
            } else {
                simplex.duals_for(&[(Col::new(chosen), cost)], &mut sparse);
            }
            let mut multipliers = vec![0.0; simplex.rows()];
            for &(row, value) in &sparse {
                multipliers[row.index()] = value / cost;
                if simplex.position(Variable::Row(row)) == Position::Basic {
                    assert_close(value / cost * problem.rows[row.index()].scale, 0.0);
                }
            }
            let combined = problem.combine(&multipliers);
            for &j in basic.iter() {
                assert_close(combined[j], f64::from(j == chosen));
            }
        }
    });
}

#[test]
fn crossed_bounds_are_infeasible_until_mended() {
    for_solved(100, |_, problem, mut simplex, status| {
        let Some(&(lower, upper)) = problem.bounds.first() else {
            return;
        };
        simplex.set_col_bounds(Col::new(0), 1.0, 0.0);
        for _ in 0..2 {
            assert_eq!(simplex.solve(&Limits::default()), Status::Infeasible);
            assert_eq!(
                simplex.infeasible_variable(),
                Some(Variable::Col(Col::new(0)))
            );
        }
        simplex.set_col_bounds(Col::new(0), lower, upper);
        assert_eq!(solve(&problem, &mut simplex), status);
    });
}

/// Over nearly parallel rows and wide bounds, rounding errors decide the pivots, and can repeat
/// them.
#[test]
fn a_solve_that_cycles_ends() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let mut lp = Lp::default();
        let cols = rng.usize(3..10);
        let large = |rng: &mut Rng| f64::from(rng.i32(-999..1000)) * 10.0_f64.powi(rng.i32(4..9));
        let base: Vec<f64> = (0..cols).map(|_| large(&mut rng)).collect();
        let nearly_base = |rng: &mut Rng| {
            base.iter()
                .map(|value| value + f64::from(rng.i8(-3..4)))
                .collect::<Vec<_>>()
        };
        for _ in 0..cols {
            lp.add_col(
                f64::from(rng.i8(-1..2)),
                -large(&mut rng).abs(),
                large(&mut rng).abs(),
            );
        }
        for _ in 0..rng.usize(2..cols) {
            let terms = nearly_base(&mut rng)
                .into_iter()
                .enumerate()
                .map(|(j, value)| (Col::new(j), value));
            lp.add_row(0.0, f64::from(rng.u8(0..3)), terms);
        }
        let polls = Cell::new(0);
        let interrupted = || polls.replace(polls.get() + 1) > 100_000;
        let status = Simplex::new(&lp).solve(&Limits {
            interrupted: &interrupted,
            ..Limits::default()
        });
        assert_ne!(status, Status::Interrupted, "seed {seed}");
    }
}
