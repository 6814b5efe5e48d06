//! The moves: which tasks to take out, and whether to keep the result.

use fastrand::Rng;
use longeron_model::Index;

use super::line::{LineSearch, Query};
use super::start::laying_order;
use crate::local_search::moves::Proposer;
use crate::local_search::problem::{Meaning, NodeId, Role, TimedId};
use crate::local_search::state::{Move, State};

// The shares of the kinds of move, where they apply. The rest move one task on its host.
const RELOCATION: f64 = 0.5;
const CHAIN: f64 = 0.35;
const REPACKING: f64 = 0.2;
const ROTATION: f64 = 0.05;

/// The most tasks that a chain or a repacking takes out.
const MAX_GROUP: usize = 8;
/// The most tasks that a rotation moves.
const MAX_ROTATED: usize = 64;

// How many obstacles a line search may look at. Most look at few, and a first layout at the most.
const MIN_OBSTACLES: f64 = 200.0;
const MAX_OBSTACLES: f64 = 8000.0;

pub struct Arranger {
    random: Rng,
    line: LineSearch,
    /// The tasks that have yet to be laid out for the first time, the next last.
    waiting: Vec<TimedId>,
    /// The tasks that the move takes out, in the order in which it puts them back.
    group: Vec<TimedId>,
    /// The offset that a broken row would like the group's first task to have.
    wanted: Option<i64>,
    step: Move,
    back: Move,
}

impl Arranger {
    pub fn new(state: &State, random: Rng) -> Self {
        Self {
            random,
            line: LineSearch::default(),
            waiting: laying_order(state),
            group: Vec::new(),
            wanted: None,
            step: Move::default(),
            back: Move::default(),
        }
    }

    /// Lays out one of the tasks that are waiting, if there is one.
    pub fn lay_next(&mut self, state: &mut State) -> bool {
        let Some(task) = self.waiting.pop() else {
            return false;
        };
        self.put_back(
            state,
            Query {
                task,
                wanted: None,
                obstacles: MAX_OBSTACLES,
            },
        );
        true
    }

    /// For a state that has come with all its tasks.
    pub fn stop_laying(&mut self) {
        self.waiting.clear();
    }

    /// Draws a move, aimed at something broken with probability `focus`, and makes it if it adds at
    /// most `limit`.
    pub fn try_move(
        &mut self,
        state: &mut State,
        proposer: &mut Proposer,
        focus: f64,
        limit: f64,
    ) -> bool {
        self.group.clear();
        self.wanted = None;
        proposer.step.clear();
        state.spend(4);
        let problem = state.problem;
        let is_aimed = !state.is_feasible() && self.random.f64() < focus;
        if is_aimed
            && let Some(pair) = state
                .layout
                .overlapping_pair(self.random.usize(..state.broken_count()))
        {
            let task = pair[self.random.usize(..2)];
            return self.move_task(state, proposer, task, limit);
        }
        if !is_aimed && self.random.usize(..8) > 0 {
            let task = TimedId::new(self.random.usize(..problem.timed.tasks.len()));
            return self.move_task(state, proposer, task, limit);
        }
        if proposer.propose(state, f64::from(is_aimed)).is_none() {
            return false;
        }
        let Some(&(node, value)) = proposer.step.settings.first() else {
            return self.rearrange(state, &proposer.step, limit);
        };
        match problem.meaning(node) {
            Meaning::Offset(task) => {
                self.wanted = Some(value as i64);
                proposer.step.clear();
                self.move_task(state, proposer, task, limit)
            }
            Meaning::Slack(_) => is_aimed && self.change_slack(state, node, value),
            Meaning::None | Meaning::Absence(_) => state.make_if_at_most(&proposer.step, limit),
        }
    }

    /// Rows alone decide the slack, and the overlaps that it makes are mended afterwards. So it goes
    /// no further towards `wanted` than it must to help them.
    fn change_slack(&mut self, state: &mut State, slack: NodeId, wanted: f64) -> bool {
        let present = state.circuit.level(slack);
        let whole = wanted - present;
        let doubling = (0..)
            .map(|power| f64::powi(2.0, power))
            .take_while(|&size| size < whole.abs());
        doubling.chain([whole.abs()]).any(|size| {
            self.step.clear();
            self.step
                .settings
                .push((slack, present + size.copysign(whole)));
            state.make_if_at_most(&self.step, -f64::EPSILON)
        })
    }

    fn move_task(
        &mut self,
        state: &mut State,
        proposer: &mut Proposer,
        id: TimedId,
        limit: f64,
    ) -> bool {
        let problem = state.problem;
        let task = &problem.timed.tasks[id];
        self.group.push(id);
        if problem.units[task.unit].allowed.len() > 1 && self.random.f64() < RELOCATION {
            if proposer.propose_for(state, task.unit).is_none() {
                return false;
            }
        } else if !task.hops.is_empty() && self.random.f64() < CHAIN {
            self.gather_chain(state);
        } else if self.random.f64() < REPACKING {
            self.gather_neighbours(state, id);
        } else if let Some(wanted) = self.wanted
            && self.random.f64() < ROTATION
        {
            return self.rotate(state, id, wanted, limit);
        }
        self.rearrange(state, &proposer.step, limit)
    }

