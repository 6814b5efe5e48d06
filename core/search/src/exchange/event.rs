//! What workers tell each other, and the changes that they make to what is shared.

use std::sync::Arc;

use longeron_kernel::bound::{SignedVar, Var};
use longeron_kernel::engine::{DualBound, Learned, Refuted};
use longeron_kernel::exact::{Combination, Incumbent, Ray, Row};
use longeron_kernel::problem::Problem;
use longeron_model::{IndexVec, Model};

use crate::relaxation::{BasisOutline, WarmStart};

/// What the root's worker leaves to the others.
#[derive(Debug)]
pub struct Root {
    pub cuts: Arc<[Arc<Row>]>,
    pub duals: Option<Arc<Combination>>,
    pub point: IndexVec<Var, f64>,
}

/// A recent solution of the relaxation, and the bounds at the root.
#[derive(Debug)]
pub struct Guide {
    pub point: IndexVec<Var, f64>,
    /// From 0 to 1, rising with the reduced cost.
    pub reluctance: IndexVec<Var, f64>,
    pub bounds: IndexVec<SignedVar, f64>,
    /// What the first LP took to solve.
    pub root_work: u64,
    /// The LP's basis, while the root is in progress and other workers may want it.
    pub(crate) root: Option<WarmStart>,
}

#[derive(Clone, Debug)]
pub enum Message {
    Lemma(Arc<Row>),
    Cuts(Arc<[Arc<Row>]>),
    Nogood(Arc<Learned>),
    /// Observations for the pseudocosts.
    Gains(Arc<[(SignedVar, f64)]>),
    Root(Arc<Root>),
}

pub enum Event {
    Prepared(Problem),
    Solution(Arc<Incumbent>),
    Ray(Ray),
    /// For all workers but its sender.
    Message {
        sender: Option<usize>,
        message: Message,
    },
    Guide(Guide),
    /// A bound that holds at the root, wherever the tree has got to.
    Floor(DualBound),
    /// Nothing is better than the incumbent.
    Refutation(Refuted),
    /// These of the assumptions cannot hold together.
    Core(Learned),
    /// No node is open, or the search has gone on long enough.
    Exhausted,
    Restart(Restart),
}

/// What is left of a model, for presolve to start on again. It has every better solution's equal.
#[derive(Debug)]
pub struct Restart {
    pub model: Model,
    /// Those of its bounds and rows, if there is a proof.
    pub steps: longeron_kernel::proof::Steps,
    /// Of the last LP, if there was one.
    pub basis: Option<BasisOutline>,
    /// Whether the search seems lost among unbounded integers.
    pub has_unbounded_integers: bool,
}
