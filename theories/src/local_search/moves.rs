//! Random moves: a first shift, often aimed at a broken constraint, then whatever makes room for
//! it.

use fastrand::Rng;
use longeron_model::IndexVec;

use super::maxima;
use super::problem::{
    ConstraintId, EPSILON, Edge, Host, Meaning, NodeId, Repair, Role, UnitId, branch,
};
use super::state::{Move, State};

/// The most units that one move shifts, followers included.
const LARGEST_MOVE: usize = 64;

// The shares of the kinds of move. The rest are swaps.
const SINGLE: f64 = 0.2;
const SINGLE_FOLLOWER: f64 = 0.75;
const CHAIN: f64 = 0.12;
const TWO_FOR_ONE: f64 = 0.25;

pub struct Proposer {
    pub random: Rng,
    pub step: Move,
    /// The units with a choice of host, those that lead listed more often.
    movable: Vec<UnitId>,
    /// Cells that are closed for now.
    banned: IndexVec<NodeId, bool>,
}

impl Proposer {
    pub fn new(state: &State, seed: u64) -> Self {
        let units = state
            .problem
            .units
            .enumerate()
            .filter(|(_, unit)| unit.allowed.len() > 1);
        let movable = units.flat_map(|(id, unit)| {
            std::iter::repeat_n(id, if unit.leaders.is_empty() { 4 } else { 1 })
        });
        let banned = IndexVec::filled(state.problem.cells.len(), false);
        Self {
            random: Rng::with_seed(seed),
            step: Move::default(),
            movable: movable.collect(),
            banned,
        }
    }

    pub fn ban(&mut self, cells: &[Edge]) {
        for cell in cells.iter() {
            self.banned[cell.node] = true;
        }
    }

    pub fn lift_bans(&mut self) {
        for banned in self.banned.iter_mut() {
            *banned = false;
        }
    }

    /// Draws the next move, aimed at a broken constraint with probability `focus`. It may come up
    /// with none.
    pub fn propose(&mut self, state: &State, focus: f64) -> Option<()> {
        self.step.clear();
        let scalars = &state.problem.scalars;
        if !state.penalties.broken().is_empty() && self.random.f64() < focus {
            let constraint = self.pick(state.penalties.broken())?;
            self.mend(state, constraint)?;
        } else if !scalars.is_empty()
            && self.random.usize(..scalars.len() + self.movable.len()) < scalars.len()
        {
            let node = scalars[self.random.usize(..scalars.len())].node;
            let size = (state.circuit.level(node).abs() + 1.0)
                .powf(self.random.f64().powi(2))
                .floor();
            let change = if self.random.bool() { size } else { -size };
            self.push(state, node, change)?;
        } else {
            let unit = *self
                .movable
                .get(below(&mut self.random, self.movable.len()))?;
            self.relocate(state, unit)?;
        }
        self.complete(state)
    }

    /// Draws a move that takes this unit elsewhere.
    pub fn propose_for(&mut self, state: &State, unit: UnitId) -> Option<()> {
        self.step.clear();
        self.relocate(state, unit)?;
        self.complete(state)
    }

    fn complete(&mut self, state: &State) -> Option<()> {
        self.make_room(state)?;
        self.bring_followers(state);
        Some(())
    }

    /// Adds a shift to the move, if it is a legal one.
    pub fn shift(&mut self, state: &State, unit: UnitId, host: Host) -> Option<()> {
        let open =
            state.problem.allows(unit, host) && !self.banned[state.problem.units[unit].cell(host)];
        (open && state.hosts[unit] != host && self.step.destination(unit).is_none())
            .then(|| self.step.shifts.push((unit, host)))
    }

    /// Takes along every follower that the move would leave without a leader.
    pub fn bring_followers(&mut self, state: &State) {
        let mut position = 0;
        while let Some(&(leader, to)) = self.step.shifts.get(position)
            && self.step.shifts.len() < LARGEST_MOVE
        {
            position += 1;
            let from = state.hosts[leader];
            for &follower in state.problem.units[leader]
                .followers
                .iter()
                .filter(|&&unit| state.hosts[unit] == from)
            {
                let stays = |&other: &UnitId| {
                    self.step.destination(other).unwrap_or(state.hosts[other]) == from
                };
                if !state.problem.units[follower].leaders.iter().any(stays) {
                    self.shift(state, follower, to);
                }
            }
        }
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        items.get(below(&mut self.random, items.len())).copied()
    }

    /// Sends a unit to a leader's host, to a cheap host, or anywhere.
    fn relocate(&mut self, state: &State, id: UnitId) -> Option<()> {
        let unit = &state.problem.units[id];
        let ranked = state
            .goal
            .filter(|_| state.pull > 0.0)
            .map_or(&[][..], |goal| &goal.ranked[id]);
        let host = if let Some(leader) = self.pick(&unit.leaders)
            && (unit.jobs.is_empty() || self.random.bool())
        {
            state.hosts[leader]
        } else if !ranked.is_empty() && self.random.bool() {
            ranked[(self.random.f64().powi(3) * ranked.len() as f64) as usize]
        } else {
            self.pick(&unit.allowed)?
        };
        self.shift(state, id, host)
    }

