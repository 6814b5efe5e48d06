//! Reduces a program and searches it, and does both again whenever the search finds that it has
//! shrunk enough.

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::exact::{Goal, PrimalBound};
use longeron_kernel::problem::integrality;
use longeron_kernel::proof::{Dialect, Frame, Stage};
use longeron_kernel::{Stop, saved};
use longeron_model::{IndexVec, Model, Rational};
use longeron_presolve::reductions::{
    Infeasible, Postsolve, Program, Reduced, Values, add_bounded_forms, add_running_sums,
    move_origin, reformulate,
};
use longeron_search::exchange::Retained;
use longeron_search::{
    BasisOutline, Hints, KnownSolution, Optimised, SearchInput, SearchOptions, SubProblem,
    SubSearch, Termination,
};
use longeron_techniques::{Technique, Usage};

use crate::beyond_rows::{BeyondRows, lasting_part};
use crate::runtime::{Subject, search};
use crate::search_result::{SearchResult, solve_pure_lp};
use crate::{Progress, Settings, Statistics};

/// A gap, as a share of the objective.
const NEARLY_TIED: f64 = 1e-8;

impl SubSearch for Settings {
    fn optimise(&self, problem: SubProblem, seed: u64, stop: &Stop) -> Optimised {
        let mut settings = Self {
            seed,
            ..self.nested(stop.clone())
        };
        if let Some(frame) = problem.program.frame() {
            debug_assert_eq!(frame.dialect(), Dialect::Linear);
            settings.parameters = settings.parameters.for_linear_proof();
        }
        let mut statistics = Statistics::default();
        optimise(problem, None, 1.0, &settings, &mut statistics, &mut |_| {}).0
    }
}

/// What presolve leaves to be searched.
struct Round {
    model: Model,
    goal: Goal,
    stage: Option<Arc<Stage>>,
    implied: Vec<bool>,
    may_restart: bool,
    has_unbounded_integers: bool,
}

/// The objective is constant, and no better than the known solution's.
struct NothingBetter;

/// What the rounds of presolve and search have come to.
struct Course<'a> {
    settings: &'a Settings,
    statistics: &'a mut Statistics,
    beyond_rows: Option<BeyondRows<'a>>,
    objective_factor: f64,
    /// From the original program to the present round's model.
    chain: Vec<Postsolve>,
    known: Option<KnownSolution>,
    /// From the last round, in the present one's variables.
    basis: Option<BasisOutline>,
    result: Optimised,
    retained: Retained,
}

/// The user's objective is `objective_factor` times the program's. Also gives what later searches of
/// the stated model may use.
pub(crate) fn optimise<'a>(
    problem: SubProblem,
    beyond_rows: Option<BeyondRows<'a>>,
    objective_factor: f64,
    settings: &'a Settings,
    statistics: &'a mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> (Optimised, Retained) {
    let SubProblem {
        program,
        known,
        has_unbounded_integers,
    } = problem;
    let mut course = Course {
        settings,
        statistics,
        beyond_rows,
        objective_factor,
        chain: Vec::new(),
        known,
        basis: None,
        result: Optimised::default(),
        retained: Retained::default(),
    };
    let stored = settings
        .checkpointer
        .as_ref()
        .and_then(|checkpointer| checkpointer.state().presolved.clone());
    let mut next = match stored {
        Some(stored) => Ok(course.restore(&stored)),
        None => course.presolve(program, has_unbounded_integers),
    };
    loop {
        match next {
            Ok(round) => next = course.search(&round, progress),
            Err(termination) => {
                course.result.termination = termination;
                return (course.result, course.retained);
            }
        }
    }
}

