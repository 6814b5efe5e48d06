//! Small random jobs, and brute force that simulates their runs tick by tick.

use std::cmp::Reverse;

use fastrand::Rng;

use super::Job;

/// Every period divides this, so a set of ticks is a `u128`.
const FRAME: u64 = 120;
pub const HARMONIC: &[u64] = &[10, 20, 20, 40, 40, 120];
pub const MIXED: &[u64] = &[8, 12, 12, 20, 20, 24, 24, 40, 60, 120];

/// Now and then a cost is 0, or anything up to just above the period.
pub fn random_jobs(random: &mut Rng, periods: &[u64], count: usize) -> Vec<Job> {
    let most = random.u64(2..=if periods == HARMONIC { 8 } else { 4 });
    let draw = |_| {
        let period = periods[random.usize(..periods.len())];
        let cost = match random.u32(..40) {
            0 => 0,
            1 => random.u64(1..=period + 1),
            2 if count < 4 => period + 1,
            _ => random.u64(1..=most),
        };
        Job { period, cost }
    };
    (0..count).map(draw).collect()
}

fn ticks(job: Job, offset: u64) -> u128 {
    let starts = (offset..offset + FRAME).step_by(job.period as usize);
    starts
        .flat_map(|start| start..start + job.cost)
        .fold(0, |ticks, tick| ticks | 1 << (tick % FRAME))
}

pub fn never_overlap(jobs: &[Job], offsets: &[u64]) -> bool {
    let mut busy = 0;
    jobs.len() == offsets.len()
        && jobs.iter().zip(offsets).all(|(&job, &offset)| {
            let before = busy;
            let own = ticks(job, offset);
            busy |= own;
            offset < job.period && job.cost <= job.period && before & own == 0
        })
}

pub fn fits_by_brute_force(jobs: &[Job]) -> bool {
    fn extend(choices: &[Vec<u128>], busy: u128) -> bool {
        let Some((first, rest)) = choices.split_first() else {
            return true;
        };
        rest.iter()
            .all(|later| later.iter().any(|ticks| ticks & busy == 0))
            && first
                .iter()
                .any(|ticks| ticks & busy == 0 && extend(rest, busy | ticks))
    }
    let mut jobs: Vec<Job> = jobs.iter().copied().filter(|job| job.cost > 0).collect();
    jobs.sort_by_key(|job| (job.period, Reverse(job.cost)));
    let choices: Vec<Vec<u128>> = jobs
        .iter()
        .map(|&job| (0..job.period).map(|t| ticks(job, t)).collect())
        .collect();
    jobs.iter().all(|job| job.cost <= job.period)
        && choices
            .split_first()
            .is_none_or(|(first, rest)| extend(rest, first[0]))
}
