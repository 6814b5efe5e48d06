//! The value of any expression.

use longeron_model::{Linear, Rational};

use super::Flattener;
use super::number::linear;
use crate::imt::context::{MAX_SIZE, Result};
use crate::imt::syntax::{Binder, Expr, Op};
use crate::table::{Cell, Formula, List, Value};

impl<'a> Flattener<'a> {
    pub(super) fn value(&mut self, expr: &'a Expr) -> Result<Value> {
        let args = &expr.args[..];
        match &expr.op {
            Op::Number(number) => Ok(Value::Number(number.clone())),
            Op::Truth(truth) => Ok(Value::Formula(Formula::Known(*truth))),
            Op::Text(text) => Ok(Value::Text(text.clone())),
            Op::Slot(name) => Ok(self.scopes.slot(name.index).clone()),
            Op::Field(name) => self
                .value(&args[0])
                .and_then(|owner| self.field_of(&owner, name.index)),
            Op::Index => self.index(&args[0], &args[1]),
            Op::List | Op::Range | Op::Load(..) | Op::Bind(Binder::Comprehension, _) => {
                self.list(expr).map(Value::List)
            }
            Op::Instance(name) => self.instance(name.index, expr),
            // Here it is a wildcard, which nothing reads.
            Op::Fresh => Ok(Value::Number(Rational::ZERO)),
            Op::Tuple => args
                .iter()
                .map(|arg| self.field_value(arg))
                .collect::<Result<_>>()
                .map(Value::Tuple),
            Op::Table => self.value(&args[0]),
            Op::Cross
            | Op::Union
            | Op::Difference(_)
            | Op::Join(_)
            | Op::Project(_)
            | Op::Bind(Binder::Select, _) => self.query(expr),
            Op::Count | Op::Bind(Binder::Least | Binder::Greatest, _) => {
                self.aggregate(expr).map(Value::from)
            }
            Op::Apply(function) => self.application(*function, expr),
            Op::Len => Ok(Value::Number((self.list(&args[0])?.len() as u64).into())),
            Op::HostOf(map) => self.host_of(*map, &args[0]),
            Op::Timed(timetable, term) => self.timed_term(*timetable, *term, expr).map(Value::from),
            Op::If => self.conditional(expr),
            Op::Negate | Op::Sum | Op::Product | Op::Abs | Op::Bind(Binder::Sum, _) => {
                self.number(expr).map(Value::from)
            }
            Op::Not
            | Op::And
            | Op::Or
            | Op::Iff
            | Op::Compare(_)
            | Op::Bind(Binder::Forall | Binder::Exists, _)
            | Op::In(_)
            | Op::Distinct
            | Op::Placed(_)
            | Op::Separate(_)
            | Op::Colocate(_)
            | Op::Schedule { .. } => self.formula(expr).map(Value::Formula),
            Op::Call(_) => unreachable!("the checker resolves calls"),
        }
    }

    /// A value that will be kept, and so counts towards the limit on size.
    pub(super) fn stored(&mut self, expr: &'a Expr) -> Result<Value> {
        let value = self.value(expr)?;
        self.context.grow(if let Value::Linear(linear) = &value {
            linear.terms.len()
        } else {
            1
        })?;
        Ok(value)
    }

    /// A value for a field of an instance or a tuple.
    pub(super) fn field_value(&mut self, expr: &'a Expr) -> Result<Value> {
        match self.stored(expr)? {
            Value::Choice(_) => {
                let cause = "a field cannot hold an item's host, or an instance or a string that depends on it";
                self.context.fail_with_help(
                    expr.span,
                    cause,
                    "compare it, or take a field that is a number",
                )
            }
            value => self.worked_out(value, expr.span),
        }
    }

    pub(super) fn field_of(&mut self, owner: &Value, field: usize) -> Result<Value> {
        match owner {
            Value::Witness(cell) => self.witness_cell(Cell {
                path: [&cell.path[..], &[field]].concat(),
                ..**cell
            }),
            Value::Choice(cases) => self.field_of_choice(cases, field),
            _ => Ok(self.tables.field_of(owner, field)),
        }
    }

