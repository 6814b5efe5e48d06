//! An exact, parallel solver for Integer Linear Programming Modulo Theories.
//!
//! Read a [`Model`], choose [`Options`] and solve. Every number in the [`Outcome`] is an exact rational, and no
//! tolerance had a say in it.
//!
//! ```
//! use longeron::{Format, Model, Options, Status};
//!
//! let text = "
//! OBJSENSE MAX
//! ROWS
//!  N gain
//!  L room
//! COLUMNS
//!  x gain 1 room 0.3
//! RHS
//!  rhs room 1
//! ENDATA";
//! let outcome = Model::parse(text, Format::Mps)?.solve(&Options::new().seed(7))?;
//! assert_eq!(outcome.status, Status::Optimal);
//! assert_eq!(outcome.objective().unwrap().to_string(), "10/3");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod allocation;
mod cancellation;
mod check;
mod checkpoint;
mod cluster;
mod duals;
mod error;
mod explain;
mod export;
mod machine;
mod model;
mod number;
mod options;
mod outcome;
mod quota;
mod reader;
mod run;
mod script;
mod start;
mod tables;
pub mod theory;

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
pub use options::{LpMethod, Options};
pub use outcome::{Outcome, Progress, Solution, Statistics, Status};
pub use quota::Quota;
pub use reader::{Format, Reader};
pub use script::{Script, Transcript};
pub use start::Start;
pub use tables::ChosenRow;
