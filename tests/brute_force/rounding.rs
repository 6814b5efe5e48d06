//! VIPR rounds only inequalities, and a combination of equations is an equation.

use longeron_checker::{Answer, check_certificate};
use longeron_model::{Model, Rational, Variable};
use longeron_solver::Settings;

use crate::certificate::solve_and_check;
use crate::generate::{INTEGER, MIXED, Numbers, Shape, row};
use crate::harness::for_seeds;

const SHAPES: [Shape; 4] = [
    INTEGER,
    Shape {
        numbers: Numbers::Fractional,
        ..INTEGER
    },
    Shape {
        binary: 2..=3,
        indicators: true,
        objectives: 1..=2,
        ..INTEGER
    },
    MIXED,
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

/// Read from the text alone, by the rules of VIPR.
fn steps_that_round_an_equation(text: &str) -> Vec<&str> {
    let mut senses = Vec::new();
    let mut found = Vec::new();
    for line in text.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        if words.first() == Some(&"CON") {
            senses.clear();
        }
        let Some(&sense @ ("L" | "E" | "G")) = words.get(1) else {
            continue;
        };
        if let Some(rule) = words.iter().position(|word| *word == "rnd") {
            let count: usize = words[rule + 1].parse().unwrap();
            let mut parts = words[rule + 2..].chunks(2).take(count);
            if parts.all(|part| part[1] == "0" || senses[part[0].parse::<usize>().unwrap()] == "E")
            {
                found.push(line);
            }
        }
        senses.push(sense);
    }
    found
}

#[test]
fn no_step_rounds_an_equation() {
    for_seeds(300, |rng| {
        let mut model = rng.choice(&SHAPES).unwrap().draw(rng);
        // A common factor makes the right side a fraction once it is divided out.
        let factor = rng.i64(1..=3);
        let chosen: Vec<_> = model.variables.ids().filter(|_| rng.bool()).collect();
        let terms: Vec<_> = chosen
            .into_iter()
            .map(|var| (var, factor * rng.i64(-3..=3)))
            .collect();
        let right = Some(rng.i64(-6..=6));
        model.add_row(row(right, terms, right));
        let text = certificate(&model);
        assert_eq!(steps_that_round_an_equation(&text), [""; 0], "{text}");
    });
}

/// `2x + 2y = 1` over the naturals, as the first release certified it.
const ROUNDS_AN_EQUATION: &str = "VER 1.0
VAR 2
x
y
INT 2
0 1
OBJ min
0
CON 3 2
c0 G 0 1 0 1
c1 G 0 1 1 1
c2 E 1 2 0 2 1 2
RTP infeas
SOL 0
DER 4
d3 G 1 2 0 1 1 1 { rnd 1 2 1/2 } 5
d4 L 0 2 0 1 1 1 { rnd 1 2 1/2 } 5
d5 L -1 0 { lin 2 4 1 3 -1 } -1
infeasible L -1 0 { lin 1 5 1 } -1
";

#[test]
fn a_certificate_that_rounds_an_equation_is_accepted_and_not_written() {
    let mut model = Model::default();
    let natural = Variable {
        lower: Some(Rational::ZERO),
        upper: None,
        ..Variable::binary()
    };
    let [x, y] = [(); 2].map(|()| model.variables.push(natural.clone()));
    model.add_row(row(Some(1), [(x, 2), (y, 2)], Some(1)));
    assert_eq!(steps_that_round_an_equation(ROUNDS_AN_EQUATION).len(), 2);
    assert_eq!(
        check_certificate(&model, ROUNDS_AN_EQUATION.as_bytes(), 1)
            .unwrap()
            .answer,
        Answer::Infeasible
    );

    let text = certificate(&model);
    assert!(
        text.contains("rnd") && steps_that_round_an_equation(&text).is_empty(),
        "{text}"
    );
}
