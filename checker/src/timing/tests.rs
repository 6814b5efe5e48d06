use fastrand::Rng;
use longeron_model::{
    Index, IndexVec, Map, Model, Origin, Rational, Slack, TimedHost, TimedTask, TimingRule,
    VarKind, Variable,
};

use super::*;

const RULES: [TimingRule; 3] = [TimingRule::Cycle, TimingRule::Packing, TimingRule::Slack];
const HOSTS: usize = 2;
/// Every period in these tests divides it.
const FRAME: i64 = 24;
const MAX_SLACK: i64 = 1100;

fn integer(model: &mut Model, upper: i64) -> VarId {
    model.variables.push(Variable {
        kind: VarKind::Integer,
        lower: Some(Rational::ZERO),
        upper: Some(upper.into()),
        name: None,
    })
}

/// Tasks of a period and a cost, on two hosts with this gap.
fn model(jobs: &[(u64, u64)], gap: u64) -> Model {
    let mut model = Model::default();
    for _ in 0..HOSTS * jobs.len() {
        model.variables.push(Variable::binary());
    }
    let map = model.maps.push(Map {
        name: "m".into(),
        items: (0..jobs.len()).map(|item| format!("t{item}")).collect(),
        hosts: vec!["a".into(), "b".into()],
        first: VarId::new(0),
        open: None,
        resources: Vec::new(),
    });
    let mut tasks = IndexVec::default();
    for (item, &(period, cost)) in jobs.iter().enumerate() {
        let place = |host| Place {
            host: HostId::new(host),
            var: cell(item, host),
            cost,
        };
        let offset = integer(&mut model, period as i64 - 1);
        tasks.push(TimedTask {
            item,
            period,
            offset,
            places: (0..HOSTS).map(place).collect(),
        });
    }
    let var = integer(&mut model, MAX_SLACK);
    let origin = model.origins.push(Origin {
        location: None,
        label: "t".into(),
        statement: None,
    });
    model.timings.push(Timing {
        name: "t".into(),
        map,
        tasks,
        hosts: (0..HOSTS)
            .map(|host| TimedHost { host, gap, tick: 1 })
            .collect(),
        slack: Some(Slack {
            var,
            is_exact: true,
        }),
        chains: Vec::new(),
        origin,
    });
    model
}

fn cell(item: usize, host: usize) -> VarId {
    VarId::new(HOSTS * item + host)
}

/// Each task's host, if the step gives it one, the range of its offset, and the range of the slack.
#[derive(Clone, Debug)]
struct Step {
    hosts: Vec<Option<usize>>,
    offsets: Vec<(i64, i64)>,
    slack: (i64, i64),
}

impl Step {
    fn on_one_host(offsets: &[(i64, i64)]) -> Self {
        Self {
            hosts: vec![Some(0); offsets.len()],
            offsets: offsets.to_vec(),
            slack: (0, MAX_SLACK),
        }
    }

    fn check(&self, model: &Model, rule: TimingRule) -> Result<(), String> {
        let timing = &model.timings.as_slice()[0];
        let mut ranges = Ranges::default();
        for (item, task) in timing.tasks.iter().enumerate() {
            ranges.narrow(task.offset, self.offsets[item]);
            if let Some(host) = self.hosts[item] {
                ranges.narrow(cell(item, host), (1, 1));
            }
        }
        ranges.narrow(timing.slack.unwrap().var, self.slack);
        check_rule(model, 0, rule, &ranges)
    }

    /// Whether the tasks after those that are `chosen` can be given hosts and offsets within the step.
    fn has_timetable(&self, jobs: &[(u64, u64)], gap: u64, chosen: &mut Vec<(usize, i64)>) -> bool {
        let next = chosen.len();
        if next == jobs.len() {
            return (self.slack.0..=self.slack.1).contains(&simulated_slack(jobs, gap, chosen));
        }
        let hosts = (0..HOSTS).filter(|&host| self.hosts[next].is_none_or(|own| own == host));
        let (lowest, highest) = self.offsets[next];
        hosts
            .flat_map(|host| (lowest..=highest).map(move |offset| (host, offset)))
            .any(|choice| {
                chosen.push(choice);
                let is_found = self.has_timetable(jobs, gap, chosen);
                chosen.pop();
                is_found
            })
    }
}

/// From each run to the next start on its host. It is negative if runs overlap.
fn simulated_slack(jobs: &[(u64, u64)], gap: u64, chosen: &[(usize, i64)]) -> i64 {
    let starts_at = |task: usize, time: i64| (time - chosen[task].1) % jobs[task].0 as i64 == 0;
    let mut least = i64::MAX;
    for (task, &(_, cost)) in jobs.iter().enumerate() {
        for start in (0..FRAME).filter(|&time| starts_at(task, time)) {
            let ends_room = |other: usize, room: i64| {
                chosen[other].0 == chosen[task].0
                    && (other != task || room > 0)
                    && starts_at(other, start + room)
            };
            let room = (0..)
                .find(|&room| (0..jobs.len()).any(|other| ends_room(other, room)))
                .unwrap();
            least = least.min((100 * (room - gap as i64)).div_euclid(cost as i64) - 100);
        }
    }
    least
}

