use std::sync::Arc;

use fastrand::Rng;
use longeron_kernel::Solution;

use longeron_model::{AtomId, Evidence, Function, Index, IndexVec, Map, Rational, Sense};

use super::fixture::{Builder, Referee, Terms, linear, plant, platform};
use crate::local_search::MapImprovers;
use crate::local_search::packing::{Job, Packer};
use crate::local_search::worker::Worker;

fn hosts_in_use(builder: &mut Builder, map: &Map) -> Terms {
    (0..map.hosts.len())
        .map(|host| {
            (
                builder.any((0..map.items.len()).map(|item| map.var(item, host))),
                1,
            )
        })
        .collect()
}

#[test]
fn planted_platforms_are_solved() {
    for seed in 0..6 {
        let (periods, load): (&[u64], _) = if seed % 2 == 0 {
            (&[24, 48, 96], 0.92)
        } else {
            (&[24, 36, 72], 0.7)
        };
        let (builder, _) = platform(&mut Rng::with_seed(seed), periods, 5, load);
        assert!(Referee::solves(&builder.model, seed, &[]), "seed {seed}");
    }
}

#[test]
fn the_fewest_hosts_are_found() {
    for seed in 0..4 {
        let (jobs, _) = plant(&mut Rng::with_seed(seed), &[24, 48, 96], 4, 0.96);
        assert!(jobs.iter().map(|job| job.utilisation()).sum::<f64>() > 3.0);
        let mut builder = Builder::default();
        let map = builder.map(jobs.len(), 7);
        builder.schedule(&jobs, None);
        let (sense, terms, best) = if seed % 2 == 0 {
            (Sense::Minimise, hosts_in_use(&mut builder, &map), 4)
        } else {
            let count = |host| {
                linear(
                    (0..jobs.len())
                        .map(|item| (map.var(item, host), 1))
                        .collect(),
                    0,
                )
            };
            let idle =
                (0..7).map(|host| (builder.define(Function::NonPositive(count(host).into())), 1));
            (Sense::Maximise, idle.collect(), 3)
        };
        builder.optimise(sense, terms);
        assert!(
            Referee::solves(&builder.model, seed, &[best]),
            "seed {seed}"
        );
    }
}

#[test]
fn a_maximised_reward_leads_back_to_the_planted_design() {
    let (jobs, home) = plant(&mut Rng::with_seed(5), &[24, 48, 96], 4, 0.8);
    let mut builder = Builder::default();
    let map = builder.map(jobs.len(), 4);
    builder.schedule(&jobs, None);
    builder.optimise(
        Sense::Maximise,
        home.iter()
            .enumerate()
            .map(|(item, &host)| (map.var(item, host), 1))
            .collect(),
    );
    assert!(Referee::solves(&builder.model, 0, &[jobs.len() as i64]));
}

#[test]
fn lexicographic_objectives_keep_their_values() {
    // The sizes 1 to 12 split into three equal parts, and loads are unknowns that equations define.
    let mut builder = Builder::default();
    let map = builder.map(12, 3);
    let peak = builder.scalar(0, 1_000_000);
    for host in 0..3 {
        let load = builder.scalar(0, 1000);
        let sizes = (0..12).map(|item| (map.var(item, host), item as i64 + 1));
        builder.require(Some(0), sizes.chain([(load, -1)]).collect(), Some(0), None);
        builder.at_most(vec![(load, 1), (peak, -1)], 0);
    }
    builder.optimise(Sense::Minimise, vec![(peak, 1)]);
    builder.optimise(
        Sense::Maximise,
        (0..12).map(|item| (map.var(item, 0), 1)).collect(),
    );
    let factory = MapImprovers::new(&builder.model);
    let mut referee = Referee::new(&builder.model);
    let mut worker = Worker::new(&factory, 0);
    assert!(referee.reaches(&mut worker, &[26]));
    referee.level = 1;
    assert!(referee.reaches(&mut worker, &[26, 6]));
}

