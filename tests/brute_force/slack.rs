//! A certificate's solution may leave slack in the auxiliary variables. The objectives reported
//! must not have it.

use std::cell::Cell;
use std::path::Path;

use longeron_checker::{Answer, check_certificate};
use longeron_frontends::{Format, parse};
use longeron_model::{Index, Model, Rational, Sense};
use longeron_solver::Settings;

use crate::certificate::solve_and_check;
use crate::harness::for_seeds;
use crate::oracle::{self, Point};

struct Term {
    text: &'static str,
    value: fn(i64, i64) -> i64,
}

const TERMS: [Term; 6] = [
    Term {
        text: "abs(x - y)",
        value: |x, y| (x - y).abs(),
    },
    Term {
        text: "(if x >= y then x else y)",
        value: i64::max,
    },
    Term {
        text: "(if x <= y then x else y)",
        value: i64::min,
    },
    Term {
        text: "(if x > 0 then y else 2 * x)",
        value: |x, y| if x > 0 { y } else { 2 * x },
    },
    Term {
        text: "(x > 1 or y < 0)",
        value: |x, y| (x > 1 || y < 0).into(),
    },
    Term {
        text: "(x < y) * y",
        value: |x, y| i64::from(x < y) * y,
    },
];

fn settings() -> Settings {
    Settings {
        threads: 1,
        ..Settings::default()
    }
}

/// The point that the rows allow at which the objectives look worst.
fn slackest_point(model: &Model) -> Point {
    let mut reversed = model.clone();
    reversed.definitions.clear();
    for objective in &mut reversed.objectives {
        objective.sense = if objective.sense == Sense::Minimise {
            Sense::Maximise
        } else {
            Sense::Minimise
        };
    }
    solve_and_check(&reversed, &settings())
        .0
        .solution
        .unwrap()
        .values
}

/// The statement of the problem from a true certificate, with this solution and no other claim.
fn certificate_of_point(model: &Model, point: &Point) -> String {
    let text = solve_and_check(model, &settings()).1;
    let problem = &text[..text.find("RTP").unwrap()];
    let values: String = point
        .enumerate()
        .map(|(var, value)| format!(" {} {value}", var.index()))
        .collect();
    let extension = if problem.starts_with("VER 1.0") {
        ""
    } else {
        "OFF 0 RAY 0 COR 0"
    };
    format!(
        "{problem}RTP range -inf inf\nSOL 1 point {}{values}\n{extension}\nDER 0\n",
        point.len()
    )
}

#[test]
fn objectives_are_computed_from_the_decisions() {
    let models_with_slack = Cell::new(0);
    for_seeds(150, |rng| {
        let [x, y] = [(); 2].map(|()| rng.i64(-4..=4));
        let mut text = format!("var x: bounded -5 to 5; var y: bounded -5 to 5; x = {x}; y = {y};");
        let mut expected = Vec::new();
        for _ in 0..rng.usize(1..=3) {
            let [first, second] = [(); 2].map(|()| rng.choice(&TERMS).unwrap());
            let sense = if rng.bool() { "min" } else { "max" };
            text += &format!(" {sense} 7 + 2 * {} - {};", first.text, second.text);
            expected.push(Rational::from(
                7 + 2 * (first.value)(x, y) - (second.value)(x, y),
            ));
        }
        let model = parse(&text, Format::Imt, Path::new("slack.imt"), &|| false)
            .unwrap()
            .model;
        let point = slackest_point(&model);
        let proved =
            check_certificate(&model, certificate_of_point(&model, &point).as_bytes(), 1).unwrap();
        assert_eq!(proved.objectives, expected, "{text}");
        assert!(
            matches!(proved.answer, Answer::Feasible | Answer::Optimal),
            "{text}"
        );
        models_with_slack.set(
            models_with_slack.get() + usize::from(oracle::objectives(&model, &point) != expected),
        );
    });
    assert!(models_with_slack.get() > 0);
}
