//! What names stand for while an expression is evaluated.
//!
//! The checker resolves each name to a slot. Statements fill the first slots for good, and each
//! binder pushes one while its body runs. A query's condition runs long after it was written, so it
//! captures its [`Scope`], which then hides the slots of whatever asks for the rows.

use std::rc::Rc;

use super::Flattener;
use crate::imt::context::{Context, Result};
use crate::imt::syntax::{Expr, Span};
use crate::table::{List, Value};

/// The most that the lengths of nested lists may multiply to.
pub const MAX_REPETITIONS: u64 = 2_000_000_000;
/// The deepest nesting of table operators, and of queries inside conditions.
pub const MAX_QUERY_DEPTH: usize = 50;

/// The slots that an expression saw where it was written.
pub struct Scope {
    globals: usize,
    locals: Vec<Value>,
}

impl Scope {
    /// The slot that a query's row takes.
    pub fn row_slot(&self) -> usize {
        self.globals + self.locals.len()
    }
}

pub struct Scopes {
    slots: Vec<Value>,
    /// How many of the slots belong to statements.
    globals: usize,
    /// The slots that the entered scopes hide.
    hidden: Vec<Value>,
    /// How many captured scopes have been entered.
    query_depth: usize,
    /// The position in each list being walked.
    positions: Vec<usize>,
    /// The product of the lengths of the lists being walked.
    repetitions: u64,
}

/// What it takes to undo [`Scopes::enter`].
struct Outer {
    globals: usize,
    hidden: usize,
    positions: usize,
    repetitions: u64,
}

impl Scopes {
    pub fn new() -> Self {
        Self {
            slots: Vec::new(),
            globals: 0,
            hidden: Vec::new(),
            query_depth: 0,
            positions: Vec::new(),
            repetitions: 1,
        }
    }

    pub fn slot(&self, index: usize) -> &Value {
        &self.slots[index]
    }

    /// The item of the innermost binder.
    pub fn innermost(&self) -> &Value {
        &self.slots[self.slots.len() - 1]
    }

    pub fn next_slot(&self) -> usize {
        self.slots.len()
    }

    pub fn positions(&self) -> &[usize] {
        &self.positions
    }

    pub fn repetitions(&self) -> u64 {
        self.repetitions
    }

    pub fn is_in_query(&self) -> bool {
        self.query_depth > 0
    }

    /// Gives the next slot to the name that a statement declares.
    pub fn define(&mut self, value: Value) {
        self.slots.push(value);
    }

    pub fn end_statement(&mut self) {
        self.globals = self.slots.len();
    }

    pub fn capture(&self) -> Rc<Scope> {
        let globals = self.globals.min(self.slots.len());
        let locals = self.slots[globals..].to_vec();
        Rc::new(Scope { globals, locals })
    }

    fn bind(&mut self, item: Value, position: usize) {
        self.slots.push(item);
        self.positions.push(position);
    }

    fn unbind(&mut self) {
        self.positions.pop();
        self.slots.pop();
    }

    fn enter(&mut self, scope: &Scope, row: Value) -> Outer {
        let outer = Outer {
            globals: self.globals,
            hidden: self.hidden.len(),
            positions: self.positions.len(),
            repetitions: self.repetitions,
        };
        self.hidden.extend(self.slots.drain(scope.globals..));
        self.slots.extend(scope.locals.iter().cloned().chain([row]));
        self.globals = scope.globals;
        self.query_depth += 1;
        outer
    }

    fn leave(&mut self, scope: &Scope, outer: Outer) {
        self.query_depth -= 1;
        self.globals = outer.globals;
        self.repetitions = outer.repetitions;
        self.positions.truncate(outer.positions);
        self.slots.truncate(scope.globals);
        self.slots.extend(self.hidden.drain(outer.hidden..));
    }
}

pub fn too_deep<T>(context: &Context, span: Span) -> Result<T> {
    let cause = format!("queries are nested deeper than the limit of {MAX_QUERY_DEPTH}");
    context.fail(span, cause)
}

fn too_many_repetitions(context: &Context, list: Span) -> Result<bool> {
    let cause = format!(
        "the lengths of these nested lists multiply to more than the limit of {MAX_REPETITIONS}"
    );
    context.fail(list, cause)
}

impl<'a> Flattener<'a> {
    /// Calls `visit` on a binder's body with each item of its list in the next slot, until it
    /// returns true. Says whether it did.
    pub(super) fn walk(
        &mut self,
        binder: &'a Expr,
        list: &List,
        mut visit: impl FnMut(&mut Self, &'a Expr) -> Result<bool>,
    ) -> Result<bool> {
        let outer = self.scopes.repetitions;
        let repetitions = outer.saturating_mul(list.len() as u64);
        if repetitions > MAX_REPETITIONS {
            return too_many_repetitions(self.context, binder.args[0].span);
        }
        self.scopes.repetitions = repetitions;
        let mut stopped = Ok(false);
        for (position, item) in list.iter().enumerate() {
            self.context.tick(1)?;
            self.scopes.bind(item, position);
            stopped = visit(self, &binder.args[1]);
            self.scopes.unbind();
            if !matches!(stopped, Ok(false)) {
                break;
            }
        }
        self.scopes.repetitions = outer;
        stopped
    }

    /// The value of `expr` with these items in the next slots.
    pub(super) fn value_with(&mut self, items: &[(Value, usize)], expr: &'a Expr) -> Result<Value> {
        for (item, position) in items {
            self.scopes.bind(item.clone(), *position);
        }
        let value = self.value(expr);
        for _ in items {
            self.scopes.unbind();
        }
        value
    }

    /// Runs `work` in the scope, and leaves all slots as they were, also after an error.
    pub(super) fn within<T>(
        &mut self,
        scope: &Scope,
        row: Value,
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.scopes.query_depth >= MAX_QUERY_DEPTH {
            return too_deep(self.context, span);
        }
        let outer = self.scopes.enter(scope, row);
        let result = work(self);
        self.scopes.leave(scope, outer);
        result
    }
}
