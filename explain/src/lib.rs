//! Shrinks an infeasible model to a minimal set of [`Part`]s that cannot hold together.
//!
//! The premises of one proof give a first set. Then parts are left out in runs, which grow while
//! the rest stays infeasible and shrink when it does not, so `k` needed parts among `n` take about
//! `k·log(n/k)` searches. A set is only ever replaced by one that the exact solver has refuted. So
//! it conflicts whenever the work stops, and is minimal at the end.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod parts;
mod premises;
mod restriction;

use std::sync::Arc;
use std::time::{Duration, Instant};

use longeron_model::Model;
use longeron_solver::{Settings, Status};

pub use parts::Part;
use parts::Parts;
use premises::Premises;

/// A search first gets this long, and this many times what the whole model took.
const PATIENCE: (Duration, u32) = (Duration::from_secs(1), 10);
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
    let mut model = model.clone();
    let start = Instant::now();
    model.objectives.clear();
    let status = decide(&model, settings, None);
    if status != Status::Infeasible {
        return Conflict {
            status,
            parts: Vec::new(),
            is_minimal: false,
        };
    }
    let mut patience = PATIENCE.0 + PATIENCE.1 * start.elapsed();
    let index = Parts::new(&model, with_bounds);
    let test = |parts: &[Part], patience: Duration| {
        decide(&index.restriction(parts), settings, Some(patience))
    };
    let mut open = index.all();
    if open.len() >= FEW {
        let premises = Arc::new(Premises::default());
        decide(
            &model,
            &Settings {
                observer: Some(premises.clone()),
                ..settings.clone()
            },
            Some(patience),
        );
        let cited = premises.cited(&model).map(|cited| {
            open.iter()
                .copied()
                .filter(|part| cited.contains(part))
                .collect::<Vec<_>>()
        });
        open = cited
            .filter(|cited| test(cited, patience) == Status::Infeasible)
            .unwrap_or(open);
    }

    let mut needed = Vec::new();
    let mut postponed = Vec::new();
    let mut run = 1;
    while !open.is_empty() && !settings.stop.is_due() {
        run = run.min(open.len());
        let kept = open.len() - run;
        let rest = [&needed[..], &postponed, &open[..kept]].concat();
        match test(&rest, patience) {
            Status::Infeasible => {
                open.truncate(kept);
                run *= 2;
            }
            _ if run > 1 => run /= 2,
            Status::Unknown => postponed.extend(open.pop()),
            _ => needed.extend(open.pop()),
        }
        if open.is_empty() {
            open = std::mem::take(&mut postponed);
            patience = patience.saturating_mul(4);
        }
    }
    let is_minimal = open.is_empty();
    let mut parts = [needed, postponed, open].concat();
    parts.sort_unstable();
    Conflict {
        status,
        parts,
        is_minimal,
    }
}

fn decide(model: &Model, settings: &Settings, patience: Option<Duration>) -> Status {
    let stop = settings
        .stop
        .child(patience.and_then(|patience| Instant::now().checked_add(patience)));
    let settings = Settings {
        stop,
        start: Arc::default(),
        duals: false,
        ..settings.clone()
    };
    longeron_theories::solve(model, None, Vec::new(), &settings, &mut |_| {}).status
}
