//! Maps: a 0-1 variable for each item and host, and the rows of `map`, `sep` and `coloc`.

use longeron_model::{Linear, Map, MapId, Rational, Resource, VarId, Variable};
use rustc_hash::FxHashMap;

use super::Flattener;
use super::formula::Comparison;
use super::number::linear;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Expr, MapStatement, Name, Relation, Span};
use crate::table::{Formula, List, Value};

#[derive(Clone, Copy)]
pub enum Side {
    Items,
    Hosts,
}

fn count(vars: impl Iterator<Item = VarId>) -> Linear {
    Linear {
        terms: vars.map(|var| (var, Rational::ONE)).collect(),
        constant: Rational::ZERO,
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn add_map(&mut self, statement: &'a MapStatement) -> Result<()> {
        let (items, hosts) = (self.list(&statement.items)?, self.list(&statement.hosts)?);
        let cells = items.len().saturating_mul(hosts.len());
        // A cell is a variable and a term of its item's row. A name costs several entries.
        self.context.foresee(
            cells
                .saturating_mul(2)
                .saturating_add(8 * (items.len() + hosts.len())),
        )?;
        let (item_names, item_positions) =
            self.members(&items, Side::Items, statement.items.span)?;
        let (host_names, host_positions) =
            self.members(&hosts, Side::Hosts, statement.hosts.span)?;
        self.notes
            .members
            .push([item_names.clone(), host_names.clone()]);
        let name = self.context.slice(statement.name).to_owned();
        let first = self.encoder.next_var();
        let mut map = Map {
            name,
            items: item_names,
            hosts: host_names,
            first,
            resources: Vec::new(),
        };
        if self.run.knows_maps {
            self.model.maps.push(map);
            self.positions.push([item_positions, host_positions]);
            return Ok(());
        }
        for _ in 0..cells {
            self.encoder.declare(Variable::binary())?;
        }
        for (item, name) in map.items.iter().enumerate() {
            let origin = self.origins.add(format!("{} places {name}", map.name));
            let placements = count((0..hosts.len()).map(|host| map.var(item, host)));
            self.encoder
                .require_within(placements, [Some(&Rational::ONE); 2], origin)?;
        }
        for fields in &statement.resources {
            let resource = self.add_resource(&map, [&items, &hosts], *fields)?;
            map.resources.extend(resource);
        }
        self.model.maps.push(map);
        self.positions.push([item_positions, host_positions]);
        Ok(())
    }

    /// The names and positions of one side. Results are keyed by name, so names must differ.
    fn members(
        &self,
        list: &List,
        side: Side,
        span: Span,
    ) -> Result<(Vec<String>, FxHashMap<Value, usize>)> {
        let (mut names, mut positions, mut by_name) =
            (Vec::new(), FxHashMap::default(), FxHashMap::default());
        let solved = self
            .run
            .solved
            .members
            .get(self.notes.members.len())
            .map(|names| &names[side as usize]);
        for (position, member) in list.iter().enumerate() {
            self.context.grow(1)?;
            let name = solved
                .and_then(|names| names.get(position).cloned())
                .unwrap_or_else(|| self.tables.name(&member));
            let Some(key) = member.canonical() else {
                return self.context.fail(
                    span,
                    "the items and hosts of a map cannot depend on an unknown",
                );
            };
            if positions.insert(key, position).is_some() {
                return self
                    .context
                    .fail(span, format!("`{name}` is in this list twice"));
            }
            if let Value::Instance(instance) = member
                && let Some(first) = by_name.insert(name.clone(), instance)
            {
                return Err(self.tables.duplicate(first, instance).into());
            }
            names.push(name);
        }
        Ok((names, positions))
    }

    /// Adds each host's row. Returns the resource if all of its amounts are known.
    fn add_resource(
        &mut self,
        map: &Map,
        sides: [&List; 2],
        fields: [Name; 2],
    ) -> Result<Option<Resource>> {
        let [demands, capacities] = [0, 1].map(|side| {
            sides[side]
                .iter()
                .map(|owner| self.known_field(&owner, fields[side].index))
                .collect::<Vec<_>>()
        });
        for (host, capacity) in capacities.iter().enumerate() {
            let mut excess = linear(capacity).negated();
            for (item, demand) in demands.iter().enumerate() {
                let placed = Formula::Lit(map.var(item, host).into());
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

    pub(super) fn position(
        &self,
        map: MapId,
        side: Side,
        member: &Value,
        span: Span,
    ) -> Result<usize> {
        let Some(key) = member.canonical() else {
            return self
                .context
                .fail(span, "an item or a host cannot depend on an unknown");
        };
        self.positions[map][side as usize]
            .get(&key)
            .copied()
            .ok_or_else(|| {
                let (name, side) = (self.tables.name(member), ["items", "hosts"][side as usize]);
                self.context
                    .error(
                        span,
                        format!(
                            "`{name}` is not among the {side} of `{}`",
                            self.model.maps[map].name
                        ),
                    )
                    .into()
            })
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
            .map(|member| self.position(map, side, &member, expr.span))
            .collect()
    }

    pub(super) fn placed(&mut self, map: MapId, item: &'a Expr, host: &'a Expr) -> Result<Formula> {
        let item = self
            .value(item)
            .and_then(|value| self.position(map, Side::Items, &value, item.span))?;
        let host = self
            .value(host)
            .and_then(|value| self.position(map, Side::Hosts, &value, host.span))?;
        Ok(self.cell(map, item, host))
    }

    fn cell(&self, map: MapId, item: usize, host: usize) -> Formula {
        let map = &self.model.maps[map];
        match self.run.solution.filter(|_| self.run.knows_maps) {
            Some(solution) => Formula::Known(
                solution
                    .hosts
                    .get(&map.name)
                    .and_then(|hosts| hosts.get(&map.items[item]))
                    == Some(&map.hosts[host]),
            ),
            None => Formula::Lit(map.var(item, host).into()),
        }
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
        for host in 0..self.model.maps[map].hosts.len() {
            let mut excess = Linear {
                terms: Vec::new(),
                constant: -Rational::ONE,
            };
            items
                .iter()
                .for_each(|&item| excess.add_formula(self.cell(map, item, host), &Rational::ONE));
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
            for host in 0..self.model.maps[map].hosts.len() {
                let [a, b] = [pair[0], pair[1]]
                    .map(|item| linear(&Value::Formula(self.cell(map, item, host))));
                self.context.tick(1)?;
                visit(self, (a.minus(&b), Relation::Equal))?;
            }
        }
        Ok(())
    }
}
