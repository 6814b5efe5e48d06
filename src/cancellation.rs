//! Stopping work from outside.

use std::time::Instant;

use longeron_kernel::Stop;

/// Asks reading and solving to stop, from any thread. Clones share the request.
///
/// A cancelled search is no error: it returns the best solution and bound that it has.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(pub(crate) Stop);

impl Cancellation {
    /// One that waits for [`cancel`](Self::cancel).
    pub fn new() -> Self {
        Self::default()
    }

    /// One that also takes effect by itself at `deadline`, which can thus span reading and solving.
    pub fn at(deadline: Instant) -> Self {
        Self(Stop::default().child(Some(deadline)))
    }

    /// Asks for the stop and returns at once. It cannot be undone.
    pub fn cancel(&self) {
        self.0.request();
    }

    /// Whether a stop was asked for or the deadline has passed.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_due()
    }
}
