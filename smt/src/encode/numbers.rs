//! Numbers and their comparisons.

use std::collections::BTreeMap;
use std::rc::Rc;

use longeron_model::{Linear, Rational};
use rustc_hash::FxHashMap;

use super::{Encoder, Encoding, Shape};
use crate::circuit::{Bit, difference};
use crate::term::{Op, Term, Terms};

const MAX_CASES: usize = 200;

/// For each tree of `ite` over numerals: its values in order, each with the condition for it.
/// Comparing those is a matter of logic alone.
pub type Cases = FxHashMap<Term, Rc<[(Rational, Bit)]>>;

impl Encoding {
    /// Each sum hands its factor down before its arguments are opened, so a shared one is opened
    /// once.
    pub fn linear(&self, root: Term, terms: &Terms) -> Linear {
        let mut open = BTreeMap::from([(root, Rational::ONE)]);
        let mut linear = Linear::default();
        while let Some((term, factor)) = open.pop_last() {
            match (&self.shapes[&term], &terms[term].op) {
                (Shape::Number(own), _) => {
                    linear.terms.extend(
                        own.terms
                            .iter()
                            .map(|(gate, value)| (*gate, value * &factor)),
                    );
                    linear.constant += &own.constant * factor;
                }
                (_, Op::Number(value)) => linear.constant += value * factor,
                (_, Op::Scale(by)) => {
                    *open.entry(terms[term].arguments[0]).or_default() += by * factor
                }
                _ => terms[term]
                    .arguments
                    .iter()
                    .for_each(|&part| *open.entry(part).or_default() += &factor),
            }
        }
        linear.normalise();
        linear
    }
}

impl Encoder<'_> {
    pub(super) fn linear(&self, term: Term) -> Linear {
        self.made.linear(term, self.terms)
    }

    fn cases(&self, term: Term) -> Option<Rc<[(Rational, Bit)]>> {
        self.terms
            .number(term)
            .map(|value| Rc::from([(value.clone(), Bit::TRUE)]))
            .or_else(|| self.cases.get(&term).cloned())
    }

    pub(super) fn choose_number(
        &mut self,
        term: Term,
        condition: Bit,
        branches: [Term; 2],
    ) -> Shape {
        if let [Some(then), Some(otherwise)] = branches.map(|branch| self.cases(branch)) {
            let mut both = BTreeMap::new();
            for (side, (value, bit)) in then
                .iter()
                .map(|case| (0, case))
                .chain(otherwise.iter().map(|case| (1, case)))
            {
                both.entry(value).or_insert([Bit::FALSE; 2])[side] = *bit;
            }
            if both.len() <= MAX_CASES {
                let cases = both
                    .into_iter()
                    .map(|(value, [a, b])| (value.clone(), self.made.circuit.ite(condition, a, b)))
                    .collect();
                self.cases.insert(term, cases);
            }
        }
        let [then, otherwise] = branches.map(|branch| self.linear(branch));
        Shape::Number(self.made.circuit.choose(condition, then, otherwise).into())
    }

    fn by_cases(
        &mut self,
        a: Term,
        b: Term,
        holds: fn(&Rational, &Rational) -> bool,
    ) -> Option<Bit> {
        let own = self.cases(a)?;
        let other = self.cases(b)?;
        let circuit = &mut self.made.circuit;
        let (own, other, is_swapped) = if own.len() <= other.len() {
            (own, other, false)
        } else {
            (other, own, true)
        };
        let fitting = |(value, bit): &(Rational, Bit)| {
            let fitting = other.iter().filter(|case| {
                if is_swapped {
                    holds(&case.0, value)
                } else {
                    holds(value, &case.0)
                }
            });
            let any = circuit.or(fitting.map(|case| case.1));
            circuit.and([*bit, any])
        };
        let cases: Vec<_> = own.iter().map(fitting).collect();
        Some(circuit.or(cases))
    }

    pub(super) fn at_most(&mut self, a: Term, b: Term) -> Bit {
        self.by_cases(a, b, Rational::le).unwrap_or_else(|| {
            let excess = difference(&self.linear(a), &self.linear(b));
            self.made.circuit.non_positive(&excess)
        })
    }

    pub(super) fn equal_numbers(&mut self, a: Term, b: Term) -> Bit {
        self.by_cases(a, b, Rational::eq).unwrap_or_else(|| {
            let [a, b] = [a, b].map(|side| self.linear(side));
            self.made.circuit.equal(&a, &b)
        })
    }
}
