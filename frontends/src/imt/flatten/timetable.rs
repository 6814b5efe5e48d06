//! The `timetable` statement: its atom, a variable for each offset, and the rows for ticks.

use std::collections::BTreeMap;

use longeron_model::{
    Chain, HostId, Index, IndexVec, Linear, MAX_TIMED, MapId, Place, Rational, TaskId, TimedHost,
    TimedTask, Timing, TimingId, VarId, VarKind, Variable,
};
use rustc_hash::FxHashMap;

use super::Flattener;
use super::map::Side;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::implicit::Node;
use crate::imt::syntax::{Expr, Relation, Setting, TimetableStatement};
use crate::table::Value;

/// An item or a host, with its position in its map.
type Member = (Value, usize);

#[derive(Default)]
pub struct Timetables {
    pub atoms: IndexVec<TimingId, Timing>,
    /// The position of each chain in its atom, by its tasks and delay.
    chains: FxHashMap<(TimingId, Vec<TaskId>, i64), usize>,
    /// The chain of the last `latency`, if its delay was known.
    last_chain: Option<(TimingId, usize)>,
}

impl Timetables {
    pub fn note_chain(
        &mut self,
        id: TimingId,
        tasks: Vec<TaskId>,
        delay: Option<i64>,
        name: Option<String>,
    ) {
        self.last_chain = None;
        let Some(delay) = delay.filter(|_| !tasks.is_empty()) else {
            return;
        };
        let chains = &mut self.atoms[id].chains;
        let position = *self
            .chains
            .entry((id, tasks.clone(), delay))
            .or_insert(chains.len());
        if position == chains.len() {
            chains.push(Chain {
                name: String::new(),
                tasks,
                delay,
                limit: None,
            });
        }
        if let Some(name) = name.filter(|_| chains[position].name.is_empty()) {
            chains[position].name = name;
        }
        self.last_chain = Some((id, position));
    }

    pub fn limit_last_chain(&mut self, limit: Rational) {
        if let Some((id, position)) = self.last_chain {
            let own = &mut self.atoms[id].chains[position].limit;
            *own = own.take().into_iter().chain([limit]).min();
        }
    }

    pub fn finish(self) -> IndexVec<TimingId, Timing> {
        self.atoms
    }
}

