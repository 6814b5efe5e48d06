//! The model of some parts alone, without the variables and items that they do not reach.

use std::collections::BTreeSet;

use longeron_model::{
    Atom, Definition, Distinct, Index, IndexVec, Map, Membership, Model, Row, Schedule, Slack,
    Task, TaskId, TimedTask, Timing, VarId,
};
use rustc_hash::FxHashSet;

use crate::parts::{Part, Parts, variables};

/// The variables of the whole model that a restriction has, in order.
pub(crate) struct Live(Vec<VarId>);

impl Live {
    pub fn number(&self, var: VarId) -> VarId {
        VarId::new(self.0.partition_point(|&other| other < var))
    }
}

pub(crate) struct Restriction {
    /// It has no rows yet, and none of the bounds that are parts.
    pub model: Model,
    pub rows: Vec<Row>,
    pub live: Live,
}

/// `items` are those of its map that are left.
fn restricted(
    timing: &Timing,
    is_kept: impl Fn(TaskId) -> bool,
    items: &[usize],
    live: &Live,
) -> Timing {
    let kept = timing.tasks.enumerate().filter(|&(id, _)| is_kept(id));
    let tasks: IndexVec<TaskId, _> = kept
        .map(|(_, task)| TimedTask {
            item: items.partition_point(|&item| item < task.item),
            ..task.clone()
        })
        .collect();
    // Fewer tasks may have more slack, and leaving one out must only relax the model.
    let is_exact = tasks.len() == timing.tasks.len();
    let slack = timing
        .slack
        .filter(|slack| live.0.binary_search(&slack.var).is_ok());
    let mut part = Timing {
        name: timing.name.clone(),
        tasks,
        hosts: timing.hosts.clone(),
        slack: slack.map(|slack| Slack { is_exact, ..slack }),
        chains: Vec::new(),
        ..*timing
    };
    part.renumber(|var| live.number(var));
    part
}

