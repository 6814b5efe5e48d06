//! Table expressions, which stay unevaluated until something asks about their rows.
//!
//! One is then brought to a union of [`Branch`]es, each some lists and a conjunction over one row
//! from each (section IV of *ILP Modulo Data*). Equations are kept apart from other conditions,
//! since joins and indexes work from them.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Flattener;
use super::enumerate::Indexes;
use super::formula::{Polarity, signed};
use super::scope::{MAX_QUERY_DEPTH, Scope, too_deep};
use crate::imt::context::Result;
use crate::imt::effects::Effects;
use crate::imt::syntax::{Action, Expr, Op, Path, Relation, Span, Statement};
use crate::table::{Formula, List, Value};

pub const MAX_LISTS: usize = 32;

/// Stands for a list's row until there is one. No condition reads it, but it may be part of a pair
/// that one does read.
pub const UNCHOSEN: Value = Value::Query(usize::MAX);

/// One bit for each of a branch's lists.
pub type Mask = u32;

pub struct Query<'a> {
    expr: &'a Expr,
    operands: Vec<Value>,
    scope: Rc<Scope>,
    height: usize,
}

#[derive(Default)]
pub struct Queries<'a> {
    all: Vec<Rc<Query<'a>>>,
    /// The number of each expression that asks for a row, in the order of the text.
    sites: FxHashMap<Span, u32>,
    /// Whether a `var` holds a `sched`, and whether the current statement can come to require one.
    names_schedule: bool,
    may_schedule: bool,

    pub indexes: Indexes,
}

fn has_schedule(expr: &Expr) -> bool {
    expr.any(&mut |expr| matches!(expr.op, Op::Schedule { .. }))
}

impl Queries<'_> {
    pub fn new(statements: &[Statement]) -> Self {
        let mut queries = Self::default();
        for statement in statements {
            if let Action::Require(expr) | Action::Define(_, expr) = &statement.action {
                queries.names_schedule |=
                    matches!(statement.action, Action::Define(..)) && has_schedule(expr);
                expr.any(&mut |expr| {
                    if matches!(expr.op, Op::Bind(..) | Op::In(_) | Op::Difference(_)) {
                        queries.sites.insert(expr.span, queries.sites.len() as u32);
                    }
                    false
                });
            }
        }
        queries
    }

    pub fn begin(&mut self, action: &Action) {
        self.may_schedule =
            self.names_schedule || matches!(action, Action::Require(expr) if has_schedule(expr));
    }

    /// `None` where no row may be left out. Evaluating a solution cannot judge a `sched`, so it
    /// would not notice one that a missing row had switched off.
    pub fn site(&self, expr: &Expr) -> Option<u32> {
        self.sites
            .get(&expr.span)
            .copied()
            .filter(|_| !self.may_schedule)
    }
}

