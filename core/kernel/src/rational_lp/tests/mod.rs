mod oracle;

use dashu_int::UBig;
use fastrand::Rng;
use longeron_lp_kernels::{Basis, Col, Position};
use longeron_model::Rational;

use super::factored::Factored;
use super::fraction::{Fraction, Vector};
use super::linear::Field;
use super::watch::Watch;
use super::{Answer, Column, Constraint, RationalLp, answer, pivots, solve, verify, vertex};
use crate::Stop;
use oracle::{Verdict, audit, brute_force, is_feasible};

fn power_of_ten(exponent: i32) -> Rational {
    let magnitude = Rational::from(UBig::from(10u8).pow(exponent.unsigned_abs() as usize));
    if exponent < 0 {
        Rational::ONE / magnitude
    } else {
        magnitude
    }
}

fn small(random: &mut Rng) -> Rational {
    random.i32(-2..=2).into()
}

/// A small integer, often moved by less than floats can tell.
fn blurred(random: &mut Rng) -> Rational {
    small(random)
        + small(random) * small(random) * power_of_ten(-[9, 13, 20, 45][random.usize(..4)])
}

fn extreme(random: &mut Rng) -> Rational {
    small(random) * power_of_ten([0, 0, 0, 25, -25, 330, -330][random.usize(..7)])
}

fn row(
    coefficients: impl IntoIterator<Item = Rational>,
    lower: Option<Rational>,
    upper: Option<Rational>,
) -> Constraint {
    Constraint {
        terms: (0..).map(Col::new).zip(coefficients).collect(),
        lower,
        upper,
    }
}

fn random_lp(
    random: &mut Rng,
    (width, height): (usize, usize),
    number: fn(&mut Rng) -> Rational,
) -> RationalLp {
    let range = |random: &mut Rng| {
        let a = number(random);
        let b = number(random);
        let lower = Some(a.clone().min(b.clone()));
        let upper = Some(a.max(b));
        match random.u8(..10) {
            0 => (None, None),
            1 => (lower.clone(), lower),
            2..=4 => (lower, None),
            5..=7 => (None, upper),
            _ => (lower, upper),
        }
    };
    let mut lp = RationalLp::default();
    for _ in 0..random.usize(..=width) {
        let (lower, upper) = range(random);
        lp.cols.push(Column {
            cost: number(random),
            lower,
            upper,
        });
    }
    for _ in 0..random.usize(..=height) {
        let (lower, upper) = range(random);
        lp.rows
            .push(row(lp.cols.iter().map(|_| number(random)), lower, upper));
    }
    lp
}

/// Usually neither square nor consistent with the bounds.
fn random_basis(random: &mut Rng, lp: &RationalLp) -> Basis {
    let choices = [
        Position::Basic,
        Position::Basic,
        Position::Lower,
        Position::Upper,
        Position::Zero,
    ];
    lp.basis(
        (0..lp.variables())
            .map(|_| choices[random.usize(..5)])
            .collect(),
    )
}

fn by_pivots_alone(lp: &RationalLp, start: &Basis) -> Answer {
    let stop = Stop::default();
    let watch = Watch::new(&stop);
    let basis = Factored::new(lp, lp.positions(start), &watch).unwrap();
    answer(lp, pivots::solve(basis, &watch).unwrap(), &watch).unwrap()
}

/// Solves from no start, a bad one and the best one, and without floats. All must prove the same.
fn solve_every_way(lp: &RationalLp, random: &mut Rng) -> Verdict {
    let stop = Stop::default();
    let bad = random_basis(random, lp);
    let cold = solve(lp, None, &stop);
    let verdict = audit(lp, &cold);
    assert_eq!(audit(lp, &solve(lp, Some(&bad), &stop)), verdict);
    assert_eq!(audit(lp, &by_pivots_alone(lp, &bad)), verdict);
    assert!(vertex(lp, &bad, &stop).is_none_or(|point| is_feasible(lp, &point)));
    if let Answer::Optimal { primal, basis, .. } = cold {
        assert_eq!(audit(lp, &solve(lp, Some(&basis), &stop)), verdict);
        assert_eq!(vertex(lp, &basis, &stop), Some(primal));
    }
    verdict
}

fn compare_with_brute_force(seeds: u64, shape: (usize, usize), number: fn(&mut Rng) -> Rational) {
    let mut kinds = std::collections::HashSet::new();
    for seed in 0..seeds {
        let mut random = Rng::with_seed(seed);
        let lp = random_lp(&mut random, shape, number);
        let verdict = solve_every_way(&lp, &mut random);
        assert_eq!(verdict, brute_force(&lp), "seed {seed}");
        kinds.insert(std::mem::discriminant(&verdict));
    }
    assert_eq!(kinds.len(), 3);
}

#[test]
fn degenerate_problems_match_brute_force() {
    compare_with_brute_force(1500, (4, 5), small);
}

#[test]
fn nearly_degenerate_problems_match_brute_force() {
    compare_with_brute_force(600, (3, 4), blurred);
}

#[test]
fn numbers_beyond_floats_match_brute_force() {
    compare_with_brute_force(300, (3, 3), extreme);
}

#[test]
fn larger_problems_prove_their_answers() {
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let lp = random_lp(
            &mut random,
            (14, 12),
            if seed % 2 == 0 { small } else { blurred },
        );
        solve_every_way(&lp, &mut random);
    }
}

