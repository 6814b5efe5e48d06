//! The atom of a `timetable`: its solutions, and the rules by which bounds contradict it.
//!
//! A task with a cost takes its host for a *length*: the cost, grown by the slack's percentage and
//! rounded up, and then the host's gap. Two such tasks on one host, with offsets `a` and `b` and
//! with `g` the gcd of their periods, need `length(a) ≤ (b − a) mod g ≤ g − length(b)`.

mod rules;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use longeron_model::{HostId, Model, Place, Rational, TaskId, Timing, VarId};

pub(crate) use rules::{Ranges, check_rule};

use crate::scheduling::gcd;

/// A task with a cost, on its host.
#[derive(Clone, Copy)]
struct Placed {
    task: TaskId,
    period: i128,
    cost: i128,
    gap: i128,
}

impl Placed {
    /// `None` without a cost.
    fn new(timing: &Timing, task: TaskId, place: &Place) -> Option<Self> {
        (place.cost > 0).then(|| Self {
            task,
            period: timing.tasks[task].period.into(),
            cost: place.cost.into(),
            gap: timing.hosts[place.host].gap.into(),
        })
    }

    fn length(self, slack: i128) -> i128 {
        self.gap + (self.cost * (100 + slack) + 99) / 100
    }

    fn gcd(self, other: Self) -> i128 {
        gcd(self.period as u64, other.period as u64).into()
    }
}

/// The task whose cost can grow least.
struct Tightest {
    /// In percent.
    growth: i128,
    task: Placed,
    /// The task that starts next, which is itself if its own next run does.
    next: Placed,
    host: HostId,
}

/// `None` if nothing runs.
fn tightest(
    timing: &Timing,
    is_placed: &dyn Fn(VarId) -> bool,
    offset: &dyn Fn(TaskId) -> i128,
) -> Option<Tightest> {
    let mut hosts = BTreeMap::<HostId, Vec<(Placed, i128)>>::new();
    for (id, task) in timing.tasks.enumerate() {
        for place in task.places.iter().filter(|place| is_placed(place.var)) {
            let placed = Placed::new(timing, id, place).map(|placed| (placed, offset(id)));
            hosts.entry(place.host).or_default().extend(placed);
        }
    }
    let mut all = Vec::new();
    for (&host, mates) in &hosts {
        for &(task, start) in mates {
            let distance = |&(other, later): &(Placed, i128)| {
                if other.task == task.task {
                    (task.period, other)
                } else {
                    (
                        i128::from(((later - start) as i64).rem_euclid(task.gcd(other) as i64)),
                        other,
                    )
                }
            };
            let (room, next) = mates.iter().map(distance).min_by_key(|&(room, _)| room)?;
            let growth = (100 * (room - task.gap)).div_euclid(task.cost) - 100;
            all.push(Tightest {
                growth,
                task,
                next,
                host,
            });
        }
    }
    all.into_iter().min_by_key(|it| it.growth)
}

/// The slack that these values leave, which is negative if runs overlap. Each offset must be a
/// whole number below its period.
pub(crate) fn slack(timing: &Timing, value: &dyn Fn(VarId) -> Rational) -> Option<i64> {
    tightest_at(timing, value).map(|tightest| tightest.growth as i64)
}

fn tightest_at(timing: &Timing, value: &dyn Fn(VarId) -> Rational) -> Option<Tightest> {
    let offset = |task: TaskId| {
        value(timing.tasks[task].offset)
            .to_i64()
            .unwrap_or(0)
            .into()
    };
    tightest(timing, &|var| !value(var).is_zero(), &offset)
}

/// The values must be within their variables' bounds.
pub(crate) fn check_timing(
    model: &Model,
    timing: &Timing,
    value: &dyn Fn(VarId) -> Rational,
) -> Result<(), String> {
    let Some(Tightest {
        growth,
        task,
        next,
        host,
    }) = tightest_at(timing, value)
    else {
        return Ok(());
    };
    if growth < 0 {
        let map = &model.maps[timing.map];
        let describe = |placed: Placed| {
            let task = &timing.tasks[placed.task];
            format!(
                "`{}` at offset {}",
                map.items[task.item].escape_debug(),
                value(task.offset)
            )
        };
        let host = map.hosts[timing.hosts[host].host].escape_debug();
        let other = if next.task == task.task {
            "its own next run".to_owned()
        } else {
            describe(next)
        };
        return Err(format!(
            "on `{host}`, {} collides with {other}",
            describe(task)
        ));
    }
    let Some(slack) = timing.slack else {
        return Ok(());
    };
    let stated = value(slack.var);
    let actual = Rational::from(growth as i64);
    if stated > actual || slack.is_exact && stated < actual {
        return Err(format!("the slack is {actual}, and not {stated}"));
    }
    Ok(())
}
