//! Formulas and piecewise linear numbers as a circuit of shared gates, with constants folded away.
//!
//! A gate's number is a [`VarId`], so that a [`Linear`] can sum gates; a Boolean gate counts as 0
//! or 1 there. Making a gate commits to nothing. Only those that a requirement reaches become
//! variables and rows, in [`emit`].

pub mod emit;
mod numbers;
mod words;

use std::ops::Not;

use indexmap::IndexSet;
use longeron_model::{Index, IndexVec, Linear, Rational, VarId};
use rustc_hash::FxBuildHasher;

use numbers::single;
pub use numbers::{count, difference, sum};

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
            self.facts.push(Facts {
                is_integer,
                range,
                uses: 0,
            });
            let operands: &[Bit] = match &self.gates[at] {
                Gate::And(bits) => bits,
                Gate::Xor(bits) => bits,
                Gate::Ite(bits) => bits,
                _ => &[],
            };
            for bit in operands.iter() {
                self.facts[bit.gate()].uses += 1;
            }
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
        let given = |bit: Bit, case: Bit| {
            if bit.gate() == case.gate() {
                (bit == case).into()
            } else {
                bit
            }
        };
        match (
            condition,
            given(then, condition),
            given(otherwise, !condition),
        ) {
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
                .boolean(Gate::Ite([
                    case,
                    a.negated_if(a.is_negated()),
                    b.negated_if(a.is_negated()),
                ]))
                .negated_if(a.is_negated()),
        }
    }

    /// The value of every gate, from those of the inputs and unknowns.
    pub fn evaluate(&self, given: impl Fn(VarId) -> Option<Rational>) -> IndexVec<VarId, Rational> {
        let mut values = IndexVec::default();
        for (id, facts) in self.facts.enumerate() {
            let value = match self.gate(id) {
                Gate::True => Rational::ONE,
                Gate::Input(_) => given(id).unwrap_or_default(),
                // One that nothing constrains gets a value of its own, so that it collides with no
                // other argument.
                Gate::Unknown(number) => given(id)
                    .or(facts.range[0].clone())
                    .unwrap_or_else(|| (1_000_003 * *number as u64).into()),
                Gate::And(bits) => bits.iter().all(|bit| bit.holds(&values)).into(),
                Gate::Xor([a, b]) => (a.holds(&values) != b.holds(&values)).into(),
                Gate::Ite([condition, a, b]) => if condition.holds(&values) { a } else { b }
                    .holds(&values)
                    .into(),
                Gate::AtMost(form, limit, is_strict) => {
                    let activity: Rational = self.forms[*form]
                        .iter()
                        .map(|(gate, value)| value * &values[*gate])
                        .sum();
                    (activity < *limit || activity == *limit && !is_strict).into()
                }
                Gate::Choice(condition, branches) => {
                    branches[usize::from(!condition.holds(&values))].value(&values)
                }
                Gate::Floor(linear) => linear.value(&values).floor(),
            };
            values.push(value);
        }
        values
    }
}
