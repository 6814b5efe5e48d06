//! Random scripts of alike *blocks*. Each block has an integer and a real, their images under two
//! functions, and a copy of the same clauses. Some blocks have `e + padding ≤ 0` where the others
//! have `e < 0`, which looks like a symmetry to a solver that takes its own delta for one more real
//! in `[0, 1]`.

use std::fmt::{self, Display};

use fastrand::Rng;

pub const MAX_BLOCKS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknown {
    Whole(usize),
    Real(usize),
    WholeImage(usize),
    RealImage(usize),
    Padding,
}

#[derive(Clone, Debug)]
pub struct Sum {
    pub terms: Vec<(i64, Unknown)>,
    pub constant: i64,
}

/// Of a sum to zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
}

#[derive(Clone, Debug)]
pub struct Comparison {
    pub sum: Sum,
    pub relation: Relation,
}

pub struct Goal {
    pub sum: Sum,
    pub is_maximum: bool,
}

impl Goal {
    pub fn sign(&self) -> i64 {
        if self.is_maximum { 1 } else { -1 }
    }

    /// What is to be maximised.
    pub fn gain(&self) -> Sum {
        let terms = self
            .sum
            .terms
            .iter()
            .map(|&(factor, unknown)| (self.sign() * factor, unknown))
            .collect();
        Sum {
            terms,
            constant: self.sign() * self.sum.constant,
        }
    }
}

pub struct Problem {
    pub blocks: usize,
    /// The integers are from 0 to this, and their images 0 or 1.
    pub top: i64,
    pub has_whole_function: bool,
    pub has_real_function: bool,
    /// With the bounds.
    pub clauses: Vec<Vec<Comparison>>,
    pub goals: Vec<Goal>,
    pub is_boxed: bool,
}

impl Problem {
    pub fn random(rng: &mut Rng) -> Self {
        let mut problem = Self {
            blocks: if rng.u8(..4) == 0 { MAX_BLOCKS } else { 2 },
            top: if rng.u8(..4) == 0 { 2 } else { 1 },
            has_whole_function: rng.u8(..5) == 0,
            has_real_function: rng.u8(..3) == 0,
            clauses: Vec::new(),
            goals: Vec::new(),
            is_boxed: rng.u8(..4) == 0,
        };
        problem.add_bounds(rng);
        problem.add_blocks(rng);
        problem.add_links(rng);
        for _ in 0..rng.choice([0, 0, 1, 1, 2, 3]).unwrap() {
            let sum = problem.objective(rng);
            problem.goals.push(Goal {
                sum,
                is_maximum: rng.bool(),
            });
        }
        problem
    }

    pub fn unknowns_of(&self, block: usize) -> Vec<Unknown> {
        let mut unknowns = vec![Unknown::Whole(block), Unknown::Real(block)];
        unknowns.extend(
            self.has_whole_function
                .then_some(Unknown::WholeImage(block)),
        );
        unknowns.extend(self.has_real_function.then_some(Unknown::RealImage(block)));
        unknowns
    }

    pub fn unknowns(&self) -> Vec<Unknown> {
        (0..self.blocks)
            .flat_map(|block| self.unknowns_of(block))
            .chain([Unknown::Padding])
            .collect()
    }

    fn require(&mut self, terms: &[(i64, Unknown)], constant: i64, relation: Relation) {
        self.clauses.push(vec![Comparison {
            sum: Sum {
                terms: terms.to_vec(),
                constant,
            },
            relation,
        }]);
    }

    fn add_bounds(&mut self, rng: &mut Rng) {
        let real_top = rng
            .choice([Some(1), Some(1), Some(1), Some(2), None])
            .unwrap();
        let image_top = rng.choice([Some(1), None]).unwrap();
        for unknown in self.unknowns() {
            let top = match unknown {
                Unknown::Whole(_) => Some(self.top),
                Unknown::Real(_) => real_top,
                Unknown::RealImage(_) => image_top,
                Unknown::WholeImage(_) | Unknown::Padding => Some(1),
            };
            self.require(&[(-1, unknown)], 0, Relation::AtMost);
            if let Some(top) = top {
                self.require(&[(1, unknown)], -top, Relation::AtMost);
            }
        }
    }

    /// The same seed gives each block the same clauses.
    fn add_blocks(&mut self, rng: &mut Rng) {
        let seed = rng.u64(..);
        let padded = (rng.u8(..5) > 0).then(|| rng.usize(..self.blocks));
        for block in 0..self.blocks {
            let rng = &mut Rng::with_seed(seed);
            let mut clauses = Vec::new();
            if rng.u8(..3) > 0 {
                clauses.push(vec![self.barrier(block, rng)]);
            }
            if clauses.is_empty() || rng.bool() {
                clauses.push(clause(&self.unknowns_of(block), rng));
            }
            for mut clause in clauses {
                for comparison in clause
                    .iter_mut()
                    .filter(|it| Some(block) == padded && it.relation == Relation::Less)
                {
                    comparison.sum.terms.push((1, Unknown::Padding));
                    comparison.relation = Relation::AtMost;
                }
                self.clauses.push(clause);
            }
        }
    }

