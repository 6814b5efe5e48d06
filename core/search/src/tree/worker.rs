//! One worker's way through the tree: which node comes next, and bringing the trail there.

use std::sync::Arc;
use std::time::Instant;

use crossbeam_channel::Receiver;
use longeron_kernel::Stop;
use longeron_kernel::bound::Bound;
use longeron_kernel::engine::{Closed, Conflict, Engine};
use longeron_kernel::exact::{Combination, Row};
use longeron_kernel::saved::Knowledge;
use longeron_lp_kernels::Basis;
use longeron_techniques::Statistics;

use super::backoff::AnalysisBackoff;
use super::batches::Batches;
use super::cut_schedule::CutSchedule;
use super::node::{Node, Observation};
use super::pace::Pace;
use super::peaks::PeakRounding;
use super::process::Next;
use super::queue::Pick;
use super::{NodeQueue, OpenNode, Outlook};
use crate::branching::{Branch, Brancher};
use crate::exchange::{Check, Message, lock};
use crate::heuristics::Diver;
use crate::node_state::NodeState;
use crate::{Slice, Visit, WorkerContext};

const WORK_PER_BRANCH: u64 = 3000;

pub(super) struct TreeWorker<'a> {
    pub context: &'a WorkerContext<'a>,
    pub state: NodeState<'a>,
    pub inbox: Receiver<Message>,
    /// The node being worked on, and its sibling while that may still be plunged into.
    current: Option<OpenNode>,
    sibling: Option<OpenNode>,
    /// The nodes whose decisions are on the trail, one for each level.
    pub path: Vec<Arc<Node>>,
    /// The root's duals, which fix more variables whenever the cutoff falls.
    root_duals: Option<Arc<Combination>>,
    /// Those that were tight at the end of the root. A restart keeps them.
    pub root_cuts: Arc<[Arc<Row>]>,
    /// Of the first LP, for a later search.
    pub root_basis: Option<Basis>,
    pub first_lp_work: u64,
    /// Whether something arrived that is best propagated at the root.
    pub must_revisit_root: bool,

    pub brancher: Brancher,
    pub cut_schedule: CutSchedule,
    pub diver: Diver,
    pub has_given_up_diving: bool,
    pub has_pumped: bool,
    pub backoff: AnalysisBackoff,
    pub pace: Pace,
    pub peak_rounding: PeakRounding,
    pub batches: Batches,

    /// That this worker has made.
    pub nodes: u64,
    plunges: u64,
    /// The work that slices have been charged.
    charged_work: u64,
    /// Since the end of the last slice.
    pub statistics: Statistics,
    pub rng: fastrand::Rng,
}

impl<'a> TreeWorker<'a> {
    pub fn new(context: &'a WorkerContext<'a>, engine: Engine<'a>) -> Self {
        Self {
            context,
            brancher: Brancher::new(engine.problem().vars().len()),
            state: NodeState::new(
                engine,
                context.goal,
                context.input.hints,
                context.parameters,
                context.stop(),
            ),
            inbox: context.tree_inbox(),
            current: None,
            sibling: None,
            path: Vec::new(),
            root_duals: None,
            root_cuts: Arc::default(),
            root_basis: None,
            first_lp_work: 0,
            must_revisit_root: false,
            cut_schedule: CutSchedule::default(),
            diver: Diver::default(),
            has_given_up_diving: false,
            has_pumped: false,
            backoff: AnalysisBackoff::default(),
            pace: Pace::default(),
            peak_rounding: PeakRounding::default(),
            batches: Batches::default(),
            nodes: 0,
            plunges: 0,
            charged_work: 0,
            statistics: Statistics::default(),
            rng: context.input.rng(2 * context.index),
        }
    }

    /// The search loop.
    pub fn run(&mut self, queue: &mut NodeQueue, slice: &Stop) -> Slice {
        let iterations = self.state.lp.iterations();
        let mut outcome = Slice::Idle;
        while let Some(mut open) = self.next_node(queue) {
            outcome = Slice::Worked;
            self.record_visit(&open.node);
            match self.process(&mut open, slice) {
                Next::Close(closed) => self.close(&open, closed),
                Next::Branch(branch) => self.branch(open, branch, queue),
                Next::Split(first) => self.branch_blindly(open, first, queue),
                Next::Park(candidate) => self.context.set_aside(Check::new(candidate, Some(open))),
                Next::Abandon => self.context.tree().abandon(open, self.context),
                Next::Pause | Next::Again => self.current = Some(open),
            }
            if self.is_slice_over(slice) {
                break;
            }
        }
        if outcome == Slice::Idle && !self.context.is_over() {
            outcome = self.dive_early(slice);
        }
        let gains = std::mem::take(&mut self.brancher.pseudocosts.fresh);
        if !gains.is_empty() && self.context.threads() > 1 {
            self.context
                .broadcast(Message::Gains(gains.into()), Some(&self.inbox));
        }
        self.statistics.lp_iterations += self.state.lp.iterations().saturating_sub(iterations);
        self.statistics.lemmas += self.state.engine.take_lemma_count();
        self.context.count(std::mem::take(&mut self.statistics));
        outcome
    }

