//! Warns where `sched` promises less than it seems to: it times only the tasks that it lists, apart
//! from those of any other `sched`, and reads only their `period` and `cost`.

use longeron_model::{MapId, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::map::{Maps, Side};
use super::schedule::Required;
use super::warnings::Warnings;
use crate::imt::context::Context;
use crate::imt::encode::Encoder;
use crate::table::{Tables, Value};

/// A field of a task that looks as if `sched` read it.
struct IgnoredField {
    name: &'static str,
    /// What `sched` does instead.
    help: &'static str,
}

const IGNORED_FIELDS: &[IgnoredField] = &[
    IgnoredField {
        name: "offset",
        help: "`sched` chooses offsets of its own, which no requirement can mention",
    },
    IgnoredField {
        name: "deadline",
        help: "`sched` lets a task start anywhere in its period",
    },
];

pub struct CoverageLint<'c, 'a> {
    required: &'c [Required],
    maps: &'c Maps<'a>,
    /// The values that requirements on a single variable leave to the cells of maps.
    pins: FxHashMap<VarId, bool>,
}

impl<'c, 'a> CoverageLint<'c, 'a> {
    pub fn new(required: &'c [Required], maps: &'c Maps<'a>, encoder: &Encoder) -> Self {
        Self {
            required,
            maps,
            pins: encoder.pinned_binaries(),
        }
    }

    pub fn run(&self, context: &Context, tables: &Tables, warnings: &mut Warnings) {
        self.notice_shared_hosts(context, warnings);
        self.notice_unscheduled_items(warnings);
        self.notice_ignored_fields(tables, warnings);
    }

    fn can_place(&self, map: MapId, item: usize, host: usize) -> bool {
        let map = self.maps.get(map);
        let pin = |var| self.pins.get(&var).copied();
        let is_free = || map.cells(item).all(|(_, other)| pin(other) != Some(true));
        map.cell(item, host)
            .is_some_and(|var| pin(var).unwrap_or_else(is_free))
    }

    /// Hosts are told apart by value, since two maps may place their items on the same ones.
    fn notice_shared_hosts(&self, context: &Context, warnings: &mut Warnings) {
        let mut hosts = FxHashMap::default();
        for (map, _) in self.maps.iter() {
            for (host, &position) in self.maps.positions(map, Side::Hosts) {
                hosts.insert((map, position), host);
            }
        }
        let mut users = FxHashMap::<&Value, Vec<&Required>>::default();
        let mut warned = FxHashSet::default();
        for own in self.required {
            let map = own.schedule.map;
            for &host in own.schedule.hosts.iter() {
                let tasks = &own.schedule.tasks;
                if !tasks
                    .iter()
                    .any(|task| self.can_place(map, task.item, host))
                {
                    continue;
                }
                let earlier = users.entry(hosts[&(map, host)]).or_default();
                if let Some(other) = earlier.iter().find(|it| it.condition != !own.condition)
                    && warned.insert(own.span)
                {
                    let host = &self.maps.get(map).hosts[host];
                    let line = context.location(other.span).line;
                    let cause = format!(
                        "`{host}` also has a `sched` on line {line}, and the tasks of the two may overlap in time"
                    );
                    warnings.warn(own.span, cause, "list all of a host's tasks in one `sched`");
                }
                earlier.push(own);
            }
        }
    }

    fn notice_unscheduled_items(&self, warnings: &mut Warnings) {
        let mut covered = FxHashSet::default();
        for Required { schedule, .. } in self.required {
            for task in schedule.tasks.iter() {
                for &host in schedule.hosts.iter() {
                    covered.extend(self.maps.get(schedule.map).cell(task.item, host));
                }
            }
        }
        let mut seen = FxHashSet::default();
        let mut warned = FxHashSet::default();
        for Required { schedule, span, .. } in self.required {
            let map = self.maps.get(schedule.map);
            let mut hosts = Vec::new();
            for &host in schedule.hosts.iter() {
                if seen.insert((schedule.map, host)) {
                    hosts.push(host);
                }
            }
            let mut unscheduled = (0..map.items.len()).filter_map(|item| {
                let is_open = |&&host: &&usize| {
                    !covered.contains(&map.var(item, host))
                        && self.can_place(schedule.map, item, host)
                };
                Some((&map.items[item], &map.hosts[*hosts.iter().find(is_open)?]))
            });
            if let Some((item, host)) = unscheduled.next()
                && warned.insert(*span)
            {
                let mut cause = format!(
                    "`{item}` can be placed on `{host}`, but no `sched` gives it time there"
                );
                if let others @ 1.. = unscheduled.count() {
                    cause += &format!(", nor {others} more of the items of `{}`", map.name);
                }
                let help = "list it among the tasks, or keep it off the hosts of this `sched`";
                warnings.warn(*span, cause, help);
            }
        }
    }

    fn notice_ignored_fields(&self, tables: &Tables, warnings: &mut Warnings) {
        let mut seen = FxHashSet::default();
        for Required { schedule, span, .. } in self.required {
            let items = self.maps.positions(schedule.map, Side::Items);
            let Some(task) = items.keys().find_map(Value::as_instance) else {
                continue;
            };
            if !seen.insert(task.entity) {
                continue;
            }
            let entity = tables.entity(task.entity);
            for field in &entity.fields {
                let is_it = |ignored: &&IgnoredField| field.name.eq_ignore_ascii_case(ignored.name);
                if let Some(ignored) = IGNORED_FIELDS.iter().find(is_it) {
                    let cause = format!(
                        "`sched` ignores the field `{}` of `{}`",
                        field.name, entity.name
                    );
                    warnings.warn(*span, cause, ignored.help);
                }
            }
        }
    }
}
