//! The meaning of terms in a model. It shares nothing with the encoding, and has the last word on
//! every `sat`.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use dashu_base::{BitTest, RemEuclid};
use dashu_int::{IBig, UBig};
use longeron_model::Rational;
use rustc_hash::FxHashMap;

use crate::sort::Sort;
use crate::term::{BitOp, Node, Op, Term, Terms};
use crate::value::Value;

/// The most members of a set that a model spells out.
pub const LARGEST_SET: i64 = 1_000_000;

/// An operator with the sorts of its first argument and its result.
pub type Signature = (Op, Option<Sort>, Sort);

/// The declared functions, and what the theories leave open: division by zero and selectors of
/// other constructors. Where a table has no entry, the result is [`Value::any`].
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub tables: FxHashMap<Signature, BTreeMap<Vec<Value>, Value>>,
}

pub fn signature(term: Term, terms: &Terms) -> Signature {
    let Node {
        op,
        arguments,
        sort,
    } = &terms[term];
    (
        op.clone(),
        arguments.first().map(|&first| terms[first].sort),
        *sort,
    )
}

pub struct Evaluator<'a> {
    pub model: &'a Model,
    pub known: FxHashMap<Term, Value>,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            known: FxHashMap::default(),
        }
    }

    /// `None` if it has a set too large to spell out.
    pub fn value(&mut self, root: Term, terms: &mut Terms) -> Option<Value> {
        for term in terms.below(&[root], |term| !self.known.contains_key(&term)) {
            let arguments: Vec<_> = terms[term]
                .arguments
                .iter()
                .map(|argument| self.known[argument].clone())
                .collect();
            let value = self.apply(term, &arguments, terms)?;
            self.known.insert(term, value);
        }
        self.known.get(&root).cloned()
    }

    fn body(
        &self,
        variable: Term,
        argument: &Value,
        body: Term,
        terms: &mut Terms,
    ) -> Option<Value> {
        let bound = self
            .known
            .iter()
            .filter(|entry| matches!(terms[*entry.0].op, Op::Variable(_)));
        let known = bound
            .map(|(term, value)| (*term, value.clone()))
            .chain([(variable, argument.clone())])
            .collect();
        Self {
            model: self.model,
            known,
        }
        .value(body, terms)
    }

    /// The term's operator on these values.
    pub fn apply(&self, term: Term, arguments: &[Value], terms: &mut Terms) -> Option<Value> {
        use Value::{Array, Bool, Data, Number, Set};
        let set = |members: BTreeSet<Value>| Set(Rc::new(members));
        let number = |value: &Value| {
            if let Number(number) = value {
                Some(number.clone())
            } else {
                None
            }
        };
        Some(match (terms[term].op.clone(), arguments) {
            (Op::Bool(truth), _) => Bool(truth),
            (Op::Number(value), _) => Number(value),
            (Op::Bits(value), _) => Value::Bits(value),
            (Op::Not, [Bool(truth)]) => Bool(!truth),
            (Op::And, _) => Bool(!arguments.contains(&Bool(false))),
            (Op::Or, _) => Bool(arguments.contains(&Bool(true))),
            (Op::Ite, [Bool(condition), then, otherwise]) => {
                if *condition { then } else { otherwise }.clone()
            }
            (Op::Equal, [a, b]) => Bool(a == b),
            (Op::AtMost, [Number(a), Number(b)]) => Bool(a <= b),
            (Op::Add, _) => Number(arguments.iter().map(number).sum::<Option<_>>()?),
            (Op::Scale(factor), [Number(value)]) => Number(factor * value),
            (Op::Floor, [Number(value)]) => Number(value.floor()),
            (Op::Product, [Number(a), Number(b)]) => Number(a * b),
            (Op::Quotient, [Number(a), Number(b)]) if !b.is_zero() => Number(a / b),
            (Op::IntegerQuotient, [Number(a), Number(b)]) if !b.is_zero() => {
                Number(if b.is_positive() {
                    (a / b).floor()
                } else {
                    (a / b).ceil()
                })
            }
            (Op::Bit(op), _) => {
                let widths = [terms[term].arguments[arguments.len() - 1], term]
                    .map(|it| terms.sorts.width(terms[it].sort).unwrap_or(0));
                on_bits(op, arguments, widths)?
            }
            (Op::Select, [Array(array), index]) => array.1.get(index).unwrap_or(&array.0).clone(),
            (Op::Store, [Array(array), index, element]) => {
                let (background, mut entries) = (**array).clone();
                entries.insert(index.clone(), element.clone());
                Value::array(
                    terms.entry_sorts(term)?.0,
                    background,
                    entries,
                    &mut terms.sorts,
                )
            }
            (Op::ConstantArray, [element]) => Array(Rc::new((element.clone(), BTreeMap::new()))),
            (Op::Construct(constructor), _) => Data(constructor, arguments.into()),
            (Op::Field(wanted, field), [Data(constructor, fields)]) if wanted == *constructor => {
                fields[field].clone()
            }
            (Op::Is(wanted), [Data(constructor, _)]) => Bool(wanted == *constructor),
            (Op::Empty, _) => set(BTreeSet::new()),
            (Op::Singleton, [member]) => set([member.clone()].into()),
            (Op::Union, [Set(a), Set(b)]) => set(&**a | b),
            (Op::Intersection, [Set(a), Set(b)]) => set(&**a & b),
            (Op::Difference, [Set(a), Set(b)]) => set(&**a - b),
            (Op::Member, [Set(members), member]) => Bool(members.contains(member)),
            (Op::Cardinality, [Set(members)]) => Number((members.len() as u64).into()),
            (Op::Range, [Number(low), Number(high)]) => {
                let last = (high - low)
                    .max(-Rational::ONE)
                    .to_i64()
                    .filter(|&last| last < LARGEST_SET)?;
                set((0..=last)
                    .map(|step| Number(low + Rational::from(step)))
                    .collect())
            }
            (Op::Map(variable, body), [Set(members)]) => set(members
                .iter()
                .map(|it| self.body(variable, it, body, terms))
                .collect::<Option<_>>()?),
            (Op::Filter(variable, body), [Set(members)]) => {
                let tests = members
                    .iter()
                    .map(|it| self.body(variable, it, body, terms))
                    .collect::<Option<Vec<_>>>()?;
                set(members
                    .iter()
                    .zip(tests)
                    .filter(|pair| pair.1 == Bool(true))
                    .map(|pair| pair.0.clone())
                    .collect())
            }
            _ => match self
                .model
                .tables
                .get(&signature(term, terms))
                .and_then(|table| table.get(arguments))
            {
                Some(value) => value.clone(),
                None => Value::any(terms[term].sort, &mut terms.sorts)?,
            },
        })
    }
}

