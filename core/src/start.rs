//! Turns the user's start into a solution. Where a plug-in knows how to [`Repair`] it, a search looks for the nearest
//! one. Otherwise the integers that it gives are fixed, and a short search finds the rest.

use longeron_model::{IndexVec, Rational};

use crate::exact::{Finding, Goal, Incumbent, Verification};
use crate::runtime::{Brief, Stage, search};
use crate::theory::{Candidate, Repair};
use crate::{Progress, Settings, Statistics, Stop};

const WORK: u64 = 3_000_000_000;
/// For a theory, in its own units.
const CHECK_EFFORT: u64 = 2_000_000;

/// Ends at the nearest solution, or once nearer ones have stopped coming.
pub(crate) fn repair(
    stage: &Stage,
    repair: &Repair,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> Finding {
    let (goal, brief) =
        (Goal::new(Some(&repair.distance), stage.integer), Brief { is_impatient: true, ..Brief::default() });
    let settings = Settings {
        observer: None,
        debug_solution: None,
        keeper: None,
        cluster: None,
        gap: Rational::ZERO,
        ..stage.settings.clone()
    };
    let stage = Stage { goal: &goal, brief: &brief, settings: &settings, improvers: &repair.improvers, ..*stage };
    search(stage, None, statistics, &mut |inner| progress(&Progress { incumbent: None, bound: None, ..inner.clone() }))
}

/// The same solution, with the start's evidence where that still holds.
pub(crate) fn carry_over(stage: &Stage, repair: &Repair, best: &Incumbent) -> Option<Incumbent> {
    let (values, evidence) = (&best.solution().values, best.solution().evidence.iter().zip(&repair.evidence));
    let hints =
        stage.theories.iter().zip(evidence).map(|(theory, (own, wanted))| Some(theory.carry_over(values, own, wanted)));
    let candidate = Candidate { values: values.clone(), hints: hints.collect() };
    match stage.verifier(&Stop::default()).verify_as_given(candidate, None, 0) {
        Verification::Accepted(incumbent) => Some(incumbent),
        _ => None,
    }
}

pub(crate) fn complete(stage: &Stage) -> Option<Incumbent> {
    let (variables, stop) = (&stage.model.variables, &stage.settings.stop);
    if stage.settings.start.is_empty() {
        return None;
    }
    let verify = |values| match stage.verifier(stop).verify(Candidate { values, hints: Vec::new() }, None, CHECK_EFFORT)
    {
        Verification::Accepted(incumbent) => Some(incumbent),
        _ => None,
    };
    // Another solver's integers may be off by its tolerance.
    let given = || {
        stage
            .settings
            .start
            .iter()
            .filter(|(var, _)| variables[*var].is_integer())
            .map(|(var, value)| (*var, (value + Rational::new(1, 2)).floor()))
    };
    let mut values = IndexVec::filled(variables.len(), Rational::ZERO);
    given().for_each(|(var, value)| values[var] = value);
    stage.model.evaluate_definitions(&mut values);
    // A file may leave out zeros, or what its author does not know. The second reading includes the first.
    let with_zeros = verify(values);
    let mut model = stage.model.clone();
    for (var, value) in given() {
        let variable = &mut model.variables[var];
        variable.lower = variable.lower.take().max(Some(value.clone()));
        variable.upper = variable.upper.take().into_iter().chain([value]).min();
    }
    let settings = stage.settings.nested(stop.rationed(if with_zeros.is_some() { WORK / 30 } else { WORK }));
    let narrowed = Stage { model: &model, improvers: &[], settings: &settings, ..*stage };
    let found = crate::solve::solve_stage(narrowed, with_zeros.as_ref(), &mut Statistics::default(), &mut |_| {}).best;
    found.map(|found| (*found).clone()).or(with_zeros)
}