#[test]
fn no_rule_excludes_a_timetable() {
    let mut random = Rng::with_seed(1);
    let mut accepted = [0; 3];
    for _ in 0..4000 {
        let jobs: Vec<_> = (0..random.usize(1..=3))
            .map(|_| (random.choice([4, 6, 8, 12]).unwrap(), random.u64(1..=3)))
            .collect();
        let gap = random.u64(..3) / 2;
        let widest = random.choice([0, 2, 12]).unwrap();
        let range = |&(period, _): &(u64, u64)| {
            let lowest = random.i64(0..period as i64);
            (
                lowest,
                (lowest + random.i64(0..=widest)).min(period as i64 - 1),
            )
        };
        let offsets = jobs.iter().map(range).collect();
        let least = random.choice([0, 0, 1, 50, 51, 100]).unwrap();
        let step = Step {
            offsets,
            hosts: jobs
                .iter()
                .map(|_| {
                    random
                        .choice([Some(0), Some(0), Some(0), Some(1), None])
                        .unwrap()
                })
                .collect(),
            slack: (least, least + random.choice([0, 49, 99, 1000]).unwrap()),
        };
        let model = model(&jobs, gap);
        for (rule, count) in RULES.into_iter().zip(&mut accepted) {
            if step.check(&model, rule).is_ok() {
                *count += 1;
                assert!(
                    !step.has_timetable(&jobs, gap, &mut Vec::new()),
                    "{rule:?} {jobs:?} {gap} {step:?}"
                );
            }
        }
    }
    assert!(accepted.iter().all(|&count| count > 100), "{accepted:?}");
}

#[test]
fn a_cycle_must_be_too_long_and_on_one_host() {
    let model = model(&[(20, 4), (20, 4), (20, 4)], 1);
    // Each follows the one before, and the last needs to start by 10.
    let within = |last: i64| Step::on_one_host(&[(0, 0), (1, 5), (6, last)]);
    assert_eq!(within(9).check(&model, TimingRule::Cycle), Ok(()));
    assert!(
        within(10)
            .check(&model, TimingRule::Cycle)
            .unwrap_err()
            .contains("no cycle")
    );
    let apart = Step {
        hosts: vec![Some(0), Some(1), Some(0)],
        ..within(9)
    };
    assert!(
        apart
            .check(&model, TimingRule::Cycle)
            .unwrap_err()
            .contains("2 hosts")
    );
    let unplaced = Step {
        hosts: vec![Some(0), None, Some(0)],
        ..within(9)
    };
    assert!(unplaced.check(&model, TimingRule::Cycle).is_err());
}

#[test]
fn a_packing_is_refuted_only_from_the_slack_that_breaks_it() {
    let model = model(&[(12, 2), (12, 2), (12, 2)], 0);
    let from = |slack: i64| Step {
        slack: (slack, MAX_SLACK),
        ..Step::on_one_host(&[(0, 11); 3])
    };
    assert_eq!(from(101).check(&model, TimingRule::Packing), Ok(()));
    assert!(from(100).check(&model, TimingRule::Packing).is_err());
}

#[test]
fn the_slack_is_bounded_from_below_only_where_all_is_fixed() {
    let mut model = model(&[(12, 2), (12, 2)], 0);
    let up_to = |slack: i64, offsets: &[(i64, i64)]| Step {
        slack: (0, slack),
        ..Step::on_one_host(offsets)
    };
    let fixed = [(0, 0), (4, 4)];
    assert_eq!(up_to(99, &fixed).check(&model, TimingRule::Slack), Ok(()));
    assert!(up_to(100, &fixed).check(&model, TimingRule::Slack).is_err());
    assert!(
        up_to(99, &[(0, 0), (4, 5)])
            .check(&model, TimingRule::Slack)
            .unwrap_err()
            .contains("open")
    );
    for timing in model.timings.iter_mut() {
        timing.slack.as_mut().unwrap().is_exact = false;
    }
    assert!(up_to(99, &fixed).check(&model, TimingRule::Slack).is_err());
}

#[test]
fn a_rule_names_a_timetable_of_the_model() {
    let refusal = check_rule(
        &model(&[(4, 1)], 0),
        1,
        TimingRule::Cycle,
        &Ranges::default(),
    );
    assert_eq!(refusal.unwrap_err(), "the model has no timetable 1");
}