    pub(super) fn known(&mut self, expr: &'a Expr, what: &str) -> Result<Rational> {
        let number = self.value(expr)?.known_number();
        number.map_or_else(
            || {
                self.context
                    .fail(expr.span, format!("{what} cannot depend on an unknown"))
            },
            Ok,
        )
    }

    pub(super) fn list(&mut self, expr: &'a Expr) -> Result<List> {
        match &expr.op {
            Op::List => expr
                .args
                .iter()
                .map(|item| {
                    self.stored(item)
                        .and_then(|value| self.worked_out(value, item.span))
                })
                .collect::<Result<_>>()
                .map(List::Items),
            Op::Range => self.range(expr),
            Op::Load(entity, path) => self.load(entity.index, path, expr.span),
            Op::Bind(Binder::Comprehension, _) => {
                let mut items = Vec::new();
                let list = self.list(&expr.args[0])?;
                self.walk(expr, &list, |this, body| {
                    let item = this.stored(body)?;
                    items.push(this.worked_out(item, body.span)?);
                    Ok(false)
                })?;
                Ok(List::Items(items.into()))
            }
            _ => match self
                .value(expr)
                .and_then(|value| self.worked_out(value, expr.span))?
            {
                Value::List(list) => Ok(list),
                _ => unreachable!("the checker found a list"),
            },
        }
    }

    fn range(&mut self, expr: &'a Expr) -> Result<List> {
        let first = self.known(&expr.args[0], "a range")?;
        let last = self.known(&expr.args[1], "a range")?;
        let len = (&last - &first + Rational::ONE).max(Rational::ZERO);
        match (
            len.to_i64().filter(|len| *len <= MAX_SIZE as i64),
            first.to_i64(),
            last.to_i64(),
        ) {
            (Some(len), Some(first), Some(_)) => Ok(List::Range {
                first,
                len: len as u32,
            }),
            (None, ..) => self.context.fail(
                expr.span,
                format!("this range is longer than the limit of {MAX_SIZE}"),
            ),
            _ => self.context.fail(
                expr.span,
                "the ends of a range must be below the limit of 2^63 in magnitude",
            ),
        }
    }

    fn index(&mut self, list: &'a Expr, index: &'a Expr) -> Result<Value> {
        let list = self.list(list)?;
        let position = self.known(index, "an index")?;
        match position
            .to_i64()
            .and_then(|position| usize::try_from(position).ok())
        {
            Some(position) if position < list.len() => Ok(list.get(position)),
            _ => {
                let cause = format!(
                    "the index {position} is outside a list of {} items",
                    list.len()
                );
                self.context
                    .fail_with_help(index.span, cause, "indices start at 0")
            }
        }
    }

    fn conditional(&mut self, expr: &'a Expr) -> Result<Value> {
        let condition = self.formula(&expr.args[0])?;
        if let Formula::Known(truth) = condition {
            return self.value(&expr.args[if truth { 1 } else { 2 }]);
        }
        let branches = [self.value(&expr.args[1])?, self.value(&expr.args[2])?];
        self.choose(condition, branches, expr)
    }

    fn choose(
        &mut self,
        condition: Formula,
        branches: [Value; 2],
        expr: &'a Expr,
    ) -> Result<Value> {
        match branches {
            [Value::Formula(a), Value::Formula(b)] => {
                self.encoder.choose(condition, a, b).map(Value::Formula)
            }
            _ if !branches[0].is_number() => {
                let cause = "a condition that depends on an unknown can only choose between numbers or formulas";
                self.context.fail(expr.args[0].span, cause)
            }
            _ => {
                let [a, b]: [Linear; 2] = branches.each_ref().map(linear);
                self.encoder.select(condition, a, b).map(Value::from)
            }
        }
    }
}
