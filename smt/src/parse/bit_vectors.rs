//! The operators on bit-vectors. The signed ones are defined by the unsigned, as the logic `QF_BV`
//! defines them.

use dashu_int::UBig;
use longeron_model::Rational;

use super::declare::WIDEST;
use super::operators::unknown;
use super::sexp::Sexp;
use super::{Context, Error};
use crate::sort::{Kind, Sort};
use crate::term::{BitOp, Op, Term};

impl Context {
    fn width(&self, term: Term, at: Sexp) -> Result<usize, Error> {
        self.terms
            .sorts
            .width(self.terms[term].sort)
            .ok_or_else(|| at.error("expected a bit-vector"))
    }

    fn sized(
        &mut self,
        op: BitOp,
        arguments: &[Term],
        width: usize,
        at: Sexp,
    ) -> Result<Term, Error> {
        if !(1..=WIDEST).contains(&width) {
            return Err(at.error(format!("a bit-vector has from 1 to {WIDEST} bits")));
        }
        let sort = self.terms.sorts.make(Kind::Bits(width));
        Ok(self.terms.make(Op::Bit(op), arguments, sort))
    }

    fn word(&mut self, op: BitOp, arguments: &[Term]) -> Term {
        let sort = if matches!(op, BitOp::Less | BitOp::LessSigned) {
            Sort::BOOL
        } else {
            self.terms[arguments[0]].sort
        };
        let is_commutative = matches!(
            op,
            BitOp::And | BitOp::Or | BitOp::Xor | BitOp::Add | BitOp::Multiply
        );
        let arguments = if is_commutative {
            &[
                arguments[0].min(arguments[1]),
                arguments[0].max(arguments[1]),
            ]
        } else {
            arguments
        };
        self.terms.make(Op::Bit(op), arguments, sort)
    }

    fn zero_like(&mut self, term: Term) -> Term {
        self.terms
            .make(Op::Bits(UBig::ZERO), &[], self.terms[term].sort)
    }

    fn opposite_if(&mut self, condition: Term, term: Term) -> Term {
        let zero = self.zero_like(term);
        let opposite = self.word(BitOp::Subtract, &[zero, term]);
        self.terms.ite(condition, opposite, term)
    }

    fn signed_division(&mut self, name: &str, [a, b]: [Term; 2]) -> Term {
        let zero = self.zero_like(a);
        let signs = [a, b].map(|term| self.word(BitOp::LessSigned, &[term, zero]));
        let sizes = [self.opposite_if(signs[0], a), self.opposite_if(signs[1], b)];
        let same = self.terms.equal(signs[0], signs[1]);
        let unsigned = self.word(
            if name == "bvsdiv" {
                BitOp::Divide
            } else {
                BitOp::Remainder
            },
            &sizes,
        );
        let is_negative = if name == "bvsdiv" {
            self.terms.not(same)
        } else {
            signs[0]
        };
        let result = self.opposite_if(is_negative, unsigned);
        if name != "bvsmod" {
            return result;
        }
        let is_exact = self.terms.equal(unsigned, zero);
        let shifted = self.word(BitOp::Add, &[result, b]);
        let stays = self.terms.formula(Op::Or, &[is_exact, same]);
        self.terms.ite(stays, result, shifted)
    }

