//! A search at rest: what a checkpoint stores, and what ranks send each other.
//!
//! These types are the checkpoint format. Fields are stored by position, so any change to them
//! makes a new version. Variables, signed variables and steps are plain numbers here, and
//! [`State::is_coherent`] vouches that they are in range.
//!
//! Restoring is the one exception to the rule that only the kernel's own inferences make proved
//! rows, bounds, nogoods and refutations. The functions called `restore` take it on trust that the
//! kernel made them, in an earlier search or in another process.

mod coherence;
mod convert;
mod merge;
mod steps;

use std::sync::Arc;

use longeron_model::Rational;
use serde::{Deserialize, Serialize};

pub use convert::{restore_terms, save_terms};

pub type Terms = Vec<(u32, Rational)>;
/// The lower end and the upper.
pub type Range = [Option<Rational>; 2];
/// A signed variable of an integer, and its least value.
pub type Bound = (u32, i64);
/// A proved bound on the scaled objective, and its step.
pub type DualBound = (f64, u64);
/// The same with an exact bound, or none for an absurdity.
pub type Closure = (Option<Rational>, u64);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    /// Of the model that the search was given.
    pub fingerprint: u128,
    pub vars: usize,
    /// Of the objectives that are done, in the model's units.
    pub optima: Vec<Rational>,
    /// The best solution when the present objective's search began.
    pub start: Option<Arc<Solution>>,
    pub presolved: Option<Arc<Presolved>>,
    /// Of the presolved model, if there is one.
    pub best: Option<Arc<Solution>>,
    pub search: Option<Arc<Search>>,
    pub counts: Counts,
    /// The time worked, over all runs.
    pub seconds: f64,
    /// What the proof's observer needs to go on.
    pub proof: Option<Arc<Vec<u8>>>,
}

/// Nodes, LP iterations, conflicts, cuts, lemmas, solutions and restarts.
pub type Counts = [u64; 7];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Solution {
    pub values: Vec<Rational>,
    pub evidence: Vec<Vec<i64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Presolved {
    pub program: Program,
    /// From the original model to the program.
    pub chain: Vec<Postsolve>,
    pub implied: Vec<bool>,
    pub may_restart: bool,
    pub has_unbounded_integers: bool,
    /// From before this program: the best values of the original variables, the value to beat with
    /// a point to guide by, and the bound.
    pub best: Option<Vec<Rational>>,
    pub known: Option<(Rational, Vec<f64>)>,
    pub bound: Option<Rational>,
}

/// A minimisation without theories.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Program {
    /// With whether each is an integer.
    pub variables: Vec<(bool, Range)>,
    pub rows: Vec<ModelRow>,
    pub costs: Terms,
    pub constant: Rational,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelRow {
    pub terms: Terms,
    pub range: Range,
    pub indicator: Option<(u32, bool)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Postsolve {
    pub kept: Vec<u32>,
    pub fixed: Vec<Rational>,
    pub undo: Vec<Undo>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Undo {
    Solve {
        var: u32,
        range: Range,
        terms: Terms,
        sides: Range,
    },
    Split {
        kept: u32,
        gone: u32,
        ranges: [Range; 2],
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Search {
    pub ground: Arc<Ground>,
    pub knowledge: Knowledge,
    pub frontier: Frontier,
}

/// What the tree stands on. Probing and the order of symmetric variables would not come out the
/// same a second time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ground {
    /// By signed variable, with a step.
    pub declared: Vec<Option<(Rational, u64)>>,
    pub rows: Vec<Row>,
    pub ordering: usize,
    /// The root's cuts and its LP solution.
    pub root: Option<(Vec<Row>, Vec<f64>)>,
}

/// A proved row.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Row {
    /// Signed variables with positive integers.
    pub terms: Terms,
    /// The upper side and the lower, each with its step.
    pub limits: [Option<(Rational, u64)>; 2],
    pub indicator: Option<Bound>,
}

/// What speeds a search up. Any part of it may be left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Knowledge {
    pub lemmas: Vec<Row>,
    pub cuts: Vec<Row>,
    pub nogoods: Vec<Nogood>,
    /// A signed variable, its mean gain and the number of observations.
    pub pseudocosts: Vec<(u32, f64, u32)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Nogood {
    pub members: Vec<Bound>,
    pub glue: u32,
    pub step: u64,
}

/// The open leaves and the paths to them. Every other subtree is closed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Frontier {
    /// The root comes first, and a parent before its children.
    pub nodes: Vec<Node>,
    pub leaves: Vec<Leaf>,
    pub bases: Vec<Basis>,
    /// The cuts and lemmas that the bases have tight.
    pub rows: Vec<Row>,
    /// The root's, once it has closed, and the step that refutes the whole model.
    pub closure: Option<Closure>,
    pub refutation: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    pub parent: Option<(u32, Bound)>,
    pub dual_bound: Option<DualBound>,
    pub first_closed: Option<Option<Closure>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Leaf {
    pub node: u32,
    pub dual_bound: DualBound,
    pub estimate: f64,
    pub basis: Option<u32>,
}

/// Columns, permanent rows and the frontier's rows, each with its position: basic, lower, upper or
/// free, from 0.
pub type Basis = [Vec<(u32, u8)>; 3];
