//! Leaves the choice of a row to the solver: the decomposition of the existential fragment into
//! membership atoms.
//!
//! Short lists and rows with unknown cells are written out. The other lists form *blocks*, joined
//! where an equation ties two columns and the result stays short, and filtered by every condition
//! that needs no unknown. Each column that the remaining conditions read becomes a variable, and
//! one atom says that those are a row of the block. An integer unknown that must equal a column
//! serves as its variable.

use std::rc::Rc;

use longeron_model::Lit;

use super::Flattener;
use super::branch::{Branch, Condition, Conjunct, Mask, Term, UNCHOSEN, members};
use super::enumerate::{Choice, Open};
use crate::ReadError;
use crate::imt::context::Result;
use crate::table::{Cell, Formula, Value};

/// A list up to this long is written out.
const MAX_WRITTEN: usize = 2;

/// The disjunction that one branch comes to.
struct Cases {
    lits: Vec<Lit>,
    /// Whether the branch is vast, before its lists are split. Its rows are then noted as leads.
    is_vast: bool,
}

/// Where a list has gone: its block, and its position among that block's lists.
#[derive(Clone, Copy, Default)]
struct Home {
    block: usize,
    list: usize,
}

impl Home {
    fn cell(self, path: &[usize]) -> Cell {
        Cell {
            block: self.block,
            list: self.list,
            path: path.to_vec(),
        }
    }
}

/// Partitions `lists`, so that two which a waiting equation ties by their columns go together.
fn joined_groups(branch: &Branch, lists: Mask, waiting: &[usize]) -> Vec<Mask> {
    let mut groups: Vec<Mask> = members(lists).map(|list| 1 << list).collect();
    for &at in waiting {
        let Conjunct { condition, lists } = &branch.conditions[at];
        if matches!(
            condition,
            Condition::Equal([Term::Column(..), Term::Column(..)])
        ) {
            let joined = groups
                .extract_if(.., |group| *group & lists != 0)
                .fold(0, |all, group| all | group);
            groups.push(joined);
        }
    }
    groups
}

impl<'a> Flattener<'a> {
    /// The formula for the branch's having a row. `None` if some condition needs a known row, as an
    /// index or a product with an unknown does.
    pub(super) fn chosen_row(&mut self, branch: &Branch<'a>) -> Result<Option<Formula>> {
        let depth = self.blocks.depth();
        let mut cases = Cases {
            lits: Vec::new(),
            is_vast: branch.is_vast(),
        };
        let result = self.on_trial(|this| this.split_lists(branch.clone(), 0, 0, &mut cases));
        self.blocks.truncate(depth);
        match result {
            Ok(true) => Ok(Some(Formula::Known(true))),
            Ok(false) => self.encoder.or(cases.lits).map(Some),
            Err(ReadError::Invalid(_)) => Ok(None),
            Err(ReadError::Interrupted) => Err(ReadError::Interrupted),
        }
    }

    /// Decides for each list from `next` on whether it is a block or joins the `written` ones. A
    /// list with unknown cells is taken both ways. Says whether a case is known to hold.
    fn split_lists(
        &mut self,
        mut branch: Branch<'a>,
        next: usize,
        mut written: Mask,
        cases: &mut Cases,
    ) -> Result<bool> {
        let Some(mut known) = branch.lists.get(next).cloned() else {
            return self.add_cases(&branch, written, cases);
        };
        if let Some(parts) = self.row_cache.split(&known, &self.tables) {
            known = parts.known;
            branch.lists[next] = parts.unknown;
            if self.split_lists(branch.clone(), next + 1, written | 1 << next, cases)? {
                return Ok(true);
            }
        }
        if known.len() == 0 {
            return Ok(false);
        }
        if known.len() <= MAX_WRITTEN {
            written |= 1 << next;
        }
        branch.lists[next] = known;
        self.split_lists(branch, next + 1, written, cases)
    }

