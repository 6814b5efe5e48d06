//! Extends a clique by one literal.
//!
//! Take `Σ signed_var ≤ 1 + Σ lower(signed_var)`: at most one of its signed variables leaves its
//! lower bound. If assuming that another 0-1 signed variable leaves its own holds all of them at
//! theirs, it joins the sum. The proof is the two cases of that signed variable.

use dashu_int::UBig;
use longeron_model::Rational;

use super::Row;
use crate::bound::{Bound, Side};
use crate::engine::Engine;
use crate::proof::Rule;

/// `engine` must have `member` as its only decision. `None` unless that pins the whole of the
/// clique `side`.
pub fn extend_clique(row: &Row, side: Side, member: Bound, engine: &mut Engine) -> Option<Row> {
    if row.scale() != 1.0 || row.indicator().is_some() || engine.level() != 1 {
        return None;
    }
    let limit = row.limit(side)?;
    let mut terms: Vec<_> = row.exact_terms(side).collect();
    let pinned: f64 = terms.iter().map(|term| engine.upper(term.0)).sum();
    let small = terms
        .iter()
        .all(|term| engine.upper(term.0).abs() <= 1.0 && term.0.var() != member.signed_var.var());
    if !small
        || !row.is_integral()
        || pinned + 1.0 > limit.float
        || engine.upper(member.signed_var) != member.value
    {
        return None;
    }
    terms.push((member.signed_var, UBig::ONE));
    let extended_limit = &limit.exact + Rational::from_f64(member.value - 1.0)?;
    let mut extended = Row::unlimited(terms, engine.problem().integer());

    let signed_vars: Vec<_> = extended
        .terms()
        .iter()
        .map(|term| term.signed_var)
        .collect();
    let inside = engine.justify_sum(&signed_vars, &extended_limit);
    let proof = engine.proof();
    let parts = [limit.step, proof.assume(!member)].map(|step| (step, UBig::ONE));
    let rule = Rule::Combine {
        parts: &parts,
        divisor: &Rational::ONE,
        round: false,
    };
    let outside = proof.derive_row(extended.exact_terms(Side::Upper), &extended_limit, rule);
    let rule = engine.proof().cases(member, inside, outside);
    extended.prove(Side::Upper, extended_limit, rule, engine.proof());
    Some(extended)
}
