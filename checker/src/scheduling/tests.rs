use fastrand::Rng;
use longeron_model::{Index, Map, Model, Origin, Schedule, Task, VarId, VarKind, Variable};

use super::job::Job;
use super::refute::Verdict;
use super::slots::Slots;
use super::*;

type Jobs = Vec<(u64, u64)>;

/// Every period in these tests divides it.
const CYCLE: u64 = 120;
const MENUS: [&[u64]; 5] = [
    &[6, 12, 24],
    &[5, 10, 30, 60],
    &[8, 12, 24],
    &[12, 20, 30],
    &[6, 12, 24, 30, 60],
];

/// The instants of a cycle at which the job runs.
fn instants((period, cost): (u64, u64), offset: u64) -> u128 {
    (0..CYCLE)
        .filter(|time| (time + CYCLE - offset) % period < cost)
        .map(|time| 1 << time)
        .sum()
}

fn fits(jobs: &[(u64, u64)]) -> bool {
    fn extend(choices: &[Vec<u128>], busy: u128) -> bool {
        choices
            .iter()
            .all(|runs| runs.iter().any(|run| run & busy == 0))
            && choices.split_first().is_none_or(|(runs, rest)| {
                let runs = if busy == 0 { &runs[..1] } else { runs };
                runs.iter()
                    .any(|run| run & busy == 0 && extend(rest, busy | run))
            })
    }
    let mut jobs: Jobs = jobs.iter().copied().filter(|job| job.1 > 0).collect();
    jobs.sort_by_key(|&(period, cost)| (period, u64::MAX - cost));
    let choices: Vec<Vec<u128>> = jobs
        .iter()
        .map(|&job| (0..job.0).map(|at| instants(job, at)).collect())
        .collect();
    jobs.iter().all(|job| job.1 <= job.0) && extend(&choices, 0)
}

fn random_jobs(random: &mut Rng, count: usize) -> Jobs {
    let menu = MENUS[random.usize(..MENUS.len())];
    let most = random.u64(2..7);
    let cost = |random: &mut Rng| {
        if random.u8(..20) == 0 {
            0
        } else {
            random.u64(1..=most)
        }
    };
    (0..count)
        .map(|_| (menu[random.usize(..menu.len())], cost(random)))
        .collect()
}

/// One atom over two hosts.
fn model(jobs: &[(u64, u64)]) -> Model {
    let mut model = Model::default();
    let placed = (0..2 * jobs.len())
        .map(|_| model.variables.push(Variable::binary()))
        .collect();
    let items = (0..jobs.len()).map(|item| format!("t{item}")).collect();
    let hosts = vec!["a".into(), "b".into()];
    let map = model.maps.push(Map {
        name: "m".into(),
        items,
        hosts,
        first: VarId::new(0),
        open: None,
        resources: Vec::new(),
    });
    let origin = model.origins.push(Origin {
        location: None,
        label: "".into(),
        statement: None,
    });
    let tasks = jobs
        .iter()
        .enumerate()
        .map(|(item, &(period, cost))| Task { item, period, cost })
        .collect();
    model.schedules.push(Schedule {
        map,
        tasks,
        hosts: vec![0, 1].into(),
        placed,
        closed: None,
        implied_by: None,
        origin,
    });
    model
}

fn lemma(
    jobs: &[(u64, u64)],
    coefficients: &[i64],
    upper: i64,
    witness: Witness,
) -> Result<(), String> {
    let terms: Vec<_> = coefficients
        .iter()
        .enumerate()
        .map(|(task, &c)| (VarId::new(2 * task + 1), c))
        .collect();
    check_lemma(&model(jobs), 0, 1, &terms, upper, witness)
}

