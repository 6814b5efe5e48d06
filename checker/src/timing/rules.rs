//! The rules `cycle`, `packing` and `slack`. Each shows that no timetable lies within some bounds.

use std::collections::{BTreeMap, BTreeSet};

use longeron_model::{HostId, Model, Rational, TaskId, Timing, TimingRule, VarId};

use super::{Placed, tightest};
use crate::scheduling::Core;

/// The search for a cycle takes the cube of this.
const MAX_CYCLE: usize = 256;

/// What a step's premises, and the opposite of its claim, say of integer variables.
#[derive(Default)]
pub(crate) struct Ranges(BTreeMap<VarId, (i64, i64)>);

impl Ranges {
    pub fn narrow(&mut self, var: VarId, (lower, upper): (i64, i64)) {
        let range = self.0.entry(var).or_insert((lower, upper));
        *range = (range.0.max(lower), range.1.min(upper));
    }
}

/// The ranges within the variables' declared bounds.
struct Region<'a> {
    model: &'a Model,
    timing: &'a Timing,
    ranges: &'a Ranges,
}

pub(crate) fn check_rule(
    model: &Model,
    atom: usize,
    rule: TimingRule,
    ranges: &Ranges,
) -> Result<(), String> {
    let timing = model.timings.as_slice().get(atom);
    let timing = timing.ok_or_else(|| format!("the model has no timetable {atom}"))?;
    let region = Region {
        model,
        timing,
        ranges,
    };
    if ranges
        .0
        .keys()
        .any(|&var| region.lower(var) > region.upper(var))
    {
        return Ok(());
    }
    match rule {
        TimingRule::Cycle => region.cycle(),
        TimingRule::Packing => region.packing(),
        TimingRule::Slack => region.slack(),
    }
}

impl Region<'_> {
    fn lower(&self, var: VarId) -> i128 {
        let declared = self.model.variables[var]
            .lower
            .as_ref()
            .and_then(Rational::to_i64);
        let given = self.ranges.0.get(&var).map(|range| range.0);
        declared.max(given).unwrap_or(i64::MIN).into()
    }

    fn upper(&self, var: VarId) -> i128 {
        let declared = self.model.variables[var]
            .upper
            .as_ref()
            .and_then(Rational::to_i64);
        let given = self.ranges.0.get(&var).map(|range| range.1);
        declared
            .into_iter()
            .chain(given)
            .min()
            .unwrap_or(i64::MAX)
            .into()
    }

    /// More slack only makes runs longer, so its least value is the one to refute.
    fn least_slack(&self) -> i128 {
        self.timing
            .slack
            .map_or(0, |slack| self.lower(slack.var).max(0))
    }

    /// The tasks with a cost that the ranges place, which must all be on one host.
    fn placed(&self) -> Result<Vec<Placed>, String> {
        let map = &self.model.maps[self.timing.map];
        let mut hosts = BTreeSet::<HostId>::new();
        let mut tasks = Vec::new();
        for &var in self.ranges.0.keys().filter(|&&var| self.lower(var) >= 1) {
            let Some(task) = map
                .placement(var)
                .and_then(|(item, _)| self.timing.task_of(item))
            else {
                continue;
            };
            if let Some(place) = self.timing.tasks[task]
                .places
                .iter()
                .find(|it| it.var == var)
            {
                hosts.insert(place.host);
                tasks.extend(Placed::new(self.timing, task, place));
            }
        }
        if hosts.len() == 1 {
            Ok(tasks)
        } else {
            Err(format!(
                "it places tasks on {} hosts, and not on one",
                hosts.len()
            ))
        }
    }

    /// The least that `offset(later) − offset(earlier)` can be, within the ranges' lower limit on
    /// it, without an overlap. `None` if the two overlap at all offsets.
    fn least_difference(&self, earlier: Placed, later: Placed) -> Option<i128> {
        let slack = self.least_slack();
        let g = earlier.gcd(later);
        let first = earlier.length(slack);
        let last = g - later.length(slack);
        let offset = |placed: Placed| self.timing.tasks[placed.task].offset;
        let least = self.lower(offset(later)) - self.upper(offset(earlier));
        let beyond_first = (least - first).rem_euclid(g);
        let is_allowed = beyond_first <= last - first;
        (first <= last).then_some(if is_allowed {
            least
        } else {
            least + g - beyond_first
        })
    }

    /// Around a cycle the differences add up to 0, so their least values cannot add up to more.
    /// The longest paths are found as by Floyd and Warshall.
    fn cycle(&self) -> Result<(), String> {
        let tasks = self.placed()?;
        if tasks.len() > MAX_CYCLE {
            return Err(format!("a cycle can have at most {MAX_CYCLE} tasks"));
        }
        if tasks
            .iter()
            .any(|task| task.length(self.least_slack()) > task.period)
        {
            return Ok(());
        }
        let mut longest = vec![vec![0; tasks.len()]; tasks.len()];
        for (from, &earlier) in tasks.iter().enumerate() {
            for (to, &later) in tasks.iter().enumerate().filter(|&(to, _)| to != from) {
                match self.least_difference(earlier, later) {
                    Some(difference) => longest[from][to] = difference,
                    None => return Ok(()),
                }
            }
        }
        for via in 0..tasks.len() {
            let onward = longest[via].clone();
            for (from, row) in longest.iter_mut().enumerate() {
                let to_via = row[via];
                for (length, rest) in row.iter_mut().zip(&onward) {
                    *length = (*length).max(to_via + rest);
                }
                if row[from] > 0 {
                    return Ok(());
                }
            }
        }
        Err("no cycle of the tasks is longer than 0".to_owned())
    }

    fn packing(&self) -> Result<(), String> {
        let slack = self.least_slack();
        // A job that is longer than its period has no timetable, however much longer.
        let job = |task: &Placed| {
            (
                task.period as u64,
                task.length(slack).min(task.period + 1) as u64,
            )
        };
        Core::refute(self.placed()?.iter().map(job).collect()).map(drop)
    }

    fn slack(&self) -> Result<(), String> {
        let slack = self.timing.slack.filter(|slack| slack.is_exact);
        let slack = slack.ok_or("the timetable has no variable for its slack")?;
        let is_fixed = |var| self.lower(var) == self.upper(var);
        for task in self.timing.tasks.iter() {
            // A task is on one host at most.
            let is_placed = task.places.iter().any(|place| self.lower(place.var) >= 1);
            let is_settled = is_placed || task.places.iter().all(|place| is_fixed(place.var));
            if !is_settled || !is_fixed(task.offset) {
                return Err("it leaves a host or an offset open".to_owned());
            }
        }
        let offset = |task: TaskId| self.lower(self.timing.tasks[task].offset);
        match tightest(self.timing, &|var| self.lower(var) >= 1, &offset) {
            Some(tightest) if tightest.growth > self.upper(slack.var) => Ok(()),
            _ => Err("the slack is within the bounds of its variable".to_owned()),
        }
    }
}
