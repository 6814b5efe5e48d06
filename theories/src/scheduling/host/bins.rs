//! Harmonic periods, as a packing into a tree of bins.
//!
//! A job of the shortest period `q` cuts time into bins of length `q` that no run can straddle. A
//! job of period `m·q` takes its cost from all bins of one residue modulo `m`. The residues nest,
//! so a choice of them that overfills no bin is a timetable: each bin runs its jobs in order of
//! period.
//!
//! Jobs are placed in that order, fullest bin first, which makes the first descent best fit. What
//! remains to be decided depends only on the multiset of the bins' room, and with `r` jobs left
//! only the `r` roomiest bins matter. So a state has at most as many numbers as there are jobs,
//! however long the hyperperiod.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::Search;
use crate::scheduling::Job;
use crate::scheduling::budget::Budget;

/// The most numbers kept in failed states.
const MEMORY: usize = 1 << 21;

/// `jobs` are harmonic, by period and then by falling cost, with a utilisation of at most 1.
pub(super) fn pack(jobs: &[Job], budget: &mut Budget<'_>) -> Search {
    if jobs.is_empty() {
        return Ok(Some(Vec::new()));
    }
    budget.spend(10 * jobs.len())?;
    if let Some(offsets) = place(jobs, |_, job| job.cost) {
        return Ok(Some(offsets));
    }
    let rooms = Packing::new(jobs).search(budget)?;
    Ok(rooms.map(|rooms| place(jobs, |at, _| rooms[at]).expect("the search found these bins")))
}

/// Puts each job into the fullest bin that has the room asked for.
fn place(jobs: &[Job], room: impl Fn(usize, Job) -> u64) -> Option<Vec<u64>> {
    let length = jobs[0].period;
    // Each bin's room, falling, and where that room ends.
    let mut bins = vec![(length, length)];
    let mut offsets = Vec::with_capacity(jobs.len());
    for (at, &job) in jobs.iter().enumerate() {
        let before = jobs[at.saturating_sub(1)].period;
        if before != job.period {
            let split = |&(room, end): &(u64, u64)| {
                (0..job.period / before).map(move |k| (room, end + k * before))
            };
            bins = bins.iter().flat_map(split).take(jobs.len() - at).collect();
        }
        let needed = room(at, job);
        let bin = bins
            .partition_point(|&(room, _)| room >= needed)
            .checked_sub(1)?;
        let (room, end) = bins[bin];
        offsets.push(end - room);
        bins[bin].0 -= job.cost;
        let roomier = bins[bin + 1..].partition_point(|&(other, _)| other > room - job.cost);
        bins[bin..=bin + roomier].rotate_left(1);
    }
    Some(offsets)
}

/// The state before one job is placed.
struct Frame {
    /// Where its rooms start in [`Packing::rooms`].
    start: usize,
    /// The bins before this one are still to be tried.
    untried: usize,
    /// The room of the bin being tried.
    room: u64,
}

struct Packing<'a> {
    jobs: &'a [Job],
    /// How often each job runs in the hyperperiod.
    runs: Vec<u64>,
    /// Positions by falling cost.
    by_cost: Vec<usize>,
    /// The least cost from each position on.
    least: Vec<u64>,
    /// For each frame: its depth, and then its bins' room, falling.
    rooms: Vec<u64>,
    frames: Vec<Frame>,
    failed: FxHashSet<Box<[u64]>>,
    remembered: usize,
}

impl<'a> Packing<'a> {
    fn new(jobs: &'a [Job]) -> Self {
        let hyperperiod = jobs[jobs.len() - 1].period;
        let mut by_cost: Vec<usize> = (0..jobs.len()).collect();
        by_cost.sort_unstable_by_key(|&at| Reverse(jobs[at].cost));
        let mut least: Vec<u64> = jobs.iter().map(|job| job.cost).collect();
        for at in (1..jobs.len()).rev() {
            least[at - 1] = least[at - 1].min(least[at]);
        }
        Self {
            jobs,
            runs: jobs.iter().map(|job| hyperperiod / job.period).collect(),
            by_cost,
            least,
            rooms: vec![0, jobs[0].period],
            frames: vec![Frame {
                start: 1,
                untried: 1,
                room: 0,
            }],
            failed: FxHashSet::default(),
            remembered: 0,
        }
    }

