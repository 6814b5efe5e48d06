//! Looks for a timetable by placing the jobs one at a time, never to move them.
//!
//! For each period it keeps the gaps that are free in all of that period's repetitions. The first
//! job starts at 0, so no gap wraps around. The first attempt is first fit in order of period.
//! Later ones put a job at the end of a gap where it takes least from the jobs to come, and move a
//! job that found no place forward in the order.

use num_integer::gcd;

use crate::scheduling::Job;
use crate::scheduling::budget::{Budget, Exhausted};

/// How many repetitions of its shortest gcd a period's gaps are kept for, besides one for each job.
const HORIZON: u64 = 256;

/// How many gaps are compared for one job.
const CANDIDATES: usize = 24;

/// `[start, end)`.
type Gap = (u64, u64);

/// The jobs of one period.
struct Class {
    period: u64,
    /// With each class's period.
    gcds: Vec<u64>,
    horizon: u64,
    gaps: Vec<Gap>,
    /// The total cost of the jobs that have no place yet.
    waiting: u64,
}

pub(super) struct Greedy<'a> {
    jobs: &'a [Job],
    class_of: Vec<usize>,
    classes: Vec<Class>,
    order: Vec<usize>,
    attempts: u64,
    random: fastrand::Rng,
    scratch: Vec<Gap>,
}

impl<'a> Greedy<'a> {
    /// `jobs` are reduced.
    pub fn new(jobs: &'a [Job], budget: &mut Budget<'_>) -> Result<Self, Exhausted> {
        let mut periods: Vec<u64> = jobs.iter().map(|job| job.period).collect();
        periods.dedup();
        let mut classes = Vec::with_capacity(periods.len());
        for &period in &periods {
            budget.spend(10 * periods.len())?;
            let gcds: Vec<u64> = periods.iter().map(|&other| gcd(period, other)).collect();
            let shortest = gcds.iter().copied().fold(period, u64::min);
            let horizon = period.min(shortest.saturating_mul(HORIZON + jobs.len() as u64));
            classes.push(Class {
                period,
                gcds,
                horizon,
                gaps: Vec::with_capacity(32),
                waiting: 0,
            });
        }
        Ok(Self {
            jobs,
            class_of: jobs
                .iter()
                .map(|job| periods.partition_point(|&period| period < job.period))
                .collect(),
            classes,
            order: (0..jobs.len()).collect(),
            attempts: 0,
            random: fastrand::Rng::with_seed(1),
            scratch: Vec::with_capacity(32),
        })
    }

    /// Each call tries something else.
    pub fn attempt(&mut self, budget: &mut Budget<'_>) -> Result<Option<Vec<u64>>, Exhausted> {
        self.attempts += 1;
        for class in &mut self.classes {
            class.gaps.clear();
            class.gaps.push((0, class.horizon));
            class.waiting = 0;
        }
        for (job, &class) in self.jobs.iter().zip(&self.class_of) {
            self.classes[class].waiting += job.cost;
        }
        let mut offsets = vec![0; self.jobs.len()];
        for rank in 0..self.jobs.len() {
            let job = self.order[rank];
            let class = self.class_of[job];
            let cost = self.jobs[job].cost;
            self.classes[class].waiting -= cost;
            let offset = if self.attempts == 1 || rank == 0 {
                self.classes[class]
                    .gaps
                    .iter()
                    .find(|&&(start, end)| end - start >= cost)
                    .map(|&(start, _)| start)
            } else {
                self.least_harmful(class, cost, budget)?
            };
            let Some(offset) = offset else {
                let to = self.random.usize(..rank.max(1));
                self.order[to..=rank].rotate_right(1);
                budget.spend(self.jobs.len())?;
                return Ok(None);
            };
            offsets[job] = offset;
            self.occupy(class, cost, offset, budget)?;
        }
        Ok(Some(offsets))
    }

    fn least_harmful(
        &mut self,
        class: usize,
        cost: u64,
        budget: &mut Budget<'_>,
    ) -> Result<Option<u64>, Exhausted> {
        let own = &self.classes[class];
        let mut best = (f64::INFINITY, None);
        for &(start, end) in own
            .gaps
            .iter()
            .filter(|&&(start, end)| end - start >= cost)
            .take(CANDIDATES)
        {
            for offset in [start, end - cost] {
                // Ties go to the shorter gap, and some noise keeps attempts from repeating.
                let mut harm = (end - start) as f64 / own.period as f64 * 1e-3;
                for (other, &g) in self
                    .classes
                    .iter()
                    .zip(&own.gcds)
                    .filter(|(other, _)| other.waiting > 0)
                {
                    let (lost, steps) = overlap(&other.gaps, Job { period: g, cost }, offset);
                    budget.spend(steps)?;
                    harm += lost as f64 / other.horizon as f64;
                }
                harm *= 1.0 + 0.1 * self.random.f64();
                if harm < best.0 {
                    best = (harm, Some(offset));
                }
            }
        }
        Ok(best.1)
    }

    fn occupy(
        &mut self,
        class: usize,
        cost: u64,
        offset: u64,
        budget: &mut Budget<'_>,
    ) -> Result<(), Exhausted> {
        for other in self.classes.iter_mut().filter(|other| other.waiting > 0) {
            let period = other.gcds[class];
            let mut run = offset % period;
            let wrapped = (run + cost).saturating_sub(period);
            self.scratch.clear();
            for &(start, end) in &other.gaps {
                let mut start = start.max(wrapped);
                while run < end {
                    if run > start {
                        self.scratch.push((start, run));
                    }
                    start = start.max(run + cost);
                    if start > end {
                        break;
                    }
                    run += period;
                }
                if start < end {
                    self.scratch.push((start, end));
                }
            }
            std::mem::swap(&mut other.gaps, &mut self.scratch);
            budget.spend(10 + 2 * (other.gaps.len() + (other.horizon / period) as usize))?;
        }
        Ok(())
    }
}

/// How much of `gaps` the job's runs cover, and the steps taken.
fn overlap(gaps: &[Gap], job: Job, offset: u64) -> (u64, usize) {
    let mut run = offset % job.period;
    let wrapped = (run + job.cost).saturating_sub(job.period);
    let mut covered = 0;
    let mut steps = 5;
    for &(start, end) in gaps {
        steps += 1;
        covered += wrapped.min(end).saturating_sub(start);
        while run < end {
            steps += 1;
            covered += (run + job.cost).min(end).saturating_sub(run.max(start));
            if run + job.cost > end {
                break;
            }
            run += job.period;
        }
    }
    (covered, steps)
}
