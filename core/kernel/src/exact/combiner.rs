//! Turns floating-point multipliers into an exact [`Combination`].
//!
//! The multipliers are scaled by a common weight and rounded to integers. Rows are integers
//! already, so the sums are exact in `i128`; big numbers take over only when a bound on the sums
//! says that they could overflow. A positive multiplier takes a row's lower side, as an LP dual
//! does.

use dashu_base::{BitTest, Gcd, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};
use fixedbitset::FixedBitSet;
use longeron_model::{Index, IndexVec, Rational};
use rustc_hash::FxHashMap;

use super::combination::ExactCombination;
use super::{Combination, Row, Term};
use crate::bound::{Side, SignedVar, Var};

/// How to round the multipliers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Keep nearly all of their bits.
    Fine,
    /// Snap them to fractions with small denominators. That removes the LP's rounding noise from
    /// duals such as 1/3, and so gives the exact zeros and exact ties that [`Self::Fine`] misses.
    Snapped,
}

/// The least common multiple of 1 to 16.
const SMALL_DENOMINATORS: f64 = 720_720.0;
const I128_ROOM: f64 = (1_u128 << 126) as f64;

#[derive(Clone, Debug)]
pub struct Combiner {
    sums: IndexVec<Var, i128>,
    touched: FixedBitSet,
    /// Whether every combination keeps its integers, for the certificate.
    certifying: bool,
}

fn side_of(multiplier: f64) -> Side {
    if multiplier > 0.0 {
        Side::Lower
    } else {
        Side::Upper
    }
}

fn to_integer(whole: f64) -> UBig {
    if whole < u64::MAX as f64 {
        (whole as u64).into()
    } else {
        UBig::try_from(whole).expect("a whole number")
    }
}

/// Three roundings, and much faster than the correctly rounded conversion.
fn to_float(value: u128) -> f64 {
    ((value >> 64) as u64) as f64 * (1_u128 << 64) as f64 + (value as u64) as f64
}

impl Combiner {
    pub fn new(vars: usize, certifying: bool) -> Self {
        Self {
            sums: IndexVec::filled(vars, 0),
            touched: FixedBitSet::with_capacity(vars),
            certifying,
        }
    }

    /// Multipliers of sides that do not exist are taken as zero.
    pub fn combine(
        &mut self,
        target: Option<&Row>,
        rows: &[(&Row, f64)],
        precision: Precision,
    ) -> Option<Combination> {
        let _clock = crate::clock::exact();
        let usable = || {
            rows.iter()
                .filter(|(row, y)| y.is_finite() && row.float_limit(side_of(*y)).is_finite())
        };
        let weight = Self::weight(target, usable(), precision)?;
        let mut parts: Vec<(&Row, Side, f64)> = Vec::with_capacity(rows.len() + 1);
        parts.extend(
            usable()
                .map(|&(row, y)| (row, side_of(y), (y.abs() * weight).round()))
                .filter(|part| part.2 > 0.0),
        );

        let mut limit = 0.0;
        let mut magnitude = 0.0;
        for &(row, side, multiplier) in &parts {
            limit += multiplier * row.float_limit(side);
            magnitude += (multiplier * row.float_limit(side)).abs();
        }
        let mut combination = Combination {
            weight: if target.is_some() { weight } else { 0.0 },
            limit: limit + (parts.len() + 8) as f64 * f64::EPSILON * magnitude,
            indicators: parts.iter().filter_map(|part| part.0.indicator()).collect(),
            ..Combination::default()
        };
        if self.certifying || precision == Precision::Snapped {
            let exact: Vec<_> = parts
                .iter()
                .map(|&(row, side, multiplier)| (row, side, to_integer(multiplier)))
                .collect();
            combination.exact = Some(exact_parts(
                &exact,
                to_integer(combination.weight),
                precision == Precision::Snapped,
            ));
        }
        parts.extend(target.map(|row| (row, Side::Upper, weight)));
        if parts
            .iter()
            .map(|(row, _, multiplier)| multiplier * row.scale())
            .sum::<f64>()
            < I128_ROOM
        {
            self.sum_in_words(&parts, &mut combination);
        } else {
            let parts: Vec<_> = parts
                .iter()
                .map(|&(row, side, multiplier)| (row, side, to_integer(multiplier)))
                .collect();
            sum_in_big_numbers(&parts, &mut combination);
        }
        let largest = combination
            .terms
            .iter()
            .fold(combination.limit.abs(), |most, term| {
                most.max(term.coefficient)
            });
        (largest < 1e200).then_some(combination)
    }

