//! Whether some row of a table meets a condition. All of `in`, `exists` and `forall` over tables
//! come to that.
//!
//! Where the answer's being true can only help, the solver is left to choose the row
//! ([`witness`](super::witness)). Where it can only harm, every row matters, but leaving some out
//! is a relaxation. So a long disjunction is cut short, and the rows that a solution turns out to
//! need are added in the next run. Otherwise all rows are written out.

use std::collections::BinaryHeap;
use std::hash::BuildHasher;

use longeron_model::Lit;
use rustc_hash::FxBuildHasher;

use super::Flattener;
use super::enumerate::{Choice, Visit};
use super::formula::Polarity;
use super::number::linear;
use super::query::{Branch, Condition, Term};
use crate::imt::context::Result;
use crate::imt::program::{ChosenRow, Instance};
use crate::imt::syntax::{Binder, Expr, Op, Path, Relation, Span};
use crate::table::{self, Formula, List, Value};

/// From these lengths on, a plain `exists`, and a plain `forall` over known rows, are treated as
/// queries.
const LONG: [usize; 2] = [65, 50_000];
/// The rows that break a requirement are sampled from at most this many.
const MAX_BREAKING: usize = 2_000_000;
/// The variables, rows and terms that an audit may spend on looking for errors in the rows that are
/// left for later.
pub const MAX_AUDITED: usize = 4_000_000;

pub enum Domain {
    Plain(List),
    Table(Value),
}

type Branches<'a> = Vec<(Branch<'a>, Term<'a>)>;

fn mentions_a_map(expr: &Expr) -> bool {
    expr.any(&mut |expr| {
        matches!(
            expr.op,
            Op::Placed(_) | Op::Separate(_) | Op::Colocate(_) | Op::Schedule { .. }
        )
    })
}

impl<'a> Flattener<'a> {
    /// A `?` or an application of a function is named by its place in a plain walk, and a map needs
    /// known items.
    pub(super) fn domain(&mut self, binder: &'a Expr) -> Result<Domain> {
        let (list, body) = match self.value(&binder.args[0])? {
            Value::List(list) => (list, &binder.args[1]),
            table => return Ok(Domain::Table(table)),
        };
        let is_query = matches!(binder.args[0].op, Op::Table);
        let is_long = match (&binder.op, &list) {
            (Op::Bind(Binder::Exists, _), _) => list.len() >= LONG[0],
            (_, List::Rows { first, .. }) => {
                list.len() >= LONG[1] && !self.notes.loaded_unknowns.contains(first)
            }
            _ => false,
        };
        let mut is_table = (is_query || is_long)
            && !mentions_a_map(body)
            && !body.any(&mut |expr| matches!(expr.op, Op::Fresh | Op::Load(..)));
        if is_table && !is_query {
            let applies = body.any(&mut |expr| matches!(expr.op, Op::Apply(_)));
            let needs_names = applies && self.run.solution.is_some();
            is_table = !self.is_careful(applies || body.effects.has_range) && !needs_names;
        }
        Ok(if is_table {
            Domain::Table(Value::List(list))
        } else {
            Domain::Plain(list)
        })
    }

