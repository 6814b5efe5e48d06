//! The solver that outlives its calls. Its model grows by variables, rows and atoms, and shrinks
//! back by [`Solver::pop`]. Each call of [`Solver::solve`] begins with what the earlier ones
//! learned, as far as that still holds.

use std::sync::Arc;

use longeron_kernel::theory::Plugins;
use longeron_model::{Atom, Lit, Mark, Model, Objective, Rational, Row, VarId, VarKind, Variable};
use longeron_techniques::Technique;

use crate::core_search::CoreSearch;
use crate::memory::{Memory, Premises, Recollection};
use crate::solve::solve_in_turn;
use crate::{Outcome, Progress, Settings, Status};

/// A model with what its search needs.
pub struct Prepared<'a> {
    pub model: &'a Model,
    pub plugins: &'a Plugins<'a>,
    /// Whether the theories have put a model in the solver's place that keeps only an optimum.
    pub is_reduced: bool,
}

/// Provides the plug-ins for a model. They borrow it, so they are made anew for each call.
pub trait Theories {
    /// Calls `search` once, and returns its outcome in the terms of `model`.
    fn prepare(
        &self,
        model: &Model,
        settings: &Settings,
        search: &mut dyn FnMut(Prepared) -> Outcome,
    ) -> Outcome;
}

/// What [`Solver::pop`] goes back to.
#[derive(Debug)]
struct Scope {
    mark: Mark,
    objectives: Vec<Objective>,
    /// As they were before, with the latest last.
    tightened: Vec<(VarId, Variable)>,
}

#[derive(Debug, Default)]
pub struct Solver {
    model: Arc<Model>,
    scopes: Vec<Scope>,
    memory: Memory,
    core_search: CoreSearch,
}

