//! Decides whether some jobs can share one host.
//!
//! The jobs are first reduced to an equivalent set with small numbers, and tested against necessary
//! conditions. Harmonic periods are then a packing into a tree of bins. For any others, first fit
//! and harmonic relaxations come first. Then greedy placement looks for a timetable and a search
//! over the offsets' differences decides, in turns of growing length.

mod bins;
mod chains;
mod differences;
mod greedy;
mod reduce;
#[cfg(test)]
mod tests;

use longeron_model::is_timetable;

use longeron_kernel::theory::Effort;

use reduce::Reduced;

pub use super::Job;
use super::budget::{Budget, Exhausted};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    /// An offset for each job, in order, below its period.
    Fits(Vec<u64>),
    Impossible,
    /// The effort ran out, which says nothing about the jobs.
    Undecided,
}

/// In steps.
const FIRST_TURN: u64 = 20_000;

/// Offsets, or `None` for a proof that there are none.
type Search = Result<Option<Vec<u64>>, Exhausted>;

/// Reaches a verdict once `effort.work` is large enough. The same arguments give the same answer,
/// but for a stop.
pub fn decide(jobs: &[Job], effort: Effort<'_>) -> Decision {
    decide_within(jobs, &mut Budget::new(effort))
}

/// As [`decide`], and adds the work that it took to `spent`.
pub(crate) fn decide_counting(jobs: &[Job], effort: Effort<'_>, spent: &mut u64) -> Decision {
    let mut budget = Budget::new(effort);
    let decision = decide_within(jobs, &mut budget);
    *spent += budget.work();
    decision
}

pub(super) fn decide_within(jobs: &[Job], budget: &mut Budget<'_>) -> Decision {
    match search(jobs, budget) {
        Ok(Some(offsets)) => {
            debug_assert!(
                is_timetable(jobs, &offsets),
                "{jobs:?} collide at {offsets:?}"
            );
            Decision::Fits(offsets)
        }
        Ok(None) => Decision::Impossible,
        Err(Exhausted) => Decision::Undecided,
    }
}

fn search(jobs: &[Job], budget: &mut Budget<'_>) -> Search {
    let Some(reduced) = Reduced::new(jobs, budget)? else {
        return Ok(None);
    };
    let offsets = if reduced.is_harmonic() {
        bins::pack(&reduced.jobs, budget)?
    } else {
        search_fused(&reduced.jobs, budget)?
    };
    Ok(offsets.map(|offsets| reduced.restore(&offsets, jobs.len())))
}

/// Jobs whose period divides all others cut every period at the same places. Sliding the rest
/// together moves them into one block, so they are searched as one job.
fn search_fused(jobs: &[Job], budget: &mut Budget<'_>) -> Search {
    let period = jobs[0].period;
    if !jobs.iter().all(|job| job.period.is_multiple_of(period)) {
        return search_mixed(jobs, budget);
    }
    let (block, rest) = jobs.split_at(jobs.partition_point(|job| job.period == period));
    let fused = Job {
        period,
        cost: block.iter().map(|job| job.cost).sum(),
    };
    Ok(
        search_mixed(&[&[fused], rest].concat(), budget)?.map(|offsets| {
            let starts = block.iter().scan(offsets[0], |next, job| {
                Some(std::mem::replace(next, *next + job.cost) % period)
            });
            starts.chain(offsets[1..].iter().copied()).collect()
        }),
    )
}

fn search_mixed(jobs: &[Job], budget: &mut Budget<'_>) -> Search {
    let mut greedy = greedy::Greedy::new(jobs, budget)?;
    if let Some(offsets) = greedy.attempt(budget)? {
        return Ok(Some(offsets));
    }
    if chains::refute(jobs, budget)? {
        return Ok(None);
    }
    let mut differences = differences::Differences::new(jobs);
    let mut turn = FIRST_TURN;
    loop {
        if let Ok(verdict) = budget.within(turn, |budget| differences.search(budget)) {
            return Ok(verdict);
        }
        // Placement succeeds early or seldom, so its turns grow more slowly.
        let end = budget.spent() + turn.isqrt() * FIRST_TURN.isqrt();
        while budget.spent() < end {
            if let Some(offsets) = greedy.attempt(budget)? {
                return Ok(Some(offsets));
            }
        }
        turn += turn / 2;
    }
}