    fn meeting(&mut self, binder: &'a Expr, table: &Value, positive: bool) -> Result<Branches<'a>> {
        let (scope, mut branches) = (
            self.scopes.capture(),
            self.branches(table, Branch::default(), false)?,
        );
        branches
            .iter_mut()
            .for_each(|(branch, row)| branch.require(&binder.args[1], positive, &scope, row));
        Ok(branches)
    }

    /// That the binder's body has this truth value for some row.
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
            branches.iter_mut().for_each(|(branch, row)| {
                branch.add(Condition::Equal([
                    row.at(theirs),
                    Term::Value(cell.clone()),
                ]))
            });
        }
        self.any_branch(site, &branches, polarity)
    }

    /// Each row is a requirement of its own.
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
            if self.is_careful(branch.effects().has_range) {
                self.enumerate_all(branch, None, &mut forbid)?;
            } else {
                self.harmful_rows((binder, number), branch, &mut forbid)?;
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
                polarity == Some(true) && self.run.solution.is_none() && !mentions_a_map(site);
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
                Some(false) => self.harmful_rows((site, number), branch, &mut gather)?,
                Some(true) if let Some(narrowed) = self.among_leads(branch) => {
                    self.enumerate_all(&narrowed, polarity, &mut gather)?
                }
                _ => self.enumerate_all(branch, polarity, &mut gather)?,
            };
            if holds {
                return Ok(Formula::Known(true));
            }
        }
        self.encoder.or(lits)
    }

    fn among_leads(&self, branch: &Branch<'a>) -> Option<Branch<'a>> {
        let leads = self.run.leads.filter(|_| branch.is_vast())?;
        let narrow = |list: &List| match *list {
            List::Rows { first, len } => leads
                .range(
                    first..table::Instance {
                        row: first.row + len,
                        ..first
                    },
                )
                .map(|&row| Value::Instance(row))
                .collect(),
            _ => list
                .iter()
                .filter(|row| row.as_instance().is_none_or(|row| leads.contains(&row)))
                .collect(),
        };
        Some(Branch {
            lists: branch.lists.iter().map(narrow).map(List::Items).collect(),
            conditions: branch.conditions.clone(),
        })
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

    /// The first rows and those that the run asks for. In a solution, it finds some more to ask
    /// for.
    fn harmful_rows(
        &mut self,
        (expr, number): (&'a Expr, usize),
        branch: &Branch<'a>,
        visit: Visit<'_, 'a>,
    ) -> Result<bool> {
        let Some(site) = self.queries.site(expr).filter(|_| !mentions_a_map(expr)) else {
            return self.enumerate_all(branch, Some(false), visit);
        };
        let instance = |positions: &[u32]| Instance {
            site,
            branch: number as u32,
            positions: positions.to_vec(),
        };
        if self.run.solution.is_some() {
            if self.run.partial.contains(&site) {
                self.sample_breaking(branch, &instance)?;
            }
            return self.enumerate_all(branch, Some(false), visit);
        }
        let (mut room, mut is_cut) = (self.run.instances.first_rows, false);
        let mut audit_end = None;
        let mut first = |this: &mut Self, choice: &mut Choice| {
            is_cut =
                room == 0 && !choice.open.is_empty() && !this.audits_row(branch, &mut audit_end)?;
            room = room.saturating_sub(1);
            Ok(is_cut || visit(this, choice)?)
        };
        let stopped = self.enumerate_all(branch, Some(false), &mut first)?;
        if let Some(end) = audit_end {
            self.audit_budget = end.saturating_sub(self.context.size());
        }
        if !is_cut {
            return Ok(stopped);
        }
        self.notes.has_tables = true;
        self.notes.partial.insert(site);
        let conditions: Vec<_> = (0..branch.conditions.len()).collect();
        for Instance { positions, .. } in self
            .run
            .instances
            .rows
            .range(instance(&[])..=instance(&[u32::MAX]))
        {
            let rows = positions
                .iter()
                .zip(&branch.lists)
                .map(|(&position, list)| {
                    ((position as usize) < list.len()).then(|| list.get(position as usize))
                });
            let Some(rows) = rows
                .collect::<Option<Vec<_>>>()
                .filter(|_| positions.len() == branch.lists.len())
            else {
                continue;
            };
            let mut choice = Choice {
                rows,
                positions: positions.clone(),
                ..Choice::new(branch, Some(false))
            };
            if self.test(branch, &conditions, &mut choice)? && visit(self, &mut choice)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether to compute a row that could be left for later, so that an error in it is found as in
    /// an earlier row. `end` is the model's size at which the budget for that runs out.
    fn audits_row(&mut self, branch: &Branch<'a>, end: &mut Option<usize>) -> Result<bool> {
        let effects = branch.effects();
        let may_fail = effects.may_fail
            || effects.multiplies_field
                && branch.lists.iter().any(|list| self.split(list).is_some());
        if !self.is_careful(may_fail)
            || self.context.size() >= *end.get_or_insert(self.context.size() + self.audit_budget)
        {
            return Ok(false);
        }
        self.context.grow(1).map(|()| true)
    }

    /// A random sample needs few rounds, however the table is sorted (Clarkson, 1995).
    fn sample_breaking(
        &mut self,
        branch: &Branch<'a>,
        instance: &dyn Fn(&[u32]) -> Instance,
    ) -> Result<()> {
        let (known, mut sample, mut count) = (&self.run.instances.rows, BinaryHeap::new(), 0);
        let size = (known.len() + self.run.instances.first_rows)
            .saturating_sub(self.notes.breaking.len())
            .max(1);
        self.enumerate_all(branch, Some(false), &mut |_, choice| {
            let priority = FxBuildHasher
                .hash_one((&choice.positions, known.len()))
                .wrapping_mul(0x9E37_79B9_7F4A_7C15);
            if (sample.len() < size || sample.peek().is_some_and(|&(worst, _)| priority < worst))
                && !known.contains(&instance(&choice.positions))
            {
                sample.push((priority, instance(&choice.positions)));
                (sample.len() > size).then(|| sample.pop());
            }
            count += 1;
            Ok(count >= MAX_BREAKING)
        })?;
        self.notes
            .breaking
            .extend(sample.into_iter().map(|entry| entry.1));
        Ok(())
    }

    fn note_rows(&mut self, choice: &Choice) {
        for row in &choice.rows {
            let Value::Instance(instance) = *row else {
                continue;
            };
            let entity = self.tables.entity(instance.entity);
            let cells = entity.fields.iter().enumerate().map(|(at, field)| {
                (
                    field.name.clone(),
                    self.tables.show(&self.tables.field(instance, at)),
                )
            });
            let line = self.context.location(self.context.statement.get()).line as usize;
            self.notes.rows.push(ChosenRow {
                line,
                label: self.origins.label(&self.tables),
                entity: entity.name.clone(),
                cells: cells.collect(),
            });
        }
    }
}
