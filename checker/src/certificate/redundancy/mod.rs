//! The rules of version 3, which keep only some optimum.
//!
//! A constraint is *live* until its declared last use. The invariant is this. For each admitted
//! point there is a *witness*: values for the variables that satisfy every atom, are whole where
//! they have been declared so, and satisfy every live constraint whose assumptions they meet. One
//! more variable, the *level*, has the admitted point's objective, and no rule changes it.
//!
//! At first the witness is the point itself. `red`, `int`, `floor`, `ceil` and `sym` each replace it by
//! another, after confirming that the new one satisfies all that is still live. So a bound on the level is a bound
//! on the objective. Indicator rows and the objective are not kept as such: they must be turned into
//! constraints before the first replacement.

mod excess;
mod substitution;
mod symmetry;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use longeron_model::{Atom, Index, Model, Rational, VarId};

use super::claim::{Claim, list};
use super::ledger::Ledger;
use super::problem::Problem;
use super::propagation::History;
use super::step::{self, Id};
use super::text::{self, Cause, Line, Words};
use excess::Affine;

pub(super) enum Rule {
    Level,
    Beat([Id; 1]),
    Substitution {
        values: Vec<(u32, Affine)>,
        premises: Vec<Id>,
    },
    Integer {
        var: u32,
        equation: Vec<Id>,
    },
    Rounding {
        vars: Vec<u32>,
        is_upwards: bool,
    },
    Symmetry {
        leader: u32,
        permutations: Vec<Vec<(u32, u32)>>,
    },
    Follows([Id; 1]),
    Box(Vec<Id>),
}

impl Rule {
    /// `None` if the name is not one of these. No argument may be the level.
    pub fn parse(name: &[u8], line: &mut Line, variables: usize) -> Result<Option<Self>, Cause> {
        let var = |line: &mut Line| match line.unsigned::<u32>()? {
            var if (var as usize) < variables => Ok(var),
            var => Err(format!("the model has no variable {var}")),
        };
        let number = |line: &mut Line| text::rational(line.word()?);
        let value = |line: &mut Line| {
            let (target, constant) = (var(line)?, number(line)?);
            let terms = list(line, |line| Ok((var(line)?, number(line)?)))?;
            Ok((target, Affine::new(terms, constant)))
        };
        Ok(Some(match name {
            b"level" => Self::Level,
            b"beat" => Self::Beat([line.unsigned()?]),
            b"red" => Self::Substitution {
                values: list(line, value)?,
                premises: list(line, Words::unsigned)?,
            },
            b"int" => Self::Integer {
                var: var(line)?,
                equation: list(line, Words::unsigned)?,
            },
            b"floor" | b"ceil" => Self::Rounding {
                vars: list(line, var)?,
                is_upwards: name == b"ceil",
            },
            b"sym" => Self::Symmetry {
                leader: var(line)?,
                permutations: list(line, |line| list(line, |line| Ok((var(line)?, var(line)?))))?,
            },
            b"follows" => Self::Follows([line.unsigned()?]),
            b"box" => Self::Box(list(line, Words::unsigned)?),
            _ => return Ok(None),
        }))
    }

    pub fn premises(&self) -> &[Id] {
        match self {
            Self::Level | Self::Rounding { .. } | Self::Symmetry { .. } => &[],
            Self::Beat(premise) | Self::Follows(premise) => premise,
            Self::Substitution { premises, .. }
            | Self::Box(premises)
            | Self::Integer {
                equation: premises, ..
            } => premises,
        }
    }
}

/// What is known of the witness after the steps so far.
pub(super) struct Witness {
    /// By variable, the first step that may take it for an integer.
    integer_from: Vec<Id>,
    /// Whether an atom or a strict inequality depends on each variable.
    is_held: Vec<bool>,
    is_replaced: bool,
    pub bounds: History,
    /// If `sym` made the last replacement: its step, its leader and that one's orbit.
    orbit: Option<(Id, u32, BTreeSet<u32>)>,
    /// By variable, the constraints before `indexed` that have it, or whose assumptions do. Some are
    /// no longer live.
    occurrences: Vec<Vec<Id>>,
    indexed: Id,
}

fn held_variables(model: &Model) -> Vec<VarId> {
    let mut held: Vec<VarId> = model.delta.into_iter().collect();
    for atom in model.atoms() {
        match atom {
            Atom::Schedule(_, schedule) => held.extend(&schedule.placed),
            Atom::Timing(_, timing) => held.extend(timing.variables()),
            Atom::Membership(atom) => held.extend(atom.vars.iter().chain(&atom.indicator)),
            Atom::Distinct(atom) => held.extend(&atom.vars),
            Atom::Congruence(atom) => {
                held.extend(atom.equations.iter().map(|equation| equation.lit.var))
            }
        }
    }
    held
}

impl Witness {
    pub fn new(problem: &Problem) -> Self {
        let mut integer_from: Vec<Id> = problem
            .is_integer
            .iter()
            .map(|&is_integer| if is_integer { 0 } else { Id::MAX })
            .collect();
        integer_from.push(Id::MAX);
        let mut is_held = vec![false; integer_from.len()];
        for var in held_variables(problem.model) {
            is_held[var.index()] = true;
        }
        Self {
            integer_from,
            is_held,
            is_replaced: false,
            bounds: History::default(),
            orbit: None,
            occurrences: Vec::new(),
            indexed: 0,
        }
    }

