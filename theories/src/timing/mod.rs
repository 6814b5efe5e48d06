//! Timetables whose offsets are variables, so that rows can speak of them.
//!
//! Two tasks on one host confine the difference of their offsets to intervals that repeat with the
//! gcd of their periods. Given bounds on the offsets, the least difference that is left is a
//! constraint `later − earlier ≥ d`, which [`propagator`] passes on like a row. Around a cycle such
//! constraints cannot add up to more than 0. The search halves the offsets' ranges, so it soon
//! knows one interval for each pair, and from there these inferences decide the timetable.
//!
//! Windows, chains and ticks are rows over the same variables, and conflict analysis joins their
//! reasons with the theory's. The `sched` atoms that the timetable implies bring their own lemmas.

mod branching;
mod packing;
mod pair;
mod propagator;

use longeron_kernel::theory::{Effort, Propagator, Theory, Verdict};
use longeron_model::{
    Evidence, Index, IndexVec, Rational, TaskId, Timing, TimingId, TimingRule, VarId, Witness,
};
use longeron_techniques::{Parameters, Usages};
use rustc_hash::FxHashMap;

use crate::recorder::Recorder;

/// By a deduction's code.
const RULES: [TimingRule; 3] = [TimingRule::Cycle, TimingRule::Packing, TimingRule::Slack];

fn code(rule: TimingRule) -> u32 {
    RULES
        .iter()
        .position(|&it| it == rule)
        .expect("every rule is listed") as u32
}

/// By bisection: a number from 0 to `known` at which `holds` does, and the least if it goes on
/// holding from there. It must hold at `known`.
fn least_where(mut known: u64, mut holds: impl FnMut(u64) -> bool) -> u64 {
    let mut lowest = 0;
    while lowest < known {
        let middle = lowest.midpoint(known);
        if holds(middle) {
            known = middle;
        } else {
            lowest = middle + 1;
        }
    }
    known
}

/// The theory of one `timetable`.
pub struct Timetabling<'a> {
    id: TimingId,
    timing: &'a Timing,
    parameters: Parameters,
    recorder: Recorder,
    /// The task of each offset and cell.
    owners: IndexVec<VarId, Option<TaskId>>,
}

impl<'a> Timetabling<'a> {
    pub fn new(id: TimingId, timing: &'a Timing, parameters: &Parameters) -> Self {
        let count = timing.variables().max().map_or(0, |last| last.index() + 1);
        let mut owners = IndexVec::filled(count, None);
        for (id, task) in timing.tasks.enumerate() {
            owners[task.offset] = Some(id);
            for place in &task.places {
                owners[place.var] = Some(id);
            }
        }
        Self {
            id,
            timing,
            parameters: *parameters,
            recorder: Recorder::default(),
            owners,
        }
    }
}

impl Theory for Timetabling<'_> {
    fn name(&self) -> &str {
        "timetable"
    }

    fn own_variables(&self) -> &[VarId] {
        &[]
    }

    fn check(
        &self,
        values: &IndexVec<VarId, Rational>,
        _: Option<&Evidence>,
        _: Effort<'_>,
    ) -> Verdict {
        let timing = self.timing;
        let Some(actual) = timing.slack_of(&timing.runs_in(values)) else {
            return Verdict::Consistent(Evidence::Values);
        };
        let actual = Rational::from(actual);
        let holds = match timing.slack {
            Some(slack) if slack.is_exact => values[slack.var] == actual,
            Some(slack) => values[slack.var] <= actual,
            None => !actual.is_negative(),
        };
        if holds {
            Verdict::Consistent(Evidence::Values)
        } else {
            Verdict::Inconsistent
        }
    }

    /// Hosts are interchangeable if each task has the same cost and gap on them. Nothing else is.
    fn structure(&self) -> Option<Vec<Vec<(VarId, u64)>>> {
        let timing = self.timing;
        let times = timing
            .tasks
            .iter()
            .map(|task| task.offset)
            .chain(timing.slack.map(|it| it.var));
        let mut sets: Vec<_> = times.zip(0..).map(|member| vec![member]).collect();
        let first_host = sets.len();
        sets.resize(first_host + timing.hosts.len(), Vec::new());
        let mut roles = FxHashMap::default();
        for (id, task) in timing.tasks.enumerate() {
            for place in &task.places {
                let fresh = (first_host + roles.len()) as u64;
                let role = *roles
                    .entry((id, place.cost, timing.hosts[place.host].gap))
                    .or_insert(fresh);
                sets[first_host + place.host.index()].push((place.var, role));
            }
        }
        Some(sets)
    }

    fn witness(&self, code: u32) -> Witness {
        Witness::Timing(self.id, RULES[code as usize])
    }

    fn propagator(&self) -> Option<Box<dyn Propagator + '_>> {
        Some(Box::new(propagator::Watcher::new(self)))
    }

    fn take_usages(&self) -> Usages {
        self.recorder.take()
    }
}
