//! Visits the combinations of rows that a branch does not rule out.
//!
//! These are nested loops. Each condition is tested as soon as its rows are chosen, and a list
//! whose columns must equal values that are known by then is not scanned but looked up, so that a
//! join takes about linear time.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use longeron_model::Lit;
use rustc_hash::{FxHashMap, FxHasher};

use super::Flattener;
use super::formula::Polarity;
use super::query::{Branch, Condition, Mask, Term, UNCHOSEN};
use super::scope::MAX_REPETITIONS;
use crate::ReadError;
use crate::imt::context::Result;
use crate::imt::syntax::Path;
use crate::table::{Formula, List, ListId, Value};

/// A shorter list is scanned.
const SHORT: usize = 16;

/// The rows of a list by the hash of some of their cells.
pub struct Index {
    /// Keeps its id from being used again.
    _list: List,
    /// Sorted by the hash, whose leading bits pick one of the `starts`.
    entries: Vec<(u32, u32)>,
    starts: Vec<u32>,
    /// Those with an unknown there, which may equal anything.
    others: Vec<u32>,
}

pub type Indexes = FxHashMap<(ListId, Vec<Path>), Rc<Index>>;

/// `None` if some cell is not known.
fn hash(cells: impl Iterator<Item = Value>) -> Option<u32> {
    let mut hasher = FxHasher::default();
    for cell in cells {
        cell.canonical()?.hash(&mut hasher);
    }
    Some((hasher.finish().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32)
}

impl Index {
    fn bucket(hash: u32, buckets: usize) -> usize {
        ((u64::from(hash) * buckets as u64) >> 32) as usize
    }

    fn find(&self, hash: u32) -> impl Iterator<Item = u32> {
        let bucket = Self::bucket(hash, self.starts.len() - 1);
        let near = &self.entries[self.starts[bucket] as usize..self.starts[bucket + 1] as usize];
        let equal = near[near.partition_point(|entry| entry.0 < hash)..]
            .iter()
            .take_while(move |entry| entry.0 == hash);
        equal
            .map(|entry| entry.1)
            .chain(self.others.iter().copied())
    }
}

/// One loop.
struct Level<'a> {
    list: usize,
    /// Columns, and what they must equal.
    probes: Vec<(Path, Term<'a>)>,
    /// The last index used, and the probes that it is for.
    index: Option<(u64, Rc<Index>)>,
    conditions: Vec<usize>,
    /// Whether the rows must be visited in the order of the list.
    keeps_order: bool,
}

/// One combination, which the visitor sees when it is complete.
pub struct Choice {
    /// By list. Those outside the loops keep what the caller put there.
    pub rows: Vec<Value>,
    pub positions: Vec<u32>,
    /// The conditions that depend on unknowns, with their literals.
    pub open: Vec<(usize, Lit)>,
    pub polarity: Polarity,
    /// Of a condition that could not be computed. It counts unless another condition rules the
    /// combination out.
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
        self.open.iter().map(|open| open.1)
    }
}

/// Returns true to stop.
pub type Visit<'v, 'a> = &'v mut dyn FnMut(&mut Flattener<'a>, &mut Choice) -> Result<bool>;

