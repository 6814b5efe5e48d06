//! The rows about maps: those of the `map` statement, which place each item once and keep each
//! host within its resources, and those of `sep` and `coloc`.

use longeron_model::{Linear, Map, MapId, Rational, Resource, VarId, Variable};

use super::Flattener;
use super::formula::Comparison;
use super::map::Side;
use super::number::linear;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Expr, MapStatement, Name, Relation};
use crate::table::{Formula, List, Value};

fn count(vars: impl Iterator<Item = VarId>) -> Linear {
    Linear {
        terms: vars.map(|var| (var, Rational::ONE)).collect(),
        constant: Rational::ZERO,
    }
}

impl<'a> Flattener<'a> {
    /// The map with its items and hosts, and no variables yet.
    pub(super) fn read_map(&mut self, statement: &'a MapStatement) -> Result<(MapId, [List; 2])> {
        let items = self.list(&statement.items)?;
        let hosts = self.list(&statement.hosts)?;
        // A name costs several entries.
        self.context.foresee(8 * (items.len() + hosts.len()))?;
        let item_side =
            self.maps
                .members(&items, Side::Items, statement.items.span, &self.tables)?;
        let host_side =
            self.maps
                .members(&hosts, Side::Hosts, statement.hosts.span, &self.tables)?;
        let map = Map {
            name: self.context.slice(statement.name).to_owned(),
            items: item_side.names,
            hosts: host_side.names,
            first: self.encoder.next_var(),
            open: self.maps.take_open_cells(),
            resources: Vec::new(),
        };
        let id = self
            .maps
            .add(map, item_side.positions, host_side.positions, hosts.clone());
        Ok((id, [items, hosts]))
    }

    pub(super) fn add_map(&mut self, statement: &'a MapStatement) -> Result<()> {
        let (id, [items, hosts]) = self.read_map(statement)?;
        if self.run.knows_maps {
            return Ok(());
        }
        let map = self.maps.get(id);
        // A cell is a variable and a term of its item's row.
        self.context.foresee(map.cell_count().saturating_mul(2))?;
        if map.open.is_some() {
            self.encoder.declare(Variable {
                upper: Some(Rational::ZERO),
                ..Variable::binary()
            })?;
        }
        for _ in 0..map.cell_count() {
            self.encoder.declare(Variable::binary())?;
        }
        for (item, name) in map.items.iter().enumerate() {
            let origin = self.origins.add(format!("{} places {name}", map.name));
            let placements = count(map.cells(item).map(|(_, var)| var));
            self.encoder
                .require_within(placements, [Some(&Rational::ONE); 2], origin)?;
        }
        for fields in &statement.resources {
            if let Some(resource) = self.add_resource(id, [&items, &hosts], *fields)? {
                self.maps.add_resource(id, resource);
            }
        }
        Ok(())
    }

    /// Adds each host's row. Returns the resource if all of its amounts are known.
    fn add_resource(
        &mut self,
        id: MapId,
        sides: [&List; 2],
        fields: [Name; 2],
    ) -> Result<Option<Resource>> {
        let map = self.maps.get(id);
        let [demands, capacities] = [0, 1].map(|side| {
            sides[side]
                .iter()
                .map(|owner| self.tables.field_of(&owner, fields[side].index))
                .collect::<Vec<_>>()
        });
        for (host, capacity) in capacities.iter().enumerate() {
            let mut excess = linear(capacity).negated();
            for (item, demand) in demands.iter().enumerate() {
                let Some(cell) = map.cell(item, host) else {
                    continue;
                };
                let placed = Formula::Lit(cell.into());
                match demand.known_number() {
                    Some(demand) => excess.add_formula(placed, &demand),
                    None => {
                        let share =
                            self.encoder
                                .select(placed, linear(demand), Linear::default())?;
                        excess.add_scaled(&share, &Rational::ONE);
                    }
                }
            }
            let origin = self.origins.add(format!(
                "{} of {}",
                self.context.slice(fields[1].span),
                map.hosts[host]
            ));
            self.encoder
                .require_within(excess, [None, Some(&Rational::ZERO)], origin)?;
        }
        let known = |amounts: &[Value]| {
            amounts
                .iter()
                .map(Value::known_number)
                .collect::<Option<Vec<_>>>()
        };
        let name = self.context.slice(fields[0].span).to_owned();
        Ok(known(&demands)
            .zip(known(&capacities))
            .map(|(demand, capacity)| Resource {
                name,
                demand,
                capacity,
            }))
    }

    pub(super) fn positions(
        &mut self,
        map: MapId,
        side: Side,
        expr: &'a Expr,
    ) -> Result<Vec<usize>> {
        let list = self.list(expr)?;
        self.context.tick(list.len())?;
        list.iter()
            .map(|member| {
                self.maps
                    .position(map, side, &member, expr.span, &self.tables)
            })
            .collect()
    }

    pub(super) fn placed(&mut self, map: MapId, item: &'a Expr, host: &'a Expr) -> Result<Formula> {
        let value = self.value(item)?;
        let item = self
            .maps
            .position(map, Side::Items, &value, item.span, &self.tables)?;
        let value = self.value(host)?;
        let host = self
            .maps
            .position(map, Side::Hosts, &value, host.span, &self.tables)?;
        Ok(self.maps.cell(map, item, host))
    }

    /// Each host has at most one of the items.
    pub(super) fn separate(
        &mut self,
        map: MapId,
        items: &'a Expr,
        visit: &mut dyn FnMut(&mut Self, Comparison) -> Result<()>,
    ) -> Result<()> {
        let items = self.positions(map, Side::Items, items)?;
        if items.len() < 2 {
            return Ok(());
        }
        for host in 0..self.maps.get(map).hosts.len() {
            let mut excess = Linear {
                terms: Vec::new(),
                constant: -Rational::ONE,
            };
            for &item in &items {
                excess.add_formula(self.maps.cell(map, item, host), &Rational::ONE);
            }
            excess.normalise();
            self.context.tick(items.len())?;
            visit(self, (excess, Relation::AtMost))?;
        }
        Ok(())
    }

    /// Each item is where the one before it is.
    pub(super) fn colocate(
        &mut self,
        map: MapId,
        items: &'a Expr,
        visit: &mut dyn FnMut(&mut Self, Comparison) -> Result<()>,
    ) -> Result<()> {
        for pair in self.positions(map, Side::Items, items)?.windows(2) {
            for host in 0..self.maps.get(map).hosts.len() {
                let [a, b] = [pair[0], pair[1]]
                    .map(|item| linear(&Value::Formula(self.maps.cell(map, item, host))));
                self.context.tick(1)?;
                visit(self, (a.minus(&b), Relation::Equal))?;
            }
        }
        Ok(())
    }
}
