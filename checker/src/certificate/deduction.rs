//! The rules that cite bounds, from a step's constraints to the terms of their checks.

use longeron_model::{Index, Rational, TimingRule, VarId};

use super::constraint::{Constraint, Sense};
use super::rules::Rules;
use super::step::Id;
use super::text::Cause;
use crate::congruence::is_contradictory;
use crate::data::{Bounds, check_pigeonhole, check_spread};
use crate::timing::{Ranges, check_rule};

/// `Σ terms ≤ limit`, over integers.
struct AtMost(Vec<(VarId, i64)>, Rational);

impl AtMost {
    /// The variable and its range, if this is a bound. An end beyond 64 bits is dropped, which only
    /// weakens it.
    fn as_range(&self) -> Option<(VarId, (i64, i64))> {
        match self.0[..] {
            [(var, 1)] => Some((var, (i64::MIN, self.1.to_i64().unwrap_or(i64::MAX)))),
            [(var, -1)] => Some((var, ((-&self.1).to_i64().unwrap_or(i64::MIN), i64::MAX))),
            _ => None,
        }
    }

    fn negated(&self) -> Self {
        Self(
            self.0
                .iter()
                .map(|&(var, coefficient)| (var, -coefficient))
                .collect(),
            -&self.1 - Rational::ONE,
        )
    }
}

impl Rules<'_> {
    fn at_most(&self, constraint: &Constraint) -> Result<AtMost, Cause> {
        let sign = match constraint.sense {
            Sense::AtMost => 1,
            Sense::AtLeast => -1,
            Sense::Equal => return Err("an equation is not allowed here".to_owned()),
        };
        let term = |at: usize| {
            let var = constraint.left.entries[at].0 as usize;
            let coefficient = constraint.left.value(at).to_i64()?;
            (self.problem.is_integer.get(var) == Some(&true) && coefficient != i64::MIN)
                .then(|| (VarId::new(var), sign * coefficient))
        };
        let terms = (0..constraint.left.entries.len())
            .map(term)
            .collect::<Option<_>>();
        Ok(AtMost(
            terms.ok_or("it needs 64-bit integer coefficients on integer variables")?,
            (&constraint.right * Rational::from(sign)).floor(),
        ))
    }

    /// The premises, and the opposite of a claim that is not absurd, each decide the equations of
    /// one 0-1 variable.
    pub(super) fn congruence(&self, claim: &Constraint, premises: &[Id]) -> Result<(), Cause> {
        let atom = &self.problem.model.congruence;
        let mut facts = Vec::new();
        let opposite = Some(self.at_most(claim))
            .filter(|claim| !claim.as_ref().is_ok_and(|it| it.0.is_empty()));
        let premises = premises
            .iter()
            .map(|&id| self.at_most(self.ledger.constraint(id)));
        for bound in premises.chain(opposite.map(|claim| claim.map(|claim| claim.negated()))) {
            let (var, is_one) = match bound?.as_range() {
                Some((var, (1.., _))) => (var, true),
                Some((var, (_, ..=0))) => (var, false),
                _ => return Err("a premise or the claim does not decide an equation".to_owned()),
            };
            let equations = self
                .problem
                .equations
                .get(&var)
                .into_iter()
                .flatten()
                .map(|&at| &atom.equations[at]);
            facts.extend(equations.map(|equation| (equation, equation.lit.positive == is_one)));
        }
        is_contradictory(atom, &facts)
            .then_some(())
            .ok_or_else(|| "the equations do not contradict each other".to_owned())
    }

    /// The claim is a bound, whose opposite is refuted, or else follows from an absurdity.
    pub(super) fn timing(
        &self,
        claim: &Constraint,
        rule: TimingRule,
        atom: usize,
        premises: &[Id],
    ) -> Result<(), Cause> {
        let mut ranges = Ranges::default();
        for &id in premises {
            let range = self.at_most(self.ledger.constraint(id))?.as_range();
            let (var, range) = range.ok_or_else(|| format!("constraint {id} is not a bound"))?;
            ranges.narrow(var, range);
        }
        if let Some((var, range)) = self.at_most(claim)?.negated().as_range() {
            ranges.narrow(var, range);
        }
        check_rule(self.problem.model, atom, rule, &ranges)
    }

    /// A claim that is a bound is proved by refuting its opposite.
    pub(super) fn deduction(
        &self,
        claim: &Constraint,
        is_distinct: bool,
        atoms: &[usize],
        premises: &[Id],
    ) -> Result<(), Cause> {
        let model = self.problem.model;
        let mut bounds = Bounds::default();
        for &id in premises {
            let range = self.at_most(self.ledger.constraint(id))?.as_range();
            let (var, range) = range.ok_or_else(|| format!("constraint {id} is not a bound"))?;
            bounds.narrow(var, range);
        }
        let mut claim = self.at_most(claim)?;
        if let Some((var, range)) = claim.negated().as_range() {
            bounds.narrow(var, range);
            claim = AtMost(Vec::new(), -Rational::ONE);
        }
        let limit =
            i128::try_from(claim.1.numerator()).map_err(|_| "the right side is beyond 128 bits")?;
        if !is_distinct {
            return self
                .problem
                .data
                .check_members(model, atoms, &bounds, &claim.0, limit);
        }
        let atom = <[usize; 1]>::try_from(atoms)
            .ok()
            .and_then(|[at]| model.distincts.get(at))
            .ok_or("the model has no such distinct atom")?;
        if claim.0.is_empty() {
            check_pigeonhole(model, &atom.vars, &bounds)
        } else {
            check_spread(model, &atom.vars, &claim.0, limit)
        }
    }
}
