//! Objectives that are the largest of some sums of integers, however that is written.
//!
//! Let rows keep the objective at or above `f·x − r`, where `f·x` is a multiple of `u` for whole
//! `x`. A better solution than one of value `v` then has `f·x < v + r`, and so a multiple of `u`
//! below that. A relaxation knows nothing of this if the peak is a real, or a nest of absolute
//! values, and its bound stays a fraction short for ever.
//!
//! The sums are found by taking the objective's last variable that is not 0-1, and replacing it by
//! each of its lower bounds in turn. Those are the rows in which it is the last such variable.

use longeron_model::{Index, IndexVec, Linear, Rational, VarId};
use rustc_hash::FxHashMap;

use super::literal_cut::{bounded_by, with_declared_bounds};
use super::{Goal, PrimalBound, Row};
use crate::bound::{Side, SignedVar, Var};
use crate::problem::Problem;
use crate::proof::{AtMost, Known, Proof, Sum};

/// An objective with more variables to replace is a sum rather than a peak.
const MAX_REPLACED: usize = 64;
const MAX_SUMS: usize = 256;
/// In terms written.
const MAX_WORK: usize = 1_000_000;

/// `sum − objective ≤ limit`.
#[derive(Clone)]
struct Below {
    sum: Linear,
    /// The rows that add up to that, with their multipliers.
    parts: Vec<(usize, Side, Rational)>,
    limit: Rational,
}

#[derive(Default)]
pub struct Peaks {
    sums: Vec<Below>,
}

struct Finder<'a> {
    problem: &'a Problem,
    is_wide: IndexVec<Var, bool>,
    /// By variable, the sides of rows that bound it from below.
    floors: FxHashMap<Var, Vec<(usize, Side)>>,
}

fn var_of(var: VarId) -> Var {
    Var::new(var.index())
}

impl<'a> Finder<'a> {
    fn new(problem: &'a Problem, is_wide: IndexVec<Var, bool>) -> Self {
        let mut floors = FxHashMap::<_, Vec<_>>::default();
        for (position, row) in problem.rows.iter().enumerate() {
            let signed_vars = row.terms().iter().map(|term| term.signed_var);
            if row.indicator().is_none()
                && let Some(last) = signed_vars.filter(|it| is_wide[it.var()]).max()
            {
                let side = if last.is_negated() {
                    Side::Upper
                } else {
                    Side::Lower
                };
                if row.limit(side).is_some() {
                    floors.entry(last.var()).or_default().push((position, side));
                }
            }
        }
        Self {
            problem,
            is_wide,
            floors,
        }
    }

    /// The term to replace next.
    fn last_of<'b>(&self, sum: &'b Linear) -> Option<&'b (VarId, Rational)> {
        sum.terms.iter().rfind(|(var, coefficient)| {
            self.is_wide[var_of(*var)]
                && coefficient.is_positive()
                && self.floors.contains_key(&var_of(*var))
        })
    }

    fn replaced(
        &self,
        below: &Below,
        (var, cost): &(VarId, Rational),
        (row, side): (usize, Side),
    ) -> Below {
        let floor = self.problem.rows[row]
            .known(side)
            .expect("the row has this side")
            .claim;
        let multiplier = -(cost / floor.coefficient(*var).expect("the row has the variable"));
        let mut next = below.clone();
        next.limit += floor.limit * &multiplier;
        let terms = floor.terms.into_iter();
        next.sum
            .terms
            .extend(terms.map(|(var, coefficient)| (var, coefficient * &multiplier)));
        next.sum.normalise();
        next.parts.push((row, side, multiplier));
        next
    }

    /// `None` if there are too many.
    fn sums(&self, objective: Linear) -> Option<Vec<Below>> {
        let mut due = vec![Below {
            sum: objective,
            parts: Vec::new(),
            limit: Rational::ZERO,
        }];
        let mut sums = Vec::new();
        let mut work_left = MAX_WORK;
        while let Some(below) = due.pop() {
            let Some(last) = self.last_of(&below.sum) else {
                sums.push(below);
                continue;
            };
            for &floor in &self.floors[&var_of(last.0)] {
                let next = self.replaced(&below, last, floor);
                work_left = work_left.checked_sub(10 + next.sum.terms.len() + next.parts.len())?;
                due.push(next);
            }
            if sums.len() + due.len() > MAX_SUMS {
                return None;
            }
        }
        Some(sums)
    }
}

