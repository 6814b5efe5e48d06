//! Strictly periodic jobs, and the two relations between them on which everything else rests.
//!
//! The starts of two jobs differ by exactly the numbers congruent to `t₂ − t₁` modulo the gcd `g`
//! of their periods. So they never collide if and only if `c₁ ≤ (t₂ − t₁) mod g ≤ g − c₂`.

use num_integer::gcd;

use crate::Task;

/// Something that runs in `[offset + k·period, offset + k·period + cost)` for every integer `k`.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Job {
    /// From 1 to 2^62.
    pub period: u64,
    /// From 0 to 2^62.
    pub cost: u64,
}

impl From<&Task> for Job {
    fn from(task: &Task) -> Self {
        Self {
            period: task.period,
            cost: task.cost,
        }
    }
}

impl Job {
    /// Whether the two collide at all offsets.
    pub fn clashes(self, other: Self) -> bool {
        self.cost > 0 && other.cost > 0 && self.cost + other.cost > gcd(self.period, other.period)
    }

    /// Whether this job is at least as hard as `other`: at one offset, its runs contain all of the
    /// other's.
    pub fn dominates(self, other: Self) -> bool {
        self.cost >= other.cost && other.period.is_multiple_of(self.period)
    }

    pub fn utilisation(self) -> f64 {
        self.cost as f64 / self.period as f64
    }
}

/// Whether every offset is below its job's period and no two runs overlap.
pub fn is_timetable(jobs: &[Job], offsets: &[u64]) -> bool {
    if jobs.len() != offsets.len()
        || jobs
            .iter()
            .zip(offsets)
            .any(|(job, &t)| t >= job.period || job.cost > job.period)
    {
        return false;
    }
    let mut running: Vec<(Job, u64)> = jobs
        .iter()
        .zip(offsets)
        .filter(|(job, _)| job.cost > 0)
        .map(|(&job, &t)| (job, t))
        .collect();
    running.sort_unstable();
    running.iter().enumerate().all(|(i, &(first, start))| {
        running[..i]
            .chunk_by(|a, b| a.0.period == b.0.period)
            .all(|alike| {
                let g = gcd(first.period, alike[0].0.period);
                alike.iter().all(|&(second, t)| {
                    let distance = (t + first.period - start) % g;
                    first.cost <= distance && distance + second.cost <= g
                })
            })
    })
}

/// For the period and offset of each job on one host: the time from any of its starts to the next
/// start of any job, at the least.
pub fn rooms(starts: &[(u64, u64)]) -> Vec<u64> {
    let mut order: Vec<usize> = (0..starts.len()).collect();
    order.sort_unstable_by_key(|&job| starts[job]);
    let classes: Vec<&[usize]> = order
        .chunk_by(|&a, &b| starts[a].0 == starts[b].0)
        .collect();
    let mut rooms: Vec<u64> = starts.iter().map(|&(period, _)| period).collect();
    let mut residues = Vec::new();
    for own in &classes {
        for others in &classes {
            let g = gcd(starts[own[0]].0, starts[others[0]].0);
            residues.clear();
            residues.extend(others.iter().map(|&other| (starts[other].1 % g, other)));
            residues.sort_unstable();
            for &job in *own {
                let residue = starts[job].1 % g;
                let (before, after) =
                    residues.split_at(residues.partition_point(|it| it.0 < residue));
                if let Some(&(next, _)) = after.iter().chain(before).find(|it| it.1 != job) {
                    rooms[job] = rooms[job].min((next + g - residue) % g);
                }
            }
        }
    }
    rooms
}
