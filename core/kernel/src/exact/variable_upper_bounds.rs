//! Makes a host's capacity depend on its being in use.
//!
//! A 0-1 variable `y` *switches* `x` if `y = 0` forces `x ≤ 0`: by a row `x ≤ y`, or by a row that
//! keeps `x` below a sum of variables that `y` switches directly. If it switches every variable of
//! `Σ a·x ≤ b`, where all `a` are positive, then `Σ a·x ≤ b·y`. The proof is the two cases of `y`.
//! Without this, a relaxation pays for a host only as much as it puts there of any one item.

use dashu_int::UBig;
use longeron_model::{IndexVec, Rational};
use rustc_hash::FxHashMap;

use super::{Goal, Row, is_binary};
use crate::bound::{Bound, Side, SignedVar, Var};
use crate::problem::Problem;
use crate::proof::{Proof, Rule, Step};

/// A switch that costs nothing must have this many variables under it.
const MANY: u32 = 8;

/// For each variable, its switches, each with the step that bounds the variable on the assumption
/// that it is off.
#[derive(Clone, Debug, Default)]
pub struct VariableUpperBounds(FxHashMap<Var, Vec<(Var, Step)>>);

fn only_side(row: &Row) -> Option<Side> {
    let mut sides = Side::BOTH
        .into_iter()
        .filter(|&side| row.limit(side).is_some() && row.indicator().is_none());
    match (sides.next(), sides.next()) {
        (Some(side), None) => Some(side),
        _ => None,
    }
}

/// If the row is `x ≤ Σ others`: `x`, the others, and the row's step.
fn ceiling(row: &Row) -> Option<(Var, impl Iterator<Item = Var> + Clone, Step)> {
    if row.scale() != 1.0 || row.terms().len() < 2 {
        return None;
    }
    let side = only_side(row)?;
    let step = row.limit(side).filter(|limit| limit.exact.is_zero())?.step;
    let signed_vars = row
        .terms()
        .iter()
        .map(move |term| term.signed_var.negated_if(side == Side::Lower));
    let mut below = signed_vars
        .clone()
        .filter(|signed_var| !signed_var.is_negated());
    let (Some(below), None) = (below.next(), below.next()) else {
        return None;
    };
    Some((
        below.var(),
        signed_vars
            .filter(|signed_var| signed_var.is_negated())
            .map(SignedVar::var),
        step,
    ))
}

fn sum(parts: &[(Step, UBig)]) -> Rule<'_> {
    Rule::Combine {
        parts,
        divisor: &Rational::ONE,
        round: false,
    }
}

impl VariableUpperBounds {
    pub fn new(problem: &Problem, goal: &Goal, proof: &mut Proof) -> Self {
        let bounds = problem.float_bounds();
        let mut weights = IndexVec::filled(problem.vars().len(), 0);
        let ceilings = |longest: usize| {
            problem
                .rows
                .iter()
                .filter(move |row| row.terms().len() <= longest)
                .filter_map(|row| ceiling(row))
        };
        let ties =
            || ceilings(2).filter_map(|(var, mut above, step)| Some((var, above.next()?, step)));
        for (var, _) in goal.row().signed_terms().filter(|term| term.1 > 0.0) {
            weights[var] = MANY;
        }
        for (_, switch, _) in ties() {
            weights[switch] += 1;
        }
        let mut switches = Self::default();
        for (var, switch, step) in ties()
            .filter(|tie| weights[tie.1] >= MANY && is_binary(&bounds, problem.integer(), tie.1))
        {
            let parts =
                [step, proof.assume(Bound::at_most(switch, 0.0))].map(|step| (step, UBig::ONE));
            switches.0.entry(var).or_default().push((
                switch,
                proof.derive_bound(Bound::at_most(var, 0.0), sum(&parts)),
            ));
        }
        let mut indirect = Vec::new();
        for (var, above, step) in ceilings(usize::MAX)
            .take_while(|_| !switches.0.is_empty())
            .filter(|row| !switches.0.contains_key(&row.0))
        {
            if let Some((switch, mut parts)) =
                switches.common(above.map(|other| (other.into(), UBig::ONE)), problem)
            {
                parts.push((step, UBig::ONE));
                indirect.push((
                    var,
                    switch,
                    proof.derive_bound(Bound::at_most(var, 0.0), sum(&parts)),
                ));
            }
        }
        for (var, switch, step) in indirect {
            switches.0.entry(var).or_default().push((switch, step))
        }
        switches
    }

    /// A switch of all these terms, and the combination that keeps their sum at most 0 while it is
    /// off. A variable that cannot be positive needs no switch.
    fn common(
        &self,
        terms: impl Iterator<Item = (SignedVar, UBig)> + Clone,
        problem: &Problem,
    ) -> Option<(Var, Vec<(Step, UBig)>)> {
        if terms.clone().any(|term| term.0.is_negated()) {
            return None;
        }
        let never_positive = |signed_var: SignedVar| {
            let declared = problem.declared(-signed_var)?;
            (!declared.exact.is_negative()).then_some(declared.step)
        };
        let switches_of = |signed_var: SignedVar| self.0.get(&signed_var.var());
        let (first, _) = terms
            .clone()
            .find(|term| never_positive(term.0).is_none())?;
        switches_of(first)?.iter().find_map(|&(switch, _)| {
            let part = |(signed_var, coefficient)| {
                let tie = || switches_of(signed_var)?.iter().find(|tie| tie.0 == switch);
                let step = never_positive(signed_var).or_else(|| Some(tie()?.1))?;
                Some((step, coefficient))
            };
            Some((switch, terms.clone().map(part).collect::<Option<_>>()?))
        })
    }

    /// The stronger row, if one switch governs all of this one.
    pub fn strengthen(&self, row: &Row, problem: &Problem, proof: &mut Proof) -> Option<Row> {
        if self.0.is_empty() || row.terms().len() < 2 {
            return None;
        }
        let side = only_side(row)?;
        let limit = row
            .limit(side)
            .filter(|limit| limit.exact.is_positive() && limit.exact.is_integer())?;
        let (switch, mut when_off) = self.common(row.exact_terms(side), problem)?;
        let capacity = limit.exact.numerator().into_parts().1;
        let on = Bound::at_least(switch, 1.0);
        if row
            .terms()
            .iter()
            .any(|term| term.signed_var.var() == switch)
        {
            return None;
        }
        let floor = problem.declared(switch.into())?;
        when_off.push((floor.step, capacity.clone()));
        let when_on = [
            (limit.step, UBig::ONE),
            (proof.assume(on), capacity.clone()),
        ];
        let terms = row
            .exact_terms(side)
            .chain([(-SignedVar::from(switch), capacity)]);
        let mut stronger = Row::unlimited(terms.collect(), problem.integer());
        let [when_on, when_off] = [&when_on[..], &when_off].map(|parts| {
            proof.derive_row(
                stronger.exact_terms(Side::Upper),
                &Rational::ZERO,
                sum(parts),
            )
        });
        let rule = proof.cases(on, when_on, when_off);
        stronger.prove(Side::Upper, Rational::ZERO, rule, proof);
        Some(stronger)
    }
}
