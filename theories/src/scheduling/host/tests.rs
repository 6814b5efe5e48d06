use fastrand::Rng;
use longeron_kernel::Stop;
use longeron_kernel::theory::Effort;

use super::*;
use crate::scheduling::testing::{
    HARMONIC, MIXED, fits_by_brute_force, never_overlap, random_jobs,
};

fn decide_fully(jobs: &[Job]) -> Decision {
    decide(
        jobs,
        Effort {
            work: u64::MAX,
            stop: &Stop::default(),
        },
    )
}

fn jobs(pairs: &[(u64, u64)]) -> Vec<Job> {
    pairs
        .iter()
        .map(|&(period, cost)| Job { period, cost })
        .collect()
}

#[test]
fn agrees_with_brute_force() {
    let mut random = Rng::with_seed(1);
    let mut fitting = 0;
    for round in 0..30_000 {
        let count = random.usize(..9);
        let jobs = random_jobs(
            &mut random,
            [HARMONIC, MIXED, &[10, 10, 20, 20, 30, 30, 40, 60]][round % 3],
            count,
        );
        match decide_fully(&jobs) {
            Decision::Fits(offsets) => {
                assert!(never_overlap(&jobs, &offsets), "{jobs:?} at {offsets:?}");
                fitting += 1;
            }
            verdict => assert!(
                verdict == Decision::Impossible && !fits_by_brute_force(&jobs),
                "{jobs:?}"
            ),
        }
    }
    assert!((7500..22_500).contains(&fitting), "{fitting}");
}

/// Each complete search alone, on sets that pass the quick tests, and each against the other where
/// both apply.
#[test]
fn each_search_is_complete() {
    let mut random = Rng::with_seed(2);
    let stop = Stop::default();
    let budget = &mut Budget::new(Effort {
        work: u64::MAX,
        stop: &stop,
    });
    let mut refuted = [0; 2];
    for round in 0..40_000 {
        let count = random.usize(3..9);
        let jobs = random_jobs(&mut random, [HARMONIC, MIXED][round % 2], count);
        let Some(reduced) = Reduced::new(&jobs, budget)
            .unwrap()
            .filter(|reduced| reduced.jobs.len() > 1)
        else {
            continue;
        };
        let found = differences::Differences::new(&reduced.jobs)
            .search(budget)
            .unwrap();
        if reduced.is_harmonic() {
            assert_eq!(
                bins::pack(&reduced.jobs, budget).unwrap().is_some(),
                found.is_some(),
                "{jobs:?}"
            );
        }
        match found {
            Some(offsets) => assert!(
                never_overlap(&jobs, &reduced.restore(&offsets, count)),
                "{jobs:?}"
            ),
            None => {
                assert!(!fits_by_brute_force(&jobs), "{jobs:?}");
                refuted[usize::from(reduced.is_harmonic())] += 1;
            }
        }
    }
    assert!(refuted.iter().all(|&count| count > 50), "{refuted:?}");
}

/// Cuts a bin tree into jobs that fill it to the last tick.
#[test]
fn finds_planted_perfect_packings() {
    fn fill(random: &mut Rng, periods: &[u64], mut room: u64, jobs: &mut Vec<Job>) {
        while room > 0 && (periods.len() == 1 || jobs.is_empty() || random.bool()) {
            let cost = random.u64(1..=room);
            jobs.push(Job {
                period: periods[0],
                cost,
            });
            room -= cost;
        }
        for _ in 0..periods.get(1).map_or(0, |next| next / periods[0]) {
            fill(random, &periods[1..], room, jobs);
        }
    }
    let mut random = Rng::with_seed(3);
    for _ in 0..300 {
        let mut jobs = Vec::new();
        fill(&mut random, &[20, 40, 120], 20, &mut jobs);
        assert!(
            matches!(decide_fully(&jobs), Decision::Fits(offsets) if never_overlap(&jobs, &offsets)),
            "{jobs:?}"
        );
    }
}

/// Scaling keeps the verdict, and so does then taking a tick off a cost of a set that fits.
#[test]
fn times_near_the_limit_do_not_overflow() {
    let mut random = Rng::with_seed(4);
    for round in 0..3000 {
        let count = random.usize(1..7);
        let small = random_jobs(&mut random, [HARMONIC, MIXED][round % 2], count);
        let scale = (1 << 62)
            / small
                .iter()
                .map(|job| job.period.max(job.cost))
                .max()
                .unwrap();
        let fits = matches!(decide_fully(&small), Decision::Fits(_));
        let mut large: Vec<Job> = small
            .iter()
            .map(|job| Job {
                period: job.period * scale,
                cost: job.cost * scale,
            })
            .collect();
        if large[0].cost > 0 {
            large[0].cost = if fits {
                large[0].cost - 1
            } else {
                (large[0].cost + 1).min(1 << 62)
            };
        }
        match decide_fully(&large) {
            Decision::Fits(offsets) => assert!(fits && is_timetable(&large, &offsets), "{large:?}"),
            verdict => assert!(!fits && verdict == Decision::Impossible, "{large:?}"),
        }
    }
}

