//! Checks offsets against the definition of `sched`.

use longeron_model::{Index, Model, Schedule, TaskId, VarId};

use super::job::gcd;
use super::{schedule, task_name};

/// `offsets` are by task. Those of tasks that are on none of the atom's hosts do not matter.
pub(crate) fn check_timetable(
    model: &Model,
    atom: usize,
    is_placed: &dyn Fn(VarId) -> bool,
    offsets: &[u64],
) -> Result<(), String> {
    let schedule = schedule(model, atom)?;
    if offsets.len() != schedule.tasks.len() {
        return Err(format!(
            "there are {} offsets for {} tasks",
            offsets.len(),
            schedule.tasks.len()
        ));
    }
    timetable_faults(model, schedule, is_placed, offsets)
        .next()
        .map_or(Ok(()), Err)
}

/// At most one fault for each task on each host. `offsets` has an entry for every task.
pub(crate) fn timetable_faults<'a>(
    model: &'a Model,
    schedule: &'a Schedule,
    is_placed: &'a dyn Fn(VarId) -> bool,
    offsets: &'a [u64],
) -> impl Iterator<Item = String> + 'a {
    schedule.hosts.ids().flat_map(move |host| {
        let tasks: Vec<TaskId> = schedule
            .tasks
            .ids()
            .filter(|&task| is_placed(schedule.var(task, host)))
            .collect();
        (0..tasks.len()).filter_map(move |rank| {
            let fault = fault(model, schedule, offsets, tasks[rank], &tasks[..rank])?;
            Some(format!(
                "on `{}`, {fault}",
                model.maps[schedule.map].hosts[schedule.hosts[host]].escape_debug()
            ))
        })
    })
}

fn fault(
    model: &Model,
    schedule: &Schedule,
    offsets: &[u64],
    task: TaskId,
    earlier: &[TaskId],
) -> Option<String> {
    let name = |task| task_name(model, schedule, task);
    let own = schedule.tasks[task];
    let offset = offsets[task.index()];
    if offset >= own.period {
        return Some(format!(
            "the offset {offset} of {} is not below its period {}",
            name(task),
            own.period
        ));
    }
    if own.cost > own.period {
        return Some(format!(
            "the cost {} of {} exceeds its period {}",
            own.cost,
            name(task),
            own.period
        ));
    }
    let &other = earlier.iter().find(|&&other| {
        let theirs = schedule.tasks[other];
        let g = gcd(own.period, theirs.period);
        let lead = (offset + g - offsets[other.index()] % g) % g;
        own.cost > 0 && theirs.cost > 0 && (lead < theirs.cost || lead + own.cost > g)
    })?;
    Some(format!(
        "{} at offset {} collides with {} at offset {offset}",
        name(other),
        offsets[other.index()],
        name(task)
    ))
}
