//! Proves that some jobs have no timetable.
//!
//! After the conditions that need no search, harmonic periods are decided by [`bins`]. For any
//! others, harmonic relaxations and the complete search in [`Slots`] take turns with a growing
//! allowance of steps.

use std::cmp::Reverse;

use longeron_model::Rational;

use super::bins;
use super::job::{Job, shared_period};
use super::slots::Slots;

const MAX_TIME: u64 = 1 << 62;
/// The search over mixed periods needs memory for every pair of jobs.
const MAX_MIXED_JOBS: usize = 2048;
/// There can be exponentially many chains, and none is needed for completeness.
const MAX_CHAINS: usize = 32;
const FIRST_ALLOWANCE: u64 = 20_000;

/// Jobs that are proved to have no common timetable. There is at least one.
#[derive(Clone, Debug)]
pub(crate) struct Core(Vec<Job>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Refuted,
    Fits,
    OutOfSteps,
}

impl Core {
    /// Each job is a period and a cost.
    pub(crate) fn refute(jobs: Vec<(u64, u64)>) -> Result<Self, String> {
        let jobs: Vec<Job> = jobs
            .into_iter()
            .map(|(period, cost)| Job { period, cost })
            .collect();
        if let Some(job) = jobs
            .iter()
            .position(|job| job.period == 0 || job.period.max(job.cost) > MAX_TIME)
        {
            return Err(format!(
                "job {job} needs a period from 1 to 2^62 and a cost of at most 2^62"
            ));
        }
        match decide(jobs.iter().copied().filter(|job| job.cost > 0).collect()) {
            Verdict::Refuted => Ok(Self(jobs)),
            Verdict::Fits => Err("the jobs of the core have a timetable".to_owned()),
            Verdict::OutOfSteps => Err(format!(
                "a core with mixed periods can have at most {MAX_MIXED_JOBS} jobs"
            )),
        }
    }

    pub(super) fn jobs(&self) -> &[Job] {
        &self.0
    }
}

/// Costs are positive.
fn decide(mut jobs: Vec<Job>) -> Verdict {
    sort(&mut jobs);
    if jobs.iter().any(|job| job.cost > job.period) || overfills(&jobs, 0) {
        return Verdict::Refuted;
    }
    if jobs.len() < 2 {
        return Verdict::Fits;
    }
    if has_clash(&jobs) {
        return Verdict::Refuted;
    }
    shorten_periods(&mut jobs);
    if periods(&jobs)
        .into_iter()
        .any(|length| overfills(&jobs, length))
    {
        return Verdict::Refuted;
    }
    if jobs.is_sorted_by(|a, b| b.period.is_multiple_of(a.period)) {
        return bins::search(&jobs, u64::MAX);
    }
    fuse(&mut jobs);
    if has_clash(&jobs) {
        return Verdict::Refuted;
    }
    if jobs.len() > MAX_MIXED_JOBS {
        return Verdict::OutOfSteps;
    }
    let mut relaxations = relaxations(&jobs);
    let mut slots = Slots::new(&jobs);
    let mut allowance = FIRST_ALLOWANCE;
    loop {
        let mut undecided = Vec::new();
        for easier in relaxations {
            match bins::search(&easier, allowance) {
                Verdict::Refuted => return Verdict::Refuted,
                Verdict::Fits => {}
                Verdict::OutOfSteps => undecided.push(easier),
            }
        }
        relaxations = undecided;
        match slots.search(allowance) {
            Verdict::OutOfSteps => allowance = allowance.saturating_mul(2),
            verdict => return verdict,
        }
    }
}

/// The order that every function here keeps.
fn sort(jobs: &mut [Job]) {
    jobs.sort_unstable_by_key(|job| (job.period, Reverse(job.cost)));
}

fn by_period(jobs: &[Job]) -> impl Iterator<Item = &[Job]> {
    jobs.chunk_by(|a, b| a.period == b.period)
}

fn periods(jobs: &[Job]) -> Vec<u64> {
    by_period(jobs).map(|alike| alike[0].period).collect()
}

/// Among jobs of different periods. A clash within one period overfills the host.
fn has_clash(jobs: &[Job]) -> bool {
    let costliest: Vec<Job> = by_period(jobs).map(|alike| alike[0]).collect();
    (0..costliest.len()).any(|a| costliest[..a].iter().any(|b| b.clashes(costliest[a])))
}

/// The argument of a window lemma.
fn overfills(jobs: &[Job], length: u64) -> bool {
    let (inner, outer): (Vec<Job>, Vec<Job>) = jobs
        .iter()
        .partition(|job| length.is_multiple_of(job.period));
    let largest = outer.iter().map(|job| job.share(length)).max();
    inner
        .iter()
        .map(|job| job.share(length))
        .chain(largest)
        .sum::<Rational>()
        > Rational::ONE
}

/// Only the gcds of the periods matter, and this changes none. Without a clash, each cost stays
/// below its period.
fn shorten_periods(jobs: &mut [Job]) {
    let alone = |at: usize| {
        jobs.iter()
            .filter(|job| job.period == jobs[at].period)
            .nth(1)
            .is_none()
    };
    for at in (0..jobs.len()).filter(|&at| alone(at)).collect::<Vec<_>>() {
        jobs[at].period = shared_period(jobs[at].period, jobs[..at].iter().chain(&jobs[at + 1..]));
    }
    sort(jobs);
}

/// Merges the jobs whose period `q` divides all others. Their runs cut every stretch of length `q`
/// at the same places. Moving them side by side shifts each gap as a whole, and alike in every
/// stretch, which keeps a timetable valid.
fn fuse(jobs: &mut Vec<Job>) {
    let period = jobs[0].period;
    if jobs.iter().all(|job| job.period.is_multiple_of(period)) {
        // The host is not overfilled, so the sum is at most the period.
        let cost = jobs
            .extract_if(.., |job| job.period == period)
            .map(|job| job.cost)
            .sum();
        jobs.insert(0, Job { period, cost });
    }
}

/// For a chain of periods, each dividing the next: every job lengthened to its first multiple in
/// the chain, or dropped if it has none. The jobs dominate these, so a refutation carries over.
fn relaxations(jobs: &[Job]) -> Vec<Vec<Job>> {
    let periods = periods(jobs);
    let mut chains = vec![Vec::new()];
    let mut relaxations = Vec::new();
    while relaxations.len() < MAX_CHAINS
        && let Some(chain) = chains.pop()
    {
        let divides = |a: u64, b: u64| a < b && b.is_multiple_of(a);
        let above: Vec<u64> = periods
            .iter()
            .copied()
            .filter(|&period| chain.last().is_none_or(|&last| divides(last, period)))
            .collect();
        let least = above
            .iter()
            .rev()
            .filter(|&&period| !above.iter().any(|&other| divides(other, period)));
        chains.extend(least.map(|&period| chain.iter().copied().chain([period]).collect()));
        if above.is_empty() {
            let multiple = |job: &Job| {
                chain
                    .iter()
                    .copied()
                    .find(|period| period.is_multiple_of(job.period))
            };
            let mut easier: Vec<Job> = jobs
                .iter()
                .filter_map(|job| {
                    Some(Job {
                        period: multiple(job)?,
                        cost: job.cost,
                    })
                })
                .collect();
            sort(&mut easier);
            relaxations.push(easier);
        }
    }
    relaxations
}
