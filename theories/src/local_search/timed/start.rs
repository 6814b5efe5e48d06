//! Before the first layout, and after a good one.

use std::cmp::Reverse;

use longeron_model::{IndexVec, Place, TimedTask};

use crate::local_search::problem::{Edge, Problem, Role, TimedId};
use crate::local_search::state::{Move, State};

/// Makes every task absent, at its anchor if it has one, and every slack 0.
pub fn take_all_out(state: &mut State) {
    let problem = state.problem;
    let mut step = Move::default();
    for (id, task) in problem.timed.tasks.enumerate() {
        step.settings.push((task.absence, 1.0));
        step.settings
            .extend(anchor(problem, id).map(|offset| (task.offset, offset)));
    }
    for &slack in problem.timed.slacks.iter().flatten() {
        step.settings
            .extend(problem.as_scalar(slack).map(|scalar| (slack, scalar.lower)));
    }
    state.force(&step);
}

/// An offset that gates tell from both its neighbours, as they do in `offset(t, a) = 7`.
fn anchor(problem: &Problem, task: TimedId) -> Option<f64> {
    let offset = problem.timed.tasks[task].offset;
    let is_threshold = |edge: &&Edge| {
        problem.roles[edge.node] == Role::NonPositive && problem.inputs.of(edge.node).len() == 1
    };
    let last_before_flip = |edge: &Edge| {
        let zero = -problem.rest[edge.node] / edge.coefficient;
        if edge.coefficient > 0.0 {
            zero.floor()
        } else {
            zero.ceil() - 1.0
        }
    };
    let mut flips: Vec<f64> = problem
        .outputs
        .of(offset)
        .iter()
        .filter(is_threshold)
        .map(last_before_flip)
        .collect();
    flips.sort_by(f64::total_cmp);
    let anchor = flips.windows(2).find(|pair| pair[1] - pair[0] == 1.0)?[1];
    let scalar = problem.as_scalar(offset)?;
    (scalar.lower..=scalar.upper)
        .contains(&anchor)
        .then_some(anchor)
}

/// The order in which to lay the tasks out, the first last: those with an anchor, and then by rising
/// period and falling cost. A task brings along its chain's neighbours of the same period.
pub fn laying_order(state: &State) -> Vec<TimedId> {
    let timed = &state.problem.timed;
    let mut seeds: Vec<TimedId> = timed.tasks.ids().collect();
    let rank = |id: TimedId| (anchor(state.problem, id).is_none(), timed.tasks[id].period);
    seeds.sort_by_cached_key(|&id| {
        let place = timed.place(id, state.hosts[timed.tasks[id].unit]);
        (rank(id), Reverse(place.map(|place| place.cost)))
    });
    let mut order = Vec::new();
    let mut is_listed = IndexVec::filled(timed.tasks.len(), false);
    for seed in seeds {
        let mut stack = vec![seed];
        while let Some(id) = stack.pop() {
            if !std::mem::replace(&mut is_listed[id], true) {
                order.push(id);
                let neighbours = timed.tasks[id].hops.iter().map(|hop| hop.other);
                stack.extend(neighbours.filter(|&other| rank(other) == rank(id)));
            }
        }
    }
    order.reverse();
    order
}

/// In a feasible state, each slack's scalar may be below the true slack. This raises them to it, and
/// returns true, unless a row objects.
pub fn settle_slacks(state: &mut State) -> bool {
    let timed = &state.problem.timed;
    let mut raising = Move::default();
    let mut back = Move::default();
    for (id, timing) in timed.timings.enumerate() {
        let Some(slack) = timed.slacks[id] else {
            continue;
        };
        let decide = |task: &TimedTask| -> (Option<Place>, u64) {
            let position = timing
                .task_of(task.item)
                .expect("the task is the timetable's");
            let own = timed.task_in(id, position);
            let task = &timed.tasks[own];
            (
                timed.place(own, state.hosts[task.unit]),
                state.circuit.level(task.offset) as u64,
            )
        };
        let actual = timing.slack_of(&timing.runs(decide)).unwrap_or(0) as f64;
        if actual != state.circuit.level(slack) {
            raising.settings.push((slack, actual));
            back.settings.push((slack, state.circuit.level(slack)));
        }
        state.spend(8 * timing.tasks.len() as u64);
    }
    state.force(&raising);
    let holds = state.is_feasible();
    if !holds {
        state.force(&back);
    }
    holds
}