    /// A row that keeps the block's integer from one of its ends, only by being strict.
    fn barrier(&self, block: usize, rng: &mut Rng) -> Comparison {
        let factor = rng.choice([-2, -1, 1, 2]).unwrap();
        let terms = vec![(factor, Unknown::Whole(block)), (1, Unknown::Real(block))];
        Comparison {
            sum: Sum {
                terms,
                constant: -factor.max(0) * self.top,
            },
            relation: Relation::Less,
        }
    }

    fn add_links(&mut self, rng: &mut Rng) {
        let wholes: Vec<_> = (0..self.blocks)
            .map(|block| (1, Unknown::Whole(block)))
            .collect();
        if rng.u8(..5) > 0 {
            self.require(
                &wholes,
                -rng.i64(1..self.blocks as i64 * self.top),
                Relation::Equal,
            );
        }
        // Only arithmetic then knows that two arguments are equal.
        if self.has_real_function && rng.bool() {
            self.require(
                &[(1, Unknown::Real(0)), (-1, Unknown::Real(1))],
                0,
                Relation::AtMost,
            );
            self.require(
                &[(-1, Unknown::Real(0)), (1, Unknown::Real(1))],
                0,
                Relation::AtMost,
            );
        }
        if self.has_real_function && rng.bool() {
            self.require(
                &[(1, Unknown::RealImage(0)), (-1, Unknown::RealImage(1))],
                -1,
                Relation::Less,
            );
        }
        if rng.u8(..4) == 0 {
            self.clauses.push(clause(&self.unknowns(), rng));
        }
    }

    fn objective(&self, rng: &mut Rng) -> Sum {
        let terms = match rng.u8(..3) {
            0 => {
                let kind = rng.usize(..self.unknowns_of(0).len());
                (0..self.blocks)
                    .map(|block| (1, self.unknowns_of(block)[kind]))
                    .collect()
            }
            1 if self.has_real_function => {
                vec![(1, Unknown::RealImage(0)), (-1, Unknown::RealImage(1))]
            }
            _ => terms(&self.unknowns(), rng),
        };
        Sum {
            terms,
            constant: rng.i64(-1..=1),
        }
    }
}

fn terms(unknowns: &[Unknown], rng: &mut Rng) -> Vec<(i64, Unknown)> {
    let chosen = rng.choose_multiple(unknowns.iter().copied(), 2);
    chosen
        .into_iter()
        .map(|unknown| (rng.choice([1, 1, 1, -1, -1, 2]).unwrap(), unknown))
        .collect()
}

fn clause(unknowns: &[Unknown], rng: &mut Rng) -> Vec<Comparison> {
    let length = rng.choice([1, 1, 2]).unwrap();
    let mut comparison = || {
        let terms = terms(unknowns, rng);
        // It is tight at a corner of the unit square, where strictness decides.
        let corner: i64 = terms
            .iter()
            .filter(|_| rng.bool())
            .map(|(factor, _)| factor)
            .sum();
        let relations = [
            Relation::Less,
            Relation::Less,
            Relation::Less,
            Relation::AtMost,
            Relation::Equal,
        ];
        Comparison {
            sum: Sum {
                terms,
                constant: -corner,
            },
            relation: rng.choice(relations).unwrap(),
        }
    };
    (0..length).map(|_| comparison()).collect()
}

impl Display for Unknown {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Whole(block) => write!(out, "a{block}"),
            Self::Real(block) => write!(out, "u{block}"),
            Self::WholeImage(block) => write!(out, "(g a{block})"),
            Self::RealImage(block) => write!(out, "(f u{block})"),
            Self::Padding => write!(out, "padding"),
        }
    }
}

fn numeral(value: i64) -> String {
    if value < 0 {
        format!("(- {})", -value)
    } else {
        value.to_string()
    }
}

impl Display for Sum {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "(+")?;
        for (factor, unknown) in &self.terms {
            write!(out, " (* {} {unknown})", numeral(*factor))?;
        }
        write!(out, " {})", numeral(self.constant))
    }
}

impl Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let name = match self.relation {
            Relation::Less => "<",
            Relation::AtMost => "<=",
            Relation::Equal => "=",
        };
        write!(out, "({name} {} 0)", self.sum)
    }
}

/// Up to its `check-sat`.
impl Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            out,
            "(set-option :opt.priority {})",
            if self.is_boxed { "box" } else { "lex" }
        )?;
        writeln!(
            out,
            "(declare-fun f (Real) Real) (declare-fun g (Int) Int) (declare-const padding Real)"
        )?;
        for block in 0..self.blocks {
            writeln!(
                out,
                "(declare-const a{block} Int) (declare-const u{block} Real)"
            )?;
        }
        for clause in &self.clauses {
            out.write_str("(assert (or")?;
            clause
                .iter()
                .try_for_each(|comparison| write!(out, " {comparison}"))?;
            out.write_str("))\n")?;
        }
        for goal in &self.goals {
            writeln!(
                out,
                "({} {} :id goal)",
                if goal.is_maximum {
                    "maximize"
                } else {
                    "minimize"
                },
                goal.sum
            )?;
        }
        writeln!(out, "(check-sat)")
    }
}
