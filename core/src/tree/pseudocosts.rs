//! Pseudocosts: the mean gain in the LP bound for each unit by which branching moved a variable, by direction.
//!
//! All workers share them without a lock. Two updates at once may lose one, which only blurs a heuristic.

use std::sync::atomic::Ordering::Relaxed;

use longeron_model::IndexVec;

use crate::bound::{Var, View};
use crate::runtime::AtomicFloat;

#[derive(Debug, Default)]
struct Mean {
    sum: AtomicFloat,
    count: AtomicFloat,
}

impl Mean {
    fn add(&self, value: f64) {
        self.sum.store(self.sum.load(Relaxed) + value, Relaxed);
        self.count.store(self.count.load(Relaxed) + 1.0, Relaxed);
    }

    fn get(&self) -> Option<f64> {
        Some(self.count.load(Relaxed)).filter(|&count| count > 0.0).map(|count| self.sum.load(Relaxed) / count)
    }
}

/// A view's entry is for branches that raise it.
#[derive(Debug)]
pub(crate) struct Pseudocosts {
    gains: IndexVec<View, Mean>,
    overall: Mean,
}

impl Pseudocosts {
    pub fn new(vars: usize) -> Self {
        Self { gains: (0..2 * vars).map(|_| Mean::default()).collect(), overall: Mean::default() }
    }

    pub fn observe(&self, view: View, gain: f64, distance: f64) {
        let rate = gain.max(0.0) / distance.max(1e-3);
        if rate.is_finite() {
            self.gains[view].add(rate);
            self.overall.add(rate);
        }
    }

    pub fn typical(&self) -> f64 {
        self.overall.get().unwrap_or(0.0)
    }

    /// The expected gains of rounding `value` down and up.
    pub fn gains(&self, var: Var, value: f64) -> [f64; 2] {
        let rate = |view: View| self.gains[view].get().unwrap_or_else(|| self.typical());
        let fraction = value - value.floor();
        [rate(View::of(var, true)) * fraction, rate(var.into()) * (1.0 - fraction)]
    }

    /// The number of observations in the direction that has fewer.
    pub fn samples(&self, var: Var) -> f64 {
        [true, false]
            .map(|down| self.gains[View::of(var, down)].count.load(Relaxed))
            .into_iter()
            .fold(f64::INFINITY, f64::min)
    }
}
