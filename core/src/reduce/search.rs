//! Reduces a program and searches it, and does both again whenever the search finds that it has shrunk enough.

use longeron_model::{IndexVec, Rational, VarId};

use super::Program;
use super::lattice::add_bounded_forms;
use super::postsolve::{Postsolve, Reduced, Values};
use crate::exact::{Finding, Goal, solve_pure_lp};
use crate::runtime::{Brief, Record, Stage, search};
use crate::{Progress, Settings, Statistics};

const MOST_RESTARTS: usize = 10;

/// A solution from elsewhere. Only better ones are wanted, and its values guide the heuristics.
#[derive(Clone)]
pub(crate) struct Known {
    pub value: Rational,
    pub point: IndexVec<VarId, f64>,
}

pub(crate) struct Job<'a> {
    pub settings: &'a Settings,
    pub known: Option<Known>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Ending {
    #[default]
    Stopped,
    /// Nothing is better than the best solution, found or known.
    Complete,
    Unbounded,
}

#[derive(Default)]
pub(crate) struct Optimised {
    pub best: Option<Values>,
    /// On the solutions that are better than the best.
    pub bound: Option<Rational>,
    pub ending: Ending,
}

pub(crate) fn optimise(
    mut program: Program,
    Job { settings, mut known }: Job,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> Optimised {
    let (mut result, mut chain, mut is_endless) = (Optimised::default(), Vec::<Postsolve>::new(), false);
    loop {
        if program.reduce(&settings.stop).and_then(|()| program.solve_components(settings)).is_err() {
            return Optimised { ending: Ending::Complete, ..result };
        } else if settings.stop.is_due() {
            return result;
        }
        let Reduced { mut model, implied, postsolve } = program.finish();
        known = known.map(|known| Known { point: postsolve.project(known.point), ..known });
        chain.push(postsolve);
        let mut brief =
            Brief { implied, may_restart: !is_endless && chain.len() <= MOST_RESTARTS, is_endless, ..Brief::default() };
        if let Some(unbounded) = is_endless.then(|| add_bounded_forms(&mut model, &settings.stop)).flatten() {
            brief.implied = unbounded;
        }
        let integer = crate::problem::integrality(&model);
        let goal = Goal::new(model.objectives.first(), &integer);
        if let Some(known) = &known {
            let value = goal.round_up(&goal.in_scaled_units(&known.value));
            if goal.is_constant() && !value.is_positive() {
                return Optimised { ending: Ending::Complete, ..result };
            }
            let point = known.point.iter().copied().chain(std::iter::repeat(0.0)).take(integer.len()).collect();
            brief.record = (!goal.is_constant()).then_some(Record { value, point });
        }
        let stage = Stage {
            model: &model,
            theories: &[],
            improvers: &[],
            settings,
            integer: &integer,
            optima: &[],
            goal: &goal,
            brief: &brief,
        };
        let finding = solve_pure_lp(&stage.verifier(&settings.stop), settings, statistics, stage.proof())
            .unwrap_or_else(|| search(stage, None, statistics, progress));
        let Finding { best, complete, bound, ray, restart, .. } = finding;
        if let Some(best) = best {
            let (values, value) = (&best.solution().values, goal.in_model_units(best.value()));
            if known.as_ref().is_none_or(|known| value < known.value) {
                result.best =
                    Some(chain.iter().rev().fold(values.clone(), |values, postsolve| postsolve.lift(&values)));
                known = Some(Known { value, point: values.iter().map(Rational::to_f64).collect() });
            }
        }
        result.bound = result.bound.max(bound.map(|bound| goal.in_model_units(&goal.round_up(&bound))));
        let restart = match restart {
            _ if ray.is_some() => return Optimised { ending: Ending::Unbounded, ..result },
            _ if complete => return Optimised { ending: Ending::Complete, ..result },
            Some(restart) if !settings.stop.is_due() => restart,
            _ => return result,
        };
        let objective = &model.objectives[0].expression;
        program =
            Program::new(&restart.model, &[], (objective.terms.iter().cloned(), objective.constant.clone()), |_| {
                [None, None]
            });
        program.mark_implied(&brief.implied);
        is_endless = restart.is_endless;
        statistics.restarts += 1;
    }
}
