//! The exact layer: floats propose, rationals decide.
//!
//! Only this module can construct a [`Row`] (so every cut is proved), a [`Combination`] or
//! [`ProvedBound`] (so every prune and fixing is), or an [`Incumbent`]. The rest of the search
//! takes nothing else.

mod activity;
mod cases;
mod clique;
mod combination;
mod combiner;
mod completion;
mod cover;
mod cutoff;
mod goal;
mod implications;
mod incumbent;
mod literal_cut;
mod node_lp;
mod packing;
mod peaks;
mod probe;
mod pure_lp;
mod refutation;
mod row;
mod split_cut;
mod variable_upper_bounds;

pub use activity::{Activity, Inequality};
pub use cases::{Consequence, Probe};
pub use clique::extend_clique;
pub use combination::{Combination, ProvedBound};
pub use combiner::{Combiner, Precision};
pub use cover::lifted_cover;
pub use cutoff::{Cutoff, PrimalBound, SharedCutoff};
pub use goal::Goal;
pub use implications::{Implications, is_binary};
pub use incumbent::{Incumbent, Lemmas, Ray, Verification, Verifier};
pub use literal_cut::LiteralCut;
pub use node_lp::{NodeAnswer, NodeLp};
pub use packing::{Host, HostLimit, Knapsack, Maximum, Packing, Priced, Question};
pub use peaks::Peaks;
pub use probe::BoundProof;
pub use pure_lp::{SolvedLp, is_pure_lp, solve_pure_lp};
pub use refutation::{Decision, Refutation, Refuter};
pub(crate) use row::scale_to_integers;
pub use row::{LARGEST_FLOAT, Row, Term};
pub use split_cut::{LpRowId, SplitCut};
pub use variable_upper_bounds::VariableUpperBounds;
