//! SMT-LIB 2.6 on the one search.
//!
//! A `check-sat` encodes the assertions as a model: clauses, indicator rows and equations over
//! uninterpreted functions. That is a relaxation, since axioms of arrays and datatypes, equalities
//! that arithmetic and functions share, and multipliers are left out until a candidate breaks them.
//! So the search runs until its model is infeasible, or a solution makes the original assertions
//! true.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod circuit;
mod encode;
mod evaluate;
mod lemma;
mod optimise;
mod parse;
mod print;
mod refine;
mod rounds;
mod session;
mod solve;
mod sort;
mod term;
mod value;

pub use parse::{Error, Fault};
pub use session::{Audit, Report, Session, Verdict};
pub use solve::{Searcher, Stopped};
