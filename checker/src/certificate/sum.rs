//! Exact linear combinations of constraints.
//!
//! Everything is brought to one denominator first. Sums then stay in 128 bits until a product or a
//! sum overflows, and only the excess goes to big numbers.

use dashu_base::Signed;
use dashu_int::{IBig, UBig};
use longeron_model::Rational;

use super::constraint::{Constraint, Sense};
use super::text::Cause;
use super::vector::{Vector, raise_to_multiple};

/// Scratch space, by variable. The place after the last variable holds the integer right sides.
pub(super) struct Sum {
    small: Vec<i128>,
    big: Vec<IBig>,
    is_touched: Vec<bool>,
    touched: Vec<u32>,
}

impl Sum {
    pub fn new(variables: usize) -> Self {
        let places = variables + 1;
        Self {
            small: vec![0; places],
            big: vec![IBig::ZERO; places],
            is_touched: vec![false; places],
            touched: Vec::new(),
        }
    }

    fn add(&mut self, place: usize, factor: &IBig, short_factor: Option<i64>, value: &IBig) {
        let product = short_factor
            .zip(i64::try_from(value).ok())
            .map(|(a, b)| i128::from(a) * i128::from(b));
        match product.and_then(|product| self.small[place].checked_add(product)) {
            Some(sum) => self.small[place] = sum,
            None => self.big[place] += factor * value,
        }
    }

    fn take(&mut self, place: usize) -> IBig {
        let small = IBig::from(std::mem::take(&mut self.small[place]));
        if self.big[place].is_zero() {
            small
        } else {
            std::mem::take(&mut self.big[place]) + small
        }
    }

    /// `Σ multiplier · constraint / divisor`.
    pub fn combine<'a>(
        &mut self,
        parts: impl Iterator<Item = (&'a IBig, &'a Constraint)> + Clone,
        divisor: &UBig,
    ) -> Result<Constraint, Cause> {
        let mut sense = Sense::Equal;
        let mut common = UBig::ONE;
        for (multiplier, part) in parts.clone() {
            let own = if multiplier.is_negative() {
                part.sense.reversed()
            } else {
                part.sense
            };
            match (sense, own) {
                (_, Sense::Equal) => {}
                _ if sense == own.reversed() => {
                    return Err("the multipliers add `<=` to `>=`".to_owned());
                }
                _ => sense = own,
            }
            raise_to_multiple(&mut common, &part.left.denominator);
        }
        let last = self.small.len() - 1;
        let mut right = Rational::ZERO;
        for (multiplier, part) in parts {
            match part.right.to_i64() {
                Some(0) => {}
                Some(value) => {
                    self.add(last, multiplier, multiplier.try_into().ok(), &value.into())
                }
                None => right += Rational::from(multiplier.clone()) * &part.right,
            }
            let scaled = (common != part.left.denominator)
                .then(|| multiplier * (&common / &part.left.denominator));
            let factor = scaled.as_ref().unwrap_or(multiplier);
            let short_factor = factor.try_into().ok();
            for (var, value) in &part.left.entries {
                if !std::mem::replace(&mut self.is_touched[*var as usize], true) {
                    self.touched.push(*var);
                }
                self.add(*var as usize, factor, short_factor, value);
            }
        }
        let right = (right + Rational::from(self.take(last))) / Rational::from(divisor.clone());
        Ok(Constraint::new(
            Vector {
                entries: self.drain(),
                denominator: common * divisor,
            },
            sense,
            right,
        ))
    }

    fn drain(&mut self) -> Vec<(u32, IBig)> {
        let mut entries = Vec::new();
        for position in 0..self.touched.len() {
            let var = self.touched[position];
            self.is_touched[var as usize] = false;
            entries.extend(Some((var, self.take(var as usize))).filter(|entry| !entry.1.is_zero()));
        }
        self.touched.clear();
        entries.sort_unstable_by_key(|entry| entry.0);
        entries
    }
}
