//! The syntax tree. The parser builds it, and the checker resolves its names in place.

use std::cmp::Ordering;
use std::rc::Rc;

use longeron_model::{Index, MapId, Rational, Sense, TimingId};

use super::effects::Effects;
use crate::table::{Base, Type};

/// Bytes of the model's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self {
            start: self.start,
            end: last.end,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub span: Span,
    /// Set by the checker: the position of the slot, field or entity that is named.
    pub index: usize,
}

impl From<Span> for Name {
    fn from(span: Span) -> Self {
        Self { span, index: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Relation {
    /// Whether it bounds from below and from above, if it is one that a row can state.
    pub fn sides(self) -> Option<[bool; 2]> {
        match self {
            Self::AtMost => Some([false, true]),
            Self::AtLeast => Some([true, false]),
            Self::Equal => Some([true, true]),
            Self::Less | Self::Greater | Self::Unequal => None,
        }
    }

    pub fn admits(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binder {
    Forall,
    Exists,
    Sum,
    Comprehension,
    Select,
    Least,
    Greatest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimedTerm {
    Offset,
    Cost,
    Wait,
    Latency,
    Slack,
}

/// Positions of fields, each within the one before.
pub type Path = Vec<usize>;

/// Chains of one operator are flat, so their length costs no stack. `a - b` is a sum with a negated
/// operand, and `a implies b` is `not a or b`.
#[derive(Clone, Debug)]
pub enum Op {
    Number(Rational),
    Truth(bool),
    Text(Rc<str>),
    Slot(Name),
    Field(Name),
    Index,
    List,
    Range,
    Instance(Name),
    Load(Name, Rc<str>),
    /// `?`.
    Fresh,
    Tuple,
    /// The checker lists the cells of the row and of the table's rows that must be equal.
    In(Vec<[Path; 2]>),
    /// The list of a `% exists`.
    Table,
    Cross,
    Union,
    /// As for [`Op::In`].
    Difference(Vec<[Path; 2]>),
    /// The fields that must be equal. If none is written, the checker finds those with equal names.
    Join(Vec<[Name; 2]>),
    Project(Vec<Vec<Name>>),
    Count,
    Not,
    And,
    Or,
    Iff,
    Compare(Relation),
    Negate,
    Sum,
    Product,
    If,
    /// Over a list and a body. The name takes the next free slot.
    Bind(Binder, Span),
    /// The checker replaces it by one of the operators below.
    Call(Span),
    Abs,
    /// An application of the uninterpreted function at this position.
    Apply(usize),
    Distinct,
    Len,
    /// `m(item, host)`.
    Placed(MapId),
    /// `m(item)`.
    HostOf(MapId),
    /// Over the arguments after the timetable.
    Timed(TimingId, TimedTerm),
    /// Over one list.
    Separate(MapId),
    Colocate(MapId),
    /// Over tasks and hosts.
    Schedule {
        map: MapId,
        period: usize,
        cost: usize,
    },
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub op: Op,
    pub args: Vec<Expr>,
    pub span: Span,
    /// The height of the tree. The parser limits it, and so every recursion over expressions.
    pub height: usize,
    /// Set once the tree is checked.
    pub effects: Effects,
}

impl Expr {
    pub fn mentions_a_map(&self) -> bool {
        self.any(&mut |expr| {
            matches!(
                expr.op,
                Op::Placed(_)
                    | Op::HostOf(_)
                    | Op::Timed(..)
                    | Op::Separate(_)
                    | Op::Colocate(_)
                    | Op::Schedule { .. }
            )
        })
    }

    pub fn names_slot(&self, slot: usize) -> bool {
        self.any(&mut |expr| matches!(expr.op, Op::Slot(name) if name.index == slot))
    }

    /// Whether it has a `?`, or a `load` of a file that may have one.
    pub fn makes_unknowns(&self) -> bool {
        self.any(&mut |expr| matches!(expr.op, Op::Fresh | Op::Load(..)))
    }

    pub fn new(op: Op, args: Vec<Self>, span: Span) -> Self {
        let height = 1 + args.iter().map(|arg| arg.height).max().unwrap_or(0);
        Self {
            op,
            args,
            span,
            height,
            effects: Effects::default(),
        }
    }

    /// Whether the test holds here or anywhere below, in the order of the text.
    pub fn any(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }
}

/// A name with its type, in `var` or `entity`.
#[derive(Debug)]
pub struct Declaration {
    pub name: Span,
    /// An entity's base stays [`Base::Nothing`] until the checker resolves `base_name`.
    pub ty: Type,
    pub base_name: Span,
    pub bounds: Option<[Expr; 2]>,
}

impl Declaration {
    pub fn is_resolved(&self) -> bool {
        self.ty.base != Base::Nothing
    }
}

#[derive(Debug)]
pub struct MapStatement {
    pub name: Span,
    pub items: Expr,
    pub hosts: Expr,
    /// Pairs of an item's field and a host's.
    pub resources: Vec<[Name; 2]>,
}

/// What a timetable is told about its tasks and hosts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Period,
    Cost,
    Gap,
    Tick,
}

impl Setting {
    pub const ALL: [Self; 4] = [Self::Period, Self::Cost, Self::Gap, Self::Tick];

    pub fn name(self) -> &'static str {
        match self {
            Self::Period => "period",
            Self::Cost => "cost",
            Self::Gap => "gap",
            Self::Tick => "tick",
        }
    }
}

/// A setting is computed with a task in the next free slot, and a host in the one after it.
#[derive(Debug)]
pub struct TimetableStatement {
    pub name: Span,
    pub map: Name,
    pub tasks: Expr,
    pub hosts: Expr,
    pub task_name: Option<Span>,
    pub host_name: Option<Span>,
    /// By [`Setting`]. The checker fills in the defaults.
    pub settings: [Option<Expr>; 4],
}

impl TimetableStatement {
    pub fn map_id(&self) -> MapId {
        MapId::new(self.map.index)
    }
}

/// A `def`. The checker writes its body out wherever it is called.
#[derive(Debug)]
pub struct Abbreviation {
    pub name: Span,
    pub parameters: Vec<Declaration>,
    pub body: Expr,
}

/// `Unknown` and `Define` each take the next free slot.
#[derive(Debug)]
pub enum Action {
    Entity(Span, Vec<Declaration>),
    Unknown(Declaration),
    /// An uninterpreted function: its parameters' types, and its name and result.
    Function(Vec<Declaration>, Declaration),
    Define(Span, Expr),
    Abbreviation(Abbreviation),
    Map(MapStatement),
    Timetable(Box<TimetableStatement>),
    Objective(Sense, Expr),
    Require(Expr),
}

impl Action {
    /// Those that running it computes.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let (declarations, own): (&[Declaration], Vec<&Expr>) = match self {
            Self::Entity(_, fields) => (fields, Vec::new()),
            Self::Unknown(declaration) | Self::Function(_, declaration) => {
                (std::slice::from_ref(declaration), Vec::new())
            }
            Self::Define(_, expr) | Self::Objective(_, expr) | Self::Require(expr) => {
                (&[], vec![expr])
            }
            Self::Abbreviation(_) => (&[], Vec::new()),
            Self::Map(map) => (&[], vec![&map.items, &map.hosts]),
            Self::Timetable(it) => (
                &[],
                [&it.tasks, &it.hosts]
                    .into_iter()
                    .chain(it.settings.iter().flatten())
                    .collect(),
            ),
        };
        declarations
            .iter()
            .flat_map(|it| it.bounds.iter().flatten())
            .chain(own)
    }
}

#[derive(Debug)]
pub struct Statement {
    pub action: Action,
    pub span: Span,
}
