//! A timetable for one host that keeps as many earlier offsets as it can.
//!
//! Jobs with an earlier offset are *kept* there, and the others are *loose*. A loose job is placed
//! against the end or the start of another's run. It may evict kept jobs that are in its way, which
//! become loose in turn, but not jobs that the search has placed. The number of evictions allowed
//! rises from 0, so the first timetable found has few.

use std::cmp::Reverse;

use longeron_model::Job;
use num_integer::gcd;

/// Of one job against another, which limits the offsets tried where the gcd is small.
const MAX_TURNS: u64 = 256;
const ALLOWANCES: [usize; 10] = [0, 1, 2, 3, 4, 6, 9, 14, 24, usize::MAX];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Seat {
    Loose,
    Kept(u64),
    Placed(u64),
}

impl Seat {
    fn offset(self) -> Option<u64> {
        match self {
            Self::Loose => None,
            Self::Kept(offset) | Self::Placed(offset) => Some(offset),
        }
    }
}

struct Keeper<'a> {
    jobs: &'a [Job],
    seats: Vec<Seat>,
    steps_left: u64,
}

/// `None` if about `steps` comparisons of two jobs find no timetable. Each job has a cost, and fits
/// in its period.
pub(super) fn keep_offsets(jobs: &[Job], wanted: &[Option<u64>], steps: u64) -> Option<Vec<u64>> {
    let seat = |(job, wanted): (&Job, &Option<u64>)| {
        wanted
            .filter(|&it| it < job.period)
            .map_or(Seat::Loose, Seat::Kept)
    };
    let mut keeper = Keeper {
        jobs,
        seats: jobs.iter().zip(wanted).map(seat).collect(),
        steps_left: 0,
    };
    for allowance in ALLOWANCES {
        keeper.steps_left += steps / ALLOWANCES.len() as u64;
        if keeper.part_kept(0, allowance) {
            return keeper.seats.iter().map(|seat| seat.offset()).collect();
        }
    }
    None
}

/// `offsets`, turned as a whole so that the most jobs are where they are wanted.
pub(super) fn align(jobs: &[Job], offsets: &[u64], wanted: &[Option<u64>]) -> Vec<u64> {
    let turned = |turn: u64| {
        jobs.iter()
            .zip(offsets)
            .map(move |(job, offset)| (offset + turn % job.period) % job.period)
    };
    let turns = (0..jobs.len()).filter_map(|job| {
        let period = jobs[job].period;
        Some((wanted[job]? % period + period - offsets[job]) % period)
    });
    let kept = |&turn: &u64| {
        turned(turn)
            .zip(wanted)
            .filter(|&(offset, &wanted)| Some(offset) == wanted)
            .count()
    };
    turned(turns.max_by_key(kept).unwrap_or(0)).collect()
}