    /// Adds tasks that are each one hop from an earlier one.
    fn gather_chain(&mut self, state: &State) {
        for _ in 0..self.random.usize(1..2 * MAX_GROUP) {
            let from = self.group[self.random.usize(..self.group.len())];
            if let Some(hop) = self.random.choice(&state.problem.timed.tasks[from].hops)
                && !self.group.contains(&hop.other)
                && self.group.len() < MAX_GROUP
            {
                self.group.push(hop.other);
            }
        }
    }

    /// Adds the tasks that overlap this one, and a few more from its host.
    fn gather_neighbours(&mut self, state: &State, id: TimedId) {
        let Some(run) = state.layout.run(id) else {
            return;
        };
        let mates = state.layout.beside(&run);
        let in_the_way = mates
            .iter()
            .filter(|mate| state.layout.overlaps(id, mate.task));
        let count = self.random.usize(..MAX_GROUP / 2);
        let others = (0..count).filter_map(|_| self.random.choice(mates));
        for mate in in_the_way.chain(others) {
            if !self.group.contains(&mate.task) && self.group.len() < MAX_GROUP {
                self.group.push(mate.task);
            }
        }
        if self.random.bool() {
            self.wanted = None;
            self.group
                .sort_by_key(|&task| state.problem.timed.tasks[task].period);
        }
    }

    /// Turns the whole host, which changes none of its overlaps, so that the task starts as wanted.
    fn rotate(&mut self, state: &mut State, id: TimedId, wanted: i64, limit: f64) -> bool {
        let timed = &state.problem.timed;
        let Some(run) = state
            .layout
            .run(id)
            .filter(|run| state.layout.beside(run).len() <= MAX_ROTATED)
        else {
            return false;
        };
        let tick = timed.timings[timed.tasks[id].timing].hosts[run.host].tick as i64;
        let turn = (wanted - run.offset) / tick * tick;
        self.step.clear();
        for mate in state.layout.beside(&run) {
            let node = timed.tasks[mate.task].offset;
            let offset = (mate.offset + turn).rem_euclid(mate.period) as f64;
            if state
                .problem
                .as_scalar(node)
                .is_none_or(|scalar| offset < scalar.lower || offset > scalar.upper)
            {
                return false;
            }
            self.step.settings.push((node, offset));
        }
        state.spend(4 * self.step.settings.len() as u64);
        state.make_if_at_most(&self.step, limit)
    }

    /// Takes out the group and the tasks that `shifting` moves, moves them, and puts all back.
    fn rearrange(&mut self, state: &mut State, shifting: &Move, limit: f64) -> bool {
        let problem = state.problem;
        for &(unit, _) in &shifting.shifts {
            for task in &problem.units[unit].timed {
                if !self.group.contains(task) {
                    self.group.push(*task);
                }
            }
        }
        self.step.clear();
        self.back.clear();
        for task in self.group.iter().map(|&task| &problem.timed.tasks[task]) {
            self.step.settings.push((task.absence, 1.0));
            self.back.settings.extend([
                (task.offset, state.circuit.level(task.offset)),
                (task.absence, 0.0),
            ]);
        }
        let mut budget = limit - state.make(&self.step);
        if !shifting.shifts.is_empty() {
            let Some(change) = state.trial(shifting, budget + most_saved(state, &self.group))
            else {
                state.make(&self.back);
                return false;
            };
            self.back.shifts.extend(
                shifting
                    .shifts
                    .iter()
                    .map(|&(unit, _)| (unit, state.hosts[unit])),
            );
            budget -= change + state.commit(shifting);
        }
        for position in 0..self.group.len() {
            let query = Query {
                task: self.group[position],
                wanted: self.wanted.take(),
                obstacles: (MIN_OBSTACLES / self.random.f64()).min(MAX_OBSTACLES),
            };
            budget -= self.put_back(state, query);
            if budget + most_saved(state, &self.group[position + 1..]) < 0.0 {
                state.make(&self.back);
                return false;
            }
        }
        true
    }

    /// Returns the change of energy.
    fn put_back(&mut self, state: &mut State, query: Query) -> f64 {
        let offset = self.line.best_offset(state, query, &mut self.random);
        let task = &state.problem.timed.tasks[query.task];
        self.step.clear();
        self.step
            .settings
            .extend([(task.offset, offset as f64), (task.absence, 0.0)]);
        state.make(&self.step)
    }
}

/// The most energy that these absent tasks can save by coming back elsewhere. It takes for granted
/// that short waits are best.
fn most_saved(state: &State, tasks: &[TimedId]) -> f64 {
    let problem = state.problem;
    let outputs = tasks
        .iter()
        .flat_map(|&task| problem.outputs.of(problem.timed.tasks[task].offset));
    let saved = outputs.map(|edge| match problem.roles[edge.node] {
        Role::Remainder(_) => 0.0,
        Role::Checked(id) if state.goal.is_none_or(|goal| goal.constraint != id) => {
            state.penalties.current(id)
        }
        _ => f64::INFINITY,
    });
    saved.sum()
}
