//! How the workers of one search exchange what they find. The solver owns the [`Shared`] state, and
//! a subsolver has only its worker's [`WorkerContext`].

mod context;
mod event;
mod offload;
mod recall;
mod saving;
mod shared;
mod submit;

pub use longeron_model::lock;

pub use context::WorkerContext;
pub use event::{Event, Message, Restart};
pub(crate) use event::{Guide, Root};
pub(crate) use offload::{Request, Ticket};
pub use recall::{Guidance, Recalled, Retained};
pub use shared::{Results, Shared};
pub(crate) use submit::{Check, Submission, TheoryChecks};