    /// Extends a first shift to a swap, an exchange of two for one, or an ejection chain.
    fn make_room(&mut self, state: &State) -> Option<()> {
        let Some(&(first, to)) = self.step.shifts.first() else {
            return Some(());
        };
        let unit = &state.problem.units[first];
        let from = state.hosts[first];
        let residents = &state.residents[unit.maps[0]];
        let here = &residents[from as usize];
        let there = &residents[to as usize];
        let kind = self.random.f64();
        if kind < SINGLE || there.is_empty() || !unit.leaders.is_empty() && kind < SINGLE_FOLLOWER {
            return Some(());
        }
        let ejected = self.pick(there)?;
        if kind < SINGLE + CHAIN {
            self.relocate(state, ejected)?;
            let third = &residents[self.step.shifts[1].1 as usize];
            if let Some(last) = self.pick(third)
                && self.random.bool()
            {
                self.shift(state, last, from);
            }
            return Some(());
        }
        self.shift(state, ejected, from)?;
        if kind > 1.0 - TWO_FOR_ONE {
            let (source, host) = if self.random.bool() {
                (there, from)
            } else {
                (here, to)
            };
            let extra = self.pick(source)?;
            self.shift(state, extra, host);
        }
        Some(())
    }

    fn mend(&mut self, state: &State, id: ConstraintId) -> Option<()> {
        let constraint = &state.problem.constraints[id];
        if let Some(indicator) = constraint.indicator
            && self.random.u8(..3) == 0
        {
            return self.push_sum(state, indicator, -1.0);
        }
        if let Repair::Unload(processor) = constraint.repair {
            let processor = &state.problem.schedules.processors[processor];
            let unit = self.pick(&state.residents[processor.map][processor.host as usize])?;
            return self.relocate(state, unit);
        }
        self.push_sum(
            state,
            constraint.node,
            state.penalties.shortfall(id, &state.circuit),
        )
    }

    /// Walks down the circuit to a decision that could change the level of `node` by `change`, and
    /// changes that.
    fn push_sum(&mut self, state: &State, mut node: NodeId, mut change: f64) -> Option<()> {
        loop {
            let Edge {
                node: input,
                coefficient,
            } = self.helpful_input(state, node, change)?;
            let wanted = change / coefficient;
            let level = state.circuit.level(input);
            (node, change) = match state.problem.roles[input] {
                Role::Decision | Role::Checked(_) => return self.push(state, input, wanted),
                Role::Or => (input, wanted.signum()),
                Role::NonPositive => (input, f64::from(wanted < 0.0) - level),
                Role::Abs => (input, wanted.max(-level.abs()) * level.signum()),
                Role::Select(_) if self.random.bool() => (input, 1.0 - 2.0 * level),
                Role::Select(_) => (branch(input, level), wanted),
                Role::Remainder(_) => return self.push_remainder(state, input, wanted),
            };
        }
    }

    /// By one of the offsets in its dividend, around the period if need be.
    fn push_remainder(&mut self, state: &State, remainder: NodeId, change: f64) -> Option<()> {
        let problem = state.problem;
        let inputs = problem.inputs.of(remainder);
        let first = inputs.partition_point(|edge| problem.as_cell(edge.node).is_some());
        let count = inputs[first..].partition_point(|edge| problem.as_scalar(edge.node).is_some());
        let Edge { node, coefficient } = self.pick(&inputs[first..first + count])?;
        let change = change.max(-state.circuit.output(remainder)) / coefficient;
        let Meaning::Offset(task) = problem.meaning(node) else {
            return self.push(state, node, change);
        };
        let level = state.circuit.level(node);
        let wanted = (level + change).rem_euclid(problem.timed.tasks[task].period as f64);
        self.push(state, node, wanted - level)
    }

    fn helpful_input(&mut self, state: &State, node: NodeId, change: f64) -> Option<Edge> {
        let problem = state.problem;
        let helps = |edge: &Edge| {
            let output = state.circuit.output(edge.node);
            let up = change * edge.coefficient > 0.0;
            match (problem.as_scalar(edge.node), problem.roles[edge.node]) {
                (Some(scalar), _) => {
                    (output - if up { scalar.upper } else { scalar.lower }).abs() > EPSILON
                }
                (_, Role::Abs | Role::Select(_)) => true,
                (_, Role::Remainder(_)) => up || output > 0.0,
                _ => up == (output < 0.5),
            }
        };
        let inputs = problem.inputs.of(node);
        let (before, after) = inputs.split_at(below(&mut self.random, inputs.len()));
        // Probing is fair where a scan would favour the terms that follow long unhelpful stretches.
        let mut probes = (0..inputs.len().min(4 * problem.width)).filter_map(|_| self.pick(inputs));
        probes
            .find(helps)
            .or_else(|| after.iter().chain(before).copied().find(helps))
    }

    /// Relieves one of the rows that hold a maximum where it is.
    fn lower_maximum(&mut self, state: &State, node: NodeId, change: f64) -> Option<()> {
        if change > 0.0 {
            return None;
        }
        let supports = maxima::supports(state.problem, &state.circuit, node);
        let tight: Vec<_> = supports.filter(|support| support.room < 1.0).collect();
        let support = tight.get(below(&mut self.random, tight.len()))?;
        let row = &state.problem.constraints[support.row];
        match row.indicator {
            Some(indicator) if self.random.bool() => self.push_sum(state, indicator, -1.0),
            _ => self.push_sum(state, row.node, -change * support.coefficient),
        }
    }

    /// Changes a cell or a scalar.
    fn push(&mut self, state: &State, node: NodeId, change: f64) -> Option<()> {
        if let Some(scalar) = state.problem.as_scalar(node) {
            if scalar.is_maximum {
                return self.lower_maximum(state, node, change);
            }
            let value = scalar.step(state.circuit.level(node), change);
            return (value.abs() < 1e15).then(|| self.step.settings.push((node, value)));
        }
        let (unit, host) = state.problem.as_cell(node)?;
        if change > 0.0 {
            self.shift(state, unit, host)
        } else {
            self.relocate(state, unit)
        }
    }
}

/// A number below `bound`, or 0 if there is none.
fn below(random: &mut Rng, bound: usize) -> usize {
    ((u64::from(random.u32(..)) * bound as u64) >> 32) as usize
}
