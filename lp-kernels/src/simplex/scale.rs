//! Scaling by powers of two, which is exact. Rows are normalised first, so the caller's row scale
//! has no effect.

use crate::Lp;
use crate::sparse::{Entry, Lists};

const PASSES: usize = 4;

/// A column's factor also multiplies its feasibility tolerance, so it is kept moderate.
const LARGEST_COLUMN_FACTOR: f64 = 4096.0;

/// A matrix whose normalised entries are all above this needs no column scaling.
const WELL_SCALED: f64 = 1.0 / 16.0;

/// The largest scaled cost. Beyond it, rounding errors in reduced costs come near the tolerance.
const LARGEST_COST: f64 = 1e6;

#[derive(Clone, Debug)]
pub struct Scale {
    /// For each variable, the caller's value of one scaled unit, and its reciprocal.
    pub unit: Vec<f64>,
    pub inverse: Vec<f64>,
}

impl Scale {
    /// The scale of a problem and its scaled rows.
    pub fn of(lp: &Lp) -> (Self, Lists) {
        let unit = column_factors(&lp.rows, lp.cols());
        let mut scale = Self {
            inverse: unit.iter().map(|unit| 1.0 / unit).collect(),
            unit,
        };
        let mut rows = lp.rows.clone();
        for row in 0..rows.len() {
            scale.push_row(rows.get_mut(row));
        }
        (scale, rows)
    }

    /// Scales a new row so that its largest entry is about 1, and returns the factor for its
    /// bounds.
    pub fn push_row(&mut self, entries: &mut [Entry]) -> f64 {
        let (_, largest) = extremes(entries, &self.unit);
        let unit = power_of_two(largest);
        for entry in entries {
            entry.value *= self.unit[entry.index()] / unit;
        }
        self.unit.push(unit);
        self.inverse.push(1.0 / unit);
        1.0 / unit
    }

    /// The caller's value of one scaled unit of the objective: about the geometric mean of the
    /// costs.
    pub fn objective_unit(&self, costs: &[f64]) -> f64 {
        let mut exponents = 0;
        let mut count = 0;
        let mut largest = 0.0_f64;
        for (cost, unit) in costs
            .iter()
            .zip(&self.unit)
            .filter(|(cost, _)| **cost != 0.0)
        {
            let size = (cost * unit).abs();
            exponents += size.to_bits() >> 52;
            count += 1;
            largest = largest.max(size);
        }
        let mean = f64::from_bits(exponents.checked_div(count).unwrap_or(0) << 52);
        power_of_two(mean.max(largest / LARGEST_COST))
    }
}

/// The power of two nearest to `size` on a logarithmic scale, or 1 if there is none.
pub fn power_of_two(size: f64) -> f64 {
    let power = f64::from_bits((size * std::f64::consts::SQRT_2).to_bits() & (0x7ff << 52));
    if power.is_normal() { power } else { 1.0 }
}

/// The smallest and largest magnitude in a row with scaled columns.
fn extremes(entries: &[Entry], factors: &[f64]) -> (f64, f64) {
    let sizes = entries
        .iter()
        .map(|entry| entry.value.abs() * factors[entry.index()]);
    sizes.fold((f64::INFINITY, 0.0), |(least, most), size| {
        (least.min(size), most.max(size))
    })
}

/// Divides rows and columns in turn by the geometric mean of their extreme entries.
fn column_factors(rows: &Lists, cols: usize) -> Vec<f64> {
    let mut factors = vec![1.0; cols];
    let mut spreads = (0..rows.len()).map(|row| extremes(rows.get(row), &factors));
    if spreads.all(|(least, most)| least >= WELL_SCALED * most) {
        return factors;
    }
    let mut ranges = vec![(f64::INFINITY, 0.0_f64); cols];
    for _ in 0..PASSES {
        ranges.fill((f64::INFINITY, 0.0));
        for entries in (0..rows.len()).map(|row| rows.get(row)) {
            let (least, most) = extremes(entries, &factors);
            let row_factor = 1.0 / (least.sqrt() * most.sqrt());
            for entry in entries {
                let size = entry.value.abs() * row_factor;
                let range = &mut ranges[entry.index()];
                *range = (range.0.min(size), range.1.max(size));
            }
        }
        for (factor, (least, most)) in factors
            .iter_mut()
            .zip(&ranges)
            .filter(|(_, range)| range.1 > 0.0)
        {
            *factor = (1.0 / (least * most).sqrt())
                .clamp(1.0 / LARGEST_COLUMN_FACTOR, LARGEST_COLUMN_FACTOR);
        }
    }
    factors.into_iter().map(power_of_two).collect()
}
