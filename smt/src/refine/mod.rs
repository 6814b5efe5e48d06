//! Reading a solution of the relaxation as a model, and finding the lemmas that it breaks.
//!
//! Arithmetic and the congruence are combined by their values: only where two applications have
//! equal arguments and different results does the search get the equations between those to branch
//! on.

mod arrays;
mod data;
mod sets;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use dashu_int::UBig;
use indexmap::IndexSet;
use longeron_model::{Index, IndexVec, Rational, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::encode::{Encoding, Shape};
use crate::evaluate::{Evaluator, Model, signature};
use crate::lemma::Lemma;
use crate::sort::{Kind, Sort};
use crate::term::{Op, Term, Terms};
use crate::value::Value;

/// A class of the congruence.
type Class = usize;

pub struct Candidate<'a> {
    encoding: &'a Encoding,
    terms: &'a mut Terms,
    gates: IndexVec<VarId, Rational>,
    classes: Vec<Class>,
    /// The terms with nodes, by sort.
    by_sort: FxHashMap<Sort, Vec<Term>>,
    values: FxHashMap<Class, Value>,
    /// The sorts of arrays and sets whose classes have their values.
    done: FxHashSet<Sort>,
    constructed: FxHashMap<Class, Term>,
    fresh: u128,
    pub lemmas: IndexSet<Lemma, FxBuildHasher>,
}

impl<'a> Candidate<'a> {
    /// `None` if the solution contradicts the congruence.
    pub fn new(
        encoding: &'a Encoding,
        solution: &IndexVec<VarId, Rational>,
        terms: &'a mut Terms,
    ) -> Option<Self> {
        let gates = encoding
            .circuit
            .evaluate(|gate| encoding.emitted.vars[gate].map(|var| solution[var].clone()));
        let classes =
            longeron_theories::congruence::classes(&encoding.relaxation().congruence, solution)?;
        let mut candidate = Self {
            encoding,
            terms,
            gates,
            classes,
            by_sort: Default::default(),
            values: Default::default(),
            done: Default::default(),
            constructed: Default::default(),
            fresh: 0,
            lemmas: Default::default(),
        };
        for &term in encoding.nodes.keys() {
            candidate
                .by_sort
                .entry(candidate.terms[term].sort)
                .or_default()
                .push(term);
            if let Op::Construct(_) = candidate.terms[term].op {
                candidate
                    .constructed
                    .entry(candidate.class(term))
                    .or_insert(term);
            }
        }
        Some(candidate)
    }

    fn class(&self, term: Term) -> Class {
        self.classes[self.encoding.nodes[&term].index()]
    }

    fn of_sort(&self, sort: Sort) -> Vec<Term> {
        self.by_sort.get(&sort).cloned().unwrap_or_default()
    }

    /// Each formula's value.
    pub fn truths(&self) -> FxHashMap<Term, bool> {
        let truth = |(&term, shape): (&Term, &Shape)| {
            if let Shape::Bit(bit) = shape {
                Some((term, bit.holds(&self.gates)))
            } else {
                None
            }
        };
        self.encoding.shapes.iter().filter_map(truth).collect()
    }

    /// `None` if there is none to be had, perhaps until some lemma is added.
    pub fn value(&mut self, term: Term) -> Option<Value> {
        let sort = self.terms[term].sort;
        match &self.encoding.shapes[&term] {
            Shape::Bit(bit) => return Some(Value::Bool(bit.holds(&self.gates))),
            Shape::Number(_) | Shape::Sum => {
                return Some(Value::Number(
                    self.encoding.linear(term, self.terms).value(&self.gates),
                ));
            }
            Shape::Word(bits) => {
                let mut word = UBig::ZERO;
                for (at, _) in bits
                    .iter()
                    .enumerate()
                    .filter(|(_, bit)| bit.holds(&self.gates))
                {
                    word.set_bit(at);
                }
                return Some(Value::Bits(word));
            }
            Shape::Opaque => {}
        }
        match self.terms.sorts[sort] {
            Kind::Array(index, element) if self.done.insert(sort) => {
                self.fill_arrays(sort, index, element)?
            }
            Kind::Set(element) if self.done.insert(sort) => self.fill_sets(sort, element)?,
            Kind::Declared(..) if self.terms.sorts.constructors(sort).is_empty() => {
                return Some(Value::Element(self.class(term) as u128));
            }
            Kind::Declared(..) => self.build(term)?,
            _ => {}
        }
        self.values.get(&self.class(term)).cloned()
    }

