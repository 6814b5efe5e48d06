//! One search for each objective in turn, each holding the earlier ones at their
//! optima.

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::exact::{Goal, Incumbent, Verification};
use longeron_kernel::proof::{Conclusion, Dialect, Frame, Stage};
use longeron_kernel::theory::{Candidate, Plugins};
use longeron_kernel::{Stop, clock};
use longeron_model::{Evidence, Linear, Model, Objective, Rational, Row, Sense};
use longeron_presolve::reductions::{Program, Values};
use longeron_search::{Hints, KnownSolution, SearchInput, SubProblem, Termination};
use longeron_techniques::Technique;

use crate::beyond_rows::{BeyondRows, hold_variables};
use crate::memory::Recollection;
use crate::presolved::optimise;
use crate::runtime::{Subject, search};
use crate::search_result::{SearchResult, solve_pure_lp};
use crate::{Outcome, Progress, Settings, Statistics, Status, start};

/// For a theory to accept again what it has accepted before.
const CONFIRMATION_WORK: u64 = 1 << 50;

pub(crate) fn solve_in_turn(
    model: &Model,
    plugins: &Plugins,
    mut recollection: Option<Recollection>,
    settings: &Settings,
    progress: &mut dyn FnMut(&Progress),
) -> Outcome {
    let settings = &Settings {
        stop: settings.stop.child(None),
        parameters: settings.allowed_parameters(),
        ..settings.clone()
    };
    let integer = longeron_kernel::problem::integrality(model);
    let theories = plugins.as_theories();
    let mut outcome = Outcome::default();
    if let Some(cluster) = settings
        .cluster
        .as_ref()
        .filter(|cluster| !cluster.is_leader())
    {
        cluster.serve(model, &theories, &plugins.local_searches, settings);
        return outcome;
    }
    let began = Instant::now();
    let mut resumed = settings
        .checkpointer
        .as_ref()
        .and_then(|checkpointer| checkpointer.begin(model));
    let mut values = resumed
        .as_ref()
        .map(|state| state.optima.clone())
        .unwrap_or_default();
    if let Some(state) = &resumed {
        outcome.statistics = Statistics::restore(state.counts);
        outcome.used_start = true;
    }
    outcome.bound = values.first().cloned();
    let mut best: Option<Incumbent> = None;
    for position in values.len()..model.objectives.len().max(1) {
        let optima: Vec<_> = model
            .objectives
            .iter()
            .zip(&values)
            .map(|(it, value)| no_worse(it, value.clone()))
            .collect();
        let objective = model.objectives.get(position);
        let goal = Goal::new(objective, &integer);
        let hints = Hints::default();
        let input = SearchInput {
            model,

            theories: &theories,
            local_searches: &plugins.local_searches,
            options: settings.search_options(),
            integer: &integer,
            optima: &optima,
            goal: &goal,
            assumptions: &[],
            hints: &hints,
        };
        if position == 0
            && resumed.is_none()
            && let Some(repair) = &plugins.repair
        {
            let nearest =
                start::repair(&input, settings, repair, &mut outcome.statistics, progress);
            if nearest.is_infeasible && settings.observer.is_none() {
                outcome.status = Status::Infeasible;
                break;
            }
            best = nearest.solution;
        }
        let start = match resumed.take() {
            Some(state) => state
                .start
                .and_then(|start| start.verify(&input.verifier(&Stop::default()))),
            None => {
                let start = best
                    .take()
                    .map(|best| best.revalued(&goal))
                    .or_else(|| start::complete(&input, settings));
                if let Some(checkpointer) = &settings.checkpointer {
                    checkpointer.begin_objective(&values, start.as_ref(), settings);
                }
                start
            }
        };
        outcome.used_start |= position == 0 && start.is_some();
        let start = start.or_else(|| recollection.as_ref()?.memory.start(&input));
        let mut searched = with_memory(recollection.as_mut(), input, start.as_ref(), |input| {
            solve_objective(
                input,
                settings,
                start.as_ref(),
                &mut outcome.statistics,
                progress,
            )
        });
        if let Some((repair, best)) = plugins.repair.as_ref().zip(searched.best.as_mut()) {
            *best = start::carry_over(&input, repair, best).map_or_else(|| best.clone(), Arc::new);
        }
        // Before the certificate is written, which may take longer than a cluster waits after its
        // signal.
        if let Some(checkpointer) = &settings.checkpointer {
            checkpointer.store();
        }
        conclude(&input, &searched);

        outcome.multipliers = searched.multipliers.take().filter(|_| searched.complete);
        best = searched.best.as_deref().cloned().or(start);
        outcome.status = status(&searched, best.is_some(), objective.is_some());
        let bound = proved_bound(&searched, &goal).map(|bound| goal.in_model_units(&bound));
        if position == 0 {
            outcome.bound = bound.clone().filter(|_| objective.is_some());
        }
        match (objective, bound) {
            (Some(_), Some(optimum)) if outcome.status == Status::Optimal => values.push(optimum),
            _ => break,
        }
    }
    if let Some(cluster) = &settings.cluster {
        cluster.end_model();
    }
    outcome.solution = best.map(|best| (**best.solution()).clone());
    let statistics = &mut outcome.statistics;
    statistics.exact += clock::take_exact();
    // Before, between and after the searches, this thread was busy alone.
    statistics.busy += began
        .elapsed()
        .saturating_sub((statistics.busy + statistics.idle) / settings.threads as u32);
    outcome
}

