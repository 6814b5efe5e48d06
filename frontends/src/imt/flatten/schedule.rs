//! The atom `sched`. It has no linear encoding, so it can be required, outright or under a
//! condition, but not negated.

use indexmap::IndexMap;
use longeron_model::{Linear, Map, MapId, OriginId, Schedule, Task, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Flattener;
use super::map::{Maps, Side};
use crate::imt::context::{Context, Result};
use crate::imt::encode::{Encoder, LinearExt};
use crate::imt::syntax::{Expr, Span};
use crate::table::{Formula, Tables, Value};

const MAX_TIME: i64 = 1 << 62;

/// One task of an atom. Tasks are sorted by these fields, in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Timing {
    item: usize,
    period: u64,
    cost: u64,
}

/// An atom's lists are sorted and without repeats, so that atoms of the same meaning are equal.
#[derive(PartialEq, Eq, Hash)]
struct Atom {
    map: MapId,
    tasks: Vec<Timing>,
    hosts: Vec<usize>,
}

/// The variable that stands for an atom in formulas, and where the atom was first written.
#[derive(Clone, Copy)]
struct StandIn {
    var: VarId,
    span: Span,
}

/// An atom has to hold if any of the conditions does.
struct Demands {
    /// The first requirement that asked for the atom.
    origin: OriginId,
    conditions: Vec<Formula>,
}

/// An atom that something requires.
pub struct Required {
    pub schedule: Schedule,
    pub span: Span,
    pub condition: Formula,
}

/// The distinct `sched` atoms of a model.
pub struct Schedules<'a> {
    context: &'a Context<'a>,
    atoms: IndexMap<Atom, StandIn, FxBuildHasher>,
}

impl<'a> Schedules<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self {
            context,
            atoms: IndexMap::default(),
        }
    }

    fn stand_in(&mut self, atom: Atom, span: Span, encoder: &mut Encoder) -> Result<VarId> {
        // A repeated atom uses up a variable too, which the encoder drops at the end.
        let var = encoder.atom()?;
        Ok(self.atoms.entry(atom).or_insert(StandIn { var, span }).var)
    }

    /// Makes a schedule of each atom that the encoder has been asked to require.
    pub fn required(&self, maps: &Maps, encoder: &mut Encoder) -> Result<Vec<Required>> {
        let mut demands = FxHashMap::default();
        for demand in std::mem::take(&mut encoder.demands) {
            let known = demands.entry(demand.atom).or_insert(Demands {
                origin: demand.origin,
                conditions: Vec::new(),
            });
            known.conditions.push(demand.condition);
        }
        // Results hold one offset for each task, so each cell of a map belongs to one atom at most.
        let mut covered = FxHashMap::default();
        let mut required = Vec::new();
        for (atom, &StandIn { var, span }) in &self.atoms {
            let Some(Demands { origin, conditions }) = demands.remove(&var) else {
                continue;
            };
            self.context.statement.set(span);
            let condition = encoder.any(conditions)?;
            self.context
                .foresee(atom.tasks.len().saturating_mul(atom.hosts.len()))?;
            let mut placed = Vec::new();
            for task in &atom.tasks {
                for &host in &atom.hosts {
                    let map = maps.get(atom.map);
                    if map.cell(task.item, host).is_none() {
                        placed.extend(map.closed());
                        continue;
                    }
                    let cell = self.cover(map, task.item, host, span, &mut covered)?;
                    placed.push(conditional(cell, condition, encoder)?);
                }
            }
            let task = |&Timing { item, period, cost }: &Timing| Task { item, period, cost };
            let schedule = Schedule {
                map: atom.map,
                tasks: atom.tasks.iter().map(task).collect(),
                hosts: atom.hosts.clone().into(),
                placed,
                closed: maps.get(atom.map).closed(),
                implied_by: None,
                origin,
            };
            required.push(Required {
                schedule,
                span,
                condition,
            });
        }
        Ok(required)
    }

    /// Claims a cell of a map for the atom at `span`, and returns its variable.
    fn cover(
        &self,
        map: &Map,
        item: usize,
        host: usize,
        span: Span,
        covered: &mut FxHashMap<VarId, Span>,
    ) -> Result<VarId> {
        self.context.grow(1)?;
        let var = map.var(item, host);
        let Some(earlier) = covered.insert(var, span) else {
            return Ok(var);
        };
        let item = &map.items[item];
        let host = &map.hosts[host];
        let line = self.context.location(earlier).line;
        let cause = format!(
            "`{item}` on `{host}` is already covered by a different `sched`, on line {line}"
        );
        let help = "list all of a host's tasks in one `sched`";
        self.context.fail_with_help(span, cause, help)
    }

    /// Fails if a row or an objective has come to depend on an atom's truth value.
    pub fn refuse_loose_atoms(&self, encoder: &Encoder) -> Result<()> {
        let Some(loose) = self.atoms.values().find(|it| encoder.usage(it.var).live) else {
            return Ok(());
        };
        let cause = if encoder.usage(loose.var).at_least {
            "`sched` cannot be negated, be a condition, or be an alternative to another `sched`"
        } else {
            "`sched` cannot be counted as a number"
        };
        let help = "it can stand as a statement, or as in `condition implies sched(...)`";
        self.context.fail_with_help(loose.span, cause, help)
    }
}

