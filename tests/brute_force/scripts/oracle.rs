//! Optima of small scripts, by enumerating the integers, the functions' cases and the clauses'
//! literals, and eliminating the reals from what is left (Fourier and Motzkin). It shares nothing
//! with the solver.

use std::collections::BTreeMap;

use longeron::Rational;
use num_integer::Integer;

use super::generate::{Comparison, Goal, MAX_BLOCKS, Problem, Relation, Sum, Unknown};

/// A block's real and its image, the padding, and the objective's value.
const COLUMNS: usize = 2 * MAX_BLOCKS + 2;
const PADDING: usize = COLUMNS - 2;
const GOAL: usize = COLUMNS - 1;

/// Of an objective that is maximised. The greater is the better.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Supremum {
    Finite { value: Rational, is_attained: bool },
    Infinite,
}

/// `factors · x + constant ≤ 0`, or `< 0`.
#[derive(Clone, Copy)]
struct Row {
    factors: [i64; COLUMNS],
    constant: i64,
    is_strict: bool,
}

impl Row {
    fn negated(self) -> Self {
        Self {
            factors: self.factors.map(|factor| -factor),
            constant: -self.constant,
            ..self
        }
    }
}

/// The integers, and the integer function's value at each of their values.
struct Integers {
    wholes: Vec<i64>,
    table: Vec<i64>,
}

impl Integers {
    fn row(&self, sum: &Sum, is_strict: bool) -> Row {
        let mut row = Row {
            factors: [0; COLUMNS],
            constant: sum.constant,
            is_strict,
        };
        for &(factor, unknown) in &sum.terms {
            match unknown {
                Unknown::Whole(block) => row.constant += factor * self.wholes[block],
                Unknown::WholeImage(block) => {
                    row.constant += factor * self.table[self.wholes[block] as usize]
                }
                Unknown::Real(block) => row.factors[2 * block] += factor,
                Unknown::RealImage(block) => row.factors[2 * block + 1] += factor,
                Unknown::Padding => row.factors[PADDING] += factor,
            }
        }
        row
    }

    fn rows(&self, comparison: &Comparison) -> Vec<Row> {
        let row = self.row(&comparison.sum, comparison.relation == Relation::Less);
        if comparison.relation == Relation::Equal {
            vec![row, row.negated()]
        } else {
            vec![row]
        }
    }
}

/// The rows that say the same of the other columns. `None` if they cannot hold.
fn eliminate(rows: &[Row], column: usize) -> Option<Vec<Row>> {
    let mut found: Vec<_> = rows
        .iter()
        .copied()
        .filter(|row| row.factors[column] == 0)
        .collect();
    for above in rows.iter().filter(|row| row.factors[column] > 0) {
        for below in rows.iter().filter(|row| row.factors[column] < 0) {
            let mix = |a: i64, b: i64| a * -below.factors[column] + b * above.factors[column];
            found.push(Row {
                factors: std::array::from_fn(|at| mix(above.factors[at], below.factors[at])),
                constant: mix(above.constant, below.constant),
                is_strict: above.is_strict || below.is_strict,
            });
        }
    }
    let mut tightest = BTreeMap::new();
    for row in found {
        if row.factors == [0; COLUMNS] {
            if row.constant > 0 || row.constant == 0 && row.is_strict {
                return None;
            }
            continue;
        }
        let divisor = row
            .factors
            .iter()
            .fold(row.constant, |divisor, factor| divisor.gcd(factor));
        let side = (row.constant / divisor, row.is_strict);
        let known = tightest
            .entry(row.factors.map(|factor| factor / divisor))
            .or_insert(side);
        *known = side.max(*known);
    }
    Some(
        tightest
            .into_iter()
            .map(|(factors, (constant, is_strict))| Row {
                factors,
                constant,
                is_strict,
            })
            .collect(),
    )
}

/// The rows on the objective's value alone. `None` if they cannot hold.
fn project(mut rows: Vec<Row>) -> Option<Vec<Row>> {
    let mut columns: Vec<_> = (0..GOAL).collect();
    while !columns.is_empty() {
        let count = |column: usize, sign: i64| {
            rows.iter()
                .filter(|row| row.factors[column].signum() == sign)
                .count()
        };
        let cheapest = (0..columns.len())
            .min_by_key(|&at| count(columns[at], 1) * count(columns[at], -1))
            .unwrap();
        rows = eliminate(&rows, columns.swap_remove(cheapest))?;
    }
    eliminate(&rows, GOAL).map(|_| rows)
}

