use dashu_ratio::RBig;

use super::*;

fn samples() -> Vec<Rational> {
    let parts = [
        0,
        1,
        2,
        6,
        35,
        1 << 31,
        (1 << 53) + 1,
        i128::from(i64::MAX),
        1 << 63,
        3 << 100,
    ];
    let mut all = Vec::new();
    for n in parts {
        for d in &parts[1..] {
            let value = Rational::from_parts(n.into(), d.unsigned_abs().into());
            all.extend([-&value, value]);
        }
    }
    all
}

fn reference(value: &Rational) -> RBig {
    RBig::from_parts(value.numerator(), value.denominator())
}

fn canonical(value: RBig) -> Rational {
    let (numerator, denominator) = value.into_parts();
    Rational::from_lowest_terms(numerator, denominator)
}

#[test]
fn arithmetic_agrees_with_big_rationals_and_stays_canonical() {
    let samples = samples();
    for x in &samples {
        let a = reference(x);
        assert_eq!(x.floor(), a.floor().into());
        assert_eq!(x.ceil(), a.ceil().into());
        assert_eq!(x.to_f64(), a.to_f64().value());
        for y in &samples {
            let b = reference(y);
            assert_eq!(x + y, canonical(&a + &b));
            assert_eq!(x - y, canonical(&a - &b));
            assert_eq!(x * y, canonical(&a * &b));
            assert_eq!(
                [x, y, y, &-x].into_iter().cloned().sum::<Rational>(),
                canonical(&b + &b)
            );
            assert_eq!(x.cmp(y), a.cmp(&b));
            if !y.is_zero() {
                assert_eq!(x / y, canonical(&a / &b));
            }
        }
    }
}

#[test]
fn every_finite_float_is_a_rational() {
    let bits = (0..5000_u64).map(|step| step.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    for float in bits.map(f64::from_bits).chain([
        0.0,
        5e-324,
        0.5,
        -1e300,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ]) {
        assert_eq!(
            Rational::from_f64(float),
            RBig::try_from(float).ok().map(canonical),
            "{float}"
        );
        assert!(
            Rational::from_f64(float).is_none_or(|exact| exact.to_f64() == float),
            "{float}"
        );
    }
}

#[test]
fn directed_floats_enclose_the_value_tightly() {
    for x in samples() {
        let down = x.to_f64_down();
        let up = x.to_f64_up();
        assert!(Rational::from_f64(down).unwrap() <= x && x <= Rational::from_f64(up).unwrap());
        assert!(up == down || up == down.next_up());
    }
    let huge: Rational = "1e400".parse().unwrap();
    assert_eq!(
        (huge.to_f64_down(), huge.to_f64_up()),
        (f64::MAX, f64::INFINITY)
    );
    let tiny: Rational = "1e-400".parse().unwrap();
    assert_eq!(
        (tiny.to_f64_down(), tiny.to_f64_up()),
        (0.0, 0.0_f64.next_up())
    );
}

#[test]
fn text_is_exact() {
    for x in samples() {
        assert_eq!(x.to_string().parse(), Ok(x));
    }
    for (text, n, d) in [
        ("0.1", 1, 10),
        ("-.5", -1, 2),
        ("+3.", 3, 1),
        ("2.5E-3", 1, 400),
        ("1e+2", 100, 1),
    ] {
        assert_eq!(text.parse(), Ok(Rational::new(n, d)));
    }
    for text in [
        "", ".", "-", "1e", "e1", "nan", "1_0", "--1", "1/0", "1.5/2", "1e99999", "1 ",
    ] {
        assert!(text.parse::<Rational>().is_err(), "{text}");
    }
}
