//! Greedy steps: a first host for each unit, and the best value for each scalar.

use longeron_model::{Index, IndexVec};

use super::moves::Proposer;
use super::problem::{
    Constraint, ConstraintId, EPSILON, Edge, Host, Meaning, NodeId, Problem, Role, Scalar, Unit,
    UnitId,
};
use super::state::{Move, NOWHERE, State};

/// Stands in for an infinite bound.
const FAR: f64 = 1e12;

/// The units in the order in which to place them, the first last: those without a choice, then the
/// heaviest, and followers after their leaders.
pub fn placing_order(problem: &Problem, random: &mut fastrand::Rng) -> Vec<UnitId> {
    let mut units: Vec<UnitId> = problem.units.ids().collect();
    random.shuffle(&mut units);
    units.sort_by_cached_key(|&unit| {
        let unit = &problem.units[unit];
        let load: f64 = unit
            .jobs
            .iter()
            .map(|&(_, job)| problem.schedules.jobs[job].load)
            .sum();
        (
            unit.allowed.len() == 1,
            unit.leaders.is_empty(),
            (load * 1e9) as u64,
        )
    });
    units
}

/// Hosts that each unit would choose by itself, if together they break nothing: by its cost, or else
/// by its rows. Where a model counts moves, that is the design in use, which is far easier to keep
/// than to find.
pub fn obvious_hosts(problem: &Problem) -> Option<IndexVec<UnitId, Host>> {
    let goal = problem.goals.first().filter(|_| !problem.is_timed())?;
    let choose = |rating: &dyn Fn(NodeId) -> f64| {
        favourites(problem, rating).filter(|hosts| is_feasible(problem, hosts))
    };
    choose(&|cell| goal.costs[cell.index()]).or_else(|| choose(&|cell| net_locks(problem, cell)))
}

/// Each unit's host with the lowest rating, unless some unit rates all alike.
fn favourites(problem: &Problem, rating: impl Fn(NodeId) -> f64) -> Option<IndexVec<UnitId, Host>> {
    let favourite = |unit: &Unit| {
        let rated = || {
            unit.allowed
                .iter()
                .map(|&host| (rating(unit.cell(host)), host))
        };
        let (least, host) = rated().min_by(|a, b| a.0.total_cmp(&b.0))?;
        (unit.allowed.len() == 1 || rated().any(|other| other.0 > least)).then_some(host)
    };
    problem.units.iter().map(favourite).collect()
}

/// The rows that a cell can break, less those that it can mend.
fn net_locks(problem: &Problem, cell: NodeId) -> f64 {
    let locks = problem.outputs.of(cell).iter().filter_map(|edge| {
        let (_, row) = row_at(problem, edge.node)?;
        let net = f64::from(row.upper.is_finite()) - f64::from(row.lower.is_finite());
        Some(net * { edge.coefficient }.signum())
    });
    locks.sum()
}

fn is_feasible(problem: &Problem, hosts: &IndexVec<UnitId, Host>) -> bool {
    let mut state = State::new(problem);
    loosen_scalars(&mut state);
    state.force(&Move {
        shifts: hosts
            .enumerate()
            .map(|(unit, &host)| (unit, host))
            .collect(),
        settings: Vec::new(),
    });
    state.settle_maxima();
    state.is_feasible()
}

/// Moves a unit to the host that adds the least energy, the least loaded among equals, if any other
/// is open to it.
pub fn place(state: &mut State, proposer: &mut Proposer, id: UnitId) {
    let unit = &state.problem.units[id];
    let beside_leaders = unit.leaders.iter().map(|&leader| state.hosts[leader]);
    let mut hosts: Vec<Host> = beside_leaders
        .filter(|&host| state.problem.allows(id, host))
        .collect();
    if hosts.is_empty() || state.hosts[id] != NOWHERE {
        hosts.clone_from(&unit.allowed);
    }
    proposer.random.shuffle(&mut hosts);
    let load = |host: Host| {
        let processor = state.problem.schedules.processor_at[unit.jobs.first()?.0][host as usize]?;
        Some((state.processors.unedited(processor).load * 1e9) as u64)
    };
    let cost = |host: Host| {
        state
            .goal
            .map_or(0.0, |goal| goal.costs[unit.cell(host).index()])
    };
    hosts.sort_by(|&a, &b| {
        cost(a)
            .total_cmp(&cost(b))
            .then_with(|| load(a).cmp(&load(b)))
    });

    let draft = |state: &State, proposer: &mut Proposer, host| {
        proposer.step.clear();
        proposer.shift(state, id, host)?;
        if state.hosts[id] != NOWHERE {
            proposer.bring_followers(state);
        }
        Some(())
    };
    let mut best = None;
    let mut least = f64::INFINITY;
    for host in hosts {
        if draft(state, proposer, host).is_some() {
            best = best.or(Some(host));
            if let Some(change) = state.trial(&proposer.step, least - 1e-6) {
                state.undo();
                best = Some(host);
                least = change;
            }
        }
    }
    if best.and_then(|host| draft(state, proposer, host)).is_some() {
        state.make(&proposer.step);
    }
}