    pub(super) fn bit_operator(
        &mut self,
        name: &str,
        arguments: &[Term],
        at: Sexp,
    ) -> Result<Term, Error> {
        let width = self.width(arguments[0], at).map_err(|error| {
            if name.len() > 2 {
                error
            } else {
                unknown(name, arguments, at)
            }
        })?;
        if name == "concat" {
            return arguments[1..].iter().try_fold(arguments[0], |high, &low| {
                self.sized(
                    BitOp::Concat,
                    &[high, low],
                    self.width(high, at)? + self.width(low, at)?,
                    at,
                )
            });
        }
        let words = self.alike(arguments, at)?;
        let zero = self.zero_like(arguments[0]);
        let plain = [
            ("and", BitOp::And),
            ("or", BitOp::Or),
            ("xor", BitOp::Xor),
            ("add", BitOp::Add),
            ("sub", BitOp::Subtract),
            ("mul", BitOp::Multiply),
            ("udiv", BitOp::Divide),
            ("urem", BitOp::Remainder),
            ("shl", BitOp::ShiftLeft),
            ("lshr", BitOp::ShiftRight),
            ("ashr", BitOp::ShiftSigned),
        ];
        let plain = plain
            .into_iter()
            .find(|entry| name.strip_prefix("bv") == Some(entry.0));
        Ok(match (name, &words[..], plain) {
            (_, [first, rest @ ..], Some((_, op))) if !rest.is_empty() => rest
                .iter()
                .fold(*first, |left, &right| self.word(op, &[left, right])),
            ("bvnot", [_], _) => self.word(BitOp::Not, &words),
            ("bvneg", &[only], _) => self.word(BitOp::Subtract, &[zero, only]),
            ("bvnand" | "bvnor" | "bvxnor", [_, _], _) => self
                .bit_operator(&name.replacen('n', "", 1), &words, at)
                .map(|inner| self.word(BitOp::Not, &[inner]))?,
            ("bvcomp", &[a, b], _) => {
                let same = self.terms.equal(a, b);
                let [one, none] = [UBig::ONE, UBig::ZERO].map(|bit| self.terms.bits(bit, 1));
                self.terms.ite(same, one, none)
            }
            ("bvsdiv" | "bvsrem" | "bvsmod", &[a, b], _) => self.signed_division(name, [a, b]),
            (
                "bvult" | "bvule" | "bvugt" | "bvuge" | "bvslt" | "bvsle" | "bvsgt" | "bvsge",
                &[a, b],
                _,
            ) => {
                let op = if name.starts_with("bvs") {
                    BitOp::LessSigned
                } else {
                    BitOp::Less
                };
                let less = self.word(
                    op,
                    &if matches!(&name[3..], "lt" | "ge") {
                        [a, b]
                    } else {
                        [b, a]
                    },
                );
                if name.ends_with('t') {
                    less
                } else {
                    self.terms.not(less)
                }
            }
            ("bv2nat" | "bv2int" | "ubv_to_int", [_], _) => {
                self.terms.make(Op::Bit(BitOp::ToInt), &words, Sort::INT)
            }
            ("sbv_to_int", &[only], _) => {
                let is_negative = self.word(BitOp::LessSigned, &[only, zero]);
                let span = self.terms.integer(-Rational::from(UBig::ONE << width));
                let parts = [
                    self.terms.make(Op::Bit(BitOp::ToInt), &words, Sort::INT),
                    self.terms.count_if(is_negative, span),
                ];
                self.terms.make(Op::Add, &parts, Sort::INT)
            }
            _ if name.ends_with('o') || name.starts_with("bvred") => {
                return Err(at.unsupported(format_args!("`{name}`")));
            }
            _ => return Err(unknown(name, arguments, at)),
        })
    }

    pub(super) fn indexed_bit_operator(
        &mut self,
        name: &str,
        indices: &[Sexp],
        arguments: &[Term],
        at: Sexp,
    ) -> Result<Term, Error> {
        let slice = |low: usize| BitOp::Slice {
            low,
            is_signed: name == "sign_extend",
        };
        let is_known = [
            "bv",
            "extract",
            "zero_extend",
            "sign_extend",
            "repeat",
            "rotate_",
            "int2bv",
            "nat2bv",
            "int_to_bv",
        ];
        if !is_known.iter().any(|known| name.starts_with(known)) {
            return Err(at.unsupported(format_args!("`{}`", at.text())));
        }
        let indices = indices
            .iter()
            .map(|index| index.numeral(u32::MAX as usize))
            .collect::<Result<Vec<_>, _>>()?;
        match (name, &indices[..], arguments) {
            (_, &[width @ 1..=WIDEST], []) if name.starts_with("bv") => {
                let numeral = self.constant(&name[2..], at)?;
                let value = self
                    .terms
                    .number(numeral)
                    .filter(|it| it.is_integer())
                    .ok_or_else(|| at.error("expected a numeral after `bv`"))?;
                Ok(self.terms.bits(
                    value.numerator().into_parts().1 % (UBig::ONE << width),
                    width,
                ))
            }
            ("int2bv" | "nat2bv" | "int_to_bv", &[width], &[number]) => self
                .coerce(number, Sort::INT, at)
                .and_then(|number| self.sized(BitOp::FromInt, &[number], width, at)),
            ("extract", &[high, low], &[word]) if low <= high && high < self.width(word, at)? => {
                self.sized(slice(low), arguments, high - low + 1, at)
            }
            ("zero_extend" | "sign_extend", &[more], &[word]) => {
                self.sized(slice(0), arguments, self.width(word, at)? + more, at)
            }
            ("repeat", &[count @ 1..=WIDEST], &[word]) => {
                self.bit_operator("concat", &vec![word; count], at)
            }
            ("rotate_left" | "rotate_right", &[count], &[word]) => {
                let width = self.width(word, at)?;
                let doubled = self.sized(BitOp::Concat, &[word, word], 2 * width, at)?;
                self.sized(
                    slice(if name == "rotate_right" {
                        count % width
                    } else {
                        width - count % width
                    }),
                    &[doubled],
                    width,
                    at,
                )
            }
            _ => Err(at.error(format!("`{}` does not fit these arguments", at.text()))),
        }
    }
}
