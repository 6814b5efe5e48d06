//! The entry point: one search for each objective in turn, each holding the earlier ones at their optima.

use longeron_model::{Model, Objective, Rational, Row, Sense};

use crate::exact::{Finding, Goal, Incumbent, solve_pure_lp};
use crate::proof::Conclusion;
use crate::runtime::{Stage, search};
use crate::theory::Plugins;
use crate::{Outcome, Progress, Settings, Statistics, Status};

/// Solves `model` modulo the theories in `plugins`. `progress` is called on this thread about ten times a second.
pub fn solve(model: &Model, plugins: &Plugins, settings: &Settings, progress: &mut dyn FnMut(&Progress)) -> Outcome {
    let integer = crate::problem::integrality(model);
    let mut outcome = Outcome {
        status: Status::Unknown,
        solution: None,
        bound: None,
        multipliers: None,
        statistics: Statistics::default(),
    };
    let mut optima = Vec::new();
    let mut best: Option<Incumbent> = None;
    for position in 0..model.objectives.len().max(1) {
        let objective = model.objectives.get(position);
        let goal = Goal::new(objective, &integer);
        let stage = Stage { model, plugins, settings, integer: &integer, optima: &optima, goal: &goal };
        let start = best.take().map(|best| best.revalued(&goal));
        let mut finding =
            solve_pure_lp(&stage.verifier(&settings.stop), settings, &mut outcome.statistics, stage.proof())
                .unwrap_or_else(|| search(stage, start.as_ref(), &mut outcome.statistics, progress));
        conclude(&stage, &finding);

        outcome.multipliers = finding.multipliers.take().filter(|_| finding.complete);
        best = finding.best.as_deref().cloned().or(start);
        outcome.status = status(&finding, best.is_some(), objective.is_some());
        let bound = proved_bound(&finding, &goal).map(|bound| goal.in_model_units(&bound));
        if position == 0 {
            outcome.bound = bound.clone().filter(|_| objective.is_some());
        }
        match (objective, bound) {
            (Some(objective), Some(optimum)) if outcome.status == Status::Optimal => {
                optima.push(no_worse(objective, optimum))
            }
            _ => break,
        }
    }
    outcome.solution = best.map(|best| (**best.solution()).clone());
    outcome
}

fn status(finding: &Finding, solved: bool, has_objective: bool) -> Status {
    match (solved, finding.complete) {
        _ if finding.ray.is_some() => Status::Unbounded,
        (true, true) if has_objective => Status::Optimal,
        (true, true) => Status::Satisfied,
        (true, false) => Status::Feasible,
        (false, true) => Status::Infeasible,
        (false, false) => Status::Unknown,
    }
}

fn proved_bound(finding: &Finding, goal: &Goal) -> Option<Rational> {
    let best = finding.best.as_ref().map(|best| best.value().clone());
    if finding.complete {
        return best;
    }
    best.into_iter().chain([goal.round_up(finding.bound.as_ref()?)]).min()
}

fn no_worse(objective: &Objective, optimum: Rational) -> Row {
    let limit = Some(optimum - &objective.expression.constant);
    let (lower, upper) = if objective.sense == Sense::Minimise { (None, limit) } else { (limit, None) };
    Row { terms: objective.expression.terms.clone(), lower, upper, guard: None, origin: None }
}

fn conclude(stage: &Stage, finding: &Finding) {
    if let Some(observer) = &stage.settings.observer {
        observer.conclude(Conclusion {
            model: stage.model,
            objective: stage.optima.len(),
            unit: stage.goal.unit(),
            best: finding.best.as_ref().map(|best| (&**best.solution(), best.value())),
            bound: proved_bound(finding, stage.goal).as_ref(),
            closure: finding.closure.as_ref(),
            ray: finding.ray.as_ref().map(|ray| ray.direction()),
        });
    }
}
