//! A small problem as plain data, and the same through the public builder.
//!
//! A *point* lists the integers and then the cells of the map, item by item. All lower bounds are
//! 0.

use fastrand::Rng;
use longeron::build::{Builder, Expr, Table, Var};
use longeron::theory::{Judgement, Theory};
use longeron::{Model, Options};

pub const HOSTS: usize = 2;
pub const REALS: usize = 3;

/// Positions in a point, with their coefficients.
pub type Terms = Vec<(usize, i64)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
}

#[derive(Clone, Debug)]
pub struct Row {
    pub integers: Terms,
    pub reals: [i64; REALS],
    pub relation: Relation,
    pub limit: i64,
    /// The row only applies if the integer at this position is positive.
    pub condition: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Tuples {
    pub positions: Vec<usize>,
    pub rows: Vec<Vec<i64>>,
}

impl Tuples {
    pub fn contain(&self, point: &[i64]) -> bool {
        self.rows.iter().any(|row| {
            self.positions
                .iter()
                .zip(row)
                .all(|(&at, &cell)| point[at] == cell)
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Task {
    pub period: u64,
    pub cost: u64,
}

#[derive(Clone, Debug)]
pub struct Objective {
    pub terms: Terms,
    pub is_maximised: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// Of the integers. Each real is at most 1.
    pub uppers: Vec<i64>,
    /// One for each item of the map.
    pub tasks: Vec<Task>,
    pub scheduled_hosts: Vec<usize>,
    pub rows: Vec<Row>,
    pub tables: Vec<Tuples>,
    pub distincts: Vec<Vec<usize>>,
    /// What a user's theory rejects.
    pub forbidden: Option<Tuples>,
    pub objectives: Vec<Objective>,
}

pub struct Built {
    pub model: Model,
    /// By position in a point.
    pub integers: Vec<Var>,
}

pub fn integer_name(at: usize) -> String {
    format!("x{at}")
}

impl Theory for Tuples {
    fn unknowns(&self) -> Vec<String> {
        self.positions.iter().copied().map(integer_name).collect()
    }

    fn check(&self, values: &[i64]) -> Judgement {
        if self.rows.iter().any(|row| row == values) {
            Judgement::Reject(Vec::new())
        } else {
            Judgement::Accept
        }
    }
}

impl Problem {
    pub fn cell(&self, item: usize, host: usize) -> usize {
        self.uppers.len() + item * HOSTS + host
    }

    pub fn point_len(&self) -> usize {
        self.cell(self.tasks.len(), 0)
    }

    pub fn upper(&self, at: usize) -> i64 {
        self.uppers.get(at).copied().unwrap_or(1)
    }

    pub fn with_theory(&self, options: Options) -> Options {
        match &self.forbidden {
            Some(forbidden) => options.theory(forbidden.clone()),
            None => options,
        }
    }

    /// With some of its rows, and no other requirement.
    pub fn relaxed(&self, rng: &mut Rng) -> Self {
        let rows = self.rows.iter().filter(|_| rng.bool()).cloned().collect();
        Self {
            uppers: self.uppers.clone(),
            tasks: self.tasks.clone(),
            rows,
            ..Self::default()
        }
    }

    pub fn build(&self) -> Built {
        let mut builder = Builder::new();
        let declare = |(at, &upper): (usize, &i64)| builder.integer(integer_name(at), 0..=upper);
        let mut integers: Vec<Var> = self.uppers.iter().enumerate().map(declare).collect();
        if !self.tasks.is_empty() {
            let items = 0..self.tasks.len();
            let map = builder.map(
                "m",
                items.clone().map(|item| format!("t{item}")),
                ["left", "right"],
            );
            integers.extend(items.flat_map(|item| (0..HOSTS).map(move |host| map.on(item, host))));
            let tasks = self
                .tasks
                .iter()
                .enumerate()
                .map(|(item, task)| (item, task.period, task.cost));
            builder.sched(map, tasks, self.scheduled_hosts.iter().copied());
        }
        let reals: [Var; REALS] = std::array::from_fn(|at| builder.real(format!("r{at}"), 0..=1));
        let sum = |terms: &Terms| {
            terms
                .iter()
                .map(|&(at, coefficient)| integers[at] * coefficient)
                .sum::<Expr>()
        };
        let vars =
            |positions: &[usize]| positions.iter().map(|&at| integers[at]).collect::<Vec<_>>();

        for row in &self.rows {
            let left = sum(&row.integers)
                + reals
                    .iter()
                    .zip(row.reals)
                    .map(|(&var, by)| var * by)
                    .sum::<Expr>();
            let comparison = match row.relation {
                Relation::Less => left.less_than(row.limit),
                Relation::AtMost => left.at_most(row.limit),
                Relation::Equal => left.equals(row.limit),
            };
            builder.require(match row.condition {
                Some(at) => integers[at].at_least(1).implies(comparison),
                None => comparison,
            });
        }
        for table in &self.tables {
            let column = |at: usize| table.rows.iter().map(|row| row[at]).collect();
            let columns = (0..table.positions.len()).map(column).collect();
            builder.member(
                vars(&table.positions),
                &Table::from_columns(columns).unwrap(),
            );
        }
        for positions in &self.distincts {
            builder.distinct(vars(positions));
        }
        for objective in &self.objectives {
            if objective.is_maximised {
                builder.maximise(sum(&objective.terms));
            } else {
                builder.minimise(sum(&objective.terms));
            }
        }
        Built {
            model: builder.build().unwrap(),
            integers,
        }
    }
}
