//! When to cut: in rounds at the root until the bound stops moving, and at a node in proportion to
//! what that has gained.

use longeron_techniques::Parameters;

/// A round stalls if it raises the bound by no more than this share of the gain so far, or of half
/// the gap.
const STALL: f64 = 5e-3;
/// What a stall counts for if its round found half the cuts that it may. Where many parts of a
/// model are alike, the LP escapes to the next part until all have their cuts.
const CROWDED_STALL: f64 = 0.25;
/// Cuts at nodes get their whole share of the work while a round closes this share of the gap.
const GOOD_GAIN: f64 = 0.25;

/// Where the search stands at an LP's optimum.
#[derive(Clone, Copy, Debug)]
pub(super) struct Standing {
    pub bound: f64,
    /// To the cutoff. It may be infinite.
    pub gap: f64,
    /// All of this worker's, so far.
    pub work: u64,
}

#[derive(Debug, Default)]
pub(super) struct CutSchedule {
    root_rounds: u64,
    stalls: f64,
    was_crowded: bool,
    first_bound: f64,
    last_bound: f64,
    root_work_limit: u64,
    /// All work by the end of the root.
    root_work: u64,

    /// Only the first LP of a plunge gets a round.
    is_plunge_fresh: bool,
    node_work: u64,
    /// The mean share of the gap that a round at a node closes.
    node_gain: f64,
    /// Until the last round's gain is known.
    bound_before_round: Option<f64>,
}

impl CutSchedule {
    pub fn root_rounds(&self) -> u64 {
        self.root_rounds
    }

    /// Takes note of the bound after the root's rounds so far.
    pub fn note_root_bound(
        &mut self,
        Standing { bound, gap, work }: Standing,
        parameters: &Parameters,
    ) {
        if self.root_rounds == 0 {
            self.first_bound = bound;
            self.root_work_limit =
                work + parameters.root_cut_base_work + parameters.root_cut_work_factor * work;
            self.node_gain = 0.3 * GOOD_GAIN;
        } else {
            let scale =
                (bound - self.first_bound).max(if gap.is_finite() { 0.5 * gap } else { 0.0 });
            if bound - self.last_bound > STALL * scale + 1e-9 * bound.abs() {
                self.stalls = (self.stalls - 1.0).max(0.0);
            } else {
                self.stalls += if self.was_crowded { CROWDED_STALL } else { 1.0 };
            }
        }
        self.last_bound = bound;
        self.root_rounds += 1;
    }

    pub fn is_root_round_due(&self, work: u64, parameters: &Parameters) -> bool {
        self.root_rounds <= parameters.root_cut_rounds
            && self.stalls < parameters.root_cut_stalls
            && work < self.root_work_limit
    }

    pub fn note_cuts(&mut self, found: usize, allowed: usize) {
        self.was_crowded = 2 * found >= allowed;
    }

    pub fn end_root(&mut self, work: u64) {
        self.root_work = work;
    }

    pub fn begin_plunge(&mut self) {
        self.is_plunge_fresh = true;
    }

    /// Takes note of the bound at a node, and says whether this is the first of its plunge.
    pub fn note_node_bound(&mut self, Standing { bound, gap, .. }: Standing) -> bool {
        if let Some(before) = self.bound_before_round.take()
            && gap.is_finite()
        {
            let gain = ((bound - before) / (gap + bound - before)).clamp(0.0, 1.0);
            self.node_gain += 0.15 * (gain - self.node_gain);
        }
        std::mem::take(&mut self.is_plunge_fresh)
    }

    pub fn is_node_round_due(&self, work: u64, parameters: &Parameters) -> bool {
        let share =
            parameters.node_cut_share * (self.node_gain / GOOD_GAIN).powi(2).clamp(0.02, 1.0);
        (self.node_work as f64) < share * (work - self.root_work) as f64
    }

    pub fn note_node_round(&mut self, before: Standing, work_after: u64, has_changed_lp: bool) {
        self.node_work += work_after - before.work;
        if has_changed_lp {
            self.bound_before_round = Some(before.bound);
        } else {
            self.node_gain *= 0.85;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many rounds the root gets if its bound goes so.
    fn rounds(bound_after: impl Fn(u64) -> f64, is_crowded: bool) -> u64 {
        let parameters = Parameters::default();
        let mut schedule = CutSchedule::default();
        for round in 0.. {
            schedule.note_root_bound(
                Standing {
                    bound: bound_after(round),
                    gap: f64::INFINITY,
                    work: 0,
                },
                &parameters,
            );
            if !schedule.is_root_round_due(0, &parameters) {
                return round;
            }
            schedule.note_cuts(if is_crowded { 100 } else { 1 }, 200);
        }
        unreachable!()
    }

    #[test]
    fn the_root_is_cut_until_its_bound_stalls() {
        assert_eq!(rounds(|round| round as f64, false), 100);
        assert_eq!(rounds(|round| round.min(10) as f64, false), 14);
        assert_eq!(rounds(|round| round.min(10) as f64, true), 26);
    }
}
