//! Between the search's states and the model's solutions.

use longeron_kernel::Solution;
use longeron_kernel::theory::Candidate;
use longeron_model::{
    Evidence, Index, IndexVec, Job, Model, Rational, ScheduleId, TaskId, Timetable, is_timetable,
};

use super::problem::{Host, Problem, Processor, Scalar, UnitId, Unknown};
use super::state::{Design, State};
use crate::repair::Baseline;

/// The state as a candidate, with a timetable for each schedule.
pub fn candidate(model: &Model, state: &mut State) -> Candidate {
    let problem = state.problem;
    let mut values = IndexVec::filled(model.variables.len(), Rational::ZERO);
    for (id, map) in model.maps.enumerate() {
        for (item, &unit) in problem.unit_of[id].iter().enumerate() {
            values[map.var(item, state.hosts[unit] as usize)] = Rational::ONE;
        }
    }
    for scalar in &problem.scalars {
        if let Unknown::Var(var) = scalar.unknown {
            values[var] = Rational::from_f64(state.circuit.level(scalar.node)).unwrap_or_default();
        }
    }
    model.evaluate_definitions(&mut values);
    problem.wording.evaluate(&mut values);

    let mut timetables: Vec<_> = model
        .schedules
        .iter()
        .enumerate()
        .map(|(position, schedule)| Timetable::zeroed(ScheduleId::new(position), schedule))
        .collect();
    for (id, processor) in problem.schedules.processors.enumerate() {
        if processor.is_implied {
            continue;
        }
        let offsets = state.processors.timetable(id).unwrap_or_default();
        for (task, offset) in tasks_on(model, state, processor).into_iter().zip(offsets) {
            timetables[processor.schedule].offsets[task] = Some(offset);
        }
    }
    Candidate {
        values,
        hints: timetables.into_iter().map(Evidence::Timetable).collect(),
    }
}

/// The decisions of a solution.
pub fn design(model: &Model, problem: &Problem, solution: &Solution) -> Design {
    let mut hosts = IndexVec::filled(problem.units.len(), 0);
    for (id, map) in model.maps.enumerate() {
        for (item, &unit) in problem.unit_of[id].iter().enumerate() {
            let host = map.host_of(item, &solution.values);
            hosts[unit] = host.expect("a solution places every item") as Host;
        }
    }
    let value = |scalar: &Scalar| match scalar.unknown {
        Unknown::Var(var) => solution.values[var].to_f64().min(scalar.upper),
        Unknown::Peak(position) => {
            let sums = problem.wording.aims[position].sums().iter();
            sums.map(|sum| sum.value(&solution.values).to_f64())
                .fold(f64::NEG_INFINITY, f64::max)
        }
    };
    Design {
        hosts,
        scalars: problem.scalars.iter().map(value).collect(),
    }
}

/// Each unit's host in an earlier design, if it may still be there.
pub fn homes(problem: &Problem, baseline: &Baseline) -> IndexVec<UnitId, Option<Host>> {
    let mut homes = IndexVec::filled(problem.units.len(), None);
    for (&unit, host) in problem
        .unit_of
        .iter()
        .flatten()
        .zip(baseline.hosts.iter().flatten())
    {
        homes[unit] = homes[unit].or(host
            .map(|host| host as Host)
            .filter(|&host| problem.allows(unit, host)));
    }
    homes
}

/// Takes over the timetables that `evidence` has for the present state, where its own packing
/// overflows.
pub fn learn_timetables(model: &Model, state: &mut State, evidence: &[Evidence]) {
    let mut timetables = vec![None; model.schedules.len()];
    for timetable in Timetable::among(evidence) {
        timetables[timetable.schedule.index()] = Some(timetable);
    }
    for (id, processor) in state.problem.schedules.processors.enumerate() {
        if state.penalties.current(processor.constraint) > 0.0
            && let Some(timetable) = timetables[processor.schedule]
        {
            let tasks = tasks_on(model, state, processor);
            let jobs: Vec<_> = tasks
                .iter()
                .map(|&task| Job::from(&model.schedules[processor.schedule].tasks[task]))
                .collect();
            let offsets = timetable.offsets_of(&tasks);
            if let Some(offsets) = offsets.filter(|offsets| is_timetable(&jobs, offsets)) {
                state.learn_timetable(id, offsets);
            }
        }
    }
}

/// The positions in its schedule of the tasks that run on a processor, in packing order.
fn tasks_on(model: &Model, state: &State, processor: &Processor) -> Vec<TaskId> {
    let tasks = &model.schedules[processor.schedule].tasks;
    let units = &state.problem.unit_of[processor.map];
    let runs_here = |&task: &TaskId| {
        tasks[task].cost > 0 && state.hosts[units[tasks[task].item]] == processor.host
    };
    let mut here: Vec<TaskId> = tasks.ids().filter(runs_here).collect();
    here.sort_by_cached_key(|&task| state.problem.schedules.job_of(&tasks[task]));
    here
}
