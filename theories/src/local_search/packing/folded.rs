//! Any periods, by best fit modulo the gcds.
//!
//! To a job of period `p`, a block of period `q` looks as if it came every `gcd(p, q)`. So for each
//! period in turn, fold the blocks placed so far onto `[0, p)` and pack that period's jobs into the
//! gaps. When the folding would have too many pieces, only a window at the start of the period is
//! used.

use num_integer::gcd;

use super::Job;

/// The pieces that a folding may have, beyond a few for each block.
const PIECES: usize = 512;
/// The packings that a search tries.
const VARIANTS: u64 = 4;

/// Jobs of one period that run back to back.
#[derive(Clone, Copy)]
struct Block {
    period: u64,
    start: u64,
    length: u64,
}

#[derive(Clone, Copy)]
struct Gap {
    start: u64,
    length: u64,
    /// The block of the current period that ends where the gap starts.
    after: Option<u32>,
}

#[derive(Default)]
pub struct Folded {
    blocks: Vec<Block>,
    strides: Vec<u64>,
    busy: Vec<(u64, u64)>,
    gaps: Vec<Gap>,
    offsets: Vec<u64>,
}

impl Folded {
    /// Returns the overflow. Variant 0 is best fit; the others stray from it at random and stop at
    /// the first overflow.
    pub fn pack(&mut self, jobs: &[Job], variant: u64) -> u64 {
        self.blocks.clear();
        self.offsets.clear();
        let mut random = fastrand::Rng::with_seed(variant);
        let mut overflow = 0u64;
        for level in jobs.chunk_by(|a, b| a.period == b.period) {
            self.fold(level[0].period);
            for &job in level {
                let fitting = (0..self.gaps.len()).filter(|&gap| self.gaps[gap].length >= job.cost);
                let chosen = if variant > 0 && random.u8(..3) == 0 {
                    fitting.min_by_key(|_| random.u32(..))
                } else {
                    fitting.min_by_key(|&gap| self.gaps[gap].length)
                };
                let chosen = chosen
                    .or_else(|| (0..self.gaps.len()).max_by_key(|&gap| self.gaps[gap].length));
                let placed = chosen.map_or(0, |gap| self.place(gap, job));
                overflow = overflow.saturating_add(job.cost - placed);
                if variant > 0 && overflow > 0 {
                    return overflow;
                }
            }
        }
        overflow
    }

    pub fn search(&mut self, jobs: &[Job]) -> bool {
        (1..=VARIANTS).any(|variant| self.pack(jobs, variant) == 0)
    }

    /// The timetable of the last packing, which had no overflow.
    pub fn offsets(&self) -> &[u64] {
        &self.offsets
    }

    /// Puts as much of the job as fits at the start of the gap, and returns how much that is.
    fn place(&mut self, gap: usize, job: Job) -> u64 {
        let gap = &mut self.gaps[gap];
        let length = job.cost.min(gap.length);
        self.offsets.push(gap.start);
        if let Some(block) = gap.after {
            self.blocks[block as usize].length += length;
        } else {
            gap.after = Some(self.blocks.len() as u32);
            self.blocks.push(Block {
                period: job.period,
                start: gap.start,
                length,
            });
        }
        gap.start += length;
        gap.length -= length;
        length
    }

    /// Finds the gaps that are free in every repetition of `period`. The first job starts at 0, so
    /// none wraps around.
    fn fold(&mut self, period: u64) {
        self.strides.clear();
        let mut density = 0.0;
        for level in self.blocks.chunk_by(|a, b| a.period == b.period) {
            let stride = gcd(period, level[0].period);
            self.strides.extend(level.iter().map(|_| stride));
            density += level.len() as f64 / stride as f64;
        }
        let window = period.min(((PIECES + 8 * self.blocks.len()) as f64 / density) as u64);
        self.busy.clear();
        self.gaps.clear();
        for (block, &stride) in self.blocks.iter().zip(&self.strides) {
            if block.length >= stride {
                return;
            }
            let mut start = block.start % stride;
            if start + block.length > stride {
                self.busy.push((0, start + block.length - stride));
            }
            while start < window {
                self.busy.push((start, start + block.length));
                start += stride;
            }
        }
        self.busy.sort_unstable_by_key(|piece| piece.0);
        self.busy.push((window, window));
        let mut free = 0;
        for &(start, end) in &self.busy {
            if start > free {
                self.gaps.push(Gap {
                    start: free,
                    length: start - free,
                    after: None,
                });
            }
            free = free.max(end);
        }
    }
}
