//! The rules `red`, `int`, `floor` and `ceil`.
//!
//! `red` leaves a witness alone if it satisfies the claim, and otherwise applies the substitution.
//! So it may assume the opposite of the claim, and the premises, at the old witness. From those, the
//! claim and each live constraint must hold at the new one. An excess is shown to be at most 0 by the
//! variables' bounds, after taking away at most the constraint's old excess and a multiple of one other.

use std::collections::{BTreeSet, HashMap};

use longeron_model::Rational;

use super::Witness;
use super::excess::{Affine, signs};
use crate::certificate::ledger::Ledger;
use crate::certificate::step::Id;
use crate::certificate::text::Cause;

/// What holds at a witness that breaks the claim.
#[derive(Default)]
struct Assumed {
    /// By variable and by whether it is the upper one.
    bounds: HashMap<(u32, bool), Rational>,
    others: Vec<Affine>,
}

impl Assumed {
    fn add(&mut self, excess: Affine) {
        if excess.terms().len() == 1 {
            self.propagate(&excess, |_| false);
        } else {
            self.others.push(excess);
        }
    }

    fn least_of(&self, var: u32, value: &Rational) -> Option<Rational> {
        self.bounds
            .get(&(var, value.is_negative()))
            .map(|bound| bound * value)
    }

    /// Bounds each variable by what the others leave it, if they are all bounded.
    fn propagate(&mut self, excess: &Affine, is_integer: impl Fn(u32) -> bool) {
        let least: Vec<_> = excess
            .terms()
            .map(|(var, value)| self.least_of(var, value))
            .collect();
        let unbounded = least.iter().filter(|least| least.is_none()).count();
        let total = least.iter().flatten().cloned().sum::<Rational>() + &excess.constant;
        for ((var, value), own) in excess.terms().zip(least) {
            if unbounded > usize::from(own.is_none()) {
                continue;
            }
            let is_upper = value.is_positive();
            let mut bound = (own.unwrap_or_default() - &total) / value;
            if is_integer(var) {
                bound = if is_upper {
                    bound.floor()
                } else {
                    bound.ceil()
                };
            }
            let known = self
                .bounds
                .entry((var, is_upper))
                .or_insert_with(|| bound.clone());
            if (bound < *known) == is_upper {
                *known = bound;
            }
        }
    }

    fn is_within_bounds(&self, excess: &Affine) -> bool {
        let most = excess
            .terms()
            .map(|(var, value)| self.least_of(var, &-value).map(|least| -least));
        most.sum::<Option<Rational>>()
            .is_some_and(|most| !(most + &excess.constant).is_positive())
    }

    fn implies(&self, excess: &Affine) -> bool {
        let helps = |other: &Affine| {
            let factor = other
                .terms()
                .map(|(var, value)| excess.coefficient(var) / value)
                .find(|factor| !factor.is_zero());
            factor.is_some_and(|factor| {
                factor.is_positive() && self.is_within_bounds(&excess.clone().plus(other, &-factor))
            })
        };
        self.is_within_bounds(excess) || self.others.iter().any(helps)
    }
}

impl Witness {
    pub(super) fn substitute(
        &mut self,
        stated: &Affine,
        values: &[(u32, Affine)],
        premises: &[Id],
        ledger: &Ledger,
    ) -> Result<(), Cause> {
        let id = ledger.len() as Id - 1;
        let vars: BTreeSet<u32> = values.iter().map(|value| value.0).collect();
        if vars.len() < values.len() {
            return Err("the substitution gives a variable twice".to_owned());
        }
        for (var, value) in values {
            self.may_change(*var)?;
            if self.is_integer(*var, id)
                && !(self.is_whole(value, id) && value.constant.is_integer())
            {
                return Err(format!("variable {var} would not stay an integer"));
            }
        }
        let mut assumed = Assumed::default();
        for excess in premises
            .iter()
            .flat_map(|&premise| Affine::excesses(ledger.constraint(premise)))
        {
            assumed.add(excess);
        }
        let mut opposite = stated.times(&-Rational::ONE);
        if self.is_whole(stated, id) {
            opposite.constant = opposite.constant.floor() + Rational::ONE;
        }
        assumed.propagate(&opposite, |var| self.is_integer(var, id));
        assumed.add(opposite);
        if !assumed.implies(&stated.substituted(values)) {
            return Err("the substitution does not establish the claim".to_owned());
        }
        for other in self.begin_replacement(vars.into_iter(), ledger)? {
            let constraint = ledger.constraint(other);
            let is_kept = |sign: Rational| {
                let change = Affine::change(values, |var| constraint.left.get(var) * &sign);
                let old = || {
                    Affine::of_left(&constraint.left)
                        .plus(&Affine::constant(constraint.right.clone()), &-Rational::ONE)
                };
                assumed.implies(&change) || assumed.implies(&change.clone().plus(&old(), &sign))
            };
            if !ledger.assumptions(other).is_empty() || !signs(constraint).all(is_kept) {
                return Err(format!("the substitution may break constraint {other}"));
            }
        }
        Ok(())
    }

