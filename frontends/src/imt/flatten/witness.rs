//! Leaves the choice of a row to the solver: the decomposition of the existential fragment into
//! membership atoms.
//!
//! Short lists and rows with unknown cells are written out. The other lists form *blocks*, joined
//! where an equation ties two columns and the result stays short, and filtered by every condition
//! that needs no unknown. Each column that the remaining conditions read becomes a variable, and
//! one atom says that those are a row of the block. An integer unknown that must equal a column
//! serves as its variable.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use longeron_model::{Linear, Rational, Table, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Flattener;
use super::enumerate::Choice;
use super::number::linear;
use super::query::{Branch, Condition, Mask, Term, UNCHOSEN};
use crate::ReadError;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Path, Span};
use crate::table::{Cell, Formula, List, ListId, Value};

const SHORT: usize = 2;
/// A join may be this many times as long as its longest list.
const GROWTH: usize = 4;
/// The rows that filters may read over all the repetitions of a query. Beyond it, the solver does
/// the filtering.
const MAX_FILTERED: u64 = 50_000_000;

/// Some lists' rows that go together, as positions, one combination after the other.
struct Rows {
    lists: Vec<List>,
    positions: Vec<u32>,
}

/// A column in integers. Its values are those over `scale`.
struct Column {
    cells: Vec<i64>,
    extent: [i64; 2],
    scale: Rational,
    is_bool: bool,
}

type Place = (usize, Path);

struct Block {
    rows: Rc<Rows>,
    vars: IndexMap<Place, VarId, FxBuildHasher>,
}

type Filter = Vec<(Path, Value)>;

/// The maps keep alive what their keys point to.
#[derive(Default)]
pub struct Blocks {
    open: Vec<Block>,
    /// Whether the branch being decomposed is, before its lists are split.
    is_vast: bool,
    /// Whether a branch is being decomposed. An error then only means that it has to be written
    /// out.
    pub is_trial: bool,
    /// A list's known rows and its others, if it has both.
    parts: FxHashMap<ListId, (List, Option<[List; 2]>)>,
    /// By the known values that columns must equal.
    filtered: FxHashMap<(ListId, Filter), Rc<Rows>>,
    columns: FxHashMap<(usize, Place), (Rc<Rows>, Rc<Column>)>,
    tables: FxHashMap<(usize, Vec<Place>), Arc<Table>>,
}

fn members(mask: Mask) -> impl Iterator<Item = usize> + Clone {
    (0..Mask::BITS as usize).filter(move |list| mask >> list & 1 == 1)
}

impl<'a> Flattener<'a> {
    /// `None` if some condition needs a known row, as an index or a product with an unknown does.
    pub(super) fn chosen_row(&mut self, branch: &Branch<'a>) -> Result<Option<Formula>> {
        let (open, mut lits) = (self.blocks.open.len(), Vec::new());
        let outer = std::mem::replace(&mut self.blocks.is_vast, branch.is_vast());
        let was_trial = std::mem::replace(&mut self.blocks.is_trial, true);
        let result = self.cases(branch.clone(), 0, 0, &mut lits);
        self.blocks.is_trial = was_trial;
        self.blocks.is_vast = outer;
        self.blocks.open.truncate(open);
        match result {
            Ok(true) => Ok(Some(Formula::Known(true))),
            Ok(false) => self.encoder.or(lits).map(Some),
            Err(ReadError::Invalid(_)) => Ok(None),
            Err(ReadError::Interrupted) => Err(ReadError::Interrupted),
        }
    }

    /// For what would be required of every row, and not only of the chosen one.
    pub(super) fn refuse_witness(&self, span: Span) -> Result<()> {
        if self.blocks.open.is_empty() {
            Ok(())
        } else {
            self.context.fail(span, "this needs a known row")
        }
    }

