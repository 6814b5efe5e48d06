//! Visits the combinations of rows that a branch does not rule out.
//!
//! These are nested loops. Each condition is tested as soon as its rows are chosen, and a list
//! whose columns must equal values that are known by then is not scanned but looked up, so that a
//! join takes about linear time.

use std::rc::Rc;

use longeron_model::Lit;

use super::Flattener;
use super::branch::{Branch, Mask, UNCHOSEN};
use super::formula::Polarity;
use super::index::{Index, hash};
use super::plan::{Level, UsedIndex, plan};
use super::scope::MAX_REPETITIONS;
use crate::ReadError;
use crate::imt::context::Result;
use crate::table::{Formula, List, Value};

/// A list up to this long is scanned, and a longer one looked up.
const MAX_SCANNED: usize = 16;

/// A literal that must hold for a combination of rows to count.
pub struct Open {
    /// The condition that it stands for. `None` for a block's atom.
    pub condition: Option<usize>,
    pub lit: Lit,
}

/// One combination, which the visitor sees when it is complete.
pub struct Choice {
    /// The row of each list. Lists outside the loops keep what the caller put there.
    pub rows: Vec<Value>,
    pub positions: Vec<u32>,
    /// The conditions that depend on unknowns.
    pub open: Vec<Open>,
    pub polarity: Polarity,
    /// The error of a condition that could not be computed. It counts unless another condition
    /// rules the combination out.
    pub error: Option<ReadError>,
}

impl Choice {
    pub fn new(branch: &Branch, polarity: Polarity) -> Self {
        let lists = branch.lists.len();
        Self {
            rows: vec![UNCHOSEN; lists],
            positions: vec![0; lists],
            open: Vec::new(),
            polarity,
            error: None,
        }
    }

    pub fn lits(&self) -> impl Iterator<Item = Lit> {
        self.open.iter().map(|open| open.lit)
    }
}

/// Returns true to stop.
pub type Visit<'v, 'a> = &'v mut dyn FnMut(&mut Flattener<'a>, &mut Choice) -> Result<bool>;

impl<'a> Flattener<'a> {
    /// Says whether the visitor stopped it.
    pub(super) fn enumerate_all(
        &mut self,
        branch: &Branch<'a>,
        polarity: Polarity,
        visit: Visit<'_, 'a>,
    ) -> Result<bool> {
        let conditions: Vec<_> = (0..branch.conditions.len()).collect();
        self.enumerate(
            branch,
            branch.all_lists(),
            &conditions,
            &mut Choice::new(branch, polarity),
            visit,
        )
    }

    /// Enumerates over some of the lists and conditions. Those must read no other list that
    /// `choice` lacks a row of.
    pub(super) fn enumerate(
        &mut self,
        branch: &Branch<'a>,
        lists: Mask,
        conditions: &[usize],
        choice: &mut Choice,
        visit: Visit<'_, 'a>,
    ) -> Result<bool> {
        if branch.lists.iter().any(|list| list.len() == 0) {
            return Ok(false);
        }
        if self.excuses.is_searching() && branch.is_vast() {
            return self.context.fail(
                self.context.statement.get(),
                "this query is too long to try for an excuse",
            );
        }
        // A range is required of just the rows that the conditions before it leave.
        let first_range = conditions
            .iter()
            .position(|&at| branch.conditions[at].condition.effects().has_range);
        let is_careful = self.run.forgo_shortcut(first_range.is_some());
        let (free, last) = match first_range {
            Some(first) if is_careful => conditions.split_at(first),
            _ => (conditions, &[][..]),
        };
        let open = choice.open.len();
        let mut steps = 0;
        let is_possible = self.test(branch, if lists == 0 { conditions } else { &[] }, choice)?;
        let stopped = is_possible
            && self.descend(
                branch,
                &mut plan(branch, lists, free, last),
                choice,
                &mut steps,
                visit,
            )?;
        choice.open.truncate(open);
        Ok(stopped)
    }

