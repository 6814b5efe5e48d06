//! A complete search for any periods, over the differences of the offsets.
//!
//! The difference `tⱼ − tᵢ` must lie in one of the slots `[cᵢ + k·g, (k + 1)·g − cⱼ]`, `g` being
//! the gcd of the two periods. The search keeps an upper bound on every difference, closed under
//! addition and rounded down into a slot, and branches on a pair's last slot. Once each pair has
//! one slot, the bounds against any one job are a timetable. No offset is ever enumerated, so the
//! time unit is immaterial.
//!
//! Shifting all offsets by the lcm of some periods moves none of those jobs. So, taking the jobs in
//! any order, each offset can be kept below the lcm of its gcds with the earlier ones. Equal jobs
//! are kept in order.
//!
//! Jobs that take part in failures are branched on sooner, also after a restart, which confines a
//! refutation to the jobs that cause it.

use std::collections::VecDeque;

use num_integer::gcd;

use super::Search;
use crate::scheduling::Job;
use crate::scheduling::budget::{Budget, Exhausted};

/// What is known of `tⱼ − tᵢ`. Offsets are below 2^62, so a sum of two bounds cannot overflow.
#[derive(Clone, Copy, Default)]
struct Bound {
    upper: i64,
    /// The start of the last slot. Once propagated, it is at most `upper`.
    slot: i64,
    /// The node at which it last went on the trail, where once a node is enough.
    saved: u64,
}

#[derive(Clone, Copy)]
struct Pair {
    gcd: i64,
    inverse: f32,
    /// The part of the gcd that the two costs take.
    tightness: f32,
}

/// `tⱼ − tᵢ ≤ upper`.
#[derive(Clone, Copy)]
struct Limit {
    i: usize,
    j: usize,
    upper: i64,
}

pub(super) struct Differences<'a> {
    jobs: &'a [Job],
    /// Like `bounds`, at `i·n + j`.
    pairs: Vec<Pair>,
    bounds: Vec<Bound>,
    trail: Vec<(usize, Bound)>,
    node: u64,
    /// The bounds that have dropped below their slot at this node.
    pending: VecDeque<(usize, usize)>,
    columns: Vec<(usize, i64)>,
    /// By job, from 1.
    failures: Vec<f32>,
}

impl<'a> Differences<'a> {
    /// `jobs` are reduced.
    pub fn new(jobs: &'a [Job]) -> Self {
        Self {
            jobs,
            pairs: Default::default(),
            bounds: Default::default(),
            trail: Default::default(),
            node: 0,
            pending: Default::default(),
            columns: Default::default(),
            failures: vec![1.0; jobs.len()],
        }
    }

    /// Starts afresh but for the counts of failures.
    pub fn search(&mut self, budget: &mut Budget<'_>) -> Search {
        let first = self.restart(budget)?;
        let mut alternatives: Vec<(usize, Limit)> = Vec::new();
        let mut consistent = self.propagate(budget)?;
        loop {
            let limit = if consistent {
                budget.spend(self.bounds.len())?;
                let Some((limit, alternative)) = self.branch() else {
                    return Ok(Some(self.offsets(first)));
                };
                alternatives.push((self.trail.len(), alternative));
                limit
            } else {
                let Some((mark, alternative)) = alternatives.pop() else {
                    return Ok(None);
                };
                self.pending.clear();
                for (at, bound) in self.trail.drain(mark..).rev() {
                    self.bounds[at] = bound;
                }
                alternative
            };
            self.node += 1;
            consistent = self.impose(limit, budget)? && self.propagate(budget)?;
        }
    }

    /// Returns the job that starts at 0.
    fn restart(&mut self, budget: &mut Budget<'_>) -> Result<usize, Exhausted> {
        let jobs = self.jobs;
        let n = self.jobs.len();
        // Paid for before it is allocated.
        budget.spend(10 * n * n)?;
        for a in &jobs[self.pairs.len() / n..] {
            budget.spend(n)?;
            self.pairs.extend(jobs.iter().map(|b| {
                let g = gcd(a.period, b.period);
                Pair {
                    gcd: g as i64,
                    inverse: 1.0 / g as f32,
                    tightness: (a.cost + b.cost) as f32 / g as f32,
                }
            }));
        }
        let order = self.order();
        let mut latest = vec![0; n];
        for (rank, &j) in order.iter().enumerate() {
            budget.spend(n)?;
            let gcds = order[..rank]
                .iter()
                .map(|&i| self.pairs[i * n + j].gcd as u64);
            latest[j] = gcds.fold(1, |range, g| range * (g / gcd(range, g))) as i64 - 1;
        }
        self.trail.clear();
        self.pending.clear();
        self.bounds.clear();
        for i in 0..n {
            budget.spend(n)?;
            self.bounds.extend((0..n).map(|j| Bound {
                upper: if i == j { 0 } else { latest[j] },
                slot: i64::MIN,
                saved: self.node,
            }));
        }
        for pair in order
            .windows(2)
            .filter(|pair| jobs[pair[0]] == jobs[pair[1]])
        {
            self.impose(
                Limit {
                    i: pair[1],
                    j: pair[0],
                    upper: 0,
                },
                budget,
            )?;
        }
        for &i in order.iter().rev() {
            for &j in order.iter().rev().filter(|&&j| j != i) {
                self.bounds[i * n + j].slot = i64::MAX;
                self.pending.push_back((i, j));
            }
        }
        Ok(order[0])
    }

