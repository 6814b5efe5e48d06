use dashu_base::Gcd;
use dashu_int::{IBig, UBig};
use fastrand::Rng;
use longeron_model::Rational;

use super::reconstruction::reconstruct;
use super::{Dependent, Field, Sparse, System};
use crate::Stop;
use crate::rational_lp::fraction::Fraction;
use crate::rational_lp::watch::Watch;

type Matrix = Vec<Vec<Rational>>;

fn natural(random: &mut Rng, bits: usize) -> UBig {
    let bytes: Vec<_> = (0..bits.div_ceil(8)).map(|_| random.u8(..)).collect();
    (UBig::from_le_bytes(&bytes) >> (bytes.len() * 8 - bits)) + 1u8
}

fn number(random: &mut Rng, bits: usize) -> Rational {
    let denominator = if random.u8(..4) == 0 {
        natural(random, bits)
    } else {
        UBig::ONE
    };
    Rational::from_parts(
        IBig::from(natural(random, bits)) * if random.bool() { 1 } else { -1 },
        denominator,
    )
}

fn factorise<'a>(
    matrix: &'a Matrix,
    width: usize,
    field: Field,
    watch: &Watch,
) -> Result<System<'a>, Dependent> {
    let mut rows = Sparse::default();
    for row in matrix.iter() {
        rows.push_line(row.iter().enumerate().filter(|(_, value)| !value.is_zero()))
    }
    System::new(rows, width, field, watch).unwrap()
}

/// Solves both ways, and multiplies back.
fn check_solves(matrix: &Matrix, system: &System, rhs: &[Rational], watch: &Watch) {
    let fractions: Vec<_> = rhs.iter().map(Fraction::from).collect();
    let x = system
        .solve(&fractions, watch)
        .unwrap()
        .to_rationals(watch)
        .unwrap();
    let y = system
        .solve_transposed(&fractions, watch)
        .unwrap()
        .to_rationals(watch)
        .unwrap();
    for (line, value) in rhs.iter().enumerate() {
        assert_eq!(
            matrix[line]
                .iter()
                .zip(&x)
                .map(|(a, x)| a * x)
                .sum::<Rational>(),
            *value
        );
        assert_eq!(
            matrix
                .iter()
                .zip(&y)
                .map(|(row, y)| &row[line] * y)
                .sum::<Rational>(),
            *value
        );
    }
}

fn rank(mut matrix: Matrix) -> usize {
    let mut rank = 0;
    while let Some(row) = matrix.pop() {
        let Some(col) = row.iter().position(|value| !value.is_zero()) else {
            continue;
        };
        rank += 1;
        for other in &mut matrix {
            let factor = &other[col] / &row[col];
            for (entry, value) in other.iter_mut().zip(&row) {
                *entry -= &factor * value;
            }
        }
    }
    rank
}

#[test]
fn primes_descend() {
    assert!(Field::FIRST.is_prime());
    let gaps = std::iter::successors(Some(Field::FIRST), |field| Some(field.next()))
        .map(|field| (1 << 52) - field.prime);
    assert_eq!(gaps.take(4).collect::<Vec<_>>(), [47, 143, 173, 183]);
}

#[test]
fn fractions_are_reconstructed_whatever_their_balance() {
    let stop = Stop::default();
    let mut random = Rng::with_seed(1);
    for _ in 0..300 {
        let top = random.usize(1..900);
        let bottom = random.usize(1..900);
        let numerator = natural(&mut random, top);
        let denominator = natural(&mut random, bottom);
        let modulus = UBig::from(Field::FIRST.prime).pow((top + bottom) / 48 + 2);
        let ring = dashu_int::fast_div::ConstDivisor::new(modulus.clone());
        let residue = ring.reduce(numerator.clone()) / ring.reduce(denominator.clone());
        let residue = if random.bool() { -residue } else { residue }.residue();
        let shared = (&numerator).gcd(&denominator);
        let found = reconstruct(residue, &modulus, &Watch::new(&stop)).unwrap();
        assert_eq!(found, Some((numerator / &shared, denominator / shared)));
    }
}

#[test]
fn solutions_multiply_back() {
    let stop = Stop::default();
    let watch = Watch::new(&stop);
    let mut solved = 0;
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let (bits, size) = [(1, 60), (4, 40), (30, 20), (70, 10), (400, 6)][seed as usize % 5];
        let size = random.usize(..=size);
        let per_row = random.usize(1..6);
        let mut entry = |forced: bool| {
            if forced || random.usize(..size) < per_row {
                number(&mut random, bits)
            } else {
                Rational::ZERO
            }
        };
        let matrix: Matrix = (0..size)
            .map(|row| (0..size).map(|col| entry(row + col + 1 == size)).collect())
            .collect();
        let rhs: Vec<_> = (0..size).map(|_| entry(seed % 2 == 0)).collect();
        match factorise(&matrix, size, Field::FIRST, &watch) {
            Ok(system) => {
                check_solves(&matrix, &system, &rhs, &watch);
                solved += 1;
            }
            Err(_) => assert!(rank(matrix.clone()) < size),
        }
    }
    assert!(solved > 150);
}

#[test]
fn dependent_lines_leave_a_largest_nonsingular_part() {
    let stop = Stop::default();
    for seed in 0..500 {
        let mut random = Rng::with_seed(seed);
        let height = random.usize(..12);
        let width = random.usize(..12);
        let zeros = random.u8(1..8);
        let mut entry = || {
            Rational::from(if random.u8(..zeros) == 0 {
                random.i32(-1..=1)
            } else {
                0
            })
        };
        let matrix: Matrix = (0..height)
            .map(|_| (0..width).map(|_| entry()).collect())
            .collect();
        let Dependent { rows, cols } = factorise(&matrix, width, Field::FIRST, &Watch::new(&stop))
            .err()
            .unwrap_or(Dependent {
                rows: Vec::new(),
                cols: Vec::new(),
            });
        let kept = |row: usize| {
            (0..width)
                .filter(|col| !cols.contains(col))
                .map(|col| matrix[row][col].clone())
                .collect()
        };
        let part: Matrix = (0..height)
            .filter(|row| !rows.contains(row))
            .map(kept)
            .collect();
        let rank_of_all = rank(matrix.clone());
        assert_eq!(
            [height - rows.len(), width - cols.len(), rank(part)],
            [rank_of_all; 3],
            "seed {seed}"
        );
    }
}

#[test]
fn powers_of_the_prime_mislead_nothing() {
    let stop = Stop::default();
    let watch = Watch::new(&stop);
    let power = |exponent| Rational::from(UBig::from(Field::FIRST.prime).pow(exponent));
    let one = || Rational::ONE;
    let unlucky = vec![vec![one(), one()], vec![one(), one() + power(3)]];
    assert!(factorise(&unlucky, 2, Field::FIRST, &watch).is_err());
    let system = factorise(&unlucky, 2, Field::FIRST.next(), &watch).unwrap();
    check_solves(&unlucky, &system, &[one(), power(1)], &watch);

    let lucky = vec![vec![power(2), one()], vec![one() + power(5), -one()]];
    let system = factorise(&lucky, 2, Field::FIRST, &watch).unwrap();
    for rhs in [
        [power(9), power(7)],
        [one() + power(6), one()],
        [Rational::ZERO, -power(1)],
    ] {
        check_solves(&lucky, &system, &rhs, &watch);
    }
}
