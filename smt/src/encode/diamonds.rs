//! Equations that follow from every alternative of a required disjunction.
//!
//! A chain of `n` such disjunctions has `2ⁿ` paths. Learning cannot join them, because no atom
//! names what they share.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::term::{Op, Term, Terms};

/// Of an alternative. More are ignored, which only finds fewer equations.
const MAX_EQUATIONS: usize = 16;

/// The operands of nested applications of `op`, each once.
fn operands(roots: &[Term], op: &Op, most: usize, terms: &Terms) -> Vec<Term> {
    let mut open = roots.to_vec();
    let mut seen = FxHashSet::default();
    let mut found = Vec::new();
    while let Some(term) = open.pop().filter(|_| seen.len() < most) {
        match (seen.insert(term), terms[term].op == *op) {
            (false, _) => {}
            (true, true) => open.extend(&terms[term].arguments),
            (true, false) => found.push(term),
        }
    }
    found
}

/// The sides of the alternative's equations between opaque terms, each with one member of its
/// class.
fn classes(alternative: Term, terms: &Terms) -> FxHashMap<Term, Term> {
    let mut leaders = FxHashMap::default();
    for conjunct in operands(&[alternative], &Op::And, 2 * MAX_EQUATIONS, terms) {
        if let (Op::Equal, &[a, b]) = (&terms[conjunct].op, &terms[conjunct].arguments[..])
            && terms.sorts.is_opaque(terms[a].sort)
        {
            let [kept, gone] = [a, b].map(|side| *leaders.entry(side).or_insert(side));
            for leader in leaders.values_mut().filter(|leader| **leader == gone) {
                *leader = kept;
            }
        }
    }
    leaders
}

pub(super) fn shared_equations(assertions: &[Term], terms: &mut Terms) -> Vec<Term> {
    let mut equations = Vec::new();
    for fact in operands(assertions, &Op::And, usize::MAX, terms) {
        let alternatives = terms[fact]
            .arguments
            .iter()
            .filter(|_| terms[fact].op == Op::Or);
        let classes =
            alternatives.map(|&it| Some(classes(it, terms)).filter(|classes| !classes.is_empty()));
        let Some(classes) = classes.collect::<Option<Vec<_>>>() else {
            continue;
        };
        let signed = |&term: &Term| {
            Some((
                classes
                    .iter()
                    .map(|it| it.get(&term))
                    .collect::<Option<Vec<_>>>()?,
                term,
            ))
        };
        let mut members: Vec<_> = classes
            .iter()
            .take(1)
            .flat_map(FxHashMap::keys)
            .filter_map(signed)
            .collect();
        members.sort_unstable();
        let alike = members.windows(2).filter(|pair| pair[0].0 == pair[1].0);
        equations.extend(alike.map(|pair| terms.equal(pair[0].1, pair[1].1)));
    }
    equations
}
