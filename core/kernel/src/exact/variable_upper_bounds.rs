//! Makes a host's capacity depend on its being in use.
//!
//! A literal `y` *switches* `x` if `y = 0` forces `x ≤ 0`. That may be said by a row `x ≤ y`, by a
//! row `Σ a·x ≤ M·y` over variables that are not negative, or by a row that keeps `x` below a sum of
//! variables that `y` switches in one of those ways. If it switches every variable of `Σ a·x ≤ b`,
//! where all `a` are positive, then `Σ a·x ≤ b·y`. The proof is the two cases of `y`. Without this,
//! a relaxation pays for a host only as much as it puts there of any one item.

use longeron_model::{Index, IndexVec, Rational, VarId};
use rustc_hash::FxHashMap;

use super::implications::{holds, term};
use super::literal_cut::{bounded_by, weight_at_most};
use super::{Goal, Row, is_binary};
use crate::bound::{Side, SignedVar, Var};
use crate::problem::Problem;
use crate::proof::{AtMost, Known, Proof, Sum};

/// A switch that costs nothing must have this many variables under it.
const MANY: usize = 8;

#[derive(Clone, Debug)]
struct Tie {
    switch: SignedVar,
    /// With a proof: the position of what bounds the variable while the switch is off, and the
    /// variable's coefficient there.
    source: Option<(usize, Rational)>,
}

#[derive(Clone, Debug, Default)]
pub struct VariableUpperBounds {
    ties: FxHashMap<Var, Vec<Tie>>,
    /// Each says `Σ a·x ≤ 0`, assuming that its switch is off.
    sources: Vec<Known>,
}

fn only_side(row: &Row) -> Option<Side> {
    let mut sides = Side::BOTH
        .into_iter()
        .filter(|&side| row.limit(side).is_some() && row.indicator().is_none());
    match (sides.next(), sides.next()) {
        (Some(side), None) => Some(side),
        _ => None,
    }
}

fn signed_vars(row: &Row, side: Side) -> impl Iterator<Item = SignedVar> + Clone {
    let terms = row.terms().iter();
    terms.map(move |term| term.signed_var.negated_if(side == Side::Lower))
}

/// If the side is `Σ a·x ≤ M·y`: the literal `y`.
fn switch_of(
    row: &Row,
    side: Side,
    problem: &Problem,
    bounds: &IndexVec<SignedVar, f64>,
) -> Option<SignedVar> {
    let limit = &row.limit(side)?.exact;
    let all = signed_vars(row, side);
    let off = if limit.is_zero() {
        all.clone().find(|signed_var| signed_var.is_negated())?
    } else {
        // As `Σ a·x + M·z ≤ M`. With `M = 1` every member of a clique would switch the others.
        let (first, size) = row.exact_terms(side).next()?;
        let is_whole_limit =
            !first.is_negated() && !size.is_one() && Rational::from(size) == *limit;
        is_whole_limit.then_some(first)?
    };
    let is_below = |signed_var: SignedVar| {
        !signed_var.is_negated() && (row.terms().len() == 2 || bounds[signed_var] >= 0.0)
    };
    let is_switch = is_binary(bounds, problem.integer(), off.var())
        && all.filter(|&signed_var| signed_var != off).all(is_below);
    is_switch.then_some(-off)
}

/// If the side is `x ≤ Σ others`: `x`.
fn below_sum(row: &Row, side: Side) -> Option<Var> {
    if row.scale() != 1.0 || row.terms().len() < 2 || !row.limit(side)?.exact.is_zero() {
        return None;
    }
    let mut below = signed_vars(row, side).filter(|signed_var| !signed_var.is_negated());
    match (below.next(), below.next()) {
        (Some(below), None) => Some(below.var()),
        _ => None,
    }
}

/// Completes a sum by the case of a switch, and otherwise by the declared bounds.
fn in_case(sum: Sum, literal: SignedVar, problem: &Problem, proof: &mut Proof) -> Known {
    let assumed = proof.assume(holds(literal));
    sum.with_bounds(|var, side| match bounded_by(var, side) {
        signed_var if signed_var == literal => assumed,
        signed_var => {
            problem
                .declared(signed_var)
                .expect("the variable is bounded")
                .step
        }
    })
    .derive(proof)
}

fn is_never_positive(var: Var, problem: &Problem) -> bool {
    let declared = problem.declared(-SignedVar::from(var));
    declared.is_some_and(|declared| !declared.exact.is_negative())
}

impl VariableUpperBounds {
    pub fn new(problem: &Problem, goal: &Goal, proof: &mut Proof) -> Self {
        let bounds = problem.float_bounds();
        let sides = || {
            problem
                .rows
                .iter()
                .filter_map(|row| Some((&**row, only_side(row)?)))
        };
        let direct: Vec<_> = sides()
            .filter_map(|(row, side)| Some((row, side, switch_of(row, side, problem, &bounds)?)))
            .collect();
        let mut weights = IndexVec::filled(bounds.len(), 0);
        for costly in signed_vars(goal.row(), Side::Upper) {
            weights[costly] = MANY;
        }
        for &(row, _, switch) in direct.iter().filter(|it| !it.2.is_negated()) {
            weights[switch] += row.terms().len() - 1;
        }
        let mut switches = Self::default();
        for (row, side, switch) in direct.into_iter().filter(|it| weights[it.2] >= MANY) {
            let below = signed_vars(row, side).map(SignedVar::var);
            let below: Vec<_> = below.filter(|&var| var != switch.var()).collect();
            let source = proof.is_on().then(|| {
                let known = row.known(side).expect("the row has this side");
                let mut claim = AtMost {
                    limit: Rational::ZERO,
                    ..known.claim.clone()
                };
                claim
                    .terms
                    .retain(|term| term.0.index() != switch.var().index());
                in_case(Sum::new(claim).plus(&known), -switch, problem, proof)
            });
            switches.add(&below, switch, source);
        }
        if !switches.ties.is_empty() {
            let indirect: Vec<_> = sides()
                .filter_map(|(row, side)| switches.indirect(row, side, problem, proof))
                .collect();
            for (var, switch, source) in indirect {
                switches.add(&[var], switch, source);
            }
        }
        switches
    }

