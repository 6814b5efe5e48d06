//! The user's unknowns: their names, and their values when a solution is being evaluated.
//!
//! A `?` is first named by its place in the text and the positions of the binders around it, which
//! is the same in every run. A `var` that holds it then gives it its access path.

use std::collections::HashMap;
use std::fmt::Write;

use longeron_model::{Assignment, Linear, Rational, VarId, VarKind, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Flattener;
use crate::imt::context::Result;
use crate::imt::encode::{Encoder, LinearExt};
use crate::imt::implicit::type_fault;
use crate::imt::program::{Notes, Run};
use crate::imt::syntax::Span;
use crate::table::{Base, Field, Formula, Instance, List, Tables, Value};

/// A field that holds a `?` and has no access path yet.
struct Unnamed {
    field: usize,
    var: VarId,
    first_name: String,
}

/// What the search for access paths has been through. Instances may form cycles.
#[derive(PartialEq, Eq, Hash)]
enum Visited {
    Items { address: usize },
    Instance(Instance),
}

pub struct Unknowns<'a> {
    run: Run<'a>,
    /// The variables that stand for strings, in increasing order.
    texts: Vec<VarId>,
    unnamed: FxHashMap<Instance, Vec<Unnamed>>,
    /// The final name for each first name.
    names: HashMap<String, String>,
    /// Why the solution's values cannot be those of the unknowns.
    faults: Vec<String>,
}

impl<'a> Unknowns<'a> {
    pub fn new(run: Run<'a>) -> Self {
        Self {
            run,
            texts: Vec::new(),
            unnamed: FxHashMap::default(),
            names: HashMap::new(),
            faults: Vec::new(),
        }
    }

    pub fn texts(&self) -> &[VarId] {
        &self.texts
    }

    /// The first names that have been given a final one.
    pub fn first_names(&self) -> impl Iterator<Item = &String> {
        self.names.keys()
    }

    pub fn add_name(&mut self, first_name: String, name: String) {
        self.names.insert(first_name, name);
    }

    pub fn add_fault(&mut self, fault: String) {
        self.faults.push(fault);
    }

    /// A new variable of the field's type, or its value in the solution. `cell` is the instance
    /// and the position of the field that will hold it.
    pub fn make(
        &mut self,
        name: String,
        field: &Field,
        cell: Option<(Instance, usize)>,
        encoder: &mut Encoder,
    ) -> Result<Value> {
        if let Some(solution) = self.run.solution {
            let name = self.run.solved.names.get(&name).unwrap_or(&name);
            return Ok(self.look_up(solution, name, field));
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
        let var = encoder.declare(Variable {
            kind,
            lower,
            upper,
            name: Some(name.as_str().into()),
        })?;
        if let Some((instance, field)) = cell {
            let unnamed = Unnamed {
                field,
                var,
                first_name: name,
            };
            self.unnamed.entry(instance).or_default().push(unnamed);
        }
        Ok(match field.ty.base {
            Base::Bool => Value::Formula(Formula::Lit(var.into())),
            Base::Text => {
                self.texts.push(var);
                Value::Symbol(var)
            }
            _ => Linear::of(var).into(),
        })
    }

    /// A value that the solution leaves out is 0, or the empty string.
    fn look_up(&mut self, solution: &Assignment, name: &str, field: &Field) -> Value {
        let number = solution.values.get(name);
        if field.ty.base == Base::Text {
            let text = solution.texts.get(name).cloned();
            let text = text.or(number.map(Rational::to_string));
            return Value::Text(text.unwrap_or_default().into());
        }
        let value = number.cloned().unwrap_or_default();
        self.faults.extend(type_fault(solution, name, field));
        if field.ty.base == Base::Bool {
            Value::Formula(Formula::Known(!value.is_zero()))
        } else {
            Value::Number(value)
        }
    }

    /// Names each unnamed `?` within a `var` by the first path that reaches it, depth first.
    pub fn name_within(
        &mut self,
        name: &str,
        value: &Value,
        tables: &Tables,
        encoder: &mut Encoder,
    ) {
        let mut pending = vec![(name.to_owned(), value.clone())];
        let mut visited = FxHashSet::default();
        while !self.unnamed.is_empty()
            && let Some((path, value)) = pending.pop()
        {
            let mut below = Vec::new();
            match value {
                Value::List(List::Rows { first, len }) => {
                    for &row in self.unnamed.keys() {
                        if row.entity == first.entity
                            && (first.row..first.row + len).contains(&row.row)
                        {
                            let path = format!("{path}[{}]", row.row - first.row);
                            below.push((path, Value::Instance(row)));
                        }
                    }
                }
                Value::List(List::Items(items)) | Value::Tuple(items) => {
                    let address = items.as_ptr().addr();
                    if !visited.insert(Visited::Items { address }) {
                        continue;
                    }
                    for (at, item) in items.iter().enumerate() {
                        if !item.is_number() {
                            below.push((format!("{path}[{at}]"), item.clone()));
                        }
                    }
                }
                Value::Instance(instance) => {
                    if !visited.insert(Visited::Instance(instance)) {
                        continue;
                    }
                    let fields = &tables.entity(instance.entity).fields;
                    for unnamed in self.unnamed.remove(&instance).unwrap_or_default() {
                        let name = format!("{path}.{}", fields[unnamed.field].name);
                        encoder.rename(unnamed.var, &name);
                        self.names.insert(unnamed.first_name, name);
                    }
                    for (at, field) in fields.iter().enumerate() {
                        if !field.ty.can_be_unknown() {
                            let path = format!("{path}.{}", field.name);
                            below.push((path, tables.field(instance, at)));
                        }
                    }
                }
                _ => {}
            }
            pending.extend(below.into_iter().rev());
        }
    }

    /// Hands the names and faults to the notes.
    pub fn finish(self, notes: &mut Notes) {
        notes.names = self.names;
        notes.faults = self.faults;
    }
}

impl Flattener<'_> {
    /// The first name of what is written here. There is none inside a query, whose rows are not
    /// visited in the same way in every run.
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
}