    fn may_change(&self, var: u32) -> Result<(), Cause> {
        if self.is_held[var as usize] {
            return Err(format!(
                "an atom or a strict inequality depends on variable {var}"
            ));
        }
        Ok(())
    }

    /// Leaving its constant aside.
    fn is_whole(&self, form: &Affine, id: Id) -> bool {
        form.terms()
            .all(|(var, value)| self.is_integer(var, id) && value.is_integer())
    }

    /// The excess divided by the size of the variable's coefficient, if all the rest is then whole.
    fn suited(&self, excess: &Affine, var: u32, id: Id) -> Option<Affine> {
        let size = Some(excess.coefficient(var).abs()).filter(Rational::is_positive)?;
        let scaled = excess.times(&(Rational::ONE / size));
        let rest = scaled.substituted(&[(var, Affine::default())]);
        (self.is_whole(&rest, id) && rest.constant.is_integer()).then_some(scaled)
    }

    /// An equation that suits the variable makes it whole already. Otherwise it is rounded, which keeps
    /// every constraint that suits it. All others must let it go the same way.
    pub(super) fn declare_integer(
        &mut self,
        var: u32,
        equation: &[Id],
        ledger: &Ledger,
    ) -> Result<(), Cause> {
        let id = ledger.len() as Id - 1;
        if equation.is_empty() {
            self.may_change(var)?;
            let mut directions = BTreeSet::new();
            for other in self.begin_replacement([var].into_iter(), ledger)? {
                let unsuited = Affine::excesses(ledger.constraint(other))
                    .filter(|excess| self.suited(excess, var, id).is_none());
                directions.extend(unsuited.map(|excess| excess.coefficient(var).signum()));
                if directions.len() > 1 || !ledger.assumptions(other).is_empty() {
                    return Err(format!("rounding may break constraint {other}"));
                }
            }
        } else {
            let excesses = equation
                .iter()
                .flat_map(|&side| Affine::excesses(ledger.constraint(side)));
            let sides: BTreeSet<_> = excesses
                .filter_map(|excess| self.suited(&excess, var, id))
                .collect();
            if !sides
                .iter()
                .any(|side| sides.contains(&side.times(&-Rational::ONE)))
            {
                return Err(format!(
                    "the steps are no equation that makes variable {var} whole"
                ));
            }
        }
        self.make_integer_after(var, id);
        Ok(())
    }

    fn make_integer_after(&mut self, var: u32, id: Id) {
        let from = &mut self.integer_from[var as usize];
        *from = (id + 1).min(*from);
    }

    /// Rounds all these variables one way. An excess stays at most 0 if no rounding raises it. If
    /// one does, take that variable's coefficient as the unit: the excess rises by less than 1, so
    /// it stays at most 0 if it ends up whole.
    pub(super) fn round_together(
        &mut self,
        vars: &[u32],
        is_upwards: bool,
        ledger: &Ledger,
    ) -> Result<(), Cause> {
        let id = ledger.len() as Id - 1;
        for &var in vars {
            self.may_change(var)?;
            self.make_integer_after(var, id);
        }
        let rounded: BTreeSet<u32> = vars.iter().copied().collect();
        for other in self.begin_replacement(vars.iter().copied(), ledger)? {
            let is_kept = |excess: Affine| {
                let raising: Vec<u32> = excess
                    .terms()
                    .filter(|(var, value)| {
                        rounded.contains(var) && value.is_positive() == is_upwards
                    })
                    .map(|(var, _)| var)
                    .collect();
                match raising[..] {
                    [] => true,
                    [var] => self.suited(&excess, var, id + 1).is_some(),
                    _ => false,
                }
            };
            let mut excesses = Affine::excesses(ledger.constraint(other));
            if !ledger.assumptions(other).is_empty() || !excesses.all(is_kept) {
                return Err(format!("rounding may break constraint {other}"));
            }
        }
        Ok(())
    }
}