/// The widths are the last argument's and the result's.
pub fn on_bits(op: BitOp, arguments: &[Value], [width, result]: [usize; 2]) -> Option<Value> {
    let wrap = |value: IBig| Value::Bits(value.rem_euclid(IBig::ONE << result));
    let unsigned = |at: usize| match arguments.get(at) {
        Some(Value::Bits(value)) => IBig::from(value.clone()),
        Some(Value::Number(value)) => value.numerator(),
        _ => IBig::ZERO,
    };
    let signed = |value: &IBig| {
        if value.bit(width - 1) {
            value - (IBig::ONE << width)
        } else {
            value.clone()
        }
    };
    let a = unsigned(0);
    let b = unsigned(1);
    let distance = usize::try_from(&b).unwrap_or(width).min(width);
    Some(match op {
        BitOp::Not => wrap(!a),
        BitOp::And => wrap(a & b),
        BitOp::Or => wrap(a | b),
        BitOp::Xor => wrap(a ^ b),
        BitOp::Add => wrap(a + b),
        BitOp::Subtract => wrap(a - b),
        BitOp::Multiply => wrap(a * b),
        BitOp::Divide => wrap(if b.is_zero() { -IBig::ONE } else { a / b }),
        BitOp::Remainder => wrap(if b.is_zero() { a } else { a % b }),
        BitOp::ShiftLeft => wrap(a << distance),
        BitOp::ShiftRight => wrap(a >> distance),
        BitOp::ShiftSigned => wrap(signed(&a) >> distance),
        BitOp::Less => Value::Bool(a < b),
        BitOp::LessSigned => Value::Bool(signed(&a) < signed(&b)),
        BitOp::Concat => wrap((a << width) + b),
        BitOp::Slice { low, is_signed } => wrap(if is_signed { signed(&a) } else { a } >> low),
        BitOp::ToInt => Value::Number(UBig::try_from(a).ok()?.into()),
        BitOp::FromInt => wrap(a),
    })
}
