//! Where a search stands, and the limits on its gap and memory.

use longeron_model::Rational;

use super::Runtime;
use crate::Progress;

/// Open nodes are what grows, so a search that has used this share of its memory goes depth first,
/// which adds none.
const FRUGAL: f64 = 0.7;
/// A search stops at this share, which leaves room for writing the answer.
const FULL: f64 = 0.92;

/// In the model's units.
struct Bounds {
    primal: Option<Rational>,
    dual: Option<Rational>,
}

impl Runtime<'_> {
    fn bounds(&self) -> Bounds {
        let goal = self.shared.input.goal;
        let primal = self.shared.primal_value();
        let mut dual =
            Rational::from_f64(self.shared.tree.bound()).map(|bound| goal.round_up(&bound));
        if dual.is_some() && primal.is_some() {
            dual = dual.min(primal.clone());
        }
        let in_model_units = |scaled: Rational| goal.in_model_units(&scaled);
        Bounds {
            primal: primal.map(in_model_units),
            dual: dual.map(in_model_units),
        }
    }

    pub(super) fn progress(&self) -> Progress {
        let input = &self.shared.input;
        let Bounds { primal, dual } = self.bounds();
        let shown = |value: Option<Rational>| {
            Some(value?.to_f64()).filter(|_| !input.model.objectives.is_empty())
        };
        Progress {
            has_solution: primal.is_some(),
            objective: input.optima.len(),
            incumbent: shown(primal),
            bound: shown(dual),
            statistics: self.shared.total_statistics(),
        }
    }

    pub(super) fn stop_if_within_gap(&self) {
        if self.settings.gap.is_positive()
            && let Bounds {
                primal: Some(primal),
                dual: Some(dual),
            } = self.bounds()
            && (&primal - dual).abs() <= &self.settings.gap * primal.abs()
        {
            self.shared.stop().request();
        }
    }

    pub(super) fn enforce_memory_limit(&self) {
        let Some(limit) = self.settings.memory_limit else {
            return;
        };
        let Some(usage) = memory_stats::memory_stats() else {
            return;
        };
        let share = usage.physical_mem as f64 / limit as f64;
        if share >= FULL {
            self.settings.stop.request();
        } else if share >= FRUGAL {
            self.shared.tree.go_depth_first();
        }
    }
}
