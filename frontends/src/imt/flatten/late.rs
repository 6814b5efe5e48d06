//! Rows that are left for later. Where every row of a table can only harm, leaving some out is a
//! relaxation. So a run writes out only the first rows and those that it is asked for, and a run on
//! its solution samples the rows that the solution breaks, for the next run to add.

use std::collections::{BTreeSet, BinaryHeap};
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Flattener;
use super::branch::Branch;
use super::enumerate::{Choice, Visit};
use crate::imt::context::Result;
use crate::imt::instances::Instance;
use crate::imt::program::{Notes, Strategy};
use crate::imt::syntax::{Action, Expr, Op, Span, Statement};

/// The rows that break a requirement are sampled from at most this many.
const MAX_BREAKING: usize = 2_000_000;
/// The variables, rows and terms that an audit may spend on looking for errors in the rows that are
/// left for later.
const MAX_AUDITED: usize = 4_000_000;

fn has_schedule(expr: &Expr) -> bool {
    expr.any(&mut |expr| matches!(expr.op, Op::Schedule { .. }))
}

pub struct LateRows {
    /// The number of each expression that asks for a row, in the order of the text.
    sites: FxHashMap<Span, u32>,
    /// Whether some `var` holds a `sched`.
    names_schedule: bool,
    /// Whether the current statement can come to require a `sched`.
    may_schedule: bool,
    /// The entries that an audit may still spend.
    audit_budget: usize,
    /// The sites whose rows are not all written out.
    partial: BTreeSet<u32>,
    /// The sample of rows that the solution breaks.
    breaking: BTreeSet<Instance>,
}

impl LateRows {
    pub fn new(statements: &[Statement], strategy: Strategy) -> Self {
        let mut sites = FxHashMap::default();
        let mut names_schedule = false;
        for statement in statements {
            if let Action::Define(_, expr) = &statement.action {
                names_schedule |= has_schedule(expr);
            }
            if let Action::Require(expr) | Action::Define(_, expr) = &statement.action {
                number_sites(expr, &mut sites);
            }
        }
        let audit_budget = if strategy == Strategy::Audit {
            MAX_AUDITED
        } else {
            0
        };
        Self {
            sites,
            names_schedule,
            may_schedule: false,
            audit_budget,
            partial: BTreeSet::new(),
            breaking: BTreeSet::new(),
        }
    }

    pub fn begin_statement(&mut self, action: &Action) {
        self.may_schedule =
            self.names_schedule || matches!(action, Action::Require(expr) if has_schedule(expr));
    }

    /// `None` where no row may be left out. Evaluating a solution cannot judge a `sched`, so it
    /// would not notice one that a missing row had switched off.
    fn site(&self, expr: &Expr) -> Option<u32> {
        let site = *self.sites.get(&expr.span)?;
        (!self.may_schedule && !expr.mentions_a_map()).then_some(site)
    }

    pub fn finish(self, notes: &mut Notes) {
        notes.partial = self.partial;
        notes.breaking = self.breaking;
    }
}

/// Certificates name sites by these numbers: an expression comes before its operands.
fn number_sites(expr: &Expr, sites: &mut FxHashMap<Span, u32>) {
    if matches!(expr.op, Op::Bind(..) | Op::In(_) | Op::Difference(_)) {
        sites.insert(expr.span, sites.len() as u32);
    }
    for arg in &expr.args {
        number_sites(arg, sites);
    }
}

/// The choice of the rows at these positions. `None` if the branch has no such rows.
fn choice_at(branch: &Branch, positions: &[u32]) -> Option<Choice> {
    if positions.len() != branch.lists.len() {
        return None;
    }
    let mut choice = Choice::new(branch, Some(false));
    for (at, (&position, list)) in positions.iter().zip(&branch.lists).enumerate() {
        if position as usize >= list.len() {
            return None;
        }
        choice.rows[at] = list.get(position as usize);
        choice.positions[at] = position;
    }
    Some(choice)
}

impl<'a> Flattener<'a> {
    /// Visits the first rows of the `number`th branch of `expr`, and those that the run asks for.
    /// On a solution it visits all rows, and finds some more to ask for.
    pub(super) fn harmful_rows(
        &mut self,
        expr: &'a Expr,
        number: usize,
        branch: &Branch<'a>,
        visit: Visit<'_, 'a>,
    ) -> Result<bool> {
        let Some(site) = self.late_rows.site(expr) else {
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
        let mut room = self.run.instances.first_rows;
        let mut is_cut = false;
        let mut audit_end = None;
        let mut first = |this: &mut Self, choice: &mut Choice| {
            is_cut = false;
            if room == 0 && !choice.open.is_empty() {
                let is_audited = this.audit_row(branch, &mut audit_end)?;
                is_cut = !is_audited;
            }
            room = room.saturating_sub(1);
            Ok(is_cut || visit(this, choice)?)
        };
        let stopped = self.enumerate_all(branch, Some(false), &mut first)?;
        if let Some(end) = audit_end {
            self.late_rows.audit_budget = end.saturating_sub(self.context.size());
        }
        if !is_cut {
            return Ok(stopped);
        }
        self.notes.has_tables = true;
        self.late_rows.partial.insert(site);
        let conditions: Vec<_> = (0..branch.conditions.len()).collect();
        let asked = &self.run.instances.rows;
        for Instance { positions, .. } in asked.range(instance(&[])..=instance(&[u32::MAX])) {
            let Some(mut choice) = choice_at(branch, positions) else {
                continue;
            };
            if self.test(branch, &conditions, &mut choice)? && visit(self, &mut choice)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Decides whether to compute a row that could be left for later, so that an error in it is
    /// found as in an earlier row, and charges for it. `end` is the model's size at which the
    /// budget for that runs out.
    fn audit_row(&mut self, branch: &Branch<'a>, end: &mut Option<usize>) -> Result<bool> {
        let effects = branch.effects();
        let has_unknown_rows = |list| self.row_cache.split(list, &self.tables).is_some();
        let may_fail = effects.may_fail
            || effects.multiplies_field && branch.lists.iter().any(has_unknown_rows);
        if !self.run.forgo_shortcut(may_fail) {
            return Ok(false);
        }
        let size = self.context.size();
        let end = *end.get_or_insert(size + self.late_rows.audit_budget);
        if size >= end {
            return Ok(false);
        }
        self.context.grow(1)?;
        Ok(true)
    }

    /// A random sample needs few rounds, however the table is sorted (Clarkson, 1995).
    fn sample_breaking(
        &mut self,
        branch: &Branch<'a>,
        instance: &dyn Fn(&[u32]) -> Instance,
    ) -> Result<()> {
        let known = &self.run.instances.rows;
        let size = (known.len() + self.run.instances.first_rows)
            .saturating_sub(self.late_rows.breaking.len())
            .max(1);
        let mut sample = BinaryHeap::new();
        let mut count = 0;
        self.enumerate_all(branch, Some(false), &mut |_, choice| {
            let priority = FxBuildHasher
                .hash_one((&choice.positions, known.len()))
                .wrapping_mul(0x9E37_79B9_7F4A_7C15);
            if (sample.len() < size || sample.peek().is_some_and(|&(worst, _)| priority < worst))
                && !known.contains(&instance(&choice.positions))
            {
                sample.push((priority, instance(&choice.positions)));
                if sample.len() > size {
                    sample.pop();
                }
            }
            count += 1;
            Ok(count >= MAX_BREAKING)
        })?;
        self.late_rows
            .breaking
            .extend(sample.into_iter().map(|(_, row)| row));
        Ok(())
    }
}
