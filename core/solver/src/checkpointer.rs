//! The state that a checkpoint would store now. Each layer of a solve keeps its own part up to
//! date, and on a resumed run finds it filled in. So the state is whole at every moment, and never
//! older than the one that was loaded.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use longeron_kernel::exact::Incumbent;
use longeron_kernel::saved::{Presolved, Solution, State};
use longeron_model::{Model, Rational};
use longeron_search::exchange::lock;

use crate::Settings;

/// Makes a state durable. It deals with its own failures.
pub trait Store: std::fmt::Debug + Send + Sync {
    fn store(&self, state: &State);
}

#[derive(Debug)]
pub struct Checkpointer {
    state: Mutex<State>,
    store: Arc<dyn Store>,
    interval: Duration,
    last_stored: Mutex<Instant>,
    /// When this run began, and the seconds that earlier ones had worked.
    clock: (Instant, f64),
}

impl Checkpointer {
    /// `state` is the default, or a coherent one that was stored.
    pub fn new(state: State, store: Arc<dyn Store>, interval: Duration) -> Self {
        let now = Instant::now();
        Self {
            clock: (now, state.seconds),
            state: state.into(),
            store,
            interval,
            last_stored: now.into(),
        }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// The state to resume from, if it is this model's. A model changes when it gains instances of
    /// a requirement.
    pub(crate) fn begin(&self, model: &Model) -> Option<State> {
        let mut state = self.state();
        let fingerprint = model.fingerprint();
        let vars = model.variables.len();
        if (state.fingerprint, state.vars) == (fingerprint, vars)
            && state.optima.len() < model.objectives.len().max(1)
        {
            return Some(state.clone());
        }
        *state = State {
            fingerprint,
            vars,
            ..State::default()
        };
        None
    }

    pub(crate) fn begin_objective(
        &self,
        optima: &[Rational],
        start: Option<&Incumbent>,
        settings: &Settings,
    ) {
        self.begin_search(None, settings);
        let mut state = self.state();
        state.optima = optima.to_vec();
        state.start = start.map(Solution::save);
    }

    pub(crate) fn begin_search(&self, presolved: Option<Presolved>, settings: &Settings) {
        let mut state = self.state();
        state.proof = settings.saved_proof();
        state.presolved = presolved.map(Arc::new);
        state.best = None;
        state.search = None;
    }

    pub(crate) fn is_due(&self) -> bool {
        lock(&self.last_stored).elapsed() >= self.interval
    }

    pub(crate) fn store(&self) {
        self.store.store(&State {
            seconds: self.clock.1 + self.clock.0.elapsed().as_secs_f64(),
            ..self.state().clone()
        });
        *lock(&self.last_stored) = Instant::now();
    }
}
