//! The two half-steps of an iteration, each one pass over the matrix with the updates fused into
//! it.
//!
//! A vector holds `W` numbers for each variable, one for each LP of a batch. So one matrix entry
//! serves a whole vector register, and the batch costs little more memory traffic for the matrix
//! than one LP.

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use crate::sparse::{Entry, Lists};

pub type Lanes<const W: usize> = [f64; W];

/// Products are made for this many variables at a time, and stay in the first-level cache for the
/// updates.
const BLOCK: usize = 128;
/// Matrix entries that are worth a task of their own.
const GRAIN: usize = 1 << 15;

/// The primal or the dual variables.
#[derive(Clone, Default)]
pub struct Half<const W: usize> {
    /// The iterate, the anchor that it is drawn towards, and the plain step from it.
    pub now: Vec<Lanes<W>>,
    pub anchor: Vec<Lanes<W>>,
    pub stepped: Vec<Lanes<W>>,
    /// `2 · stepped − now`, as they were before the iterate moved.
    pub reflected: Vec<Lanes<W>>,
    pub lower: Vec<Lanes<W>>,
    pub upper: Vec<Lanes<W>>,
}

/// Like [`std::array::from_fn`], which is not reliably inlined into code for a wider instruction
/// set.
#[inline(always)]
pub fn from_fn<const W: usize>(value: impl Fn(usize) -> f64) -> Lanes<W> {
    let mut lanes = [0.0; W];
    let mut lane = 0;
    while lane < W {
        lanes[lane] = value(lane);
        lane += 1;
    }
    lanes
}

#[inline(always)]
pub fn product<const W: usize>(entries: &[Entry], vector: &[Lanes<W>]) -> Lanes<W> {
    if W == 1 {
        return [Entry::dot(entries, vector.as_flattened()); W];
    }
    let mut sum = [0.0; W];
    for entry in entries {
        let value = entry.value;
        let lanes = &vector[entry.index()];
        sum = from_fn(|lane| sum[lane] + value * lanes[lane]);
    }
    sum
}

#[inline(always)]
pub fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    let raised = if value > lower { value } else { lower };
    if raised < upper { raised } else { upper }
}

/// What one half-step needs besides its own variables.
pub struct Sweep<'a, const W: usize> {
    pub matrix: &'a Lists,
    pub other: &'a [Lanes<W>],
    /// Empty for the dual half.
    pub costs: &'a [f64],
    pub step: Lanes<W>,
    /// The anchor's weight in the next iterate.
    pub pull: Lanes<W>,
}

impl<const W: usize> Sweep<'_, W> {
    pub fn run<const DUAL: bool>(&self, half: &mut Half<W>, parallel: bool) {
        let Half {
            now,
            anchor,
            stepped,
            reflected,
            lower,
            upper,
        } = half;
        let fixed = [&anchor[..], lower, upper];
        let tasks = if parallel {
            (self.matrix.size() * W / GRAIN).min(4 * rayon::current_num_threads())
        } else {
            1
        };
        if tasks < 2 {
            return self.range::<DUAL>(0, [now, stepped, reflected], fixed);
        }
        let size = now.len().div_ceil(tasks);
        (
            now.par_chunks_mut(size),
            stepped.par_chunks_mut(size),
            reflected.par_chunks_mut(size),
        )
            .into_par_iter()
            .enumerate()
            .for_each(|(task, (now, stepped, reflected))| {
                self.range::<DUAL>(task * size, [now, stepped, reflected], fixed)
            });
    }

    fn range<const DUAL: bool>(
        &self,
        first: usize,
        moving: [&mut [Lanes<W>]; 3],
        fixed: [&[Lanes<W>]; 3],
    ) {
        Arch::new().dispatch(Range::<W, DUAL> {
            sweep: self,
            first,
            moving,
            fixed,
        });
    }
}

/// The variables from `first` on. `moving` holds just those, and `fixed` all.
struct Range<'a, const W: usize, const DUAL: bool> {
    sweep: &'a Sweep<'a, W>,
    first: usize,
    moving: [&'a mut [Lanes<W>]; 3],
    fixed: [&'a [Lanes<W>]; 3],
}

impl<const W: usize, const DUAL: bool> WithSimd for Range<'_, W, DUAL> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _simd: S) {
        let Self {
            sweep,
            first,
            moving: [now, stepped, reflected],
            fixed,
        } = self;
        let step = sweep.step;
        let pull = sweep.pull;
        let inverse = sweep.step.map(f64::recip);
        let mut sums = [[0.0; W]; BLOCK];
        for start in (0..now.len()).step_by(BLOCK) {
            let count = BLOCK.min(now.len() - start);
            let own = start..start + count;
            let whole = first + start..first + start + count;
            for (sum, variable) in sums.iter_mut().zip(whole.clone()) {
                let product = product(sweep.matrix.get(variable), sweep.other);
                *sum = if DUAL {
                    product
                } else {
                    from_fn(|lane| sweep.costs[variable] - product[lane])
                };
            }
            let now = &mut now[own.clone()];
            let stepped = &mut stepped[own.clone()];
            let reflected = &mut reflected[own];
            let anchor = &fixed[0][whole.clone()];
            let lower = &fixed[1][whole.clone()];
            let upper = &fixed[2][whole];
            for at in 0..count {
                let old = now[at];
                let low = lower[at];
                let high = upper[at];
                let anchor = anchor[at];
                let new: Lanes<W> = from_fn(|lane| {
                    if DUAL {
                        let activity = sums[at][lane] - old[lane] * inverse[lane];
                        step[lane] * (clamp(activity, low[lane], high[lane]) - activity)
                    } else {
                        clamp(
                            old[lane] - step[lane] * sums[at][lane],
                            low[lane],
                            high[lane],
                        )
                    }
                });
                let beyond: Lanes<W> = from_fn(|lane| 2.0 * new[lane] - old[lane]);
                stepped[at] = new;
                reflected[at] = beyond;
                now[at] = from_fn(|lane| beyond[lane] + pull[lane] * (anchor[lane] - beyond[lane]));
            }
        }
    }
}
