//! The *cell* of a model: a polyhedron around it, every point of which (with whole integers) is a
//! model too.
//!
//! A relaxation has points that are no models, so it can only bound an objective. That models come
//! arbitrarily near a value, or improve without limit, has to be shown from the inside, and a cell
//! does that.
//!
//! Its unknowns are the numeric constants and applications. Its rows keep the truth of each
//! comparison that makes the assertions true, and the order of the *shared* numbers: those that go
//! into or come out of a function, an array, a set or a datatype. At any point of the cell, some
//! permutation of the integers and one of the reals then take the old shared values to the new.
//! Those theories only ask whether two numbers are equal, so permuting the whole model gives a
//! model again. An operator that asks more, such as a product or a set's size, has its numbers
//! *pinned* to their values.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use longeron_model::{
    IndexVec, Linear, Model as Program, Objective, Rational, Sense, VarId, VarKind,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::circuit::emit::{Emitted, Emitter};
use crate::circuit::{Bit, Circuit, difference};
use crate::evaluate::{Evaluator, Model};
use crate::sort::Sort;
use crate::term::{BitOp, Node, Op, Term, Terms};
use crate::value::Value;

pub struct Cell {
    /// With the strict rows made weak, which adds only limits of the cell's points.
    closure: Program,
    /// The model's own point.
    point: IndexVec<VarId, Rational>,
    /// Without pins, the assertions have finitely many cells.
    pub has_pins: bool,
}

impl Cell {
    /// `None` if the model is too large to evaluate.
    pub fn around(
        model: &Model,
        assertions: &[Term],
        objective: (Sense, Term),
        terms: &mut Terms,
    ) -> Option<Self> {
        let (sense, goal) = objective;
        let roots = [assertions, &[goal]].concat();
        let mut evaluator = Evaluator::new(model);
        for &root in &roots {
            evaluator.value(root, terms)?;
        }
        let mut builder = Builder::new(terms, &evaluator.known);
        for term in builder.relevant(roots) {
            builder.keep(term);
        }
        builder.arrange_shared();
        let expression = builder.linear(goal);
        builder.finish(sense, &expression)
    }

    /// A linear program that is unbounded exactly if the cell is: from the model, some multiple of
    /// a ray keeps the integers whole.
    pub fn with_fractions(&self) -> Program {
        let mut program = self.closure.clone();
        for variable in program.variables.iter_mut() {
            variable.kind = VarKind::Continuous;
        }
        program
    }

    /// A linear program whose optimum models approach, on the segment from this one to its
    /// solution.
    pub fn with_fixed_integers(&self) -> Program {
        let mut program = self.closure.clone();
        for (variable, value) in program.variables.iter_mut().zip(self.point.iter()) {
            if variable.is_integer() {
                variable.kind = VarKind::Continuous;
                variable.lower = Some(value.clone());
                variable.upper = Some(value.clone());
            }
        }
        program
    }
}

struct Builder<'a> {
    terms: &'a Terms,
    values: &'a FxHashMap<Term, Value>,
    circuit: Circuit,
    rows: Vec<Bit>,
    /// The numbers that are no sums of their arguments.
    leaves: FxHashMap<Term, Linear>,
    /// Each unknown's value in the model.
    point: FxHashMap<VarId, Rational>,
    shared: Vec<Term>,
    /// Whether some set depends on the values of its members, so that no number may be permuted.
    is_rigid: bool,
    has_pins: bool,
}

impl<'a> Builder<'a> {
    fn new(terms: &'a Terms, values: &'a FxHashMap<Term, Value>) -> Self {
        Self {
            terms,
            values,
            circuit: Circuit::new(),
            rows: Vec::new(),
            leaves: FxHashMap::default(),
            point: FxHashMap::default(),
            shared: Vec::new(),
            is_rigid: false,
            has_pins: false,
        }
    }

    fn holds(&self, formula: Term) -> bool {
        self.values[&formula] == Value::Bool(true)
    }

