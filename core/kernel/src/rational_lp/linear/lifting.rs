//! Dixon's p-adic lifting: the exact solution of `A x = b` over the integers from the factors of
//! `A` modulo `p`.
//!
//! Each step solves for one base-`p` digit of `x` and divides the residual by `p`. The matrix is
//! split into digits too, so a step runs on machine words however large the entries are. Lifting
//! stops as soon as a random combination of the unknowns can be reconstructed, so its cost follows
//! the size of the solution and not Hadamard's bound. That combination's denominator lacks at most
//! a few small factors of the common one, and turns every unknown into an integer with one
//! truncated product. A solution is only returned after multiplying it out.

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};

use super::field::PRIME_BITS;
use super::lu::Lu;
use super::radix::{Radix, digits, pop_digit};
use super::reconstruction::reconstruct;
use super::sparse::Sparse;
use crate::rational_lp::watch::{Stopped, Watch};

/// What an attempt at reconstruction costs for each digit, in entries of the factors.
const ATTEMPT_WORK: usize = 200;

/// A nonsingular integer matrix, ready for lifting.
pub struct Lifter {
    matrix: Sparse<IBig>,
    lu: Lu,
    /// The entries' lowest digits.
    low: Sparse<i64>,
    /// Their other digits, each with its place.
    high: Sparse<(usize, i64)>,
}

/// Numerators and their common denominator.
type Solution = (Vec<IBig>, UBig);

/// The digits of the solution found so far: `steps[k][j]` is digit `k` of unknown `j`.
struct Expansion {
    steps: Vec<Vec<u64>>,
    /// The random combination of each step's digits.
    probe: Vec<u128>,
}

impl Lifter {
    pub fn new(matrix: Sparse<IBig>, lu: Lu, watch: &Watch) -> Result<Self, Stopped> {
        let prime = lu.field.prime;
        let mut low = Sparse::default();
        let mut high = Sparse::default();
        let mut low_line = Vec::new();
        let mut high_line = Vec::new();
        for row in 0..matrix.lines() {
            for (col, value) in matrix.line(row) {
                watch.spend((1 + value.bit_len() / PRIME_BITS).pow(2))?;
                let mut digits = digits(value.clone(), prime);
                low_line.extend(digits.next().map(|digit| (col, digit)));
                high_line.extend(digits.zip(1..).map(|(digit, place)| (col, (place, digit))));
            }
            low.push_line(low_line.drain(..));
            high.push_line(high_line.drain(..));
        }
        Ok(Self {
            matrix,
            lu,
            low,
            high,
        })
    }

    pub fn transposed(&self) -> Self {
        let size = self.matrix.lines();
        Self {
            matrix: self.matrix.transposed(size),
            lu: self.lu.transposed(),
            low: self.low.transposed(size),
            high: self.high.transposed(size),
        }
    }

    pub fn solve(&self, rhs: &[IBig], watch: &Watch) -> Result<Solution, Stopped> {
        let mut random = fastrand::Rng::with_seed(0);
        let weights: Vec<_> = rhs.iter().map(|_| u128::from(random.u8(1..))).collect();
        let mut expansion = Expansion {
            steps: Vec::new(),
            probe: Vec::new(),
        };
        let mut pending = rhs.to_vec();
        let mut residual = vec![0; rhs.len()];
        let mut work = vec![0; rhs.len()];
        let rhs_size = rhs
            .iter()
            .map(|value| value.bit_len() / PRIME_BITS)
            .sum::<usize>();
        let mut target = 2;
        loop {
            while expansion.steps.len() < target {
                watch.spend(self.lu.nonzeros() + self.high.nonzeros() + rhs_size)?;
                let step = self.step(&mut pending, &mut residual, &expansion.steps, &mut work);
                expansion.probe.push(
                    step.iter()
                        .zip(&weights)
                        .map(|(&digit, weight)| u128::from(digit) * weight)
                        .sum(),
                );
                expansion.steps.push(step);
            }
            if let Some(solution) = expansion.recover(self.lu.field.prime, watch)?
                && self.is_solved_by(&solution, rhs, watch)?
            {
                return Ok(solution);
            }
            // Where digits are cheaper than the attempts that fail, there are fewer attempts.
            let affordable =
                target * ATTEMPT_WORK / (1 + self.lu.nonzeros() + self.high.nonzeros());
            target += 1 + affordable.clamp(target / 6, target);
        }
    }

