//! Problems that invite a reduction, and then give it one reason to hold back.
//!
//! Unrelated random rows have no symmetry and leave no row of a table dominated. So the rows here
//! come in mirror images, which swap the integers in pairs, the first two reals and the two hosts.
//! The other requirements and the objectives tell the two sides apart only now and then.

use fastrand::Rng;

use super::problem::{HOSTS, Objective, Problem, Relation, Row, Task, Terms, Tuples};

const INTEGERS: usize = 4;
/// The real that has no mirror image, and so may pass for that of the delta.
const SPARE: usize = 2;

fn one_in(count: u8, rng: &mut Rng) -> bool {
    rng.u8(..count) == 0
}

fn mirror(at: usize) -> usize {
    at ^ 1
}

fn mirrored(terms: &Terms) -> Terms {
    terms
        .iter()
        .map(|&(at, coefficient)| (mirror(at), coefficient))
        .collect()
}

fn positions(below: usize, count: usize, rng: &mut Rng) -> Vec<usize> {
    let mut all: Vec<usize> = (0..below).collect();
    rng.shuffle(&mut all);
    all.truncate(count);
    all
}

fn terms(problem: &Problem, rng: &mut Rng) -> Terms {
    let chosen = positions(problem.point_len(), rng.usize(1..=2), rng);
    chosen
        .into_iter()
        .map(|at| (at, rng.choice([-2, -1, 1, 1, 1, 2]).unwrap()))
        .collect()
}

/// A row over one side's real, which binds at some values of its integers and not at others.
fn row(problem: &Problem, rng: &mut Rng) -> Row {
    let integers = terms(problem, rng);
    let real = rng.choice([-1, 0, 1, 1]).unwrap();
    let reached: i64 = integers
        .iter()
        .map(|&(at, coefficient)| coefficient * rng.i64(0..=problem.upper(at)))
        .sum();
    let largest: i64 = integers
        .iter()
        .map(|&(at, coefficient)| coefficient.max(0) * problem.upper(at))
        .sum();
    Row {
        integers,
        reals: [real, 0, 0],
        relation: Relation::AtMost,
        limit: if rng.bool() {
            largest + real.min(0)
        } else {
            reached + rng.i64(0..=1)
        },
        condition: one_in(5, rng).then(|| rng.usize(..problem.point_len())),
    }
}

fn add_mirrored_rows(problem: &mut Problem, rng: &mut Rng) {
    let mut first = row(problem, rng);
    let mut second = Row {
        integers: mirrored(&first.integers),
        reals: [0, first.reals[0], 0],
        condition: first.condition.map(mirror),
        ..first
    };
    match rng.u8(..6) {
        0 => {
            first.relation = Relation::Less;
            second.relation = Relation::Less;
        }
        // Both say `e + t ≤ limit` for some real `t` in `[0, 1]`, but only one needs it to be
        // positive.
        1..=3 if first.reals[0] != 0 => {
            first.relation = Relation::Less;
            second.reals[SPARE] = 1;
        }
        _ => {}
    }
    problem.rows.extend([first, second]);
}

/// Makes the two sides differ, without saying which is the greater.
fn add_split(problem: &mut Problem, at: usize) {
    let integers = vec![(at, 1), (mirror(at), 1)];
    problem.rows.push(Row {
        integers,
        reals: [0; 3],
        relation: Relation::Equal,
        limit: 1,
        condition: None,
    });
}

fn tuples(problem: &Problem, positions: Vec<usize>, count: usize, rng: &mut Rng) -> Tuples {
    let mut rows = Vec::new();
    for _ in 0..count {
        rows.push(
            positions
                .iter()
                .map(|&at| rng.i64(0..=problem.upper(at)))
                .collect(),
        );
    }
    Tuples { positions, rows }
}

/// Its columns may be an item's cells, with an integer as the price of each placement.
fn table(problem: &Problem, rng: &mut Rng) -> Tuples {
    let mut columns = positions(INTEGERS, rng.usize(1..=2), rng);
    if !problem.tasks.is_empty() && !one_in(4, rng) {
        let item = rng.usize(..problem.tasks.len());
        columns.extend((0..HOSTS).map(|host| problem.cell(item, host)));
    } else {
        columns = positions(INTEGERS, rng.usize(2..=3), rng);
    }
    tuples(problem, columns, rng.usize(3..14), rng)
}

fn add_schedule(problem: &mut Problem, rng: &mut Rng) {
    for _ in 0..rng.usize(2..=3) {
        let period = rng.choice([4, 6, 12]).unwrap();
        problem.tasks.push(Task {
            period,
            cost: rng.u64(1..=3),
        });
    }
    problem.scheduled_hosts = if one_in(3, rng) {
        vec![rng.usize(..HOSTS)]
    } else {
        (0..HOSTS).collect()
    };
    if rng.bool() {
        let integers = vec![(problem.cell(0, rng.usize(..HOSTS)), 1)];
        problem.rows.push(Row {
            integers,
            reals: [0; 3],
            relation: Relation::Equal,
            limit: 1,
            condition: None,
        });
    }
}

pub fn problem(rng: &mut Rng) -> Problem {
    let [first, second] = [rng.i64(1..=2), rng.i64(1..=3)];
    let mut problem = Problem {
        uppers: vec![first, first, second, second],
        ..Problem::default()
    };
    if one_in(3, rng) {
        add_schedule(&mut problem, rng);
    }
    for _ in 0..rng.u8(..=2) {
        add_mirrored_rows(&mut problem, rng);
    }
    for at in [0, 2] {
        if one_in(3, rng) {
            add_split(&mut problem, at);
        }
    }
    let wants_tables = if problem.tasks.is_empty() {
        one_in(4, rng)
    } else {
        !one_in(3, rng)
    };
    if wants_tables {
        for _ in 0..rng.u8(1..=2) {
            problem.tables.push(table(&problem, rng));
        }
    }
    if one_in(8, rng) {
        problem
            .distincts
            .push(positions(INTEGERS, rng.usize(2..=3), rng));
    }
    if one_in(6, rng) {
        let unknowns = positions(INTEGERS, rng.usize(1..=2), rng);
        problem.forbidden = Some(tuples(&problem, unknowns, rng.usize(1..=2), rng));
    }
    for _ in 0..rng.u8(..=3) {
        let mut terms = terms(&problem, rng);
        if rng.bool() {
            terms.extend(mirrored(&terms));
        }
        problem.objectives.push(Objective {
            terms,
            is_maximised: rng.bool(),
        });
    }
    problem
}