    /// The source's terms are over these variables, in this order.
    fn add(&mut self, vars: &[Var], switch: SignedVar, source: Option<Known>) {
        for (position, &var) in vars.iter().enumerate() {
            let coefficient = source
                .as_ref()
                .map(|known| known.claim.terms[position].1.clone());
            self.ties.entry(var).or_default().push(Tie {
                switch,
                source: coefficient.map(|coefficient| (self.sources.len(), coefficient)),
            });
        }
        self.sources.extend(source);
    }

    /// A variable without a switch so far, which this side keeps below variables that share one.
    fn indirect(
        &self,
        row: &Row,
        side: Side,
        problem: &Problem,
        proof: &mut Proof,
    ) -> Option<(Var, SignedVar, Option<Known>)> {
        let var = below_sum(row, side).filter(|var| !self.ties.contains_key(var))?;
        let above = signed_vars(row, side)
            .map(SignedVar::var)
            .filter(|&other| other != var);
        let switch = self.common(above.clone(), problem)?;
        let source = proof.is_on().then(|| {
            let claim = AtMost::bound(VarId::new(var.index()), Side::Upper, &Rational::ZERO);
            let sum = Sum::new(claim).plus(&row.known(side).expect("the row has this side"));
            let above = above.map(|other| (other, Rational::ONE));
            in_case(
                self.plus_sources(sum, above, switch),
                -switch,
                problem,
                proof,
            )
        });
        Some((var, switch, source))
    }

    fn tie(&self, var: Var, switch: SignedVar) -> Option<&Tie> {
        self.ties.get(&var)?.iter().find(|tie| tie.switch == switch)
    }

    /// A switch of all these variables. One that cannot be positive needs none.
    fn common(
        &self,
        vars: impl Iterator<Item = Var> + Clone,
        problem: &Problem,
    ) -> Option<SignedVar> {
        let open = vars.filter(|&var| !is_never_positive(var, problem));
        let mut switches = self
            .ties
            .get(&open.clone().next()?)?
            .iter()
            .map(|tie| tie.switch);
        switches.find(|&switch| open.clone().all(|var| self.tie(var, switch).is_some()))
    }

    /// Adds enough of each source to cover these terms.
    fn plus_sources(
        &self,
        sum: Sum,
        terms: impl Iterator<Item = (Var, Rational)>,
        switch: SignedVar,
    ) -> Sum {
        let mut multipliers = std::collections::BTreeMap::<usize, Rational>::new();
        for (var, size) in terms {
            if let Some((source, own)) = self.tie(var, switch).and_then(|tie| tie.source.as_ref()) {
                let multiplier = multipliers.entry(*source).or_default();
                *multiplier = (size / own).max(multiplier.clone());
            }
        }
        let add = |sum: Sum, (source, multiplier): (usize, Rational)| {
            sum.plus_times(&self.sources[source], &multiplier)
        };
        multipliers.into_iter().fold(sum, add)
    }

    /// The stronger row, if one switch governs all of this one.
    pub fn strengthen(&self, row: &Row, problem: &Problem, proof: &mut Proof) -> Option<Row> {
        if self.ties.is_empty() || row.terms().len() < 2 {
            return None;
        }
        let side = only_side(row)?;
        let capacity = &row.limit(side)?.exact;
        let all = signed_vars(row, side);
        if !capacity.is_positive()
            || !capacity.is_integer()
            || all.clone().any(SignedVar::is_negated)
        {
            return None;
        }
        let switch = self.common(all.clone().map(SignedVar::var), problem)?;
        if all.map(SignedVar::var).any(|var| var == switch.var()) {
            return None;
        }
        let sizes = || {
            row.exact_terms(side)
                .map(|(signed_var, size)| (signed_var, Rational::from(size)))
        };
        let mut claim = weight_at_most([(-switch, capacity.clone())].into_iter(), capacity.clone());
        claim
            .terms
            .extend(sizes().map(|(signed_var, size)| term(signed_var, size)));
        let mut stronger = Known {
            claim,
            ..Known::default()
        };
        if proof.is_on() {
            let sum = || Sum::new(stronger.claim.clone());
            let on = in_case(sum().plus(&row.known(side)?), switch, problem, proof);
            let sizes = sizes().map(|(signed_var, size)| (signed_var.var(), size));
            let off = in_case(
                self.plus_sources(sum(), sizes, switch),
                -switch,
                problem,
                proof,
            );
            let rule = proof.cases(holds(switch), on.fact.step, off.fact.step);
            stronger = proof.state(stronger.claim, rule);
        }
        Some(Row::from_known(&stronger, problem.integer(), proof))
    }
}
