//! The exact problem: optimise linear objectives over rational and integer variables, subject to
//! linear rows and theory atoms. Every number is a rational, and nothing here knows a tolerance.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod assignment;
mod atom;
mod congruence;
mod definition;
mod evidence;
mod fingerprint;
mod growth;
mod holders;
mod index;
mod inequality;
mod job;
mod linear;
mod lock;
mod map;
mod model;
mod rational;
mod solution;
mod table;
mod timing;
mod witness;

pub use assignment::Assignment;
pub use atom::{Atom, AtomId};
pub use congruence::{Congruence, Equation, Node, NodeId};
pub use definition::{Definition, Function};
pub use evidence::{Evidence, Timetable};
pub use growth::Mark;
pub use holders::{Holder, Holders};
pub use index::{
    HostId, Index, IndexVec, MapId, OriginId, RowId, ScheduleId, TaskId, TimingId, VarId,
};
pub use inequality::{Inequality, Reason};
pub use job::{Job, is_timetable, rooms};
pub use linear::{Linear, Lit};
pub use lock::lock;
pub use map::{Capacity, Map, OpenCells, Resource, Schedule, Task};
pub use model::{Location, Model, Objective, Origin, Row, Sense, VarKind, Variable};
pub use rational::{ParseRationalError, Rational};
pub use solution::Violation;
pub use table::{Distinct, Membership, Table, Texts};
pub use timing::{Chain, Hop, MAX_TIMED, Place, Run, Slack, TimedHost, TimedTask, Timing};
pub use witness::{ScheduleWitness, TimingRule, Witness};
