//! The exact layer: floats propose, rationals decide.
//!
//! Only this module can construct a [`Row`] (so every cut is proved), a [`Combination`] or [`ProvedBound`] (so every
//! prune and fixing is), or an [`Incumbent`]. The rest of the search takes nothing else.

mod activity;
mod clique;
mod combination;
mod combiner;
mod completion;
mod cover;
mod goal;
mod implications;
mod incumbent;
mod node_lp;
mod probe;
mod pure_lp;
mod refutation;
mod row;
mod split_cut;
mod variable_upper_bounds;

pub(crate) use activity::{Activity, Inequality};
pub(crate) use clique::extend_clique;
pub(crate) use combination::{Combination, ProvedBound};
pub(crate) use combiner::{Combiner, Precision};
pub(crate) use cover::lifted_cover;
pub(crate) use goal::Goal;
pub(crate) use implications::{Implications, by_cases, is_binary};
pub(crate) use incumbent::{Incumbent, Ray, SearchResult, Verification, Verifier};
pub(crate) use node_lp::{NodeAnswer, NodeLp};
pub use probe::BoundProof;
pub(crate) use pure_lp::solve_pure_lp;
pub(crate) use refutation::{Decision, Refutation, Refuter};
pub(crate) use row::{LARGEST_FLOAT, Row, Term};
pub(crate) use split_cut::SplitCut;
pub(crate) use variable_upper_bounds::VariableUpperBounds;
