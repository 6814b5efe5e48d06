//! The rules of version 3 that reason by bounds: `box`, `prop`, and `lin` or `rnd` within the box.
//!
//! To *propagate* `Σ a·x ≤ b` is to bound each variable by what the others leave it at their least,
//! rounded if it is an integer. `prop` begins with the box, and propagates its premises and then its
//! hints, in order. A hint passes on no assumption. It counts only where the bounds so far imply its
//! assumptions; or, if they rule it out and imply all its assumptions but one, that one is false.

mod bounds;
mod inequality;
#[cfg(test)]
mod tests;

use dashu_int::IBig;
use longeron_model::Rational;

use super::constraint::{Constraint, Sense};
use super::rules::Rules;
use super::step::Id;
use super::sum::Sum;
use super::text::Cause;
use super::vector::Vector;
pub(super) use bounds::History;
use bounds::View;
use inequality::{Inequality, Signed, sides};

/// Scratch space for the bounds that one step finds.
pub(super) struct Found {
    /// By signed variable.
    lower: Vec<Option<Rational>>,
    touched: Vec<Signed>,
}

impl Found {
    pub fn new(variables: usize) -> Self {
        Self {
            lower: vec![None; 2 * variables],
            touched: Vec::new(),
        }
    }
}

/// No point is within the bounds.
struct Conflict;

struct Propagation<'a> {
    rules: &'a Rules<'a>,
    given: View<'a>,
    found: &'a mut Found,
}

impl Propagation<'_> {
    fn lower(&self, signed: Signed) -> Option<&Rational> {
        let found = self.found.lower[signed.index()].as_ref();
        found.or_else(|| self.given.lower(signed))
    }

    fn is_integer(&self, signed: Signed) -> bool {
        self.rules.witness.is_integer(signed.var(), self.rules.id)
    }

    fn implies(&self, constraint: &Constraint) -> bool {
        sides(constraint).all(|side| side.is_implied(|signed| self.lower(signed)))
    }

    fn rules_out(&self, constraint: &Constraint) -> bool {
        sides(constraint).any(|side| {
            let least = side.least(|signed| self.lower(signed));
            least.is_some_and(|least| least > side.limit)
        })
    }

    fn raise(&mut self, signed: Signed, mut bound: Rational) -> Result<(), Conflict> {
        if self.is_integer(signed) {
            bound = bound.ceil();
        } else if bound.to_small().is_none() {
            // Exact bounds would grow without end along a chain of rows.
            let Some(weaker) = Rational::from_f64(bound.to_f64_down()) else {
                return Ok(());
            };
            bound = weaker;
        }
        if self.lower(signed).is_some_and(|known| *known >= bound) {
            return Ok(());
        }
        let opposite = self.lower(signed.negated());
        if opposite.is_some_and(|opposite| (opposite + &bound).is_positive()) {
            return Err(Conflict);
        }
        self.found.lower[signed.index()] = Some(bound);
        self.found.touched.push(signed);
        Ok(())
    }

    fn propagate(&mut self, side: &Inequality) -> Result<(), Conflict> {
        let mut slack = side.limit.clone();
        let mut unbounded = None;
        for (signed, coefficient) in side.terms() {
            match self.lower(signed) {
                Some(bound) if bound.is_zero() => {}
                Some(bound) => slack -= &(coefficient * bound),
                None if unbounded.is_some() => return Ok(()),
                None => unbounded = Some((signed, coefficient)),
            }
        }
        if let Some((signed, coefficient)) = unbounded {
            return self.raise(signed.negated(), -(slack / coefficient));
        }
        if slack.is_negative() {
            return Err(Conflict);
        }
        for (signed, coefficient) in side.terms() {
            let least = self.lower(signed).expect("all terms are bounded");
            let has_room = |opposite: &Rational| -(opposite + least) * &coefficient <= slack;
            if !self.lower(signed.negated()).is_some_and(has_room) {
                let most = &slack / coefficient + least;
                self.raise(signed.negated(), -most)?;
            }
        }
        Ok(())
    }

    fn apply(&mut self, constraint: &Constraint) -> Result<(), Conflict> {
        sides(constraint).try_for_each(|side| self.propagate(&side))
    }

    fn apply_hint(&mut self, hint: Id) -> Result<(), Conflict> {
        let ledger = self.rules.ledger;
        let assumptions = ledger.assumptions(hint).iter();
        let mut open = assumptions
            .map(|&id| ledger.constraint(id))
            .filter(|assumption| !self.implies(assumption));
        match (open.next(), open.next()) {
            (None, _) => self.apply(ledger.constraint(hint)),
            (Some(last), None) if self.rules_out(ledger.constraint(hint)) => self.deny(last),
            _ => Ok(()),
        }
    }

    /// Only an inequality over integers has an opposite.
    fn deny(&mut self, assumption: &Constraint) -> Result<(), Conflict> {
        let mut sides = sides(assumption);
        match (sides.next(), sides.next()) {
            (Some(side), None) if side.terms().all(|term| self.is_integer(term.0)) => {
                self.propagate(&side.opposite())
            }
            _ => Ok(()),
        }
    }

    fn run(&mut self, premises: &[Id], hints: &[Id]) -> Result<(), Conflict> {
        for &premise in premises {
            self.apply(self.rules.ledger.constraint(premise))?;
        }
        hints.iter().try_for_each(|&hint| self.apply_hint(hint))
    }
}

impl Rules<'_> {
    pub(super) fn propagation(
        &self,
        claim: &Constraint,
        premises: &[Id],
        hints: &[Id],
        found: &mut Found,
    ) -> Result<(), Cause> {
        for signed in found.touched.drain(..) {
            found.lower[signed.index()] = None;
        }
        let mut propagation = Propagation {
            rules: self,
            given: self.witness.bounds.before(self.id),
            found,
        };
        if propagation.run(premises, hints).is_err() || propagation.implies(claim) {
            return Ok(());
        }
        Err("propagation ends in bounds that do not imply the claim".to_owned())
    }

    /// What the combination and the box say of the claim's left side, if the box is in use and bounds
    /// the difference.
    pub(super) fn within_box(
        &self,
        claim: &Constraint,
        multipliers: &Vector,
        sum: &mut Sum,
    ) -> Option<Constraint> {
        let given = self.witness.bounds.before(self.id);
        if !given.is_in_use() || claim.sense == Sense::Equal {
            return None;
        }
        let left = Constraint::new(claim.left.clone(), Sense::Equal, Rational::ZERO);
        let minus_one = -IBig::from(multipliers.denominator.clone());
        let parts = multipliers.entries.iter();
        let parts = parts.map(|(id, multiplier)| (multiplier, self.ledger.constraint(*id)));
        let mut difference = sum
            .combine(parts.chain([(&minus_one, &left)]), &multipliers.denominator)
            .ok()?;
        if difference.sense == claim.sense.reversed() {
            return None;
        }
        // So the claim's left side plus the difference is bounded in the claim's direction.
        difference.sense = claim.sense;
        let side = sides(&difference).next()?;
        let room = &side.limit - side.least(|signed| given.lower(signed))?;
        let room = room / Rational::from(difference.left.denominator.clone());
        let right = if claim.sense == Sense::AtMost {
            room
        } else {
            -room
        };
        Some(Constraint::new(claim.left.clone(), claim.sense, right))
    }
}
