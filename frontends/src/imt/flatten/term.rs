//! The values of a branch's terms and conditions, given a row from each of its lists.

use super::Flattener;
use super::branch::{Condition, Term, UNCHOSEN};
use super::formula::{Polarity, signed};
use crate::imt::context::Result;
use crate::imt::syntax::{Op, Relation};
use crate::table::{Formula, Value};

impl<'a> Flattener<'a> {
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
                let a = self.term(a, rows)?;
                let b = self.term(b, rows)?;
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
                let row = self.term(row, rows)?;
                let Op::Difference(pairs) = &expr.op else {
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
