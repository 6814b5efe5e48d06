//! Solves with a certificate, and has the checker confirm exactly the answer that was given.

use std::fs;
use std::sync::Arc;

use longeron_certificates::{Format, Writer};
use longeron_checker::check_certificate;
use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Case, Closure, Conclusion, Observer, Premise, Proof, Rule};
use longeron_model::{Linear, Model, Objective, Rational, Sense, Variable};
use longeron_solver::{Outcome, Settings};

use crate::oracle;

/// The seed picks the format, so that random settings meet both. By default it is VIPR.
pub fn solve_and_check(model: &Model, settings: &Settings) -> (Outcome, String) {
    let format = [Format::Vipr, Format::Longeron][(settings.seed % 2) as usize];
    solve_and_check_in(format, model, settings)
}

pub fn solve_and_check_in(format: Format, model: &Model, settings: &Settings) -> (Outcome, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof");
    let writer = Arc::new(Writer::create(&path, model, format, settings.threads, None).unwrap());
    let settings = Settings {
        observer: Some(writer.clone()),
        ..settings.clone()
    };
    let outcome = longeron_solver::solve(
        model,
        &longeron_theories::plugins(model, &settings.parameters),
        &settings,
        &mut |_| {},
    );
    writer.finish().unwrap();
    let text = fs::read_to_string(&path).unwrap();
    let proved = check_certificate(model, text.as_bytes(), settings.threads.min(2));
    let proved = proved.unwrap_or_else(|rejection| panic!("{rejection}\n{text}"));
    let objectives = outcome
        .solution
        .as_ref()
        .map(|solution| oracle::objectives(model, &solution.values));
    assert_eq!(
        format!("{:?}", proved.answer),
        format!("{:?}", outcome.status),
        "{text}"
    );
    assert_eq!(
        (proved.objectives, &proved.bound),
        (objectives.unwrap_or_default(), &outcome.bound),
        "{text}"
    );
    (outcome, text)
}

/// A cut's split may have only zeros, and a lattice's forms may cancel.
#[test]
fn a_split_on_the_zero_form_has_opposite_cases() {
    let mut model = Model::default();
    let x = model.variables.push(Variable::binary());
    let expression = Linear {
        terms: vec![(x, Rational::ONE)],
        constant: Rational::ZERO,
    };
    model.objectives.push(Objective {
        sense: Sense::Minimise,
        expression,
    });
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof");
    let writer = Arc::new(Writer::create(&path, &model, Format::Vipr, 1, None).unwrap());

    let mut proof = Proof::new(Some(writer.clone().log()));
    let [holds, fails] = proof
        .suppose_both(AtMost::default())
        .map(|known| known.fact.step);
    let lower = proof.premise(Premise::Bound(x, Side::Lower));
    let cases = [
        Case {
            proof: lower,
            assumption: holds,
        },
        Case {
            proof: fails,
            assumption: fails,
        },
    ];
    let mut closure = Closure {
        bound: Some(Rational::ZERO),
        step: lower,
    };
    closure.step = proof.derive(closure.claim(), Rule::Split(cases));
    drop(proof);
    writer.conclude(Conclusion {
        model: &model,
        objective: 0,
        unit: &Rational::ONE,
        best: None,
        bound: closure.bound.as_ref(),
        closure: Some(&closure),
        ray: None,
    });
    writer.finish().unwrap();

    let text = fs::read_to_string(&path).unwrap();
    assert!(text.contains("uns"), "{text}");
    let proved = check_certificate(&model, text.as_bytes(), 1).unwrap();
    assert_eq!(proved.bound, Some(Rational::ZERO));
}