impl Below {
    /// Presolve takes these out of the rows and leaves them in the objective, so they do not cancel.
    fn drop_fixed_terms(&mut self, problem: &Problem) {
        self.sum.terms.retain(|(var, coefficient)| {
            let [lower, upper] =
                [Side::Lower, Side::Upper].map(|side| problem.declared(bounded_by(*var, side)));
            match lower.zip(upper) {
                Some((lower, upper)) if lower.exact == -&upper.exact => {
                    self.limit -= &(coefficient * &lower.exact);
                    false
                }
                _ => true,
            }
        });
    }

    fn unit(&self) -> Rational {
        Rational::ONE / self.sum.integer_scale()
    }
}

impl Peaks {
    /// Those that say more than the cutoff does, as far as the proof can take them.
    pub fn new(problem: &Problem, goal: &Goal, proof: &Proof) -> Self {
        let bounds = problem.float_bounds();
        let width =
            |var: Var| -bounds[SignedVar::of(var, true)] - bounds[SignedVar::of(var, false)];
        let is_wide = |var: Var| !problem.integer()[var] || width(var) > 1.0;
        let wide_terms = goal
            .row()
            .signed_terms()
            .filter(|term| is_wide(term.0))
            .count();
        let is_provable = goal.is_integral() || !proof.is_on() || proof.has_box();
        if !is_provable || !(1..=MAX_REPLACED).contains(&wide_terms) {
            return Self::default();
        }
        let mut objective = Linear {
            terms: goal.model_costs().collect(),
            constant: Rational::ZERO,
        };
        objective.normalise();
        let finder = Finder::new(problem, problem.vars().map(is_wide).collect());
        let mut sums = finder.sums(objective).unwrap_or_default();
        for below in &mut sums {
            below.drop_fixed_terms(problem);
        }
        sums.retain(|below| {
            let is_whole = below
                .sum
                .terms
                .iter()
                .all(|term| problem.integer()[var_of(term.0)]);
            is_whole
                && !below.sum.terms.is_empty()
                && (!goal.is_integral() || below.unit() > Rational::ONE)
        });
        Self { sums }
    }

    /// The most that rounding can take off a sum, in the scaled objective's units.
    pub fn largest_gain(&self) -> f64 {
        self.sums
            .iter()
            .map(|below| below.unit().to_f64())
            .fold(0.0, f64::max)
    }

    /// Rows that every solution better than `best` satisfies.
    pub fn rows(
        &self,
        best: &PrimalBound,
        problem: &Problem,
        goal: &Goal,
        proof: &mut Proof,
    ) -> Vec<Row> {
        let row = |below: &Below| {
            let unit = below.unit();
            let reach = if goal.is_integral() {
                ((best.value() - Rational::ONE + &below.limit) / &unit).floor()
            } else {
                ((best.value() + &below.limit) / &unit).ceil() - Rational::ONE
            };
            let claim = AtMost {
                terms: below.sum.terms.clone(),
                limit: reach * unit,
            };
            let known = if proof.is_on() {
                derive(claim, below, best, problem, goal, proof)
            } else {
                Known {
                    claim,
                    ..Known::default()
                }
            };
            Row::from_known(&known, problem.integer(), proof)
        };
        self.sums.iter().map(row).collect()
    }
}

fn derive(
    claim: AtMost,
    below: &Below,
    best: &PrimalBound,
    problem: &Problem,
    goal: &Goal,
    proof: &mut Proof,
) -> Known {
    let with_rows = |sum: Sum| {
        below
            .parts
            .iter()
            .fold(sum, |sum, (row, side, multiplier)| {
                let known = problem.rows[*row]
                    .known(*side)
                    .expect("the row has this side");
                sum.plus_times(&known, multiplier)
            })
    };
    if goal.is_integral() {
        let cutoff = goal
            .cutoff_row(best, problem.integer(), proof)
            .known(Side::Upper);
        let sum = with_rows(Sum::new(claim)).plus(&cutoff.expect("the cutoff is an upper side"));
        return with_declared_bounds(sum, problem).derive_rounded(proof);
    }
    let mut excess = below.sum.clone();
    excess
        .terms
        .extend(goal.model_costs().map(|(var, cost)| (var, -cost)));
    excess.normalise();
    let excess = AtMost {
        terms: excess.terms,
        limit: below.limit.clone(),
    };
    let excess = with_declared_bounds(with_rows(Sum::new(excess)), problem).derive(proof);
    proof.beat(claim, &excess)
}
