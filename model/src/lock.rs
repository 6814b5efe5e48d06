//! Locking that ignores poisoning, for every crate of the solver.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic elsewhere is already on its way to the caller, and should not be buried under more.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