impl Parts<'_> {
    pub fn restriction(&self, parts: &[Part]) -> Restriction {
        let whole = self.model;
        let mut rows = Vec::new();
        let mut tasks = vec![Vec::new(); whole.schedules.len()];
        let mut pending = Vec::new();
        for &part in parts {
            match part {
                Part::Rows(origin) => rows.extend(
                    self.rows[origin]
                        .iter()
                        .map(|&row| whole.rows()[row].clone()),
                ),
                Part::Task(id, task) => {
                    let schedule = whole.schedule(id);
                    tasks[id.index()].push(task);
                    pending.push(whole.maps[schedule.map].var(schedule.tasks[task].item, 0));
                    pending.extend(schedule.hosts.ids().map(|host| schedule.var(task, host)));
                }
                Part::TimedTask(id, task) => {
                    let timing = &whole.timings[id];
                    pending.push(timing.tasks[task].offset);
                    pending.extend(
                        whole.maps[timing.map]
                            .cells(timing.tasks[task].item)
                            .map(|(_, var)| var),
                    );
                }
                Part::Bound(var, _) => pending.push(var),
            }
        }
        rows.extend(self.ties_of(None));
        pending.extend(rows.iter().flat_map(variables));
        let chosen: FxHashSet<_> = parts.iter().copied().collect();
        let is_chosen = |origin| chosen.contains(&Part::Rows(origin));
        let mut members = Vec::new();
        let mut distincts = Vec::new();
        for atom in whole.atoms() {
            match atom {
                // Its tasks are parts of their own.
                Atom::Schedule(..) | Atom::Timing(..) => {}
                Atom::Membership(atom) => {
                    if atom.origin.is_some_and(is_chosen) {
                        pending.extend(&atom.vars);
                        members.push(atom);
                    }
                }
                Atom::Distinct(atom) => {
                    if is_chosen(atom.origin) {
                        pending.extend(&atom.vars);
                        distincts.push(atom);
                    }
                }
                // It is in no part.
                Atom::Congruence(_) => {}
            }
        }
        let (live, items) = self.reach(pending, &mut rows);
        let numbering = Live(live);
        let live = &numbering.0;
        let number = |var: VarId| numbering.number(var);

        let numbers = |vars: &[VarId]| vars.iter().copied().map(number).collect();
        let mut model = Model::default();
        let guarded = live
            .iter()
            .filter_map(|var| Some(&whole.memberships[*self.guarded.get(var)?]));
        let member = |atom: &Membership| Membership {
            vars: numbers(&atom.vars),
            indicator: atom.indicator.map(number),
            ..atom.clone()
        };
        model.memberships = members.into_iter().chain(guarded).map(member).collect();
        model.distincts = distincts
            .into_iter()
            .map(|atom| Distinct {
                vars: numbers(&atom.vars),
                origin: atom.origin,
            })
            .collect();
        for &var in live {
            let mut variable = whole.variables[var].clone();
            if self.has_optional_bounds(var) {
                variable.lower = None;
                variable.upper = None;
            }
            model.variables.push(variable);
        }
        for row in &mut rows {
            for (var, _) in &mut row.terms {
                *var = number(*var);
            }
            if let Some(indicator) = &mut row.indicator {
                indicator.var = number(indicator.var);
            }
        }
        let mut definitions: Vec<_> = live
            .iter()
            .filter_map(|&var| self.definitions[var])
            .collect();
        definitions.sort_unstable();
        for Definition { var, mut function } in definitions
            .into_iter()
            .map(|at| whole.definitions[at].clone())
        {
            function.for_each_operand(|operand| *operand = number(*operand));
            model.definitions.push(Definition {
                var: number(var),
                function,
            });
        }
        model.delta = whole
            .delta
            .filter(|delta| live.binary_search(delta).is_ok())
            .map(number);
        for (map, items) in whole.maps.iter().zip(&items) {
            let items = items.iter().map(|&item| map.items[item].clone()).collect();
            let hosts = map.hosts.clone();
            model.maps.push(Map {
                name: map.name.clone(),
                items,
                hosts,
                first: number(map.first),
                open: None,
                resources: Vec::new(),
            });
        }
        for (schedule, tasks) in whole
            .schedules
            .iter()
            .zip(tasks)
            .filter(|pair| !pair.1.is_empty())
        {
            let renumbered = |task: Task| Task {
                item: items[schedule.map.index()].partition_point(|&item| item < task.item),
                ..task
            };
            let cells = |&task: &TaskId| {
                schedule
                    .hosts
                    .ids()
                    .map(move |host| number(schedule.var(task, host)))
            };
            model.schedules.push(Schedule {
                tasks: tasks
                    .iter()
                    .map(|&task| renumbered(schedule.tasks[task]))
                    .collect(),
                placed: tasks.iter().flat_map(cells).collect(),
                hosts: schedule.hosts.clone(),
                ..*schedule
            });
        }
        for (id, timing) in whole.timings.enumerate() {
            let is_kept = |task| chosen.contains(&Part::TimedTask(id, task));
            model.timings.push(restricted(
                timing,
                is_kept,
                &items[timing.map.index()],
                &numbering,
            ));
        }
        model.add_relaxations();
        Restriction {
            model,
            rows,
            live: numbering,
        }
    }

    fn ties_of(&self, owner: Option<VarId>) -> impl Iterator<Item = Row> {
        let ties = self.ties[self.ties.partition_point(|tie| tie.0 < owner)..].iter();
        ties.take_while(move |tie| tie.0 == owner)
            .map(|tie| self.model.rows()[tie.1].clone())
    }

    /// The variables that these depend on, and each map's items among them, in order. Adds the rows
    /// that give them their meaning.
    fn reach(&self, mut pending: Vec<VarId>, rows: &mut Vec<Row>) -> (Vec<VarId>, Vec<Vec<usize>>) {
        let mut live = FxHashSet::default();
        let mut items = vec![BTreeSet::new(); self.model.maps.len()];
        while let Some(var) = pending.pop() {
            if !live.insert(var) {
                continue;
            }
            let before = rows.len();
            pending.extend(
                self.guarded
                    .get(&var)
                    .into_iter()
                    .flat_map(|&at| &self.model.memberships[at].vars),
            );
            if let Some(at) = self.definitions[var] {
                self.model.definitions[at]
                    .function
                    .clone()
                    .for_each_operand(|operand| pending.push(*operand));
                rows.extend(self.ties_of(Some(var)));
            } else if let Some((map, item)) = self
                .item(var)
                .filter(|&(map, item)| items[map.index()].insert(item))
            {
                rows.push(self.placement(map, item));
            }
            pending.extend(rows[before..].iter().flat_map(variables));
        }
        let mut live: Vec<_> = live.into_iter().collect();
        live.sort_unstable();
        (live, items.into_iter().map(Vec::from_iter).collect())
    }
}