impl Keeper<'_> {
    fn collides(&self, job: usize, offset: u64, other: usize) -> bool {
        let Some(start) = self.seats[other].offset() else {
            return false;
        };
        let (own, other) = (self.jobs[job], self.jobs[other]);
        let g = gcd(own.period, other.period);
        let distance = (start % g + g - offset % g) % g;
        distance < own.cost || distance + other.cost > g
    }

    fn spend(&mut self, steps: usize) -> bool {
        self.steps_left = self.steps_left.saturating_sub(steps as u64);
        self.steps_left > 0
    }

    /// Kept jobs collide if costs or periods have changed. Those before `from` are known not to.
    /// Each search leaves the seats as they were if it fails.
    fn part_kept(&mut self, from: usize, allowance: usize) -> bool {
        for job in from..self.jobs.len() {
            if !self.spend(job) {
                return false;
            }
            if let Seat::Kept(offset) = self.seats[job]
                && let Some(other) = (0..job).find(|&other| self.collides(job, offset, other))
            {
                return allowance > 0
                    && [job, other].into_iter().any(|evicted| {
                        let seat = std::mem::replace(&mut self.seats[evicted], Seat::Loose);
                        let is_found = self.part_kept(job, allowance - 1);
                        if !is_found {
                            self.seats[evicted] = seat;
                        }
                        is_found
                    });
            }
        }
        self.place_loose(allowance)
    }

    /// A job may need to abut one that is placed after it, so every order is tried in the end.
    fn place_loose(&mut self, allowance: usize) -> bool {
        let mut loose: Vec<_> = (0..self.jobs.len())
            .filter(|&job| self.seats[job] == Seat::Loose)
            .collect();
        loose.sort_by_key(|&job| (self.jobs[job].period, Reverse(self.jobs[job].cost)));
        for &job in &loose {
            let choices = self.choices(job, allowance);
            if choices.is_empty() {
                return false;
            }
            if self.try_choices(job, choices, allowance) {
                return true;
            }
        }
        loose.is_empty()
    }

    fn try_choices(
        &mut self,
        job: usize,
        choices: Vec<(Vec<usize>, u64)>,
        allowance: usize,
    ) -> bool {
        for (evicted, offset) in choices {
            if !self.spend(self.jobs.len()) {
                return false;
            }
            let before = self.seats.clone();
            for &other in &evicted {
                self.seats[other] = Seat::Loose;
            }
            self.seats[job] = Seat::Placed(offset);
            if self.place_loose(allowance - evicted.len()) {
                return true;
            }
            self.seats = before;
        }
        false
    }

    /// Offsets for a loose job with the jobs that each evicts, the fewest first.
    fn choices(&mut self, job: usize, allowance: usize) -> Vec<(Vec<usize>, u64)> {
        let Job { period, cost } = self.jobs[job];
        let mut offsets = vec![0];
        for (other, seat) in self.jobs.iter().zip(&self.seats) {
            if let Some(start) = seat.offset() {
                let g = gcd(period, other.period);
                for residue in [(start + other.cost) % g, (start % g + g - cost % g) % g] {
                    offsets.extend((0..MAX_TURNS.min(period / g)).map(|turn| residue + turn * g));
                }
            }
        }
        offsets.sort_unstable();
        offsets.dedup();
        let mut choices = Vec::new();
        for offset in offsets {
            if !self.spend(self.jobs.len()) {
                break;
            }
            let in_the_way =
                (0..self.jobs.len()).filter(|&other| self.collides(job, offset, other));
            let evicted: Vec<usize> = in_the_way.take(allowance.saturating_add(1)).collect();
            if evicted.len() <= allowance
                && evicted
                    .iter()
                    .all(|&other| matches!(self.seats[other], Seat::Kept(_)))
            {
                choices.push((evicted, offset));
            }
        }
        choices.sort_by_key(|(evicted, _)| evicted.len());
        choices
    }
}

#[cfg(test)]
mod tests {
    use longeron_model::is_timetable;

    use super::*;

    fn kept(offsets: &[u64], wanted: &[Option<u64>]) -> usize {
        offsets
            .iter()
            .zip(wanted)
            .filter(|&(&offset, &wanted)| Some(offset) == wanted)
            .count()
    }

    fn most_kept(jobs: &[Job], wanted: &[Option<u64>], offsets: &mut Vec<u64>) -> Option<usize> {
        if !is_timetable(&jobs[..offsets.len()], offsets) {
            return None;
        }
        let Some(next) = jobs.get(offsets.len()) else {
            return Some(kept(offsets, wanted));
        };
        let extended = (0..next.period).map(|offset| {
            offsets.push(offset);
            let most = most_kept(jobs, wanted, offsets);
            offsets.pop();
            most
        });
        extended.max().flatten()
    }

    #[test]
    fn keeps_as_many_offsets_as_enumeration() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut feasible = 0;
        for _ in 0..1500 {
            let job = |_| Job {
                period: [4, 8, 12, 16][random.usize(..4)],
                cost: random.u64(1..=2),
            };
            let jobs: Vec<_> = (0..4).map(job).collect();
            let wanted: Vec<_> = jobs
                .iter()
                .map(|job| (random.u8(..4) > 0).then(|| random.u64(..job.period)))
                .collect();
            let found = keep_offsets(&jobs, &wanted, 10_000_000);
            assert!(found.iter().all(|offsets| is_timetable(&jobs, offsets)));
            let most = most_kept(&jobs, &wanted, &mut Vec::new());
            assert_eq!(
                found.map(|offsets| kept(&offsets, &wanted)),
                most,
                "{jobs:?} {wanted:?}"
            );
            feasible += usize::from(most.is_some());
        }
        assert!(feasible > 500);
    }

    #[test]
    fn a_timetable_is_turned_towards_the_offsets_wanted() {
        let jobs = [Job {
            period: 10,
            cost: 2,
        }; 3];
        assert_eq!(
            align(&jobs, &[0, 2, 4], &[Some(1), Some(7), Some(9)]),
            [5, 7, 9]
        );
    }
}