    /// Takes each list from `next` on as a block or, for the lists in `written`, row by row. Says
    /// whether a case is known to hold.
    fn cases(
        &mut self,
        mut branch: Branch<'a>,
        next: usize,
        written: Mask,
        lits: &mut Vec<longeron_model::Lit>,
    ) -> Result<bool> {
        let Some(list) = branch.lists.get(next).cloned() else {
            let (ready, waiting): (Vec<_>, Vec<_>) = (0..branch.conditions.len())
                .partition(|&at| branch.conditions[at].1 & !written == 0);
            return self.enumerate(
                &branch,
                written,
                &ready,
                &mut Choice::new(&branch, Some(true)),
                &mut |this, choice| {
                    let (open, blocks) = (choice.open.len(), this.blocks.open.len());
                    let holds = this.decompose(
                        &branch,
                        branch.all_lists() & !written,
                        waiting.clone(),
                        choice,
                    )? && this.add_case(choice, lits)?;
                    choice.open.truncate(open);
                    this.blocks.open.truncate(blocks);
                    // The witnesses point into the blocks that were just closed.
                    for list in members(branch.all_lists() & !written) {
                        choice.rows[list] = UNCHOSEN;
                    }
                    Ok(holds)
                },
            );
        };
        let mut known = list.clone();
        if let Some([rest, unknown]) = self.split(&list) {
            (known, branch.lists[next]) = (rest, unknown);
            if self.cases(branch.clone(), next + 1, written | 1 << next, lits)? {
                return Ok(true);
            }
        }
        let (written, is_empty) = (
            written | Mask::from(known.len() <= SHORT) << next,
            known.len() == 0,
        );
        branch.lists[next] = known;
        Ok(!is_empty && self.cases(branch, next + 1, written, lits)?)
    }

    /// The list's known rows and its others, if it has any others.
    pub(super) fn split(&mut self, list: &List) -> Option<[List; 2]> {
        let (_, parts) = self.blocks.parts.entry(list.id()).or_insert_with(|| {
            let unknown = self.tables.unknown_rows(list);
            let part = |wanted: bool| {
                List::Items(
                    (0..list.len())
                        .filter(|at| unknown.binary_search(at).is_ok() == wanted)
                        .map(|at| list.get(at))
                        .collect(),
                )
            };
            (
                list.clone(),
                (!unknown.is_empty()).then(|| [part(false), part(true)]),
            )
        });
        parts.clone()
    }

    /// Adds the literals under which `lists` have rows that meet the `waiting` conditions. Says
    /// whether they can.
    fn decompose(
        &mut self,
        branch: &Branch<'a>,
        lists: Mask,
        mut waiting: Vec<usize>,
        choice: &mut Choice,
    ) -> Result<bool> {
        let is_vast = self.blocks.is_vast;
        let mut groups: Vec<Mask> = members(lists).map(|list| 1 << list).collect();
        for (condition, mask) in waiting.iter().map(|&at| &branch.conditions[at]) {
            if matches!(
                condition,
                Condition::Equal([Term::Column(..), Term::Column(..)])
            ) {
                let joined = groups
                    .extract_if(.., |group| *group & mask != 0)
                    .fold(0, |all, group| all | group);
                groups.push(joined);
            }
        }
        let (first, mut homes) = (self.blocks.open.len(), vec![(0, 0); branch.lists.len()]);
        while let Some(group) = groups.pop() {
            let Some(rows) = self.filter(branch, [group, lists], &mut waiting, choice)? else {
                groups.extend(members(group).map(|list| 1 << list));
                continue;
            };
            if rows.positions.is_empty() {
                return Ok(false);
            }
            members(group)
                .enumerate()
                .for_each(|(at, list)| homes[list] = (self.blocks.open.len(), at));
            self.blocks.open.push(Block {
                rows,
                vars: IndexMap::default(),
            });
        }
        let cell = |list: usize, path: &[usize]| Cell {
            block: homes[list].0,
            list: homes[list].1,
            path: path.to_vec(),
        };
        let is_whole = |list: usize| {
            !matches!(
                branch.lists[list].get(0),
                Value::Instance(_) | Value::Tuple(_)
            )
        };
        members(lists)
            .filter(|&list| !is_whole(list))
            .for_each(|list| choice.rows[list] = Value::Witness(Rc::new(cell(list, &[]))));
        let is_ready = |term: &Term| members(term.mask() & lists).all(|list| !is_whole(list));
        for at in waiting.clone() {
            let Condition::Equal([a, b]) = &branch.conditions[at].0 else {
                continue;
            };
            for (column, other) in [(a, b), (b, a)] {
                if let Term::Column(list, path) = column
                    && lists >> list & 1 == 1
                    && is_ready(other)
                    && let other = self.term(other, &choice.rows)?
                    && self.unify(cell(*list, path), &other)?
                {
                    waiting.retain(|&other| other != at);
                    break;
                }
            }
        }
        for list in members(lists).filter(|&list| is_whole(list)) {
            choice.rows[list] = self.witness_cell(cell(list, &[]))?;
        }
        if !self.test(branch, &waiting, choice)? {
            return Ok(false);
        }
        self.notes.leads.sure.extend(
            choice
                .rows
                .iter()
                .filter_map(Value::as_instance)
                .take_while(|_| is_vast),
        );
        for block in first..self.blocks.open.len() {
            choice.open.extend(
                self.close(block, is_vast)?
                    .map(|indicator| (usize::MAX, indicator)),
            );
        }
        Ok(true)
    }