/// `H x = H 1` for Hilbert's matrix, which floats cannot invert, and `x ≥ lower`. Minimises the
/// sum.
fn hilbert(size: i64, lower: &Rational) -> RationalLp {
    let col = Column {
        cost: Rational::ONE,
        lower: Some(lower.clone()),
        upper: None,
    };
    let equation = |i| {
        let entries = (1..=size).map(move |j| Rational::new(1, i + j));
        row(
            entries.clone(),
            Some(entries.clone().sum()),
            Some(entries.sum()),
        )
    };
    RationalLp {
        cols: vec![col; size as usize],
        rows: (0..size).map(equation).collect(),
    }
}

#[test]
fn ill_conditioning_changes_nothing() {
    let mut random = Rng::with_seed(0);
    assert_eq!(
        solve_every_way(&hilbert(16, &Rational::ZERO), &mut random),
        Verdict::Optimal(16.into())
    );
    assert_eq!(
        solve_every_way(
            &hilbert(16, &(Rational::ONE + power_of_ten(-40))),
            &mut random
        ),
        Verdict::Infeasible
    );
}

#[test]
fn a_determinant_that_the_first_primes_divide_is_no_obstacle() {
    let product = Rational::from(Field::FIRST.prime) * Rational::from(Field::FIRST.next().prime);
    let equation = |slope: Rational, side: i32| {
        row([Rational::ONE, slope], Some(side.into()), Some(side.into()))
    };
    let cols = vec![
        Column::default(),
        Column {
            cost: Rational::ONE,
            ..Column::default()
        },
    ];
    let lp = RationalLp {
        cols,
        rows: vec![
            equation(Rational::ONE, 0),
            equation(&product + Rational::ONE, 1),
        ],
    };
    assert_eq!(
        solve_every_way(&lp, &mut Rng::with_seed(0)),
        Verdict::Optimal(Rational::ONE / product)
    );
}

#[test]
fn the_checks_refuse_near_misses() {
    // Minimise x - y with x ≥ 0, y ≥ 0 and x - y ≥ 1.
    let col = |cost: i32| Column {
        cost: cost.into(),
        lower: Some(Rational::ZERO),
        upper: None,
    };
    let mut lp = RationalLp {
        cols: vec![col(1), col(-1)],
        rows: vec![row([1.into(), (-1).into()], Some(1.into()), None)],
    };
    let stop = Stop::default();
    let watch = Watch::new(&stop);
    let thousandths = |values: &[i32]| Vector {
        entries: values
            .iter()
            .map(|&value| Fraction::integer(value.into()))
            .collect(),
        scale: 1000u32.into(),
    };
    let is_optimal =
        |x, y| verify::is_optimal(&lp, &thousandths(&[x, 0]), &thousandths(&[y]), &watch).unwrap();
    assert!(is_optimal(1000, 1000));
    assert!(
        ![(999, 1000), (1001, 1000), (1000, 999), (1000, 1001)]
            .into_iter()
            .any(|(x, y)| is_optimal(x, y))
    );

    lp.cols[1].cost = (-2).into();
    let is_ray = |ray: [i32; 2]| verify::is_ray(&lp, &thousandths(&ray), &watch).unwrap();
    assert_eq!(
        [[1000, 1000], [1000, 1001], [1000, 500], [0, 0]].map(is_ray),
        [true, false, false, false]
    );

    for (upper, y, is_proof) in [
        (999, 1, true),
        (999, -1, false),
        (999, 0, false),
        (1000, 1, false),
    ] {
        lp.cols[0].upper = Some(Rational::new(upper, 1000));
        assert_eq!(
            verify::is_farkas(&lp, &thousandths(&[y]), &watch).unwrap(),
            is_proof
        );
    }
}

#[test]
fn floating_point_sees_rows_and_costs_of_any_scale() {
    // Minimise x + y with 2x + y ≥ 2 and x + 3y ≥ 3.
    let huge = |value: i32| Rational::from(value) * power_of_ten(70);
    let col = Column {
        cost: huge(1),
        lower: Some(Rational::ZERO),
        upper: None,
    };
    let lp = RationalLp {
        cols: vec![col; 2],
        rows: vec![
            row([huge(2), huge(1)], Some(huge(2)), None),
            row([huge(1), huge(3)], Some(huge(3)), None),
        ],
    };
    let stop = Stop::default();
    let proposal = super::floating::solve(&lp, None, &Watch::new(&stop))
        .ok()
        .unwrap();
    assert_eq!(
        vertex(&lp, &lp.basis(proposal.positions), &stop),
        Some(vec![Rational::new(3, 5), Rational::new(4, 5)])
    );
}

#[test]
fn a_stop_is_an_ordinary_result() {
    let lp = hilbert(60, &Rational::ZERO);
    let stop = Stop::default();
    let basis = Basis {
        cols: vec![Position::Basic; 60],
        rows: vec![Position::Lower; 60],
    };
    assert_eq!(vertex(&lp, &basis, &stop), Some(vec![Rational::ONE; 60]));
    stop.request();
    assert_eq!(vertex(&lp, &basis, &stop), None);
    assert!(
        [None, Some(&basis)]
            .into_iter()
            .all(|start| matches!(solve(&lp, start, &stop), Answer::Stopped))
    );
}
