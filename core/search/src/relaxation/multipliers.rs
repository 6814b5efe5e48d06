//! Hands the LP's duals and Farkas rays to the exact layer.
//!
//! A basic column's reduced cost is zero only up to rounding, and on a column without a finite
//! bound, noise of the wrong sign spoils the proof. Two remedies are tried in turn: snapping the
//! multipliers, which often gives exact zeros, and shifting them so that each such reduced cost
//! leans towards the bound that exists.

use longeron_kernel::engine::Engine;
use longeron_kernel::exact::{Combination, Precision, Row};
use longeron_lp_kernels::{Position, Variable};

use super::{Relaxation, col};

/// Relative to the largest term in any reduced cost.
const SHIFTS: [f64; 2] = [1e-13, 1e-10];

impl Relaxation {
    fn combine(
        &mut self,
        multipliers: &[f64],
        with_objective: bool,
        precision: Precision,
    ) -> Option<Combination> {
        let used = self
            .slots
            .iter()
            .zip(multipliers)
            .filter(|(slot, multiplier)| **multiplier != 0.0 && slot.in_force);
        let rows: Vec<(&Row, f64)> = used
            .map(|(slot, multiplier)| (&*slot.row, *multiplier))
            .collect();
        self.work += 3 * rows
            .iter()
            .map(|part| 5 + part.0.terms().len())
            .sum::<usize>() as u64
            + 8 * self.point.len() as u64;
        self.combiner
            .combine(with_objective.then_some(&*self.objective), &rows, precision)
    }

    fn shifted(
        &mut self,
        multipliers: &[f64],
        with_objective: bool,
        shift: f64,
        engine: &Engine,
    ) -> Vec<f64> {
        let terms = self
            .slots
            .iter()
            .zip(multipliers)
            .map(|(slot, multiplier)| slot.row.scale() * multiplier.abs());
        let shift = shift
            * terms.fold(
                if with_objective {
                    self.objective.scale()
                } else {
                    0.0
                },
                f64::max,
            );
        let costs: Vec<_> = (engine.problem().vars())
            .map(|var| {
                (
                    col(var),
                    f64::from(engine.upper(var).is_finite())
                        - f64::from(engine.lower(var).is_finite()),
                )
            })
            .filter(|&(col, lean)| {
                lean != 0.0 && self.simplex.position(Variable::Col(col)) == Position::Basic
            })
            .collect();
        let mut changes = Vec::new();
        let mut shifted = multipliers.to_vec();
        self.simplex.duals_for(&costs, &mut changes);
        for (row, change) in changes {
            shifted[row.index()] += shift * change;
        }
        shifted
    }

    fn first_usable(
        &mut self,
        multipliers: &[f64],
        with_objective: bool,
        engine: &Engine,
        usable: impl Fn(&Combination) -> bool,
    ) -> Option<Combination> {
        let plain = [Precision::Fine, Precision::Snapped].map(|precision| (precision, None));
        plain
            .into_iter()
            .chain(SHIFTS.map(|shift| (Precision::Fine, Some(shift))))
            .find_map(|(precision, shift)| {
                let shifted =
                    shift.map(|shift| self.shifted(multipliers, with_objective, shift, engine));
                self.combine(
                    shifted.as_deref().unwrap_or(multipliers),
                    with_objective,
                    precision,
                )
                .filter(&usable)
            })
    }

    /// A combination that gives a finite bound on the objective, and that bound.
    pub fn dual_proof(&mut self, engine: &Engine) -> Option<Combination> {
        let duals = (self.objective_on == Some(true)).then(|| self.simplex.duals().to_vec())?;
        let bounded = |combination: &Combination| {
            combination
                .terms()
                .iter()
                .all(|term| engine.lower(term.signed_var).is_finite())
        };
        self.first_usable(&duals, true, engine, bounded)
    }

    /// The duals with their noise removed, for deciding a tie with the incumbent.
    pub fn snapped_dual_proof(&mut self) -> Option<Combination> {
        let duals = (self.objective_on == Some(true)).then(|| self.simplex.duals().to_vec())?;
        self.combine(&duals, true, Precision::Snapped)
    }

    /// A combination that the engine's bounds violate.
    pub fn farkas_proof(&mut self, engine: &Engine) -> Option<Combination> {
        let ray = self.simplex.farkas().to_vec();
        self.first_usable(&ray, false, engine, |combination| {
            combination
                .inequality(0.0)
                .activity(engine.bounds())
                .is_violated()
        })
    }
}
