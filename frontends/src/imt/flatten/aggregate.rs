//! What needs every row of a table once: counts, sums, extremes, projections without repeats, and
//! tables as lists.

use longeron_model::{Linear, Rational};
use rustc_hash::FxHashSet;

use super::Flattener;
use super::branch::{Branch, Condition, Term};
use super::number::linear;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;

use crate::imt::syntax::{Binder, Expr, Name, Op, Relation, Span};
use crate::table::{Formula, List, Value};

/// Gets the formula for a row's being there, and a value.
type Each<'e, 'a> = &'e mut dyn FnMut(&mut Flattener<'a>, Formula, Value) -> Result<()>;

impl<'a> Flattener<'a> {
    fn each(
        &mut self,
        table: &Value,
        term: &dyn Fn(&Term<'a>) -> Term<'a>,
        each: Each<'_, 'a>,
    ) -> Result<()> {
        for (branch, row) in self.branches(table, Branch::default(), true)? {
            let term = term(&row);
            self.enumerate_all(&branch, None, &mut |this, choice| {
                let present = this.encoder.all(choice.lits().map(Formula::Lit))?;
                let value = this.term(&term, &choice.rows)?;
                each(this, present, value)?;
                Ok(false)
            })?;
        }
        Ok(())
    }

    /// Visits each row of the table with the value of the binder's body.
    pub(super) fn each_term(
        &mut self,
        binder: &'a Expr,
        table: &Value,
        each: Each<'_, 'a>,
    ) -> Result<()> {
        let scope = self.scopes.capture();
        self.each(table, &|row| Term::of(&binder.args[1], &scope, row), each)
    }

    pub(super) fn aggregate(&mut self, expr: &'a Expr) -> Result<Linear> {
        let table = self.value(&expr.args[0])?;
        if let Op::Bind(binder, _) = expr.op {
            return self.extreme(
                expr,
                &table,
                if binder == Binder::Least {
                    Relation::AtMost
                } else {
                    Relation::AtLeast
                },
            );
        }
        let mut count = Linear::default();
        self.each(
            &table,
            &|_| Term::Value(Value::Number(Rational::ONE)),
            &mut |this, present, _| {
                count.add_formula(present, &Rational::ONE);
                this.context.foresee(count.terms.len())
            },
        )?;
        count.normalise();
        Ok(count)
    }

    /// A tournament, in which each entrant has a formula for being there. It is 0 without any.
    fn extreme(&mut self, binder: &'a Expr, table: &Value, better: Relation) -> Result<Linear> {
        let mut known = None::<Rational>;
        let mut entrants = Vec::new();
        self.each_term(binder, table, &mut |this, present, value| {
            match (present, value.known_number()) {
                (Formula::Known(true), Some(value)) => {
                    known = known
                        .take()
                        .filter(|best| better.admits(best.cmp(&value)))
                        .or(Some(value))
                }
                _ => entrants.push((present, linear(&value))),
            }
            this.context.foresee(entrants.len())
        })?;
        entrants.extend(known.map(|best| (Formula::Known(true), linear(&Value::Number(best)))));
        while entrants.len() > 1 {
            let mut round = std::mem::take(&mut entrants).into_iter();
            while let Some((here, own)) = round.next() {
                let Some((there, other)) = round.next() else {
                    entrants.push((here, own));
                    break;
                };
                let is_better = self.encoder.compare(&own.minus(&other), better)?;
                let is_unbeaten = self.encoder.any([!there, is_better])?;
                let wins = self.encoder.all([here, is_unbeaten])?;
                entrants.push((
                    self.encoder.any([here, there])?,
                    self.encoder.select(wins, own, other)?,
                ));
            }
        }
        entrants
            .pop()
            .map_or(Ok(Linear::default()), |(present, best)| {
                self.encoder.select(present, best, Linear::default())
            })
    }

    /// Adds a projection to `start` as one more list, whose rows come with the formula for being
    /// there and being the first of their kind.
    pub(super) fn projection(
        &mut self,
        table: &Value,
        paths: &[Vec<Name>],
        start: Branch<'a>,
    ) -> Result<Vec<(Branch<'a>, Term<'a>)>> {
        let mut seen = FxHashSet::default();
        let mut sure = Vec::new();
        let mut doubtful = Vec::new();
        self.each(
            table,
            &|row| row.projected(paths),
            &mut |this, present, row| {
                match row.canonical().filter(|_| present == Formula::Known(true)) {
                    Some(key) => {
                        if seen.insert(key) {
                            sure.push((row, present));
                        }
                    }
                    None => doubtful.push((row, present)),
                }
                this.context.grow(paths.len())
            },
        )?;
        let count = sure.len();
        let mut rows = [sure, doubtful].concat();
        for at in (count..rows.len()).rev() {
            self.context.tick(at)?;
            let mut conditions = vec![rows[at].1];
            for (earlier, present) in &rows[..at] {
                let is_equal = self.compare(earlier, Relation::Equal, &rows[at].0)?;
                conditions.push(!self.encoder.all([*present, is_equal])?);
            }
            rows[at].1 = self.encoder.all(conditions)?;
        }
        let list = List::Items(
            rows.into_iter()
                .map(|(row, present)| Value::Tuple([row, Value::Formula(present)].into()))
                .collect(),
        );
        let mut branches = self.branches(&Value::List(list), start, true)?;
        for (branch, row) in &mut branches {
            branch.add(Condition::Is(row.at(&[1]), true));
            *row = row.at(&[0]);
        }
        Ok(branches)
    }

    /// A query as a list, in the order of its operands. Any other value stays as it is.
    pub(super) fn worked_out(&mut self, value: Value, span: Span) -> Result<Value> {
        if !matches!(value, Value::Query(_)) {
            return Ok(value);
        }
        let mut all = Vec::new();
        for (branch, row) in self.branches(&value, Branch::default(), true)? {
            let mut rows = Vec::new();
            self.enumerate_all(&branch, None, &mut |this, choice| {
                if !choice.open.is_empty() {
                    let help =
                        "use such a table with `in`, `exists`, `forall`, `sum` or a `%` form";
                    return this.context.fail_with_help(
                        span,
                        "this needs a list, but which rows the table has depends on an unknown",
                        help,
                    );
                }
                rows.push((choice.positions.clone(), this.term(&row, &choice.rows)?));
                this.context.grow(1 + choice.rows.len()).map(|()| false)
            })?;
            rows.sort_by(|a, b| a.0.cmp(&b.0));
            all.extend(rows.into_iter().map(|row| row.1));
        }
        Ok(Value::List(List::Items(all.into())))
    }
}