    /// The next digit of every unknown. `pending` holds the digits of the right-hand side that are
    /// yet to be used.
    fn step(
        &self,
        pending: &mut [IBig],
        residual: &mut [i128],
        earlier: &[Vec<u64>],
        work: &mut [u64],
    ) -> Vec<u64> {
        let field = self.lu.field;
        for (row, (residual, pending)) in residual.iter_mut().zip(pending).enumerate() {
            *residual += i128::from(pop_digit(pending, field.prime));
            for (col, &(place, digit)) in self.high.line(row) {
                if let Some(step) = earlier.len().checked_sub(place) {
                    *residual -= i128::from(digit) * i128::from(earlier[step][col]);
                }
            }
        }
        let mut next = vec![0; residual.len()];
        self.lu.solve(residual, &mut next, work);
        for (row, residual) in residual.iter_mut().enumerate() {
            let products = self
                .low
                .line(row)
                .map(|(col, &digit)| i128::from(digit) * i128::from(next[col] as i64));
            *residual = field.divide_exactly(*residual - products.sum::<i128>());
        }
        next
    }

    fn is_solved_by(
        &self,
        (numerators, denominator): &Solution,
        rhs: &[IBig],
        watch: &Watch,
    ) -> Result<bool, Stopped> {
        for (row, value) in rhs.iter().enumerate() {
            watch.spend(self.matrix.line(row).len() * denominator.as_words().len())?;
            let product: IBig = self
                .matrix
                .line(row)
                .map(|(col, entry)| entry * &numerators[col])
                .sum();
            if product != value * denominator {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Expansion {
    /// The solution that the digits suggest, if there are enough of them.
    fn recover(&self, prime: u64, watch: &Watch) -> Result<Option<Solution>, Stopped> {
        let mut radix = Radix::new(prime);
        let modulus = UBig::from(prime).pow(self.steps.len());
        let probe = radix.carry(self.probe.iter().copied());
        let Some((numerator, mut denominator)) = reconstruct(radix.value(&probe), &modulus, watch)?
        else {
            return Ok(None);
        };
        let reversed_digits = |value: &UBig| {
            let mut digits: Vec<_> = digits(value.clone().into(), prime)
                .map(i64::unsigned_abs)
                .collect();
            digits.reverse();
            digits
        };
        let mut reversed = reversed_digits(&denominator);
        // The allowance grows, so that a truncation that misleads by chance does not do so again
        // and again.
        let mut length = self
            .steps
            .len()
            .min(numerator.bit_len() / PRIME_BITS + 3 + self.steps.len() / 128);
        let mut numerators: Vec<IBig> = Vec::with_capacity(self.steps[0].len());
        while numerators.len() < self.steps[0].len() {
            let unknown: Vec<_> = self
                .steps
                .iter()
                .map(|step| step[numerators.len()])
                .collect();
            if unknown.iter().all(|&digit| digit == 0) {
                numerators.push(IBig::ZERO);
                continue;
            }
            watch.spend(length * length)?;
            if let Some(numerator) =
                radix.signed_value(&radix.low_product(&unknown[..length], &reversed))
            {
                numerators.push(numerator);
                continue;
            }
            // Something cancelled in the probe: a factor of the denominator, or the leading digits
            // of a numerator.
            let residue = radix.value(&radix.low_product(&unknown, &reversed));
            let Some((numerator, missing)) = reconstruct(residue, &modulus, watch)? else {
                return Ok(None);
            };
            let needed = length.max(numerator.bit_len() / PRIME_BITS + 2);
            if needed > self.steps.len() || (missing.is_one() && needed == length) {
                return Ok(None);
            }
            denominator *= &missing;
            if denominator >= modulus {
                return Ok(None);
            }
            for numerator in numerators.iter_mut() {
                *numerator *= &missing;
            }
            reversed = reversed_digits(&denominator);
            length = needed;
        }
        Ok(Some((numerators, denominator)))
    }
}