#[test]
fn a_conditional_schedule_binds_only_when_it_is_on() {
    for (hosts, on) in [(2, 0), (3, 1)] {
        let mut builder = Builder::default();
        let condition = builder.scalar(0, 1);
        builder.map(4, hosts);
        builder.schedule(
            &[6, 6, 6, 0].map(|cost| Job { period: 10, cost }),
            Some(condition),
        );
        builder.optimise(Sense::Maximise, vec![(condition, 1)]);
        assert!(Referee::solves(&builder.model, 0, &[on]));
    }
}

#[test]
fn several_schedules_hold_at_once() {
    let mut random = Rng::with_seed(6);
    let mut builder = Builder::default();
    for (periods, hosts) in [([24, 48, 96], 3), ([30, 60, 90], 4)] {
        let (jobs, _) = plant(&mut random, &periods, hosts, 0.75);
        builder.map(jobs.len(), hosts);
        builder.schedule(&jobs, None);
    }
    assert!(Referee::solves(&builder.model, 0, &[]));
}

/// The one way to fit these leaves gaps between the jobs of period 8, and the packer leaves none.
fn interleaved() -> [Job; 5] {
    let jobs =
        [(8, 2), (8, 2), (12, 2), (12, 2), (12, 2)].map(|(period, cost)| Job { period, cost });
    assert_eq!(Packer::default().timetable(&jobs), None);
    jobs
}

#[test]
fn the_exact_search_finds_what_the_packer_cannot() {
    let mut builder = Builder::default();
    builder.map(5, 1);
    builder.schedule(&interleaved(), None);
    assert!(Referee::solves(&builder.model, 0, &[]));
}

#[test]
fn an_incumbent_is_adopted_with_its_timetable() {
    let jobs = interleaved();
    let mut builder = Builder::default();
    let free = builder.map(1, 2);
    let tasks = builder.map(5, 1);
    builder.schedule(&jobs, None);
    builder.optimise(Sense::Minimise, vec![(free.var(0, 0), 1)]);
    let mut values = IndexVec::filled(builder.model.variables.len(), Rational::ZERO);
    for cell in (0..5)
        .map(|task| tasks.var(task, 0))
        .chain([free.var(0, 0)])
    {
        values[cell] = Rational::ONE;
    }
    let mut referee = Referee::new(&builder.model);
    referee.incumbent = Some(Arc::new(Solution {
        values,
        evidence: vec![Evidence::restore(
            AtomId::Schedule(Index::new(0)),
            &[1, 5, 3, 7, 11],
        )],
    }));
    assert!(referee.reaches(
        &mut Worker::new(&MapImprovers::new(&builder.model), 0),
        &[0]
    ));
    assert_eq!(
        referee.incumbent.unwrap().evidence[0].save(),
        [1, 5, 3, 7, 11]
    );
}

#[test]
fn an_incumbent_with_slack_auxiliaries_is_tightened() {
    let mut builder = Builder::default();
    let map = builder.map(1, 2);
    let used = hosts_in_use(&mut builder, &map);
    builder.optimise(Sense::Minimise, used);
    let mut values = IndexVec::filled(builder.model.variables.len(), Rational::ONE);
    values[map.var(0, 0)] = Rational::ZERO;
    let mut referee = Referee::new(&builder.model);
    referee.incumbent = Some(Arc::new(Solution {
        values,
        evidence: Vec::new(),
    }));
    assert!(referee.reaches(
        &mut Worker::new(&MapImprovers::new(&builder.model), 0),
        &[1]
    ));
}

#[test]
fn nothing_is_submitted_for_an_infeasible_model() {
    let mut builder = Builder::default();
    let map = builder.map(2, 1);
    builder.at_most(vec![(map.var(0, 0), 1), (map.var(1, 0), 1)], 1);
    assert!(!Referee::solves(&builder.model, 0, &[]));
    builder.at_most(vec![(map.var(0, 0), 1)], 0);
    assert!(!Referee::solves(&builder.model, 0, &[]));
}