/// A value, given a row from each of a branch's lists.
#[derive(Clone)]
pub enum Term<'a> {
    Column(usize, Path),
    Tuple(Rc<[Term<'a>]>),
    Value(Value),
    /// With the row in its slot.
    Expr(&'a Expr, Rc<Scope>, Rc<Term<'a>>),
}

#[derive(Clone)]
pub enum Condition<'a> {
    /// The formula has this truth value.
    Is(Term<'a>, bool),
    Equal([Term<'a>; 2]),
    /// The row is not in the second operand of this difference.
    Absent(Term<'a>, &'a Expr, Value),
}

#[derive(Clone, Default)]
pub struct Branch<'a> {
    pub lists: Vec<List>,
    /// Each with the lists that it reads.
    pub conditions: Vec<(Condition<'a>, Mask)>,
}

impl<'a> Term<'a> {
    /// `None` within what only evaluation can open.
    fn field(&self, field: usize) -> Option<Self> {
        match self {
            Self::Column(list, path) => Some(Self::Column(*list, [&path[..], &[field]].concat())),
            Self::Tuple(parts) => Some(parts[field].clone()),
            _ => None,
        }
    }

    /// Of a table's row.
    pub fn at(&self, path: &[usize]) -> Self {
        path.iter().fold(self.clone(), |term, &field| {
            term.field(field).expect("a row is made of columns")
        })
    }

    /// A column, if the expression is only a path into the row.
    fn path(expr: &Expr, scope: &Scope, row: &Self) -> Option<Self> {
        match &expr.op {
            Op::Slot(name) if name.index == scope.row_slot() => Some(row.clone()),
            Op::Field(name) => Self::path(&expr.args[0], scope, row)?.field(name.index),
            _ => None,
        }
    }

    pub fn of(expr: &'a Expr, scope: &Rc<Scope>, row: &Self) -> Self {
        Self::path(expr, scope, row)
            .unwrap_or_else(|| Self::Expr(expr, scope.clone(), Rc::new(row.clone())))
    }

    pub fn mask(&self) -> Mask {
        fn within(expr: &Expr, scope: &Scope, row: &Term) -> Mask {
            Term::path(expr, scope, row).map_or_else(
                || {
                    expr.args
                        .iter()
                        .fold(0, |mask, arg| mask | within(arg, scope, row))
                },
                |term| term.mask(),
            )
        }
        match self {
            Self::Column(list, _) => 1 << list,
            Self::Tuple(parts) => parts.iter().fold(0, |mask, part| mask | part.mask()),
            Self::Value(_) => 0,
            Self::Expr(expr, scope, row) => within(expr, scope, row),
        }
    }
}

impl Condition<'_> {
    pub fn effects(&self) -> Effects {
        let of = |term: &Term| {
            if let Term::Expr(expr, ..) = term {
                expr.effects
            } else {
                Effects::default()
            }
        };
        match self {
            Self::Is(term, _) => of(term),
            Self::Equal([a, b]) => {
                let mut effects = of(a);
                effects |= of(b);
                effects
            }
            Self::Absent(_, difference, _) => difference.args[1].effects,
        }
    }
}

impl<'a> Branch<'a> {
    pub fn effects(&self) -> Effects {
        let mut effects = Effects::default();
        for (condition, _) in &self.conditions {
            effects |= condition.effects();
        }
        effects
    }

    pub fn add(&mut self, condition: Condition<'a>) {
        let mask = match &condition {
            Condition::Is(term, _) | Condition::Absent(term, ..) => term.mask(),
            Condition::Equal([a, b]) => a.mask() | b.mask(),
        };
        self.conditions.push((condition, mask));
    }

    /// Adds the conjuncts of a formula, or of its negation.
    pub fn require(&mut self, expr: &'a Expr, positive: bool, scope: &Rc<Scope>, row: &Term<'a>) {
        match (&expr.op, positive) {
            (Op::Not, _) => self.require(&expr.args[0], !positive, scope, row),
            (Op::And, true) | (Op::Or, false) => expr
                .args
                .iter()
                .for_each(|arg| self.require(arg, positive, scope, row)),
            (Op::Compare(Relation::Equal), true) | (Op::Compare(Relation::Unequal), false) => self
                .add(Condition::Equal(
                    [0, 1].map(|side| Term::of(&expr.args[side], scope, row)),
                )),
            _ => self.add(Condition::Is(Term::of(expr, scope, row), positive)),
        }
    }

    /// Whether trying its combinations of rows could take long.
    pub fn is_vast(&self) -> bool {
        self.lists.len() > 1
            && self
                .lists
                .iter()
                .map(|list| list.len() as f64)
                .product::<f64>()
                > 1e5
    }

    pub fn all_lists(&self) -> Mask {
        (0..self.lists.len()).fold(0, |mask, list| mask | 1 << list)
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn query(&mut self, expr: &'a Expr) -> Result<Value> {
        let count = if matches!(expr.op, Op::Bind(..)) {
            1
        } else {
            expr.args.len()
        };
        let operands = expr.args[..count]
            .iter()
            .map(|arg| self.value(arg))
            .collect::<Result<Vec<_>>>()?;
        let height = |operand: &Value| {
            if let Value::Query(at) = operand {
                self.queries.all[*at].height
            } else {
                0
            }
        };
        let height = 1 + operands.iter().map(height).max().unwrap_or(0);
        if height > MAX_QUERY_DEPTH {
            return too_deep(self.context, expr.span);
        }
        self.context.grow(8)?;
        self.queries.all.push(Rc::new(Query {
            expr,
            operands,
            scope: self.scopes.capture(),
            height,
        }));
        Ok(Value::Query(self.queries.all.len() - 1))
    }

    /// `start` extended in every way that gives a row of the table, with that row. Unless `counts`,
    /// a projection may give a row more than once.
    pub(super) fn branches(
        &mut self,
        table: &Value,
        mut start: Branch<'a>,
        counts: bool,
    ) -> Result<Vec<(Branch<'a>, Term<'a>)>> {
        self.context.tick(1 + start.conditions.len())?;
        let query = match table {
            Value::Query(at) => self.queries.all[*at].clone(),
            Value::List(_) if start.lists.len() == MAX_LISTS => {
                return self.context.fail(
                    self.context.statement.get(),
                    format!("a query crosses more than the limit of {MAX_LISTS} tables"),
                );
            }
            Value::List(list) => {
                start.lists.push(list.clone());
                let row = Term::Column(start.lists.len() - 1, Path::new());
                return Ok(vec![(start, row)]);
            }
            _ => unreachable!("the checker found a list"),
        };
        let Query {
            expr,
            operands,
            scope,
            ..
        } = &*query;
        let mut branches = match &expr.op {
            Op::Project(paths) if counts => return self.projection(&operands[0], paths, start),
            Op::Union => [
                self.branches(&operands[0], start.clone(), counts)?,
                self.branches(&operands[1], start, counts)?,
            ]
            .concat(),
            _ => self.branches(&operands[0], start, counts)?,
        };
        if matches!(expr.op, Op::Cross | Op::Join(_)) {
            for (branch, left) in std::mem::take(&mut branches) {
                let pair = |(branch, right)| (branch, Term::Tuple([left.clone(), right].into()));
                branches.extend(
                    self.branches(&operands[1], branch, counts)?
                        .into_iter()
                        .map(pair),
                );
                self.context.foresee(branches.len().saturating_mul(1000))?;
            }
        }
        for (branch, row) in &mut branches {
            match &expr.op {
                Op::Bind(..) => branch.require(&expr.args[1], true, scope, row),
                Op::Join(pairs) => pairs.iter().for_each(|pair| {
                    branch.add(Condition::Equal(
                        [0, 1].map(|side| row.at(&[side, pair[side].index])),
                    ))
                }),
                Op::Difference(_) => {
                    branch.add(Condition::Absent(row.clone(), expr, operands[1].clone()))
                }
                Op::Project(paths) => *row = super::aggregate::projected(row, paths),
                _ => {}
            }
        }
        self.context
            .foresee(branches.len().saturating_mul(1000))
            .map(|()| branches)
    }

    pub(super) fn term(&mut self, term: &Term<'a>, rows: &[Value]) -> Result<Value> {
        match term {
            Term::Column(list, _) if rows[*list] == UNCHOSEN => Ok(UNCHOSEN),
            Term::Column(list, path) => {
                path.iter().try_fold(rows[*list].clone(), |owner, &field| {
                    self.field_of(&owner, field)
                })
            }
            Term::Tuple(parts) => parts
                .iter()
                .map(|part| self.term(part, rows))
                .collect::<Result<_>>()
                .map(Value::Tuple),
            Term::Value(value) => Ok(value.clone()),
            Term::Expr(expr, scope, row) => self
                .term(row, rows)
                .and_then(|row| self.within(scope, row, expr.span, |this| this.value(expr))),
        }
    }

    pub(super) fn condition(
        &mut self,
        condition: &Condition<'a>,
        rows: &[Value],
        polarity: Polarity,
    ) -> Result<Formula> {
        match condition {
            Condition::Is(Term::Expr(expr, scope, row), truth) => {
                let row = self.term(row, rows)?;
                Ok(self
                    .within(scope, row, expr.span, |this| {
                        this.formula_as(expr, signed(polarity, *truth))
                    })?
                    .signed(*truth))
            }
            Condition::Is(term, truth) => self.term(term, rows).and_then(|value| {
                self.compare(
                    &value,
                    Relation::Equal,
                    &Value::Formula(Formula::Known(*truth)),
                )
            }),
            Condition::Equal([a, b]) => {
                let (a, b) = (self.term(a, rows)?, self.term(b, rows)?);
                self.identity.notice_equation(
                    &a,
                    &b,
                    self.context.statement.get(),
                    &self.tables,
                    &mut self.warnings,
                );
                self.compare(&a, Relation::Equal, &b)
            }
            Condition::Absent(row, expr, table) => {
                let (Op::Difference(pairs), row) = (&expr.op, self.term(row, rows)?) else {
                    unreachable!("only a difference makes one")
                };
                let scope = self.scopes.capture();
                Ok(!self.within(&scope, row.clone(), expr.span, |this| {
                    this.contains(expr, (&row, pairs, table), signed(polarity, false))
                })?)
            }
        }
    }
}
