//! Enumerates the integers and the offsets, and decides the reals by Fourier-Motzkin elimination.

use super::problem::{HOSTS, Problem, REALS, Relation, Task, Terms};

/// `Σ coefficient · real ≤ limit`, or `<`.
#[derive(Clone, Copy)]
struct Inequality {
    coefficients: [i64; REALS],
    limit: i64,
    is_strict: bool,
}

fn sum(terms: &Terms, point: &[i64]) -> i64 {
    terms
        .iter()
        .map(|&(at, coefficient)| coefficient * point[at])
        .sum()
}

fn eliminate(system: &[Inequality], real: usize) -> Vec<Inequality> {
    let with_sign = |sign: i64| {
        system
            .iter()
            .filter(move |it| it.coefficients[real].signum() == sign)
    };
    let mut rest: Vec<Inequality> = with_sign(0).copied().collect();
    for above in with_sign(1) {
        for below in with_sign(-1) {
            let combine = |first: i64, second: i64| {
                second * above.coefficients[real] - first * below.coefficients[real]
            };
            rest.push(Inequality {
                coefficients: std::array::from_fn(|at| {
                    combine(above.coefficients[at], below.coefficients[at])
                }),
                limit: combine(above.limit, below.limit),
                is_strict: above.is_strict || below.is_strict,
            });
        }
    }
    rest
}

fn rows_can_hold(problem: &Problem, point: &[i64]) -> bool {
    let mut system = Vec::new();
    for real in 0..REALS {
        for (sign, limit) in [(1, 1), (-1, 0)] {
            let coefficients = std::array::from_fn(|at| if at == real { sign } else { 0 });
            system.push(Inequality {
                coefficients,
                limit,
                is_strict: false,
            });
        }
    }
    for row in problem
        .rows
        .iter()
        .filter(|row| row.condition.is_none_or(|at| point[at] > 0))
    {
        let limit = row.limit - sum(&row.integers, point);
        system.push(Inequality {
            coefficients: row.reals,
            limit,
            is_strict: row.relation == Relation::Less,
        });
        if row.relation == Relation::Equal {
            system.push(Inequality {
                coefficients: row.reals.map(|it| -it),
                limit: -limit,
                is_strict: false,
            });
        }
    }
    for real in 0..REALS {
        system = eliminate(&system, real);
    }
    system.iter().all(|it| it.limit >= i64::from(it.is_strict))
}

/// `busy` has a bit for each instant of a time that every period divides.
fn has_timetable(tasks: &[Task], busy: u64) -> bool {
    const HYPERPERIOD: u64 = 12;
    let Some((task, rest)) = tasks.split_first() else {
        return true;
    };
    (0..task.period).any(|offset| {
        let running =
            (0..HYPERPERIOD).filter(|time| (time + task.period - offset) % task.period < task.cost);
        let instants: u64 = running.map(|time| 1 << time).sum();
        instants & busy == 0 && has_timetable(rest, busy | instants)
    })
}

pub fn is_feasible(problem: &Problem, point: &[i64]) -> bool {
    let items = 0..problem.tasks.len();
    let has_one_host = |item: usize| {
        (0..HOSTS)
            .map(|host| point[problem.cell(item, host)])
            .sum::<i64>()
            == 1
    };
    let is_schedulable = |&host: &usize| {
        let placed = items
            .clone()
            .filter(|&item| point[problem.cell(item, host)] == 1);
        has_timetable(
            &placed.map(|item| problem.tasks[item]).collect::<Vec<_>>(),
            0,
        )
    };
    let differ = |positions: &Vec<usize>| {
        positions
            .iter()
            .all(|&a| positions.iter().all(|&b| a == b || point[a] != point[b]))
    };
    items.clone().all(has_one_host)
        && problem.tables.iter().all(|table| table.contain(point))
        && problem.distincts.iter().all(differ)
        && !problem
            .forbidden
            .as_ref()
            .is_some_and(|forbidden| forbidden.contain(point))
        && problem.scheduled_hosts.iter().all(is_schedulable)
        && rows_can_hold(problem, point)
}

pub fn objectives(problem: &Problem, point: &[i64]) -> Vec<i64> {
    problem
        .objectives
        .iter()
        .map(|objective| sum(&objective.terms, point))
        .collect()
}

/// The objectives' values at a lexicographic optimum. `None` if there is no solution.
pub fn optima(problem: &Problem) -> Option<Vec<i64>> {
    let mut points = vec![Vec::new()];
    for at in 0..problem.point_len() {
        let extend = |point: &Vec<i64>| {
            (0..=problem.upper(at))
                .map(|value| [&point[..], &[value]].concat())
                .collect::<Vec<_>>()
        };
        points = points.iter().flat_map(extend).collect();
    }
    let as_minima = |values: &Vec<i64>| -> Vec<i64> {
        let signed = values.iter().zip(&problem.objectives);
        signed
            .map(|(&value, objective)| {
                if objective.is_maximised {
                    -value
                } else {
                    value
                }
            })
            .collect()
    };
    let solutions = points.iter().filter(|point| is_feasible(problem, point));
    solutions
        .map(|point| objectives(problem, point))
        .min_by_key(as_minima)
}
