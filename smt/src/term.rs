//! Terms, each made once, and numbered after their arguments. Only arithmetic on numerals is
//! simplified here, so that evaluating a term is a check on everything that the encoding does.

use dashu_int::UBig;
use indexmap::IndexSet;
use longeron_model::{Index, Rational, index_type};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::sort::{Kind, Sort, Sorts};

index_type!(pub Term);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitOp {
    Not,
    And,
    Or,
    Xor,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    ShiftSigned,
    Less,
    LessSigned,
    /// The first argument has the high bits.
    Concat,
    /// From this bit up, as many as the sort has. Beyond the argument's come zeros, or copies of
    /// its sign.
    Slice {
        low: usize,
        is_signed: bool,
    },
    ToInt,
    FromInt,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Bool(bool),
    /// Also a character.
    Number(Rational),
    Bits(UBig),
    /// A declared function or constant.
    Apply(usize),
    /// A parameter of a definition or a lambda.
    Variable(usize),
    Not,
    And,
    Or,
    Ite,
    Equal,
    AtMost,
    Add,
    /// With a factor of 1 it only changes the sort.
    Scale(Rational),
    Floor,
    /// These three remain only where they are not linear, or divide by zero.
    Product,
    Quotient,
    IntegerQuotient,
    /// `mod` by zero.
    ByZero,
    Bit(BitOp),
    Select,
    Store,
    ConstantArray,
    /// What an array has at all but finitely many indices.
    Background,
    /// An index or element at which two arrays or sets differ, if they do.
    Witness,
    Construct(usize),
    Field(usize, usize),
    Is(usize),
    Empty,
    Singleton,
    Union,
    Intersection,
    Difference,
    Member,
    Cardinality,
    Range,
    /// Each with a variable, and a body over it.
    Filter(Term, Term),
    Map(Term, Term),
    /// An element that a map takes to the second argument, if there is one.
    Preimage,
    /// A fresh constant that belongs to its arguments.
    Auxiliary(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: Op,
    pub arguments: Box<[Term]>,
    pub sort: Sort,
}

#[derive(Clone, Debug, Default)]
pub struct Terms {
    nodes: IndexSet<Node, FxBuildHasher>,
    /// Whether each has a variable in it.
    is_open: Vec<bool>,
    pub sorts: Sorts,
}

impl std::ops::Index<Term> for Terms {
    type Output = Node;

    fn index(&self, term: Term) -> &Node {
        &self.nodes[term.index()]
    }
}

impl Terms {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.nodes.truncate(len);
        self.is_open.truncate(len);
    }

    pub fn is_open(&self, term: Term) -> bool {
        self.is_open[term.index()]
    }

    pub fn make(&mut self, op: Op, arguments: &[Term], sort: Sort) -> Term {
        let is_open = matches!(op, Op::Variable(_) | Op::Filter(..) | Op::Map(..))
            || arguments.iter().any(|&it| self.is_open(it));
        let (at, is_new) = self.nodes.insert_full(Node {
            op,
            arguments: arguments.into(),
            sort,
        });
        self.is_open.extend(is_new.then_some(is_open));
        Term::new(at)
    }

    pub fn formula(&mut self, op: Op, arguments: &[Term]) -> Term {
        self.make(op, arguments, Sort::BOOL)
    }

    pub fn not(&mut self, formula: Term) -> Term {
        self.formula(Op::Not, &[formula])
    }

    pub fn equal(&mut self, a: Term, b: Term) -> Term {
        self.formula(Op::Equal, &[a.min(b), a.max(b)])
    }

    pub fn implies(&mut self, causes: &[Term], effect: Term) -> Term {
        let members: Vec<_> = causes
            .iter()
            .map(|&cause| self.not(cause))
            .chain([effect])
            .collect();
        self.formula(Op::Or, &members)
    }

    pub fn ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        self.make(Op::Ite, &[condition, then, otherwise], self[then].sort)
    }

    pub fn integer(&mut self, value: impl Into<Rational>) -> Term {
        self.make(Op::Number(value.into()), &[], Sort::INT)
    }

    /// `weight` if the formula holds, else 0.
    pub fn count_if(&mut self, formula: Term, weight: Term) -> Term {
        let zero = self.make(Op::Number(Rational::ZERO), &[], self[weight].sort);
        self.ite(formula, weight, zero)
    }

    pub fn bits(&mut self, value: UBig, width: usize) -> Term {
        let sort = self.sorts.make(Kind::Bits(width));
        self.make(Op::Bits(value), &[], sort)
    }

    /// The sorts of an array's indices and elements, or of a set's elements and `Bool`.
    pub fn entry_sorts(&self, container: Term) -> Option<(Sort, Sort)> {
        match self.sorts[self[container].sort] {
            Kind::Array(index, element) => Some((index, element)),
            Kind::Set(element) => Some((element, Sort::BOOL)),
            _ => None,
        }
    }

    /// An array's element, or whether a set has one.
    pub fn read(&mut self, container: Term, index: Term) -> Term {
        match self.sorts[self[container].sort] {
            Kind::Array(_, element) => self.make(Op::Select, &[container, index], element),
            _ => self.formula(Op::Member, &[container, index]),
        }
    }

    pub fn number(&self, term: Term) -> Option<&Rational> {
        if let Op::Number(value) = &self[term].op {
            Some(value)
        } else {
            None
        }
    }

    /// As [`Self::make`], with numerals folded.
    pub fn fold(&mut self, op: Op, arguments: &[Term], sort: Sort) -> Term {
        let numbers: Vec<_> = match op {
            Op::Add
            | Op::Scale(_)
            | Op::Floor
            | Op::Product
            | Op::Quotient
            | Op::IntegerQuotient => arguments
                .iter()
                .map(|&argument| self.number(argument).cloned())
                .collect(),
            _ => return self.make(op, arguments, sort),
        };
        match (&op, &numbers[..]) {
            (Op::Add, _) if numbers.iter().all(Option::is_some) => {
                self.make(Op::Number(numbers.into_iter().flatten().sum()), &[], sort)
            }
            (Op::Scale(factor), [Some(value)]) => self.make(Op::Number(factor * value), &[], sort),
            (Op::Floor, [Some(value)]) => self.integer(value.floor()),
            (Op::Product, [Some(factor), _]) => {
                self.fold(Op::Scale(factor.clone()), &arguments[1..], sort)
            }
            (Op::Product, [_, Some(factor)]) => {
                self.fold(Op::Scale(factor.clone()), &arguments[..1], sort)
            }
            (Op::Quotient, [_, Some(divisor)]) if !divisor.is_zero() => {
                self.fold(Op::Scale(Rational::ONE / divisor), &arguments[..1], sort)
            }
            (Op::IntegerQuotient, [_, Some(divisor)]) if !divisor.is_zero() => {
                let scaled = self.fold(
                    Op::Scale(Rational::ONE / divisor.abs()),
                    &arguments[..1],
                    Sort::REAL,
                );
                let floor = self.fold(Op::Floor, &[scaled], Sort::INT);
                self.fold(Op::Scale(divisor.signum().into()), &[floor], sort)
            }
            _ => self.make(op, arguments, sort),
        }
    }

    /// The wanted terms that are reached from `roots` through wanted ones, arguments first.
    pub fn below(&self, roots: &[Term], mut is_wanted: impl FnMut(Term) -> bool) -> Vec<Term> {
        let mut seen = FxHashSet::default();
        let mut open = roots.to_vec();
        let mut found = Vec::new();
        while let Some(term) = open.pop() {
            if is_wanted(term) && seen.insert(term) {
                found.push(term);
                open.extend(&self[term].arguments);
            }
        }
        found.sort_unstable();
        found
    }

    pub fn substitute(&mut self, body: Term, values: &[(Term, Term)]) -> Term {
        let mut images: FxHashMap<_, _> = values.iter().copied().collect();
        for term in self.below(&[body], |term| {
            self.is_open(term) && !images.contains_key(&term)
        }) {
            let Node {
                mut op,
                arguments,
                sort,
            } = self[term].clone();
            if let Op::Filter(variable, inner) | Op::Map(variable, inner) = &mut op {
                let free: Vec<_> = values
                    .iter()
                    .copied()
                    .filter(|value| value.0 != *variable)
                    .collect();
                *inner = self.substitute(*inner, &free);
            }
            let arguments: Vec<_> = arguments
                .iter()
                .map(|argument| *images.get(argument).unwrap_or(argument))
                .collect();
            images.insert(term, self.fold(op, &arguments, sort));
        }
        *images.get(&body).unwrap_or(&body)
    }
}
