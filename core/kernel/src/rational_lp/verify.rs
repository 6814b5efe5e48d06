//! The checks that every answer passes. They read the problem and the vectors, and know nothing of
//! bases.

use std::cmp::Ordering;

use super::RationalLp;
use super::fraction::{Fraction, Vector};
use super::problem::Range;
use super::watch::{Stopped, Watch};

/// Whether `holds` for the index and range of every variable.
fn for_all(
    lp: &RationalLp,
    work: usize,
    watch: &Watch,
    mut holds: impl FnMut(usize, Range) -> bool,
) -> Result<bool, Stopped> {
    for variable in 0..lp.variables() {
        watch.spend(work)?;
        if !holds(variable, lp.range(variable)) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn within_ranges(lp: &RationalLp, values: &Vector, watch: &Watch) -> Result<bool, Stopped> {
    for_all(lp, values.size(), watch, |variable, range| {
        range.violated(values, &values.entries[variable]).is_none()
    })
}

pub fn is_feasible(lp: &RationalLp, x: &Vector, watch: &Watch) -> Result<bool, Stopped> {
    within_ranges(lp, &lp.with_activities(x, watch)?, watch)
}

/// `x` is feasible, and every variable with a reduced cost is at the bound that its sign asks for.
pub fn is_optimal(lp: &RationalLp, x: &Vector, y: &Vector, watch: &Watch) -> Result<bool, Stopped> {
    let values = lp.with_activities(x, watch)?;
    if !within_ranges(lp, &values, watch)? {
        return Ok(false);
    }
    let costs = lp.reduced_costs(y, watch)?;
    for_all(lp, values.size(), watch, |variable, range| {
        let bound = match costs.entries[variable].sign() {
            Ordering::Equal => return true,
            Ordering::Greater => range.lower,
            Ordering::Less => range.upper,
        };
        bound.is_some_and(|bound| values.excess(&values.entries[variable], bound).is_zero())
    })
}

/// `yᵀ(activities - Ax)`, which is zero at every point, has a positive minimum over the ranges.
pub fn is_farkas(lp: &RationalLp, y: &Vector, watch: &Watch) -> Result<bool, Stopped> {
    let prices = lp.prices(y, watch)?;
    let mut minimum = Fraction::ZERO;
    let is_finite = for_all(lp, prices.size(), watch, |variable, range| {
        let price = &prices.entries[variable];
        let bound = match price.sign() {
            Ordering::Equal => return true,
            Ordering::Greater => range.lower,
            Ordering::Less => range.upper,
        };
        bound
            .inspect(|bound| minimum.add_product(bound, price))
            .is_some()
    })?;
    Ok(is_finite && minimum.sign().is_gt())
}

/// The objective falls along `ray`, and no variable moves towards a bound.
pub fn is_ray(lp: &RationalLp, ray: &Vector, watch: &Watch) -> Result<bool, Stopped> {
    let rates = lp.with_activities(ray, watch)?;
    let has_unbounded_integers = for_all(lp, 1, watch, |variable, range| {
        match rates.entries[variable].sign() {
            Ordering::Equal => true,
            Ordering::Greater => range.upper.is_none(),
            Ordering::Less => range.lower.is_none(),
        }
    })?;
    Ok(has_unbounded_integers && lp.objective(ray, watch)?.sign().is_lt())
}
