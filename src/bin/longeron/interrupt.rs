//! The time limit and Ctrl-C.

use std::process;
use std::time::{Duration, Instant};

use longeron::Cancellation;

use crate::Failure;

/// 128 + SIGINT, as shells report it.
const INTERRUPTED: i32 = 130;
/// Wrappers such as `timeout` deliver one interrupt twice within this time: to the process, and to its group.
const ECHO: Duration = Duration::from_millis(50);

/// Takes effect at the limit, or at the first Ctrl-C. A second Ctrl-C ends the process.
pub fn cancellation(start: Instant, limit: Option<Duration>) -> Result<Cancellation, Failure> {
    let cancellation =
        limit.and_then(|limit| start.checked_add(limit)).map_or_else(Cancellation::new, Cancellation::at);
    let (mut first, own) = (None, cancellation.clone());
    let handler = move || {
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            process::exit(INTERRUPTED);
        }
        own.cancel();
    };
    ctrlc::set_handler(handler).map_err(|error| Failure::Fault(format!("cannot handle Ctrl-C: {error}")))?;
    Ok(cancellation)
}
