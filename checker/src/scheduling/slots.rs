//! Decides jobs of any periods, by branching on the differences of their offsets.
//!
//! With `g` the gcd of two periods, `tⱼ − tᵢ` must lie in a *slot* `[k·g + cᵢ, (k + 1)·g − cⱼ]`. A
//! matrix holds an upper bound on each difference. It is closed under
//! `tₖ − tᵢ = (tₖ − tⱼ) + (tⱼ − tᵢ)`, and a bound between two slots drops to the end of the lower
//! one. A negative cycle refutes a branch. Without one, some offsets meet all the bounds, and they
//! are a timetable once every difference is confined to one slot.
//!
//! Take the jobs in any order, and of all timetables without a negative offset the
//! lexicographically least. In it, equal jobs have rising offsets, or they could swap. Also
//! `tⱼ < gcd(pⱼ, L)`, where `L` is the lcm of the earlier periods, because `tⱼ` can move by `pⱼ`,
//! and together with all later offsets by `L`. Only that timetable is sought.
//!
//! Every bound is below 2^62 in magnitude. Floats only choose the order and the branches.

use std::collections::VecDeque;

use super::job::{Job, gcd, shared_period};
use super::refute::Verdict;

/// `(i, j, most)` says `tⱼ − tᵢ ≤ most`.
type Limit = (usize, usize, i64);

pub(super) struct Slots<'a> {
    jobs: &'a [Job],
    /// At `i·n + j`, like `most`.
    gcds: Vec<i64>,
    most: Vec<i64>,
    /// Entries of `most` with their earlier values.
    undo: Vec<(usize, i64)>,
    /// The entries that may lie between slots, and for each entry whether it is among them.
    queue: VecDeque<usize>,
    queued: Vec<bool>,
    /// By job: the refuted branches that it took part in, over all searches.
    blame: Vec<f64>,
    steps: u64,
}

impl<'a> Slots<'a> {
    /// Costs are positive, and no two jobs clash.
    pub fn new(jobs: &'a [Job]) -> Self {
        let gcds = jobs
            .iter()
            .flat_map(|a| jobs.iter().map(|b| gcd(a.period, b.period) as i64))
            .collect();
        Self {
            jobs,
            gcds,
            most: Default::default(),
            undo: Default::default(),
            queue: Default::default(),
            queued: Default::default(),
            blame: vec![1.0; jobs.len()],
            steps: 0,
        }
    }

    pub fn search(&mut self, steps: u64) -> Verdict {
        self.steps = steps;
        let mut alive = self.start();
        let mut untried = Vec::new();
        while self.steps > 0 {
            let limit = if !alive {
                let Some((height, limit)) = untried.pop() else {
                    return Verdict::Refuted;
                };
                for entry in self.queue.drain(..) {
                    self.queued[entry] = false;
                }
                for (entry, most) in self.undo.drain(height..).rev() {
                    self.most[entry] = most;
                }
                limit
            } else if let Some(entry) = self.queue.pop_front() {
                self.queued[entry] = false;
                self.rounded(entry)
            } else {
                let Some((i, j, boundary)) = self.split() else {
                    return Verdict::Fits;
                };
                untried.push((self.undo.len(), (i, j, boundary - 1)));
                (j, i, -boundary)
            };
            alive = self.tighten(limit);
        }
        Verdict::OutOfSteps
    }

    /// Bounds the least timetable, with the tightest and most blamed jobs first. False if that is
    /// contradictory.
    fn start(&mut self) -> bool {
        let n = self.jobs.len();
        let mut weights: Vec<f64> = (0..n)
            .map(|i| self.blame[i] + (0..n).map(|j| self.tightness(i, j)).sum::<f64>())
            .collect();
        for job in (1..n).filter(|&job| self.jobs[job] == self.jobs[job - 1]) {
            weights[job] = weights[job - 1];
        }
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        self.most = vec![0; n * n];
        for (rank, &j) in order.iter().enumerate() {
            let range = shared_period(
                self.jobs[j].period,
                order[..rank].iter().map(|&i| &self.jobs[i]),
            );
            for i in (0..n).filter(|&i| i != j) {
                self.most[i * n + j] = range as i64 - 1;
            }
        }
        self.undo.clear();
        self.queued = (0..n * n).map(|entry| entry / n != entry % n).collect();
        self.queue = (0..n * n).filter(|&entry| self.queued[entry]).collect();
        order.windows(2).all(|pair| {
            self.jobs[pair[0]] != self.jobs[pair[1]] || self.tighten((pair[1], pair[0], 0))
        })
    }

    fn tightness(&self, i: usize, j: usize) -> f64 {
        (self.jobs[i].cost + self.jobs[j].cost) as f64 / self.gcds[i * self.jobs.len() + j] as f64
    }

    /// The start of the last slot of `tⱼ − tᵢ` that begins at or before `value`.
    fn slot(&self, i: usize, j: usize, value: i64) -> i64 {
        value - (value - self.jobs[i].cost as i64).rem_euclid(self.gcds[i * self.jobs.len() + j])
    }

    /// The end of the entry's last slot.
    fn rounded(&self, entry: usize) -> Limit {
        let i = entry / self.jobs.len();
        let j = entry % self.jobs.len();
        let width = self.gcds[entry] - (self.jobs[i].cost + self.jobs[j].cost) as i64;
        (i, j, self.slot(i, j, self.most[entry]) + width)
    }

    /// Adds a limit and closes the matrix. False on a negative cycle.
    fn tighten(&mut self, (i, j, most): Limit) -> bool {
        let n = self.jobs.len();
        self.steps = self.steps.saturating_sub(1);
        if most >= self.most[i * n + j] {
            return true;
        }
        if most < -self.most[j * n + i] {
            self.blame[i] += 1.0;
            self.blame[j] += 1.0;
            return false;
        }
        for from in 0..n {
            let reach = self.most[from * n + i] + most;
            if reach >= self.most[from * n + j] {
                continue;
            }
            self.steps = self.steps.saturating_sub(n as u64);
            for to in 0..n {
                let entry = from * n + to;
                let through = reach + self.most[j * n + to];
                if through < self.most[entry] {
                    self.undo
                        .push((entry, std::mem::replace(&mut self.most[entry], through)));
                    if !std::mem::replace(&mut self.queued[entry], true) {
                        self.queue.push_back(entry);
                    }
                }
            }
        }
        true
    }

    /// A difference that spans several slots, and the start of a middle one, which is not its
    /// first.
    fn split(&mut self) -> Option<Limit> {
        let n = self.jobs.len();
        self.steps = self.steps.saturating_sub((n * n) as u64);
        let mut best: Option<(f64, Limit)> = None;
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let least = -self.most[j * n + i];
            let most = self.most[i * n + j];
            let g = self.gcds[i * n + j];
            let slots = 1.0 + (most - least) as f64 / g as f64;
            let score = (self.blame[i] + self.blame[j]) * self.tightness(i, j) / (slots * slots);
            if best.is_none_or(|(best, _)| score > best) {
                let last = self.slot(i, j, most);
                if last > least {
                    best = Some((score, (i, j, last - (last - least - 1) / g / 2 * g)));
                }
            }
        }
        best.map(|(_, limit)| limit)
    }
}