    /// The most troublesome jobs first, with equal ones together.
    fn order(&self) -> Vec<usize> {
        let n = self.jobs.len();
        let tightness = self
            .pairs
            .chunks(n)
            .map(|row| row.iter().map(|pair| pair.tightness).sum::<f32>());
        let mut weights: Vec<f32> = tightness
            .zip(&self.failures)
            .map(|(tightness, failures)| tightness + failures)
            .collect();
        for j in (1..n).filter(|&j| self.jobs[j] == self.jobs[j - 1]) {
            weights[j] = weights[j - 1];
        }
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        order
    }

    /// Whether the bounds stay consistent.
    fn impose(
        &mut self,
        Limit { i, j, upper }: Limit,
        budget: &mut Budget<'_>,
    ) -> Result<bool, Exhausted> {
        let n = self.jobs.len();
        if upper < -self.bounds[j * n + i].upper {
            self.failures[i] += 1.0;
            self.failures[j] += 1.0;
            return Ok(false);
        }
        self.columns.clear();
        for (b, (from_j, from_i)) in self.bounds[j * n..][..n]
            .iter()
            .zip(&self.bounds[i * n..][..n])
            .enumerate()
        {
            if upper + from_j.upper < from_i.upper {
                self.columns.push((b, from_j.upper));
            }
        }
        let mut steps = 10 + 2 * n;
        for (a, row) in self.bounds.chunks_exact_mut(n).enumerate() {
            let to_j = row[i].upper + upper;
            if to_j >= row[j].upper {
                continue;
            }
            steps += 2 * self.columns.len();
            for &(b, onward) in &self.columns {
                let bound = &mut row[b];
                let upper = to_j + onward;
                if upper < bound.upper {
                    if bound.saved != self.node {
                        self.trail.push((a * n + b, *bound));
                        bound.saved = self.node;
                    }
                    if upper < bound.slot && bound.upper >= bound.slot {
                        self.pending.push_back((a, b));
                    }
                    bound.upper = upper;
                }
            }
        }
        budget.spend(steps)?;
        Ok(true)
    }

    fn propagate(&mut self, budget: &mut Budget<'_>) -> Result<bool, Exhausted> {
        while let Some((i, j)) = self.pending.pop_front() {
            budget.spend(6)?;
            let at = i * self.jobs.len() + j;
            let bound = self.bounds[at];
            let g = self.pairs[at].gcd;
            let before = self.jobs[i].cost as i64;
            let after = self.jobs[j].cost as i64;
            let slot = bound.upper - (bound.upper - before).rem_euclid(g);
            self.bounds[at].slot = slot;
            let upper = slot + (g - before - after);
            if upper < bound.upper && !self.impose(Limit { i, j, upper }, budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A tight pair with few slots and many failures: first its last slot, then the others.
    fn branch(&self) -> Option<(Limit, Limit)> {
        let n = self.jobs.len();
        let mut best = (0.0, None);
        for i in 0..n {
            for j in 0..i {
                let forth = self.bounds[i * n + j];
                let back = self.bounds[j * n + i];
                if forth.slot <= -back.upper {
                    continue;
                }
                let pair = self.pairs[i * n + j];
                let slots = 1.0 + (forth.upper + back.upper) as f32 * pair.inverse;
                let score =
                    (self.failures[i] + self.failures[j]) * pair.tightness / (slots * slots);
                if score >= best.0 {
                    best = (
                        score,
                        Some(if forth.upper - forth.slot > back.upper - back.slot {
                            (i, j)
                        } else {
                            (j, i)
                        }),
                    );
                }
            }
        }
        let (i, j) = best.1?;
        let slot = self.bounds[i * n + j].slot;
        Some((
            Limit {
                i: j,
                j: i,
                upper: -slot,
            },
            Limit {
                i,
                j,
                upper: slot - 1,
            },
        ))
    }

    fn offsets(&self, first: usize) -> Vec<u64> {
        self.bounds[first * self.jobs.len()..][..self.jobs.len()]
            .iter()
            .map(|bound| bound.upper as u64)
            .collect()
    }
}