#[track_caller]
fn refused(result: Result<(), String>, cause: &str) {
    let message = result.unwrap_err();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn refutation_agrees_with_brute_force_in_any_unit() {
    let mut random = Rng::with_seed(1);
    let mut searched = [0; 2];
    for round in 0..4000 {
        let jobs = random_jobs(&mut random, round % 8);
        if jobs
            .iter()
            .map(|(period, cost)| CYCLE / period * cost)
            .sum::<u64>()
            > CYCLE + 10
        {
            continue;
        }
        let expected = fits(&jobs);
        for unit in [
            1,
            (1 << 62) / jobs.iter().map(|job| job.0.max(job.1)).max().unwrap_or(1),
        ] {
            let scaled: Jobs = jobs
                .iter()
                .map(|(period, cost)| (period * unit, cost * unit))
                .collect();
            assert_eq!(
                Core::refute(scaled.clone()).is_err(),
                expected,
                "{scaled:?}"
            );
            // The general search must also be right without the shortcuts before it.
            let bare: Vec<Job> = scaled
                .iter()
                .map(|&(period, cost)| Job { period, cost })
                .collect();
            let is_plain = |a: usize| {
                (1..=bare[a].period).contains(&bare[a].cost)
                    && bare[..a].iter().all(|b| !b.clashes(bare[a]))
            };
            if (0..bare.len()).all(is_plain) {
                assert_eq!(
                    Slots::new(&bare).search(u64::MAX) == Verdict::Fits,
                    expected,
                    "{scaled:?}"
                );
                searched[usize::from(expected)] += 1;
            }
        }
    }
    assert!(searched.iter().all(|&count| count > 100), "{searched:?}");
}

#[test]
fn a_full_host_is_never_refuted() {
    let mut random = Rng::with_seed(2);
    for round in 0..300 {
        // Cutting a job's runs in two, or dealing them out in turn, keeps a timetable.
        let mut jobs = vec![(12, 12)];
        for _ in 0..5 {
            let (period, cost) = jobs.swap_remove(random.usize(..jobs.len()));
            let part = random.u64(..=cost);
            let ways = if round % 2 == 0 { 2 } else { random.u64(2..4) };
            jobs.push((period, part));
            jobs.extend((0..ways).map(|_| (period * ways, cost - part)));
        }
        refused(Core::refute(jobs).map(drop), "have a timetable");
    }
}

#[test]
fn cores_at_the_limits() {
    refused(Core::refute(vec![(0, 1)]).map(drop), "needs a period");
    refused(
        Core::refute(vec![(u64::MAX, u64::MAX); 2]).map(drop),
        "needs a period",
    );
    refused(
        Core::refute(vec![(4, 1), (1 << 62, 1), (1 << 62, 1), (12, 1)]).map(drop),
        "have a timetable",
    );
    assert!(Core::refute(vec![(2, 1), (1 << 62, 1), (1 << 62, 1), (6, 1)]).is_ok());
    assert!(Core::refute(vec![(1 << 62, 1 << 62); 9]).is_ok());
    assert!(Core::refute(vec![(3, 4)]).is_ok());
}

#[test]
fn timetables_agree_with_simulation() {
    let mut random = Rng::with_seed(3);
    for _ in 0..2000 {
        let jobs = random_jobs(&mut random, 3);
        let offsets: Vec<u64> = jobs.iter().map(|job| random.u64(..job.0)).collect();
        let hosts = [0; 3].map(|_| random.usize(..3));
        let runs = |task: usize| instants(jobs[task], offsets[task]);
        let expected = (0..3).filter(|&a| hosts[a] < 2).all(|a| {
            jobs[a].1 <= jobs[a].0 && (0..a).all(|b| hosts[a] != hosts[b] || runs(a) & runs(b) == 0)
        });
        let is_placed = |var: VarId| hosts[var.index() / 2] == var.index() % 2;
        assert_eq!(
            check_timetable(&model(&jobs), 0, &is_placed, &offsets).is_ok(),
            expected,
            "{jobs:?} {offsets:?}"
        );
    }
    let check = |offsets| check_timetable(&model(&[(4, 2), (8, 1)]), 0, &|_| true, offsets);
    refused(
        check(&[0, 5]),
        "on `a`, `t0` at offset 0 collides with `t1` at offset 5",
    );
    refused(check(&[u64::MAX, 5]), "not below its period");
    refused(check(&[0]), "1 offsets for 2 tasks");
}

#[test]
fn accepted_lemmas_hold_for_every_set_that_fits() {
    let mut random = Rng::with_seed(4);
    let mut binding = [0; 3];
    for _ in 0..1500 {
        let jobs = random_jobs(&mut random, 4);
        let coefficients = [0; 4].map(|_| random.i64(1..4));
        let members = |set: usize| (0..4).filter(move |task| set >> task & 1 == 1);
        let feasible =
            (0..16).filter(|&set| fits(&members(set).map(|task| jobs[task]).collect::<Jobs>()));
        let most: i64 = feasible
            .map(|set| members(set).map(|task| coefficients[task]).sum())
            .max()
            .unwrap();
        for _ in 0..8 {
            let core = Core::refute(jobs[..random.usize(1..4)].to_vec());
            let buckets =
                [0, 1, 2, 3].map(|task| [Some(task), Some(task), Some(0), None][random.usize(..4)]);
            let cover = core.as_ref().ok().map(|core| Witness::Cover {
                core,
                buckets: &buckets,
            });
            let window = Witness::Window {
                length: [0, 4, 6, 10, 12, 24, 30][random.usize(..7)],
            };
            for (kind, witness) in [Witness::Clique, window]
                .into_iter()
                .chain(cover)
                .enumerate()
            {
                assert!(
                    lemma(&jobs, &coefficients, most - 1, witness).is_err(),
                    "{jobs:?} {witness:?}"
                );
                binding[kind] += usize::from(lemma(&jobs, &coefficients, most, witness).is_ok());
            }
        }
    }
    assert!(binding.iter().all(|&count| count > 0), "{binding:?}");
}

#[test]
fn cliques_and_windows_are_refused_just_past_their_limits() {
    assert_eq!(
        lemma(&[(4, 3), (6, 1), (4, 2)], &[2, 1, 2], 2, Witness::Clique),
        Ok(())
    );
    refused(
        lemma(&[(4, 3), (6, 1), (4, 2)], &[2, 3, 2], 2, Witness::Clique),
        "coefficient 3 of `t1`",
    );
    refused(
        lemma(&[(4, 3), (4, 2), (4, 2)], &[1, 1, 1], 1, Witness::Clique),
        "do not clash",
    );
    refused(
        lemma(&[(4, 4), (6, 0)], &[1, 1], 1, Witness::Clique),
        "do not clash",
    );

    let jobs = [(10, 3), (20, 2), (30, 5)];
    let window = Witness::Window { length: 10 };
    assert_eq!(lemma(&jobs, &[3, 2, 3], 10, window), Ok(()));
    refused(lemma(&jobs, &[4, 2, 3], 10, window), "of `t0` is too large");
    refused(lemma(&jobs, &[3, 2, 4], 10, window), "of `t2` is too large");
    let huge = [(1 << 62, 1 << 62); 3];
    assert_eq!(
        lemma(
            &huge,
            &[i64::MAX; 3],
            i64::MAX,
            Witness::Window { length: 0 }
        ),
        Ok(())
    );
    refused(
        lemma(
            &huge,
            &[i64::MAX; 3],
            i64::MAX,
            Witness::Window { length: u64::MAX },
        ),
        "too large",
    );
}

#[test]
fn covers_are_refused_just_past_their_limits() {
    let core = &Core::refute(vec![(10, 4), (10, 4), (20, 3)]).unwrap();
    let jobs = [(10, 4), (10, 5), (20, 3), (20, 4), (5, 4)];
    let cover = |coefficients: [i64; 5], upper, buckets: &[Option<usize>]| {
        lemma(
            &jobs,
            &coefficients,
            upper,
            Witness::Cover { core, buckets },
        )
    };
    let buckets = [Some(0), Some(1), Some(2), Some(2), None];
    assert_eq!(cover([2, 2, 1, 1, 2], 4, &buckets), Ok(()));
    refused(cover([2, 2, 1, 1, 2], 3, &buckets), "too large");
    refused(cover([2, 2, 1, 1, 3], 4, &buckets), "of `t4` is too large");
    refused(cover([2, 2, 2, 1, 2], 4, &buckets), "do not clash");
    refused(
        cover([1; 5], 4, &[Some(0), Some(1), Some(2), Some(0), None]),
        "`t3` does not dominate",
    );
    refused(
        cover([1; 5], 4, &[Some(0), Some(1), None, Some(2), None]),
        "`t2` does not dominate",
    );
    refused(cover([1; 5], 4, &[Some(usize::MAX); 5]), "has no job");
    refused(cover([1; 5], 4, &buckets[1..]), "4 buckets for 5 terms");
    let clashing = Witness::Cover {
        core,
        buckets: &[Some(0), Some(1), Some(2), Some(0)],
    };
    assert_eq!(
        lemma(&[(10, 4), (10, 4), (20, 3), (10, 7)], &[1; 4], 2, clashing),
        Ok(())
    );
}

#[test]
fn terms_must_place_distinct_tasks_on_the_host() {
    let mut model = model(&[(4, 3); 2]);
    let check = |model: &Model, atom, host, terms: &[(usize, i64)], upper| {
        let terms: Vec<_> = terms
            .iter()
            .map(|&(var, coefficient)| (VarId::new(var), coefficient))
            .collect();
        check_lemma(model, atom, host, &terms, upper, Witness::Clique)
    };
    refused(check(&model, 1, 0, &[], 1), "no `sched` atom 1");
    refused(check(&model, 0, 2, &[], 1), "no host 2");
    refused(check(&model, 0, 0, &[], -1), "negative");
    refused(
        check(&model, 0, 0, &[(0, 1), (3, 1)], 1),
        "term 1 places no task",
    );
    refused(check(&model, 0, 0, &[(99, 1)], 1), "term 0 places no task");
    refused(check(&model, 0, 0, &[(0, 1), (0, 1)], 1), "twice");
    refused(check(&model, 0, 0, &[(0, i64::MIN)], 1), "not positive");
    model.schedules[0].placed.swap(0, 2);
    assert_eq!(check(&model, 0, 0, &[(0, 1), (2, 1)], 1), Ok(()));
    model.variables[VarId::new(0)].kind = VarKind::Continuous;
    model.variables[VarId::new(2)].upper = Some(2.into());
    refused(check(&model, 0, 0, &[(0, 1)], 1), "not a 0-1 integer");
    refused(check(&model, 0, 0, &[(2, 1)], 1), "not a 0-1 integer");
}
