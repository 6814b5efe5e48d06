//! The order of a branch's nested loops, and the conditions that each loop tests.

use std::rc::Rc;

use super::branch::{Branch, Condition, Mask, Term, members};
use super::index::Index;
use crate::imt::syntax::Path;

/// A set of one loop's probes is a `u64`.
const MAX_PROBES: usize = 64;

/// A column, and what it must equal.
pub struct Probe<'a> {
    pub path: Path,
    pub value: Term<'a>,
}

pub struct UsedIndex {
    /// One bit for each probe that the index is for.
    pub probes: u64,
    pub index: Rc<Index>,
}

/// One loop.
pub struct Level<'a> {
    pub list: usize,
    pub probes: Vec<Probe<'a>>,
    pub last_index: Option<UsedIndex>,
    pub conditions: Vec<usize>,
    /// Whether the rows must be visited in the order of the list.
    pub keeps_order: bool,
}

impl<'a> Level<'a> {
    /// The loop over `list`, if it is the outermost of those over the `unchosen` lists.
    fn new(
        branch: &Branch<'a>,
        list: usize,
        unchosen: Mask,
        pending: &[usize],
        keeps_order: bool,
    ) -> Self {
        let is_ready = |&at: &usize| branch.conditions[at].lists & unchosen & !(1 << list) == 0;
        let conditions: Vec<_> = pending.iter().copied().filter(is_ready).collect();
        let mut probes = Vec::new();
        for &at in &conditions {
            let Condition::Equal([a, b]) = &branch.conditions[at].condition else {
                continue;
            };
            for (column, other) in [(a, b), (b, a)] {
                if let Term::Column(own, path) = column
                    && *own == list
                    && other.mask() & unchosen == 0
                {
                    probes.push(Probe {
                        path: path.clone(),
                        value: other.clone(),
                    });
                }
            }
        }
        probes.truncate(MAX_PROBES);
        Self {
            list,
            probes,
            last_index: None,
            conditions,
            keeps_order,
        }
    }

    /// The loop with the least rank goes outermost.
    fn rank(&self, branch: &Branch) -> impl Ord + use<> {
        let length = branch.lists[self.list].len();
        let reads_list = |&at: &usize| branch.conditions[at].lists & 1 << self.list != 0;
        let is_unfiltered = !self.conditions.iter().any(reads_list);
        (length > 1, self.probes.is_empty(), is_unfiltered, length)
    }
}

/// Orders the loops greedily: a list that can be looked up, else one with a condition of its own,
/// else the shortest. The conditions in `last` wait for the innermost loop, and if there are any
/// the lists keep their order.
pub fn plan<'a>(
    branch: &Branch<'a>,
    mut lists: Mask,
    conditions: &[usize],
    last: &[usize],
) -> Vec<Level<'a>> {
    let keeps_order = !last.is_empty();
    let mut levels = Vec::new();
    let mut pending = conditions.to_vec();
    while lists != 0 {
        let mut candidates =
            members(lists).map(|list| Level::new(branch, list, lists, &pending, keeps_order));
        let next = if keeps_order {
            candidates.next()
        } else {
            candidates.min_by_key(|level| level.rank(branch))
        };
        let Some(next) = next else { break };
        lists &= !(1 << next.list);
        pending.retain(|at| !next.conditions.contains(at));
        levels.push(next);
    }
    if let Some(innermost) = levels.last_mut() {
        innermost.conditions.extend(last);
    }
    levels
}
