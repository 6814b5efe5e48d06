//! The best offset for one absent task, with all else as it is.
//!
//! The energy is piecewise linear in the offset (Pira and Artigues, *Line search method for solving
//! a non-preemptive strictly periodic scheduling problem*, 2016). Its corners are of two kinds. At
//! an *abutment* the task touches another. At a *breakpoint* a remainder wraps, a gate flips or a
//! row is just met. Overlaps come from a sweep, and are cheap. Rows come from the circuit, so the
//! abutments are tried in the order of their overlaps, while they could still beat the best.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::layout::Run;
use super::profile::{Abutment, Profile};
use crate::local_search::problem::{Edge, Role, TimedId};
use crate::local_search::state::{Move, State};

const MAX_BREAKPOINTS: usize = 32;
const MAX_ABUTMENTS: usize = 32;
/// The energy of the preferences that decide between equals: a snug fit, and short waits.
const TIE: f64 = 1e-3;

#[derive(Default)]
pub struct LineSearch {
    profile: Profile,
    abutments: Vec<Abutment>,
    breakpoints: Vec<i64>,
    probe: Move,
}

/// What a search is asked for.
#[derive(Clone, Copy)]
pub struct Query {
    pub task: TimedId,
    /// An offset that some broken row would like.
    pub wanted: Option<i64>,
    /// Where a period holds more obstacles than this, only a part of it is searched.
    pub obstacles: f64,
}

/// The offsets that the task may have on its host.
struct Grid {
    range: RangeInclusive<i64>,
    tick: i64,
}

impl Grid {
    fn narrow(&mut self, centre: i64, width: i64) {
        let (&lowest, &highest) = (self.range.start(), self.range.end());
        let start = (centre - width / 2).min(highest - width).max(lowest);
        self.range = start..=(start + width).min(highest);
    }

    fn at_or_before(&self, offset: i64) -> i64 {
        offset - offset.rem_euclid(self.tick)
    }

    fn at_or_after(&self, offset: i64) -> i64 {
        self.at_or_before(offset + self.tick - 1)
    }
}

impl LineSearch {
    pub fn best_offset(&mut self, state: &mut State, query: Query, random: &mut Rng) -> i64 {
        let id = query.task;
        let timed = &state.problem.timed;
        let task = &timed.tasks[id];
        let present = state.circuit.level(task.offset) as i64;
        let run = state.layout.decided_run(id, &state.hosts, &state.circuit);
        let bounds = state
            .problem
            .as_scalar(task.offset)
            .expect("an offset is a scalar");
        let mut grid = Grid {
            range: bounds.lower as i64..=bounds.upper as i64,
            tick: run.map_or(1, |run| {
                timed.timings[task.timing].hosts[run.host].tick as i64
            }),
        };
        self.list_breakpoints(state, id, &grid, random);
        self.breakpoints.extend(query.wanted);
        self.abutments.clear();
        self.profile.clear();
        if let Some(run) = &run {
            let centre = match random.choice(&self.breakpoints) {
                Some(&breakpoint) if random.bool() => breakpoint,
                _ if random.bool() => present,
                _ => random.i64(grid.range.clone()),
            };
            let obstacles = Profile::obstacle_count(run, &state.layout);
            if obstacles > query.obstacles {
                grid.narrow(
                    centre,
                    (query.obstacles / obstacles * run.period as f64) as i64,
                );
            }
            self.profile
                .build(run, &grid.range, &state.layout, timed.typical);
            self.profile.abutments(&grid.range, &mut self.abutments);
            self.rank_abutments(run, &grid, random);
            state.spend(self.profile.len() as u64 + state.layout.beside(run).len() as u64 / 2);
        }
        self.breakpoints.push(present);
        self.choose(state, id, &grid, random).unwrap_or(present)
    }

    fn choose(
        &mut self,
        state: &mut State,
        id: TimedId,
        grid: &Grid,
        random: &mut Rng,
    ) -> Option<i64> {
        let haste = TIE * 4.0 * random.f64();
        let mut best = None;
        let mut least = f64::INFINITY;
        // The rows are piecewise linear too, so this estimates the least that they cost anywhere.
        let mut least_rows = f64::INFINITY;
        while let Some(breakpoint) = self.breakpoints.pop() {
            let offset = if random.bool() {
                grid.at_or_before(breakpoint)
            } else {
                grid.at_or_after(breakpoint)
            };
            if grid.range.contains(&offset) {
                let rows = self.rows_at(state, id, offset, haste);
                least_rows = least_rows.min(rows);
                // Amid free time a task leaves two small pieces of it.
                let energy = rows + self.profile.at(offset) + 2.0 * TIE;
                if energy < least {
                    (best, least) = (Some(offset), energy);
                }
            }
        }
        for position in 0..self.abutments.len().min(MAX_ABUTMENTS) {
            let abutment = self.abutments[position];
            if best.is_some() && abutment.energy + least_rows >= least {
                break;
            }
            let rows = self.rows_at(state, id, abutment.offset, haste);
            least_rows = least_rows.min(rows);
            if abutment.energy + rows < least {
                (best, least) = (Some(abutment.offset), abutment.energy + rows);
            }
        }
        best
    }

