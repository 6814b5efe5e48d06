//! The model as local search sees it, compiled once and shared by all workers.
//!
//! The decisions are a host for each *unit*, a group of items that always share one, and a value
//! for each *scalar*, an unknown outside the maps. All else follows from them through a circuit of
//! linear sums, whose gates are the model's definitions and whose outputs are its requirements and
//! objectives. Numbers are floats: whatever comes of them is only a proposal.

mod compile;
mod goal;
mod maxima;
mod schedules;
mod ties;
mod timed;
mod wiring;
mod wording;

use std::ops::Range;

use longeron_model::{Index, IndexVec, MapId, VarId, index_type};
use longeron_techniques::Parameters;

pub use compile::Compiler;
pub use goal::Goal;
pub use schedules::{Processor, Schedules};
pub use timed::{Meaning, Timed, TimedId};
pub use wiring::{Edge, Edges};
pub use wording::{Aim, Wording};

index_type!(pub UnitId);
index_type!(
    /// A node of the circuit. The units' cells come first, then the scalars, then sums of earlier
    /// nodes' outputs.
    pub NodeId
);
index_type!(pub ConstraintId);
index_type!(
    /// One host of one schedule.
    pub ProcessorId
);
index_type!(
    /// A period and a cost. These are numbered in packing order.
    pub JobId
);

/// A position in a map's hosts.
pub type Host = u32;

/// Differences below this are taken for rounding errors.
pub const EPSILON: f64 = 1e-9;

#[derive(Default)]
pub struct Problem {
    pub parameters: Parameters,
    pub units: IndexVec<UnitId, Unit>,
    /// By map and item.
    pub unit_of: IndexVec<MapId, Vec<UnitId>>,
    /// By cell: its unit, and whether the unit may take it.
    pub cells: Vec<(UnitId, bool)>,
    pub scalars: Vec<Scalar>,
    pub has_maxima: bool,
    pub wording: Wording,
    pub roles: IndexVec<NodeId, Role>,
    /// Each node's level while all cells and scalars are 0.
    pub rest: IndexVec<NodeId, f64>,
    pub inputs: Edges,
    pub outputs: Edges,
    pub constraints: IndexVec<ConstraintId, Constraint>,
    /// One for each objective.
    pub goals: Vec<Goal>,
    pub schedules: Schedules,
    pub timed: Timed,
    /// Whether a node's output is a time: an offset, or a sum that has one.
    pub is_time: IndexVec<NodeId, bool>,
    /// The most hosts in any map.
    pub width: usize,
}

pub struct Unit {
    /// The maps that it has items of, scheduled ones first.
    pub maps: Vec<MapId>,
    /// Its cells are contiguous from here.
    pub first: NodeId,
    /// The hosts that it has cells for.
    pub hosts: Range<Host>,
    pub allowed: Vec<Host>,
    /// It has to share a host with one of these, if there are any.
    pub leaders: Vec<UnitId>,
    pub followers: Vec<UnitId>,
    /// With the position of the schedule that each belongs to.
    pub jobs: Vec<(usize, JobId)>,
    pub timed: Vec<TimedId>,
}

impl Unit {
    pub fn cell(&self, host: Host) -> NodeId {
        NodeId::new(self.first.index() + (host - self.hosts.start) as usize)
    }
}

/// What a scalar is the value of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    Var(VarId),
    /// The peak that is the aim at this position.
    Peak(usize),
}

pub struct Scalar {
    pub unknown: Unknown,
    pub node: NodeId,
    pub lower: f64,
    pub upper: f64,
    pub integer: bool,
    /// Whether it follows its supporting rows, and is not searched.
    pub is_maximum: bool,
}

impl Scalar {
    /// The value in its domain that is `change` away from `value`, or just beyond.
    pub fn step(&self, value: f64, change: f64) -> f64 {
        let whole = (change.abs() - EPSILON).ceil().copysign(change);
        (value + if self.integer { whole } else { change })
            .min(self.upper)
            .max(self.lower)
    }
}

/// What a node makes of its level, the sum of its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A cell or a scalar, whose level is set from outside.
    Decision,
    /// The level counts the literals that hold.
    Or,
    NonPositive,
    Abs,
    /// One of three consecutive nodes: the condition, which has the output, and the two branches.
    Select(u8),
    /// One of two consecutive nodes: the dividend, which has the output, and the divisor. The output
    /// is 0 unless the divisor is positive.
    Remainder(u8),
    /// The activity or the indicator of a constraint.
    Checked(ConstraintId),
}

/// `lower ≤ level of node ≤ upper`, whenever the indicator's level is positive.
#[derive(Clone, Copy)]
pub struct Constraint {
    pub node: NodeId,
    pub indicator: Option<NodeId>,
    pub lower: f64,
    pub upper: f64,
    /// The size of a typical term, which makes violations comparable.
    pub scale: f64,
    pub reach: Reach,
    pub repair: Repair,
}

/// The hosts whose cells a node depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    None,
    One(Host),
    Many,
}

impl Reach {
    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, reach) | (reach, Self::None) => reach,
            _ if self == other => self,
            _ => Self::Many,
        }
    }
}

/// How to mend a constraint.
#[derive(Clone, Copy)]
pub enum Repair {
    /// Change one of its terms.
    Terms,
    /// An equation that this scalar, with this coefficient, can always be solved from.
    Solve(NodeId, f64),
    /// A row that supports this maximum.
    Raise(NodeId),
    /// Its level is this processor's overflow.
    Unload(ProcessorId),
}

impl Problem {
    pub fn allows(&self, unit: UnitId, host: Host) -> bool {
        let unit = &self.units[unit];
        unit.hosts.contains(&host) && self.cells[unit.cell(host).index()].1
    }

    pub fn as_cell(&self, node: NodeId) -> Option<(UnitId, Host)> {
        let &(unit, _) = self.cells.get(node.index())?;
        let Unit { first, hosts, .. } = &self.units[unit];
        Some((unit, hosts.start + (node.index() - first.index()) as Host))
    }

    pub fn as_scalar(&self, node: NodeId) -> Option<&Scalar> {
        self.scalars
            .get(node.index().checked_sub(self.cells.len())?)
    }

    /// What `node` passes on, given every node's level.
    #[inline]
    pub fn output(&self, levels: &IndexVec<NodeId, f64>, node: NodeId) -> f64 {
        let level = levels[node];
        match self.roles[node] {
            Role::Decision | Role::Checked(_) => level,
            Role::Or => f64::from(level > 0.5),
            Role::NonPositive => f64::from(level <= EPSILON),
            Role::Abs => level.abs(),
            Role::Select(_) => levels[branch(node, level)],
            Role::Remainder(_) => {
                let divisor = levels[NodeId::new(node.index() + 1)];
                if divisor > 0.0 {
                    level - (level / divisor).floor() * divisor
                } else {
                    0.0
                }
            }
        }
    }

    /// What a typical change of the node's output amounts to.
    pub fn size(&self, node: NodeId) -> f64 {
        if self.is_time[node] {
            self.timed.typical
        } else {
            1.0
        }
    }
}

/// The branch that a `Select` takes when its condition has this level.
pub fn branch(select: NodeId, condition: f64) -> NodeId {
    NodeId::new(select.index() + if condition > 0.5 { 1 } else { 2 })
}
