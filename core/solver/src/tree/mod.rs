//! The tree worker: branch-and-cut, with an LP at every node.
//!
//! It plunges into a child for as long as that stays promising, then takes the open node with the best estimate or
//! bound. Moving between nodes backtracks the trail to their common ancestor and replays the decisions below it.

mod batches;
mod branching;
mod data;
mod dive;
mod exactly;
mod frontier;
mod node;
mod process;
mod pseudocosts;
mod queue;
mod restart;
mod rounding;
mod separation;
mod state;

use std::sync::Arc;
use std::time::Instant;

use crossbeam_channel::Receiver;
use longeron_kernel::bound::Var;
use longeron_kernel::engine::{Closed, Conflict, Engine};
use longeron_kernel::exact::{Combination, Row};
use longeron_kernel::saved::Knowledge;
use longeron_model::IndexVec;

use branching::Branch;
pub(crate) use frontier::{Numbered, Rows};
use node::Node;
pub(crate) use node::OpenNode;
use process::Next;
use pseudocosts::Pseudocosts;
pub(crate) use queue::NodeQueue;
use queue::Pick;
use separation::Separation;
pub(crate) use state::{Outlook, Tree};

use crate::relaxation::{Relaxation, Saved};
use crate::runtime::{Check, Message, Slice, WorkerContext, lock};
use crate::{Statistics, Stop, Visit};

/// Extra rows leave the LP after being slack at this many nodes.
const ROW_AGE: u32 = 10;

/// Simplex iterations by purpose, which keep heuristics in proportion to the search.
#[derive(Debug, Default)]
struct Effort {
    nodes: u64,
    plunges: u64,
    node_iterations: u64,
    trial_iterations: u64,
    dive_iterations: u64,
    dives: u64,
    dive_successes: u64,
    has_pumped: bool,
    /// Work beside the LP and the trail, all work by the end of the root, and all that slices have been charged.
    other_work: u64,
    root_work: u64,
    charged_work: u64,
    /// How many conflicts to leave unanalysed, and by how many that grows at the next fruitless analysis.
    analysis_pause: (u32, u32),
}

pub(crate) struct TreeWorker<'a> {
    context: &'a WorkerContext<'a>,
    engine: Engine<'a>,
    lp: Relaxation,
    inbox: Receiver<Message>,
    /// The node being worked on, and its sibling while that may still be plunged into.
    current: Option<OpenNode>,
    sibling: Option<OpenNode>,
    /// The nodes whose decisions are on the trail, one for each level.
    path: Vec<Arc<Node>>,
    /// The root's duals, which fix more variables whenever the cutoff falls.
    root_duals: Option<Arc<Combination>>,
    root_point: Option<IndexVec<Var, f64>>,
    /// Those that were tight at the end of the root. A restart keeps them.
    root_cuts: Arc<[Arc<Row>]>,
    /// Whether something arrived that is best propagated at the root.
    revisit_root: bool,
    separation: Separation,
    /// Whether this node may still have a round of cuts.
    may_separate: bool,
    pace: data::Pace,
    batches: batches::Batches,
    pseudocosts: Pseudocosts,
    conflict_scores: IndexVec<Var, f64>,
    conflict_bump: f64,
    saved: Saved,
    effort: Effort,
    statistics: Statistics,
    rng: fastrand::Rng,
}

impl<'a> TreeWorker<'a> {
    pub fn new(context: &'a WorkerContext<'a>, mut engine: Engine<'a>, inbox: Receiver<Message>) -> Self {
        Self {
            context,
            pseudocosts: Pseudocosts::new(engine.problem().vars().len()),
            lp: Relaxation::new(&mut engine, context.goal),
            conflict_scores: IndexVec::filled(engine.problem().vars().len(), 0.0),
            engine,
            inbox,
            current: None,
            sibling: None,
            path: Vec::new(),
            root_duals: None,
            root_point: None,
            root_cuts: Arc::default(),
            revisit_root: false,
            separation: Separation::default(),
            may_separate: false,
            pace: data::Pace::default(),
            batches: batches::Batches::default(),
            conflict_bump: 1.0,
            saved: Saved::default(),
            effort: Effort::default(),
            statistics: Statistics::default(),
            rng: context.rng(2 * context.index),
        }
    }

