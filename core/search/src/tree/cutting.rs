//! The root's rounds of cuts and heuristics, and rounds at nodes.
//! [`CutSchedule`](super::cut_schedule::CutSchedule) says when one is due.

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::exact::{Combination, Row};
use longeron_techniques::{Technique, Usage};

use super::OpenNode;
use super::cut_schedule::Standing;
use super::worker::TreeWorker;
use crate::cuts::{self, Breadth};
use crate::exchange::{Event, Guide, Message, Root};
use crate::heuristics::{complete_proposal, round};
use crate::prepare::late_order;

const ROUNDS_BETWEEN_HEURISTICS: u64 = 5;

impl TreeWorker<'_> {
    /// One round of lemmas and cuts, if one is due. Says whether the node needs another look.
    pub fn separate(
        &mut self,
        open: &OpenNode,
        bound: f64,
        duals: Option<Arc<Combination>>,
    ) -> bool {
        if open.node.depth() > 0 || self.is_root_done() {
            return self.separate_at_node(bound);
        }
        self.publish_guide();
        let has_changed = self.is_point_wrong() && self.improve_root(bound);
        if !has_changed {
            self.finish_root(bound, duals);
        }
        true
    }

    fn standing(&self, bound: f64) -> Standing {
        Standing {
            bound,
            gap: self.state.engine.cutoff() - bound,
            work: self.state.work(),
        }
    }

    /// Whether the LP's point is fractional, or breaks an atom.
    fn is_point_wrong(&mut self) -> bool {
        self.state.is_fractional()
            || self
                .state
                .engine
                .theory_branch(Some(self.state.lp.point().as_slice()))
                .is_some()
    }

    /// Says whether the incumbent or the LP changed.
    fn improve_root(&mut self, bound: f64) -> bool {
        let parameters = self.context.parameters;
        if self
            .cut_schedule
            .root_rounds()
            .is_multiple_of(ROUNDS_BETWEEN_HEURISTICS)
            && self.run_root_heuristics()
        {
            return true;
        }
        self.cut_schedule
            .note_root_bound(self.standing(bound), parameters);
        if !self
            .cut_schedule
            .is_root_round_due(self.state.work(), parameters)
        {
            return false;
        }
        if self.context.input.options.is_traced {
            tracing::info!(
                "root round {}: bound {}, {} fractional, {} rows in the LP",
                self.cut_schedule.root_rounds(),
                self.shown(bound),
                self.state.lp.fractional().count(),
                self.state.lp.rows().len(),
            );
        }
        let from_pool = self.state.lp.add_violated_cuts();
        let cuts = parameters.root_cuts_per_round as usize;
        let separated = self.cut(Breadth {
            tableau_rows: 150,
            aggregations: 1000,
            cuts,
        });
        from_pool || separated
    }

    /// A value of the scaled objective, in the user's units.
    fn shown(&self, scaled: f64) -> f64 {
        let goal = self.context.goal;
        let constant = goal.in_model_units(&Default::default()).to_f64();
        (goal.unit().to_f64() * scaled + constant) * self.context.input.options.objective_factor
    }

    fn run_root_heuristics(&mut self) -> bool {
        let Self {
            context,
            state,
            rng,
            ..
        } = self;
        let is_fractional = state.is_fractional();
        if !context.theories.is_empty()
            && context.try_heuristic(Technique::TheoryProposals, || {
                complete_proposal(state, context, rng)
            })
        {
            return true;
        }
        if !is_fractional {
            return false;
        }
        if context.try_heuristic(Technique::Rounding, || round(state, &[], context, rng)) {
            return true;
        }
        // With other workers, they do this. A search with a budget may never get past its cuts.
        let is_dive_due =
            context.threads() == 1 && context.is_on(Technique::Diving) && self.diver.is_new();
        is_dive_due
            && context.try_heuristic(Technique::EarlyDiving, || {
                self.diver.dive(state, &self.brancher.pseudocosts, context)
            })
    }

    /// Gives all workers the root's cuts, and the order of symmetric variables if that has waited.
    fn finish_root(&mut self, bound: f64, duals: Option<Arc<Combination>>) {
        self.state.lp.retire_rows(1, 1);
        self.state.lp.keep_only_present_cuts();
        let cuts: Arc<[_]> = self.state.lp.extra_rows().cloned().collect();
        if self.context.input.options.is_traced {
            tracing::info!(
                "root done: bound {}, {} cuts and lemmas kept",
                self.shown(bound),
                cuts.len()
            );
        }
        self.context
            .broadcast(Message::Cuts(cuts.clone()), Some(&self.inbox));
        let root = Root {
            cuts,
            duals,
            point: self.state.lp.point().clone(),
        };
        self.context.broadcast(Message::Root(Arc::new(root)), None);
        for row in late_order(self.context) {
            self.context.broadcast(Message::Lemma(Arc::new(row)), None);
        }
        self.cut_schedule.end_root(self.state.work());
    }

    fn separate_at_node(&mut self, bound: f64) -> bool {
        let parameters = self.context.parameters;
        let before = self.standing(bound);
        let is_first_of_plunge = self.cut_schedule.note_node_bound(before);
        if !is_first_of_plunge || !self.is_point_wrong() {
            return false;
        }
        let from_pool = self.state.lp.add_violated_cuts();
        if !parameters.is_on(Technique::NodeCuts)
            || !self.cut_schedule.is_node_round_due(before.work, parameters)
        {
            return from_pool;
        }
        let began = Instant::now();
        let cuts = parameters.node_cuts_per_round as usize;
        let separated = self.cut(Breadth {
            tableau_rows: 15,
            aggregations: 100,
            cuts,
        });
        self.statistics.techniques[Technique::NodeCuts] += Usage::since(began, separated.into());
        self.cut_schedule
            .note_node_round(before, self.state.work(), from_pool || separated);
        from_pool || separated
    }

    /// Says whether the LP changed.
    fn cut(&mut self, breadth: Breadth) -> bool {
        let lemmas = self.separate_theories();
        let is_root = self.state.engine.level() == 0;
        let helpers = (is_root && !self.context.input.options.deterministic)
            .then(|| self.context.open_round());
        let mut rows = cuts::separate(
            &mut self.state,
            breadth,
            helpers,
            &mut self.rng,
            &mut self.statistics.techniques,
        );
        self.statistics.cuts += rows.len() as u64;
        self.cut_schedule.note_cuts(rows.len(), breadth.cuts);
        rows.extend(lemmas);
        if is_root {
            self.state.lp.retire_rows(3, 1);
        } else if !rows.is_empty() {
            self.context
                .broadcast(Message::Cuts(rows.clone().into()), Some(&self.inbox));
        }
        for row in &rows {
            self.state.lp.pool_cut(row.clone());
        }
        let mut has_changed = false;
        for row in &rows {
            has_changed |= self.state.lp.add(row);
        }
        has_changed
    }

    fn separate_theories(&mut self) -> Vec<Arc<Row>> {
        if self.context.theories.is_empty() || !self.context.is_on(Technique::TheoryCuts) {
            return Vec::new();
        }
        let began = Instant::now();
        let lemmas = self
            .context
            .separate_theories(self.state.lp.point(), self.state.engine.proof());
        for lemma in &lemmas {
            self.state.engine.debug().check_row(lemma);
        }
        self.statistics.techniques[Technique::TheoryCuts] +=
            Usage::since(began, lemmas.len() as u64);
        lemmas
    }

    /// Shows the LP's point to the heuristics that are guided by it, if there are any.
    pub fn publish_guide(&mut self) {
        if !self.context.is_on(Technique::Lns) && self.context.input.local_searches.is_empty() {
            return;
        }
        let costs = self.state.lp.reduced_costs();
        let mut sizes: Vec<f64> = costs.iter().map(|cost| cost.abs()).collect();
        let mut typical = 1.0;
        if !sizes.is_empty() {
            let (_, median, _) = sizes.select_nth_unstable_by(costs.len() / 2, f64::total_cmp);
            typical = *median + 1e-9;
        }
        self.context.post(Event::Guide(Guide {
            point: self.state.lp.point().clone(),
            reluctance: costs
                .iter()
                .map(|cost| cost.abs() / (cost.abs() + typical))
                .collect(),
            bounds: self.state.engine.root_bounds().clone(),
            root_work: self.first_lp_work,
            root: (!self.is_root_done() && self.context.threads() > 1)
                .then(|| self.state.lp.warm_start()),
        }));
    }
}
