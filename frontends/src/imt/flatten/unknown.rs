//! The user's unknowns: their names, and their values when a solution is being evaluated.
//!
//! A `?` is first named by its place in the text and the positions of the binders around it, which
//! is the same in every run. A `var` that holds it then gives it its access path.

use std::fmt::Write;

use longeron_model::{Index, Linear, Rational, VarId, VarKind, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Flattener;
use crate::imt::context::Result;
use crate::imt::encode::{Encoder, LinearExt};
use crate::imt::implicit::type_fault;
use crate::imt::program::Run;
use crate::imt::syntax::Span;
use crate::table::{Base, Field, Formula, Instance, List, Value};

/// The cells that hold a `?` and have no access path yet, with their variables and first names.
pub type Unnamed = FxHashMap<Instance, Vec<(usize, VarId, String)>>;

/// The parts of the flattener that make an unknown, so that a file can be loaded meanwhile.
pub struct Maker<'f, 'a> {
    pub run: &'f Run<'a>,
    pub encoder: &'f mut Encoder<'a>,
    pub texts: &'f mut Vec<VarId>,
    pub unnamed: &'f mut Unnamed,
    pub faults: &'f mut Vec<String>,
}

impl Maker<'_, '_> {
    pub fn make(
        &mut self,
        name: String,
        field: &Field,
        cell: Option<(Instance, usize)>,
    ) -> Result<Value> {
        if self.run.solution.is_some() {
            return Ok(self.look_up(self.run.solved.names.get(&name).unwrap_or(&name), field));
        }
        let (lower, upper) = match (field.ty.base, field.bounds.clone()) {
            (Base::Bool, _) => (Some(Rational::ZERO), Some(Rational::ONE)),
            (Base::Text, _) => (Some(Rational::ZERO), None),
            (_, bounds) => bounds.map(|bounds| (bounds.lower, bounds.upper)).unzip(),
        };
        let kind = if field.ty.base == Base::Real {
            VarKind::Continuous
        } else {
            VarKind::Integer
        };
        let var = self.encoder.declare(Variable {
            kind,
            lower,
            upper,
            name: Some(name.as_str().into()),
        })?;
        cell.into_iter().for_each(|(instance, field)| {
            self.unnamed
                .entry(instance)
                .or_default()
                .push((field, var, name.clone()))
        });
        self.texts
            .extend((field.ty.base == Base::Text).then_some(var));
        Ok(match field.ty.base {
            Base::Bool => Value::Formula(Formula::Lit(var.into())),
            Base::Text => Value::Symbol(var),
            _ => Linear::of(var).into(),
        })
    }

    /// A value that is left out is 0, or the empty string.
    fn look_up(&mut self, name: &str, field: &Field) -> Value {
        let (number, text) = self.run.solution.map_or((None, None), |solution| {
            (solution.values.get(name), solution.texts.get(name))
        });
        if field.ty.base == Base::Text {
            return Value::Text(
                text.cloned()
                    .or(number.map(Rational::to_string))
                    .unwrap_or_default()
                    .into(),
            );
        }
        let value = number.cloned().unwrap_or_default();
        self.faults.extend(
            self.run
                .solution
                .and_then(|solution| type_fault(solution, name, field)),
        );
        if field.ty.base == Base::Bool {
            Value::Formula(Formula::Known(!value.is_zero()))
        } else {
            Value::Number(value)
        }
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn maker(&mut self) -> Maker<'_, 'a> {
        Maker {
            run: &self.run,
            encoder: &mut self.encoder,
            texts: &mut self.model.texts.vars,
            unnamed: &mut self.unnamed,
            faults: &mut self.notes.faults,
        }
    }

    pub(super) fn declared(&mut self, field: &Field) -> Result<Value> {
        self.maker().make(field.name.clone(), field, None)
    }

    /// The first name of what is written here. A query's rows are not visited in the same way in
    /// every run.
    pub(super) fn first_name(&self, span: Span) -> Result<String> {
        if self.scopes.is_in_query() {
            return self.context.fail_with_help(
                span,
                "`?`, `load` and uninterpreted functions cannot stand inside a query",
                "name this with `var` first",
            );
        }
        let before = &self.context.text[..span.start];
        let column = before[before.rfind('\n').map_or(0, |newline| newline + 1)..].len() + 1;
        let mut name = format!("?{}:{column}", self.context.location(span).line);
        for position in self.scopes.positions() {
            _ = write!(name, "[{position}]");
        }
        Ok(name)
    }

    pub(super) fn name_unknowns(&mut self, name: &str, value: &Value) {
        let (mut pending, mut seen) =
            (vec![(name.to_owned(), value.clone())], FxHashSet::default());
        while let Some((path, value)) = pending.pop().filter(|_| !self.unnamed.is_empty()) {
            let mut below = Vec::new();
            match value {
                Value::List(List::Rows { first, len }) => {
                    let rows = self.unnamed.keys().filter(|row| {
                        row.entity == first.entity
                            && (first.row..first.row + len).contains(&row.row)
                    });
                    below.extend(rows.map(|&row| {
                        (
                            format!("{path}[{}]", row.row - first.row),
                            Value::Instance(row),
                        )
                    }));
                }
                Value::List(List::Items(items)) | Value::Tuple(items)
                    if seen.insert((usize::MAX, items.as_ptr().addr())) =>
                {
                    below.extend(
                        items
                            .iter()
                            .enumerate()
                            .filter(|item| !item.1.is_number())
                            .map(|(at, item)| (format!("{path}[{at}]"), item.clone())),
                    );
                }
                Value::Instance(instance)
                    if seen.insert((instance.entity.index(), instance.row as usize)) =>
                {
                    let fields = &self.tables.entity(instance.entity).fields;
                    for (field, var, first) in self.unnamed.remove(&instance).unwrap_or_default() {
                        let name = format!("{path}.{}", fields[field].name);
                        self.encoder.rename(var, &name);
                        self.notes.names.insert(first, name);
                    }
                    let inner = fields
                        .iter()
                        .enumerate()
                        .filter(|(_, field)| !field.ty.can_be_unknown());
                    below.extend(inner.map(|(at, field)| {
                        (
                            format!("{path}.{}", field.name),
                            self.tables.field(instance, at),
                        )
                    }));
                }
                _ => {}
            }
            pending.extend(below.into_iter().rev());
        }
    }
}