/// Each way for the real function to be one: two arguments differ, or they and their images are
/// equal.
fn function_cases(blocks: usize) -> Vec<Vec<Vec<Row>>> {
    let less = |a: usize, b: usize, is_strict| {
        let mut row = Row {
            factors: [0; COLUMNS],
            constant: 0,
            is_strict,
        };
        row.factors[a] = 1;
        row.factors[b] = -1;
        row
    };
    let cases = |(a, b): (usize, usize)| {
        let equal =
            [(a, b), (b, a), (a + 1, b + 1), (b + 1, a + 1)].map(|(a, b)| less(a, b, false));
        vec![
            vec![less(a, b, true)],
            vec![less(b, a, true)],
            equal.to_vec(),
        ]
    };
    (0..blocks)
        .flat_map(|a| (0..a).map(move |b| (2 * a, 2 * b)))
        .map(cases)
        .collect()
}

fn tuples(length: usize, top: i64) -> Vec<Vec<i64>> {
    let count = (top + 1).pow(length as u32);
    (0..count)
        .map(|code| {
            (0..length)
                .map(|at| code / (top + 1).pow(at as u32) % (top + 1))
                .collect()
        })
        .collect()
}

/// The script's models, as polyhedra that are not empty.
pub struct Models(Vec<(Integers, Vec<Row>)>);

impl Models {
    pub fn of(problem: &Problem) -> Self {
        let tables = tuples(problem.top as usize + 1, problem.has_whole_function.into());
        let mut pieces = Vec::new();
        for wholes in tuples(problem.blocks, problem.top) {
            for table in &tables {
                let integers = || Integers {
                    wholes: wholes.clone(),
                    table: table.clone(),
                };
                pieces.extend(
                    polyhedra(problem, &integers())
                        .into_iter()
                        .map(|rows| (integers(), rows)),
                );
            }
        }
        Self(pieces)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn supremum(&self, goal: &Goal) -> Supremum {
        let of_piece = |(integers, rows): &(Integers, Vec<Row>)| {
            let mut above = integers.row(&goal.gain(), false).negated();
            above.factors[GOAL] = 1;
            let limits = project([&rows[..], &[above]].concat())?
                .into_iter()
                .map(|row| Supremum::Finite {
                    value: Rational::new((-row.constant).into(), row.factors[GOAL].into()),
                    is_attained: !row.is_strict,
                });
            Some(limits.min().unwrap_or(Supremum::Infinite))
        };
        self.0
            .iter()
            .filter_map(of_piece)
            .max()
            .expect("there is a model")
    }

    /// Keeps those with at least this gain.
    pub fn restrict(&mut self, goal: &Goal, gain: &Rational) {
        let [numerator, denominator] =
            [gain.numer(), gain.denom()].map(|part| i64::try_from(part).unwrap());
        for (integers, rows) in &mut self.0 {
            let row = integers.row(&goal.gain(), false).negated();
            let factors = row.factors.map(|factor| factor * denominator);
            rows.push(Row {
                factors,
                constant: row.constant * denominator + numerator,
                is_strict: false,
            });
        }
    }
}

fn polyhedra(problem: &Problem, integers: &Integers) -> Vec<Vec<Row>> {
    let alternatives = |clause: &Vec<Comparison>| {
        clause
            .iter()
            .map(|it| integers.rows(it))
            .collect::<Vec<_>>()
    };
    let (units, mut choices): (Vec<_>, Vec<_>) = problem
        .clauses
        .iter()
        .map(alternatives)
        .partition(|it| it.len() == 1);
    if problem.has_real_function {
        choices.extend(function_cases(problem.blocks));
    }
    let is_feasible = |rows: &Vec<Row>| project(rows.clone()).is_some();
    let mut polyhedra = vec![units.concat().concat()];
    polyhedra.retain(is_feasible);
    for choice in choices {
        let extended = polyhedra
            .iter()
            .flat_map(|rows| choice.iter().map(move |more| [&rows[..], more].concat()));
        polyhedra = extended.filter(is_feasible).collect();
    }
    polyhedra
}
