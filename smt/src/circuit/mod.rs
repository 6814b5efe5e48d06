//! Formulas and piecewise linear numbers as a circuit of shared gates, with constants folded away.
//!
//! A gate's number is a [`VarId`], so that a [`Linear`] can sum gates; a Boolean gate counts as 0 or 1 there. Making a
//! gate commits to nothing. Only those that a requirement reaches become variables and rows, in [`emit`].

pub mod emit;
mod words;

use std::collections::BTreeMap;
use std::ops::Not;

use dashu_base::Gcd;
use indexmap::IndexSet;
use longeron_model::{Index, IndexVec, Linear, Rational, VarId};
use rustc_hash::{FxBuildHasher, FxHashSet};

/// The most Boolean gates by which the branches of a choice may differ and still be multiplied out.
const LONGEST_STEP: usize = 4;
/// How far an alternative is searched for equations.
const MOST_CONJUNCTS: usize = 32;

/// A Boolean gate, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit(u32);

impl Bit {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn gate(self) -> VarId {
        VarId::new(self.0 as usize / 2)
    }

    pub fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }

    fn of(gate: VarId) -> Self {
        Self(2 * gate.index() as u32)
    }

    pub fn holds(self, values: &IndexVec<VarId, Rational>) -> bool {
        values[self.gate()].is_zero() == self.is_negated()
    }
}

impl From<bool> for Bit {
    fn from(truth: bool) -> Self {
        Self::FALSE.negated_if(truth)
    }
}

impl Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

/// Coprime integers, the first positive.
pub type Form = Vec<(VarId, Rational)>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Gate {
    True,
    /// Each has a number of its own.
    Input(usize),
    Unknown(usize),
    And(Box<[Bit]>),
    Xor([Bit; 2]),
    Ite([Bit; 3]),
    /// A form's position, a limit, and whether the form must stay short of it.
    AtMost(usize, Rational, bool),
    Choice(Bit, Box<[Linear; 2]>),
    Floor(Box<Linear>),
}

#[derive(Clone, Debug)]
struct Facts {
    is_integer: bool,
    range: [Option<Rational>; 2],
    /// How many gates have it as an operand.
    uses: u32,
}

#[derive(Default)]
pub struct Circuit {
    gates: IndexSet<Gate, FxBuildHasher>,
    facts: IndexVec<VarId, Facts>,
    forms: IndexSet<Form, FxBuildHasher>,
}

pub fn sum(parts: &[(&Linear, Rational)]) -> Linear {
    let mut sum = Linear::default();
    for (part, factor) in parts {
        sum.terms.extend(part.terms.iter().map(|(gate, value)| (*gate, value * factor)));
        sum.constant += &part.constant * factor;
    }
    sum.normalise();
    sum
}

pub fn difference(a: &Linear, b: &Linear) -> Linear {
    sum(&[(a, Rational::ONE), (b, -Rational::ONE)])
}

pub fn constant(constant: Rational) -> Linear {
    Linear { terms: Vec::new(), constant }
}

fn single(gate: VarId) -> Linear {
    Linear { terms: vec![(gate, Rational::ONE)], constant: Rational::ZERO }
}

/// 1 if it holds, else 0.
pub fn count(bit: Bit) -> Linear {
    let gate = if bit.gate() == Bit::TRUE.gate() { constant(Rational::ONE) } else { single(bit.gate()) };
    if bit.is_negated() { difference(&constant(Rational::ONE), &gate) } else { gate }
}

/// The positive factor that makes the coefficients coprime integers. There must be a term.
fn unit(linear: &Linear) -> Rational {
    let (mut numerator, mut denominator) =
        (linear.terms[0].1.numerator().into_parts().1, linear.terms[0].1.denominator());
    for (_, value) in &linear.terms[1..] {
        numerator = numerator.gcd(value.numerator().into_parts().1);
        denominator = &denominator / (&denominator).gcd(value.denominator()) * value.denominator();
    }
    Rational::from_parts(denominator.into(), numerator)
}

