//! Rounds the sums below the objective, once a relaxation has come that near to the incumbent.

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::exact::Peaks;
use longeron_techniques::{Technique, Usage};

use super::worker::TreeWorker;

#[derive(Default)]
pub(super) struct PeakRounding {
    /// With their largest gain. They are looked for at the first node that has a cutoff.
    peaks: Option<(Peaks, f64)>,
    /// The cutoff for which their rows were last added.
    cutoff: Option<f64>,
}

impl TreeWorker<'_> {
    /// Says whether it added rows. The node has this bound.
    pub fn round_peaks(&mut self, bound: f64) -> bool {
        let context = self.context;
        let engine = &mut self.state.engine;
        let cutoff = engine.cutoff();
        let rounding = &mut self.peak_rounding;
        if !context.is_on(Technique::PeakRounding)
            || !cutoff.is_finite()
            || rounding.cutoff == Some(cutoff)
        {
            return false;
        }
        let problem = engine.problem();
        let (peaks, largest_gain) = rounding.peaks.get_or_insert_with(|| {
            let peaks = Peaks::new(problem, context.goal, engine.proof());
            let largest_gain = peaks.largest_gain();
            (peaks, largest_gain)
        });
        // Each incumbent would add its own rows, and those of a far one change next to nothing.
        if cutoff - bound >= 2.0 * *largest_gain {
            return false;
        }
        let Some(best) = context.primal_bound() else {
            return false;
        };
        let began = Instant::now();
        rounding.cutoff = Some(cutoff);
        let rows = peaks.rows(&best, problem, context.goal, engine.proof());
        let count = rows.len() as u64;
        for row in rows.into_iter().map(Arc::new) {
            engine.add_row(&row);
            self.state.lp.add(&row);
            self.state.lp.pool(row);
        }
        self.must_revisit_root = true;
        self.statistics.techniques[Technique::PeakRounding] += Usage::since(began, count);
        count > 0
    }
}
