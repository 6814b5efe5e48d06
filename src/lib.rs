//! An exact, parallel solver for Integer Linear Programming Modulo Theories.
//!
//! Read a [`Model`] or [`build`] one, choose [`Options`] and solve. Every number in the [`Outcome`]
//! is an exact rational, and no tolerance had a say in it.
//!
//! ```
//! use longeron::{Format, Model, Options, Status};
//!
//! let model = Model::parse("maximize x\nsubject to\n 0.3 x <= 1\nend", Format::Lp)?;
//! let outcome = model.solve(&Options::new().seed(7))?;
//! assert_eq!(outcome.status, Status::Optimal);
//! assert_eq!(outcome.objective().unwrap().to_string(), "10/3");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A search reports its [`Progress`], and any thread can stop it. A stopped search is no error: it
//! gives the best solution and bound that it has.
//!
//! ```
//! use longeron::{Cancellation, Model, Options};
//!
//! let (model, cancellation) = (Model::read("examples/dinner/model.imt")?, Cancellation::new());
//! let options = Options::new().cancellation(cancellation.clone());
//! let search = std::thread::spawn(move || {
//!     model.solve_with_progress(&options, |progress| eprintln!("{} nodes", progress.statistics.nodes))
//! });
//! cancellation.cancel();
//! let outcome = search.join().unwrap()?;
//! println!("{}", outcome.status);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Read `.imt`, MPS, LP or OPB | [`Model::read`], [`Reader`] |
//! | Run SMT-LIB | [`Script`] |
//! | Make a model in code | [`build::Builder`] |
//! | Add a requirement that code decides | [`theory::Theory`] |
//! | Prove an answer, and check the proof | [`Options::certificate`], [`Model::check`] |
//! | Learn why there is no solution | [`Model::explain`] |

#![warn(missing_docs)]

mod allocation;
pub mod build;
mod cancellation;
mod check;
mod checkpoint;
mod cluster;
mod duals;
mod error;
mod explain;
mod export;
mod inputs;
mod machine;
mod model;
mod number;
mod options;
mod outcome;
mod parameters;
mod progress;
mod quota;
mod reader;
mod run;
mod script;
mod solution;
mod start;
mod tables;
pub mod theory;
mod timing;
mod verify;

pub use allocation::{Allocation, Host, Load, Slot, Timetable};
pub use cancellation::Cancellation;
pub use check::{Established, Verdict};
pub use cluster::{Cluster, ClusterError};
pub use duals::Duals;
pub use error::{Diagnostic, ReadError, SolveError, printable};
pub use explain::{Explanation, Requirement, Task};
pub use export::{ExportError, ExportFormat};
pub use machine::{Adapter, Device, Machine};
pub use model::Model;
pub use number::Rational;
pub use options::{CertificateFormat, LpMethod, Options};
pub use outcome::{Outcome, Status};
pub use parameters::{Parameter, ParameterError};
pub use progress::{Progress, Statistics, TechniqueUsage};
pub use quota::Quota;
pub use reader::{Format, Reader};
pub use script::{Script, Transcript};
pub use solution::Solution;
pub use start::Start;
pub use tables::ChosenRow;
pub use timing::{Chain, Stage, Timing, Window};

/// The pages of the manual whose samples are Rust, so that `cargo test` runs them.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/rust.md")]
    struct RustPage;

    #[doc = include_str!("../docs/theories.md")]
    struct TheoriesPage;
}
