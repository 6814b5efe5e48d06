//! Decides jobs whose periods each divide the next.
//!
//! Let the first job, of the shortest period `q`, start at 0. No other run can contain a multiple
//! of `q` inside it, so time falls into bins of length `q`, and a job of period `m·q` takes its
//! cost from every `m`-th bin. A timetable thus gives a choice of bins that overfills none.
//! Conversely, each bin can run its jobs in order of period.
//!
//! Jobs choose in that order. A state is the number that have chosen, and the room left in each bin
//! of the next job's period. The order of the bins is immaterial, and `r` more jobs can make do
//! with the `r` roomiest.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::iter::repeat_n;

use super::job::Job;
use super::refute::Verdict;

/// In words. Forgetting a state only costs the time to explore it again.
const MEMORY: usize = 1 << 23;

/// `jobs` are not empty, have positive costs, and are sorted by period.
pub(super) fn search(jobs: &[Job], mut steps: u64) -> Verdict {
    let mut by_cost: Vec<usize> = (0..jobs.len()).collect();
    by_cost.sort_by_key(|&job| Reverse(jobs[job].cost));
    let mut open = vec![(0, vec![jobs[0].period])];
    let mut seen = HashSet::new();
    let mut words = 0;
    while let Some((done, rooms)) = open.pop() {
        let Some(left) = steps.checked_sub(jobs.len() as u64) else {
            return Verdict::OutOfSteps;
        };
        steps = left;
        if is_hopeless(jobs, &by_cost, done, &rooms) || !seen.insert((done, rooms.clone())) {
            continue;
        }
        words += rooms.len() + 8;
        if words > MEMORY {
            seen = HashSet::new();
            words = 0;
        }
        let cost = jobs[done].cost;
        // If the job fills a bin exactly, whatever a packing puts there instead can trade places
        // with it.
        let most = if rooms.contains(&cost) {
            cost
        } else {
            u64::MAX
        };
        for bin in 0..rooms.len() {
            if (cost..=most).contains(&rooms[bin]) && rooms.get(bin + 1) != Some(&rooms[bin]) {
                if done + 1 == jobs.len() {
                    return Verdict::Fits;
                }
                open.push((done + 1, after(&jobs[done..], &rooms, bin)));
            }
        }
    }
    Verdict::Refuted
}

/// The rooms, falling, once `jobs[0]` has taken `bin`. Those that no later job fits are left out.
fn after(jobs: &[Job], rooms: &[u64], bin: usize) -> Vec<u64> {
    let mut rooms = rooms.to_vec();
    rooms[bin] -= jobs[0].cost;
    rooms.sort_unstable_by_key(|&room| Reverse(room));
    let later = &jobs[1..];
    let copies = (later[0].period / jobs[0].period).min(later.len() as u64) as usize;
    let useful = rooms
        .into_iter()
        .filter(|&room| later.iter().any(|job| job.cost <= room));
    useful
        .flat_map(|room| repeat_n(room, copies))
        .take(later.len())
        .collect()
}

/// Over the longest period, the runs of length `c` or more need bins with room `c` or more. Their
/// total length must fit in those, and so must their number, at `⌊room / c⌋` to a bin.
fn is_hopeless(jobs: &[Job], by_cost: &[usize], done: usize, rooms: &[u64]) -> bool {
    let repeats = |job: usize| u128::from(jobs[jobs.len() - 1].period / jobs[job].period);
    let copies = repeats(done);
    let mut length = 0;
    let mut number = 0;
    by_cost.iter().filter(|&&job| job >= done).any(|&job| {
        let cost = jobs[job].cost;
        let runs = repeats(job);
        // No cost exceeds its period, so each job adds at most 2^62. The rooms add up to at most a
        // period.
        length += runs * u128::from(cost);
        number += runs;
        let roomy = rooms.iter().take_while(|&&room| room >= cost);
        length > copies * u128::from(roomy.clone().sum::<u64>())
            || number > copies * u128::from(roomy.map(|room| room / cost).sum::<u64>())
    })
}