    /// Says whether none of the conditions is known to fail.
    pub(super) fn test(
        &mut self,
        branch: &Branch<'a>,
        conditions: &[usize],
        choice: &mut Choice,
    ) -> Result<bool> {
        let is_possible = self.test_leaving_error(branch, conditions, choice)?;
        match choice.error.take() {
            Some(error) if is_possible => Err(error),
            _ => Ok(is_possible),
        }
    }

    fn test_leaving_error(
        &mut self,
        branch: &Branch<'a>,
        conditions: &[usize],
        choice: &mut Choice,
    ) -> Result<bool> {
        for &at in conditions {
            match self.condition(
                &branch.conditions[at].condition,
                &choice.rows,
                choice.polarity,
            ) {
                Ok(Formula::Known(false)) => return Ok(false),
                Ok(Formula::Known(true)) => {}
                Ok(Formula::Lit(lit)) => choice.open.push(Open {
                    condition: Some(at),
                    lit,
                }),
                Err(error) if self.excuses.may_excuse(&error) => {
                    _ = choice.error.get_or_insert(error)
                }
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    fn descend(
        &mut self,
        branch: &Branch<'a>,
        levels: &mut [Level<'a>],
        choice: &mut Choice,
        steps: &mut u64,
        visit: Visit<'_, 'a>,
    ) -> Result<bool> {
        let Some((level, inner)) = levels.split_first_mut() else {
            return choice.error.take().map_or_else(|| visit(self, choice), Err);
        };
        let had_error = choice.error.is_some();
        let list = &branch.lists[level.list];
        let open = choice.open.len();
        let found = if list.len() > MAX_SCANNED {
            self.look_up(list, level, choice)?
        } else {
            None
        };
        let mut looked_up = found.as_ref().map(|(index, hash)| index.find(*hash));
        let mut scanned = 0..list.len() as u32;
        while let Some(position) = looked_up
            .as_mut()
            .map_or_else(|| scanned.next(), Iterator::next)
        {
            *steps += 1;
            if *steps > MAX_REPETITIONS {
                return self.context.fail(
                    self.context.statement.get(),
                    format!("a query here visits more than the limit of {MAX_REPETITIONS} rows"),
                );
            }
            self.context.tick(1)?;
            choice.rows[level.list] = list.get(position as usize);
            choice.positions[level.list] = position;
            let stopped = self.test_leaving_error(branch, &level.conditions, choice)?
                && self.descend(branch, inner, choice, steps, visit)?;
            if !had_error {
                choice.error = None;
            }
            choice.open.truncate(open);
            if stopped {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The index for the probes that have known values, and the hash of those. A probe that cannot
    /// be evaluated may be guarded by an earlier condition, so its error waits for the scan.
    fn look_up(
        &mut self,
        list: &List,
        level: &mut Level<'a>,
        choice: &Choice,
    ) -> Result<Option<(Rc<Index>, u32)>> {
        let mut usable = 0_u64;
        let wanted = hash(level.probes.iter().enumerate().filter_map(|(at, probe)| {
            let value = self.term(&probe.value, &choice.rows).ok()?;
            let span = self.context.statement.get();
            self.identity
                .notice_search(&value, span, &self.tables, &mut self.warnings);
            let key = value.canonical()?;
            usable |= 1 << at;
            Some(key)
        }));
        let Some(wanted) = wanted.filter(|_| usable != 0) else {
            return Ok(None);
        };
        let index = match &level.last_index {
            Some(last) if last.probes == usable => last.index.clone(),
            _ => {
                let paths = level
                    .probes
                    .iter()
                    .enumerate()
                    .filter(|(at, _)| usable >> at & 1 == 1)
                    .map(|(_, probe)| probe.path.clone())
                    .collect();
                let index = self
                    .indexes
                    .get_or_build(list, paths, self.context, &self.tables)?;
                level.last_index = Some(UsedIndex {
                    probes: usable,
                    index: index.clone(),
                });
                index
            }
        };
        Ok((!level.keeps_order || index.keeps_order()).then_some((index, wanted)))
    }
}