    /// What the rows and the objective add if the task comes back at this offset. `haste` prices a
    /// typical cost's worth of waiting.
    fn rows_at(&mut self, state: &mut State, id: TimedId, offset: i64, haste: f64) -> f64 {
        let timed = &state.problem.timed;
        let task = &timed.tasks[id];
        let edges = state.problem.outputs.of(task.offset).len();
        if edges == 0 {
            return 0.0;
        }
        self.probe.clear();
        self.probe
            .settings
            .extend([(task.offset, offset as f64), (task.absence, 0.0)]);
        let change = state.evaluate(&self.probe);
        let waits: f64 = task
            .hops
            .iter()
            .map(|hop| state.circuit.output(hop.remainder))
            .sum();
        state.spend((1 + edges + state.circuit.touched().len()) as u64);
        state.undo();
        change + haste * waits / timed.typical
    }

    /// Moves them onto ticks, and puts the cheapest first.
    fn rank_abutments(&mut self, run: &Run, grid: &Grid, random: &mut Rng) {
        for abutment in &mut self.abutments {
            if grid.tick > 1 {
                abutment.offset = if abutment.follows {
                    grid.at_or_after(abutment.offset)
                } else {
                    grid.at_or_before(abutment.offset)
                };
                abutment.energy = self.profile.at(abutment.offset);
            }
            let looseness = abutment.play as f64 / (abutment.play + run.length) as f64;
            abutment.energy += TIE * (looseness + 0.5 * random.f64());
        }
        self.abutments
            .retain(|abutment| grid.range.contains(&abutment.offset));
        self.abutments
            .sort_unstable_by(|a, b| a.energy.total_cmp(&b.energy));
    }

    fn list_breakpoints(&mut self, state: &State, id: TimedId, grid: &Grid, random: &mut Rng) {
        let problem = state.problem;
        let task = &problem.timed.tasks[id];
        let present = state.circuit.level(task.offset);
        self.breakpoints.clear();
        for hop in &task.hops {
            if state.circuit.level(problem.timed.tasks[hop.other].absence) == 0.0 {
                let dividend = state.circuit.level(hop.remainder) as i64;
                let zero = (present as i64 + if hop.rises { -dividend } else { dividend })
                    .rem_euclid(hop.modulus);
                let turns = task.period / hop.modulus;
                if turns as usize <= MAX_BREAKPOINTS {
                    self.breakpoints
                        .extend((0..turns).map(|turn| zero + turn * hop.modulus));
                } else {
                    self.breakpoints.extend(
                        (0..MAX_BREAKPOINTS).map(|_| zero + random.i64(0..turns) * hop.modulus),
                    );
                }
            }
        }
        if self.breakpoints.len() > MAX_BREAKPOINTS {
            random.shuffle(&mut self.breakpoints);
            self.breakpoints.truncate(MAX_BREAKPOINTS);
        }
        for &Edge { node, coefficient } in problem.outputs.of(task.offset) {
            let reaching = |level: f64| present + (level - state.circuit.level(node)) / coefficient;
            match problem.roles[node] {
                Role::NonPositive | Role::Abs => {
                    self.breakpoints
                        .extend([0.0, 1.0].map(|level| reaching(level).round() as i64));
                }
                Role::Checked(constraint) => {
                    let row = &problem.constraints[constraint];
                    let (least, most) = (
                        reaching(row.lower),
                        reaching(state.penalties.upper(constraint)),
                    );
                    let ends = [least.min(most).ceil(), least.max(most).floor()];
                    let within =
                        |end: f64| (end as i64).clamp(*grid.range.start(), *grid.range.end());
                    self.breakpoints.extend(ends.map(within));
                }
                Role::Decision | Role::Or | Role::Select(_) | Role::Remainder(_) => {}
            }
        }
    }
}