/// Starts each scalar where it is least in the way: out of reach if all its rows want that, and
/// otherwise near 0.
pub fn loosen_scalars(state: &mut State) {
    let problem = state.problem;
    // Going no further than a row's own magnitude keeps its level free of rounding errors.
    let extent = |constraint: &Constraint| {
        let terms = problem
            .inputs
            .of(constraint.node)
            .iter()
            .map(|term| term.coefficient);
        let sides = [constraint.lower, constraint.upper]
            .into_iter()
            .filter(|side| side.is_finite());
        terms.chain(sides).map(f64::abs).sum::<f64>()
    };
    let extents: IndexVec<ConstraintId, f64> = problem.constraints.iter().map(extent).collect();
    let loosest = |scalar: &Scalar| {
        let mut may_rise = true;
        let mut may_fall = true;
        let mut distance = 0.0f64;
        for &Edge { node, coefficient } in problem.outputs.of(scalar.node) {
            let Some((id, row)) = row_at(problem, node) else {
                return scalar.step(0.0, 0.0);
            };
            let capped = row.upper.is_finite();
            let floored = row.lower.is_finite();
            may_rise &= !if coefficient > 0.0 { capped } else { floored };
            may_fall &= !if coefficient > 0.0 { floored } else { capped };
            distance = distance.max(extents[id] / coefficient.abs());
        }
        scalar.step(
            0.0,
            distance.min(FAR) * (f64::from(may_rise) - f64::from(may_fall)),
        )
    };
    let settings = problem
        .scalars
        .iter()
        .map(|scalar| (scalar.node, loosest(scalar)))
        .collect();
    state.force(&Move {
        shifts: Vec::new(),
        settings,
    });
    state.settle_maxima();
}

/// The constraint whose activity is this node.
fn row_at(problem: &Problem, node: NodeId) -> Option<(ConstraintId, &Constraint)> {
    let Role::Checked(id) = problem.roles[node] else {
        return None;
    };
    (problem.constraints[id].node == node).then_some((id, &problem.constraints[id]))
}

/// Slides each of the goal's scalars as far as its rows let it. A feasible state stays feasible.
pub fn tighten_scalars(state: &mut State) {
    let problem = state.problem;
    for &Edge { node, coefficient } in state.goal.map_or(&[][..], |goal| &goal.scalars) {
        let Some(scalar) = problem
            .as_scalar(node)
            .filter(|_| problem.meaning(node) == Meaning::None)
        else {
            continue;
        };
        let direction = -coefficient.signum();
        let room = problem.outputs.of(node).iter().filter_map(|edge| {
            let (_, row) = row_at(problem, edge.node)?;
            let rate = direction * edge.coefficient;
            let binding = row
                .indicator
                .is_none_or(|indicator| state.circuit.level(indicator) > 0.5);
            binding.then(|| {
                (if rate > 0.0 { row.upper } else { row.lower } - state.circuit.level(row.node))
                    / rate
            })
        });
        let room = room.fold(2.0 * FAR, f64::min);
        let before = state.circuit.level(node);
        let value = scalar.step(
            before,
            direction
                * if scalar.integer {
                    (room + EPSILON).floor()
                } else {
                    room
                },
        );
        if (value - before) * direction > EPSILON && value.abs() <= 2.0 * FAR {
            state.force_setting(node, value);
            if !state.is_feasible() {
                state.force_setting(node, before);
            }
        }
    }
}
