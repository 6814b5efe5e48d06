//! The last resort: the primal simplex method in exact arithmetic, with a fresh factorisation at
//! every step.
//!
//! While basic variables are out of range, the objective is the sum of their violations, and a step
//! ends where any variable first meets a bound. After a step of length zero, Bland's rule chooses,
//! so no basis comes up twice.

use dashu_base::UnsignedAbs;
use longeron_lp_kernels::Position;

use super::driver::Proof;
use super::factored::Factored;
use super::fraction::{Fraction, Vector};
use super::watch::{Stopped, Watch};
use super::{RationalLp, verify};

/// Where a step ends: `variable` meets its bound `side` after a distance proportional to `length`.
struct Block {
    variable: usize,
    side: Position,
    length: Fraction,
}

/// Panics rather than return an answer that fails its check, which only a defect could cause.
pub fn solve(mut basis: Factored, watch: &Watch) -> Result<Proof, Stopped> {
    let lp = basis.lp;
    let mut stalled = false;
    loop {
        let primal = basis.primal(watch)?;
        let values = lp.with_activities(&primal, watch)?;
        let violations = basis.violations(&values);
        let feasible = violations.is_empty();
        let duals = if feasible {
            basis.duals(watch)?
        } else {
            basis.repair_duals(&violations, watch)?
        };
        let costs = if feasible {
            lp.reduced_costs(&duals, watch)?
        } else {
            lp.prices(&duals, watch)?
        };

        let steepness = |&variable: &usize| costs.estimate(&costs.entries[variable]).log2();
        let entering = if stalled {
            basis.improving(&costs).next()
        } else {
            basis
                .improving(&costs)
                .max_by(|a, b| steepness(a).total_cmp(&steepness(b)))
        };
        let Some(entering) = entering else {
            if feasible {
                assert!(
                    verify::is_optimal(lp, &primal, &duals, watch)?,
                    "an exact optimum failed its check"
                );
                return Ok(Proof::Optimal {
                    primal,
                    duals,
                    positions: basis.positions,
                });
            }
            assert!(
                verify::is_farkas(lp, &duals, watch)?,
                "exact Farkas multipliers failed their check"
            );
            return Ok(Proof::Infeasible { farkas: duals });
        };

        let ray = basis.direction(entering, costs.entries[entering].sign().is_lt(), watch)?;
        let Some(block) = ratio_test(lp, &values, &lp.with_activities(&ray, watch)?, watch)? else {
            let is_proved =
                verify::is_feasible(lp, &primal, watch)? && verify::is_ray(lp, &ray, watch)?;
            assert!(is_proved, "an exact ray failed its check");
            return Ok(Proof::Unbounded { primal, ray });
        };
        stalled = block.length.is_zero();
        let mut positions = basis.positions;
        positions[entering] = Position::Basic;
        positions[block.variable] = block.side;
        basis = Factored::new(lp, positions, watch)?;
    }
}

/// The first variable to meet a bound, the lowest among equals.
fn ratio_test(
    lp: &RationalLp,
    values: &Vector,
    rates: &Vector,
    watch: &Watch,
) -> Result<Option<Block>, Stopped> {
    let mut first: Option<Block> = None;
    for (variable, rate) in rates
        .entries
        .iter()
        .enumerate()
        .filter(|(_, rate)| !rate.is_zero())
    {
        let range = lp.range(variable);
        let value = &values.entries[variable];
        watch.spend(value.size() * rate.size())?;
        let ahead = if rate.sign().is_gt() {
            Position::Upper
        } else {
            Position::Lower
        };
        let side = match range.violated(values, value) {
            Some(side) if side == ahead => continue,
            Some(side) => side,
            None => ahead,
        };
        let Some(bound) = range.at(side) else {
            continue;
        };
        let gap = values.excess(value, bound);
        let length = Fraction {
            numerator: (gap.numerator.unsigned_abs() * &rate.denominator).into(),
            denominator: gap.denominator * (&rate.numerator).unsigned_abs(),
        };
        let is_shorter = |other: &Fraction| {
            &length.numerator * &other.denominator < &other.numerator * &length.denominator
        };
        if first.as_ref().is_none_or(|first| is_shorter(&first.length)) {
            first = Some(Block {
                variable,
                side,
                length,
            });
        }
    }
    Ok(first)
}