    /// The group's rows that its own conditions leave, which are then no longer `waiting`. `None`
    /// for a join that is too long.
    fn filter(
        &mut self,
        branch: &Branch<'a>,
        [group, lists]: [Mask; 2],
        waiting: &mut Vec<usize>,
        choice: &mut Choice,
    ) -> Result<Option<Rc<Rows>>> {
        let sources: Vec<_> = members(group)
            .map(|list| branch.lists[list].clone())
            .collect();
        let longest = sources.iter().map(List::len).max().unwrap_or(0);
        let (mut own, mut equations) = (Vec::new(), Vec::new());
        for &at in waiting
            .iter()
            .filter(|&&at| branch.conditions[at].1 & lists & !group == 0)
        {
            match &branch.conditions[at].0 {
                Condition::Equal(
                    [Term::Column(list, path), other] | [other, Term::Column(list, path)],
                ) if group >> list & 1 == 1 && other.mask() & lists == 0 => {
                    let Some(value) = self.term(other, &choice.rows)?.canonical() else {
                        continue;
                    };
                    equations.push((path.clone(), value));
                }
                _ if sources.len() == 1
                    && self.scopes.repetitions().saturating_mul(longest as u64) > MAX_FILTERED =>
                {
                    continue;
                }
                _ => {}
            }
            own.push(at);
        }
        let key = (sources.len() == 1 && equations.len() == own.len())
            .then(|| (sources[0].id(), equations));
        if let Some(rows) = key.as_ref().and_then(|key| self.blocks.filtered.get(key)) {
            waiting.retain(|at| !own.contains(at));
            return Ok(Some(rows.clone()));
        }
        let (known, mut positions, count) = (choice.open.len(), Vec::new(), own.len());
        let is_alone = |own: &[usize]| {
            waiting
                .iter()
                .all(|at| branch.conditions[*at].1 & group == 0 || own.contains(at))
        };
        let is_partial = loop {
            // One row is enough if nothing else reads the group.
            let (most, mut symbolic) = (
                if is_alone(&own) {
                    1
                } else {
                    GROWTH * longest * sources.len()
                },
                Vec::new(),
            );
            positions.clear();
            self.enumerate(branch, group, &own, choice, &mut |_, choice| {
                symbolic.extend(choice.open[known..].iter().map(|open| open.0));
                positions.extend(members(group).map(|list| choice.positions[list]));
                Ok(!symbolic.is_empty() || positions.len() >= most)
            })?;
            match (symbolic.is_empty(), most) {
                (false, _) => own.retain(|at| !symbolic.contains(at)),
                (true, 2..) if positions.len() >= most => return Ok(None),
                (true, _) => break most == 1,
            }
        };
        waiting.retain(|at| !own.contains(at));
        let rows = Rc::new(Rows {
            lists: sources,
            positions,
        });
        self.blocks.filtered.extend(
            key.filter(|_| !is_partial && own.len() == count)
                .map(|key| (key, rows.clone())),
        );
        Ok(Some(rows))
    }

    fn cell_of(&self, rows: &Rows, row: usize, (list, path): (usize, &[usize])) -> Option<Value> {
        self.tables.cell_at(
            rows.lists[list].get(rows.positions[row * rows.lists.len() + list] as usize),
            path,
        )
    }

    fn column(&mut self, block: usize, place: Place) -> Result<Rc<Column>> {
        let rows = self.blocks.open[block].rows.clone();
        let key = (Rc::as_ptr(&rows).addr(), place);
        if let Some(known) = self.blocks.columns.get(&key) {
            return Ok(known.1.clone());
        }
        let count = rows.positions.len() / rows.lists.len();
        let unfit = || {
            self.context.error(
                self.context.statement.get(),
                "this column does not fit a table",
            )
        };
        let (mut cells, mut scale, mut is_bool) = (Vec::with_capacity(count), Rational::ONE, true);
        self.context.grow(count)?;
        while cells.len() < count {
            let value = self
                .cell_of(&rows, cells.len(), (key.1.0, &key.1.1))
                .ok_or_else(unfit)?;
            is_bool &= matches!(value, Value::Formula(_));
            let number = self
                .codes
                .assign(&value)
                .map(Rational::from)
                .or(value.known_number())
                .ok_or_else(unfit)?;
            let scaled = if scale == Rational::ONE {
                number
            } else {
                number * &scale
            };
            if scaled.is_integer() {
                cells.push(
                    scaled
                        .to_i64()
                        .filter(|cell| cell.unsigned_abs() < Table::LARGEST as u64)
                        .ok_or_else(unfit)?,
                );
            } else {
                // Each time the scale at least doubles, so it soon settles or is too large.
                scale = Some(scale * Rational::from(scaled.denominator()))
                    .filter(|scale| *scale < Table::LARGEST.into())
                    .ok_or_else(unfit)?;
                cells.clear();
            }
        }
        let extent = [cells.iter().min(), cells.iter().max()].map(|end| end.copied().unwrap_or(0));
        Ok(self
            .blocks
            .columns
            .entry(key)
            .or_insert((
                rows,
                Rc::new(Column {
                    cells,
                    extent,
                    scale,
                    is_bool,
                }),
            ))
            .1
            .clone())
    }