impl Course<'_> {
    fn presolve(
        &mut self,
        mut program: Program,
        has_unbounded_integers: bool,
    ) -> Result<Round, Termination> {
        let settings = self.settings;
        let began = Instant::now();
        let size = program.size();
        if let Some(frame) = program.frame() {
            self.result.closure = frame.closure().cloned();
        }
        let reduced = self.reduce(&mut program);
        let removed = size.saturating_sub(program.size());
        self.statistics.techniques[Technique::Presolve] += Usage::since(began, removed as u64);
        if let Err(infeasible) = reduced {
            self.result.closure = program
                .refuted(infeasible)
                .and_then(|frame| frame.closure().cloned());
            return Err(Termination::Complete);
        }
        if settings.stop.is_due() {
            return Err(Termination::Stopped);
        }
        let Reduced {
            mut model,
            mut implied,
            vacancies,
            postsolve,
            mut frame,
        } = program.finish();
        if let Some(beyond_rows) = &self.beyond_rows {
            beyond_rows.attach_to(&mut model);
        }
        if !settings.is_nested {
            let nonzeros: usize = model.rows().iter().map(|row| row.terms.len()).sum();
            let variables = model.variables.len() - vacancies;
            let rows = model.rows().len();
            tracing::info!(
                "presolve: {variables} variables, {rows} rows and {nonzeros} nonzeros left"
            );
        }
        self.known = self.known.take().map(|known| KnownSolution {
            point: postsolve.project(known.point),
            ..known
        });
        self.basis = self
            .basis
            .take()
            .map(|basis| basis.restricted(postsolve.kept()));
        self.chain.push(postsolve);
        if has_unbounded_integers {
            let began = Instant::now();
            let constant = &model.objectives[0].expression.constant;
            let cutoff = self.known.as_ref().map(|known| &known.value - constant);
            let last = reformulate(&mut model, cutoff, frame.as_mut(), &settings.stop)
                .or_else(|| add_bounded_forms(&mut model, frame.as_mut(), &settings.stop));
            self.statistics.techniques[Technique::LatticeRestarts] +=
                Usage::since(began, last.is_some().into());
            implied = last.unwrap_or(implied);
            if settings.parameters.is_on(Technique::NewOrigin) {
                let began = Instant::now();
                let moved = move_origin(&mut model, &mut implied, frame.as_mut(), &settings.stop);
                self.statistics.techniques[Technique::NewOrigin] +=
                    Usage::since(began, moved as u64);
            }
        }
        let has_sums = !has_unbounded_integers
            && self.add_running_sums(&mut model, &mut implied, frame.as_mut());
        // Presolve would only take the new variables out again.
        let may_restart = !has_unbounded_integers
            && !has_sums
            && self.chain.len() as u64 <= settings.parameters.max_restarts;
        let goal = Goal::new(model.objectives.first(), &integrality(&model));
        let round = Round {
            stage: frame.map(|frame| Stage::new(frame, &model, &goal)),
            goal,
            model,
            implied,
            may_restart,
            has_unbounded_integers,
        };
        if let Some(checkpointer) = &settings.checkpointer {
            checkpointer.begin_search(
                Some(self.save(&round)),
                &settings.with_stage(round.stage.as_ref()),
            );
        }
        Ok(round)
    }

    fn add_running_sums(
        &mut self,
        model: &mut Model,
        implied: &mut Vec<bool>,
        frame: Option<&mut Frame>,
    ) -> bool {
        // A theory's model must have no more variables than the stated one.
        if !self.settings.parameters.is_on(Technique::SetBranching) || self.beyond_rows.is_some() {
            return false;
        }
        let began = Instant::now();
        let sets = add_running_sums(model, implied, frame);
        self.statistics.techniques[Technique::SetBranching] += Usage::since(began, sets as u64);
        sets > 0
    }

    fn reduce(&mut self, program: &mut Program) -> Result<(), Infeasible> {
        let Settings {
            parameters, stop, ..
        } = self.settings;
        program.reduce(parameters, stop, &mut self.statistics.techniques)?;
        if parameters.is_on(Technique::Components) {
            self.solve_components(program)?;
        }
        program.reduce_rows(stop)?;
        if parameters.is_on(Technique::Magnification) && self.is_nearly_tied() {
            let began = Instant::now();
            let has_changed = program.magnify_objective();
            self.statistics.techniques[Technique::Magnification] +=
                Usage::since(began, has_changed.into());
        }
        Ok(())
    }

    /// Whether the gap is too small for floating point to close.
    fn is_nearly_tied(&self) -> bool {
        let (Some(known), Some(bound)) = (&self.known, &self.result.bound) else {
            return false;
        };
        (&known.value - bound).to_f64() <= NEARLY_TIED * known.value.to_f64().abs()
    }

    /// Solves all independent parts but the largest, as far as a modest effort goes.
    fn solve_components(&mut self, program: &mut Program) -> Result<(), Infeasible> {
        let settings = self.settings;
        let mut components = program.components();
        components.pop();
        let allowance = settings
            .stop
            .with_budget(settings.parameters.all_components_work);
        for component in components {
            if allowance.is_due() {
                break;
            }
            let Some(part) = program.part(&component) else {
                continue;
            };
            let began = Instant::now();
            let problem = SubProblem {
                program: part,
                known: None,
                has_unbounded_integers: false,
            };
            let result = settings.optimise(
                problem,
                settings.seed,
                &allowance.with_budget(settings.parameters.component_work),
            );
            let is_solved = result.termination == Termination::Complete;
            self.statistics.techniques[Technique::Components] +=
                Usage::since(began, is_solved.into());
            if is_solved {
                let step = result
                    .closure
                    .map(|closure| closure.step)
                    .unwrap_or_default();
                program.fix_component(&component, &result.best.ok_or(Infeasible(step))?, step);
            }
        }
        Ok(())
    }

    /// Gives the next round, if the search asks for one.
    fn search(
        &mut self,
        round: &Round,
        progress: &mut dyn FnMut(&Progress),
    ) -> Result<Round, Termination> {
        let mut searched = match self.primal_bound(round) {
            Ok(primal_bound) => self.search_once(round, primal_bound, progress),
            Err(NothingBetter) => SearchResult {
                complete: true,
                ..SearchResult::default()
            },
        };
        self.absorb(&searched, &round.goal);
        self.retained = lasting_part(std::mem::take(&mut searched.retained));
        let mut frame = self.finish_stage(round, &searched);
        let restart = match searched.restart {
            _ if searched.ray.is_some() => return Err(Termination::Unbounded),
            _ if searched.complete => return Err(Termination::Complete),
            Some(restart) if !self.settings.stop.is_due() => restart,
            _ => return Err(Termination::Stopped),
        };
        if let Some(frame) = &mut frame {
            *frame.steps_mut() = restart.steps;
        }
        self.basis = restart.basis;
        let objective = round.model.objectives[0].expression.clone();
        let mut program = Program::new(&restart.model, &[], objective, frame);
        program.mark_implied(&round.implied);
        self.statistics.restarts += 1;
        if !restart.has_unbounded_integers {
            self.statistics.techniques[Technique::Restarts] += Usage::since(Instant::now(), 1);
        }
        self.presolve(program, restart.has_unbounded_integers)
    }

    fn finish_stage(&mut self, round: &Round, searched: &SearchResult) -> Option<Frame> {
        let best = self
            .known
            .as_ref()
            .map(|known| round.goal.in_scaled_units(&known.value));
        let frame = round
            .stage
            .as_ref()?
            .finish(searched.closure.as_ref(), best.as_ref());
        self.result.closure = frame.closure().cloned();
        Some(frame)
    }

    fn search_once(
        &mut self,
        round: &Round,
        primal_bound: Option<PrimalBound>,
        progress: &mut dyn FnMut(&Progress),
    ) -> SearchResult {
        let integer = integrality(&round.model);
        let hints = Hints {
            implied: round.implied.clone(),
            primal_bound,
            basis: self.basis.clone(),
            recalled: self.beyond_rows.and_then(|it| it.recalled()),
        };
        let settings = &self.settings_for(round);
        let input = SearchInput {
            model: &round.model,
            theories: self.beyond_rows.map_or(&[], |it| it.theories),
            local_searches: &[],
            integer: &integer,
            optima: &[],
            goal: &round.goal,
            assumptions: &[],
            hints: &hints,
            options: SearchOptions {
                objective_factor: self.objective_factor,
                ..settings.search_options()
            },
        };
        solve_pure_lp(&input, settings, self.statistics).unwrap_or_else(|| {
            search(
                input,
                settings,
                Subject::Presolved {
                    has_unbounded_integers: round.has_unbounded_integers,
                },
                None,
                self.statistics,
                progress,
            )
        })
    }

    fn settings_for(&self, round: &Round) -> Settings {
        let mut parameters = self.settings.parameters;
        if round.has_unbounded_integers {
            parameters = parameters.for_unbounded_integers();
        } else if !round.may_restart {
            parameters = parameters.without_restarts();
        }
        // The phases are by the numbers of the stated model's variables.
        let phases = match self.beyond_rows {
            Some(_) => self.settings.phases.clone(),
            None => Arc::default(),
        };
        Settings {
            parameters,
            phases,
            ..self.settings.with_stage(round.stage.as_ref())
        }
    }

    /// What the known solution leaves to beat.
    fn primal_bound(
        &self,
        Round { model, goal, .. }: &Round,
    ) -> Result<Option<PrimalBound>, NothingBetter> {
        let Some(known) = &self.known else {
            return Ok(None);
        };
        let value = goal.round_up(&goal.in_scaled_units(&known.value));
        if goal.is_constant() {
            return if value.is_positive() {
                Ok(None)
            } else {
                Err(NothingBetter)
            };
        }
        let point = known
            .point
            .iter()
            .copied()
            .chain(std::iter::repeat(0.0))
            .take(model.variables.len())
            .collect();
        Ok(Some(PrimalBound::given(value, point)))
    }

    fn absorb(&mut self, searched: &SearchResult, goal: &Goal) {
        if let Some(best) = &searched.best {
            let values = &best.solution().values;
            let value = goal.in_model_units(best.value());
            if self.known.as_ref().is_none_or(|known| value < known.value) {
                let lifted = self
                    .chain
                    .iter()
                    .rev()
                    .fold(values.clone(), |values, postsolve| postsolve.lift(&values));
                self.result.best = Some(lifted);
                self.result.evidence.clone_from(&best.solution().evidence);
                self.known = Some(KnownSolution {
                    value,
                    point: values.iter().map(Rational::to_f64).collect(),
                });
            }
        }
        let bound = searched
            .bound
            .as_ref()
            .map(|bound| goal.in_model_units(&goal.round_up(bound)));
        self.result.bound = self.result.bound.take().max(bound);
    }

    fn save(&self, round: &Round) -> saved::Presolved {
        saved::Presolved {
            program: saved::Program::save(&round.model),
            chain: self.chain.iter().map(Postsolve::save).collect(),
            implied: round.implied.clone(),
            may_restart: round.may_restart,
            has_unbounded_integers: round.has_unbounded_integers,
            best: self.result.best.clone().map(IndexVec::into_vec),
            known: self
                .known
                .clone()
                .map(|known| (known.value, known.point.into_vec())),
            bound: self.result.bound.clone(),
        }
    }

    fn restore(&mut self, saved: &saved::Presolved) -> Round {
        self.chain = saved.chain.iter().map(Postsolve::restore).collect();
        self.known = saved.known.clone().map(|(value, point)| KnownSolution {
            value,
            point: point.into(),
        });
        self.result.best = saved.best.clone().map(Values::from);
        self.result.bound = saved.bound.clone();
        let mut model = saved.program.restore();
        if let Some(beyond_rows) = &self.beyond_rows {
            beyond_rows.attach_to(&mut model);
        }
        let goal = Goal::new(model.objectives.first(), &integrality(&model));
        let observer = self.settings.observer.as_ref();
        Round {
            stage: observer.and_then(|observer| Stage::restore(observer, &model, &goal)),
            goal,
            model,
            implied: saved.implied.clone(),
            may_restart: saved.may_restart,
            has_unbounded_integers: saved.has_unbounded_integers,
        }
    }
}
