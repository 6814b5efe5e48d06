//! What a solution says of a `timetable` statement: its offsets, windows, chains and slack.

use std::collections::HashMap;

use longeron_model::{
    self as model, Hop, IndexVec, Map, Model, Rational as Exact, Row, TaskId, VarId,
};

use crate::number::export;
use crate::{Rational, Slot, Timetable};

/// One `timetable` statement, across all its hosts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// The timetable's name.
    pub name: String,
    /// Every task's name and offset, in the map's order.
    pub offsets: Vec<(String, u64)>,
    /// The largest whole percentage by which all costs could grow. `None` if nothing runs.
    pub slack: Option<u64>,
    /// Those that the model asks the `latency` of, with a known delay.
    pub chains: Vec<Chain>,
}

/// Tasks of which each hands its result to the next.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chain {
    /// That of the instance which it was stated for, or else its first and last tasks.
    pub name: String,
    /// At least one.
    pub stages: Vec<Stage>,
    /// The costs, and the longest wait of each hop.
    pub latency: Rational,
    /// The least known number that a requirement compares the latency with.
    pub limit: Option<Rational>,
}

/// One task of a chain.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// The name of the task's host.
    pub host: String,
    /// When it runs.
    pub slot: Slot,
    /// How long the previous stage's result takes to arrive.
    pub delay: i64,
}

/// The time within which the requirements keep a task's first run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// The earliest start.
    pub release: u64,
    /// The latest end.
    pub deadline: Option<u64>,
}

/// A timetable's tasks as a solution has placed them.
pub(crate) struct Placed<'a> {
    timing: &'a model::Timing,
    map: &'a Map,
    /// As positions in the map.
    hosts: IndexVec<TaskId, usize>,
    slots: IndexVec<TaskId, Slot>,
    slack: Option<u64>,
}

impl<'a> Placed<'a> {
    pub fn new(
        model: &'a Model,
        timing: &'a model::Timing,
        values: &IndexVec<VarId, Exact>,
    ) -> Self {
        let map = &model.maps[timing.map];
        let slot = |task: &model::TimedTask| Slot {
            item: map.items[task.item].clone(),
            offset: task.offset_in(values),
            period: task.period,
            cost: task.place_in(values).map_or(0, |place| place.cost),
            spare: None,
            window: None,
        };
        let host = |task: &model::TimedTask| {
            map.host_of(task.item, values)
                .expect("a solution places every item")
        };
        let mut slots: IndexVec<TaskId, Slot> = timing.tasks.iter().map(slot).collect();
        let runs = timing.runs_in(values);
        for run in &runs {
            slots[run.task].spare = Some(run.room - timing.length(run.place, 0));
        }
        note_windows(model, timing, values, &mut slots);
        Self {
            timing,
            map,
            hosts: timing.tasks.iter().map(host).collect(),
            slots,
            slack: timing.slack_of(&runs).map(|slack| slack as u64),
        }
    }

    /// Each with its host's position in the map.
    pub fn timetables(&self) -> impl Iterator<Item = (usize, Timetable)> {
        let mut slots = vec![Vec::new(); self.map.hosts.len()];
        for (task, slot) in self.slots.enumerate() {
            slots[self.hosts[task]].push(slot.clone());
        }
        self.timing.hosts.iter().map(move |host| {
            let mut slots = std::mem::take(&mut slots[host.host]);
            slots.sort_by_key(|slot| slot.offset);
            let name = Some(self.timing.name.clone());
            (
                host.host,
                Timetable {
                    slots,
                    name,
                    gap: host.gap,
                },
            )
        })
    }

    pub fn summary(&self) -> Timing {
        Timing {
            name: self.timing.name.clone(),
            offsets: self
                .slots
                .iter()
                .map(|slot| (slot.item.clone(), slot.offset))
                .collect(),
            slack: self.slack,
            chains: self
                .timing
                .chains
                .iter()
                .map(|chain| self.chain(chain))
                .collect(),
        }
    }

    fn chain(&self, chain: &model::Chain) -> Chain {
        let mut stages: Vec<Stage> = Vec::new();
        let mut latency = 0;
        for &task in &chain.tasks {
            let mut stage = Stage {
                host: self.map.hosts[self.hosts[task]].clone(),
                slot: self.slots[task].clone(),
                delay: 0,
            };
            if let Some(previous) = stages.last() {
                stage.delay = if previous.host == stage.host {
                    0
                } else {
                    chain.delay
                };
                latency += longest_wait(&previous.slot, &stage);
            }
            latency += i128::from(stage.slot.cost);
            stages.push(stage);
        }
        let ends = || {
            format!(
                "{} to {}",
                stages[0].slot.item,
                stages[stages.len() - 1].slot.item
            )
        };
        Chain {
            name: if chain.name.is_empty() {
                ends()
            } else {
                chain.name.clone()
            },
            latency: Rational::from_integer(latency.into()),
            limit: chain.limit.as_ref().map(export),
            stages,
        }
    }
}

fn longest_wait(earlier: &Slot, later: &Stage) -> i128 {
    let hop = Hop::new(earlier.period, later.slot.period);
    let delay = i128::from(later.delay);
    let lead = i128::from(later.slot.offset) - i128::from(earlier.offset + earlier.cost) - delay;
    i128::from(hop.base) + delay + lead.rem_euclid(hop.modulus.into())
}

/// A window comes from requirements on one task's offset that depend on nothing else but its host.
fn note_windows(
    model: &Model,
    timing: &model::Timing,
    values: &IndexVec<VarId, Exact>,
    slots: &mut IndexVec<TaskId, Slot>,
) {
    let tasks: HashMap<VarId, TaskId> = timing
        .tasks
        .enumerate()
        .map(|(id, task)| (task.offset, id))
        .collect();
    let map = &model.maps[timing.map];
    let is_binding =
        |row: &&Row| row.origin.is_some() && row.indicator.is_none_or(|lit| lit.holds(values));
    for row in model.rows().iter().filter(is_binding) {
        let Some((&task, coefficient)) = row
            .terms
            .iter()
            .find_map(|(var, coefficient)| Some((tasks.get(var)?, coefficient)))
        else {
            continue;
        };
        let model::TimedTask { item, offset, .. } = timing.tasks[task];
        let is_own =
            |var: VarId| var == offset || map.placement(var).is_some_and(|cell| cell.0 == item);
        if !row.terms.iter().all(|term| is_own(term.0)) {
            continue;
        }
        let start = |side: &Exact| &values[offset] + (side - row.activity(values)) / coefficient;
        let (earliest, latest) = if coefficient.is_positive() {
            (&row.lower, &row.upper)
        } else {
            (&row.upper, &row.lower)
        };
        let slot = &mut slots[task];
        let window = slot.window.get_or_insert_default();
        if let Some(release) = earliest
            .as_ref()
            .and_then(|side| start(side).ceil().to_i64())
        {
            window.release = window.release.max(release.max(0) as u64);
        }
        if let Some(last_start) = latest
            .as_ref()
            .and_then(|side| start(side).floor().to_i64())
        {
            let deadline = last_start as u64 + slot.cost;
            window.deadline = Some(
                window
                    .deadline
                    .map_or(deadline, |known| known.min(deadline)),
            );
        }
    }
}