pub fn integer_up_to(upper: u64) -> Variable {
    Variable {
        kind: VarKind::Integer,
        lower: Some(Rational::ZERO),
        upper: Some(upper.into()),
        name: None,
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn add_timetable(&mut self, statement: &'a TimetableStatement) -> Result<()> {
        let map = statement.map_id();
        let tasks = self.members(map, Side::Items, &statement.tasks)?;
        let hosts = self.members(map, Side::Hosts, &statement.hosts)?;
        let mut timing = Timing {
            name: self.context.slice(statement.name).to_owned(),
            map,
            tasks: IndexVec::default(),
            hosts: IndexVec::default(),
            slack: None,
            chains: Vec::new(),
            origin: self.origins.current(&self.tables),
        };
        for host in &hosts {
            timing.hosts.push(TimedHost {
                host: host.1,
                gap: self.setting(statement, Setting::Gap, None, Some(host))?,
                tick: self.setting(statement, Setting::Tick, None, Some(host))?,
            });
        }
        for task in &tasks {
            timing.tasks.push(self.timed_task(statement, task, &hosts)?);
        }
        let id = self.timetables.atoms.push(timing);
        for task in self.timetables.atoms[id].tasks.ids() {
            self.require_ticks(id, task)?;
        }
        Ok(())
    }

    /// By position, without repeats.
    fn members(&mut self, map: MapId, side: Side, list: &'a Expr) -> Result<Vec<Member>> {
        let mut members = BTreeMap::new();
        for value in self.list(list)?.iter() {
            self.context.grow(1)?;
            members.insert(
                self.maps
                    .position(map, side, &value, list.span, &self.tables)?,
                value,
            );
        }
        Ok(members
            .into_iter()
            .map(|(position, value)| (value, position))
            .collect())
    }

    fn timed_task(
        &mut self,
        statement: &'a TimetableStatement,
        task: &Member,
        hosts: &[Member],
    ) -> Result<TimedTask> {
        let period = self.setting(statement, Setting::Period, Some(task), None)?;
        let cells: Vec<_> = self.maps.get(statement.map_id()).cells(task.1).collect();
        self.context.grow(cells.len())?;
        let host_slot = self.scopes.next_slot() + 1;
        let varies = expression(statement, Setting::Cost).names_slot(host_slot);
        let mut places: Vec<Place> = Vec::new();
        for (host, var) in cells {
            let Ok(position) = hosts.binary_search_by_key(&host, |member| member.1) else {
                continue;
            };
            let cost = match places.first() {
                Some(first) if !varies => first.cost,
                _ => self.setting(
                    statement,
                    Setting::Cost,
                    Some(task),
                    Some(&hosts[position]).filter(|_| varies),
                )?,
            };
            places.push(Place {
                host: HostId::new(position),
                var,
                cost,
            });
        }
        Ok(TimedTask {
            item: task.1,
            period,
            offset: self.encoder.declare(integer_up_to(period - 1))?,
            places,
        })
    }

    /// The setting must not depend on a member that is left out.
    fn setting(
        &mut self,
        statement: &'a TimetableStatement,
        setting: Setting,
        task: Option<&Member>,
        host: Option<&Member>,
    ) -> Result<u64> {
        let expr = expression(statement, setting);
        let slot = |member: Option<&Member>| {
            member
                .cloned()
                .unwrap_or((Value::Number(Rational::ZERO), 0))
        };
        let number = self
            .value_with(&[slot(task), slot(host)], expr)?
            .known_number();
        let least = u64::from(matches!(setting, Setting::Period | Setting::Tick));
        let time = number
            .as_ref()
            .and_then(Rational::to_i64)
            .and_then(|time| u64::try_from(time).ok());
        if let Some(time) = time.filter(|time| (least..=MAX_TIMED).contains(time)) {
            return Ok(time);
        }
        let name = |word: &str, member: Option<&Member>| {
            member.map_or(String::new(), |(value, _)| {
                format!(" {word} `{}`", self.tables.name(value))
            })
        };
        let cause = format!(
            "the {}{}{} is {}, but a timetable needs a known value from {least} to 2^40",
            setting.name(),
            name("of", task),
            name("on", host),
            number.map_or("unknown".to_owned(), |number| number.to_string())
        );
        self.context.fail(expr.span, cause)
    }

    fn require_ticks(&mut self, id: TimingId, task: TaskId) -> Result<()> {
        let timing = &self.timetables.atoms[id];
        let item = timing.tasks[task].item;
        let mut cells_by_tick = BTreeMap::<u64, Vec<_>>::new();
        for place in &timing.tasks[task].places {
            let TimedHost { host, tick, .. } = timing.hosts[place.host];
            if tick > 1 {
                cells_by_tick
                    .entry(tick)
                    .or_default()
                    .push(self.maps.cell(timing.map, item, host));
            }
        }
        if cells_by_tick.is_empty() || self.run.knows_maps {
            return Ok(());
        }
        let map = self.maps.get(timing.map);
        let all_cells = map.cells(item).len();
        let origin = self
            .origins
            .add(format!("{} starts on a tick", map.items[item]));
        let offset = Linear::of(timing.tasks[task].offset);
        for (tick, cells) in cells_by_tick {
            let remainder = self.encoder.remainder(&offset, tick)?;
            let mut rule = self.encoder.compare(&remainder, Relation::AtMost)?;
            if cells.len() < all_cells {
                let applies = self.encoder.any(cells)?;
                rule = self.encoder.any([!applies, rule])?;
            }
            self.encoder.require_formula(rule, origin)?;
        }
        Ok(())
    }

    /// What a variable is to the record of implicit requirements, if it is a timetable's own.
    pub(super) fn timed_node(&self, var: VarId) -> Result<Option<Node>> {
        for timing in self.timetables.atoms.iter() {
            if timing.slack.is_some_and(|slack| slack.var == var) {
                let cause = "in a model with tables, a `bounded` field or a function's argument cannot depend on `slack`";
                return self.context.fail(self.context.statement.get(), cause);
            }
            if let Ok(position) = timing
                .tasks
                .as_slice()
                .binary_search_by_key(&var, |task| task.offset)
            {
                let item = timing.tasks[TaskId::new(position)].item;
                return Ok(Some(Node::Offset {
                    timetable: timing.name.clone(),
                    item: self.maps.get(timing.map).items[item].clone(),
                }));
            }
        }
        Ok(None)
    }
}

fn expression(statement: &TimetableStatement, setting: Setting) -> &Expr {
    let expr = statement.settings[setting as usize].as_ref();
    expr.expect("the checker fills in the defaults")
}
