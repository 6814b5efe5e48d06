//! The energy of one task's overlaps, as a function of its offset.
//!
//! A task of length `l` overlaps another, of offset `t` and length `l'`, while its own offset lies
//! in `(t − l, t + l')` modulo the gcd of their periods. Over each such *obstacle* the overlap is a
//! trapezium, so the sum is piecewise linear, and least where the task abuts another.

use std::ops::RangeInclusive;

use super::layout::{Layout, Run, with_gcds};
use crate::local_search::penalties::STEP;

/// From `at` on, the energy is `value + slope · (offset − at)`. Until they are summed up, knots hold
/// the changes instead.
#[derive(Clone, Copy)]
struct Knot {
    at: i64,
    value: f64,
    slope: f64,
    /// How many obstacles cover it.
    depth: i32,
}

#[derive(Default)]
pub struct Profile {
    knots: Vec<Knot>,
}

/// An offset at which the task abuts another.
#[derive(Clone, Copy)]
pub struct Abutment {
    pub offset: i64,
    pub energy: f64,
    /// Whether the other comes first.
    pub follows: bool,
    /// How far the task could slide away without a new overlap.
    pub play: i64,
}

impl Profile {
    /// How many obstacles a whole period holds.
    pub fn obstacle_count(run: &Run, layout: &Layout) -> f64 {
        with_gcds(layout.beside(run), run.period)
            .map(|(_, g)| (run.period / g) as f64)
            .sum()
    }

    /// For the offsets in `range`. It leaves out the tasks that overlap this one anywhere.
    pub fn build(&mut self, run: &Run, range: &RangeInclusive<i64>, layout: &Layout, typical: f64) {
        self.clear();
        for (mate, g) in with_gcds(layout.beside(run), run.period) {
            let width = run.length + mate.length;
            if width > g {
                continue;
            }
            let mut end = range.start() + (mate.offset + mate.length - range.start()).rem_euclid(g);
            if end - width > *range.end() {
                continue;
            }
            let slope = layout.weight(run.task, mate.task) / typical;
            while end - width <= *range.end() {
                self.add_obstacle(end - width, end, run.length.min(mate.length), slope);
                end += g;
            }
        }
        // At one offset, obstacles end before others begin.
        self.knots
            .sort_unstable_by_key(|knot| 4 * knot.at + i64::from(knot.depth));
        let mut sum = Knot {
            at: 0,
            value: 0.0,
            slope: 0.0,
            depth: 0,
        };
        for knot in &mut self.knots {
            sum.value += sum.slope * (knot.at - sum.at) as f64 + knot.value;
            sum.slope += knot.slope;
            sum.depth += knot.depth;
            sum.at = knot.at;
            if sum.depth == 0 {
                // This keeps rounding errors from building up.
                (sum.value, sum.slope) = (0.0, 0.0);
            }
            *knot = sum;
        }
    }

    fn add_obstacle(&mut self, start: i64, end: i64, shorter: i64, slope: f64) {
        let step = slope * STEP * shorter as f64;
        let knot = |at, value, slope, depth| Knot {
            at,
            value,
            slope,
            depth,
        };
        self.knots.extend([
            knot(start, step, slope, 1),
            knot(start + shorter, 0.0, -slope, 0),
            knot(end - shorter, 0.0, -slope, 0),
            knot(end, -step, slope, -1),
        ]);
    }

    pub fn clear(&mut self) {
        self.knots.clear();
    }

    pub fn len(&self) -> usize {
        self.knots.len()
    }

    pub fn at(&self, offset: i64) -> f64 {
        // An obstacle that begins here is not yet in the way.
        let mut count = self.knots.partition_point(|knot| knot.at <= offset);
        while count > 0
            && self.knots[count - 1].at == offset
            && self.depth_before(count - 1) < self.knots[count - 1].depth
        {
            count -= 1;
        }
        self.energy_after(count, offset)
    }

    fn depth_before(&self, position: usize) -> i32 {
        self.knots[..position].last().map_or(0, |knot| knot.depth)
    }

    /// By the first `count` knots.
    fn energy_after(&self, count: usize, offset: i64) -> f64 {
        let last = self.knots[..count].last();
        last.map_or(0.0, |knot| {
            knot.value + knot.slope * (offset - knot.at) as f64
        })
    }

    /// Those that are local minima of the number of overlaps.
    pub fn abutments(&self, range: &RangeInclusive<i64>, found: &mut Vec<Abutment>) {
        // The last end of an obstacle, unless one has begun since.
        let mut opening = Some(Abutment {
            offset: *range.start(),
            energy: 0.0,
            follows: true,
            play: 0,
        });
        let mut emit = |opening: Abutment, offset: i64, energy: f64| {
            let play = offset - opening.offset;
            let closing = Abutment {
                offset,
                energy,
                follows: false,
                play,
            };
            let ends = [Abutment { play, ..opening }, closing];
            found.extend(
                ends.into_iter()
                    .filter(|end| play >= 0 && range.contains(&end.offset)),
            );
        };
        let mut depth = 0;
        for (position, knot) in self.knots.iter().enumerate() {
            if knot.depth < depth {
                opening = Some(Abutment {
                    offset: knot.at,
                    energy: knot.value,
                    follows: true,
                    play: 0,
                });
            } else if knot.depth > depth
                && let Some(opening) = opening.take()
            {
                emit(opening, knot.at, self.energy_after(position, knot.at));
            }
            depth = knot.depth;
        }
        if let Some(opening) = opening {
            emit(opening, *range.end(), 0.0);
        }
    }
}
