//! Reduces a program and searches it, and does both again whenever the search finds that it has shrunk enough.

use longeron_kernel::exact::{Goal, PrimalBound};
use longeron_kernel::saved;
use longeron_model::{IndexVec, Model, Rational, VarId};

use super::lattice::add_bounded_forms;
use super::postsolve::{Postsolve, Reduced, Values};
use super::reformulate::reformulate;
use super::{Infeasible, Program};
use crate::runtime::{Hints, SearchInput, search};
use crate::search_result::{SearchResult, solve_pure_lp};
use crate::{Progress, Settings, Statistics};

const MOST_RESTARTS: usize = 10;

/// A solution from elsewhere. Only better ones are wanted, and its values guide the heuristics.
#[derive(Clone)]
pub(crate) struct KnownSolution {
    pub value: Rational,
    pub point: IndexVec<VarId, f64>,
}

pub(crate) struct Job<'a> {
    pub settings: &'a Settings,
    pub known: Option<KnownSolution>,
    /// Whether to expect a search over unbounded integers that would not end.
    pub has_unbounded_integers: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Termination {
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
    pub termination: Termination,
}

/// What the rounds of presolve and search have come to.
#[derive(Default)]
struct Course {
    chain: Vec<Postsolve>,
    known: Option<KnownSolution>,
    result: Optimised,
}

impl Course {
    /// `Ok(None)` on a stop.
    fn presolve(
        &mut self,
        mut program: Program,
        has_unbounded_integers: bool,
        settings: &Settings,
    ) -> Result<Option<(Model, Hints)>, Infeasible> {
        program.reduce(&settings.stop, settings.is_nested).and_then(|()| program.solve_components(settings))?;
        if settings.stop.is_due() {
            return Ok(None);
        }
        let Reduced { mut model, implied, postsolve } = program.finish();
        self.known = self.known.take().map(|known| KnownSolution { point: postsolve.project(known.point), ..known });
        self.chain.push(postsolve);
        let implied = has_unbounded_integers
            .then(|| reformulate(&mut model, &settings.stop).or_else(|| add_bounded_forms(&mut model, &settings.stop)))
            .flatten()
            .unwrap_or(implied);
        let may_restart = !has_unbounded_integers && self.chain.len() <= MOST_RESTARTS;
        let hints = Hints { implied, may_restart, has_unbounded_integers, is_presolved: true, ..Hints::default() };
        settings
            .checkpointer
            .iter()
            .for_each(|checkpointer| checkpointer.begin_search(Some(self.save(&model, &hints))));
        Ok(Some((model, hints)))
    }

    fn save(&self, model: &Model, hints: &Hints) -> saved::Presolved {
        saved::Presolved {
            program: saved::Program::save(model),
            chain: self.chain.iter().map(Postsolve::save).collect(),
            implied: hints.implied.clone(),
            may_restart: hints.may_restart,
            has_unbounded_integers: hints.has_unbounded_integers,
            best: self.result.best.clone().map(IndexVec::into_vec),
            known: self.known.clone().map(|known| (known.value, known.point.into_vec())),
            bound: self.result.bound.clone(),
        }
    }

    fn restore(&mut self, saved: &saved::Presolved) -> (Model, Hints) {
        self.chain = saved.chain.iter().map(Postsolve::restore).collect();
        self.known = saved.known.clone().map(|(value, point)| KnownSolution { value, point: point.into() });
        (self.result.best, self.result.bound) = (saved.best.clone().map(Values::from), saved.bound.clone());
        let &saved::Presolved { may_restart, has_unbounded_integers, .. } = saved;
        let hints = Hints {
            implied: saved.implied.clone(),
            may_restart,
            has_unbounded_integers,
            is_presolved: true,
            ..Hints::default()
        };
        (saved.program.restore(), hints)
    }
}

pub(crate) fn optimise(
    program: Program,
    Job { settings, known, has_unbounded_integers }: Job,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> Optimised {
    let mut course = Course { known, ..Course::default() };
    let mut next = match settings.checkpointer.as_ref().and_then(|checkpointer| checkpointer.state().presolved.clone())
    {
        Some(saved) => Ok(Some(course.restore(&saved))),
        None => course.presolve(program, has_unbounded_integers, settings),
    };
    course.result.termination = loop {
        let (model, mut hints) = match next {
            Ok(Some(round)) => round,
            Ok(None) => break Termination::Stopped,
            Err(Infeasible) => break Termination::Complete,
        };
        let Course { chain, known, result } = &mut course;
        let integer = longeron_kernel::problem::integrality(&model);
        let goal = Goal::new(model.objectives.first(), &integer);
        if let Some(known) = known {
            let value = goal.round_up(&goal.in_scaled_units(&known.value));
            if goal.is_constant() && !value.is_positive() {
                break Termination::Complete;
            }
            let point = known.point.iter().copied().chain(std::iter::repeat(0.0)).take(integer.len()).collect();
            hints.primal_bound = (!goal.is_constant()).then_some(PrimalBound::given(value, point));
        }
        let input = SearchInput {
            model: &model,
            theories: &[],
            improvers: &[],
            settings,
            integer: &integer,
            optima: &[],
            goal: &goal,
            hints: &hints,
        };
        let searched = solve_pure_lp(&input.verifier(&settings.stop), settings, statistics, input.proof())
            .unwrap_or_else(|| search(input, None, statistics, progress));
        let SearchResult { best, complete, bound, ray, restart, .. } = searched;
        if let Some(best) = best {
            let (values, value) = (&best.solution().values, goal.in_model_units(best.value()));
            if known.as_ref().is_none_or(|known| value < known.value) {
                result.best =
                    Some(chain.iter().rev().fold(values.clone(), |values, postsolve| postsolve.lift(&values)));
                *known = Some(KnownSolution { value, point: values.iter().map(Rational::to_f64).collect() });
            }
        }
        result.bound = result.bound.take().max(bound.map(|bound| goal.in_model_units(&goal.round_up(&bound))));
        let restart = match restart {
            _ if ray.is_some() => break Termination::Unbounded,
            _ if complete => break Termination::Complete,
            Some(restart) if !settings.stop.is_due() => restart,
            _ => break Termination::Stopped,
        };
        let objective = &model.objectives[0].expression;
        let mut program =
            Program::new(&restart.model, &[], (objective.terms.iter().cloned(), objective.constant.clone()), |_| {
                [None, None]
            });
        program.mark_implied(&hints.implied);
        statistics.restarts += 1;
        next = course.presolve(program, restart.has_unbounded_integers, settings);
    };
    course.result
}