    /// The search loop.
    pub fn run(&mut self, queue: &mut NodeQueue, slice: &Stop) -> Slice {
        let iterations = self.lp.iterations();
        let mut outcome = Slice::Idle;
        while let Some(mut open) = self.next_node(queue) {
            outcome = Slice::Worked;
            self.record_visit(&open.node);
            match self.process(&mut open, slice) {
                Next::Close(closed) => self.close(&open, closed),
                Next::Branch(branch) => self.branch(open, branch, queue),
                Next::Split(first) => self.branch_blindly(open, first, queue),
                Next::Park(candidate) => self.context.set_aside(Check::new(candidate, Some(open))),
                Next::Abandon => self.context.tree.abandon(open, self.context),
                Next::Pause | Next::Again => self.current = Some(open),
            }
            if self.is_slice_over(slice) {
                break;
            }
        }
        let gains = std::mem::take(&mut self.pseudocosts.fresh);
        if !gains.is_empty() && self.context.threads() > 1 {
            self.context.broadcast(Message::Gains(gains.into()), Some(&self.inbox));
        }
        self.statistics.lp_iterations += self.lp.iterations().saturating_sub(iterations);
        self.statistics.lemmas += self.engine.take_lemma_count();
        self.context.count(std::mem::take(&mut self.statistics));
        outcome
    }

    /// In the units of a [`Stop`]'s budget.
    fn work(&self) -> u64 {
        self.lp.work() + 4 * self.engine.work() + self.effort.other_work
    }

    fn is_slice_over(&mut self, slice: &Stop) -> bool {
        let work = self.work();
        slice.spend(work - std::mem::replace(&mut self.effort.charged_work, work));
        slice.is_due()
    }

    pub fn is_plunging(&self) -> bool {
        self.current.is_some() || self.sibling.is_some()
    }

    fn next_node(&mut self, queue: &mut NodeQueue) -> Option<OpenNode> {
        if self.context.is_over() {
            return None;
        }
        if let Some(open) = self.current.take().or_else(|| self.context.take_unparked()) {
            return Some(open);
        }
        if let Some(sibling) = self.sibling.take() {
            if self.may_plunge(sibling.dual_bound.value()) {
                return Some(sibling);
            }
            queue.push(sibling, &self.context.tree.pool);
        }
        self.bound_in_batches(queue);
        let Outlook { bound, is_depth_first, .. } = self.context.outlook();
        let pick = match self.effort.plunges % 4 {
            _ if is_depth_first || self.pace.is_blind() => Pick::Newest,
            1 | 3 if self.context.hints.has_unbounded_integers => Pick::Oldest,
            0 => Pick::Bound,
            _ => Pick::Estimate,
        };
        let margin = 0.02 * (self.engine.cutoff() - bound).min(0.1 * bound.abs());
        let (open, stolen) = queue.pop(&self.context.tree.pool, pick, margin.max(0.0), &mut self.rng)?;
        self.effort.plunges += 1;
        self.may_separate = true;
        self.statistics.steals += u64::from(stolen);
        Some(open)
    }

    fn record_visit(&self, node: &Node) {
        if let Some(recorder) = &self.context.settings.recorder {
            let parent = node.parent().map(|parent| parent.name());
            lock(recorder).push(Visit { node: node.name(), parent, began: Instant::now() });
        }
    }

    fn may_plunge(&self, bound: f64) -> bool {
        let (Outlook { bound: lowest, is_depth_first, .. }, cutoff) = (self.context.outlook(), self.engine.cutoff());
        // Without an incumbent there is no gap to measure by, and a plunge among unbounded integers need not end.
        let endless = self.path.len() > 100 + 4 * self.lp.point().len();
        !endless
            && (is_depth_first
                || !cutoff.is_finite()
                || !lowest.is_finite()
                || bound - lowest <= 0.5 * (cutoff - lowest))
    }

    /// The rules Drop, Prune and Retire.
    fn close(&mut self, open: &OpenNode, closed: Closed) {
        self.context.tree.close(open, closed, self.context, self.engine.proof());
    }

