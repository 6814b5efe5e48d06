//! Table expressions, which stay unevaluated until something asks about their rows.
//!
//! Such a query is then brought to a union of [`Branch`]es.

use std::rc::Rc;

use super::Flattener;
use super::branch::{Branch, Condition, Term};
use super::scope::{MAX_QUERY_DEPTH, Scope, too_deep};
use crate::imt::context::Result;
use crate::imt::syntax::{Expr, Op, Path};
use crate::table::Value;

const MAX_LISTS: usize = 32;
/// What one branch counts for against the limit on a model's size.
const BRANCH_SIZE: usize = 1000;

struct Query<'a> {
    expr: &'a Expr,
    operands: Vec<Value>,
    scope: Rc<Scope>,
    height: usize,
}

/// The queries made so far. A [`Value::Query`] is a position among them.
#[derive(Default)]
pub struct Queries<'a> {
    all: Vec<Rc<Query<'a>>>,
}

impl<'a> Queries<'a> {
    fn add(&mut self, query: Query<'a>) -> Value {
        self.all.push(Rc::new(query));
        Value::Query(self.all.len() - 1)
    }

    /// How many table operators are nested in a table.
    fn height(&self, table: &Value) -> usize {
        match table {
            Value::Query(at) => self.all[*at].height,
            _ => 0,
        }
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
        let height = |operand| self.queries.height(operand);
        let height = 1 + operands.iter().map(height).max().unwrap_or(0);
        if height > MAX_QUERY_DEPTH {
            return too_deep(self.context, expr.span);
        }
        self.context.grow(8)?;
        let scope = self.scopes.capture();
        Ok(self.queries.add(Query {
            expr,
            operands,
            scope,
            height,
        }))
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
                self.context
                    .foresee(branches.len().saturating_mul(BRANCH_SIZE))?;
            }
        }
        for (branch, row) in &mut branches {
            match &expr.op {
                Op::Bind(..) => branch.require(&expr.args[1], true, scope, row),
                Op::Join(pairs) => {
                    for pair in pairs {
                        let sides = [0, 1].map(|side| row.at(&[side, pair[side].index]));
                        branch.add(Condition::Equal(sides));
                    }
                }
                Op::Difference(_) => {
                    branch.add(Condition::Absent(row.clone(), expr, operands[1].clone()))
                }
                Op::Project(paths) => *row = row.projected(paths),
                _ => {}
            }
        }
        self.context
            .foresee(branches.len().saturating_mul(BRANCH_SIZE))?;
        Ok(branches)
    }
}
