//! Harmonic relaxations of mixed periods.
//!
//! Take a chain of the periods, each dividing the next. Lengthening every period to its first
//! multiple in the chain, and dropping the jobs that have none, only makes the set easier. The tree
//! of bins then refutes in microseconds what a search over offsets would refute once for each order
//! of the jobs in a bin.

use super::bins;
use super::reduce::Reduced;
use crate::scheduling::Job;
use crate::scheduling::budget::{Budget, Exhausted};

const MAX_CHAINS: usize = 6;
/// For each chain.
const STEPS: u64 = 10_000;

/// `jobs` are by period.
pub(super) fn refute(jobs: &[Job], budget: &mut Budget<'_>) -> Result<bool, Exhausted> {
    let mut periods: Vec<u64> = jobs.iter().map(|job| job.period).collect();
    periods.dedup();
    for chain in chains(&periods, budget)? {
        let lengthen = |&job: &Job| {
            chain
                .iter()
                .find(|period| period.is_multiple_of(job.period))
                .map(|&period| Job { period, ..job })
        };
        let easier: Vec<Job> = jobs.iter().filter_map(lengthen).collect();
        let Some(reduced) = Reduced::new(&easier, budget)? else {
            return Ok(true);
        };
        if budget.within(STEPS, |budget| bins::pack(&reduced.jobs, budget)) == Ok(None) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Some maximal chains, depth first.
fn chains(periods: &[u64], budget: &mut Budget<'_>) -> Result<Vec<Vec<u64>>, Exhausted> {
    let mut open = vec![Vec::new()];
    let mut chains = Vec::new();
    while let Some(chain) = open.pop()
        && chains.len() < MAX_CHAINS
    {
        let mut next: Vec<u64> = Vec::new();
        for &period in periods {
            budget.spend(5 * (1 + next.len()))?;
            let follows = chain
                .last()
                .is_none_or(|&last| period > last && period.is_multiple_of(last));
            if follows && !next.iter().any(|&shorter| period.is_multiple_of(shorter)) {
                next.push(period);
            }
        }
        open.extend(
            next.iter()
                .rev()
                .map(|&period| [&chain[..], &[period]].concat()),
        );
        if next.is_empty() {
            chains.push(chain);
        }
    }
    Ok(chains)
}
