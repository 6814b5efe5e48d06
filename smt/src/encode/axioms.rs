//! The axioms that a term of an array or a datatype brings with it.
//!
//! A datatype's term has a *tag*, which is one value for each constructor. Selectors undo a
//! constructor, which makes it injective. A term that is tested or selected from is *split*: with a
//! tag, it is that constructor of its own fields.

use longeron_model::{Node as Member, NodeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Encoder;
use crate::circuit::Bit;
use crate::lemma::Lemma;
use crate::sort::{Kind, Sort};
use crate::term::{Node, Op, Term};

#[derive(Default)]
pub struct Tags {
    values: FxHashMap<usize, NodeId>,
    of_terms: FxHashMap<Term, NodeId>,
    tests: FxHashMap<(Term, usize), Bit>,
    split: FxHashSet<Term>,
}

impl Encoder<'_> {
    pub(super) fn add_axioms(&mut self, term: Term) {
        let Node {
            op,
            arguments,
            sort,
        } = self.terms[term].clone();
        let sorts = &mut self.terms.sorts;
        let is_datatype = !sorts.constructors(sort).is_empty();
        self.made.is_certifiable &=
            !is_datatype && !matches!(sorts[sort], Kind::Bits(_) | Kind::Set(_) | Kind::Character);
        if is_datatype && sorts.count(sort).is_some() {
            self.split(term);
        }
        match (op, &arguments[..]) {
            (Op::Store, &[_, index, element]) => {
                let read = self.terms.read(term, index);
                self.axioms.push(self.terms.equal(read, element));
            }
            (Op::Equal, &[a, b]) if self.is_eager && a != b => self
                .axioms
                .extend(Lemma::Extension(a, b).formula(self.terms)),
            (Op::Field(..) | Op::Is(_), &[subject]) => self.split(subject),
            (Op::Construct(constructor), _) => {
                let tagged = self.tag_is(term, constructor);
                self.required.push(tagged);
                for (field, &argument) in arguments.iter().enumerate() {
                    let selected = self.terms.make(
                        Op::Field(constructor, field),
                        &[term],
                        self.terms[argument].sort,
                    );
                    self.axioms.push(self.terms.equal(selected, argument));
                }
            }
            _ => {}
        }
        self.note_set(term);
    }

    fn tag_is(&mut self, term: Term, constructor: usize) -> Bit {
        let node = self.node(term);
        let function = self.functions.insert_full((Op::Is(0), None, Sort::BOOL)).0 as u32;
        let Tags {
            values,
            of_terms,
            tests,
            ..
        } = &mut self.tags;
        let nodes = &mut self.congruence.nodes;
        *tests.entry((term, constructor)).or_insert_with(|| {
            let tag = *of_terms
                .entry(term)
                .or_insert_with(|| nodes.push(Member::Application(function, [node].into())));
            let value = *values
                .entry(constructor)
                .or_insert_with(|| nodes.push(Member::Value));
            let bit = self.made.circuit.input();
            self.node_equations.push(([tag, value], bit));
            bit
        })
    }

    pub(super) fn test(&mut self, term: Term, constructor: usize) -> Bit {
        match self.terms[term].op {
            Op::Construct(own) => (own == constructor).into(),
            _ => self.tag_is(term, constructor),
        }
    }

    pub(super) fn split(&mut self, term: Term) {
        let sort = self.terms[term].sort;
        if matches!(self.terms[term].op, Op::Construct(_)) || !self.tags.split.insert(term) {
            return;
        }
        let mut tests = Vec::new();
        for constructor in 0..self.terms.sorts.constructors(sort).len() {
            let fields = self
                .terms
                .sorts
                .fields(sort, constructor)
                .into_iter()
                .enumerate();
            let fields: Vec<_> = fields
                .map(|(field, sort)| {
                    self.terms
                        .make(Op::Field(constructor, field), &[term], sort)
                })
                .collect();
            let test = self.terms.formula(Op::Is(constructor), &[term]);
            let made = self.terms.make(Op::Construct(constructor), &fields, sort);
            let same = self.terms.equal(term, made);
            self.axioms.push(self.terms.implies(&[test], same));
            tests.push(test);
        }
        self.axioms.push(self.terms.formula(Op::Or, &tests));
    }

    /// Over infinitely many indices, stores leave the background as it is. That only matters with
    /// constant arrays.
    pub(super) fn complete_arrays(&mut self) -> Option<()> {
        let applications = self.made.applications.clone();
        let with_constants: FxHashSet<_> = applications
            .iter()
            .map(|&it| &self.terms[it])
            .filter(|it| it.op == Op::ConstantArray)
            .map(|it| it.sort)
            .collect();
        for term in applications
            .into_iter()
            .filter(|_| !with_constants.is_empty())
        {
            let Node {
                op: op @ (Op::Store | Op::ConstantArray),
                arguments,
                sort,
            } = self.terms[term].clone()
            else {
                continue;
            };
            let Some((_, element)) = self
                .terms
                .entry_sorts(term)
                .filter(|it| it.0.is_number() && with_constants.contains(&sort))
            else {
                continue;
            };
            let own = self.terms.make(Op::Background, &[term], element);
            let inner = if op == Op::Store {
                self.terms.make(Op::Background, &arguments[..1], element)
            } else {
                arguments[0]
            };
            self.axioms.push(self.terms.equal(own, inner));
        }
        self.saturate()
    }
}
