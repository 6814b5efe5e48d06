//! Makes a host's capacity depend on its being in use.
//!
//! A 0-1 variable `y` *switches* `x` if a row says `x ≤ y`. If it switches every variable of `Σ a·x ≤ b`, where all `a`
//! are positive, then `Σ a·x ≤ b·y`. The proof is the two cases of `y`. Without this, a relaxation pays for a host only
//! as much as it puts there of any one item.

use dashu_int::UBig;
use longeron_model::{IndexVec, Rational};
use rustc_hash::FxHashMap;

use super::{Goal, Row, is_binary};
use crate::bound::{Bound, Side, Var, View};
use crate::problem::Problem;
use crate::proof::{Proof, Rule, Step};

/// A switch that costs nothing must have this many variables under it.
const MANY: u32 = 8;

/// For each variable, its switches, with the steps that say so.
#[derive(Clone, Debug, Default)]
pub(crate) struct Switches(FxHashMap<Var, Vec<(Var, Step)>>);

/// `x`, `y` and the step, if the row is `x ≤ y`.
fn tie(row: &Row) -> Option<(Var, Var, Step)> {
    let ([first, second], side) = (row.terms().try_into().ok().filter(|_| row.scale() == 1.0)?, only_side(row)?);
    let [first, second]: [View; 2] = [first, second].map(|term: super::row::Term| term.view.negated_if(side == Side::Lower));
    let (below, above) = if first.is_negated() { (second, first) } else { (first, second) };
    let limit = row.limit(side).filter(|limit| limit.exact.is_zero() && !below.is_negated() && above.is_negated())?;
    Some((below.var(), above.var(), limit.step))
}

fn only_side(row: &Row) -> Option<Side> {
    let mut sides = Side::BOTH.into_iter().filter(|&side| row.limit(side).is_some() && row.guard().is_none());
    sides.next().filter(|_| sides.next().is_none())
}

impl Switches {
    pub fn new(problem: &Problem, goal: &Goal) -> Self {
        let (bounds, mut weights) = (problem.float_bounds(), IndexVec::filled(problem.vars().len(), 0));
        let ties = || problem.rows.iter().filter_map(|row| tie(row));
        goal.row().signed_terms().filter(|term| term.1 > 0.0).for_each(|(var, _)| weights[var] = MANY);
        ties().for_each(|(_, switch, _)| weights[switch] += 1);
        let mut switches = Self::default();
        for (var, switch, step) in ties().filter(|tie| weights[tie.1] >= MANY && is_binary(&bounds, problem.integer(), tie.1)) {
            switches.0.entry(var).or_default().push((switch, step));
        }
        switches
    }

    /// The stronger row, if one switch governs all of this one.
    pub fn strengthen(&self, row: &Row, integer: &IndexVec<Var, bool>, proof: &mut Proof) -> Option<Row> {
        let candidates = self.0.get(&row.terms().get(1)?.view.var())?;
        let side = only_side(row)?;
        let limit = row.limit(side).filter(|limit| limit.exact.is_positive() && limit.exact.is_integer())?;
        let ties = |switch: Var| {
            let step = |view: View| self.0.get(&view.var()).filter(|_| !view.is_negated())?.iter().find(|tie| tie.0 == switch);
            row.exact_terms(side).map(|(view, coefficient)| Some((step(view)?.1, coefficient))).collect::<Option<Vec<_>>>()
        };
        let (switch, mut when_off) = candidates.iter().find_map(|&(switch, _)| Some((switch, ties(switch)?)))?;
        let (capacity, demand) = (limit.exact.numerator().into_parts().1, when_off.iter().map(|part| &part.1).sum::<UBig>());
        if demand <= capacity {
            return None;
        }
        let on = Bound::at_least(switch, 1.0);
        when_off.push((proof.assume(!on), demand - &capacity));
        let when_on = [(limit.step, UBig::ONE), (proof.assume(on), capacity.clone())];
        let mut stronger = Row::unlimited(row.exact_terms(side).chain([(-View::from(switch), capacity)]).collect(), integer);
        let [when_on, when_off] = [&when_on[..], &when_off].map(|parts| {
            let rule = Rule::Combine { parts, divisor: &Rational::ONE, round: false };
            proof.derive_row(stronger.exact_terms(Side::Upper), &Rational::ZERO, rule)
        });
        let rule = proof.cases(on, when_on, when_off);
        stronger.prove(Side::Upper, Rational::ZERO, rule, proof);
        Some(stronger)
    }
}
