//! The rows of a block: a list or a join of lists, less the rows that a condition without unknowns
//! rules out.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Flattener;
use super::branch::{Branch, Condition, Mask, Term, members};
use super::enumerate::Choice;
use crate::imt::context::Result;
use crate::imt::syntax::Path;
use crate::table::{Instance, List, ListId, Tables, Value};

/// A join may be this many times as long as its longest list.
const MAX_JOIN_GROWTH: usize = 4;
/// The rows that filters may read over all the repetitions of a query. Beyond it, the solver does
/// the filtering.
const MAX_FILTERED: u64 = 50_000_000;

/// Combinations of one row from each of some lists.
pub struct Rows {
    lists: Vec<List>,
    /// The positions in the lists, one combination after the other.
    positions: Vec<u32>,
}

impl Rows {
    /// The number of lists.
    pub fn width(&self) -> usize {
        self.lists.len()
    }

    /// The number of combinations.
    pub fn count(&self) -> usize {
        self.positions.len() / self.width()
    }

    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    pub fn cell(&self, row: usize, list: usize, path: &[usize], tables: &Tables) -> Option<Value> {
        let position = self.positions[row * self.width() + list];
        tables.cell_at(self.lists[list].get(position as usize), path)
    }

    /// The instances of all combinations, in order.
    pub fn instances(&self) -> impl Iterator<Item = Instance> {
        let places = self.positions.iter().zip(self.lists.iter().cycle());
        places.filter_map(|(&position, list)| list.get(position as usize).as_instance())
    }
}

/// A list's rows without an unknown cell, and its others.
#[derive(Clone)]
pub struct Parts {
    pub known: List,
    pub unknown: List,
}

/// Columns, and the known values that they must equal.
type Equations = Vec<(Path, Value)>;

/// Work on lists that the repetitions of a query would otherwise do again.
#[derive(Default)]
pub struct RowCache {
    /// Each entry holds its list, so that the id is not used again.
    parts: FxHashMap<ListId, (List, Option<Parts>)>,
    filtered: FxHashMap<(ListId, Equations), Rc<Rows>>,
}

impl RowCache {
    /// `None` if all of the list's rows are known.
    pub fn split(&mut self, list: &List, tables: &Tables) -> Option<Parts> {
        let (_, parts) = self.parts.entry(list.id()).or_insert_with(|| {
            let unknown = tables.unknown_rows(list);
            let part = |wanted: bool| {
                let positions =
                    (0..list.len()).filter(|at| unknown.binary_search(at).is_ok() == wanted);
                List::Items(positions.map(|at| list.get(at)).collect())
            };
            let parts = (!unknown.is_empty()).then(|| Parts {
                known: part(false),
                unknown: part(true),
            });
            (list.clone(), parts)
        });
        parts.clone()
    }
}

impl<'a> Flattener<'a> {
    /// The rows of the lists in `group` that its own conditions leave, which then stop `waiting`.
    /// `lists` are all those without a row in `choice`. `None` for a join that is too long.
    pub(super) fn filter(
        &mut self,
        branch: &Branch<'a>,
        group: Mask,
        lists: Mask,
        waiting: &mut Vec<usize>,
        choice: &mut Choice,
    ) -> Result<Option<Rc<Rows>>> {
        let sources: Vec<_> = members(group)
            .map(|list| branch.lists[list].clone())
            .collect();
        let longest = sources.iter().map(List::len).max().unwrap_or(0);
        let mut own = Vec::new();
        let mut equations = Equations::new();
        for &at in waiting.iter() {
            if branch.conditions[at].lists & lists & !group != 0 {
                continue;
            }
            match &branch.conditions[at].condition {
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
        if let Some(key) = &key
            && let Some(rows) = self.row_cache.filtered.get(key)
        {
            waiting.retain(|at| !own.contains(at));
            return Ok(Some(rows.clone()));
        }
        let already_open = choice.open.len();
        let own_count = own.len();
        let mut positions = Vec::new();
        let is_alone = |own: &[usize]| {
            waiting
                .iter()
                .all(|at| branch.conditions[*at].lists & group == 0 || own.contains(at))
        };
        // A condition that turns out to depend on an unknown is dropped, and the pass starts again.
        let is_partial = loop {
            // One row is enough if nothing else reads the group.
            let most = if is_alone(&own) {
                1
            } else {
                MAX_JOIN_GROWTH * longest * sources.len()
            };
            let mut symbolic = Vec::new();
            positions.clear();
            self.enumerate(branch, group, &own, choice, &mut |_, choice| {
                symbolic.extend(
                    choice.open[already_open..]
                        .iter()
                        .map(|open| open.condition),
                );
                positions.extend(members(group).map(|list| choice.positions[list]));
                Ok(!symbolic.is_empty() || positions.len() >= most)
            })?;
            if !symbolic.is_empty() {
                own.retain(|&at| !symbolic.contains(&Some(at)));
            } else if most >= 2 && positions.len() >= most {
                return Ok(None);
            } else {
                break most == 1;
            }
        };
        waiting.retain(|at| !own.contains(at));
        let rows = Rc::new(Rows {
            lists: sources,
            positions,
        });
        if let Some(key) = key
            && !is_partial
            && own.len() == own_count
        {
            self.row_cache.filtered.insert(key, rows.clone());
        }
        Ok(Some(rows))
    }
}