impl Circuit {
    pub fn new() -> Self {
        let mut circuit = Self::default();
        circuit.boolean(Gate::True);
        circuit
    }

    pub fn len(&self) -> usize {
        self.gates.len()
    }

    fn gate(&self, id: VarId) -> &Gate {
        &self.gates[id.index()]
    }

    fn add(&mut self, gate: Gate, is_integer: bool, range: [Option<Rational>; 2]) -> VarId {
        let (at, is_new) = self.gates.insert_full(gate);
        if is_new {
            self.facts.push(Facts { is_integer, range, uses: 0 });
            let operands: &[Bit] = match &self.gates[at] {
                Gate::And(bits) => bits,
                Gate::Xor(bits) => bits,
                Gate::Ite(bits) => bits,
                _ => &[],
            };
            operands.iter().for_each(|bit| self.facts[bit.gate()].uses += 1);
        }
        VarId::new(at)
    }

    fn boolean(&mut self, gate: Gate) -> Bit {
        Bit::of(self.add(gate, true, [Some(Rational::ZERO), Some(Rational::ONE)]))
    }

    pub fn input(&mut self) -> Bit {
        self.boolean(Gate::Input(self.len()))
    }

    pub fn unknown(&mut self, is_integer: bool, range: [Option<Rational>; 2]) -> Linear {
        single(self.add(Gate::Unknown(self.len()), is_integer, range))
    }

    pub fn and(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        let mut bits: Vec<_> = bits.into_iter().filter(|&bit| bit != Bit::TRUE).collect();
        bits.sort_unstable();
        bits.dedup();
        match bits[..] {
            [] => Bit::TRUE,
            [only] | [only @ Bit::FALSE, ..] => only,
            _ if bits.windows(2).any(|pair| pair[0] == !pair[1]) => Bit::FALSE,
            _ => self.boolean(Gate::And(bits.into())),
        }
    }

    pub fn or(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        !self.and(bits.into_iter().map(Bit::not))
    }