#[test]
fn astronomical_hyperperiods_cost_nothing() {
    let quickly = |jobs: &[Job]| {
        decide(
            jobs,
            Effort {
                work: 1_000_000,
                stop: &Stop::default(),
            },
        )
    };
    let [a, b, c] = [1_000_000_007, 1_000_000_009, 998_244_353];
    assert_eq!(
        quickly(&jobs(&[((1 << 61) - 1, 1), (1 << 62, 1)])),
        Decision::Impossible
    );
    assert_eq!(
        quickly(&jobs(&[(10 * a, 4), (10 * b, 4), (10 * c, 3)])),
        Decision::Impossible
    );
    for fitting in [
        jobs(&[(10 * a, 4), (10 * b, 3), (10 * c, 3)]),
        jobs(&[(a * b, 1000), (b * c, 2000), (c * a, 3000)]),
        jobs(&[(2, 1), (1 << 31, 1), (1 << 62, 1), (1 << 62, 1)]),
        jobs(&[
            (4 * a, 1),
            (4 * a, 1),
            (4 * b, 1),
            (4 * b, 1),
            (4 * a * b, 2),
            (4 * a * b, 1),
        ]),
    ] {
        assert!(
            matches!(quickly(&fitting), Decision::Fits(offsets) if is_timetable(&fitting, &offsets))
        );
    }
}

/// Modulo the gcd with another period, a run can wrap past 0.
#[test]
fn placement_sees_runs_that_wrap() {
    let mut jobs = jobs(&[
        (200, 33),
        (200, 6),
        (250, 11),
        (500, 23),
        (500, 19),
        (1000, 43),
        (1000, 30),
    ]);
    jobs.extend([25, 22, 16, 11, 11].map(|cost| Job { period: 400, cost }));
    jobs.extend([69, 61, 36, 30, 27].map(|cost| Job { period: 2000, cost }));
    let stop = Stop::default();
    let budget = &mut Budget::new(Effort {
        work: u64::MAX,
        stop: &stop,
    });
    let mut placed = 0;
    for count in 3..=jobs.len() {
        let reduced = Reduced::new(&jobs[..count], budget).unwrap().unwrap();
        let mut greedy = greedy::Greedy::new(&reduced.jobs, budget).unwrap();
        for offsets in (0..50).filter_map(|_| greedy.attempt(budget).unwrap()) {
            assert!(
                is_timetable(&reduced.jobs, &offsets),
                "{:?} at {offsets:?}",
                reduced.jobs
            );
            placed += 1;
        }
    }
    assert!(placed > 50, "{placed}");
}

#[test]
fn utilisation_is_exact() {
    let p = 1 << 62;
    assert!(matches!(
        decide_fully(&jobs(&[(p, p / 2), (p, p / 2 - 1), (p, 1)])),
        Decision::Fits(_)
    ));
    assert_eq!(
        decide_fully(&jobs(&[(p, p / 2), (p, p / 2), (p, 1)])),
        Decision::Impossible
    );
}

#[test]
fn too_little_effort_is_never_a_refutation() {
    let mut random = Rng::with_seed(5);
    let stop = Stop::default();
    let mut undecided = 0;
    for round in 0..3000 {
        let jobs = random_jobs(&mut random, [HARMONIC, MIXED][round % 2], 6);
        match decide(
            &jobs,
            Effort {
                work: 1000 * random.u64(..8),
                stop: &stop,
            },
        ) {
            Decision::Undecided => undecided += 1,
            verdict => assert_eq!(
                verdict == Decision::Impossible,
                decide_fully(&jobs) == Decision::Impossible
            ),
        }
    }
    assert!(undecided > 100);
}

#[test]
fn a_stop_ends_a_long_search() {
    let mut jobs = jobs(&[(200, 20), (300, 10)]);
    jobs.extend((0..200).map(|k| Job {
        period: 6000 * (1 + k % 7),
        cost: 20 + k % 31,
    }));
    let stop = Stop::default();
    stop.request();
    assert_eq!(
        decide(
            &jobs,
            Effort {
                work: u64::MAX,
                stop: &stop
            }
        ),
        Decision::Undecided
    );
}

#[test]
fn the_pairwise_test_matches_a_simulation() {
    let mut random = Rng::with_seed(6);
    for _ in 0..5000 {
        let jobs = random_jobs(&mut random, MIXED, 3);
        let offsets: Vec<u64> = jobs.iter().map(|job| random.u64(..=job.period)).collect();
        assert_eq!(
            is_timetable(&jobs, &offsets),
            never_overlap(&jobs, &offsets),
            "{jobs:?} at {offsets:?}"
        );
    }
}
