mod fixture;
mod incremental;
mod packers;
mod solving;

use num_integer::gcd;

use super::packing::Job;

/// The pairwise condition that defines a timetable.
fn never_collide(placed: &[(Job, u64)]) -> bool {
    placed
        .iter()
        .enumerate()
        .all(|(position, &(first, start))| {
            let apart = |&(second, other): &(Job, u64)| {
                let stride = gcd(first.period, second.period);
                let distance = (other % stride + stride - start % stride) % stride;
                first.cost == 0
                    || second.cost == 0
                    || first.cost <= distance && distance + second.cost <= stride
            };
            start < first.period
                && first.cost <= first.period
                && placed[..position].iter().all(apart)
        })
}

/// Whether the jobs have a timetable that extends `placed`, by trying every offset.
fn schedulable(jobs: &[Job], placed: &mut Vec<(Job, u64)>) -> bool {
    let Some((&job, rest)) = jobs.split_first() else {
        return true;
    };
    (0..if placed.is_empty() { 1 } else { job.period }).any(|offset| {
        placed.push((job, offset));
        let found = never_collide(placed) && schedulable(rest, placed);
        placed.pop();
        found
    })
}
