//! Harmonic periods, as a packing into a tree of bins.
//!
//! Cut the longest period into *leaves*, bins as long as the shortest. A job of period `p` occupies
//! one leaf in every `p / shortest`. Numbering the leaves with their mixed-radix digits reversed
//! makes those leaves consecutive, so a run of equally full leaves is one record, however long the
//! hyperperiod.

use super::Job;

/// The most placements that a search tries.
const SEARCH_NODES: u32 = 120;

/// The leaves `first..first + leaves`, each with `free` time left at its end.
#[derive(Clone, Copy, Default)]
struct Run {
    free: u64,
    first: u64,
    leaves: u64,
}

/// What a search needs to know of a job and those after it.
#[derive(Clone, Copy, Default)]
struct Outlook {
    width: u64,
    smallest: u64,
    largest: u64,
}

#[derive(Default)]
pub struct Tree {
    runs: Vec<Run>,
    /// By job: the leaves that it took, as they were before.
    taken: Vec<Run>,
    outlook: Vec<Outlook>,
    nodes: u32,
}

impl Tree {
    /// Returns the overflow. A job that fits nowhere fills the emptiest leaves.
    pub fn best_fit(&mut self, jobs: &[Job]) -> u64 {
        let Some(longest) = self.reset(jobs) else {
            return 0;
        };
        let mut overflow = 0u64;
        let mut period = 0;
        let mut width = 0;
        for (position, job) in jobs.iter().enumerate() {
            if job.period != period {
                period = job.period;
                width = longest / job.period;
            }
            // Wrapping puts the runs that are too short after all that fit.
            let mut run = 0;
            let mut least = u64::MAX;
            for (index, candidate) in self.runs.iter().enumerate() {
                let rest = candidate.free.wrapping_sub(job.cost);
                (run, least) = if rest < least {
                    (index, rest)
                } else {
                    (run, least)
                };
            }
            if self.runs[run].free < job.cost {
                run = (0..self.runs.len())
                    .max_by_key(|&index| self.runs[index].free)
                    .unwrap_or(run);
                overflow = overflow.saturating_add(job.cost - self.runs[run].free);
            }
            self.taken[position] = self.take(run, width, job.cost);
        }
        overflow
    }

    /// Looks for a packing without overflow by backtracking.
    pub fn search(&mut self, jobs: &[Job]) -> bool {
        let Some(longest) = self.reset(jobs) else {
            return true;
        };
        if jobs.len() > SEARCH_NODES as usize {
            return false;
        }
        self.outlook.resize(jobs.len(), Outlook::default());
        let mut smallest = u64::MAX;
        let mut largest = 0;
        let mut spare = longest;
        for (job, outlook) in jobs.iter().zip(&mut self.outlook).rev() {
            smallest = smallest.min(job.cost);
            largest = largest.max(job.cost);
            *outlook = Outlook {
                width: longest / job.period,
                smallest,
                largest,
            };
            let Some(rest) = spare.checked_sub(job.cost.saturating_mul(outlook.width)) else {
                return false;
            };
            spare = rest;
        }
        self.nodes = SEARCH_NODES;
        self.descend(jobs, 0, spare)
    }

    /// The timetable of the last packing, which had no overflow.
    pub fn offsets(&self, jobs: &[Job]) -> Vec<u64> {
        let mut periods: Vec<u64> = jobs.iter().map(|job| job.period).collect();
        periods.dedup();
        let (Some(&shortest), Some(&longest)) = (periods.first(), periods.last()) else {
            return Vec::new();
        };
        let start = |leaf: u64| -> u64 {
            periods
                .windows(2)
                .map(|pair| leaf / (longest / pair[1]) % (pair[1] / pair[0]) * pair[0])
                .sum()
        };
        self.taken
            .iter()
            .map(|run| start(run.first) + shortest - run.free)
            .collect()
    }

    /// Empties the leaves and returns the longest period.
    fn reset(&mut self, jobs: &[Job]) -> Option<u64> {
        let shortest = jobs.first()?.period;
        let longest = jobs.last()?.period;
        self.runs.clear();
        self.runs.push(Run {
            free: shortest,
            first: 0,
            leaves: longest / shortest,
        });
        self.taken.resize(jobs.len(), Run::default());
        Some(longest)
    }

    /// Widths only shrink, each dividing the last, so every run is a whole number of widths.
    fn take(&mut self, index: usize, width: u64, cost: u64) -> Run {
        let run = &mut self.runs[index];
        let taken = Run {
            free: run.free,
            first: run.first + run.leaves - width,
            leaves: width,
        };
        let filled = Run {
            free: run.free.saturating_sub(cost),
            ..taken
        };
        if run.leaves == width {
            *run = filled;
        } else {
            run.leaves -= width;
            self.runs.push(filled);
        }
        taken
    }

    /// `spare` is the idle time in the longest period, which bounds what may be left in pieces too
    /// small to use.
    fn descend(&mut self, jobs: &[Job], position: usize, spare: u64) -> bool {
        let Some(job) = jobs.get(position) else {
            return true;
        };
        let Outlook {
            width,
            smallest,
            largest,
        } = self.outlook[position];
        let wasted: u64 = self
            .runs
            .iter()
            .filter(|run| run.free < smallest)
            .map(|run| run.free * run.leaves)
            .sum();
        if wasted > spare || self.runs.iter().all(|run| run.free < largest) {
            return false;
        }
        let count = self.runs.len();
        let mut needed = job.cost;
        while self.nodes > 0 {
            let fitting = (0..count).filter(|&index| self.runs[index].free >= needed);
            let Some(index) = fitting.min_by_key(|&index| self.runs[index].free) else {
                break;
            };
            let before = self.runs[index];
            self.nodes -= 1;
            self.taken[position] = self.take(index, width, job.cost);
            if self.descend(jobs, position + 1, spare) {
                return true;
            }
            self.runs.truncate(count);
            self.runs[index] = before;
            needed = before.free + 1;
        }
        false
    }
}
