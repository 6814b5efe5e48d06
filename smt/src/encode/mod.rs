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
    Atom, Congruence, Equation, Linear, Lit, Model, Node as Member, NodeId, Objective, Rational,
    Sense,
};
use longeron_solver::Solver;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub use sets::Group;

use crate::circuit::emit::{Emitted, Emitter};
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
    pub emitted: Emitted,
}

impl Encoding {
    pub fn relaxation(&self) -> &Model {
        self.emitted.solver.model()
    }
}

/// What is to be encoded.
#[derive(Clone, Copy, Default)]
pub struct Formulas<'a> {
    pub assertions: &'a [Term],
    /// These hold only where their literals are assumed.
    pub optional: &'a [Term],
    pub objectives: &'a [(Sense, Term)],
}

pub struct Encoder<'a> {
    pub terms: &'a mut Terms,
    stop: &'a Stop,
    pub made: Encoding,
    congruence: Congruence,
    functions: IndexSet<Signature, FxBuildHasher>,
    /// Between nodes that are no terms.
    node_equations: Vec<([NodeId; 2], Bit)>,
    /// The equations of terms that the congruence has.
    in_congruence: FxHashSet<[Term; 2]>,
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
        let mut relaxation = Model::default();
        relaxation.is_partial = true;
        let mut made = Encoding {
            circuit: Circuit::new(),
            is_certifiable: true,
            ..Encoding::default()
        };
        made.emitted.solver = Solver::new(relaxation);
        Self {
            terms,
            stop,
            made,
            congruence: Congruence {
                nodes: vec![Member::Value; 2].into(),
                equations: Vec::new(),
            },
            functions: IndexSet::default(),
            node_equations: Vec::new(),
            in_congruence: FxHashSet::default(),
            required: Vec::new(),
            axioms: Vec::new(),
            cases: numbers::Cases::default(),
            tags: axioms::Tags::default(),
            sets: sets::Sets::default(),
            blasted: FxHashSet::default(),
            is_eager: true,
        }
    }

    /// An encoder that has encoded nothing.
    pub fn afresh(self) -> Self {
        Self::new(self.terms, self.stop)
    }

    /// Once. Gives a literal for each optional formula, or `None` on a stop or if the circuit grows
    /// too large.
    pub fn encode(&mut self, formulas: Formulas, lemmas: &[Lemma]) -> Option<Vec<Lit>> {
        for lemma in lemmas {
            if let Lemma::Blast(term) = lemma {
                self.blasted.insert(*term);
            }
        }
        self.axioms.extend(formulas.assertions);
        self.axioms
            .extend(diamonds::shared_equations(formulas.assertions, self.terms));
        let objectives: Vec<_> = formulas.objectives.iter().map(|&(_, term)| term).collect();
        self.visit(&objectives)?;
        self.visit(formulas.optional)?;
        self.saturate()?;
        self.is_eager = false;
        self.add_lemmas(lemmas)?;
        let objectives: Vec<_> = formulas
            .objectives
            .iter()
            .map(|&(sense, term)| (sense, self.linear(term)))
            .collect();
        let optional: Vec<_> = formulas
            .optional
            .iter()
            .map(|&term| self.bit(term))
            .collect();
        Some(self.emit(&objectives, &optional))
    }

    /// Whether the lemmas only add to the encoding. A multiplier's circuit takes the place of its
    /// free bits, and the groups of a set depend on all that is said of sets.
    pub fn can_extend(&self, lemmas: &[Lemma]) -> bool {
        self.sets.is_empty() && !lemmas.iter().any(|lemma| matches!(lemma, Lemma::Blast(_)))
    }

    /// Adds to the solver what the lemmas need.
    pub fn extend(&mut self, lemmas: &[Lemma]) -> Option<()> {
        assert!(self.can_extend(lemmas));
        self.add_lemmas(lemmas)?;
        self.emit(&[], &[]);
        Some(())
    }

    fn add_lemmas(&mut self, lemmas: &[Lemma]) -> Option<()> {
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
        self.complete_arrays()
    }

    /// Writes what is new to the solver, and gives a literal that implies each optional bit.
    fn emit(&mut self, objectives: &[(Sense, Linear)], optional: &[Bit]) -> Vec<Lit> {
        let made = &mut self.made;
        let mut emitter = Emitter::new(&made.circuit, &mut made.emitted);
        emitter.require(&std::mem::take(&mut self.required));
        let mut equations = Vec::new();
        for (&[a, b], &bit) in &made.equations {
            if let (Some(&own), Some(&other)) = (made.nodes.get(&a), made.nodes.get(&b))
                && self.in_congruence.insert([a, b])
            {
                equations.push(([own, other], bit));
            }
        }
        equations.append(&mut self.node_equations);
        for (sides, bit) in equations {
            let lit = emitter.exact_lit(bit);
            self.congruence.equations.push(Equation { lit, sides });
        }
        let objective = |(sense, linear): &(Sense, Linear)| Objective {
            sense: *sense,
            expression: emitter.linear(linear),
        };
        let objectives: Vec<_> = objectives.iter().map(objective).collect();
        let literals = optional.iter().map(|&bit| emitter.lit(bit)).collect();
        emitter.finish();
        let solver = &mut made.emitted.solver;
        solver.add_atom(Atom::Congruence(&self.congruence));
        if !objectives.is_empty() {
            solver.set_objectives(objectives);
        }
        literals
    }

    /// By variable: the value to try first. `hint` gives a formula's last value.
    pub fn phases(&self, hint: impl Fn(Term) -> Option<bool>) -> Vec<f64> {
        let mut hints = FxHashMap::default();
        for (&term, shape) in &self.made.shapes {
            if let (Shape::Bit(bit), Some(truth)) = (shape, hint(term)) {
                hints.insert(bit.gate(), truth != bit.is_negated());
            }
        }
        self.made.emitted.phases(|gate| hints.get(&gate).copied())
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
