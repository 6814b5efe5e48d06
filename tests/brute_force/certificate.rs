//! Solves with a certificate, and has the checker confirm exactly the answer that was given.

use std::fs;
use std::sync::Arc;

use longeron_certificates::{Format, Writer};
use longeron_checker::check_certificate;
use longeron_model::Model;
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
