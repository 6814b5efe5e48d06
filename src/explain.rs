//! Why a model has no solution, in its author's words.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::panic::{self, AssertUnwindSafe};

use longeron_explain::Part;
use longeron_kernel::Side;
use longeron_model::{self as model, OriginId, Row, VarId};
use longeron_solver::{Settings, Solver};
use longeron_theories::Standard;

use crate::build::Owner;
use crate::tables::late;
use crate::{Model, Options, Outcome, SolveError, Status};

/// A longer row is abridged.
const SHOWN_TERMS: usize = 8;

/// Requirements that cannot hold together. The default is that of a search stopped before it began.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// [`Infeasible`](Status::Infeasible), [`Satisfied`](Status::Satisfied) or
    /// [`Unknown`](Status::Unknown).
    pub status: Status,
    /// In the order of their lines, with bounds last. Empty unless the model is infeasible.
    pub requirements: Vec<Requirement>,
    /// Whether the rest can hold once any one requirement or task is left out. Only a stop leaves
    /// that open.
    pub is_minimal: bool,
}

/// One instance of a statement, a row, or a bound.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Requirement {
    /// Its file and line, from 1, where the reader keeps them.
    pub location: Option<(String, usize)>,
    /// What it says: the statement as written, or the row or bound as a formula. The wording may
    /// change.
    pub text: String,
    /// A row's name, or the instances that `forall` has bound, as in `s = gms3, c = cab0`. It may
    /// be empty.
    pub name: String,
    /// For `sched` and `timetable`: the tasks that matter.
    pub tasks: Vec<Task>,
}

/// A periodic task.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Task {
    /// Its name.
    pub name: String,
    /// At least 1.
    pub period: u64,
    /// The length of each run, on the host where that is least.
    pub cost: u64,
}

impl Model {
    /// Finds a minimal set of requirements that cannot hold together, or the smallest that it has
    /// when `options` say to stop. Objectives play no part. Types, the ranges of `bounded`, and
    /// that a map gives each item one host are taken as given.
    pub fn explain(&self, options: &Options) -> Result<Explanation, SolveError> {
        let settings = options.settings();
        let mut model = match self.with_whole_maps(&settings.stop) {
            Err(longeron_frontends::ReadError::Interrupted) => return Ok(Explanation::default()),
            whole => whole.map_err(late)?,
        };
        if model.inner.is_partial {
            let mut solver = Solver::default();
            let outcome;
            (model, outcome) = model.refine(&settings.stop, &mut |model| {
                model.find_any(&mut solver, &settings)
            })?;
            if outcome.status != Status::Infeasible {
                let status = if outcome.solution.is_some() {
                    Status::Satisfied
                } else {
                    Status::Unknown
                };
                return Ok(Explanation {
                    status,
                    ..Explanation::default()
                });
            }
        }
        let is_flattened = model.program.is_some() || model.built.0 != Owner::Nobody;
        let work = || longeron_explain::explain(&model.inner, !is_flattened, &settings);
        let conflict =
            panic::catch_unwind(AssertUnwindSafe(work)).map_err(SolveError::from_panic)?;
        let requirements = describe(&model.inner, &conflict.parts);
        Ok(Explanation {
            status: Status::new(conflict.status),
            requirements,
            is_minimal: conflict.is_minimal,
        })
    }

    fn find_any(&self, solver: &mut Solver, settings: &Settings) -> Result<Outcome, SolveError> {
        solver.restate(self.inner.clone());
        solver.set_objectives(Vec::new());
        let work = || {
            let outcome = solver.solve(&[], &Standard::default(), settings, &mut |_| {});
            Outcome::new(self, outcome)
        };
        panic::catch_unwind(AssertUnwindSafe(work)).map_err(SolveError::from_panic)
    }
}

