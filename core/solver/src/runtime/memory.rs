//! The memory limit. Open nodes are what grows, so a search that nears the limit goes depth first, which adds none.

use super::Shared;

/// Shares of the limit. The second leaves room for writing the answer.
const FRUGAL: f64 = 0.7;
const FULL: f64 = 0.92;

pub(super) fn enforce(shared: &Shared) {
    let Some((limit, usage)) =
        shared.settings.memory_limit.and_then(|limit| Some((limit, memory_stats::memory_stats()?)))
    else {
        return;
    };
    let share = usage.physical_mem as f64 / limit as f64;
    if share >= FULL {
        shared.settings.stop.request();
    } else if share >= FRUGAL {
        shared.tree.go_depth_first();
    }
}