    fn variable(&mut self, cell: &Cell) -> Result<(VarId, Rc<Column>)> {
        let place = (cell.list, cell.path.clone());
        let column = self.column(cell.block, place.clone())?;
        if let Some(&var) = self.blocks.open[cell.block].vars.get(&place) {
            return Ok((var, column));
        }
        let [lower, upper] = if column.is_bool {
            [0, 1]
        } else {
            column.extent
        }
        .map(|end| Some(end.into()));
        let var = self.encoder.witness(lower, upper)?;
        self.blocks.open[cell.block].vars.insert(place, var);
        Ok((var, column))
    }

    pub(super) fn witness_cell(&mut self, cell: Cell) -> Result<Value> {
        let sample = self.cell_of(
            &self.blocks.open[cell.block].rows,
            0,
            (cell.list, &cell.path),
        );
        if matches!(sample, Some(Value::Instance(_) | Value::Tuple(_))) {
            return Ok(Value::Witness(Rc::new(cell)));
        }
        let (var, column) = self.variable(&cell)?;
        Ok(match sample {
            Some(Value::Text(_)) => Value::Symbol(var),
            _ if column.is_bool => Value::Formula(Formula::Lit(var.into())),
            _ => Linear::of(var)
                .scaled(&(Rational::ONE / &column.scale))
                .into(),
        })
    }

    pub(super) fn witness_identity(&mut self, cell: &Cell) -> Result<Linear> {
        self.variable(cell).map(|(var, _)| Linear::of(var))
    }

    /// Says whether `other` became the column's variable.
    fn unify(&mut self, cell: Cell, other: &Value) -> Result<bool> {
        let (place, vars) = ((cell.list, cell.path), &self.blocks.open[cell.block].vars);
        let var = (other.is_number() || matches!(other, Value::Symbol(_)))
            .then(|| self.encoder.as_plain(&linear(other)))
            .flatten();
        let Some(var) =
            var.filter(|var| !vars.contains_key(&place) && vars.values().all(|own| own != var))
        else {
            return Ok(false);
        };
        let column = self.column(cell.block, place.clone())?;
        let fits =
            column.scale == Rational::ONE && (!column.is_bool || self.encoder.is_binary(var));
        Ok(fits
            && self.blocks.open[cell.block]
                .vars
                .insert(place, var)
                .is_none())
    }

    /// The atom for the columns that were read, if any were.
    fn close(&mut self, block: usize, is_vast: bool) -> Result<Option<longeron_model::Lit>> {
        let Block { rows, vars } = &self.blocks.open[block];
        let positions = rows.positions.iter().zip(rows.lists.iter().cycle());
        let instances = positions
            .filter_map(|(&position, list)| list.get(position as usize).as_instance())
            .take_while(|_| is_vast);
        let (address, (places, vars)): (_, (Vec<_>, Vec<_>)) =
            (Rc::as_ptr(rows).addr(), vars.clone().into_iter().unzip());
        if vars.is_empty() {
            self.notes
                .leads
                .sure
                .extend(instances.take(rows.lists.len()));
            return Ok(None);
        }
        let columns = &self.blocks.columns;
        let table = self
            .blocks
            .tables
            .entry((address, places))
            .or_insert_with_key(|(_, places)| {
                Arc::new(Table {
                    columns: places
                        .iter()
                        .map(|place| columns[&(address, place.clone())].1.cells.clone())
                        .collect(),
                })
            });
        if is_vast
            && self
                .notes
                .leads
                .tables
                .iter()
                .all(|known| !Arc::ptr_eq(&known.0, table))
        {
            self.notes
                .leads
                .tables
                .push((table.clone(), instances.collect()));
        }
        self.encoder.member(table.clone(), vars).map(Some)
    }
}
