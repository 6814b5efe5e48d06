//! Checks a bare solution: that it is feasible, and has the objective values that it claims.
//!
//! The file gives the declared unknowns, the placements and the offsets. Every auxiliary variable follows from
//! its definition.

mod linear;
mod names;
#[cfg(test)]
mod tests;

use std::fmt;

use longeron_model::{Assignment, Atom, IndexVec, Model, Origin, Rational, Schedule, VarId};

use crate::scheduling::timetable_faults;
use crate::timing::check_timing;

type Values = IndexVec<VarId, Rational>;

/// One thing that is wrong with a solution.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Broken {
    /// The requirement, if the fault lies with one that the model states.
    pub origin: Option<Origin>,
    pub cause: String,
}

impl Broken {
    fn new(cause: String) -> Self {
        Self {
            origin: None,
            cause,
        }
    }
}

/// One line, `file:line: label: cause`, with as much of that as is known.
impl fmt::Display for Broken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Origin {
            location, label, ..
        }) = &self.origin
        {
            if let Some(location) = location {
                write!(f, "{}:{}: ", escaped(&location.file), location.line)?;
            }
            if !label.is_empty() {
                write!(f, "{}: ", escaped(label))?;
            }
        }
        f.write_str(&self.cause)
    }
}

/// Leaves nothing that could steer a terminal.
fn escaped(text: &str) -> String {
    let escape = |c: char| {
        if matches!(c, '"' | '\'' | '\\') {
            c.to_string()
        } else {
            c.escape_debug().to_string()
        }
    };
    text.chars().map(escape).collect()
}

/// Returns the value of each objective. If names do not match the model's, only those faults are
/// reported.
pub fn check_solution(
    model: &Model,
    assignment: &Assignment,
) -> Result<Vec<Rational>, Vec<Broken>> {
    let mut values = names::resolve(model, assignment)?;
    model.evaluate_definitions(&mut values);
    let mut broken = linear::faults(model, &mut values);
    for atom in model.atoms() {
        let (origin, causes) = match atom {
            Atom::Schedule(_, schedule) if schedule.implied_by.is_some() => continue,
            Atom::Timing(_, timing) => {
                let fault = check_timing(model, timing, &|var| values[var].clone()).err();
                (Some(timing.origin), fault.into_iter().collect())
            }
            Atom::Schedule(_, schedule) => (
                Some(schedule.origin),
                schedule_faults(model, schedule, assignment, &values),
            ),
            Atom::Membership(atom) => {
                if atom.indicator.is_some() || atom.row(&values).is_some() {
                    continue;
                }
                (
                    atom.origin,
                    vec!["the values are no row of the table".to_owned()],
                )
            }
            Atom::Distinct(atom) => {
                if atom.holds(&values) {
                    continue;
                }
                (
                    Some(atom.origin),
                    vec!["two of the values are equal".to_owned()],
                )
            }
            // Only a script has one, and a script has no solution file.
            Atom::Congruence(_) => continue,
        };
        broken.extend(causes.into_iter().map(|cause| Broken {
            origin: origin.map(|origin| model.origins[origin].clone()),
            cause,
        }));
    }
    let objectives: Vec<Rational> = model
        .objectives
        .iter()
        .map(|objective| objective.expression.value(&values))
        .collect();
    broken.extend(false_claims(&assignment.objectives, &objectives).map(Broken::new));
    if broken.is_empty() {
        Ok(objectives)
    } else {
        Err(broken)
    }
}

fn schedule_faults(
    model: &Model,
    schedule: &Schedule,
    assignment: &Assignment,
    values: &Values,
) -> Vec<String> {
    let map = &model.maps[schedule.map];
    let is_placed = |var: VarId| !values[var].is_zero();
    let mut offsets = Vec::new();
    let mut missing = Vec::new();
    for (position, task) in schedule.tasks.enumerate() {
        let name = &map.items[task.item];
        let offset = assignment
            .offsets
            .get(&map.name)
            .and_then(|offsets| offsets.get(name));
        if offset.is_none()
            && schedule
                .hosts
                .ids()
                .any(|host| is_placed(schedule.var(position, host)))
        {
            missing.push(format!("`{}` has no offset", escaped(name)));
        }
        offsets.push(offset.copied().unwrap_or(0));
    }
    if missing.is_empty() {
        timetable_faults(model, schedule, &is_placed, &offsets).collect()
    } else {
        missing
    }
}

fn false_claims<'a>(
    claims: &'a [Rational],
    actual: &'a [Rational],
) -> impl Iterator<Item = String> + 'a {
    claims
        .iter()
        .enumerate()
        .filter_map(move |(rank, claim)| match actual.get(rank) {
            Some(value) if value == claim => None,
            Some(value) if actual.len() == 1 => {
                Some(format!("the objective is {value}, not the claimed {claim}"))
            }
            Some(value) => Some(format!(
                "objective {} is {value}, not the claimed {claim}",
                rank + 1
            )),
            // A `.sol` file for a model without an objective states 0.
            None if rank == 0 && claim.is_zero() => None,
            None => Some(format!(
                "the model has no objective {}, for which {claim} is claimed",
                rank + 1
            )),
        })
}
