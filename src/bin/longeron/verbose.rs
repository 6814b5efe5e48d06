//! `--verbose`: the solver's `tracing` events on standard error, and the table of techniques.

use longeron::{Statistics, TechniqueUsage};

/// Each line begins with the seconds since now.
pub fn begin() {
    let format = tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    format
        .with_level(false)
        .with_target(false)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .init();
}

pub fn show_techniques(statistics: &Statistics) {
    tracing::info!(
        "{:<22} {:>10} {:>10} {:>9}",
        "technique",
        "calls",
        "successes",
        "seconds"
    );
    for TechniqueUsage {
        name,
        calls,
        successes,
        time,
        ..
    } in &statistics.techniques
    {
        tracing::info!(
            "{name:<22} {calls:>10} {successes:>10} {:>9.3}",
            time.as_secs_f64()
        );
    }
}
