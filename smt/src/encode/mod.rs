//! Terms as a circuit, and as a congruence for what the circuit cannot see into.
//!
//! A formula is a bit, a number a sum of gates, and a bit-vector a word. Every other term is only a
//! node of the congruence. An application of a function that the circuit does not define gets fresh
//! gates, and a node over its arguments' nodes. An equation between two terms with nodes is then
//! one literal for both arithmetic and congruence.

mod axioms;
mod diamonds;
mod numbers;
mod sets;
mod words;

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use longeron_kernel::Stop;
use longeron_model::{
    Congruence, Equation, IndexVec, Linear, Model, Node as Member, NodeId, Objective, Rational,
    Sense, VarId,
};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub use sets::Group;

use crate::circuit::emit::Emitter;
use crate::circuit::{Bit, Circuit};
use crate::evaluate::{Signature, signature};
use crate::lemma::Lemma;
use crate::sort::{Kind, LAST_CHARACTER, Sort};
use crate::term::{Node, Op, Term, Terms};

const MAX_GATES: usize = 10_000_000;

#[derive(Clone, Debug)]
pub enum Shape {
    Bit(Bit),
    Number(Rc<Linear>),
    /// A number that is worked out from its arguments when it is compared, so that a long chain of
    /// sums stays linear.
    Sum,
    Word(Rc<[Bit]>),
    Opaque,
}

/// What a candidate is read with.
#[derive(Default)]
pub struct Encoding {
    pub circuit: Circuit,
    pub shapes: FxHashMap<Term, Shape>,
    pub nodes: IndexMap<Term, NodeId, FxBuildHasher>,
    /// The constants and applications whose results are free, or bound only by axioms.
    pub applications: Vec<Term>,
    pub equations: IndexMap<[Term; 2], Bit, FxBuildHasher>,
    /// By set: its members that no term names.
    pub groups: FxHashMap<Term, Vec<Group>>,
    /// Whether it uses only arithmetic, functions and arrays.
    pub is_certifiable: bool,
    pub vars: IndexVec<VarId, Option<VarId>>,
}

pub struct Encoder<'a> {
    terms: &'a mut Terms,
    stop: &'a Stop,
    made: Encoding,
    congruence: Congruence,
    functions: IndexSet<Signature, FxBuildHasher>,
    /// Between nodes that are no terms.
    node_equations: Vec<([NodeId; 2], Bit)>,
    required: Vec<Bit>,
    axioms: Vec<Term>,
    cases: numbers::Cases,
    tags: axioms::Tags,
    sets: sets::Sets,
    blasted: FxHashSet<Term>,
    /// Whether an equation of arrays that is met now gets its axiom of extension at once.
    is_eager: bool,
}

impl<'a> Encoder<'a> {
    pub fn new(terms: &'a mut Terms, stop: &'a Stop) -> Self {
        let made = Encoding {
            circuit: Circuit::new(),
            is_certifiable: true,
            ..Encoding::default()
        };
        let congruence = Congruence {
            nodes: vec![Member::Value; 2].into(),
            equations: Vec::new(),
        };
        let (functions, node_equations, required, axioms, cases, tags, sets, blasted) =
            Default::default();
        Self {
            terms,
            stop,
            made,
            congruence,
            functions,
            node_equations,
            required,
            axioms,
            cases,
            tags,
            sets,
            blasted,
            is_eager: true,
        }
    }

    /// `None` on a stop, or if the circuit grows too large. `hint` gives a formula's last value.
    pub fn encode(
        mut self,
        assertions: &[Term],
        objectives: &[(Sense, Term)],
        lemmas: &[Lemma],
        hint: impl Fn(Term) -> Option<bool>,
    ) -> Option<(Model, Encoding, Vec<f64>)> {
        self.blasted = lemmas
            .iter()
            .filter_map(|lemma| {
                if let Lemma::Blast(term) = lemma {
                    Some(*term)
                } else {
                    None
                }
            })
            .collect();
        self.axioms.extend(assertions);
        self.axioms
            .extend(diamonds::shared_equations(assertions, self.terms));
        self.visit(
            &objectives
                .iter()
                .map(|objective| objective.1)
                .collect::<Vec<_>>(),
        )?;
        self.saturate()?;
        self.is_eager = false;
        for lemma in lemmas {
            self.axioms.extend(lemma.formula(self.terms));
            match *lemma {
                Lemma::Compare(a, b) => self.compare(a, b)?,
                Lemma::Split(term) => self.visit(&[term]).map(|()| self.split(term))?,
                Lemma::Element(term) => self.sets.add_element(term, 0),
                _ => {}
            }
        }
        self.saturate()?;
        self.complete_sets()?;
        self.complete_arrays()?;
        let objectives: Vec<_> = objectives
            .iter()
            .map(|&(sense, term)| (sense, self.linear(term)))
            .collect();
        Some(self.emit(&objectives, hint))
    }