/// A variable that is 1 if the cell is and the condition holds.
fn conditional(cell: VarId, condition: Formula, encoder: &mut Encoder) -> Result<VarId> {
    let Formula::Lit(condition) = condition else {
        return Ok(cell);
    };
    let var = encoder.select_variable(condition, [Linear::of(cell), Linear::default()])?;
    encoder.need(var, true);
    encoder.need(var, false);
    Ok(var)
}

/// A task's period or cost, which must be known and at least `least`.
fn time(tables: &Tables, task: &Value, field: usize, least: i64) -> Result<u64> {
    let Value::Instance(instance) = *task else {
        unreachable!("the checker found an instance")
    };
    let number = tables.field(instance, field).known_number();
    if let Some(time) = number.as_ref().and_then(|number| number.to_i64())
        && (least..=MAX_TIME).contains(&time)
    {
        return Ok(time as u64);
    }
    let field = &tables.entity(instance.entity).fields[field].name;
    let task = tables.name(task);
    let found = number.map_or("unknown".to_owned(), |number| number.to_string());
    let cause = format!(
        "the {field} of `{task}` is {found}, but `sched` needs a known value from {least} to 2^62"
    );
    Err(tables.error_at(instance, cause).into())
}

impl<'a> Flattener<'a> {
    /// `period` and `cost` are the positions of those fields in a task.
    pub(super) fn schedule(
        &mut self,
        map: MapId,
        period: usize,
        cost: usize,
        expr: &'a Expr,
    ) -> Result<Formula> {
        let mut tasks = Vec::new();
        let span = expr.args[0].span;
        for task in self.list(&expr.args[0])?.iter() {
            self.context.grow(1)?;
            tasks.push(Timing {
                item: self
                    .maps
                    .position(map, Side::Items, &task, span, &self.tables)?,
                period: time(&self.tables, &task, period, 1)?,
                cost: time(&self.tables, &task, cost, 0)?,
            });
        }
        let mut hosts = self.positions(map, Side::Hosts, &expr.args[1])?;
        tasks.sort_unstable();
        tasks.dedup();
        hosts.sort_unstable();
        hosts.dedup();
        // Timetables are not the flattener's to judge.
        if tasks.is_empty() || hosts.is_empty() || self.run.knows_maps {
            return Ok(Formula::Known(true));
        }
        let atom = Atom { map, tasks, hosts };
        let var = self
            .schedules
            .stand_in(atom, expr.span, &mut self.encoder)?;
        Ok(Formula::Lit(var.into()))
    }
}