fn describe(model: &model::Model, parts: &[Part]) -> Vec<Requirement> {
    let mut origins = BTreeMap::<OriginId, Requirement>::new();
    let mut bounds = Vec::new();
    for &part in parts {
        match part {
            Part::Rows(origin) => _ = origins.entry(origin).or_default(),
            Part::Task(schedule, task) => {
                let (schedule, model::Task { item, period, cost }) = (
                    model.schedule(schedule),
                    model.schedule(schedule).tasks[task],
                );
                let name = model.maps[schedule.map].items[item].clone();
                origins
                    .entry(schedule.origin)
                    .or_default()
                    .tasks
                    .push(Task { name, period, cost });
            }
            Part::TimedTask(timing, task) => {
                let timing = &model.timings[timing];
                let task = &timing.tasks[task];
                let costs = task.places.iter().map(|place| place.cost);
                origins.entry(timing.origin).or_default().tasks.push(Task {
                    name: model.maps[timing.map].items[task.item].clone(),
                    period: task.period,
                    cost: costs.min().unwrap_or(0),
                });
            }
            Part::Bound(var, side) => {
                let variable = &model.variables[var];
                let (relation, bound) = if side == Side::Lower {
                    (">=", &variable.lower)
                } else {
                    ("<=", &variable.upper)
                };
                let text = format!(
                    "{} {relation} {}",
                    name(model, var),
                    bound.as_ref().expect("a part is a finite bound")
                );
                bounds.push(Requirement {
                    text,
                    name: name(model, var).to_owned(),
                    ..Requirement::default()
                });
            }
        }
    }
    for row in model.rows().iter() {
        if let Some(requirement) = row
            .origin
            .filter(|&origin| model.origins[origin].statement.is_none())
            .and_then(|origin| origins.get_mut(&origin))
        {
            requirement.text = formula(model, row);
        }
    }
    let located = origins.into_iter().map(|(origin, requirement)| {
        let origin = &model.origins[origin];
        Requirement {
            location: origin
                .location
                .as_ref()
                .map(|location| (location.file.to_string(), location.line as usize)),
            text: origin
                .statement
                .as_deref()
                .map_or(requirement.text, str::to_owned),
            name: origin.label.to_string(),
            tasks: requirement.tasks,
        }
    });
    located.chain(bounds).collect()
}

fn name(model: &model::Model, var: VarId) -> &str {
    model.variables[var].name.as_deref().unwrap_or_default()
}

/// Empty for a row over variables that the reader made, as for an ordered set.
fn formula(model: &model::Model, row: &Row) -> String {
    if row
        .terms
        .iter()
        .map(|term| term.0)
        .chain(row.indicator.map(|indicator| indicator.var))
        .any(|var| name(model, var).is_empty())
    {
        return String::new();
    }
    let mut sum = String::from(if row.terms.is_empty() { "0" } else { "" });
    for (var, coefficient) in row.terms.iter().take(SHOWN_TERMS) {
        sum += [["", "-"], [" + ", " - "]][usize::from(!sum.is_empty())]
            [usize::from(coefficient.is_negative())];
        if coefficient.abs() != model::Rational::ONE {
            _ = write!(sum, "{} ", coefficient.abs());
        }
        sum += name(model, *var);
    }
    if row.terms.len() > SHOWN_TERMS {
        _ = write!(sum, " + … ({} terms)", row.terms.len());
    }
    let indicator = row.indicator.map(|indicator| {
        format!(
            "{} = {} -> ",
            name(model, indicator.var),
            u8::from(indicator.positive)
        )
    });
    indicator.unwrap_or_default()
        + &match (&row.lower, &row.upper) {
            (Some(lower), Some(upper)) if lower == upper => format!("{sum} = {upper}"),
            (Some(lower), Some(upper)) => format!("{lower} <= {sum} <= {upper}"),
            (Some(lower), None) => format!("{sum} >= {lower}"),
            (None, Some(upper)) => format!("{sum} <= {upper}"),
            (None, None) => sum,
        }
}
