//! Reduces many fractions over one huge scale `S`, with few huge gcds.
//!
//! Every `gcd(n, S)` in a group divides `G = gcd(Π n mod S, S)`. Products cost far less than gcds,
//! and `G` is usually small. Where it is not, the basis has blocks whose entries share a large
//! factor of `S`. Such a factor is remembered, and the entries that it divides are reduced together
//! over the rest of `S`.

use dashu_base::{Gcd, UnsignedAbs};
use dashu_int::fast_div::ConstDivisor;
use dashu_int::{IBig, UBig};
use longeron_model::Rational;

use super::fraction::Vector;
use super::watch::{Stopped, Watch};

/// In words. Below this a gcd is cheap, and a common factor counts as small.
const SHORT: usize = 6;
const GROUP: usize = 24;

/// An entry's position, and its numerator over the scale at hand.
type Pending = (usize, IBig);

struct Reducer<'a> {
    vector: &'a Vector,
    done: Vec<Rational>,
    watch: &'a Watch<'a>,
}

impl Vector {
    pub fn to_rationals(&self, watch: &Watch) -> Result<Vec<Rational>, Stopped> {
        let mut reducer = Reducer {
            vector: self,
            done: vec![Rational::ZERO; self.entries.len()],
            watch,
        };
        let nonzero = self
            .entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| !entry.is_zero());
        let mut classes = vec![(
            self.scale.clone(),
            nonzero
                .map(|(at, entry)| (at, entry.numerator.clone()))
                .collect(),
        )];
        while let Some((scale, pending)) = classes.pop() {
            reducer.reduce(&scale, pending, &mut classes)?;
        }
        Ok(reducer.done)
    }
}

impl Reducer<'_> {
    /// `bound` is a multiple of the gcd of the numerator and the scale, and divides the scale.
    /// Returns that gcd.
    fn finish(&mut self, (at, numerator): Pending, scale: &UBig, bound: &UBig) -> UBig {
        let shared = if bound.is_one() {
            UBig::ONE
        } else {
            (&numerator).gcd(bound)
        };
        let over_scale = Rational::from_lowest_terms(numerator / &shared, scale / &shared);
        let own = &self.vector.entries[at].denominator;
        self.done[at] = if own.is_one() {
            over_scale
        } else {
            over_scale / Rational::from(own.clone())
        };
        shared
    }

    fn reduce(
        &mut self,
        scale: &UBig,
        mut pending: Vec<Pending>,
        classes: &mut Vec<(UBig, Vec<Pending>)>,
    ) -> Result<(), Stopped> {
        let size = scale.as_words().len();
        if size <= SHORT {
            return pending.into_iter().try_for_each(|entry| {
                self.watch
                    .spend(size * size)
                    .map(|()| drop(self.finish(entry, scale, scale)))
            });
        }
        let modulus = ConstDivisor::new(scale.clone());
        while !pending.is_empty() {
            let group = pending.split_off(pending.len().saturating_sub(GROUP));
            self.watch.spend(GROUP * size * size)?;
            let product = group.iter().fold(modulus.reduce(1_u8), |product, entry| {
                product * modulus.reduce((&entry.1).unsigned_abs())
            });
            let bound = product.residue().gcd(scale);
            let mut large = None;
            for entry in group {
                large = Some(self.finish(entry, scale, &bound))
                    .filter(|shared| shared.as_words().len() > SHORT.max(size / 16))
                    .or(large);
            }
            if let Some(factor) = large {
                self.watch.spend(pending.len() * size * size / 4)?;
                let divisible = pending.extract_if(.., |entry| (&entry.1 % &factor).is_zero());
                classes.push((
                    scale / &factor,
                    divisible
                        .map(|(at, numerator)| (at, numerator / &factor))
                        .collect(),
                ));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stop;
    use crate::rational_lp::fraction::Fraction;

    #[test]
    fn groups_agree_with_single_gcds() {
        let mut rng = fastrand::Rng::with_seed(0);
        let mut number =
            |words: usize| UBig::from_words(&(0..words).map(|_| rng.u64(1..)).collect::<Vec<_>>());
        let factors = [
            number(9),
            number(12),
            number(1),
            UBig::from(360_u32),
            number(8),
        ];
        let product = |subset: usize| {
            (0..5)
                .filter(|bit| subset >> bit & 1 == 1)
                .map(|bit| &factors[bit])
                .product::<UBig>()
        };
        let entry = |at: usize| Fraction {
            numerator: IBig::from(number(at % 7) * product(if at < 200 { at } else { 0 }))
                * if at.is_multiple_of(3) { -1 } else { 1 },
            denominator: UBig::from(1 + at % 10),
        };
        let vector = Vector {
            entries: (0..300).map(entry).collect(),
            scale: product(31),
        };
        let expected: Vec<_> = vector
            .entries
            .iter()
            .map(|entry| vector.rational(entry))
            .collect();
        assert_eq!(
            vector.to_rationals(&Watch::new(&Stop::default())).unwrap(),
            expected
        );
    }
}
