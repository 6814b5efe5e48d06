//! The time limit, the end of a cluster's job, and signals.

use std::process;
use std::time::{Duration, Instant};

use longeron::{Cancellation, Quota};

use crate::Failure;

/// 128 + SIGINT, as shells report it.
const INTERRUPTED: i32 = 130;
/// Wrappers such as `timeout` deliver one interrupt twice within this time: to the process, and to
/// its group.
const ECHO: Duration = Duration::from_millis(50);

/// Takes effect at the limit, near the job's end, or at a signal. A second Ctrl-C ends the process.
pub fn cancellation(start: Instant, limit: Option<Duration>) -> Result<Cancellation, Failure> {
    let deadline = limit
        .and_then(|limit| start.checked_add(limit))
        .into_iter()
        .chain(Quota::detect().deadline)
        .min();
    let cancellation = deadline.map_or_else(Cancellation::new, Cancellation::at);
    #[cfg(unix)]
    heed_the_scheduler(cancellation.clone())
        .map_err(|error| Failure::Fault(format!("cannot handle signals: {error}")))?;
    let mut first = None;
    let own = cancellation.clone();
    let handler = move || {
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            process::exit(INTERRUPTED);
        }
        own.cancel();
    };
    ctrlc::set_handler(handler)
        .map_err(|error| Failure::Fault(format!("cannot handle Ctrl-C: {error}")))?;
    Ok(cancellation)
}

/// A scheduler may send these more than once, and follows them with SIGKILL if it has to.
#[cfg(unix)]
fn heed_the_scheduler(cancellation: Cancellation) -> std::io::Result<()> {
    use signal_hook::consts::{SIGTERM, SIGUSR1};
    let mut signals = signal_hook::iterator::Signals::new([SIGTERM, SIGUSR1])?;
    std::thread::Builder::new()
        .spawn(move || signals.forever().for_each(|_| cancellation.cancel()))
        .map(drop)
}

/// A write beyond `ulimit -f` then fails as on a full disk, where the signal would end the process
/// and lose the answer.
#[cfg(unix)]
pub fn survive_the_limit_on_file_size() {
    let unread = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, unread);
}
