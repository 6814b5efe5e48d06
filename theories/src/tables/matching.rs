//! Gives variables that must differ their own values from their tables, by a maximum matching.
//!
//! That proposes solutions. Where it fails, the variables that the last search reached have fewer
//! values among them than they are, which refutes the atom. Variables with the same values share
//! one list, so the time is about linear.

use std::collections::{BTreeMap, VecDeque};

use longeron_kernel::theory::{Deduction, Domains};
use longeron_model::VarId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::distinct::confine;
use super::index::Range;
use super::propagator::range;
use super::{Tables, rounded};

/// In rows read.
const MAX_WORK: usize = 50_000_000;

#[derive(Default)]
struct Graph {
    /// Each variable, with its list.
    members: Vec<(VarId, usize)>,
    lists: Vec<Vec<i64>>,
}

impl Graph {
    /// Each member's value, or some members that have too few.
    fn matching(&self) -> Result<Vec<i64>, Vec<usize>> {
        let mut values = vec![0; self.members.len()];
        let mut owners = FxHashMap::<i64, usize>::default();
        // A value that is taken stays taken.
        let mut cursors = vec![0; self.lists.len()];
        for first in 0..self.members.len() {
            let mut queue = VecDeque::from([first]);
            let mut parents = FxHashMap::default();
            let mut seen = FxHashSet::default();
            let (mut member, mut value) = loop {
                let Some(member) = queue.pop_front() else {
                    return Err(parents.into_keys().chain([first]).collect());
                };
                let at = self.members[member].1;
                let list = &self.lists[self.members[member].1];
                cursors[at] += list[cursors[at]..]
                    .iter()
                    .take_while(|value| owners.contains_key(value))
                    .count();
                if let Some(&free) = list.get(cursors[at]) {
                    break (member, free);
                }
                for value in if seen.insert(at) { &list[..] } else { &[] } {
                    parents.entry(owners[value]).or_insert_with(|| {
                        queue.push_back(owners[value]);
                        member
                    });
                }
            };
            loop {
                owners.insert(value, member);
                value = std::mem::replace(&mut values[member], value);
                let Some(&parent) = parents.get(&member) else {
                    break;
                };
                member = parent;
            }
        }
        Ok(values)
    }
}

/// Disjoint runs of taken values, from the first of each to its last.
#[derive(Default)]
struct Taken(BTreeMap<i64, i64>);

impl Taken {
    fn first_free(&self, from: i64) -> i64 {
        self.0
            .range(..=from)
            .next_back()
            .map_or(from, |(_, &last)| from.max(last + 1))
    }

    fn take(&mut self, value: i64) {
        let first = self
            .0
            .range(..value)
            .next_back()
            .filter(|run| *run.1 == value - 1)
            .map_or(value, |run| *run.0);
        let last = self.0.remove(&(value + 1)).unwrap_or(value);
        self.0.insert(first, last);
    }
}

impl Tables<'_> {
    /// For those of `vars` that are in a table. No list needs more values than there are variables.
    fn graph(&self, vars: &[VarId], range: &dyn Fn(VarId) -> Range) -> Option<Graph> {
        let mut graph = Graph::default();
        let mut known = FxHashMap::default();
        let mut work = MAX_WORK;
        for (var, (group, column)) in vars.iter().filter_map(|&var| Some((var, self.home(var)?))) {
            let ranges: Vec<_> = group.vars.iter().map(|&var| range(var)).collect();
            let list = *known
                .entry((group.address(), column, ranges.clone()))
                .or_insert(graph.lists.len());
            if list == graph.lists.len() {
                work = work.checked_sub(group.data.narrowest(&ranges).1.len())?;
                let mut seen = FxHashSet::default();
                let values = group
                    .data
                    .within(&ranges)
                    .map(|row| group.data.cell(row, column));
                graph.lists.push(
                    values
                        .filter(|&value| seen.insert(value))
                        .take(vars.len())
                        .collect(),
                );
            }
            graph.members.push((var, list));
        }
        Some(graph)
    }

    /// Only for tables of one column, whose values the checker can count without the other
    /// variables' bounds.
    pub(super) fn find_shortage(
        &self,
        vars: &[VarId],
        domains: &dyn Domains,
        deduction: &mut Deduction,
    ) -> bool {
        let vars: Vec<_> = vars
            .iter()
            .copied()
            .filter(|&var| self.home(var).is_some_and(|home| home.0.vars.len() == 1))
            .collect();
        let Some(graph) = self.graph(&vars, &|var| range(domains, var)) else {
            return false;
        };
        let Err(short) = graph.matching() else {
            return false;
        };
        deduction.causes.extend(
            short
                .into_iter()
                .map(|member| graph.members[member].0)
                .flat_map(|var| confine(var, range(domains, var))),
        );
        true
    }

    /// First the variables that must differ, then a row for each group.
    pub(super) fn assign(&self, domains: &dyn Domains, point: &[f64]) -> Option<Vec<(VarId, i64)>> {
        let mut chosen = FxHashMap::<VarId, i64>::default();
        let narrowed = |chosen: &FxHashMap<VarId, i64>, var| {
            chosen
                .get(&var)
                .map_or_else(|| range(domains, var), |&value| (value, value))
        };
        for atom in &self.model.distincts {
            let graph = self.graph(&atom.vars, &|var| narrowed(&chosen, var))?;
            let mut taken = Taken::default();
            for (member, value) in graph.members.iter().zip(graph.matching().ok()?) {
                chosen.insert(member.0, value);
                taken.take(value);
            }
            let mut rest: Vec<_> = atom
                .vars
                .iter()
                .filter(|&&var| self.home(var).is_none())
                .map(|&var| (narrowed(&chosen, var), var))
                .collect();
            rest.sort_by_key(|&((lower, upper), var)| (lower != upper, upper, rounded(point, var)));
            for ((lower, upper), var) in rest {
                let near = rounded(point, var).clamp(-(1 << 50), 1 << 50).max(lower);
                let mut starts = [
                    near,
                    lower.max(near - atom.vars.len() as i64),
                    lower.max(-(1 << 50)),
                ]
                .into_iter();
                let value = starts.find_map(|start| {
                    Some(taken.first_free(start)).filter(|&value| value <= upper.min(1 << 51))
                })?;
                chosen.insert(var, value);
                taken.take(value);
            }
        }
        for group in self.groups.iter().filter(|group| {
            group
                .indicator
                .is_none_or(|indicator| rounded(point, indicator) == 1)
        }) {
            let ranges: Vec<_> = group
                .vars
                .iter()
                .map(|&var| narrowed(&chosen, var))
                .collect();
            let distance = |&row: &u32| {
                group
                    .vars
                    .iter()
                    .enumerate()
                    .map(|(column, &var)| {
                        u128::from(group.data.cell(row, column).abs_diff(rounded(point, var)))
                    })
                    .sum::<u128>()
            };
            let row = group
                .data
                .within(&ranges)
                .take(MAX_WORK / 50 / self.groups.len() + 1)
                .min_by_key(distance)?;
            chosen.extend(
                group
                    .vars
                    .iter()
                    .enumerate()
                    .map(|(column, &var)| (var, group.data.cell(row, column))),
            );
        }
        Some(chosen.into_iter().collect())
    }
}
