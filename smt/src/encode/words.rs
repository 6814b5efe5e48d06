//! Bit-blasting. A wide multiplier or divider is left as free bits until a candidate gets it wrong.

use std::rc::Rc;

use dashu_base::BitTest;
use dashu_int::UBig;
use longeron_model::{Linear, Rational};

use super::{Encoder, MAX_GATES, Shape};
use crate::circuit::{Bit, Circuit, count, sum};
use crate::term::{BitOp, Node, Op, Term};

/// In unknown bits of each operand.
const WIDEST_AT_ONCE: usize = 8;

fn number(word: &[Bit]) -> Linear {
    let bits: Vec<_> = word.iter().map(|&bit| count(bit)).collect();
    sum(&bits
        .iter()
        .enumerate()
        .map(|(at, bit)| (bit, Rational::from(UBig::ONE << at)))
        .collect::<Vec<_>>())
}

impl Encoder<'_> {
    /// `None` if the circuit would be too large.
    pub(super) fn on_words(&mut self, term: Term) -> Option<Shape> {
        let Node {
            op,
            arguments,
            sort,
        } = self.terms[term].clone();
        let empty = Rc::<[Bit]>::from([]);
        let word = |at: usize| match arguments
            .get(at)
            .map(|argument| &self.made.shapes[argument])
        {
            Some(Shape::Word(word)) => word.clone(),
            _ => empty.clone(),
        };
        let a = word(0);
        let b = word(1);
        let width = self.terms.sorts.width(sort).unwrap_or(0);
        let op = match op {
            Op::Bit(op) => op,
            Op::Bits(value) => {
                return Some(Shape::Word(
                    (0..width).map(|at| value.bit(at).into()).collect(),
                ));
            }
            _ => unreachable!("it is an operator on words"),
        };
        if matches!(op, BitOp::Multiply | BitOp::Divide | BitOp::Remainder) {
            let unknown = [&a, &b].map(|word| {
                word.iter()
                    .filter(|bit| bit.gate() != Bit::TRUE.gate())
                    .count()
            });
            if unknown[0].min(unknown[1]) > WIDEST_AT_ONCE && !self.blasted.contains(&term) {
                return Some(self.apply(term, sort));
            } else if unknown[0].max(unknown[1]).saturating_mul(4 * width) > MAX_GATES {
                return None;
            }
        }
        let integer = (op == BitOp::FromInt).then(|| self.linear(arguments[0]));
        let circuit = &mut self.made.circuit;
        let top = a.last().copied().unwrap_or(Bit::FALSE);
        let bits = match op {
            BitOp::Less | BitOp::LessSigned => {
                return Some(Shape::Bit(circuit.less(&a, &b, op == BitOp::LessSigned)));
            }
            BitOp::ToInt => return Some(Shape::Number(number(&a).into())),
            BitOp::FromInt => {
                let (bits, turns): (Vec<_>, _) = (
                    (0..width).map(|_| circuit.input()).collect(),
                    circuit.unknown(true, [None, None]),
                );
                let whole = sum(&[
                    (&number(&bits), Rational::ONE),
                    (&turns, (UBig::ONE << width).into()),
                ]);
                self.required.push(circuit.equal(&whole, &integer?));
                bits
            }
            BitOp::Not => a.iter().map(|&bit| !bit).collect(),
            BitOp::And => circuit.each(&a, &b, |circuit, a, b| circuit.and([a, b])),
            BitOp::Or => circuit.each(&a, &b, |circuit, a, b| circuit.or([a, b])),
            BitOp::Xor => circuit.each(&a, &b, Circuit::xor),
            BitOp::Add => circuit.add_words(&a, &b, Bit::FALSE).0,
            BitOp::Subtract => circuit.subtract_words(&a, &b).0,
            BitOp::Multiply => circuit.multiply(&a, &b),
            BitOp::Divide | BitOp::Remainder => circuit
                .divide(&a, &b)
                .into_iter()
                .nth(usize::from(op == BitOp::Remainder))?,
            BitOp::ShiftRight | BitOp::ShiftSigned => circuit.shift_right(
                &a,
                &b,
                if op == BitOp::ShiftSigned {
                    top
                } else {
                    Bit::FALSE
                },
            ),
            BitOp::ShiftLeft => circuit
                .shift_right(&a.iter().rev().copied().collect::<Vec<_>>(), &b, Bit::FALSE)
                .into_iter()
                .rev()
                .collect(),
            BitOp::Concat => [&b[..], &a].concat(),
            BitOp::Slice { low, is_signed } => (low..low + width)
                .map(|at| {
                    a.get(at)
                        .copied()
                        .unwrap_or(if is_signed { top } else { Bit::FALSE })
                })
                .collect(),
        };
        Some(Shape::Word(bits.into()))
    }
}
