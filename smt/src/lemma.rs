//! Instances of the theories' axioms, which are added when a candidate breaks them. Each holds for
//! any terms of fitting sorts, so a certificate only has to name them.

use std::fmt::Write;

use longeron_model::Index;

use crate::sort::Kind;
use crate::term::{Op, Term, Terms};

const MARK: &str = "% lemma";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Lemma {
    /// Two applications of one function are equal if their arguments are.
    Congruence(Term, Term),
    /// A store or a constant array, and an index at which it is read.
    Read(Term, Term),
    /// Two arrays or sets that differ do so at their witness.
    Extension(Term, Term),
    /// The search is to decide whether two terms are equal.
    Compare(Term, Term),
    /// A datatype's term is made by one of the constructors.
    Split(Term),
    /// Each is a constructor's argument, with the next constructor term. They are not all equal.
    Acyclic(Vec<(Term, Term)>),
    /// The axioms of sets are to be written for this element.
    Element(Term),
    /// A multiplier or a divider gets its circuit.
    Blast(Term),
}

impl Lemma {
    /// `None` if it is not a formula, or the terms do not fit.
    pub fn formula(&self, terms: &mut Terms) -> Option<Term> {
        let is_alike =
            |a: Term, b: Term, terms: &Terms| (terms[a].sort == terms[b].sort).then_some(());
        Some(match *self {
            Self::Congruence(a, b) => {
                let own = terms[a].clone();
                let other = terms[b].clone();
                (own.op == other.op && own.arguments.len() == other.arguments.len())
                    .then(|| is_alike(a, b, terms))??;
                let pairs = own
                    .arguments
                    .iter()
                    .zip(&other.arguments)
                    .filter(|(x, y)| x != y);
                let causes = pairs
                    .map(|(&x, &y)| is_alike(x, y, terms).map(|()| terms.equal(x, y)))
                    .collect::<Option<Vec<_>>>()?;
                let effect = terms.equal(a, b);
                terms.implies(&causes, effect)
            }
            Self::Read(array, index) => {
                let node = terms[array].clone();
                let read = (terms.entry_sorts(array)?.0 == terms[index].sort)
                    .then(|| terms.read(array, index))?;
                match (node.op, &node.arguments[..]) {
                    (Op::ConstantArray, &[element]) => terms.equal(read, element),
                    (Op::Store, &[inner, written, _]) => {
                        let before = terms.read(inner, index);
                        let cases = [terms.equal(written, index), terms.equal(read, before)];
                        terms.formula(Op::Or, &cases)
                    }
                    _ => return None,
                }
            }
            Self::Extension(a, b) => {
                let index = is_alike(a, b, terms).and(terms.entry_sorts(a))?.0;
                let witness = terms.make(Op::Witness, &[a.min(b), a.max(b)], index);
                let [own, other] = [a, b].map(|container| terms.read(container, witness));
                let agree = terms.equal(own, other);
                let same = terms.equal(a, b);
                terms.implies(&[agree], same)
            }
            Self::Acyclic(ref cycle) => {
                let equations: Vec<_> = cycle
                    .iter()
                    .map(|&(part, whole)| terms.equal(part, whole))
                    .collect();
                let all = terms.formula(Op::And, &equations);
                terms.not(all)
            }
            Self::Compare(..) | Self::Split(_) | Self::Element(_) | Self::Blast(_) => return None,
        })
    }
}

/// As a certificate's comments: the terms from `first` on that lemmas may name, and the lemmas of
/// functions and arrays.
pub fn write<'a>(
    lemmas: impl IntoIterator<Item = &'a Lemma>,
    first: usize,
    terms: &Terms,
) -> String {
    let mut text = String::new();
    for term in (first..terms.len()).map(Term::new) {
        let name = match terms[term].op {
            Op::Select => "select",
            Op::Witness => "witness",
            Op::Background => "background",
            _ => continue,
        };
        let arguments = &terms[term].arguments;
        _ = writeln!(
            text,
            "{MARK} {name} {} {} {}",
            arguments[0].index(),
            arguments[arguments.len() - 1].index(),
            term.index()
        );
    }
    for lemma in lemmas {
        let (name, a, b) = match lemma {
            Lemma::Congruence(a, b) => ("congruence", a, b),
            Lemma::Read(a, b) => ("read", a, b),
            Lemma::Extension(a, b) => ("extension", a, b),
            _ => continue,
        };
        _ = writeln!(text, "{MARK} {name} {} {}", a.index(), b.index());
    }
    text
}

/// A line that makes no sense is only a comment.
pub fn read(text: &str, terms: &mut Terms) -> Vec<Lemma> {
    let first = terms.len();
    let mut made = rustc_hash::FxHashMap::<usize, Term>::default();
    let mut lemmas = Vec::new();
    for line in text.lines().filter_map(|line| line.strip_prefix(MARK)) {
        let words: Vec<_> = line.split_whitespace().collect();
        let term = |at: usize| {
            let number: usize = words.get(at)?.parse().ok()?;
            if number < first {
                Some(Term::new(number)).filter(|&it| !terms.is_open(it))
            } else {
                made.get(&number).copied()
            }
        };
        let (Some(a), Some(b)) = (term(1), term(2)) else {
            continue;
        };
        let term = match (words[0], terms.sorts[terms[a].sort].clone()) {
            ("select", Kind::Array(index, _)) if terms[b].sort == index => terms.read(a, b),
            ("witness", Kind::Array(index, _)) if terms[a].sort == terms[b].sort => {
                terms.make(Op::Witness, &[a.min(b), a.max(b)], index)
            }
            ("background", Kind::Array(_, element)) => terms.make(Op::Background, &[a], element),
            (name, _) => {
                let all = [
                    ("congruence", Lemma::Congruence(a, b)),
                    ("read", Lemma::Read(a, b)),
                    ("extension", Lemma::Extension(a, b)),
                ];
                lemmas.extend(
                    all.into_iter()
                        .find(|entry| entry.0 == name)
                        .map(|entry| entry.1),
                );
                continue;
            }
        };
        made.extend(
            words
                .get(3)
                .and_then(|number| Some((number.parse().ok()?, term))),
        );
    }
    lemmas
}
