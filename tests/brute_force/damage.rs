//! Damages the solver's certificates, and offers them for other models. Whatever the checker
//! accepts must be true.

use fastrand::Rng;
use longeron_checker::{Answer as Claimed, Proved, check_certificate};
use longeron_model::{Model, Rational, Sense};
use longeron_solver::Settings;

use crate::certificate::solve_and_check;
use crate::generate::{INTEGER, MIXED, Shape};
use crate::harness::for_seeds;
use crate::oracle::{self, Answer};

const SHAPES: [Shape; 3] = [
    Shape {
        binary: 3..=6,
        rows: 3..=6,
        ..INTEGER
    },
    Shape {
        binary: 2..=3,
        rows: 3..=6,
        indicators: true,
        objectives: 1..=2,
        ..INTEGER
    },
    Shape {
        open: true,
        ..MIXED
    },
];

fn certificate(model: &Model) -> String {
    solve_and_check(
        model,
        &Settings {
            threads: 1,
            ..Settings::default()
        },
    )
    .1
}

fn assert_true(model: &Model, truth: &Answer, proved: &Proved) {
    match truth {
        Answer::Infeasible => assert!(matches!(
            proved.answer,
            Claimed::Infeasible | Claimed::Unknown
        )),
        Answer::Unbounded => assert!(!matches!(
            proved.answer,
            Claimed::Infeasible | Claimed::Optimal
        )),
        Answer::Best(point) => {
            let optimum = oracle::objectives(model, point);
            let sign = Rational::from(if model.objectives[0].sense == Sense::Minimise {
                1
            } else {
                -1
            });
            assert!(!matches!(
                proved.answer,
                Claimed::Infeasible | Claimed::Unbounded
            ));
            assert!(proved.answer != Claimed::Optimal || proved.objectives == optimum);
            assert!(
                proved
                    .bound
                    .iter()
                    .all(|bound| bound * &sign <= &optimum[0] * &sign)
            );
        }
    }
}

fn damage(text: &str, rng: &mut Rng) -> String {
    let mut words: Vec<String> = text
        .replace('\n', " \n ")
        .split(' ')
        .map(String::from)
        .collect();
    let first = words.iter().position(|word| word == "RTP").unwrap();
    let at = rng.usize(first..words.len());
    words[at] = match words[at].parse::<Rational>() {
        Ok(number) if rng.u8(..4) > 0 => {
            (number + Rational::from(rng.choice([-2, -1, 1, 2]).unwrap())).to_string()
        }
        _ => rng
            .choice([
                "L",
                "G",
                "E",
                "lin",
                "rnd",
                "asm",
                "sol",
                "0",
                "-1",
                "",
                "OBJ",
                "infeas",
                "99999999999",
            ])
            .unwrap()
            .into(),
    };
    words.join(" ")
}

#[test]
fn a_damaged_certificate_proves_nothing_false() {
    for_seeds(30, |rng| {
        let model = rng.choice(&SHAPES).unwrap().draw(rng);
        let text = certificate(&model);
        let truth = oracle::solve(&model);
        let accepted: Vec<_> = (0..40)
            .filter_map(|_| check_certificate(&model, damage(&text, rng).as_bytes(), 1).ok())
            .collect();
        for proved in accepted.iter() {
            assert_true(&model, &truth, proved);
        }
        assert!(accepted.len() < 30);
    });
}

/// The forgery states the wider problem truthfully, and keeps the claim and the derivations of the
/// narrower one.
#[test]
fn a_proof_does_not_carry_over_to_a_wider_model() {
    for_seeds(100, |rng| {
        let model = SHAPES[0].draw(rng);
        let mut wider = model.clone();
        let var = rng.choice(model.variables.ids()).unwrap();
        *wider.variables[var].upper.as_mut().unwrap() += Rational::from(2);
        let text = certificate(&model);
        let statement = certificate(&wider);
        assert!(check_certificate(&wider, text.as_bytes(), 1).is_err());
        let forgery = statement[..statement.find("RTP").unwrap()].to_owned()
            + &text[text.find("RTP").unwrap()..];
        if let Ok(proved) = check_certificate(&wider, forgery.as_bytes(), 1) {
            assert_true(&wider, &oracle::solve(&wider), &proved);
        }
    });
}
