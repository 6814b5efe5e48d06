//! The syntax tree. The parser builds it, and the checker resolves its names in place.

use std::rc::Rc;

use longeron_model::{MapId, Rational, Sense};

use crate::table::{Base, Type};

/// Bytes of the model's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binder {
    Forall,
    Exists,
    Sum,
    Comprehension,
}

/// Chains of one operator are flat, so their length costs no stack. `a - b` is a sum with a negated operand, and
/// `a implies b` is `not a or b`.
#[derive(Debug)]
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
    Distinct,
    /// `m(item, host)`.
    Placed(MapId),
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

#[derive(Debug)]
pub struct Expr {
    pub op: Op,
    pub args: Vec<Expr>,
    pub span: Span,
    /// Of the tree. The parser limits it, and so every recursion over expressions.
    pub height: usize,
}

impl Expr {
    pub fn new(op: Op, args: Vec<Self>, span: Span) -> Self {
        let height = 1 + args.iter().map(|arg| arg.height).max().unwrap_or(0);
        Self { op, args, span, height }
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

/// `Unknown` and `Define` each take the next free slot.
#[derive(Debug)]
pub enum Action {
    Entity(Span, Vec<Declaration>),
    Unknown(Declaration),
    Define(Span, Expr),
    Map(MapStatement),
    Objective(Sense, Expr),
    Require(Expr),
}

#[derive(Debug)]
pub struct Statement {
    pub action: Action,
    pub span: Span,
}
