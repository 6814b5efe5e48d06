//! Which items have to move together.
//!
//! If on every host `h` the rows say `x(i, h) → x(j₁, h) ∨ … ∨ x(jₖ, h)`, item `i` *follows* the
//! items `j`. With one leader the two always share a host, since each has exactly one, and they
//! become a single unit.

use std::ops::Range;

use disjoint::DisjointSet;
use longeron_model::{Function, Index, IndexVec, Lit, MapId, Model, Row, VarId};
use rustc_hash::FxHashMap;

use super::{Host, NodeId, Problem, Unit, UnitId};

/// An item of any map, numbered map by map.
type Item = usize;

pub struct Ties<'a> {
    model: &'a Model,
    /// The position of each auxiliary variable's definition.
    definitions: IndexVec<VarId, Option<u32>>,
    /// For a follower and then its leaders, the hosts on which the implication was seen.
    seen: FxHashMap<Vec<Item>, Vec<Host>>,
}

impl<'a> Ties<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut definitions = IndexVec::filled(model.variables.len(), None);
        for (position, definition) in model.definitions.iter().enumerate() {
            definitions[definition.var] = Some(position as u32);
        }
        Self {
            model,
            definitions,
            seen: FxHashMap::default(),
        }
    }

    pub fn is_defined(&self, var: VarId) -> bool {
        self.definitions[var].is_some()
    }

    pub fn read(&mut self, row: &Row) {
        for (sign, side) in [(1, &row.lower), (-1, &row.upper)] {
            let implication = side
                .as_ref()
                .and_then(|side| self.implication(row, sign, side.to_i64()?));
            if let Some((items, host)) = implication {
                self.seen.entry(items).or_default().push(host);
            }
        }
    }

    /// Reads `sign · row ≥ sign · side` as a follower, its leaders and a host.
    fn implication(&self, row: &Row, sign: i64, side: i64) -> Option<(Vec<Item>, Host)> {
        let with = |wanted: i64| {
            row.terms
                .iter()
                .filter(move |term| term.1.to_i64() == Some(wanted))
        };
        let (premise, premises) = match row.indicator {
            None if side == 0 => (with(-sign).next()?.0, 1),
            Some(Lit {
                var,
                positive: true,
            }) if side == sign => (var, 0),
            _ => return None,
        };
        if with(sign).count() + premises != row.terms.len() {
            return None;
        }
        let (follower, host, width) = self.cell(premise)?;
        let leader = |var| {
            self.cell(var)
                .filter(|cell| (cell.1, cell.2) == (host, width))
                .map(|cell| cell.0)
        };
        let mut items = vec![follower];
        for &(var, _) in with(sign) {
            match self.definitions[var]
                .map(|position| &self.model.definitions[position as usize].function)
            {
                None => items.push(leader(var)?),
                Some(Function::Or(lits)) => {
                    for lit in lits {
                        items.push(leader(lit.var).filter(|_| lit.positive)?);
                    }
                }
                Some(_) => return None,
            }
        }
        items[1..].sort_unstable();
        (items.len() > 1).then_some((items, host))
    }

    /// The item and host of a cell, and its map's number of hosts.
    fn cell(&self, var: VarId) -> Option<(Item, Host, usize)> {
        let mut items = 0;
        for map in self.model.maps.iter() {
            if let Some((item, host)) = map.placement(var) {
                return Some((items + item, host as Host, map.hosts.len()));
            }
            items += map.items.len();
        }
        None
    }

    /// Fills in the problem's units and cells.
    pub fn form_units(&mut self, problem: &mut Problem) {
        let maps = &self.model.maps;
        let map_of: Vec<MapId> = maps
            .enumerate()
            .flat_map(|(id, map)| map.items.iter().map(move |_| id))
            .collect();
        let everywhere = self.seen.drain().filter_map(|(items, mut hosts)| {
            hosts.sort_unstable();
            hosts.dedup();
            (hosts.len() == maps[map_of[items[0]]].hosts.len()).then_some(items)
        });
        let mut implications: Vec<Vec<Item>> = everywhere.collect();
        implications.sort_unstable();

        let mut together = DisjointSet::with_len(map_of.len());
        for pair in implications.iter().filter(|items| items.len() == 2) {
            together.join(pair[0], pair[1]);
        }
        let mut spans = vec![0..0; map_of.len()];
        let items = maps
            .iter()
            .flat_map(|map| (0..map.items.len()).map(move |item| (map, item)));
        for (number, (map, item)) in items.enumerate() {
            let span = &mut spans[together.root_of(number)];
            for (host, _) in map.cells(item) {
                widen(span, host as Host);
            }
        }
        let mut unit_of_root = vec![None; map_of.len()];
        let mut unit_of: Vec<UnitId> = Vec::new();
        problem.unit_of = IndexVec::filled(maps.len(), Vec::new());
        problem.width = maps.iter().map(|map| map.hosts.len()).max().unwrap_or(0);
        for (item, &map) in map_of.iter().enumerate() {
            let root = together.root_of(item);
            let unit =
                *unit_of_root[root].get_or_insert_with(|| add_unit(problem, spans[root].clone()));
            if problem.units[unit].maps.last() != Some(&map) {
                problem.units[unit].maps.push(map);
            }
            unit_of.push(unit);
            problem.unit_of[map].push(unit);
        }
        for unit in problem.units.iter_mut() {
            unit.maps.sort_by_key(|&map| {
                self.model
                    .schedules
                    .iter()
                    .all(|schedule| schedule.map != map)
            });
        }
        for items in &implications {
            follow(
                problem,
                unit_of[items[0]],
                items[1..].iter().map(|&item| unit_of[item]).collect(),
            );
        }
    }
}

fn widen(span: &mut Range<Host>, host: Host) {
    if span.start == span.end {
        span.start = host;
    }
    *span = span.start.min(host)..span.end.max(host + 1);
}

fn add_unit(problem: &mut Problem, hosts: Range<Host>) -> UnitId {
    let width = hosts.len();
    let unit = problem.units.push(Unit {
        maps: Vec::new(),
        first: NodeId::new(problem.cells.len()),
        hosts,
        allowed: Vec::new(),
        leaders: Vec::new(),
        followers: Vec::new(),
        jobs: Vec::new(),
        timed: Vec::new(),
    });
    problem
        .cells
        .extend(std::iter::repeat_n((unit, true), width));
    unit
}

/// A unit keeps its first set of leaders only. The rows of any others remain as constraints.
fn follow(problem: &mut Problem, follower: UnitId, mut leaders: Vec<UnitId>) {
    leaders.sort_unstable();
    leaders.dedup();
    if problem.units[follower].leaders.is_empty() && !leaders.contains(&follower) {
        for &leader in &leaders {
            problem.units[leader].followers.push(follower);
        }
        problem.units[follower].leaders = leaders;
    }
}