    /// Charges the slice with the work so far.
    pub fn is_slice_over(&mut self, slice: &Stop) -> bool {
        let work = self.state.work();
        slice.spend(work - self.charged_work);
        self.charged_work = work;
        slice.is_due()
    }

    pub fn is_root_done(&self) -> bool {
        self.brancher.root_point.is_some()
    }

    fn next_node(&mut self, queue: &mut NodeQueue) -> Option<OpenNode> {
        if self.context.is_over() {
            return None;
        }
        if let Some(open) = self.current.take().or_else(|| self.context.take_unparked()) {
            return Some(open);
        }
        if self
            .sibling
            .as_ref()
            .is_some_and(|sibling| self.may_plunge(sibling.dual_bound.value()))
        {
            return self.sibling.take();
        }
        self.shelve_sibling(queue);
        self.bound_in_batches(queue);
        let Outlook {
            bound,
            is_depth_first,
            ..
        } = self.context.outlook();
        let pick = match self.plunges % 4 {
            _ if is_depth_first || self.pace.is_blind() => Pick::Newest,
            1 | 3 if self.context.parameters.fair_node_selection => Pick::Oldest,
            0 => Pick::Bound,
            _ => Pick::Estimate,
        };
        let worth_stealing = 0.02 * (self.state.engine.cutoff() - bound).min(0.1 * bound.abs());
        let (open, is_stolen) = queue.pop(
            &self.context.tree().pool,
            pick,
            worth_stealing.max(0.0),
            &mut self.rng,
        )?;
        self.plunges += 1;
        self.cut_schedule.begin_plunge();
        self.statistics.steals += u64::from(is_stolen);
        Some(open)
    }

    fn shelve_sibling(&mut self, queue: &mut NodeQueue) {
        if let Some(sibling) = self.sibling.take() {
            queue.push(sibling, &self.context.tree().pool);
        }
    }

    fn record_visit(&self, node: &Node) {
        if let Some(recorder) = self.context.input.options.recorder {
            let parent = node.parent().map(|parent| parent.name());
            lock(recorder).push(Visit {
                node: node.name(),
                parent,
                began: Instant::now(),
            });
        }
    }

    fn may_plunge(&self, bound: f64) -> bool {
        // Without an incumbent there is no gap to measure by, and a plunge among unbounded integers
        // need not end.
        if self.path.len() > 100 + 4 * self.state.lp.point().len() {
            return false;
        }
        let Outlook {
            bound: lowest,
            is_depth_first,
            ..
        } = self.context.outlook();
        let gap = self.state.engine.cutoff() - lowest;
        is_depth_first || !gap.is_finite() || bound - lowest <= 0.5 * gap
    }

    /// The rules Drop, Prune and Retire.
    pub fn close(&mut self, open: &OpenNode, closed: Closed) {
        self.context
            .tree()
            .close(open, closed, self.context, self.state.engine.proof());
    }

    fn branch(&mut self, open: OpenNode, branch: Branch, queue: &mut NodeQueue) {
        self.shelve_sibling(queue);
        let start = Arc::new(self.state.lp.warm_start());
        let parent_value = self.state.lp.value();
        let gains = self
            .state
            .lp
            .fractional()
            .map(|(var, value)| self.brancher.pseudocosts.gains(var, value));
        let all_gains: f64 = gains.map(|gains| gains.down.min(gains.up)).sum();
        let own_gain = branch.first_gain.min(branch.second_gain).min(all_gains);
        let child = |decision: Bound, gain: f64| OpenNode {
            observation: branch.value.map(|value| Observation {
                parent_value,
                distance: decision.value - decision.signed_var.sign() * value,
            }),
            estimate: parent_value + all_gains + gain.min(1e100) - own_gain,
            start: Some(start.clone()),
            ..open.child(decision)
        };
        let first = child(branch.first, branch.first_gain);
        let second = child(!branch.first, branch.second_gain);
        self.count_branch();
        if self.is_lost() {
            self.restart(true);
        }
        if self.may_plunge(open.dual_bound.value()) {
            self.current = Some(OpenNode {
                start: None,
                ..first
            });
            self.sibling = Some(second);
        } else {
            queue.push(first, &self.context.tree().pool);
            queue.push(second, &self.context.tree().pool);
        }
    }

