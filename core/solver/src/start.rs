//! Turns the user's start into a solution. Where a plug-in knows how to [`Repair`] it, a search
//! looks for the nearest one. Otherwise the integers that it gives are fixed, and a short search
//! finds the rest.

use longeron_kernel::Stop;
use longeron_kernel::exact::{Goal, Incumbent, Verification};
use longeron_kernel::theory::{Candidate, EvidenceByAtom, Repair};
use longeron_model::{IndexVec, Rational, Variable};
use longeron_search::SearchInput;

use crate::runtime::{Subject, search};

use crate::{Progress, Settings, Statistics};

const WORK: u64 = 3_000_000_000;
/// For a theory.
const CHECK_EFFORT: u64 = 2_000_000_000;

pub(crate) struct Nearest {
    pub solution: Option<Incumbent>,
    pub is_infeasible: bool,
}

/// Ends at the nearest solution, or once nearer ones have stopped coming.
pub(crate) fn repair(
    input: &SearchInput,
    settings: &Settings,
    repair: &Repair,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> Nearest {
    let integer = repair
        .model
        .variables
        .iter()
        .map(Variable::is_integer)
        .collect();
    let goal = Goal::new(Some(&repair.distance), &integer);
    let settings = Settings {
        observer: None,
        debug_solution: None,
        checkpointer: None,
        cluster: None,
        gap: Rational::ZERO,
        parameters: settings.parameters.without_restarts(),
        ..settings.clone()
    };
    let measured = SearchInput {
        model: repair.model,
        integer: &integer,
        goal: &goal,
        options: settings.search_options(),
        local_searches: &repair.local_searches,
        ..*input
    };
    let searched = search(
        measured,
        &settings,
        Subject::Repair,
        None,
        statistics,
        &mut |inner| {
            progress(&Progress {
                incumbent: None,
                bound: None,
                ..inner.clone()
            })
        },
    );
    Nearest {
        is_infeasible: searched.complete && searched.best.is_none(),
        solution: searched
            .best
            .and_then(|best| without_distance(input, &best)),
    }
}

/// The same solution, of the model as it was given.
fn without_distance(input: &SearchInput, nearest: &Incumbent) -> Option<Incumbent> {
    let mut values = nearest.solution().values.clone();
    values.truncate(input.model.variables.len());
    let hints = nearest.solution().evidence.clone();
    accept(input, Candidate { values, hints })
}

fn accept(input: &SearchInput, candidate: Candidate) -> Option<Incumbent> {
    match input
        .verifier(&Stop::default())
        .verify_as_given(candidate, None, CHECK_EFFORT)
    {
        Verification::Accepted(incumbent) => Some(incumbent),
        _ => None,
    }
}

/// The same solution, with the start's evidence where that still holds.
pub(crate) fn carry_over(
    input: &SearchInput,
    repair: &Repair,
    best: &Incumbent,
) -> Option<Incumbent> {
    let values = &best.solution().values;
    let own = EvidenceByAtom::new(&best.solution().evidence);
    let wanted = EvidenceByAtom::new(&repair.evidence);
    let hints = input
        .theories
        .iter()
        .filter_map(|&theory| Some(theory.carry_over(values, own.of(theory)?, wanted.of(theory)?)));
    let candidate = Candidate {
        values: values.clone(),
        hints: hints.collect(),
    };
    accept(input, candidate)
}

pub(crate) fn complete(input: &SearchInput, settings: &Settings) -> Option<Incumbent> {
    let variables = &input.model.variables;
    let stop = &settings.stop;
    if settings.start.is_empty() {
        return None;
    }
    let verify = |values| match input.verifier(stop).verify(
        Candidate {
            values,
            hints: Vec::new(),
        },
        None,
        CHECK_EFFORT,
    ) {
        Verification::Accepted(incumbent) => Some(incumbent),
        _ => None,
    };
    // Another solver's integers may be off by its tolerance.
    let given = || {
        settings
            .start
            .iter()
            .filter(|(var, _)| variables[*var].is_integer())
            .map(|(var, value)| (*var, (value + Rational::new(1, 2)).floor()))
    };
    let mut values = IndexVec::filled(variables.len(), Rational::ZERO);
    for (var, value) in given() {
        values[var] = value;
    }
    input.model.evaluate_definitions(&mut values);
    // A file may leave out zeros, or what its author does not know. The second reading includes the
    // first.
    let with_zeros = verify(values);
    let mut model = input.model.clone();
    for (var, value) in given() {
        model.variables[var].tighten(Some(value.clone()), Some(value));
    }
    let settings = settings.nested(stop.with_budget(if with_zeros.is_some() {
        WORK / 30
    } else {
        WORK
    }));
    let narrowed = SearchInput {
        model: &model,
        local_searches: &[],
        options: settings.search_options(),
        ..*input
    };
    let found = crate::solve::solve_objective(
        narrowed,
        &settings,
        with_zeros.as_ref(),
        &mut Statistics::default(),
        &mut |_| {},
    )
    .best;
    found.map(|found| (*found).clone()).or(with_zeros)
}
