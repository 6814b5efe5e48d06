//! Checks certificates and solutions against a model. It shares no search or theory code with the
//! solver.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod certificate;
mod congruence;
mod data;
mod scheduling;
mod solution;
mod timing;

pub use certificate::{
    Answer, Proved, Rejection, check_certificate, check_certificate_with_values, is_certificate,
    read_line,
};
pub use solution::{Broken, check_solution};