    fn number(&self, term: Term) -> Option<&'a Rational> {
        if let Value::Number(number) = self.values.get(&term)? {
            Some(number)
        } else {
            None
        }
    }

    fn taken_branch(&self, ite: Term) -> Term {
        let arguments = &self.terms[ite].arguments;
        if self.holds(arguments[0]) {
            arguments[1]
        } else {
            arguments[2]
        }
    }

    /// The terms that decide the roots' values, arguments first. The others may change, which makes
    /// the cell larger.
    fn relevant(&self, mut open: Vec<Term>) -> Vec<Term> {
        let mut seen = FxHashSet::default();
        while let Some(term) = open.pop() {
            if !seen.insert(term) {
                continue;
            }
            let Node { op, arguments, .. } = &self.terms[term];
            match op {
                Op::Ite => open.extend([arguments[0], self.taken_branch(term)]),
                Op::Or if self.holds(term) => {
                    open.extend(arguments.iter().find(|&&it| self.holds(it)))
                }
                Op::And if !self.holds(term) => {
                    open.extend(arguments.iter().find(|&&it| !self.holds(it)))
                }
                _ => open.extend(arguments),
            }
        }
        let mut relevant: Vec<_> = seen.into_iter().collect();
        relevant.sort_unstable();
        relevant
    }

    /// Adds what keeps the term's meaning, given that its arguments keep theirs.
    fn keep(&mut self, term: Term) {
        let Node { op, arguments, .. } = &self.terms[term];
        match op {
            Op::Bool(_)
            | Op::Bits(_)
            | Op::Not
            | Op::And
            | Op::Or
            | Op::Ite
            | Op::Add
            | Op::Scale(_) => {}
            Op::Number(_) | Op::Bit(BitOp::ToInt) => self.make_constant(term),
            Op::AtMost if self.holds(term) => {
                let excess = difference(&self.linear(arguments[0]), &self.linear(arguments[1]));
                self.rows.push(self.circuit.non_positive(&excess));
            }
            Op::AtMost | Op::Equal => self.keep_order(arguments[0], arguments[1]),
            Op::Floor => {
                let floor = self.circuit.floor(self.linear(arguments[0]));
                self.leaves.insert(term, floor);
            }
            Op::Apply(_) if arguments.is_empty() => self.make_unknown(term),
            Op::Apply(_)
            | Op::ByZero
            | Op::Select
            | Op::Store
            | Op::ConstantArray
            | Op::Construct(_)
            | Op::Field(..)
            | Op::Is(_)
            | Op::Empty
            | Op::Singleton
            | Op::Union
            | Op::Intersection
            | Op::Difference
            | Op::Member => {
                self.make_unknown(term);
                self.shared.push(term);
                self.shared.extend(arguments);
            }
            Op::Product | Op::Quotient | Op::IntegerQuotient | Op::Cardinality | Op::Bit(_) => {
                self.make_constant(term);
                self.has_pins |= self.number(term).is_some();
                for &argument in arguments {
                    self.pin(argument);
                }
            }
            Op::Range
            | Op::Filter(..)
            | Op::Map(..)
            | Op::Variable(_)
            | Op::Background
            | Op::Witness
            | Op::Preimage
            | Op::Auxiliary(_) => {
                self.is_rigid = true;
                self.make_constant(term);
                self.shared.extend(arguments);
                self.share_constants_of_body(term);
            }
        }
    }

    fn make_constant(&mut self, term: Term) {
        if let Some(value) = self.number(term) {
            self.leaves.insert(
                term,
                Linear {
                    terms: Vec::new(),
                    constant: value.clone(),
                },
            );
        }
    }

    fn make_unknown(&mut self, term: Term) {
        let sort = self.terms[term].sort;
        let Some(value) = self.number(term).filter(|_| sort.is_number()) else {
            // A character is a number that is never permuted.
            return self.make_constant(term);
        };
        let unknown = self.circuit.unknown(sort == Sort::INT, [None, None]);
        self.point
            .extend(unknown.terms.iter().map(|(gate, _)| (*gate, value.clone())));
        self.leaves.insert(term, unknown);
    }

    /// The body of a filter or a map may name constants that are none of its arguments.
    fn share_constants_of_body(&mut self, set: Term) {
        let mut open = vec![set];
        let mut seen = FxHashSet::default();
        while let Some(set) = open.pop() {
            let (Op::Filter(_, body) | Op::Map(_, body)) = self.terms[set].op else {
                continue;
            };
            for term in self.terms.below(&[body], |term| !seen.contains(&term)) {
                seen.insert(term);
                open.push(term);
                if matches!(self.terms[term].op, Op::Apply(_))
                    && self.terms[term].arguments.is_empty()
                {
                    self.shared.push(term);
                }
            }
        }
    }

    /// Each sum hands its factor down before its arguments are opened, so a shared one is opened
    /// once.
    fn linear(&self, root: Term) -> Linear {
        let mut open = BTreeMap::from([(root, Rational::ONE)]);
        let mut linear = Linear::default();
        while let Some((term, factor)) = open.pop_last() {
            let Node { op, arguments, .. } = &self.terms[term];
            match op {
                Op::Add => arguments
                    .iter()
                    .for_each(|&part| *open.entry(part).or_default() += &factor),
                Op::Scale(by) => *open.entry(arguments[0]).or_default() += by * factor,
                Op::Ite => *open.entry(self.taken_branch(term)).or_default() += factor,
                _ => {
                    let leaf = &self.leaves[&term];
                    linear.terms.extend(
                        leaf.terms
                            .iter()
                            .map(|(gate, value)| (*gate, value * &factor)),
                    );
                    linear.constant += &leaf.constant * factor;
                }
            }
        }
        linear.normalise();
        linear
    }

    /// It asks nothing of terms that are no numbers.
    fn keep_order(&mut self, a: Term, b: Term) {
        let Some(order) = self.number(a).zip(self.number(b)).map(|(a, b)| a.cmp(b)) else {
            return;
        };
        let [a, b] = [a, b].map(|side| self.linear(side));
        let row = match order {
            Ordering::Less => !self.circuit.non_positive(&difference(&b, &a)),
            Ordering::Equal => self.circuit.equal(&a, &b),
            Ordering::Greater => !self.circuit.non_positive(&difference(&a, &b)),
        };
        self.rows.push(row);
    }

    fn pin(&mut self, term: Term) {
        let Some(value) = self.number(term) else {
            return;
        };
        let value = Linear {
            terms: Vec::new(),
            constant: value.clone(),
        };
        let row = self.circuit.equal(&self.linear(term), &value);
        self.rows.push(row);
        self.has_pins = true;
    }

    fn arrange_shared(&mut self) {
        let shared = std::mem::take(&mut self.shared);
        for sort in [Sort::INT, Sort::REAL] {
            let mut numbers: Vec<_> = shared
                .iter()
                .copied()
                .filter(|&it| self.terms[it].sort == sort)
                .collect();
            numbers.sort_unstable_by_key(|&term| (self.number(term), term));
            numbers.dedup();
            if !self.is_rigid {
                for pair in numbers.windows(2) {
                    self.keep_order(pair[0], pair[1]);
                }
                continue;
            }
            for term in numbers {
                // A constant that only bodies name is no unknown of the cell.
                let is_absent =
                    matches!(self.terms[term].op, Op::Apply(_)) && !self.leaves.contains_key(&term);
                if !is_absent {
                    self.pin(term);
                }
            }
        }
    }

    fn finish(self, sense: Sense, objective: &Linear) -> Option<Cell> {
        let gates = self.circuit.evaluate(|gate| self.point.get(&gate).cloned());
        // Both arguments about the cell start from the model's being in it.
        if !self.rows.iter().all(|row| row.holds(&gates)) {
            return None;
        }
        let mut emitted = Emitted::default();
        let mut emitter = Emitter::new(&self.circuit, &mut emitted);
        emitter.require(&self.rows);
        let expression = emitter.linear(objective);
        emitter.finish();
        let mut closure = emitted.solver.into_model();
        closure.objectives.push(Objective { sense, expression });
        closure.delta = None;
        let mut point = IndexVec::filled(closure.variables.len(), Rational::ZERO);
        for (gate, var) in emitted.vars.enumerate() {
            if let Some(var) = *var {
                point[var] = gates[gate].clone();
            }
        }
        Some(Cell {
            closure,
            point,
            has_pins: self.has_pins,
        })
    }
}
