//! Sums of gates, and the gates that compare, choose between and round them.

use std::collections::BTreeMap;

use longeron_model::{Linear, Rational, VarId};
use rustc_hash::FxHashSet;

use super::{Bit, Circuit, Gate};

/// The most Boolean gates by which the branches of a choice may differ and still be multiplied out.
const LONGEST_STEP: usize = 4;
/// How far an alternative is searched for equations.
const MAX_CONJUNCTS: usize = 32;

pub fn sum(parts: &[(&Linear, Rational)]) -> Linear {
    let mut sum = Linear::default();
    for (part, factor) in parts {
        sum.terms.extend(
            part.terms
                .iter()
                .map(|(gate, value)| (*gate, value * factor)),
        );
        sum.constant += &part.constant * factor;
    }
    sum.normalise();
    sum
}

pub fn difference(a: &Linear, b: &Linear) -> Linear {
    sum(&[(a, Rational::ONE), (b, -Rational::ONE)])
}

fn constant(constant: Rational) -> Linear {
    Linear {
        terms: Vec::new(),
        constant,
    }
}

pub(super) fn single(gate: VarId) -> Linear {
    Linear {
        terms: vec![(gate, Rational::ONE)],
        constant: Rational::ZERO,
    }
}

/// 1 if it holds, else 0.
pub fn count(bit: Bit) -> Linear {
    let gate = if bit.gate() == Bit::TRUE.gate() {
        constant(Rational::ONE)
    } else {
        single(bit.gate())
    };
    if bit.is_negated() {
        difference(&constant(Rational::ONE), &gate)
    } else {
        gate
    }
}

impl Circuit {
    fn extreme(&self, terms: &[(VarId, Rational)], is_upper: bool) -> Option<Rational> {
        let end = |(gate, value): &(VarId, Rational)| {
            Some(
                value
                    * self.facts[*gate].range[usize::from(value.is_positive() == is_upper)]
                        .as_ref()?,
            )
        };
        terms.iter().map(end).sum()
    }

    fn range(&self, linear: &Linear) -> [Option<Rational>; 2] {
        [false, true]
            .map(|is_upper| Some(self.extreme(&linear.terms, is_upper)? + &linear.constant))
    }

    fn is_boolean(&self, gate: VarId) -> bool {
        !matches!(
            self.gate(gate),
            Gate::Unknown(_) | Gate::Choice(..) | Gate::Floor(_)
        )
    }

    pub(super) fn is_whole(&self, terms: &[(VarId, Rational)]) -> bool {
        terms
            .iter()
            .all(|(gate, value)| self.facts[*gate].is_integer && value.is_integer())
    }

    fn is_integer(&self, linear: &Linear) -> bool {
        self.is_whole(&linear.terms) && linear.constant.is_integer()
    }

    /// Some of the forms over integers that have one value where the bit holds, with that value.
    pub(super) fn fixed_forms(&self, bit: Bit) -> BTreeMap<usize, Rational> {
        let mut open = vec![bit];
        let mut ends = FxHashSet::default();
        let mut fixed = BTreeMap::new();
        for _ in 0..MAX_CONJUNCTS {
            let Some(bit) = open.pop() else { break };
            match self.gate(bit.gate()) {
                Gate::And(bits) if !bit.is_negated() => {
                    open.extend(bits.iter().take(MAX_CONJUNCTS))
                }
                Gate::AtMost(form, limit, false) if self.is_whole(&self.forms[*form]) => {
                    let end = limit + Rational::from(bit.is_negated());
                    if ends.contains(&(*form, end.clone(), !bit.is_negated())) {
                        fixed.insert(*form, end.clone());
                    }
                    ends.insert((*form, end, bit.is_negated()));
                }
                _ => {}
            }
        }
        fixed
    }

    /// `linear ≤ 0`.
    pub fn non_positive(&mut self, linear: &Linear) -> Bit {
        match self.range(linear) {
            [_, Some(highest)] if !highest.is_positive() => return Bit::TRUE,
            [Some(lowest), _] if lowest.is_positive() => return Bit::FALSE,
            _ => {}
        }
        // With the signs turned, it says that the form is not below the limit.
        let is_turned = linear.terms[0].1.is_negative();
        let Linear { terms, constant } = sum(&[(
            linear,
            if is_turned {
                -linear.integer_scale()
            } else {
                linear.integer_scale()
            },
        )]);
        let (limit, is_strict) = match (self.is_whole(&terms), is_turned) {
            (true, true) => ((-constant).ceil() - Rational::ONE, false),
            (true, false) => ((-constant).floor(), false),
            (false, _) => (-constant, is_turned),
        };
        let bit = match terms[..] {
            [(gate, _)] if self.is_boolean(gate) => !Bit::of(gate),
            _ => {
                let form = self.forms.insert_full(terms).0;
                self.boolean(Gate::AtMost(form, limit, is_strict))
            }
        };
        bit.negated_if(is_turned)
    }

    pub fn equal(&mut self, a: &Linear, b: &Linear) -> Bit {
        let sides = [difference(a, b), difference(b, a)].map(|side| self.non_positive(&side));
        self.and(sides)
    }

    pub fn choose(&mut self, condition: Bit, then: Linear, otherwise: Linear) -> Linear {
        let step = difference(&then, &otherwise);
        match condition {
            Bit::TRUE => then,
            _ if condition.is_negated() => self.choose(!condition, otherwise, then),
            // What the branches share stays linear, so that divisibility and the relaxation can see
            // it.
            _ if (step.terms.is_empty()
                || then.terms.iter().any(|term| !self.is_boolean(term.0)))
                && step.terms.len() <= LONGEST_STEP
                && step.terms.iter().all(|term| self.is_boolean(term.0)) =>
            {
                let bits: Vec<_> = step
                    .terms
                    .iter()
                    .map(|term| count(self.and([condition, Bit::of(term.0)])))
                    .collect();
                let taken = count(condition);
                let factors = step.terms.into_iter().map(|term| term.1);
                let parts = bits
                    .iter()
                    .zip(factors)
                    .chain([(&otherwise, Rational::ONE), (&taken, step.constant)]);
                sum(&parts.collect::<Vec<_>>())
            }
            _ => {
                let [a, b] = self.range(&then);
                let [c, d] = self.range(&otherwise);
                let range = [
                    a.zip(c).map(|(a, c)| a.min(c)),
                    b.zip(d).map(|(b, d)| b.max(d)),
                ];
                let is_integer = self.is_integer(&then) && self.is_integer(&otherwise);
                single(self.add(
                    Gate::Choice(condition, Box::new([then, otherwise])),
                    is_integer,
                    range,
                ))
            }
        }
    }

    pub fn floor(&mut self, linear: Linear) -> Linear {
        if self.is_whole(&linear.terms) {
            return Linear {
                constant: linear.constant.floor(),
                ..linear
            };
        }
        let range = self.range(&linear).map(|end| end.map(|end| end.floor()));
        single(self.add(Gate::Floor(Box::new(linear)), true, range))
    }
}