    pub fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        let plain = match [a.min(b), a.max(b)].map(|bit| Bit::of(bit.gate())) {
            [first, second] if first == second => Bit::FALSE,
            [Bit::TRUE, second] => !second,
            pair => self.boolean(Gate::Xor(pair)),
        };
        plain.negated_if(a.is_negated() != b.is_negated())
    }

    pub fn ite(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        let given = |bit: Bit, case: Bit| if bit.gate() == case.gate() { (bit == case).into() } else { bit };
        match (condition, given(then, condition), given(otherwise, !condition)) {
            (Bit::TRUE, ..) => then,
            (Bit::FALSE, ..) => otherwise,
            (_, a, b) if a == b => a,
            (_, a, b) if a == !b => self.xor(condition, b),
            (case, Bit::TRUE, other) => self.or([case, other]),
            (case, Bit::FALSE, other) => self.and([!case, other]),
            (case, other, Bit::TRUE) => self.or([!case, other]),
            (case, other, Bit::FALSE) => self.and([case, other]),
            (case, a, b) if case.is_negated() => self.ite(!case, b, a),
            (case, a, b) => self
                .boolean(Gate::Ite([case, a.negated_if(a.is_negated()), b.negated_if(a.is_negated())]))
                .negated_if(a.is_negated()),
        }
    }

    fn extreme(&self, terms: &[(VarId, Rational)], is_upper: bool) -> Option<Rational> {
        let end = |(gate, value): &(VarId, Rational)| {
            Some(value * self.facts[*gate].range[usize::from(value.is_positive() == is_upper)].as_ref()?)
        };
        terms.iter().map(end).sum()
    }

    fn range(&self, linear: &Linear) -> [Option<Rational>; 2] {
        [false, true].map(|is_upper| Some(self.extreme(&linear.terms, is_upper)? + &linear.constant))
    }

    fn is_boolean(&self, gate: VarId) -> bool {
        !matches!(self.gate(gate), Gate::Unknown(_) | Gate::Choice(..) | Gate::Floor(_))
    }

    fn is_whole(&self, terms: &[(VarId, Rational)]) -> bool {
        terms.iter().all(|(gate, value)| self.facts[*gate].is_integer && value.is_integer())
    }

    fn is_integer(&self, linear: &Linear) -> bool {
        self.is_whole(&linear.terms) && linear.constant.is_integer()
    }

    /// Some of the forms over integers that have one value where the bit holds, with that value.
    fn fixed_forms(&self, bit: Bit) -> BTreeMap<usize, Rational> {
        let (mut open, mut ends, mut fixed) = (vec![bit], FxHashSet::default(), BTreeMap::new());
        for _ in 0..MOST_CONJUNCTS {
            let Some(bit) = open.pop() else { break };
            match self.gate(bit.gate()) {
                Gate::And(bits) if !bit.is_negated() => open.extend(bits.iter().take(MOST_CONJUNCTS)),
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
        let Linear { terms, constant } = sum(&[(linear, if is_turned { -unit(linear) } else { unit(linear) })]);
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
            // What the branches share stays linear, so that divisibility and the relaxation can see it.
            _ if (step.terms.is_empty() || then.terms.iter().any(|term| !self.is_boolean(term.0)))
                && step.terms.len() <= LONGEST_STEP
                && step.terms.iter().all(|term| self.is_boolean(term.0)) =>
            {
                let bits: Vec<_> =
                    step.terms.iter().map(|term| count(self.and([condition, Bit::of(term.0)]))).collect();
                let (taken, factors) = (count(condition), step.terms.into_iter().map(|term| term.1));
                let parts = bits.iter().zip(factors).chain([(&otherwise, Rational::ONE), (&taken, step.constant)]);
                sum(&parts.collect::<Vec<_>>())
            }
            _ => {
                let ([a, b], [c, d]) = (self.range(&then), self.range(&otherwise));
                let range = [a.zip(c).map(|(a, c)| a.min(c)), b.zip(d).map(|(b, d)| b.max(d))];
                let is_integer = self.is_integer(&then) && self.is_integer(&otherwise);
                single(self.add(Gate::Choice(condition, Box::new([then, otherwise])), is_integer, range))
            }
        }
    }

    pub fn floor(&mut self, linear: Linear) -> Linear {
        if self.is_whole(&linear.terms) {
            return Linear { constant: linear.constant.floor(), ..linear };
        }
        let range = self.range(&linear).map(|end| end.map(|end| end.floor()));
        single(self.add(Gate::Floor(Box::new(linear)), true, range))
    }

    /// The value of every gate, from those of the inputs and unknowns.
    pub fn evaluate(&self, given: impl Fn(VarId) -> Option<Rational>) -> IndexVec<VarId, Rational> {
        let mut values = IndexVec::default();
        for (id, facts) in self.facts.enumerate() {
            let value = match self.gate(id) {
                Gate::True => Rational::ONE,
                Gate::Input(_) => given(id).unwrap_or_default(),
                // One that nothing constrains gets a value of its own, so that it collides with no other argument.
                Gate::Unknown(number) => {
                    given(id).or(facts.range[0].clone()).unwrap_or_else(|| (1_000_003 * *number as u64).into())
                }
                Gate::And(bits) => bits.iter().all(|bit| bit.holds(&values)).into(),
                Gate::Xor([a, b]) => (a.holds(&values) != b.holds(&values)).into(),
                Gate::Ite([condition, a, b]) => if condition.holds(&values) { a } else { b }.holds(&values).into(),
                Gate::AtMost(form, limit, is_strict) => {
                    let activity: Rational = self.forms[*form].iter().map(|(gate, value)| value * &values[*gate]).sum();
                    (activity < *limit || activity == *limit && !is_strict).into()
                }
                Gate::Choice(condition, branches) => branches[usize::from(!condition.holds(&values))].value(&values),
                Gate::Floor(linear) => linear.value(&values).floor(),
            };
            values.push(value);
        }
        values
    }
}
