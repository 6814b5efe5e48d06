//! The parallel runtime: starts the workers for one objective, reports progress, and gathers what
//! they proved.

mod limits;
mod lockstep;
mod safepoint;
mod scheduler;
mod supervisor;
mod worker;

use std::sync::Arc;

use longeron_kernel::exact::Incumbent;
use longeron_kernel::proof::Closure;
use longeron_model::Rational;
use longeron_search::exchange::{Event, Retained, Shared, lock};
use longeron_search::tree::{NodeQueue, OpenNode};
use longeron_search::{SearchInput, Snapshot};

use lockstep::Lockstep;
use safepoint::Safepoint;

use crate::cluster::Counter;
use crate::search_result::SearchResult;
use crate::{Progress, Settings, Statistics};

/// What a search is of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    /// The model as it was given, which other ranks have too.
    Model,
    /// What presolve made of it.
    Presolved { has_unbounded_integers: bool },
    /// The distance from a start. The search ends once nearer solutions have stopped coming.
    Repair,
}

/// One search, with what its threads need beyond what subsolvers see.
pub(crate) struct Runtime<'a> {
    pub shared: Shared<'a>,
    pub settings: &'a Settings,
    pub subject: Subject,
    pub counter: Counter,
    safepoint: Safepoint,
    lockstep: Option<Lockstep>,
}

impl<'a> Runtime<'a> {
    pub fn new(shared: Shared<'a>, settings: &'a Settings, subject: Subject) -> Self {
        let lockstep = shared
            .is_in_lockstep()
            .then(|| Lockstep::new(shared.input.options.threads));
        Self {
            shared,
            settings,
            subject,
            counter: Counter::default(),
            safepoint: Safepoint::default(),
            lockstep,
        }
    }

    /// `left` are the nodes that the workers still held.
    fn result(&self, left: Vec<OpenNode>) -> SearchResult {
        let shared = &self.shared;
        let results = shared.take_results();
        if let Some(ray) = results.unbounded_ray {
            return SearchResult {
                best: results.best,
                ray: Some(ray),
                ..SearchResult::default()
            };
        }
        let mut proof = shared.input.proof();
        let closure = match results.refutation {
            Some(refuted) => Some(Closure::absurd(refuted.step())),
            None if proof.is_on() => {
                shared
                    .tree
                    .final_closure(left, shared.cutoff().value(), &mut proof)
            }
            None => None,
        };
        let is_satisfied = results.best.is_some() && shared.input.goal.is_constant();
        SearchResult {
            best: results.best,
            complete: is_satisfied || results.refutation.is_some() || shared.is_closed(),
            bound: Rational::from_f64(shared.tree.bound()),
            closure,
            core: results.core,
            restart: results.restart,
            ..SearchResult::default()
        }
    }
}

/// The input's options must be those of `settings`.
pub(crate) fn search(
    input: SearchInput,
    settings: &Settings,
    subject: Subject,
    start: Option<&Incumbent>,
    statistics: &mut Statistics,
    progress: &mut dyn FnMut(&Progress),
) -> SearchResult {
    let (shared, mut queues) = begin(input, settings);
    shared.add_statistics(std::mem::take(statistics));
    if let Some(recorder) = &settings.recorder {
        lock(recorder).clear();
    }
    if let Some(start) = start {
        shared.apply(Event::Solution(Arc::new(start.clone())));
    }
    let runtime = Runtime::new(shared, settings, subject);
    let snapshot: Snapshot = if settings.is_nested {
        worker::work(&runtime, 0, queues.swap_remove(0))
    } else {
        runtime.supervise(queues, progress)
    };
    let mut left = Vec::new();
    if settings.observer.is_some() {
        left = [snapshot.nodes.clone(), runtime.shared.parked_nodes()].concat();
    }
    let mut retained = Retained::default();
    if let Some(checkpointer) = &settings.checkpointer {
        runtime.update(checkpointer, Some(snapshot));
    } else if input.hints.recalled.is_some() {
        retained = runtime.shared.retain(snapshot);
    }
    *statistics = runtime.shared.total_statistics();
    // A nested search shares its theories with the outer one, whose statistics are those reported.
    if !settings.is_nested {
        for theory in runtime.shared.input.theories {
            statistics.techniques += theory.take_usages();
        }
    }
    SearchResult {
        retained,
        ..runtime.result(left)
    }
}

/// From the checkpointer's state, if it has one. The stored tree rests on the stored solution, so
/// it needs that verified.
fn begin<'a>(input: SearchInput<'a>, settings: &Settings) -> (Shared<'a>, Vec<NodeQueue>) {
    let Some(checkpointer) = &settings.checkpointer else {
        return Shared::new(input);
    };
    let state = checkpointer.state().clone();
    let best = state
        .best
        .as_ref()
        .and_then(|best| best.verify(&input.verifier(input.options.stop)));
    let (shared, queues) = match state.search {
        Some(saved) if best.is_some() == state.best.is_some() => {
            Shared::restore(input, &saved, false)
        }
        _ => {
            checkpointer.state().search = None;
            Shared::new(input)
        }
    };
    if let Some(best) = best {
        shared.apply(Event::Solution(Arc::new(best)));
    }
    (shared, queues)
}
