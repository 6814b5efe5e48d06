//! Turns the user's start into a solution. The integers that it gives are fixed, and a short search finds the rest.

use longeron_model::{IndexVec, Rational};

use crate::Statistics;
use crate::exact::{Incumbent, Verification};
use crate::runtime::Stage;
use crate::theory::Candidate;

const WORK: u64 = 3_000_000_000;
/// For a theory, in its own units.
const CHECK_EFFORT: u64 = 2_000_000;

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
