//! The dual ratio test, with bound flipping and Harris's tolerance.
//!
//! Along the dual ray the objective is concave and piecewise linear. Its slope starts at the
//! violation of the leaving variable, and drops by `|alpha| * range` wherever a reduced cost
//! changes sign, because that variable then flips to its other bound. Breakpoints are passed in
//! groups that tie within the tolerance until the slope is spent. The largest pivot of the last
//! group enters, or that of an earlier group if it is much larger.

use super::Simplex;
use super::matrix::PivotRow;
use super::state::State;
use crate::simd;

#[derive(Clone, Copy, Debug)]
pub struct Breakpoint {
    pub variable: u32,
    rate: f64,
    group: u32,
}

#[derive(Clone, Debug, Default)]
pub struct RatioTest {
    /// The first `count` are the breakpoints ahead: the distance of each reduced cost from zero and
    /// its speed.
    variables: Vec<u32>,
    slacks: Vec<f64>,
    rates: Vec<f64>,
    count: usize,
    passed: Vec<Breakpoint>,
}

impl Simplex {
    /// The variable that enters for one that is `excess` beyond its bound, or `None` if the dual
    /// ray has no end.
    pub(super) fn choose_entering(&mut self, excess: f64, min_pivot: f64) -> Option<usize> {
        let test = &mut self.scratch.ratio;
        let tolerances = self.run.tolerances;
        test.collect(&self.state, &self.scratch.row, excess.signum(), min_pivot);
        let mut slope = excess.abs();
        let mut group = 0;
        while slope > 0.0 && test.count > 0 {
            if group == 2 && test.count > 32 {
                test.drop_unreachable(&self.state, slope, tolerances.dual);
            }
            slope -= test.pass_group(&self.state, group, tolerances.dual);
            group += 1;
        }
        // Without a proof of infeasibility, the last group still holds a pivot that makes progress.
        if slope > tolerances.primal && min_pivot > 1e-10 {
            None
        } else {
            test.choose()
        }
    }
}

impl RatioTest {
    /// The variables that flip with the last choice.
    pub fn flips(&self) -> &[Breakpoint] {
        &self.passed
    }

    /// The largest pivot among the reduced costs that first reach zero as `step` times the row is
    /// taken from them.
    pub fn first_within(
        &mut self,
        state: &State,
        row: &PivotRow,
        step: f64,
        min_pivot: f64,
        tolerance: f64,
    ) -> Option<usize> {
        self.collect(state, row, step.signum(), min_pivot);
        if self.harris_bound(tolerance) >= step.abs() {
            return None;
        }
        self.pass_group(state, 0, tolerance);
        self.choose()
    }

    fn collect(&mut self, state: &State, row: &PivotRow, direction: f64, min_pivot: f64) {
        let alpha = &row.vector.values;
        let room = state.sign.len() + 1;
        self.variables.resize(room, 0);
        self.slacks.resize(room, 0.0);
        self.rates.resize(room, 0.0);
        self.passed.clear();
        let mut count = 0;
        if row.dense {
            count = simd::select(
                &mut self.variables,
                direction,
                alpha,
                &state.sign,
                min_pivot,
            );
        } else {
            for &j in &row.vector.indices {
                self.variables[count] = j;
                count +=
                    usize::from(direction * alpha[j as usize] * state.sign[j as usize] > min_pivot);
            }
        }
        for &j in state
            .free
            .iter()
            .filter(|&&j| alpha[j as usize].abs() > min_pivot)
        {
            self.variables[count] = j;
            count += 1;
        }
        for ((&j, slack), rate) in self.variables[..count]
            .iter()
            .zip(&mut self.slacks)
            .zip(&mut self.rates)
        {
            let signed = direction * alpha[j as usize];
            *slack = 1.0_f64.copysign(signed) * state.reduced[j as usize];
            *rate = signed.abs();
        }
        self.count = count;
    }

    fn harris_bound(&self, tolerance: f64) -> f64 {
        simd::least_ratio(
            &self.slacks[..self.count],
            &self.rates[..self.count],
            tolerance,
        )
        .max(0.0)
    }

    fn slope_drop(&self, state: &State, at: usize) -> f64 {
        let j = self.variables[at] as usize;
        self.rates[at] * (state.upper[j] - state.lower[j])
    }

    fn overwrite(&mut self, to: usize, from: usize) {
        self.variables[to] = self.variables[from];
        self.slacks[to] = self.slacks[from];
        self.rates[to] = self.rates[from];
    }

    /// Passes the nearest group of breakpoints, and returns how much the slope drops.
    fn pass_group(&mut self, state: &State, group: u32, tolerance: f64) -> f64 {
        // The margin keeps the breakpoint that sets the bound inside it, whatever the rounding.
        let bound = self.harris_bound(tolerance) * (1.0 + 1e-12);
        let mut drop = 0.0;
        let mut end = self.count;
        let before = self.count;
        while let Some(at) = self.slacks[..end]
            .iter()
            .zip(&self.rates)
            .rposition(|(&slack, &rate)| slack <= bound * rate)
        {
            drop += self.slope_drop(state, at);
            self.passed.push(Breakpoint {
                variable: self.variables[at],
                rate: self.rates[at],
                group,
            });
            self.count -= 1;
            self.overwrite(at, self.count);
            end = at;
        }
        if self.count == before {
            // Only a NaN passes nothing.
            self.count = 0;
        }
        drop
    }

    /// Drops the breakpoints beyond a step at which the slope is surely spent, so that long walks
    /// stay cheap.
    fn drop_unreachable(&mut self, state: &State, slope: f64, tolerance: f64) {
        let mut bound = self.harris_bound(tolerance).max(1e-12);
        for _ in 0..16 {
            bound *= 4.0;
            let within = (0..self.count).filter(|&at| self.slacks[at] <= bound * self.rates[at]);
            let (count, drop) = within.fold((0, 0.0), |(count, drop), at| {
                (count + 1, drop + self.slope_drop(state, at))
            });
            if count == self.count {
                return;
            } else if drop > slope {
                let mut kept = 0;
                for at in 0..self.count {
                    self.overwrite(kept, at);
                    kept += usize::from(self.slacks[at] <= bound * self.rates[at]);
                }
                self.count = kept;
                return;
            }
        }
    }

    /// Picks the entering variable, and keeps as flips the groups before its own.
    fn choose(&mut self) -> Option<usize> {
        let largest = self
            .passed
            .iter()
            .fold(0.0, |largest, point| point.rate.max(largest));
        let enough = (0.1 * largest).min(1.0);
        let group = self
            .passed
            .iter()
            .rfind(|point| point.rate >= enough)?
            .group;
        let best = self
            .passed
            .iter()
            .filter(|point| point.group == group)
            .max_by(|a, b| a.rate.total_cmp(&b.rate));
        let entering = best?.variable as usize;
        self.passed
            .truncate(self.passed.partition_point(|point| point.group < group));
        Some(entering)
    }
}
