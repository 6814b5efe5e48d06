//! Interruption as an ordinary result: whoever wants a stop only asks for it, and each loop notices
//! and returns.
//!
//! A stop can also be due once a budget of work is spent, which does not depend on the clock or the
//! machine's load. The unit of work is very roughly a nanosecond.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

/// The work that each poll stands for, so that a loop that only polls still uses up its budget.
const POLL: u64 = 200;

/// A request to stop, a deadline or a budget. Clones share the request and the budget.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<State>);

#[derive(Debug, Default)]
struct State {
    requested: AtomicBool,
    deadline: Option<Instant>,
    budget: Option<u64>,
    spent: AtomicU64,
    parent: Option<Stop>,
}

impl Stop {
    /// A stop that fires with this one or at `deadline`, and whose own requests leave this one
    /// alone.
    pub fn child(&self, deadline: Option<Instant>) -> Self {
        let deadline = self.0.deadline.into_iter().chain(deadline).min();
        Self(Arc::new(State {
            deadline,
            parent: Some(self.clone()),
            ..State::default()
        }))
    }

    /// A child that also fires after this much work. Only one thread may use it.
    pub fn with_budget(&self, work: u64) -> Self {
        Self(Arc::new(State {
            deadline: self.0.deadline,
            budget: Some(work),
            parent: Some(self.clone()),
            ..State::default()
        }))
    }

    /// This stop or, if it is on a budget, its parent. It is for work that threads share, and so
    /// cannot be counted to one.
    pub fn without_budget(&self) -> &Self {
        match &self.0.parent {
            Some(parent) if self.0.budget.is_some() => parent,
            _ => self,
        }
    }

    fn chain(&self) -> impl Iterator<Item = &State> {
        std::iter::successors(Some(&*self.0), |state| {
            state.parent.as_ref().map(|parent| &*parent.0)
        })
    }

    pub fn request(&self) {
        self.0.requested.store(true, Ordering::Relaxed);
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.0.deadline
    }

    pub fn spend(&self, work: u64) {
        for state in self.chain().filter(|state| state.budget.is_some()) {
            state.spent.store(
                state.spent.load(Ordering::Relaxed).saturating_add(work),
                Ordering::Relaxed,
            );
        }
    }

    /// Of this stop's own budget.
    pub fn spent(&self) -> u64 {
        self.0.spent.load(Ordering::Relaxed)
    }

    /// The least that any budget has left.
    pub fn remaining(&self) -> u64 {
        self.chain()
            .filter_map(|state| {
                Some(
                    state
                        .budget?
                        .saturating_sub(state.spent.load(Ordering::Relaxed)),
                )
            })
            .min()
            .unwrap_or(u64::MAX)
    }

    /// Reads the clock, so ask every few microseconds of work rather than in an innermost loop.
    pub fn is_due(&self) -> bool {
        self.spend(POLL);
        self.remaining() == 0
            || self
                .chain()
                .any(|state| state.requested.load(Ordering::Relaxed))
            || self
                .0
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
    }
}