    fn branch(&mut self, open: OpenNode, branch: Branch, queue: &mut NodeQueue) {
        let pool = &self.context.tree.pool;
        self.sibling.take().into_iter().for_each(|uncle| queue.push(uncle, pool));
        let (start, value) = (Arc::new(self.lp.warm_start()), self.lp.value());
        let rest: f64 = self
            .lp
            .fractional()
            .map(|(var, value)| self.pseudocosts.gains(var, value))
            .map(|[down, up]| down.min(up))
            .sum();
        let [first, second] =
            [(branch.first, branch.gains[0]), (!branch.first, branch.gains[1])].map(|(decision, gain)| {
                let observation =
                    branch.value.map(|fractional| (value, decision.value - decision.signed_var.sign() * fractional));
                OpenNode {
                    observation,
                    estimate: value + rest + gain.min(1e100) - branch.gains[0].min(branch.gains[1]).min(rest),
                    start: Some(start.clone()),
                    ..open.child(decision)
                }
            });
        self.count_branch();
        self.restart_if_lost();
        if self.may_plunge(open.dual_bound.value()) {
            self.current = Some(OpenNode { start: None, ..first });
            self.sibling = Some(second);
        } else {
            queue.push(first, pool);
            queue.push(second, pool);
        }
    }

    fn count_branch(&mut self) {
        self.context.tree.note_branch();
        self.statistics.nodes += 2;
        self.effort.nodes += 2;
        self.effort.other_work += 3000;
    }

    /// Brings the trail to a node, unless the search is to start again.
    fn enter(&mut self, node: &Arc<Node>) -> Result<bool, Conflict> {
        self.absorb();
        let shared_depth = if std::mem::take(&mut self.revisit_root) { 0 } else { self.path.len() };
        let on_path =
            |node: &Arc<Node>| node.depth() <= shared_depth && Arc::ptr_eq(&self.path[node.depth() - 1], node);
        let ancestors = std::iter::successors(Some(node), |node| node.parent());
        let missing: Vec<_> = ancestors.take_while(|node| node.depth() > 0 && !on_path(node)).collect();
        self.retreat(node.depth() - missing.len());
        self.engine.propagate()?;
        if let Some(duals) = self.root_duals.as_ref().filter(|_| self.path.is_empty()) {
            self.engine.apply(duals)?;
        }
        if self.path.is_empty() && self.restart_if_due() {
            return Ok(false);
        }
        for node in missing.into_iter().rev() {
            self.path.push(node.clone());
            let decision = node.decision().expect("only the root has no decision");
            self.engine.decide(decision)?;
            self.pseudocosts.observe_inferences(
                decision.signed_var,
                self.engine.bounds_above(self.path.len() - 1).count().saturating_sub(1),
            );
        }
        Ok(true)
    }

    fn retreat(&mut self, depth: usize) {
        self.path.truncate(depth);
        self.engine.backtrack(depth);
    }

    /// Takes in what other workers have found.
    fn absorb(&mut self) {
        self.revisit_root |= self.engine.set_cutoff(self.context.proved_cutoff());
        for message in self.inbox.try_iter() {
            match message {
                Message::Lemma(row) => {
                    self.engine.add_row(&row);
                    self.lp.pool(row);
                }
                Message::Nogood(learned) => {
                    self.revisit_root |= learned.members().len() <= 1;
                    self.engine.add_nogood(&learned);
                }
                Message::Cuts(cuts) => cuts.iter().for_each(|cut| self.lp.pool_cut(cut.clone())),
                Message::Gains(gains) => {
                    gains.iter().for_each(|&(signed_var, rate)| self.pseudocosts.adopt(signed_var, rate))
                }
                Message::Root(root) => {
                    self.root_cuts = root.cuts.clone();
                    (self.root_duals, self.root_point) = (root.duals.clone(), Some(root.point.clone()));
                }
            }
        }
    }

    pub fn held_nodes(&self) -> impl Iterator<Item = OpenNode> {
        self.current.iter().chain(&self.sibling).cloned()
    }

    /// It flushes the proof.
    pub fn save_knowledge(&mut self) -> Knowledge {
        let (cuts, pseudocosts) = (self.lp.pooled_cuts().map(|cut| cut.save()).collect(), self.pseudocosts.save());
        Knowledge { lemmas: Vec::new(), cuts, nogoods: self.engine.save_nogoods(), pseudocosts }
    }
}
