//! Pseudocosts: the mean gain in the LP bound for each unit by which branching moved a variable, by
//! direction.
//!
//! Each worker has its own, and sends the others its observations in batches.

use longeron_kernel::bound::{SignedVar, Var};
use longeron_model::IndexVec;

/// How much the LP bound rises on each side of a branch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gains {
    pub down: f64,
    pub up: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Mean {
    value: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.value += (value - self.value) / self.count;
    }
}

/// A signed variable's entry is for branches that raise it.
#[derive(Debug)]
pub(crate) struct Pseudocosts {
    gains: IndexVec<SignedVar, Mean>,
    overall: Mean,
    /// How many bounds propagation infers from such a branch.
    inferences: IndexVec<SignedVar, Mean>,
    overall_inferences: Mean,
    /// This worker's observations that the others have not had.
    pub fresh: Vec<(SignedVar, f64)>,
}

impl Pseudocosts {
    pub fn new(vars: usize) -> Self {
        let by_signed_var = IndexVec::filled(2 * vars, Mean::default());
        Self {
            gains: by_signed_var.clone(),
            overall: Mean::default(),
            inferences: by_signed_var,
            overall_inferences: Mean::default(),
            fresh: Vec::new(),
        }
    }

    pub fn observe(&mut self, signed_var: SignedVar, gain: f64, distance: f64) {
        let rate = gain.max(0.0) / distance.max(1e-3);
        if rate.is_finite() {
            self.adopt(signed_var, rate);
            self.fresh.push((signed_var, rate));
        }
    }

    pub fn adopt(&mut self, signed_var: SignedVar, rate: f64) {
        self.gains[signed_var].add(rate);
        self.overall.add(rate);
    }

    pub fn save(&self) -> Vec<(u32, f64, u32)> {
        let known = self
            .gains
            .iter()
            .zip(0..)
            .filter(|(mean, _)| mean.count > 0.0);
        known
            .map(|(mean, signed_var)| (signed_var, mean.value, mean.count as u32))
            .collect()
    }

    pub fn observe_inferences(&mut self, signed_var: SignedVar, count: usize) {
        self.inferences[signed_var].add(count as f64);
        self.overall_inferences.add(count as f64);
    }

    /// The product for the two directions, as 1 for a typical variable.
    pub fn inferences(&self, var: Var) -> f64 {
        [true, false]
            .map(|down| {
                (0.1 + self.inferences[SignedVar::of(var, down)].value)
                    / (0.1 + self.overall_inferences.value)
            })
            .iter()
            .product()
    }

    pub fn typical(&self) -> f64 {
        self.overall.value
    }

    /// The expected gains of rounding `value` down and up.
    pub fn gains(&self, var: Var, value: f64) -> Gains {
        let rate = |signed_var: SignedVar| {
            if self.gains[signed_var].count > 0.0 {
                self.gains[signed_var].value
            } else {
                self.typical()
            }
        };
        let fraction = value - value.floor();
        Gains {
            down: rate(SignedVar::of(var, true)) * fraction,
            up: rate(var.into()) * (1.0 - fraction),
        }
    }

    /// The number of observations in the direction that has fewer.
    pub fn samples(&self, var: Var) -> f64 {
        self.gains[SignedVar::of(var, true)]
            .count
            .min(self.gains[var.into()].count)
    }
}
