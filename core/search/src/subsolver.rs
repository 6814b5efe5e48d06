//! What a worker divides its time among.

use longeron_kernel::Stop;
use longeron_kernel::proof::Proof;
use longeron_kernel::saved::{self, Knowledge};
use longeron_techniques::Technique;

use crate::exchange::Guidance;
use crate::tree::{NodeQueue, OpenNode};

/// One way to search, on one worker. It keeps its state between turns.
pub trait Subsolver {
    /// Works until the turn's slice is due, or until there is nothing to do.
    fn run(&mut self, turn: &mut Turn) -> Slice;

    /// How much time it deserves now, against the tree's share of 1.
    fn share(&self, history: &History) -> f64;

    /// What its time is counted as. The tree counts that of its parts itself.
    fn technique(&self) -> Option<Technique> {
        None
    }

    /// Adds the open nodes that it holds and, if `with_knowledge`, what it has learned. That
    /// flushes its proof.
    fn add_to_snapshot(&mut self, _snapshot: &mut Snapshot, _with_knowledge: bool) {}

    /// Whether it holds a node to go on with.
    fn is_plunging(&self) -> bool {
        false
    }
}

/// What a worker lends a subsolver for one slice.
pub struct Turn<'t, 'p> {
    pub slice: &'t Stop,
    pub queue: &'t mut NodeQueue,
    pub proof: &'t mut Proof<'p>,
    /// Of all this worker's subsolvers, so far.
    pub seconds_worked: f64,
}

/// How a turn went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slice {
    /// It had nothing to do.
    Idle,
    Worked,
    /// It found a better solution.
    Improved,
    /// It will never have more to do.
    Finished,
}

/// The time that a subsolver has had. The deterministic mode counts work for time.
#[derive(Clone, Copy, Debug, Default)]
pub struct History {
    pub seconds: f64,
    /// When it last found a better solution, or 0.
    pub seconds_at_success: f64,
}

impl History {
    /// Falls from 1 towards 0 while there is no success. It is a half after as long again as the
    /// last success took, plus `patience` seconds.
    pub(crate) fn promise(&self, patience: f64) -> f64 {
        1.0 / (1.0
            + (self.seconds - self.seconds_at_success) / (self.seconds_at_success + patience))
    }
}

/// Copies of what workers hold between two slices.
#[derive(Default)]
pub struct Snapshot {
    pub nodes: Vec<OpenNode>,
    pub knowledge: Vec<Knowledge>,
    pub theory_lemmas: Vec<saved::Row>,
    pub guidance: Guidance,
}

impl Snapshot {
    pub fn add(&mut self, other: Self) {
        self.nodes.extend(other.nodes);
        self.knowledge.extend(other.knowledge);
        self.theory_lemmas.extend(other.theory_lemmas);
        self.guidance.fill_from(other.guidance);
    }
}
