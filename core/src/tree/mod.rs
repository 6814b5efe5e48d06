//! The tree worker: branch-and-cut, with an LP at every node.
//!
//! It plunges into a child for as long as that stays promising, then takes the open node with the best bound. Moving
//! between nodes backtracks the trail to their common ancestor and replays the decisions below it.

mod branching;
mod dive;
mod exactly;
mod node;
mod process;
mod pseudocosts;
mod queue;
mod state;

use std::sync::Arc;

use crossbeam_channel::Receiver;
use longeron_model::IndexVec;

use branching::Branch;
use node::Node;
pub(crate) use node::OpenNode;
use process::Next;
pub(crate) use queue::NodeQueue;
pub(crate) use state::Tree;

use crate::bound::Var;
use crate::cuts::CutRounds;
use crate::engine::{Conflict, Engine};
use crate::exact::Combination;
use crate::proof::Closure;
use crate::relaxation::{Relaxation, Saved};
use crate::runtime::{Check, Message, Shared, Slice};
use crate::{Statistics, Stop};

/// Extra rows leave the LP after being slack at this many nodes.
const ROW_AGE: u32 = 30;

/// Simplex iterations by purpose, which keep heuristics in proportion to the search.
#[derive(Debug, Default)]
struct Effort {
    node_iterations: u64,
    trial_iterations: u64,
    dive_iterations: u64,
    dives: u64,
    dive_successes: u64,
    /// How many conflicts to leave unanalysed, and by how many that grows at the next fruitless analysis.
    analysis_pause: (u32, u32),
}

pub(crate) struct TreeWorker<'a> {
    shared: &'a Shared<'a>,
    worker: usize,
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
    /// Whether something arrived that is best propagated at the root.
    revisit_root: bool,
    cut_rounds: CutRounds,
    conflict_scores: IndexVec<Var, f64>,
    conflict_bump: f64,
    saved: Saved,
    effort: Effort,
    statistics: Statistics,
    rng: fastrand::Rng,
}

impl<'a> TreeWorker<'a> {
    pub fn new(shared: &'a Shared<'a>, worker: usize, mut engine: Engine<'a>, inbox: Receiver<Message>) -> Self {
        Self {
            shared,
            worker,
            lp: Relaxation::new(&mut engine, shared.goal),
            conflict_scores: IndexVec::filled(engine.problem().vars().len(), 0.0),
            engine,
            inbox,
            current: None,
            sibling: None,
            path: Vec::new(),
            root_duals: None,
            root_point: None,
            revisit_root: false,
            cut_rounds: CutRounds::default(),
            conflict_bump: 1.0,
            saved: Saved::default(),
            effort: Effort::default(),
            statistics: Statistics::default(),
            rng: shared.rng(2 * worker),
        }
    }

    /// The search loop.
    pub fn run(&mut self, queue: &mut NodeQueue, slice: &Stop) -> Slice {
        let iterations = self.lp.iterations();
        let mut outcome = Slice::Idle;
        while let Some(mut open) = self.next_node(queue) {
            outcome = Slice::Worked;
            match self.process(&mut open, slice) {
                Next::Close(closure) => self.close(&open, closure),
                Next::Branch(branch) => self.branch(open, branch, queue),
                Next::Park(candidate) => self.shared.set_aside(Check::new(candidate, Some(open))),
                Next::Abandon => self.shared.tree.abandon(open, self.shared),
                Next::Pause | Next::Again => self.current = Some(open),
            }
            if slice.is_due() {
                break;
            }
        }
        self.statistics.lp_iterations += self.lp.iterations().saturating_sub(iterations);
        self.statistics.lemmas += self.engine.take_lemma_count();
        self.shared.count(std::mem::take(&mut self.statistics));
        outcome
    }

    fn next_node(&mut self, queue: &mut NodeQueue) -> Option<OpenNode> {
        if self.shared.stop().is_due() {
            return None;
        }
        if let Some(open) = self.current.take() {
            return Some(open);
        }
        if let Some(sibling) = self.sibling.take() {
            if self.may_plunge(sibling.floor.bound.value()) {
                return Some(sibling);
            }
            queue.push(sibling, &self.shared.tree.market);
        }
        let margin = 0.02 * (self.engine.cutoff() - self.shared.tree.bound()).min(0.1 * self.shared.tree.bound().abs());
        let (open, stolen) = queue.pop(&self.shared.tree.market, margin.max(0.0), &mut self.rng)?;
        self.statistics.steals += u64::from(stolen);
        Some(open)
    }

    fn may_plunge(&self, bound: f64) -> bool {
        let (lowest, cutoff) = (self.shared.tree.bound(), self.engine.cutoff());
        // Without an incumbent there is no gap to measure by, and a plunge among unbounded integers need not end.
        let endless = self.path.len() > 100 + 4 * self.lp.point().len();
        !endless && (!cutoff.is_finite() || !lowest.is_finite() || bound - lowest <= 0.4 * (cutoff - lowest))
    }

    /// The rules Drop, Prune and Retire.
    fn close(&mut self, open: &OpenNode, closure: Option<Closure>) {
        self.shared.tree.close(open, closure, self.shared, self.engine.proof());
    }

    fn branch(&mut self, open: OpenNode, branch: Branch, queue: &mut NodeQueue) {
        let market = &self.shared.tree.market;
        self.sibling.take().into_iter().for_each(|uncle| queue.push(uncle, market));
        let (start, value) = (Arc::new(self.lp.warm_start()), self.lp.value());
        let [first, second] =
            [(branch.first, branch.gains[0]), (!branch.first, branch.gains[1])].map(|(decision, gain)| {
                let lesson = branch.value.map(|fractional| (value, decision.value - decision.view.sign() * fractional));
                OpenNode { lesson, estimate: value + gain, start: Some(start.clone()), ..open.child(decision) }
            });
        self.shared.tree.note_branch();
        self.statistics.nodes += 2;
        if self.may_plunge(open.floor.bound.value()) {
            self.current = Some(OpenNode { start: None, ..first });
            self.sibling = Some(second);
        } else {
            queue.push(first, market);
            queue.push(second, market);
        }
    }

    /// Brings the trail to a node.
    fn enter(&mut self, node: &Arc<Node>) -> Result<(), Conflict> {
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
        for node in missing.into_iter().rev() {
            self.path.push(node.clone());
            self.engine.decide(node.decision().expect("only the root has no decision"))?;
        }
        Ok(())
    }

    fn retreat(&mut self, depth: usize) {
        self.path.truncate(depth);
        self.engine.backtrack(depth);
    }

    /// Takes in what other workers have found.
    fn absorb(&mut self) {
        self.revisit_root |= self.engine.set_cutoff(self.shared.cutoff());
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
                Message::Root(root) => {
                    root.cuts.iter().for_each(|cut| self.lp.pool(cut.clone()));
                    (self.root_duals, self.root_point) = (root.duals.clone(), Some(root.point.clone()));
                }
            }
        }
    }

    /// The nodes that it still holds.
    pub fn into_nodes(self) -> impl Iterator<Item = OpenNode> + use<> {
        self.current.into_iter().chain(self.sibling)
    }
}
