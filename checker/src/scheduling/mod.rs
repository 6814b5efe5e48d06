//! The atom `sched`: its timetables, and the lemmas that follow from it.
//!
//! A job with offset `t` runs in `[t + k·period, t + k·period + cost)` for every integer `k`. The
//! differences between the starts of two jobs are all the numbers congruent to `t₂ − t₁` modulo
//! `g`, the gcd of their periods. So two jobs of positive cost never overlap exactly if
//! `cost₁ ≤ (t₂ − t₁) mod g ≤ g − cost₂`.

mod bins;
mod job;
mod lemma;
mod refute;
mod slots;
#[cfg(test)]
mod tests;
mod timetable;

use longeron_model::{Model, Schedule, TaskId};

pub(crate) use job::gcd;
pub(crate) use lemma::{Witness, check_lemma};
pub(crate) use refute::Core;
pub(crate) use timetable::{check_timetable, timetable_faults};

fn schedule(model: &Model, atom: usize) -> Result<&Schedule, String> {
    model
        .schedules
        .get(atom)
        .ok_or_else(|| format!("the model has no `sched` atom {atom}"))
}

fn task_name(model: &Model, schedule: &Schedule, task: TaskId) -> String {
    format!(
        "`{}`",
        model.maps[schedule.map].items[schedule.tasks[task].item].escape_debug()
    )
}