/// Runs `search` with what the memory has for it, and keeps what it leaves.
pub(crate) fn with_memory(
    recollection: Option<&mut Recollection>,
    input: SearchInput,
    start: Option<&Incumbent>,
    search: impl FnOnce(SearchInput) -> SearchResult,
) -> SearchResult {
    let Some(Recollection { memory, given }) = recollection else {
        return search(input);
    };
    let recalled = memory.recall(given, &input, start);
    // An LP is solved all the same, for its multipliers. With its basis that takes little.
    let is_settled = recalled.is_exhausted || start.is_some() && input.goal.is_constant();
    if is_settled && input.integer.iter().any(|&is_integer| is_integer) {
        return SearchResult {
            best: start.cloned().map(Arc::new),
            complete: true,
            ..SearchResult::default()
        };
    }
    let hints = Hints {
        recalled: Some(recalled),
        ..Hints::default()
    };
    let mut searched = search(SearchInput {
        hints: &hints,
        ..input
    });
    let best = searched.best.clone();
    memory.retain(given, &input, best.as_deref().or(start), &mut searched);
    searched
}

pub(crate) fn solve_objective(
    input: SearchInput,
    settings: &Settings,
    start: Option<&Incumbent>,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> SearchResult {
    if uses_presolve(&input, settings)
        && let Some(searched) = solve_reduced(&input, settings, start, statistics, progress)
    {
        return searched;
    }
    let stage = stage_of_model(&input, settings);
    let settings = &Settings {
        parameters: settings.parameters.without_restarts(),
        ..settings.with_stage(stage.as_ref())
    };
    let input = SearchInput {
        options: settings.search_options(),
        ..input
    };
    let mut searched = solve_pure_lp(&input, settings, statistics)
        .unwrap_or_else(|| search(input, settings, Subject::Model, start, statistics, progress));
    if let Some(stage) = stage {
        let best = searched.best.as_ref().map(|best| best.value());
        searched.closure = stage
            .finish(searched.closure.as_ref(), best)
            .closure()
            .cloned();
    }
    searched
}

/// Where a proof has redundancy rules, even the model as it was given needs a frame.
fn stage_of_model(input: &SearchInput, settings: &Settings) -> Option<Arc<Stage>> {
    let observer = settings
        .observer
        .as_ref()
        .filter(|it| it.dialect() == Dialect::Redundant)?;
    Stage::restore(observer, input.model, input.goal).or_else(|| {
        Some(Stage::new(
            frame_of_model(input, settings)?,
            input.model,
            input.goal,
        ))
    })
}

fn frame_of_model(input: &SearchInput, settings: &Settings) -> Option<Frame> {
    let observer = settings.observer.clone()?;
    Some(Frame::of_model(
        observer,
        input.model,
        input.optima.len(),
        input.goal,
    ))
}

fn uses_presolve(input: &SearchInput, settings: &Settings) -> bool {
    // A stored search goes on with the model that it began with, whatever the parameters say now.
    if let Some(checkpointer) = &settings.checkpointer {
        let state = checkpointer.state();
        if state.presolved.is_some() || state.search.is_some() || state.best.is_some() {
            return state.presolved.is_some();
        }
    }
    let parameters = &settings.parameters;
    parameters.is_on(Technique::Presolve)
        && (parameters.is_on(Technique::TheoryPresolve) || BeyondRows::of(input).is_none())
// A local search knows the stated rows, so the search only tightens those.
&& input.local_searches.is_empty()
        && !longeron_kernel::exact::is_pure_lp(&input.verifier(&settings.stop))
}

/// `None` if it is unbounded, since only a search of the model itself gives a ray.
fn solve_reduced(
    input: &SearchInput,
    settings: &Settings,
    start: Option<&Incumbent>,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> Option<SearchResult> {
    // With its constant, the program's objective is proportional to the model's, and so has the
    // same relative gap.
    let (goal, offset) = (input.goal, -input.goal.in_scaled_units(&Rational::ZERO));
    let objective = Linear {
        terms: goal.model_costs().collect(),
        constant: offset.clone(),
    };
    let mut program = Program::new(
        input.model,
        input.optima,
        objective,
        frame_of_model(input, settings),
    );
    let beyond_rows = BeyondRows::of(input);
    let mut parameters = settings.parameters;
    if let Some(beyond_rows) = &beyond_rows {
        hold_variables(input, &mut program);
        parameters = beyond_rows.allowed(parameters);
    }
    let settings = &settings.with_parameters(parameters);
    let known = start.map(|start| KnownSolution {
        value: start.value() + &offset,
        point: start
            .solution()
            .values
            .iter()
            .map(Rational::to_f64)
            .collect(),
    });
    let shown = |value: Option<f64>| {
        value
            .filter(|_| !input.model.objectives.is_empty())
            .map(|value| value * goal.unit().to_f64())
    };
    let mut report = |inner: &Progress| {
        progress(&Progress {
            objective: input.optima.len(),
            incumbent: shown(inner.incumbent),
            bound: shown(inner.bound),
            ..inner.clone()
        })
    };
    let (result, retained) = optimise(
        SubProblem {
            program,
            known,
            has_unbounded_integers: false,
        },
        beyond_rows,
        goal.unit().to_f64(),
        settings,
        statistics,
        &mut report,
    );
    let best = result
        .best
        .map(|values| confirm(input, values, result.evidence))
        .or_else(|| start.cloned())
        .map(Arc::new);
    let bound = match (&result.closure, &settings.observer) {
        (Some(closure), _) => closure.bound.clone(),
        (None, Some(_)) => None,
        (None, None) => result.bound.map(|bound| bound - offset),
    };
    let is_closed = best
        .as_ref()
        .zip(bound.as_ref())
        .is_some_and(|(best, bound)| goal.round_up(bound) >= *best.value());
    if result.termination == Termination::Unbounded
        && let Some(checkpointer) = &settings.checkpointer
    {
        checkpointer.begin_search(None, settings);
    }
    (result.termination != Termination::Unbounded).then(|| SearchResult {
        best,
        complete: result.termination == Termination::Complete || is_closed,
        bound,
        closure: result.closure,
        retained,
        ..SearchResult::default()
    })
}

/// A solution that postsolve has given. Its evidence makes this quick, so no stop interrupts it.
fn confirm(input: &SearchInput, values: Values, hints: Vec<Evidence>) -> Incumbent {
    let candidate = Candidate { values, hints };
    let stop = Stop::default();
    match input
        .verifier(&stop)
        .verify_as_given(candidate, None, CONFIRMATION_WORK)
    {
        Verification::Accepted(incumbent) => incumbent,
        _ => panic!("a solution of the presolved model does not satisfy the original"),
    }
}

fn status(searched: &SearchResult, solved: bool, has_objective: bool) -> Status {
    match (solved, searched.complete) {
        _ if searched.ray.is_some() => Status::Unbounded,
        (true, true) if has_objective => Status::Optimal,
        (true, true) => Status::Satisfied,
        (true, false) => Status::Feasible,
        (false, true) => Status::Infeasible,
        (false, false) => Status::Unknown,
    }
}

fn proved_bound(searched: &SearchResult, goal: &Goal) -> Option<Rational> {
    let best = searched.best.as_ref().map(|best| best.value().clone());
    if searched.complete {
        return best;
    }
    best.into_iter()
        .chain([goal.round_up(searched.bound.as_ref()?)])
        .min()
}

fn no_worse(objective: &Objective, optimum: Rational) -> Row {
    let limit = Some(optimum - &objective.expression.constant);
    let (lower, upper) = if objective.sense == Sense::Minimise {
        (None, limit)
    } else {
        (limit, None)
    };
    Row {
        terms: objective.expression.terms.clone(),
        lower,
        upper,
        indicator: None,
        origin: None,
    }
}

fn conclude(input: &SearchInput, searched: &SearchResult) {
    if let Some(observer) = input.options.observer {
        observer.conclude(Conclusion {
            model: input.model,
            objective: input.optima.len(),
            unit: input.goal.unit(),
            best: searched
                .best
                .as_ref()
                .map(|best| (&**best.solution(), best.value())),
            bound: proved_bound(searched, input.goal).as_ref(),
            closure: searched.closure.as_ref(),
            ray: searched.ray.as_ref().map(|ray| ray.direction()),
        });
    }
}
