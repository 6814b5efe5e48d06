//! Reduces a program and searches it, and does both again whenever the search finds that it has shrunk enough.

use longeron_model::{IndexVec, Model, Rational, VarId};

use super::lattice::add_bounded_forms;
use super::postsolve::{Postsolve, Reduced, Values};
use super::reformulate::reformulate;
use super::{Infeasible, Program};
use crate::exact::{Finding, Goal, solve_pure_lp};
use crate::runtime::{Brief, Record, Stage, search};
use crate::{Progress, Settings, Statistics, saved};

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
    /// Whether to expect a search over unbounded integers that would not end.
    pub is_endless: bool,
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

/// What the rounds of presolve and search have come to.
#[derive(Default)]
struct Course {
    chain: Vec<Postsolve>,
    known: Option<Known>,
    result: Optimised,
}

impl Course {
    /// `Ok(None)` on a stop.
    fn presolve(
        &mut self,
        mut program: Program,
        is_endless: bool,
        settings: &Settings,
    ) -> Result<Option<(Model, Brief)>, Infeasible> {
        program.reduce(&settings.stop, settings.is_nested).and_then(|()| program.solve_components(settings))?;
        if settings.stop.is_due() {
            return Ok(None);
        }
        let Reduced { mut model, implied, postsolve } = program.finish();
        self.known = self.known.take().map(|known| Known { point: postsolve.project(known.point), ..known });
        self.chain.push(postsolve);
        let implied = is_endless
            .then(|| reformulate(&mut model, &settings.stop).or_else(|| add_bounded_forms(&mut model, &settings.stop)))
            .flatten()
            .unwrap_or(implied);
        let may_restart = !is_endless && self.chain.len() <= MOST_RESTARTS;
        let brief = Brief { implied, may_restart, is_endless, is_presolved: true, ..Brief::default() };
        settings.keeper.iter().for_each(|keeper| keeper.begin_search(Some(self.save(&model, &brief))));
        Ok(Some((model, brief)))
    }

    fn save(&self, model: &Model, brief: &Brief) -> saved::Presolved {
        saved::Presolved {
            program: saved::Program::save(model),
            chain: self.chain.iter().map(Postsolve::save).collect(),
            implied: brief.implied.clone(),
            may_restart: brief.may_restart,
            is_endless: brief.is_endless,
            best: self.result.best.clone().map(IndexVec::into_vec),
            known: self.known.clone().map(|known| (known.value, known.point.into_vec())),
            bound: self.result.bound.clone(),
        }
    }

    fn restore(&mut self, saved: &saved::Presolved) -> (Model, Brief) {
        self.chain = saved.chain.iter().map(Postsolve::restore).collect();
        self.known = saved.known.clone().map(|(value, point)| Known { value, point: point.into() });
        (self.result.best, self.result.bound) = (saved.best.clone().map(Values::from), saved.bound.clone());
        let &saved::Presolved { may_restart, is_endless, .. } = saved;
        let brief =
            Brief { implied: saved.implied.clone(), may_restart, is_endless, is_presolved: true, ..Brief::default() };
        (saved.program.restore(), brief)
    }
}

pub(crate) fn optimise(
    program: Program,
    Job { settings, known, is_endless }: Job,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> Optimised {
    let mut course = Course { known, ..Course::default() };
    let mut next = match settings.keeper.as_ref().and_then(|keeper| keeper.state().presolved.clone()) {
        Some(saved) => Ok(Some(course.restore(&saved))),
        None => course.presolve(program, is_endless, settings),
    };
    course.result.ending = loop {
        let (model, mut brief) = match next {
            Ok(Some(round)) => round,
            Ok(None) => break Ending::Stopped,
            Err(Infeasible) => break Ending::Complete,
        };
        let Course { chain, known, result } = &mut course;
        let integer = crate::problem::integrality(&model);
        let goal = Goal::new(model.objectives.first(), &integer);
        if let Some(known) = known {
            let value = goal.round_up(&goal.in_scaled_units(&known.value));
            if goal.is_constant() && !value.is_positive() {
                break Ending::Complete;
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
                *known = Some(Known { value, point: values.iter().map(Rational::to_f64).collect() });
            }
        }
        result.bound = result.bound.take().max(bound.map(|bound| goal.in_model_units(&goal.round_up(&bound))));
        let restart = match restart {
            _ if ray.is_some() => break Ending::Unbounded,
            _ if complete => break Ending::Complete,
            Some(restart) if !settings.stop.is_due() => restart,
            _ => break Ending::Stopped,
        };
        let objective = &model.objectives[0].expression;
        let mut program =
            Program::new(&restart.model, &[], (objective.terms.iter().cloned(), objective.constant.clone()), |_| {
                [None, None]
            });
        program.mark_implied(&brief.implied);
        statistics.restarts += 1;
        next = course.presolve(program, restart.is_endless, settings);
    };
    course.result
}