    /// The room of the bin that each job goes into.
    fn search(&mut self, budget: &mut Budget<'_>) -> Search {
        while !self.frames.is_empty() {
            let at = self.frames.len() - 1;
            budget.spend(20 + 3 * self.jobs.len())?;
            let Some(bin) = self.next_bin(at) else {
                self.give_up();
                continue;
            };
            if at + 1 == self.jobs.len() {
                return Ok(Some(self.frames.iter().map(|frame| frame.room).collect()));
            }
            let start = self.push_rooms(at, bin);
            let rooms = &self.rooms[start..];
            if self.may_fit(at + 1, rooms) && !self.failed.contains(&self.rooms[start - 1..]) {
                let untried = rooms.partition_point(|&room| room >= self.jobs[at + 1].cost);
                self.frames.push(Frame {
                    start,
                    untried,
                    room: 0,
                });
            } else {
                self.rooms.truncate(start - 1);
            }
        }
        Ok(None)
    }

    /// Bins of equal room are alike. A bin that the job fills is as good as any: whatever else it
    /// would hold can take the job's place.
    fn next_bin(&mut self, at: usize) -> Option<usize> {
        let frame = &mut self.frames[at];
        if frame.room == self.jobs[at].cost {
            return None;
        }
        let rooms = &self.rooms[frame.start..][..frame.untried];
        frame.untried = rooms.iter().rposition(|&room| room != frame.room)?;
        frame.room = rooms[frame.untried];
        Some(frame.untried)
    }

    fn give_up(&mut self) {
        let Some(frame) = self.frames.pop() else {
            return;
        };
        let state = &self.rooms[frame.start - 1..];
        if self.remembered > MEMORY {
            self.failed.clear();
            self.remembered = 0;
        }
        self.remembered += state.len() + 4;
        self.failed.insert(state.into());
        self.rooms.truncate(frame.start - 1);
    }

    /// Appends the state after job `at` goes into `bin`, and returns where its rooms start.
    fn push_rooms(&mut self, at: usize, bin: usize) -> usize {
        let parent = self.frames[at].start;
        let end = self.rooms.len();
        self.rooms.push(at as u64 + 1);
        self.rooms.extend_from_within(parent..end);
        let start = end + 1;
        let rooms = &mut self.rooms[start..];
        let room = rooms[bin] - self.jobs[at].cost;
        let mut to = bin;
        while to + 1 < rooms.len() && rooms[to + 1] > room {
            rooms[to] = rooms[to + 1];
            to += 1;
        }
        rooms[to] = room;

        let left = self.jobs.len() - at - 1;
        let useful = rooms.partition_point(|&room| room >= self.least[at + 1]);
        if self.runs[at] == self.runs[at + 1] {
            self.rooms.truncate(start + useful.min(left));
        } else {
            let split = (self.runs[at] / self.runs[at + 1]).min(left as u64) as usize;
            let count = (useful * split).min(left);
            self.rooms.resize(start + count, 0);
            for child in (0..count).rev() {
                self.rooms[start + child] = self.rooms[start + child / split];
            }
        }
        start
    }

    /// For each cost `c`, the runs of at least that length need bins with that much room: both
    /// their total length and their number must fit, a bin taking `⌊room / c⌋` of them.
    fn may_fit(&self, at: usize, rooms: &[u64]) -> bool {
        let repeats = self.runs[at];
        let mut time = 0;
        let mut runs = 0;
        let mut open = 0;
        let mut open_time = 0;
        for &job in self.by_cost.iter().filter(|&&job| job >= at) {
            let cost = self.jobs[job].cost;
            while open < rooms.len() && rooms[open] >= cost {
                open_time += rooms[open] * repeats;
                open += 1;
            }
            time += cost * self.runs[job];
            runs += self.runs[job];
            if time > open_time {
                return false;
            }
            if runs > open as u64 * repeats
                && runs > rooms[..open].iter().map(|room| room / cost).sum::<u64>() * repeats
            {
                return false;
            }
        }
        true
    }
}