    pub fn is_integer(&self, var: u32, at: Id) -> bool {
        self.integer_from[var as usize] <= at
    }

    /// Takes in the step that the ledger has just entered, and checks it if it has one of these rules.
    pub fn follow(
        &mut self,
        rule: &step::Rule,
        problem: &Problem,
        claim: &Claim,
        ledger: &Ledger,
    ) -> Result<(), Cause> {
        let id = ledger.len() as Id - 1;
        let rule = match rule {
            step::Rule::Indicator { .. } | step::Rule::Redundancy(Rule::Level)
                if self.is_replaced =>
            {
                return Err("this rule cannot follow `red`, `int` or `sym`".to_owned());
            }
            step::Rule::Redundancy(rule) => rule,
            _ => return Ok(()),
        };
        if !ledger.assumptions(id).is_empty() {
            return Err("this rule cannot rest on an assumption".to_owned());
        }
        let stated = Affine::of_inequality(ledger.constraint(id))?;
        let needs_trivial_claim = matches!(
            rule,
            Rule::Integer { .. } | Rule::Rounding { .. } | Rule::Symmetry { .. } | Rule::Box(_)
        );
        if needs_trivial_claim && !stated.is_never_positive() {
            return Err("the claim of this rule must be trivial".to_owned());
        }
        match rule {
            Rule::Level => level(&stated, problem),
            Rule::Beat([premise]) => self.beat(
                &stated,
                &Affine::of_inequality(ledger.constraint(*premise))?,
                claim,
                id,
            ),
            Rule::Substitution { values, premises } => {
                self.substitute(&stated, values, premises, ledger)
            }
            Rule::Integer { var, equation } => self.declare_integer(*var, equation, ledger),
            Rule::Rounding { vars, is_upwards } => self.round_together(vars, *is_upwards, ledger),
            Rule::Symmetry {
                leader,
                permutations,
            } => self.choose_in_orbit(*leader, permutations, problem.model, ledger),
            Rule::Follows([step]) => self.follows(&stated, *step),
            Rule::Box(bounds) => self.bounds.add(bounds, problem.width(), ledger),
        }
    }

    /// The premise is `form − λ·level ≤ r`, and the level is strictly below the solution's value.
    fn beat(&self, stated: &Affine, premise: &Affine, claim: &Claim, id: Id) -> Result<(), Cause> {
        let best = claim.best.as_ref().ok_or("there is no solution to beat")?;
        let level = self.integer_from.len() as u32 - 1;
        let weight = premise.coefficient(level);
        if !weight.is_negative() {
            return Err("the premise does not bound a form by the level".to_owned());
        }
        let negative = premise.substituted(&[(level, Affine::constant(best.value.clone()))]);
        let negative = negative
            .scaled_like(stated)
            .ok_or("the premise has another left side")?;
        let is_whole = stated
            .terms()
            .all(|(var, value)| self.is_integer(var, id) && value.is_integer());
        // The form is below minus the constant, so it is at most the integer before that.
        if is_whole && stated.constant <= negative.constant.floor() + Rational::ONE {
            Ok(())
        } else {
            Err("a better solution need not satisfy the claim".to_owned())
        }
    }

    /// Notes a replacement that changes these variables. Gives the constraints that outlive the last
    /// step and have one of them, or an assumption that does.
    fn begin_replacement(
        &mut self,
        vars: impl Iterator<Item = u32>,
        ledger: &Ledger,
    ) -> Result<BTreeSet<Id>, Cause> {
        let id = ledger.len() as Id - 1;
        self.is_replaced = true;
        self.bounds.empty(id);
        self.orbit = None;
        self.occurrences.resize(self.integer_from.len(), Vec::new());
        // An assumption holds under itself, whatever the witness.
        let is_live =
            |&other: &Id| ledger.is_citable(other, id + 1) && !ledger.is_assumption(other);
        for other in (std::mem::replace(&mut self.indexed, id)..id).filter(is_live) {
            for &part in [other].iter().chain(ledger.assumptions(other)) {
                if !ledger.is_citable(part, id + 1) {
                    return Err(format!("constraint {other} outlives its assumption {part}"));
                }
                for &(var, _) in &ledger.constraint(part).left.entries {
                    self.occurrences[var as usize].push(other);
                }
            }
        }
        let mut touched = BTreeSet::new();
        for var in vars {
            self.occurrences[var as usize].retain(is_live);
            touched.extend(&self.occurrences[var as usize]);
        }
        Ok(touched)
    }
}

fn level(stated: &Affine, problem: &Problem) -> Result<(), Cause> {
    let excess =
        Affine::of_left(&problem.objective).plus(&Affine::of_left(&problem.level), &-Rational::ONE);
    match excess.scaled_like(stated) {
        Some(scaled) if stated.constant <= scaled.constant => Ok(()),
        _ => Err("the claim is not that the objective is at most its level".to_owned()),
    }
}
