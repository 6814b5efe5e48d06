//! Warns where `sched` promises less than it seems to: it times only the tasks that it lists, apart
//! from those of any other `sched`, and reads only their `period` and `cost`.

use longeron_model::{MapId, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Flattener;
use super::map::Side;
use super::schedule::Atom;
use crate::imt::syntax::Span;
use crate::table::{Formula, Value};

/// Fields of a task that look as if `sched` read them, and what it does instead.
const IGNORED_FIELDS: [(&str, &str); 2] = [
    (
        "offset",
        "`sched` chooses offsets of its own, which no requirement can mention",
    ),
    (
        "deadline",
        "`sched` lets a task start anywhere in its period",
    ),
];

/// An atom that something requires.
pub struct Required<'r> {
    pub atom: &'r Atom,
    pub span: Span,
    pub condition: Formula,
}

/// The values that requirements on a single variable leave to the cells of maps.
struct Pins(FxHashMap<VarId, bool>);

impl Flattener<'_> {
    pub(super) fn notice_coverage(&mut self, required: &[Required]) {
        if required.is_empty() || self.run.solution.is_some() {
            return;
        }
        let pins = Pins(self.encoder.pinned_binaries());
        self.notice_shared_hosts(required, &pins);
        self.notice_unscheduled_items(required, &pins);
        self.notice_ignored_fields(required);
    }

    fn can_place(&self, pins: &Pins, map: MapId, item: usize, host: usize) -> bool {
        let map = &self.model.maps[map];
        let pin = |host| pins.0.get(&map.var(item, host)).copied();
        pin(host).unwrap_or_else(|| (0..map.hosts.len()).all(|other| pin(other) != Some(true)))
    }

    /// Two maps may place their items on the same hosts.
    fn notice_shared_hosts(&mut self, required: &[Required], pins: &Pins) {
        let mut hosts = FxHashMap::default();
        for (map, sides) in self.positions.enumerate() {
            hosts.extend(
                sides[Side::Hosts as usize]
                    .iter()
                    .map(|(host, &position)| ((map, position), host.clone())),
            );
        }
        let mut users = FxHashMap::<&Value, Vec<&Required>>::default();
        let mut warned = FxHashSet::default();
        for own @ Required {
            atom,
            span,
            condition,
        } in required
        {
            for &host in &atom.hosts {
                if !atom
                    .tasks
                    .iter()
                    .any(|&(item, ..)| self.can_place(pins, atom.map, item, host))
                {
                    continue;
                }
                let earlier = users.entry(&hosts[&(atom.map, host)]).or_default();
                if let Some(other) = earlier.iter().find(|other| other.condition != !*condition)
                    && warned.insert(*span)
                {
                    let host = &self.model.maps[atom.map].hosts[host];
                    let line = self.context.location(other.span).line;
                    let cause = format!(
                        "`{host}` also has a `sched` on line {line}, and the tasks of the two may overlap in time"
                    );
                    self.warnings
                        .warn(*span, cause, "list all of a host's tasks in one `sched`");
                }
                earlier.push(own);
            }
        }
    }

    fn notice_unscheduled_items(&mut self, required: &[Required], pins: &Pins) {
        let mut covered = FxHashSet::default();
        for Required { atom, .. } in required {
            for &(item, ..) in &atom.tasks {
                covered.extend(atom.hosts.iter().map(|&host| (atom.map, item, host)));
            }
        }
        let (mut seen, mut warned) = (FxHashSet::default(), FxHashSet::default());
        for Required { atom, span, .. } in required {
            let map = &self.model.maps[atom.map];
            let hosts: Vec<_> = atom
                .hosts
                .iter()
                .copied()
                .filter(|&host| seen.insert((atom.map, host)))
                .collect();
            let mut unscheduled = (0..map.items.len()).filter_map(|item| {
                let is_open = |&&host: &&usize| {
                    !covered.contains(&(atom.map, item, host))
                        && self.can_place(pins, atom.map, item, host)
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
                self.warnings.warn(
                    *span,
                    cause,
                    "list it among the tasks, or keep it off the hosts of this `sched`",
                );
            }
        }
    }

    fn notice_ignored_fields(&mut self, required: &[Required]) {
        let mut seen = FxHashSet::default();
        for Required { atom, span, .. } in required {
            let task = self.positions[atom.map][Side::Items as usize]
                .keys()
                .find_map(Value::as_instance);
            let Some(task) = task.filter(|task| seen.insert(task.entity)) else {
                continue;
            };
            let entity = self.tables.entity(task.entity).clone();
            for field in &entity.fields {
                if let Some((_, help)) = IGNORED_FIELDS
                    .iter()
                    .find(|(name, _)| field.name.eq_ignore_ascii_case(name))
                {
                    self.warnings.warn(
                        *span,
                        format!(
                            "`sched` ignores the field `{}` of `{}`",
                            field.name, entity.name
                        ),
                        *help,
                    );
                }
            }
        }
    }
}