impl Solver {
    pub fn new(model: impl Into<Arc<Model>>) -> Self {
        Self {
            model: model.into(),
            ..Self::default()
        }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    pub fn into_model(self) -> Model {
        Arc::unwrap_or_clone(self.model)
    }

    fn edit(&mut self) -> &mut Model {
        Arc::make_mut(&mut self.model)
    }

    pub fn add_variable(&mut self, variable: Variable) -> VarId {
        self.edit().variables.push(variable)
    }

    pub fn add_row(&mut self, row: Row) {
        self.edit().add_row(row);
    }

    pub fn add_atom(&mut self, atom: Atom<'_>) {
        self.edit().add_atom(atom);
    }

    /// Bounds that are weaker than the present ones change nothing.
    pub fn tighten(&mut self, var: VarId, lower: Option<Rational>, upper: Option<Rational>) {
        if let Some(scope) = self.scopes.last_mut() {
            scope
                .tightened
                .push((var, self.model.variables[var].clone()));
        }
        self.edit().variables[var].tighten(lower, upper);
    }

    /// The positive number that makes inequalities strict. The first call adds it.
    pub fn delta(&mut self) -> VarId {
        if let Some(delta) = self.model.delta {
            return delta;
        }
        let delta = self.add_variable(Variable {
            kind: VarKind::Continuous,
            ..Variable::binary()
        });
        self.edit().delta = Some(delta);
        delta
    }

    pub fn set_objectives(&mut self, objectives: Vec<Objective>) {
        self.edit().objectives = objectives;
    }

    /// Opens a scope.
    pub fn push(&mut self) {
        self.scopes.push(Scope {
            mark: self.model.mark(),
            objectives: self.model.objectives.clone(),
            tightened: Vec::new(),
        });
    }

    /// Undoes every change since the matching [`Self::push`].
    pub fn pop(&mut self) {
        let scope = self.scopes.pop().expect("a scope is open");
        let model = self.edit();
        for (var, variable) in scope.tightened.into_iter().rev() {
            model.variables[var] = variable;
        }
        model.rewind(scope.mark);
        model.objectives = scope.objectives;
        self.memory.pop_to(self.scopes.len());
    }

    /// Takes a model that was made anew in place of its own. What it has learned stays if the new
    /// model is seen to require all that the old one did. No scope may be open.
    pub fn restate(&mut self, model: Arc<Model>) {
        assert!(self.scopes.is_empty());
        if Arc::ptr_eq(&model, &self.model) {
            return;
        }
        match model.extension_of(&self.model) {
            Some(places) => self.memory.move_rows(&places, model.rows().len()),
            None => self.memory = Memory::default(),
        }
        self.model = model;
    }

    /// Solves the model where the `assumptions` hold, which are literals of 0-1 variables. If it is
    /// infeasible there, the outcome's core is a part of them that is enough for that.
    ///
    /// A certificate, a checkpoint and other ranks are all about the model as it stands, so they
    /// exclude assumptions.
    pub fn solve(
        &mut self,
        assumptions: &[Lit],
        theories: &dyn Theories,
        settings: &Settings,
        progress: &mut dyn FnMut(&Progress),
    ) -> Outcome {
        if assumptions.is_empty() {
            return self.search(&self.model.clone(), &[], theories, settings, progress);
        }
        assert!(!settings.is_tied_to_model());
        let is_binary = |lit: &Lit| self.model.variables[lit.var].is_binary();
        assert!(assumptions.iter().all(is_binary));

        let recollection = recollect(&mut self.memory, self.scopes.len(), &[], settings);
        let first =
            self.core_search
                .run(&self.model, assumptions, recollection, theories, settings);
        let is_satisfied = first.status == Status::Satisfied && self.model.objectives.is_empty();
        if first.status == Status::Infeasible || is_satisfied {
            return first;
        }
        let narrowed = self.model.assuming(assumptions);
        let mut outcome = self.search(&narrowed, assumptions, theories, settings, progress);
        outcome.statistics += first.statistics;
        // They are by the rows of the narrowed model.
        outcome.multipliers = None;
        if outcome.status == Status::Infeasible {
            outcome.core = assumptions.to_vec();
        }
        outcome
    }

    /// `model` is the solver's own under the assumptions.
    fn search(
        &mut self,
        model: &Model,
        assumptions: &[Lit],
        theories: &dyn Theories,
        settings: &Settings,
        progress: &mut dyn FnMut(&Progress),
    ) -> Outcome {
        theories.prepare(model, settings, &mut |prepared| {
            // What holds of a reduced model says nothing of the solver's, nor the other way round.
            let mut own_memory = Memory::default();
            let memory = if prepared.is_reduced {
                &mut own_memory
            } else {
                &mut self.memory
            };
            let mut settings = settings.clone();
            // A solver that is asked again gains more by the nogoods that a presolved search would lose.
            if !memory.is_empty() {
                settings.parameters.switch(Technique::TheoryPresolve, false);
            }
            let settings = &settings;
            let recollection = recollect(memory, self.scopes.len(), assumptions, settings);
            solve_in_turn(
                prepared.model,
                prepared.plugins,
                recollection,
                settings,
                progress,
            )
        })
    }
}

/// `None` if searches with these settings neither use nor leave anything.
fn recollect<'a>(
    memory: &'a mut Memory,
    depth: usize,
    assumptions: &[Lit],
    settings: &Settings,
) -> Option<Recollection<'a>> {
    let remembers = settings.parameters.is_on(Technique::Memory) && !settings.is_tied_to_model();
    remembers.then(|| Recollection {
        memory,
        given: Premises::new(depth, assumptions),
    })
}

/// Solves `model` once, modulo the theories in `plugins`. `progress` is called on this thread about
/// ten times a second.
pub fn solve(
    model: &Model,
    plugins: &Plugins,
    settings: &Settings,
    progress: &mut dyn FnMut(&Progress),
) -> Outcome {
    let mut memory = Memory::default();
    let recollection = recollect(&mut memory, 0, &[], settings);
    solve_in_turn(model, plugins, recollection, settings, progress)
}