    fn arguments(&mut self, term: Term) -> Option<Vec<Value>> {
        self.terms[term]
            .arguments
            .clone()
            .iter()
            .map(|&argument| self.value(argument))
            .collect()
    }

    /// Opaque terms must share a class, and not just a value.
    fn agree(&mut self, a: Term, b: Term) -> Option<bool> {
        let is_opaque = self.terms.sorts.is_opaque(self.terms[a].sort);
        Some(if is_opaque {
            self.class(a) == self.class(b)
        } else {
            self.value(a)? == self.value(b)?
        })
    }

    /// The model is worth trying even if there are lemmas.
    pub fn model(&mut self) -> Option<Model> {
        let (mut model, mut firsts) = (
            Model::default(),
            FxHashMap::<_, BTreeMap<_, (Term, Term)>>::default(),
        );
        for &term in &self.encoding.applications {
            let value = self.value(term)?;
            if matches!(
                self.terms[term].op,
                Op::Select | Op::Store | Op::ConstantArray | Op::Witness | Op::Auxiliary(_)
            ) {
                continue;
            }
            let signature = signature(term, self.terms);
            let arguments = self.arguments(term)?;
            match firsts
                .entry(signature.clone())
                .or_default()
                .entry(arguments.clone())
            {
                Entry::Vacant(entry) => _ = entry.insert((term, term)),
                Entry::Occupied(mut entry) => {
                    // Pairing each with the first and the last keeps the lemmas few, and the rounds
                    // too.
                    let (first, last) = *entry.get();
                    entry.get_mut().1 = term;
                    for other in [first, last] {
                        if !self.agree(other, term)? {
                            self.lemmas.insert(Lemma::Congruence(other, term));
                        }
                    }
                }
            }
            model
                .tables
                .entry(signature)
                .or_default()
                .entry(arguments)
                .or_insert(value);
        }
        self.check_definitions(&model)?;
        self.check_equations()?;
        Some(model)
    }

    /// Of the operators that the encoding leaves open in part.
    fn check_definitions(&mut self, model: &Model) -> Option<()> {
        for &term in &self.encoding.applications {
            if let Op::Bit(_) | Op::Range | Op::Filter(..) | Op::Map(..) = self.terms[term].op {
                let arguments = self.arguments(term)?;
                let own = self.value(term)?;
                match (
                    Evaluator::new(model).apply(term, &arguments, self.terms)?,
                    own,
                ) {
                    (Value::Set(meant), Value::Set(own)) => {
                        self.name_elements(term, meant.symmetric_difference(&own), &arguments)
                    }
                    (meant, own) if meant != own => _ = self.lemmas.insert(Lemma::Blast(term)),
                    _ => {}
                }
            }
        }
        Some(())
    }

    /// Classes that an equation keeps apart must have different values.
    fn check_equations(&mut self) -> Option<()> {
        for &[a, b] in self.encoding.equations.keys() {
            if self.terms.sorts.is_opaque(self.terms[a].sort)
                && self.class(a) != self.class(b)
                && self.value(a)? == self.value(b)?
            {
                let is_container = self.terms.entry_sorts(a).is_some();
                self.lemmas.extend(if is_container {
                    vec![Lemma::Extension(a, b)]
                } else {
                    vec![Lemma::Split(a), Lemma::Split(b)]
                });
            }
        }
        Some(())
    }
}
