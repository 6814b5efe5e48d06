//! The tasks of the timetables, whose offsets are scalars that the circuit sees.
//!
//! Each task also has an *absence*, a decision that is 1 while the search has taken the task out of
//! its timetable. A remainder over an absent task's offset counts as 0, so a chain that is partly
//! laid out has the least latency that the rest could give it.

use std::ops::Range;

use longeron_model::{Index, IndexVec, Linear, Place, TaskId, Timing, TimingId, index_type};

use super::{Compiler, Edge, Host, NodeId, Problem, Role, UnitId};

index_type!(
    /// A task of any timetable.
    pub TimedId
);

#[derive(Default)]
pub struct Timed {
    pub timings: IndexVec<TimingId, Timing>,
    /// Timetable by timetable.
    pub tasks: IndexVec<TimedId, Task>,
    /// What each scalar is to the timetables, in the scalars' order.
    pub meanings: Vec<Meaning>,
    /// The absences are contiguous from here, in the order of the tasks.
    first_absence: usize,
    /// Each timetable's first task, and its slack if it has one.
    firsts: IndexVec<TimingId, TimedId>,
    pub slacks: IndexVec<TimingId, Option<NodeId>>,
    /// The mean cost, in which overlaps and excesses of time are measured.
    pub typical: f64,
}

pub struct Task {
    pub timing: TimingId,
    pub task: TaskId,
    pub unit: UnitId,
    pub period: i64,
    pub offset: NodeId,
    pub absence: NodeId,
    /// The remainders that relate its offset to another's.
    pub hops: Vec<Hop>,
}

#[derive(Clone, Copy)]
pub struct Hop {
    pub remainder: NodeId,
    pub modulus: i64,
    /// Whether the remainder rises with the task's offset.
    pub rises: bool,
    pub other: TimedId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    None,
    Offset(TimedId),
    Absence(TimedId),
    Slack(TimingId),
}

impl Timed {
    pub fn tasks_of(&self, timing: TimingId) -> Range<usize> {
        let first = self.firsts[timing].index();
        first..first + self.timings[timing].tasks.len()
    }

    pub fn task_in(&self, timing: TimingId, task: TaskId) -> TimedId {
        TimedId::new(self.firsts[timing].index() + task.index())
    }

    /// `None` if the task does not run on that host.
    pub fn place(&self, task: TimedId, host: Host) -> Option<Place> {
        let Task { timing, task, .. } = self.tasks[task];
        let timing = &self.timings[timing];
        let places = &timing.tasks[task].places;
        let position =
            places.binary_search_by_key(&(host as usize), |place| timing.hosts[place.host].host);
        Some(places[position.ok()?]).filter(|place| place.cost > 0)
    }
}

impl Problem {
    pub fn is_timed(&self) -> bool {
        !self.timed.tasks.is_empty()
    }

    pub fn meaning(&self, node: NodeId) -> Meaning {
        let timed = &self.timed;
        if let Some(task) = node.index().checked_sub(timed.first_absence)
            && task < timed.tasks.len()
        {
            return Meaning::Absence(TimedId::new(task));
        }
        let scalar = node.index().checked_sub(self.cells.len());
        scalar
            .and_then(|scalar| timed.meanings.get(scalar).copied())
            .unwrap_or(Meaning::None)
    }
}

impl Compiler<'_> {
    /// Must follow the scalars.
    pub(super) fn add_timed_tasks(&mut self) {
        let model = self.model;
        let first_scalar = self.problem.cells.len();
        let mut timed = Timed {
            timings: model.timings.clone(),
            meanings: vec![Meaning::None; self.problem.scalars.len()],
            first_absence: self.problem.roles.len(),
            ..Timed::default()
        };
        let mut total_cost = 0.0;
        for (timing_id, timing) in model.timings.enumerate() {
            timed.firsts.push(TimedId::new(timed.tasks.len()));
            let slack = timing.slack.map(|slack| self.node_of[slack.var]);
            timed.slacks.push(slack);
            if let Some(slack) = slack {
                timed.meanings[slack.index() - first_scalar] = Meaning::Slack(timing_id);
            }
            for (task_id, task) in timing.tasks.enumerate() {
                let offset = self.node_of[task.offset];
                let unit = self.problem.unit_of[timing.map][task.item];
                let id = timed.tasks.push(Task {
                    timing: timing_id,
                    task: task_id,
                    unit,
                    period: task.period as i64,
                    offset,
                    absence: self.add_node(Role::Decision),
                    hops: Vec::new(),
                });
                timed.meanings[offset.index() - first_scalar] = Meaning::Offset(id);
                self.problem.units[unit].timed.push(id);
                self.problem.is_time[offset] = true;
                total_cost += task.places.first().map_or(0.0, |place| place.cost as f64);
            }
        }
        timed.typical = (total_cost / timed.tasks.len() as f64).max(1.0);
        self.problem.timed = timed;
    }

    pub(super) fn add_remainder(&mut self, dividend: &Linear, modulus: u64) -> NodeId {
        let remainder = self.add_linear(dividend, 1.0).add_node(Role::Remainder(0));
        let offset = |edge: &Edge| match self.problem.meaning(edge.node) {
            Meaning::Offset(task) => Some((task, edge.coefficient)),
            Meaning::None | Meaning::Absence(_) | Meaning::Slack(_) => None,
        };
        let offsets: Vec<_> = self
            .problem
            .inputs
            .of(remainder)
            .iter()
            .filter_map(offset)
            .collect();
        self.constant = modulus as f64;
        for &(task, coefficient) in &offsets {
            let task_entry = &mut self.problem.timed.tasks[task];
            self.terms.push(Edge {
                node: task_entry.absence,
                coefficient: -(modulus as f64),
            });
            if let Some(&(other, _)) = offsets.iter().find(|offset| offset.0 != task)
                && coefficient.abs() == 1.0
            {
                task_entry.hops.push(Hop {
                    remainder,
                    modulus: modulus as i64,
                    rises: coefficient > 0.0,
                    other,
                });
            }
        }
        self.add_node(Role::Remainder(1));
        remainder
    }
}