    /// Adds a case for each combination of rows from the `written` lists. Says whether one is known
    /// to hold.
    fn add_cases(&mut self, branch: &Branch<'a>, written: Mask, cases: &mut Cases) -> Result<bool> {
        let in_blocks = branch.all_lists() & !written;
        let (ready, waiting): (Vec<_>, Vec<_>) = (0..branch.conditions.len())
            .partition(|&at| branch.conditions[at].lists & !written == 0);
        let mut add = |this: &mut Self, choice: &mut Choice| {
            let open = choice.open.len();
            let depth = this.blocks.depth();
            let is_possible =
                this.decompose(branch, in_blocks, waiting.clone(), cases.is_vast, choice)?;
            let holds = is_possible && this.add_case(choice, &mut cases.lits)?;
            choice.open.truncate(open);
            this.blocks.truncate(depth);
            // The witnesses point into the blocks that were just closed.
            for list in members(in_blocks) {
                choice.rows[list] = UNCHOSEN;
            }
            Ok(holds)
        };
        let mut choice = Choice::new(branch, Some(true));
        self.enumerate(branch, written, &ready, &mut choice, &mut add)
    }

    /// Adds the literals under which `lists` have rows that meet the `waiting` conditions. Says
    /// whether they can.
    fn decompose(
        &mut self,
        branch: &Branch<'a>,
        lists: Mask,
        mut waiting: Vec<usize>,
        is_vast: bool,
        choice: &mut Choice,
    ) -> Result<bool> {
        let first_block = self.blocks.depth();
        let Some(homes) = self.open_blocks(branch, lists, &mut waiting, choice)? else {
            return Ok(false);
        };
        self.bind_witnesses(branch, lists, &homes, &mut waiting, choice)?;
        if !self.test(branch, &waiting, choice)? {
            return Ok(false);
        }
        if is_vast {
            let instances = choice.rows.iter().filter_map(Value::as_instance);
            self.notes.leads.sure.extend(instances);
        }
        for block in first_block..self.blocks.depth() {
            let leads = is_vast.then_some(&mut self.notes.leads);
            if let Some(lit) = self.blocks.close(block, leads, &mut self.encoder)? {
                choice.open.push(Open {
                    condition: None,
                    lit,
                });
            }
        }
        Ok(true)
    }

    /// Opens blocks for `lists`, and returns each list's home. `None` if a block has no row.
    fn open_blocks(
        &mut self,
        branch: &Branch<'a>,
        lists: Mask,
        waiting: &mut Vec<usize>,
        choice: &mut Choice,
    ) -> Result<Option<Vec<Home>>> {
        let mut groups = joined_groups(branch, lists, waiting);
        let mut homes = vec![Home::default(); branch.lists.len()];
        while let Some(group) = groups.pop() {
            let Some(rows) = self.filter(branch, group, lists, waiting, choice)? else {
                groups.extend(members(group).map(|list| 1 << list));
                continue;
            };
            if rows.is_empty() {
                return Ok(None);
            }
            let block = self.blocks.open(rows);
            for (at, list) in members(group).enumerate() {
                homes[list] = Home { block, list: at };
            }
        }
        Ok(Some(homes))
    }

    /// Gives each of `lists` its chosen row. An equation that only names a column's variable stops
    /// `waiting`.
    fn bind_witnesses(
        &mut self,
        branch: &Branch<'a>,
        lists: Mask,
        homes: &[Home],
        waiting: &mut Vec<usize>,
        choice: &mut Choice,
    ) -> Result<()> {
        // A row without fields is a variable itself, so it waits for an equation to supply one.
        let has_fields = |list: usize| {
            matches!(
                branch.lists[list].get(0),
                Value::Instance(_) | Value::Tuple(_)
            )
        };
        for list in members(lists).filter(|&list| has_fields(list)) {
            choice.rows[list] = Value::Witness(Rc::new(homes[list].cell(&[])));
        }
        let is_ready = |term: &Term| members(term.mask() & lists).all(has_fields);
        for at in waiting.clone() {
            let Condition::Equal([a, b]) = &branch.conditions[at].condition else {
                continue;
            };
            for (column, other) in [(a, b), (b, a)] {
                if let Term::Column(list, path) = column
                    && lists >> list & 1 == 1
                    && is_ready(other)
                {
                    let other = self.term(other, &choice.rows)?;
                    let is_unified = self.unify(homes[*list].cell(path), &other)?;
                    if is_unified {
                        waiting.retain(|&other| other != at);
                        break;
                    }
                }
            }
        }
        for list in members(lists).filter(|&list| !has_fields(list)) {
            choice.rows[list] = self.witness_cell(homes[list].cell(&[]))?;
        }
        Ok(())
    }
}