/// Greedily: a list that can be looked up, else one with a condition of its own, else the shortest.
/// The conditions in `last` wait for the innermost loop, and if there are any the lists keep their
/// order.
fn plan<'a>(
    branch: &Branch<'a>,
    mut lists: Mask,
    conditions: &[usize],
    last: &[usize],
) -> Vec<Level<'a>> {
    let (mut levels, mut pending) = (Vec::new(), conditions.to_vec());
    while lists != 0 {
        let level = |list: usize| {
            let ready: Vec<_> = pending
                .iter()
                .copied()
                .filter(|&at| branch.conditions[at].1 & lists & !(1 << list) == 0)
                .collect();
            let sides = ready.iter().filter_map(|&at| {
                if let Condition::Equal([a, b]) = &branch.conditions[at].0 {
                    Some([(a, b), (b, a)])
                } else {
                    None
                }
            });
            let probes = sides.flatten().filter_map(|sides| match sides {
                (Term::Column(own, path), other) if *own == list && other.mask() & lists == 0 => {
                    Some((path.clone(), other.clone()))
                }
                _ => None,
            });
            Level {
                list,
                probes: probes.take(64).collect(),
                index: None,
                conditions: ready,
                keeps_order: !last.is_empty(),
            }
        };
        let merit = |level: &Level| {
            let length = branch.lists[level.list].len();
            (
                length > 1,
                level.probes.is_empty(),
                level
                    .conditions
                    .iter()
                    .all(|&at| branch.conditions[at].1 & 1 << level.list == 0),
                length,
            )
        };
        let mut candidates = (0..branch.lists.len())
            .filter(|list| lists >> list & 1 == 1)
            .map(level);
        let Some(next) = (if last.is_empty() {
            candidates.min_by_key(merit)
        } else {
            candidates.next()
        }) else {
            break;
        };
        lists &= !(1 << next.list);
        pending.retain(|at| !next.conditions.contains(at));
        levels.push(next);
    }
    if let Some(innermost) = levels.last_mut() {
        innermost.conditions.extend(last);
    }
    levels
}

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

    /// Over some of the lists and conditions. Those must read no other list that `choice` lacks a
    /// row of.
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
        if self.is_excusing && branch.is_vast() {
            return self.context.fail(
                self.context.statement.get(),
                "this query is too long to try for an excuse",
            );
        }
        // A range is required of just the rows that the conditions before it leave.
        let first_range = conditions
            .iter()
            .position(|&at| branch.conditions[at].0.effects().has_range);
        let (free, last) = match first_range {
            Some(first) if self.is_careful(true) => conditions.split_at(first),
            _ => (conditions, &[][..]),
        };
        let (open, mut steps) = (choice.open.len(), 0);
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
            match self.condition(&branch.conditions[at].0, &choice.rows, choice.polarity) {
                Ok(Formula::Known(false)) => return Ok(false),
                Ok(Formula::Known(true)) => {}
                Ok(Formula::Lit(lit)) => choice.open.push((at, lit)),
                Err(error) if self.is_excusable(&error) => _ = choice.error.get_or_insert(error),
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
        let (list, open) = (&branch.lists[level.list], choice.open.len());
        let found = if list.len() > SHORT {
            self.look_up(list, level, choice)?
        } else {
            None
        };
        let (mut looked_up, mut scanned) = (
            found.as_ref().map(|(index, hash)| index.find(*hash)),
            0..list.len() as u32,
        );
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
            (choice.rows[level.list], choice.positions[level.list]) =
                (list.get(position as usize), position);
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

    /// A probe that cannot be evaluated may be guarded by an earlier condition, so its error waits
    /// for the scan.
    fn look_up(
        &mut self,
        list: &List,
        level: &mut Level<'a>,
        choice: &Choice,
    ) -> Result<Option<(Rc<Index>, u32)>> {
        let mut usable = 0_u64;
        let probes = level.probes.iter().enumerate();
        let wanted = hash(probes.filter_map(|(at, probe)| {
            let value = self.term(&probe.1, &choice.rows).ok()?;
            self.identity.notice_search(
                &value,
                self.context.statement.get(),
                &self.tables,
                &mut self.warnings,
            );
            value.canonical().inspect(|_| usable |= 1 << at)
        }));
        let Some(wanted) = wanted.filter(|_| usable != 0) else {
            return Ok(None);
        };
        if level.index.as_ref().is_none_or(|index| index.0 != usable) {
            let paths = level
                .probes
                .iter()
                .enumerate()
                .filter(|(at, _)| usable >> at & 1 == 1)
                .map(|(_, probe)| probe.0.clone());
            level.index = Some((usable, self.index_of(list, paths.collect())?));
        }
        let index = level.index.as_ref().map(|(_, index)| index.clone());
        Ok(index
            .filter(|index| !level.keeps_order || index.others.is_empty())
            .map(|index| (index, wanted)))
    }

    fn index_of(&mut self, list: &List, paths: Vec<Path>) -> Result<Rc<Index>> {
        let key = (list.id(), paths);
        if let Some(index) = self.queries.indexes.get(&key) {
            return Ok(index.clone());
        }
        let (mut entries, mut others) = (Vec::with_capacity(list.len()), Vec::new());
        for position in 0..list.len() as u32 {
            self.context.tick(1)?;
            let row = list.get(position as usize);
            match hash(
                key.1
                    .iter()
                    .map(|path| self.tables.cell_at(row.clone(), path).unwrap_or(UNCHOSEN)),
            ) {
                Some(hash) => entries.push((hash, position)),
                None => others.push(position),
            }
        }
        entries.sort_unstable();
        let buckets = 1 + entries.len() / 2;
        let mut starts = vec![0; buckets + 1];
        entries
            .iter()
            .for_each(|entry| starts[Index::bucket(entry.0, buckets) + 1] += 1);
        (0..buckets).for_each(|bucket| starts[bucket + 1] += starts[bucket]);
        Ok(self
            .queries
            .indexes
            .entry(key)
            .or_insert(Rc::new(Index {
                _list: list.clone(),
                entries,
                starts,
                others,
            }))
            .clone())
    }
}
