//! Whether some row of a table meets a condition. All of `in`, `exists` and `forall` over tables
//! come to that.
//!
//! Where the answer's being true can only help, the solver is left to choose the row
//! ([`witness`](super::witness)). Where it can only harm, every row matters, but leaving some out
//! is a relaxation. So a long disjunction is cut short, and the rows that a solution turns out to
//! need are added in the next run ([`late`](super::late)). Otherwise all rows are written out.

use longeron_model::Lit;

use super::Flattener;
use super::branch::{Branch, Condition, Term};
use super::enumerate::Choice;
use super::formula::Polarity;
use super::number::linear;
use crate::imt::context::Result;
use crate::imt::syntax::{Binder, Expr, Op, Path, Relation, Span};
use crate::table::{Formula, List, Value};

/// From this length on, a plain `exists` is treated as a query.
const MIN_EXISTS_QUERY: usize = 65;
/// From this length on, a plain `forall` over known rows is treated as a query.
const MIN_FORALL_QUERY: usize = 50_000;

pub enum Domain {
    Plain(List),
    Table(Value),
}

type Branches<'a> = Vec<(Branch<'a>, Term<'a>)>;

impl<'a> Flattener<'a> {
    /// Decides whether a binder walks a list or is a query. A `?` or an application of a function
    /// is named by its place in a plain walk, and a map needs known items.
    pub(super) fn domain(&mut self, binder: &'a Expr) -> Result<Domain> {
        let (list, body) = match self.value(&binder.args[0])? {
            Value::List(list) => (list, &binder.args[1]),
            table => return Ok(Domain::Table(table)),
        };
        let is_query = matches!(binder.args[0].op, Op::Table);
        let is_long = match (&binder.op, &list) {
            (Op::Bind(Binder::Exists, _), _) => list.len() >= MIN_EXISTS_QUERY,
            (_, List::Rows { first, .. }) => {
                list.len() >= MIN_FORALL_QUERY && !self.notes.loaded_unknowns.contains(first)
            }
            _ => false,
        };
        let mut is_table =
            (is_query || is_long) && !body.mentions_a_map() && !body.makes_unknowns();
        if is_table && !is_query {
            let applies = body.any(&mut |expr| matches!(expr.op, Op::Apply(_)));
            let needs_names = applies && self.run.solution.is_some();
            let is_careful = self.run.forgo_shortcut(applies || body.effects.has_range);
            is_table = !is_careful && !needs_names;
        }
        Ok(if is_table {
            Domain::Table(Value::List(list))
        } else {
            Domain::Plain(list)
        })
    }

    fn meeting(&mut self, binder: &'a Expr, table: &Value, positive: bool) -> Result<Branches<'a>> {
        let scope = self.scopes.capture();
        let mut branches = self.branches(table, Branch::default(), false)?;
        for (branch, row) in &mut branches {
            branch.require(&binder.args[1], positive, &scope, row);
        }
        Ok(branches)
    }

    /// The formula that the binder's body has this truth value for some row.
    pub(super) fn some_row(
        &mut self,
        binder: &'a Expr,
        table: &Value,
        positive: bool,
        polarity: Polarity,
    ) -> Result<Formula> {
        let branches = self.meeting(binder, table, positive)?;
        self.any_branch(binder, &branches, polarity)
    }

    pub(super) fn contains(
        &mut self,
        site: &'a Expr,
        (row, pairs, table): (&Value, &[[Path; 2]], &Value),
        polarity: Polarity,
    ) -> Result<Formula> {
        if let &Value::List(List::Range {
            first,
            len: len @ 1..,
        }) = table
            && self.encoder.is_integer_valued(&linear(row))
        {
            let [first, last] =
                [first, first + i64::from(len - 1)].map(|end| Value::Number(end.into()));
            let sides = [
                self.compare(row, Relation::AtLeast, &first)?,
                self.compare(row, Relation::AtMost, &last)?,
            ];
            return self.encoder.all(sides);
        }
        let mut branches = self.branches(table, Branch::default(), false)?;
        for [own, theirs] in pairs {
            let cell = own
                .iter()
                .try_fold(row.clone(), |owner, &field| self.field_of(&owner, field))?;
            for (branch, row) in &mut branches {
                let cell = Term::Value(cell.clone());
                branch.add(Condition::Equal([row.at(theirs), cell]));
            }
        }
        self.any_branch(site, &branches, polarity)
    }

    /// Requires that no row gives the binder's body this truth value. Each row is a requirement of
    /// its own.
    pub(super) fn require_no_row(
        &mut self,
        name: Span,
        binder: &'a Expr,
        table: &Value,
        positive: bool,
    ) -> Result<()> {
        let enclosing = self.origins.enclosing();
        for (number, (branch, row)) in self.meeting(binder, table, positive)?.iter().enumerate() {
            let mut forbid = |this: &mut Self, choice: &mut Choice| {
                let row = this.term(row, &choice.rows)?;
                this.origins.bind(name, row);
                this.require_clause(choice.lits().map(|lit| !lit).collect())?;
                this.origins.unbind();
                Ok(choice.open.is_empty())
            };
            if self.run.forgo_shortcut(branch.effects().has_range) {
                self.enumerate_all(branch, None, &mut forbid)?;
            } else {
                self.harmful_rows(binder, number, branch, &mut forbid)?;
            }
        }
        self.origins.resume(enclosing);
        Ok(())
    }

    fn any_branch(
        &mut self,
        site: &'a Expr,
        branches: &Branches<'a>,
        polarity: Polarity,
    ) -> Result<Formula> {
        self.notes.has_tables |= polarity.is_some();
        let polarity = self.polarity_before(
            branches
                .iter()
                .any(|(branch, _)| branch.effects().has_range),
            polarity,
        );
        let mut lits = Vec::new();
        for (number, (branch, _)) in branches.iter().enumerate() {
            let may_choose =
                polarity == Some(true) && self.run.solution.is_none() && !site.mentions_a_map();
            if may_choose && let Some(formula) = self.chosen_row(branch)? {
                match formula {
                    Formula::Known(true) => return Ok(formula),
                    Formula::Known(false) => {}
                    Formula::Lit(lit) => lits.push(lit),
                }
                continue;
            }
            let mut gather = |this: &mut Self, choice: &mut Choice| {
                if choice.open.is_empty()
                    && polarity == Some(true)
                    && this.run.knows_maps
                    && !this.scopes.is_in_query()
                {
                    this.note_rows(choice);
                }
                this.add_case(choice, &mut lits)
            };
            let holds = match polarity {
                Some(false) => self.harmful_rows(site, number, branch, &mut gather)?,
                Some(true)
                    if let Some(leads) = self.run.leads
                        && branch.is_vast() =>
                {
                    self.enumerate_all(&branch.among(leads), polarity, &mut gather)?
                }
                _ => self.enumerate_all(branch, polarity, &mut gather)?,
            };
            if holds {
                return Ok(Formula::Known(true));
            }
        }
        self.encoder.or(lits)
    }

    /// Adds the conjunction of the open conditions to a disjunction. Returns true instead if it is
    /// known to hold.
    pub(super) fn add_case(&mut self, choice: &Choice, lits: &mut Vec<Lit>) -> Result<bool> {
        match self.encoder.all(choice.lits().map(Formula::Lit))? {
            Formula::Known(truth) => Ok(truth),
            Formula::Lit(lit) => {
                lits.push(lit);
                self.context.foresee(lits.len()).map(|()| false)
            }
        }
    }
}
