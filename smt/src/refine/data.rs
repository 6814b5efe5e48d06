//! Values of datatypes. A class with a constructor's term is built from its arguments, unless it
//! contains itself. Any other class may be anything, so it gets a value far from all the rest.

use rustc_hash::FxHashSet;

use super::Candidate;
use crate::lemma::Lemma;
use crate::sort::Sort;
use crate::term::{Op, Term};
use crate::value::Value;

/// Values are compared and printed by recursion.
const DEEPEST: usize = 20_000;
const SPACING: u128 = 12;

impl Candidate<'_> {
    pub(super) fn build(&mut self, root: Term) -> Option<()> {
        let mut path = vec![root];
        let mut on_path = FxHashSet::default();
        while let Some(&term) = path.last() {
            let class = self.class(term);
            let sort = self.terms[term].sort;
            on_path.insert(class);
            let value = match self
                .constructed
                .get(&class)
                .map(|&made| (made, self.terms[made].clone()))
            {
                _ if self.values.contains_key(&class) => None,
                None => {
                    self.fresh += SPACING;
                    Some(Value::nth(
                        sort,
                        Some(self.fresh).filter(|&it| it <= DEEPEST as u128)?,
                        &mut self.terms.sorts,
                    )?)
                }
                Some((made, node)) => {
                    let is_open = |part: &&Term| {
                        !self
                            .terms
                            .sorts
                            .constructors(self.terms[**part].sort)
                            .is_empty()
                            && !self.values.contains_key(&self.class(**part))
                    };
                    match (node.arguments.iter().find(is_open), node.op) {
                        (Some(&part), _) if on_path.contains(&self.class(part)) => {
                            let start = path
                                .iter()
                                .position(|&earlier| self.class(earlier) == self.class(part))?;
                            let parts = path[start + 1..].iter().copied().chain([part]);
                            self.lemmas.insert(Lemma::Acyclic(
                                parts
                                    .map(|part| (part, self.constructed[&self.class(part)]))
                                    .collect(),
                            ));
                            return None;
                        }
                        (Some(&part), _) if path.len() < DEEPEST => {
                            path.push(part);
                            continue;
                        }
                        (None, Op::Construct(constructor)) => {
                            Some(Value::Data(constructor, self.arguments(made)?.into()))
                        }
                        _ => return None,
                    }
                }
            };
            self.values.extend(value.map(|value| (class, value)));
            on_path.remove(&class);
            path.pop();
        }
        Some(())
    }

    /// A term that has this value in every model, if there is one.
    pub(super) fn literal(&mut self, value: &Value, sort: Sort) -> Option<Term> {
        let (op, arguments) = match value {
            Value::Bool(truth) => (Op::Bool(*truth), Vec::new()),
            Value::Number(number) => (Op::Number(number.clone()), Vec::new()),
            Value::Bits(bits) => (Op::Bits(bits.clone()), Vec::new()),
            Value::Data(constructor, fields) => {
                let fields = fields
                    .iter()
                    .zip(self.terms.sorts.fields(sort, *constructor));
                (
                    Op::Construct(*constructor),
                    fields
                        .map(|(field, sort)| self.literal(field, sort))
                        .collect::<Option<_>>()?,
                )
            }
            Value::Element(_) | Value::Array(_) | Value::Set(_) => return None,
        };
        Some(self.terms.make(op, &arguments, sort))
    }
}