    fn branch_blindly(&mut self, open: OpenNode, first: Bound, queue: &mut NodeQueue) {
        self.shelve_sibling(queue);
        // Among equal bounds, a thief should get the shallowest node.
        let estimate = open.estimate.max(f64::MIN) + 1e-9 * (1.0 + open.estimate.abs().min(1e100));
        self.current = Some(OpenNode {
            estimate,
            ..open.child(first)
        });
        self.sibling = Some(OpenNode {
            estimate,
            ..open.child(!first)
        });
        self.count_branch();
    }

    fn count_branch(&mut self) {
        self.context.tree().note_branch();
        self.statistics.nodes += 2;
        self.nodes += 2;
        self.state.other_work += WORK_PER_BRANCH;
    }

    /// Brings the trail to a node, unless the search is to start again.
    pub fn enter(&mut self, node: &Arc<Node>) -> Result<bool, Conflict> {
        self.absorb();
        let shared_depth = if std::mem::take(&mut self.must_revisit_root) {
            0
        } else {
            self.path.len()
        };
        let is_on_path = |node: &Arc<Node>| {
            node.depth() <= shared_depth && Arc::ptr_eq(&self.path[node.depth() - 1], node)
        };
        let ancestors = std::iter::successors(Some(node), |node| node.parent());
        let missing: Vec<_> = ancestors
            .take_while(|node| node.depth() > 0 && !is_on_path(node))
            .collect();
        self.retreat(node.depth() - missing.len());
        self.state.engine.propagate()?;
        if self.path.is_empty() {
            if let Some(duals) = &self.root_duals {
                self.state.engine.apply(duals)?;
            }
            if self.is_restart_due() {
                self.restart(false);
                return Ok(false);
            }
        }
        for node in missing.into_iter().rev() {
            self.path.push(node.clone());
            let decision = node.decision().expect("only the root has no decision");
            self.state.engine.decide(decision)?;
            let inferences = self
                .state
                .engine
                .bounds_above(self.path.len() - 1)
                .count()
                .saturating_sub(1);
            self.brancher
                .pseudocosts
                .observe_inferences(decision.signed_var, inferences);
        }
        debug_assert_eq!(
            self.state.engine.level(),
            node.depth(),
            "each node on the path has one level"
        );
        Ok(true)
    }

    pub fn retreat(&mut self, depth: usize) {
        self.path.truncate(depth);
        self.state.engine.backtrack(depth);
    }

    /// Takes in what other workers have found.
    pub fn absorb(&mut self) {
        let NodeState { engine, lp, .. } = &mut self.state;
        self.must_revisit_root |= engine.set_cutoff(self.context.proved_cutoff());
        for message in self.inbox.try_iter() {
            match message {
                Message::Lemma(row) => {
                    engine.add_row(&row);
                    lp.pool(row);
                }
                Message::Nogood(learned) => {
                    self.must_revisit_root |= learned.members().len() <= 1;
                    engine.add_nogood(&learned);
                }
                Message::Cuts(cuts) => {
                    for cut in cuts.iter() {
                        lp.pool_cut(cut.clone());
                    }
                }
                Message::Gains(gains) => {
                    for &(signed_var, rate) in gains.iter() {
                        self.brancher.pseudocosts.adopt(signed_var, rate);
                    }
                }
                Message::Root(root) => {
                    self.root_cuts = root.cuts.clone();
                    self.root_duals = root.duals.clone();
                    self.brancher.root_point = Some(root.point.clone());
                }
            }
        }
    }

    pub fn held_nodes(&self) -> impl Iterator<Item = &OpenNode> {
        self.current.iter().chain(&self.sibling)
    }

    /// It flushes the proof.
    pub fn save_knowledge(&mut self) -> Knowledge {
        Knowledge {
            lemmas: Vec::new(),
            cuts: self.state.lp.pooled_cuts().map(|cut| cut.save()).collect(),
            nogoods: self.state.engine.save_nogoods(),
            pseudocosts: self.brancher.pseudocosts.save(),
        }
    }
}
