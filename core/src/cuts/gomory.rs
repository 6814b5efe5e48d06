//! Proposes Gomory's mixed-integer cut for a combination of rows.
//!
//! Measure each variable and each row's activity from its nearer root bound, as `z ≥ 0`. The combination reads
//! `Σ α·z = β`, with `f` the fractional part of `β`. Round each integer `α` to `π`, down if its fractional part is
//! at most `f`, and let `π = 0` for the rest. Then `π·z ≤ ⌊β⌋` gives `Σ (α - π)/f · z ≥ 1`, and `π·z ≥ ⌊β⌋ + 1`
//! gives `Σ (π - α)/(1 - f) · z ≥ 1`. The cut takes the larger coefficient, `γ`, for each `z`. What `γ` exceeds a case's
//! own coefficient by is that case's multiplier for `z ≥ 0`, which is all that the exact layer needs to redo it.

use longeron_model::IndexVec;

use super::Proposal;
use super::scaling::round_to_integers;
use crate::bound::{Var, View};
use crate::engine::Engine;
use crate::exact::{Row, SplitCut};

const LEAST_FRACTION: f64 = 0.005;
const NOISE: f64 = 1e-11;

/// Sums by variable.
struct Sums {
    values: IndexVec<Var, f64>,
    touched: Vec<Var>,
}

impl Sums {
    fn new(vars: usize) -> Self {
        Self { values: IndexVec::filled(vars, 0.0), touched: Vec::new() }
    }

    fn add(&mut self, var: Var, value: f64) {
        if self.values[var] == 0.0 {
            self.touched.push(var);
        }
        self.values[var] += value;
    }

    fn add_row(&mut self, row: &Row, multiplier: f64) {
        if multiplier != 0.0 {
            row.signed_terms().for_each(|(var, coefficient)| self.add(var, multiplier * coefficient));
        }
    }

    fn take(&mut self) -> Vec<(Var, f64)> {
        let sums = self.touched.drain(..).map(|var| (var, std::mem::take(&mut self.values[var])));
        sums.filter(|sum| sum.1 != 0.0).collect()
    }
}

/// `z = sign · quantity - origin`, with coefficient `α`.
#[derive(Clone, Copy)]
struct Shifted {
    alpha: f64,
    sign: f64,
    origin: f64,
    integer: bool,
    fixed: bool,
}

impl Shifted {
    /// For a quantity with this coefficient, value and range. `None` if it is free and cannot be ignored.
    fn new(coefficient: f64, value: f64, (lower, upper): (f64, f64), integer: bool) -> Option<Self> {
        let (sign, origin) = if value - lower <= upper - value { (1.0, lower) } else { (-1.0, -upper) };
        let nearest = if integer { coefficient.round() } else { 0.0 };
        let negligible = (coefficient - nearest).abs() < NOISE;
        let alpha = sign * if negligible { nearest } else { coefficient };
        let origin = if origin.is_finite() { origin } else { negligible.then_some(0.0)? };
        Some(Self { alpha, sign, origin, integer, fixed: lower >= upper })
    }

    /// `π`, `γ`, and each case's multiplier.
    fn round(self, fraction: f64) -> (f64, f64, [f64; 2]) {
        let rounded = if self.integer && !self.fixed { (self.alpha - fraction).ceil() } else { 0.0 };
        let own = [(self.alpha - rounded) / fraction, (rounded - self.alpha) / (1.0 - fraction)];
        let gamma = if self.fixed { 0.0 } else { own[0].max(own[1]) };
        (rounded, gamma, own.map(|own| gamma - own))
    }
}

pub(super) struct Separator<'a, 'e> {
    rows: &'a [&'a Row],
    activities: Vec<f64>,
    point: &'a IndexVec<Var, f64>,
    engine: &'e Engine<'e>,
    cut: Sums,
    split: Sums,
}

impl<'a, 'e> Separator<'a, 'e> {
    pub fn new(rows: &'a [&'a Row], point: &'a IndexVec<Var, f64>, engine: &'e Engine<'e>) -> Self {
        let activities = rows.iter().map(|row| row.activity(point)).collect();
        Self { rows, activities, point, engine, cut: Sums::new(point.len()), split: Sums::new(point.len()) }
    }

    /// From multipliers by position in the rows.
    pub fn propose(&mut self, multipliers: &[(usize, f64)]) -> Option<Proposal<'a>> {
        let mut slacks = Vec::new();
        for &(position, multiplier) in multipliers {
            let row = self.rows[position];
            if multiplier.abs() * row.scale() > NOISE && row.guard().is_none() {
                let mut slack = Shifted::new(1.0, self.activities[position], row.range(), row.is_integral())?;
                slack.alpha *= -multiplier;
                slacks.push((row, multiplier, slack));
            }
        }
        slacks.iter().for_each(|&(row, multiplier, _)| self.cut.add_row(row, multiplier));
        let (bounds, integer) = (self.engine.root_bounds(), self.engine.problem().integer());
        let shift = |(var, coefficient): (Var, f64)| {
            let range = (bounds[var.into()], -bounds[-View::from(var)]);
            Some((var, Shifted::new(coefficient, self.point[var], range, integer[var])?))
        };
        let vars: Vec<_> = self.cut.take().into_iter().map(shift).collect::<Option<_>>()?;

        let all = || vars.iter().map(|entry| entry.1).chain(slacks.iter().map(|entry| entry.2));
        let beta = -all().map(|z| z.alpha * z.origin).sum::<f64>();
        let fraction = beta - beta.floor();
        if !(LEAST_FRACTION..=1.0 - LEAST_FRACTION).contains(&fraction) {
            return None;
        }
        let cases = [(1.0 / fraction, Vec::new()), (1.0 / (1.0 - fraction), Vec::new())];
        let (mut proposal, mut right) = (SplitCut { threshold: beta.floor(), cases, ..SplitCut::default() }, 1.0);
        for z in all() {
            let (rounded, gamma, _) = z.round(fraction);
            proposal.threshold += rounded * z.origin;
            right += gamma * z.origin;
        }
        for &(var, z) in &vars {
            let (rounded, gamma, _) = z.round(fraction);
            self.split.add(var, z.sign * rounded);
            self.cut.add(var, z.sign * gamma);
        }
        for &(row, _, z) in &slacks {
            let (rounded, gamma, multipliers) = z.round(fraction);
            self.split.add_row(row, z.sign * rounded);
            self.cut.add_row(row, z.sign * gamma);
            proposal
                .cases
                .iter_mut()
                .zip(multipliers)
                .for_each(|(case, multiplier)| case.1.push((row, z.sign * multiplier)));
        }
        (proposal.cut, proposal.split) = (self.cut.take(), self.split.take());
        round_to_integers(proposal, right, self.point, bounds)
    }
}
