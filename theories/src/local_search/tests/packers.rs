use fastrand::Rng;

use super::{never_collide, schedulable};
use crate::local_search::packing::{Job, Packer, packing_order};

fn draw(random: &mut Rng, periods: &[u64], count: usize, largest: u64) -> Vec<Job> {
    let job = |_| Job {
        period: periods[random.usize(..periods.len())],
        cost: random.u64(1..=largest),
    };
    let mut jobs: Vec<Job> = (0..count).map(job).collect();
    jobs.sort_by_key(packing_order);
    jobs
}

/// Whether the packer finds a timetable, which must then be a true one.
fn packs(packer: &mut Packer, jobs: &[Job]) -> bool {
    let claimed = packer.overflow(jobs) == 0 || packer.fits_on_retry(jobs);
    let timetable = packer.timetable(jobs);
    assert_eq!(timetable.is_some(), claimed, "{jobs:?}");
    if let Some(offsets) = timetable {
        assert_eq!(offsets.len(), jobs.len());
        assert!(
            never_collide(&jobs.iter().copied().zip(offsets).collect::<Vec<_>>()),
            "{jobs:?}"
        );
    }
    claimed
}

#[test]
fn timetables_meet_the_pairwise_condition() {
    let families: [(&[u64], u64); 6] = [
        (&[20, 40, 120, 240, 1200], 9),
        (&[40, 50, 80, 100, 200, 400], 7),
        (&[60, 100, 150, 42, 70], 2),
        (&[16, 1 << 20, 1 << 41, 1 << 62], 8),
        (&[64 * 3, 64 * 1_000_003, 64 * 999_999_937, 1 << 62], 24),
        (&[1 << 60, 3 << 60, 1 << 61, 1 << 62], 1 << 59),
    ];
    let mut random = Rng::with_seed(1);
    let mut packer = Packer::default();
    for (periods, largest) in families {
        let mut trial = |_: &u32| {
            let count = random.usize(..24);
            packs(&mut packer, &draw(&mut random, periods, count, largest))
        };
        let packed = (0..600).filter(&mut trial).count();
        assert!(
            (60..600).contains(&packed),
            "{packed} sets packed with periods {periods:?}"
        );
    }
}

#[test]
fn small_harmonic_sets_are_decided_exactly() {
    let mut random = Rng::with_seed(2);
    let mut packer = Packer::default();
    for _ in 0..400 {
        let count = random.usize(1..6);
        let jobs = draw(&mut random, &[6, 12, 24], count, 4);
        assert_eq!(
            packs(&mut packer, &jobs),
            schedulable(&jobs, &mut Vec::new()),
            "{jobs:?}"
        );
    }
}

#[test]
fn a_retry_finds_what_best_fit_misses() {
    let jobs = [
        (10, 2),
        (20, 3),
        (20, 3),
        (40, 5),
        (40, 5),
        (40, 5),
        (40, 5),
    ];
    let jobs = jobs.map(|(period, cost)| Job { period, cost });
    let mut packer = Packer::default();
    assert!(packer.overflow(&jobs) > 0);
    assert!(packs(&mut packer, &jobs));
}

#[test]
fn overflow_is_the_time_that_does_not_fit() {
    let overflow = |jobs: [(u64, u64); 2]| {
        Packer::default().overflow(&jobs.map(|(period, cost)| Job { period, cost }))
    };
    assert_eq!(overflow([(10, 4), (40, 9)]), 3);
    assert_eq!(overflow([(20, 4), (30, 8)]), 2);
    assert_eq!(overflow([(1 << 62, 1 << 62), (1 << 62, 1 << 62)]), 1 << 62);
}
