//! Where each requirement comes from: its statement, and the items that the `forall`s around it
//! have bound. Explanations and checks name requirements this way.

use std::sync::Arc;

use longeron_model::{IndexVec, Origin, OriginId};

use crate::imt::context::Context;
use crate::imt::syntax::Span;
use crate::table::{Tables, Value};

struct Binding {
    name: Span,
    value: Value,
}

pub struct Origins<'a> {
    context: &'a Context<'a>,
    all: IndexVec<OriginId, Origin>,
    /// The current statement's text.
    statement: Arc<str>,
    /// The `forall`s around the current requirement, outermost first.
    bindings: Vec<Binding>,
    /// The current requirement's origin, once a row has needed one.
    current: Option<OriginId>,
}

/// The requirement around a `forall`, which goes on after it.
pub struct Enclosing(Option<OriginId>);

impl<'a> Origins<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self {
            context,
            all: IndexVec::default(),
            statement: "".into(),
            bindings: Vec::new(),
            current: None,
        }
    }

    pub fn begin_statement(&mut self, span: Span) {
        self.current = None;
        self.statement = self.context.slice(span).into();
    }

    pub fn enclosing(&self) -> Enclosing {
        Enclosing(self.current)
    }

    pub fn resume(&mut self, enclosing: Enclosing) {
        self.current = enclosing.0;
    }

    /// Starts the requirement for one item of a `forall`.
    pub fn bind(&mut self, name: Span, value: Value) {
        self.current = None;
        self.bindings.push(Binding { name, value });
    }

    pub fn unbind(&mut self) {
        self.bindings.pop();
    }

    /// The bound item, if exactly one `forall` is around the current requirement.
    pub fn only_binding(&self) -> Option<&Value> {
        match &self.bindings[..] {
            [binding] => Some(&binding.value),
            _ => None,
        }
    }

    pub fn innermost_binding(&self) -> Option<&Value> {
        self.bindings.last().map(|binding| &binding.value)
    }

    /// Adds a requirement to the current statement.
    pub fn add(&mut self, label: String) -> OriginId {
        self.all.push(Origin {
            location: Some(self.context.location(self.context.statement.get())),
            label: label.into(),
            statement: Some(self.statement.clone()),
        })
    }

    /// The current requirement's origin, which is added on first use.
    pub fn current(&mut self, tables: &Tables) -> OriginId {
        let origin = self.current.unwrap_or_else(|| self.add(self.label(tables)));
        self.current = Some(origin);
        origin
    }

    /// The bindings as text, such as `t = brake, h = left`.
    pub fn label(&self, tables: &Tables) -> String {
        let describe = |Binding { name, value }: &Binding| {
            [self.context.slice(*name), " = ", &tables.name(value)].concat()
        };
        let parts: Vec<_> = self.bindings.iter().map(describe).collect();
        parts.join(", ")
    }

    pub fn finish(self) -> IndexVec<OriginId, Origin> {
        self.all
    }
}
