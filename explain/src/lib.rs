//! Shrinks an infeasible model to a minimal set of [`Part`]s that cannot hold together.
//!
//! The premises of one proof give a first set, which is then shrunk as a [`Core`]. A set is only
//! ever replaced by one that the exact solver has refuted. So it conflicts whenever the work stops,
//! and is minimal at the end.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod parts;
mod premises;
mod restriction;
mod trials;

use std::sync::Arc;
use std::time::{Duration, Instant};

use longeron_kernel::shrink::{Core, Trial};
use longeron_model::Model;
use longeron_solver::{Settings, Solver, Status};

pub use parts::Part;
use parts::Parts;
use premises::Premises;
use trials::{Trials, decide};

/// A search first gets this long, and a multiple of what the whole model took.
const FIRST_PATIENCE: Duration = Duration::from_secs(1);
const PATIENCE_FACTOR: u32 = 10;
/// Fewer parts than this are not worth a proof.
const FEW: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    /// Of the model without its objectives.
    pub status: Status,
    /// Sorted, and empty unless the model is infeasible.
    pub parts: Vec<Part>,
    pub is_minimal: bool,
}

/// `with_bounds` makes parts of the bounds of named variables. Flattening builds on bounds, so a
/// flattened model's must stay.
pub fn explain(model: &Model, with_bounds: bool, settings: &Settings) -> Conflict {
    let settings = &Settings {
        start: Arc::default(),
        duals: false,
        ..settings.clone()
    };
    let start = Instant::now();
    let mut whole = Solver::new(model.clone());
    whole.set_objectives(Vec::new());
    let status = decide(&mut whole, &[], settings).status;
    if status != Status::Infeasible {
        return Conflict {
            status,
            parts: Vec::new(),
            is_minimal: false,
        };
    }
    let mut patience = FIRST_PATIENCE + PATIENCE_FACTOR * start.elapsed();
    let index = Parts::new(model, with_bounds);
    let mut trials = Trials::new(&index);
    let mut parts = index.all();
    if parts.len() >= FEW
        && let Some(cited) = cited(&mut whole, &parts, &within(settings, patience))
        && trials.refute(&cited, &within(settings, patience))
    {
        parts = cited;
    }

    // Bounds go first, then tasks, then the last requirements.
    let mut core = Core::new(parts.into_iter().rev());
    while !core.is_minimal() && !settings.stop.is_due() {
        core.shrink(|parts| {
            if settings.stop.is_due() {
                return Trial::Stop;
            }
            trials.test(parts, &within(settings, patience))
        });
        patience = patience.saturating_mul(4);
    }
    let mut parts = core.items();
    parts.sort_unstable();
    Conflict {
        status,
        parts,
        is_minimal: core.is_minimal(),
    }
}

/// The parts that one proof rests on, if one is found.
fn cited(whole: &mut Solver, parts: &[Part], settings: &Settings) -> Option<Vec<Part>> {
    let premises = Arc::new(Premises::default());
    let settings = Settings {
        observer: Some(premises.clone()),
        ..settings.clone()
    };
    decide(whole, &[], &settings);
    let cited = premises.cited(whole.model())?;
    Some(
        parts
            .iter()
            .copied()
            .filter(|part| cited.contains(part))
            .collect(),
    )
}

fn within(settings: &Settings, patience: Duration) -> Settings {
    Settings {
        stop: settings.stop.child(Instant::now().checked_add(patience)),
        ..settings.clone()
    }
}
