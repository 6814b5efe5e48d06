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
mod node_lp;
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
pub use node_lp::{NodeAnswer, NodeLp};
pub use probe::BoundProof;
pub use pure_lp::{SolvedLp, solve_pure_lp};
pub use refutation::{Decision, Refutation, Refuter};
pub use row::{LARGEST_FLOAT, Row, Term};
pub use split_cut::{LpRowId, SplitCut};
pub use variable_upper_bounds::VariableUpperBounds;