    /// A whole weight at which rounding a multiplier moves the sums by a negligible part of their
    /// largest term.
    fn weight<'a>(
        target: Option<&Row>,
        rows: impl Iterator<Item = &'a (&'a Row, f64)>,
        precision: Precision,
    ) -> Option<f64> {
        let mut largest = target.map_or(0.0, Row::scale);
        let mut coarsest = 1.0_f64;
        for (row, multiplier) in rows {
            largest = largest.max(multiplier.abs() * row.scale());
            coarsest = coarsest.max(row.scale());
        }
        let (bits, base) = match precision {
            Precision::Fine => (50.0, 1.0),
            Precision::Snapped => (34.0, SMALL_DENOMINATORS),
        };
        let exponent = (bits + (coarsest / largest / base).log2()).ceil();
        let exponent = if target.is_some() {
            exponent.max(0.0)
        } else {
            exponent
        };
        (exponent.abs() < 500.0 && !target.is_some_and(Row::is_opaque))
            .then(|| base * 2.0_f64.powi(exponent as i32))
    }

    fn sum_in_words(&mut self, parts: &[(&Row, Side, f64)], combination: &mut Combination) {
        for &(row, side, multiplier) in parts {
            let multiplier = if multiplier < 9e18 {
                i128::from(multiplier as i64)
            } else {
                multiplier as i128
            };
            let multiplier = if side == Side::Lower {
                -multiplier
            } else {
                multiplier
            };
            for (position, term) in row.terms().iter().enumerate() {
                let coefficient = match row.wide() {
                    None => i128::from(term.coefficient as i64),
                    Some(wide) => {
                        i128::try_from(&wide[position]).expect("below the bound on the sums")
                    }
                };
                let var = term.signed_var.var();
                self.sums[var] += multiplier
                    * if term.signed_var.is_negated() {
                        -coefficient
                    } else {
                        coefficient
                    };
                self.touched.insert(var.index());
            }
        }
        combination.terms.reserve(self.touched.count_ones(..));
        for var in self.touched.ones().map(Var::new) {
            let sum = std::mem::take(&mut self.sums[var]);
            if sum != 0 {
                combination.terms.push(Term {
                    signed_var: SignedVar::of(var, sum < 0),
                    coefficient: to_float(sum.unsigned_abs()),
                });
                if let Some(exact) = &mut combination.exact {
                    exact.coefficients.push(sum.unsigned_abs().into());
                }
            }
        }
        self.touched.clear();
    }

    /// The combination with exactly these multipliers. Its floats claim nothing, since its integers
    /// may be far beyond their range. `None` if a multiplier asks for a side that does not exist.
    pub(super) fn combine_exactly(
        target: Option<&Row>,
        rows: &[(&Row, &Rational)],
    ) -> Option<Combination> {
        let weight = rows.iter().fold(UBig::ONE, |multiple, (_, multiplier)| {
            let denominator = multiplier.denominator();
            if (&multiple % &denominator).is_zero() {
                multiple
            } else {
                &denominator / (&multiple).gcd(&denominator) * multiple
            }
        });
        let mut parts = Vec::new();
        for &(row, multiplier) in rows.iter().filter(|part| !part.1.is_zero()) {
            let side = side_of(f64::from(multiplier.signum()));
            row.limit(side)?;
            parts.push((
                row,
                side,
                multiplier.numerator().unsigned_abs() * (&weight / multiplier.denominator()),
            ));
        }
        let mut combination = Combination {
            limit: f64::INFINITY,
            indicators: parts.iter().filter_map(|part| part.0.indicator()).collect(),
            exact: Some(exact_parts(
                &parts,
                if target.is_some() {
                    weight.clone()
                } else {
                    UBig::ZERO
                },
                true,
            )),
            ..Combination::default()
        };
        parts.extend(target.map(|row| (row, Side::Upper, weight)));
        sum_in_big_numbers(&parts, &mut combination);
        Some(combination)
    }
}

fn exact_parts(parts: &[(&Row, Side, UBig)], weight: UBig, with_limit: bool) -> ExactCombination {
    let limits = || {
        parts
            .iter()
            .map(|(row, side, multiplier)| (row.limit(*side).expect("a usable side"), multiplier))
    };
    ExactCombination {
        coefficients: Vec::new(),
        weight,
        parts: limits()
            .map(|(limit, multiplier)| (limit.step, multiplier.clone()))
            .collect(),
        limit: with_limit.then(|| {
            limits()
                .map(|(limit, m)| &limit.exact * Rational::from(m.clone()))
                .sum()
        }),
    }
}

fn sum_in_big_numbers(parts: &[(&Row, Side, UBig)], combination: &mut Combination) {
    let mut sums: FxHashMap<Var, IBig> = FxHashMap::default();
    for (row, side, multiplier) in parts {
        for (signed_var, coefficient) in row.exact_terms(*side) {
            let sign = if signed_var.is_negated() {
                Sign::Negative
            } else {
                Sign::Positive
            };
            *sums.entry(signed_var.var()).or_default() +=
                IBig::from_parts(sign, coefficient * multiplier);
        }
    }
    let mut sums: Vec<_> = sums
        .into_iter()
        .filter(|entry| !entry.1.is_zero())
        .collect();
    sums.sort_unstable_by_key(|entry| entry.0);
    for (var, sum) in sums {
        let (sign, magnitude) = sum.into_parts();
        let coefficient = if magnitude.bit_len() > 1000 {
            f64::MAX
        } else {
            magnitude.to_f64().value()
        };
        combination.terms.push(Term {
            signed_var: SignedVar::of(var, sign == Sign::Negative),
            coefficient,
        });
        if let Some(exact) = &mut combination.exact {
            exact.coefficients.push(magnitude);
        }
    }
}
