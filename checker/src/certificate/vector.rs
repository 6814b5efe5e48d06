//! Sparse rational vectors over one common denominator, so that sums and products need no gcd.

use dashu_base::Gcd;
use dashu_int::{IBig, UBig};
use longeron_model::{Index, Rational, VarId};

use super::text::{self, Cause, Words};

#[derive(Clone, Debug)]
pub(super) struct Vector {
    /// Sorted by index, without repeats or zeros.
    pub entries: Vec<(u32, IBig)>,
    /// Positive, and not always the least.
    pub denominator: UBig,
}

pub(super) fn raise_to_multiple(common: &mut UBig, of: &UBig) {
    if !of.is_one() && common != of && !(&*common % of).is_zero() {
        *common *= of / (&*common).gcd(of);
    }
}

impl Vector {
    /// Each run is a denominator, with the position of the first entry that has it.
    fn from_runs(mut entries: Vec<(u32, IBig)>, runs: &[(usize, UBig)]) -> Self {
        let mut denominator = UBig::ONE;
        for run in runs.iter() {
            raise_to_multiple(&mut denominator, &run.1);
        }
        for (position, (start, own)) in runs
            .iter()
            .enumerate()
            .filter(|(_, run)| run.1 != denominator)
        {
            let end = runs.get(position + 1).map_or(entries.len(), |next| next.0);
            let factor = &denominator / own;
            for entry in entries[*start..end].iter_mut() {
                entry.1 *= &factor;
            }
        }
        Self {
            entries,
            denominator,
        }
    }

    /// The terms are sorted, without repeats or zeros.
    pub fn from_terms(terms: &[(VarId, Rational)]) -> Self {
        let entries = terms
            .iter()
            .map(|(var, value)| (var.index() as u32, value.numerator()))
            .collect();
        let mut runs: Vec<_> = terms
            .iter()
            .map(|term| term.1.denominator())
            .enumerate()
            .collect();
        runs.dedup_by(|later, earlier| later.1 == earlier.1);
        Self::from_runs(entries, &runs)
    }

    /// Reads `count` pairs of an index below `end` and a value.
    pub fn read(words: &mut impl Words, count: usize, end: usize) -> Result<Self, Cause> {
        let mut entries = Vec::with_capacity(count.min(1 << 12));
        let mut runs = Vec::new();
        let mut digits = Vec::new();
        for position in 0..count {
            let index: u32 = words.unsigned()?;
            if index as usize >= end {
                return Err(format!("index {index} refers to nothing that comes before"));
            }
            let (above, below) = text::fraction(words.word()?)?;
            if position == 0 || digits != below {
                runs.push((position, text::denominator(below)?));
                below.clone_into(&mut digits);
            }
            entries.push((index, above));
        }
        let mut vector = Self::from_runs(entries, &runs);
        vector.entries.sort_unstable_by_key(|entry| entry.0);
        if let Some(pair) = vector
            .entries
            .windows(2)
            .find(|pair| pair[0].0 == pair[1].0)
        {
            return Err(format!("index {} appears twice", pair[0].0));
        }
        vector.entries.retain(|entry| !entry.1.is_zero());
        Ok(vector)
    }

    pub fn value(&self, position: usize) -> Rational {
        Rational::from_parts(self.entries[position].1.clone(), self.denominator.clone())
    }

    pub fn get(&self, index: u32) -> Rational {
        self.entries
            .binary_search_by_key(&index, |entry| entry.0)
            .map_or(Rational::ZERO, |at| self.value(at))
    }

    /// The least index at which the values differ.
    pub fn first_difference(&self, other: &Self) -> Option<u32> {
        if std::ptr::eq(self, other) {
            return None;
        }
        let alike = self.denominator == other.denominator;
        let equal = |a: &IBig, b: &IBig| {
            if alike {
                a == b
            } else {
                a * &other.denominator == b * &self.denominator
            }
        };
        let shared = self
            .entries
            .iter()
            .zip(&other.entries)
            .take_while(|(a, b)| a.0 == b.0 && equal(&a.1, &b.1))
            .count();
        [self, other]
            .iter()
            .filter_map(|vector| vector.entries.get(shared))
            .map(|entry| entry.0)
            .min()
    }

    /// The least index of a variable that can give the product with this vector a fraction.
    pub fn first_fractional(&self, is_integer: impl Fn(u32) -> bool) -> Option<u32> {
        let whole =
            |value: &IBig| self.denominator.is_one() || (value % &self.denominator).is_zero();
        self.entries
            .iter()
            .find(|(var, value)| !is_integer(*var) || !whole(value))
            .map(|entry| entry.0)
    }
}
