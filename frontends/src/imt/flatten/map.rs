//! The maps declared so far: their items and hosts, and the 0-1 variable for each pair of those.

use longeron_model::{Index, IndexVec, Map, MapId, OpenCells, Resource};
use rustc_hash::FxHashMap;

use crate::imt::context::{Context, Result};
use crate::imt::program::{Notes, Run};
use crate::imt::syntax::Span;
use crate::table::{Formula, List, Tables, Value};

#[derive(Clone, Copy)]
pub enum Side {
    Items,
    Hosts,
}

/// The position of each item, or of each host, by its canonical value.
pub type Positions = FxHashMap<Value, usize>;

/// One side of a map.
pub struct Members {
    pub names: Vec<String>,
    pub positions: Positions,
}

struct Sides {
    items: Positions,
    hosts: Positions,
    host_list: List,
}

pub struct Maps<'a> {
    context: &'a Context<'a>,
    run: Run<'a>,
    maps: IndexVec<MapId, Map>,
    sides: IndexVec<MapId, Sides>,
    /// Of the maps that are to be narrowed and have not been added yet.
    open: FxHashMap<MapId, OpenCells>,
}

impl<'a> Maps<'a> {
    pub fn new(context: &'a Context<'a>, run: Run<'a>) -> Self {
        Self {
            context,
            run,
            maps: IndexVec::default(),
            sides: IndexVec::default(),
            open: FxHashMap::default(),
        }
    }

    pub fn narrow_to(&mut self, open: FxHashMap<MapId, OpenCells>) {
        self.open = open;
    }

    /// Of the map that will be added next.
    pub fn take_open_cells(&mut self) -> Option<OpenCells> {
        self.open.remove(&MapId::new(self.maps.len()))
    }

    pub fn get(&self, map: MapId) -> &Map {
        &self.maps[map]
    }

    pub fn iter(&self) -> impl Iterator<Item = (MapId, &Map)> {
        self.maps.enumerate()
    }

    pub fn positions(&self, map: MapId, side: Side) -> &Positions {
        match side {
            Side::Items => &self.sides[map].items,
            Side::Hosts => &self.sides[map].hosts,
        }
    }

    /// One side of the map that will be added next. Results are keyed by name, so names must
    /// differ.
    pub fn members(&self, list: &List, side: Side, span: Span, tables: &Tables) -> Result<Members> {
        let mut names = Vec::new();
        let mut positions = Positions::default();
        let mut by_name = FxHashMap::default();
        let solved = self.run.solved.members.get(self.maps.len());
        for (position, member) in list.iter().enumerate() {
            self.context.grow(1)?;
            let name = solved
                .and_then(|names| names[side as usize].get(position).cloned())
                .unwrap_or_else(|| tables.name(&member));
            let Some(key) = member.canonical() else {
                let cause = "the items and hosts of a map cannot depend on an unknown";
                return self.context.fail(span, cause);
            };
            if positions.insert(key, position).is_some() {
                let cause = format!("`{name}` is in this list twice");
                return self.context.fail(span, cause);
            }
            if let Value::Instance(instance) = member
                && let Some(first) = by_name.insert(name.clone(), instance)
            {
                return Err(tables.duplicate(first, instance).into());
            }
            names.push(name);
        }
        Ok(Members { names, positions })
    }

    pub fn add(&mut self, map: Map, items: Positions, hosts: Positions, host_list: List) -> MapId {
        self.maps.push(map);
        self.sides.push(Sides {
            items,
            hosts,
            host_list,
        })
    }

    pub fn add_resource(&mut self, map: MapId, resource: Resource) {
        self.maps[map].resources.push(resource);
    }

    pub fn host(&self, map: MapId, position: usize) -> Value {
        self.sides[map].host_list.get(position)
    }

    pub fn position(
        &self,
        map: MapId,
        side: Side,
        member: &Value,
        span: Span,
        tables: &Tables,
    ) -> Result<usize> {
        let Some(key) = member.canonical() else {
            let cause = "an item or a host cannot depend on an unknown";
            return self.context.fail(span, cause);
        };
        if let Some(&position) = self.positions(map, side).get(&key) {
            return Ok(position);
        }
        let side = match side {
            Side::Items => "items",
            Side::Hosts => "hosts",
        };
        let name = tables.name(member);
        let map = &self.maps[map].name;
        let cause = format!("`{name}` is not among the {side} of `{map}`");
        self.context.fail(span, cause)
    }

    /// The formula for the item's being on the host.
    pub fn cell(&self, map: MapId, item: usize, host: usize) -> Formula {
        let map = &self.maps[map];
        match self.run.solution {
            Some(solution) if self.run.knows_maps => {
                let hosts = solution.hosts.get(&map.name);
                let chosen = hosts.and_then(|hosts| hosts.get(&map.items[item]));
                Formula::Known(chosen == Some(&map.hosts[host]))
            }
            _ => match map.cell(item, host) {
                None => Formula::Known(false),
                Some(_) if map.open.is_some() && map.cells(item).len() == 1 => Formula::Known(true),
                Some(var) => Formula::Lit(var.into()),
            },
        }
    }

    /// Notes the members' names, which a run on a solution must use again.
    pub fn finish(self, notes: &mut Notes) -> IndexVec<MapId, Map> {
        let names = |map: &Map| [map.items.clone(), map.hosts.clone()];
        notes.members = self.maps.iter().map(names).collect();
        self.maps
    }
}
