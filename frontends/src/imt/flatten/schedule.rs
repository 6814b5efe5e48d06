//! The atom `sched`. It has no linear encoding, so it can be required, outright or under a
//! condition, but not negated.

use longeron_model::{Linear, MapId, OriginId, Schedule, Task, VarId};
use rustc_hash::FxHashMap;

use super::Flattener;
use super::coverage::Required;
use super::map::Side;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Expr, Span};
use crate::table::{Formula, Value};

const MAX_TIME: i64 = 1 << 62;

/// Its lists are sorted and without repeats, so that atoms of the same meaning are equal.
#[derive(PartialEq, Eq, Hash)]
pub struct Atom {
    pub map: MapId,
    /// Item, period and cost.
    pub tasks: Vec<(usize, u64, u64)>,
    pub hosts: Vec<usize>,
}

impl<'a> Flattener<'a> {
    pub(super) fn schedule(
        &mut self,
        map: MapId,
        [period, cost]: [usize; 2],
        expr: &'a Expr,
    ) -> Result<Formula> {
        let mut tasks = Vec::new();
        for task in self.list(&expr.args[0])?.iter() {
            self.context.grow(1)?;
            let item = self.position(map, Side::Items, &task, expr.args[0].span)?;
            tasks.push((
                item,
                self.time(&task, period, 1)?,
                self.time(&task, cost, 0)?,
            ));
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
        let fresh = self.encoder.atom()?;
        let (var, _) = self
            .atoms
            .entry(Atom { map, tasks, hosts })
            .or_insert((fresh, expr.span));
        Ok(Formula::Lit((*var).into()))
    }

    fn time(&self, task: &Value, field: usize, least: i64) -> Result<u64> {
        let Value::Instance(instance) = *task else {
            unreachable!("the checker found an instance")
        };
        let number = self.tables.field(instance, field).known_number();
        if let Some(time) = number.as_ref().and_then(|number| number.to_i64())
            && (least..=MAX_TIME).contains(&time)
        {
            return Ok(time as u64);
        }
        let (field, task) = (
            &self.tables.entity(instance.entity).fields[field].name,
            self.tables.name(task),
        );
        let found = number.map_or("unknown".to_owned(), |number| number.to_string());
        let cause = format!(
            "the {field} of `{task}` is {found}, but `sched` needs a known value from {least} to 2^62"
        );
        Err(self.tables.error_at(instance, cause).into())
    }

    /// Gives the model one schedule for each atom that something requires.
    pub(super) fn add_schedules(&mut self) -> Result<()> {
        let mut demands = FxHashMap::<VarId, (OriginId, Vec<Formula>)>::default();
        for demand in std::mem::take(&mut self.encoder.demands) {
            demands
                .entry(demand.atom)
                .or_insert((demand.origin, Vec::new()))
                .1
                .push(demand.condition);
        }
        // Results hold one offset for each task, so each cell of a map belongs to one atom at most.
        let mut covered = FxHashMap::default();
        let atoms = std::mem::take(&mut self.atoms);
        let mut required = Vec::new();
        for (atom, &(var, span)) in &atoms {
            let Some((origin, conditions)) = demands.remove(&var) else {
                continue;
            };
            self.context.statement.set(span);
            let condition = self.encoder.any(conditions)?;
            let placed = self.placements(atom, span, condition, &mut covered)?;
            let tasks = atom
                .tasks
                .iter()
                .map(|&(item, period, cost)| Task { item, period, cost })
                .collect();
            self.model.schedules.push(Schedule {
                map: atom.map,
                tasks,
                hosts: atom.hosts.clone().into(),
                placed,
                origin,
            });
            required.push(Required {
                atom,
                span,
                condition,
            });
        }
        self.notice_coverage(&required);
        self.atoms = atoms;
        Ok(())
    }

    fn placements(
        &mut self,
        atom: &Atom,
        span: Span,
        condition: Formula,
        covered: &mut FxHashMap<VarId, Span>,
    ) -> Result<Vec<VarId>> {
        let mut placed = Vec::new();
        for (item, host) in atom
            .tasks
            .iter()
            .flat_map(|task| atom.hosts.iter().map(|host| (task.0, *host)))
        {
            self.context.grow(1)?;
            let map = &self.model.maps[atom.map];
            let mut var = map.var(item, host);
            if let Some(earlier) = covered.insert(var, span) {
                let (item, host, line) = (
                    &map.items[item],
                    &map.hosts[host],
                    self.context.location(earlier).line,
                );
                let cause = format!(
                    "`{item}` on `{host}` is already covered by a different `sched`, on line {line}"
                );
                return self.context.fail_with_help(
                    span,
                    cause,
                    "list all of a host's tasks in one `sched`",
                );
            }
            if let Formula::Lit(condition) = condition {
                var = self
                    .encoder
                    .select_variable(condition, [Linear::of(var), Linear::default()])?;
                self.encoder.need(var, true);
                self.encoder.need(var, false);
            }
            placed.push(var);
        }
        Ok(placed)
    }

    /// Fails if a row or an objective has come to depend on an atom's truth value.
    pub(super) fn refuse_loose_atoms(&self) -> Result<()> {
        let Some(&(var, span)) = self
            .atoms
            .values()
            .find(|(var, _)| self.encoder.usage(*var).live)
        else {
            return Ok(());
        };
        let cause = if self.encoder.usage(var).at_least {
            "`sched` cannot be negated, be a condition, or be an alternative to another `sched`"
        } else {
            "`sched` cannot be counted as a number"
        };
        self.context.fail_with_help(
            span,
            cause,
            "it can stand as a statement, or as in `condition implies sched(...)`",
        )
    }
}
