//! How the workers of one search exchange what they find. The solver owns the [`Shared`] state, and
//! a subsolver has only its worker's [`WorkerContext`].

mod context;
mod event;
mod offload;
mod saving;
mod shared;
mod submit;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use context::WorkerContext;
pub use event::{Event, Message, Restart};
pub(crate) use event::{Guide, Root};
pub(crate) use offload::{Request, Ticket};
pub use shared::{Results, Shared};
pub(crate) use submit::{Check, Submission, TheoryChecks};

/// A panic elsewhere is already on its way to the caller, and should not be buried under more.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
