//! An equivalent set of jobs with small numbers, and the necessary conditions that are quick to
//! test.
//!
//! A period matters only through its gcds with the others, so it shrinks to their lcm, which leaves
//! every gcd as it was. Rounding offsets down to multiples of a unit that divides all periods and
//! costs keeps a timetable valid, so all times are divided by it.

use std::cmp::Reverse;

use longeron_model::Rational;
use num_integer::gcd;

use crate::scheduling::Job;
use crate::scheduling::budget::{Budget, Exhausted};

pub(super) struct Reduced {
    /// By period and then by falling cost. Costs are positive, and no two jobs clash.
    pub jobs: Vec<Job>,
    /// Where each stood among the original jobs.
    positions: Vec<usize>,
    unit: u64,
}

impl Reduced {
    /// `None` if the jobs fail a necessary condition.
    pub fn new(jobs: &[Job], budget: &mut Budget<'_>) -> Result<Option<Self>, Exhausted> {
        if jobs.iter().any(|job| job.cost > job.period) {
            return Ok(None);
        }
        budget.spend(20 * jobs.len())?;
        let order = |&(job, _): &(Job, usize)| (job.period, Reverse(job.cost));
        let mut running: Vec<(Job, usize)> = jobs
            .iter()
            .copied()
            .zip(0..)
            .filter(|(job, _)| job.cost > 0)
            .collect();
        running.sort_unstable_by_key(order);
        if !shorten_periods(&mut running, budget)? {
            return Ok(None);
        }
        running.sort_unstable_by_key(order);
        let unit = running
            .iter()
            .fold(0, |unit, (job, _)| gcd(job.cost, gcd(job.period, unit)));
        let (jobs, positions): (Vec<_>, _) = running
            .iter()
            .map(|&(job, at)| {
                (
                    Job {
                        period: job.period / unit,
                        cost: job.cost / unit,
                    },
                    at,
                )
            })
            .unzip();
        let fails = is_overloaded(&jobs) || overflows_a_window(&jobs, budget)?;
        Ok((!fails).then_some(Self {
            jobs,
            positions,
            unit,
        }))
    }

    pub fn is_harmonic(&self) -> bool {
        self.jobs
            .windows(2)
            .all(|pair| pair[1].period.is_multiple_of(pair[0].period))
    }

    /// The offsets of the `count` original jobs.
    pub fn restore(&self, offsets: &[u64], count: usize) -> Vec<u64> {
        let mut restored = vec![0; count];
        for (&position, &offset) in self.positions.iter().zip(offsets) {
            restored[position] = offset * self.unit;
        }
        restored
    }
}

/// The costliest job of each period, and how many jobs have that period.
fn leaders(jobs: impl Iterator<Item = Job>) -> Vec<(Job, usize)> {
    let mut leaders: Vec<(Job, usize)> = Vec::with_capacity(8);
    for job in jobs {
        match leaders.last_mut() {
            Some((leader, count)) if leader.period == job.period => *count += 1,
            _ => leaders.push((job, 1)),
        }
    }
    leaders
}

/// False if two jobs of different periods clash.
fn shorten_periods(
    running: &mut [(Job, usize)],
    budget: &mut Budget<'_>,
) -> Result<bool, Exhausted> {
    let leaders = leaders(running.iter().map(|&(job, _)| job));
    if leaders.len() < 2 {
        return Ok(true);
    }
    let mut first = 0;
    for &(leader, count) in &leaders {
        budget.spend(10 * leaders.len())?;
        let mut period = if count > 1 { leader.period } else { 1 };
        for (other, _) in leaders
            .iter()
            .filter(|(other, _)| other.period != leader.period)
        {
            let g = gcd(leader.period, other.period);
            if leader.cost + other.cost > g {
                return Ok(false);
            }
            if period != leader.period {
                period *= g / gcd(period, g);
            }
        }
        running[first].0.period = period;
        first += count;
    }
    Ok(true)
}

fn is_overloaded(jobs: &[Job]) -> bool {
    let estimate: f64 = jobs.iter().map(|job| job.utilisation()).sum();
    // Each term has three roundings and each addition one, all relative.
    let error = estimate * (jobs.len() + 3) as f64 * f64::EPSILON;
    if (estimate - 1.0).abs() > error {
        return estimate > 1.0;
    }
    jobs.iter()
        .map(|job| Rational::new(job.cost as i64, job.period as i64))
        .sum::<Rational>()
        > Rational::ONE
}

/// Modulo any length, the jobs whose periods divide it and any one other job cover disjoint
/// residues.
fn overflows_a_window(jobs: &[Job], budget: &mut Budget<'_>) -> Result<bool, Exhausted> {
    // The utilisation is at most 1, so no sum here exceeds twice the length.
    let periods: Vec<(Job, u64)> = jobs
        .chunk_by(|a, b| a.period == b.period)
        .map(|alike| (alike[0], alike.iter().map(|job| job.cost).sum()))
        .collect();
    for &(Job { period: length, .. }, _) in &periods {
        budget.spend(10 * periods.len())?;
        let mut inside = 0;
        let mut outside = 0;
        for &(leader, total) in &periods {
            let g = gcd(leader.period, length);
            if g == leader.period {
                inside += total * (length / g);
            } else {
                outside = outside.max(leader.cost.min(g) * (length / g));
            }
        }
        if inside + outside > length {
            return Ok(true);
        }
    }
    Ok(false)
}