    fn emit(
        mut self,
        objectives: &[(Sense, Linear)],
        hint: impl Fn(Term) -> Option<bool>,
    ) -> (Model, Encoding, Vec<f64>) {
        let mut emitter = Emitter::new(&self.made.circuit);
        emitter.require(&self.required);
        let nodes = |sides: &[Term; 2]| {
            Some([
                *self.made.nodes.get(&sides[0])?,
                *self.made.nodes.get(&sides[1])?,
            ])
        };
        let between_terms = self
            .made
            .equations
            .iter()
            .filter_map(|(sides, &bit)| Some((nodes(sides)?, bit)));
        for (sides, bit) in between_terms.chain(self.node_equations) {
            self.congruence.equations.push(Equation {
                lit: emitter.exact_lit(bit),
                sides,
            });
        }
        for (sense, linear) in objectives {
            let expression = emitter.linear(linear);
            emitter.model.objectives.push(Objective {
                sense: *sense,
                expression,
            });
        }
        emitter.finish();
        let hinted = |(&term, shape): (&Term, &Shape)| {
            if let Shape::Bit(bit) = shape {
                Some((bit.gate(), hint(term)? != bit.is_negated()))
            } else {
                None
            }
        };
        let hints: FxHashMap<_, _> = self.made.shapes.iter().filter_map(hinted).collect();
        let phases = emitter.phases(|gate| hints.get(&gate).copied());
        let Emitter {
            mut model, vars, ..
        } = emitter;
        (model.congruence, model.is_partial, self.made.vars) = (self.congruence, true, vars);
        (model, self.made, phases)
    }

    /// Requires the axioms that are waiting, and those that their terms bring.
    fn saturate(&mut self) -> Option<()> {
        while !self.axioms.is_empty() {
            let axioms = std::mem::take(&mut self.axioms);
            self.visit(&axioms)?;
            self.required.extend(
                axioms
                    .iter()
                    .map(|&axiom| self.bit(axiom))
                    .collect::<Vec<_>>(),
            );
        }
        Some(())
    }

    fn compare(&mut self, a: Term, b: Term) -> Option<()> {
        let equation = self.terms.equal(a, b);
        self.visit(&[equation])
    }

    fn visit(&mut self, roots: &[Term]) -> Option<()> {
        for (count, term) in self
            .terms
            .below(roots, |term| !self.made.shapes.contains_key(&term))
            .into_iter()
            .enumerate()
        {
            if count % 64 == 0 && self.stop.is_due() || self.made.circuit.len() > MAX_GATES {
                return None;
            }
            let shape = self.shape(term)?;
            self.made.shapes.insert(term, shape);
            self.add_axioms(term);
        }
        Some(())
    }

    fn bit(&self, formula: Term) -> Bit {
        if let Shape::Bit(bit) = self.made.shapes[&formula] {
            bit
        } else {
            unreachable!("a formula is a bit")
        }
    }

    fn shape(&mut self, term: Term) -> Option<Shape> {
        let Node {
            op,
            arguments,
            sort,
        } = self.terms[term].clone();
        let bits = |encoder: &Self| {
            arguments
                .iter()
                .map(|&argument| encoder.bit(argument))
                .collect::<Vec<_>>()
        };
        Some(match (op, &arguments[..]) {
            (Op::Bool(truth), _) => Shape::Bit(truth.into()),
            (Op::Not, &[formula]) => Shape::Bit(!self.bit(formula)),
            (Op::And, _) => Shape::Bit({
                let bits = bits(self);
                self.made.circuit.and(bits)
            }),
            (Op::Or, _) => Shape::Bit({
                let bits = bits(self);
                self.made.circuit.or(bits)
            }),
            (Op::Equal, &[a, b]) => Shape::Bit(self.equal(a, b)),
            (Op::AtMost, &[a, b]) => Shape::Bit(self.at_most(a, b)),
            (Op::Is(constructor), &[subject]) => Shape::Bit(self.test(subject, constructor)),
            (Op::Number(_) | Op::Add | Op::Scale(_), _) => Shape::Sum,
            (Op::Floor, &[number]) => Shape::Number({
                let number = self.linear(number);
                self.made.circuit.floor(number).into()
            }),
            (Op::Ite, &[condition, then, otherwise]) => {
                self.choose(term, self.bit(condition), [then, otherwise])
            }
            (Op::Bits(_) | Op::Bit(_), _) => self.on_words(term)?,
            _ => self.apply(term, sort),
        })
    }

