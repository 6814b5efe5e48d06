//! When to cut: in rounds at the root until the bound stops moving, and now and then at a node.

use std::sync::Arc;

use longeron_model::IndexVec;

use super::{OpenNode, TreeWorker};
use crate::cuts::{self, Breadth};
use crate::runtime::{Event, Guide, Message, Root};
use longeron_kernel::exact::Combination;

const AT_THE_ROOT: Breadth = Breadth { tableau_rows: 150, paths: 1000, cuts: 200 };
const AT_A_NODE: Breadth = Breadth { tableau_rows: 15, paths: 100, cuts: 20 };
/// For a search of its own, and for a nested one.
const MOST_ROUNDS: [u32; 2] = [100, 10];
const MOST_STALLS: [f64; 2] = [4.0, 2.0];
/// What a stall counts for if its round found half the cuts that it may. Where many parts of a model are alike, the LP
/// escapes to the next part until all have their cuts.
const CROWDED_STALL: f64 = 0.25;
/// Rounds may take this much work, and this many times that of the first LP.
const ROOT_WORK: [u64; 2] = [400_000_000, 4];
/// Of the nodes' work, while a round there closes the second share of the gap.
const NODE_SHARE: f64 = 0.25;
const GOOD_GAIN: f64 = 0.25;

#[derive(Debug, Default)]
pub(super) struct Separation {
    rounds: u32,
    stalls: f64,
    was_crowded: bool,
    first_value: f64,
    last_value: f64,
    last_work: u64,
    /// At nodes: the work so far, the mean share of the gap that a round closes, and the value before the last round.
    node_work: u64,
    node_gain: f64,
    pending: Option<f64>,
}

impl TreeWorker<'_> {
    fn is_another_round_due(&mut self, value: f64) -> bool {
        let (nested, work) = (usize::from(self.context.settings.is_nested), self.work());
        let (gap, rounds) = (self.engine.cutoff() - value, &mut self.separation);
        if rounds.rounds == 0 {
            (rounds.first_value, rounds.last_work, rounds.node_gain) =
                (value, work + ROOT_WORK[0] + ROOT_WORK[1] * work, 0.3 * GOOD_GAIN);
        } else {
            let enough = 5e-3 * (value - rounds.first_value).max(if gap.is_finite() { 0.5 * gap } else { 0.0 })
                + 1e-9 * value.abs();
            let stall = if rounds.was_crowded { CROWDED_STALL } else { 1.0 };
            rounds.stalls = (rounds.stalls + if value - rounds.last_value <= enough { stall } else { -1.0 }).max(0.0);
        }
        rounds.last_value = value;
        rounds.rounds += 1;
        rounds.rounds <= MOST_ROUNDS[nested] && rounds.stalls < MOST_STALLS[nested] && work < rounds.last_work
    }

    /// Says whether the LP changed.
    fn cut(&mut self, breadth: Breadth) -> bool {
        let lemmas = self.context.separate_theories(self.lp.point(), self.engine.proof());
        lemmas.iter().for_each(|row| self.context.debug().check_row(row));
        let (mut rows, work) = cuts::separate(&mut self.lp, &mut self.engine, self.context, breadth, &mut self.rng);
        self.effort.other_work += work;
        self.statistics.cuts += rows.len() as u64;
        self.separation.was_crowded = 2 * rows.len() >= breadth.cuts;
        rows.extend(lemmas);
        if self.engine.level() == 0 {
            self.lp.retire_rows(3, 1);
        } else if !rows.is_empty() {
            self.context.broadcast(Message::Cuts(rows.clone().into()), Some(&self.inbox));
        }
        rows.iter().for_each(|row| self.lp.pool_cut(row.clone()));
        rows.iter().filter(|row| self.lp.add(row)).count() > 0
    }

    /// One round of lemmas and cuts, if one is due. Says whether the node needs another look.
    pub(super) fn separate(&mut self, open: &mut OpenNode, value: f64, duals: Option<Arc<Combination>>) -> bool {
        if open.node.depth() > 0 || self.root_point.is_some() {
            return self.separate_at_node(value);
        }
        self.publish_guide();
        let is_fractional = self.lp.fractional().next().is_some();
        if (is_fractional || self.breaks_an_atom())
            && (self.separation.rounds.is_multiple_of(5) && (self.try_proposal() || is_fractional && self.round(&[]))
                || self.is_another_round_due(value) && (self.lp.add_violated_cuts() | self.cut(AT_THE_ROOT)))
        {
            return true;
        }
        self.lp.retire_rows(1, 1);
        self.lp.keep_only_present_cuts();
        let cuts: Arc<[_]> = self.lp.extra_rows().cloned().collect();
        self.context.broadcast(Message::Cuts(cuts.clone()), Some(&self.inbox));
        self.context.broadcast(Message::Root(Arc::new(Root { cuts, duals, point: self.lp.point().clone() })), None);
        crate::presolve::late_order(self.context)
            .into_iter()
            .for_each(|row| self.context.broadcast(Message::Lemma(Arc::new(row)), None));
        self.effort.root_work = self.work();
        true
    }

    fn separate_at_node(&mut self, value: f64) -> bool {
        let (work, gap) = (self.work(), self.engine.cutoff() - value);
        if let Some(before) = self.separation.pending.take().filter(|_| gap.is_finite()) {
            self.separation.node_gain +=
                0.15 * (((value - before) / (gap + value - before)).clamp(0.0, 1.0) - self.separation.node_gain);
        }
        if !std::mem::take(&mut self.may_separate) || self.lp.fractional().next().is_none() && !self.breaks_an_atom() {
            return false;
        }
        let share = NODE_SHARE * (self.separation.node_gain / GOOD_GAIN).powi(2).clamp(0.02, 1.0);
        let is_due = !self.context.settings.is_nested
            && (self.separation.node_work as f64) < share * (work - self.effort.root_work) as f64;
        let from_pool = self.lp.add_violated_cuts();
        let has_changed = from_pool | (is_due && self.cut(AT_A_NODE));
        if is_due {
            self.separation.node_work += self.work() - work;
            self.separation.pending = Some(value).filter(|_| has_changed);
            self.separation.node_gain *= if has_changed { 1.0 } else { 0.85 };
        }
        has_changed
    }

    /// Shows the heuristics the LP's point.
    pub(super) fn publish_guide(&mut self) {
        if self.context.settings.is_nested {
            return;
        }
        let costs = self.lp.reduced_costs();
        let mut sizes: Vec<f64> = costs.iter().map(|cost| cost.abs()).collect();
        let middle = sizes.len() / 2;
        let typical =
            if sizes.is_empty() { 1.0 } else { *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 + 1e-9 };
        let reluctance: IndexVec<_, _> = costs.iter().map(|cost| cost.abs() / (cost.abs() + typical)).collect();
        self.context.post(Event::Guide(Guide {
            point: self.lp.point().clone(),
            reluctance,
            bounds: self.engine.root_bounds().clone(),
        }));
    }
}
