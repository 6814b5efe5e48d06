//! The first attempt under assumptions: CDCL alone decides them before all else. What it learns
//! holds whatever is assumed next, and a failure names the assumptions that caused it. The full
//! search can do neither, but is far stronger on some models, so this one has a budget.

use std::time::Instant;

use longeron_kernel::bound::{Bound, Var};
use longeron_kernel::exact::Goal;
use longeron_kernel::problem::integrality;
use longeron_model::{Index, Lit, Model};
use longeron_search::{Hints, SearchInput};
use longeron_techniques::{Technique, Usage};

use crate::memory::Recollection;
use crate::runtime::Subject;
use crate::solve::with_memory;
use crate::{Outcome, Prepared, Settings, Status, Theories, runtime};

const MAX_HALVINGS: u32 = 6;

#[derive(Debug, Default)]
pub(crate) struct CoreSearch {
    /// Of the budget. Each attempt that is not enough adds one, and each that is takes one back.
    halvings: u32,
}

fn as_bound(lit: Lit) -> Bound {
    let var = Var::new(lit.var.index());
    if lit.positive {
        Bound::at_least(var, 1.0)
    } else {
        Bound::at_most(var, 0.0)
    }
}

impl CoreSearch {
    /// It ignores the objectives.
    pub fn run(
        &mut self,
        model: &Model,
        assumptions: &[Lit],
        mut recollection: Option<Recollection>,
        theories: &dyn Theories,
        settings: &Settings,
    ) -> Outcome {
        let parameters = settings.parameters;
        if !parameters.is_on(Technique::CoreSearch) || !parameters.is_on(Technique::Cdcl) {
            return Outcome::default();
        }
        let began = Instant::now();
        let work = parameters.core_search_work >> self.halvings;
        let settings = Settings {
            parameters: parameters.for_core_search(),
            phases: settings.phases.clone(),
            ..settings.nested(settings.stop.with_budget(work))
        };
        let mut outcome = theories.prepare(model, &settings, &mut |prepared| {
            search(prepared, assumptions, recollection.as_mut(), &settings)
        });
        let is_decided = outcome.status != Status::Unknown;
        self.halvings = if is_decided {
            self.halvings.saturating_sub(1)
        } else {
            (self.halvings + 1).min(MAX_HALVINGS)
        };
        outcome.statistics.techniques[Technique::CoreSearch] +=
            Usage::since(began, is_decided.into());
        outcome
    }
}

fn search(
    prepared: Prepared,
    assumptions: &[Lit],
    recollection: Option<&mut Recollection>,
    settings: &Settings,
) -> Outcome {
    assert!(!prepared.is_reduced);
    let integer = integrality(prepared.model);
    let theories = prepared.plugins.as_theories();
    let bounds: Vec<_> = assumptions.iter().copied().map(as_bound).collect();
    let input = SearchInput {
        model: prepared.model,
        theories: &theories,
        local_searches: &[],
        integer: &integer,
        optima: &[],
        goal: &Goal::new(None, &integer),
        assumptions: &bounds,
        hints: &Hints::default(),
        options: settings.search_options(),
    };
    let mut outcome = Outcome::default();
    let searched = with_memory(recollection, input, None, |input| {
        runtime::search(
            input,
            settings,
            Subject::Model,
            None,
            &mut outcome.statistics,
            &mut |_| {},
        )
    });
    if let Some(best) = searched.best {
        // A heuristic's solution need not meet the assumptions.
        let solution = best.solution();
        if assumptions.iter().all(|lit| lit.holds(&solution.values)) {
            outcome.status = Status::Satisfied;
            outcome.solution = Some((**solution).clone());
        }
    } else if searched.complete {
        outcome.status = Status::Infeasible;
    } else if let Some(core) = searched.core {
        outcome.status = Status::Infeasible;
        let is_blamed = |lit: &Lit| core.members().contains(&as_bound(*lit));
        outcome.core = assumptions.iter().copied().filter(is_blamed).collect();
    }
    outcome
}