    fn choose(&mut self, term: Term, condition: Bit, branches: [Term; 2]) -> Shape {
        match branches.map(|branch| self.made.shapes[&branch].clone()) {
            [Shape::Bit(a), Shape::Bit(b)] => Shape::Bit(self.made.circuit.ite(condition, a, b)),
            [Shape::Word(a), Shape::Word(b)] => Shape::Word(
                self.made
                    .circuit
                    .each(&a, &b, |circuit, a, b| circuit.ite(condition, a, b))
                    .into(),
            ),
            [Shape::Opaque, _] => {
                self.node(term);
                let [a, b] = branches.map(|branch| self.equal(term, branch));
                self.required.push(self.made.circuit.ite(condition, a, b));
                Shape::Opaque
            }
            _ => self.choose_number(term, condition, branches),
        }
    }

    fn fresh(&mut self, sort: Sort) -> Shape {
        let circuit = &mut self.made.circuit;
        match self.terms.sorts[sort] {
            Kind::Bool => Shape::Bit(circuit.input()),
            Kind::Int | Kind::Real => {
                Shape::Number(circuit.unknown(sort == Sort::INT, [None, None]).into())
            }
            Kind::Character => Shape::Number(
                circuit
                    .unknown(true, [Some(Rational::ZERO), Some(LAST_CHARACTER.into())])
                    .into(),
            ),
            Kind::Bits(width) => Shape::Word((0..width).map(|_| circuit.input()).collect()),
            _ => Shape::Opaque,
        }
    }

    fn apply(&mut self, term: Term, sort: Sort) -> Shape {
        let shape = self.fresh(sort);
        let Node { op, arguments, .. } = self.terms[term].clone();
        self.made.applications.push(term);
        self.made.shapes.insert(term, shape.clone());
        if !arguments.is_empty() && !matches!(op, Op::Witness | Op::Auxiliary(_)) {
            let function = self.functions.insert_full(signature(term, self.terms)).0;
            let arguments = arguments.iter().map(|&it| self.node(it));
            let member = Member::Application(function as u32, arguments.collect());
            self.add_node(term, member);
        } else if self.terms.sorts.is_opaque(sort) {
            self.node(term);
        }
        shape
    }

    fn add_node(&mut self, term: Term, member: Member) -> NodeId {
        let node = self.congruence.nodes.push(member);
        self.made.nodes.insert(term, node);
        if self.terms[term].sort == Sort::BOOL {
            self.node_equations
                .push(([node, Congruence::truth(true)], self.bit(term)));
        }
        node
    }

    fn node(&mut self, term: Term) -> NodeId {
        let is_value = matches!(
            &self.terms[term],
            Node {
                op: Op::Number(_) | Op::Bits(_),
                ..
            }
        );
        self.made.nodes.get(&term).copied().unwrap_or_else(|| {
            self.add_node(
                term,
                if is_value {
                    Member::Value
                } else {
                    Member::Constant
                },
            )
        })
    }

    fn equal(&mut self, a: Term, b: Term) -> Bit {
        if let Some(&known) = self.made.equations.get(&[a.min(b), a.max(b)]) {
            return known;
        }
        let bit = match [a, b].map(|side| {
            self.made
                .shapes
                .get(&side)
                .cloned()
                .unwrap_or(Shape::Opaque)
        }) {
            _ if a == b => return Bit::TRUE,
            [Shape::Bit(a), Shape::Bit(b)] => return !self.made.circuit.xor(a, b),
            [Shape::Word(a), Shape::Word(b)] => self.made.circuit.same_words(&a, &b),
            [Shape::Opaque, _] => self.made.circuit.input(),
            _ => self.equal_numbers(a, b),
        };
        self.made.equations.insert([a.min(b), a.max(b)], bit);
        bit
    }
}
