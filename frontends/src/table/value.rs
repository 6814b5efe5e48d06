//! What an expression evaluates to. Unknowns appear as literals and linear expressions over the
//! model's variables.

use std::ops::Not;
use std::rc::Rc;

use longeron_model::{Linear, Lit, Rational, VarId};

use super::EntityId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Known(bool),
    Lit(Lit),
}

impl Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Known(truth) => Self::Known(!truth),
            Self::Lit(lit) => Self::Lit(!lit),
        }
    }
}

impl Formula {
    /// Itself if `positive`, else its negation.
    pub fn signed(self, positive: bool) -> Self {
        if positive { self } else { !self }
    }
}

/// Two instances are equal only if they are the same row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instance {
    pub entity: EntityId,
    pub row: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Formula(Formula),
    Number(Rational),
    /// Normalised, with at least one term.
    Linear(Rc<Linear>),
    Text(Rc<str>),
    /// An unknown string, by its code.
    Symbol(VarId),
    Instance(Instance),
    /// Also a row that a table operator makes.
    Tuple(Rc<[Value]>),
    /// An instance or tuple within a row that the solver is to choose.
    Witness(Rc<Cell>),
    /// An instance or a string that depends on an item's host. Exactly one of its cases holds.
    Choice(Rc<[Case]>),
    List(List),
    /// A table that has not been worked out, by its position among the flattener's queries.
    Query(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Case {
    pub condition: Formula,
    pub value: Value,
}

/// A place in the chosen row of one of a block's lists.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub block: usize,
    pub list: usize,
    pub path: Vec<usize>,
}

/// The expression must be normalised.
impl From<Linear> for Value {
    fn from(linear: Linear) -> Self {
        if linear.terms.is_empty() {
            Self::Number(linear.constant)
        } else {
            Self::Linear(Rc::new(linear))
        }
    }
}

impl Value {
    /// The value of a number or formula that holds no unknown.
    pub fn known_number(&self) -> Option<Rational> {
        match self {
            Self::Number(number) => Some(number.clone()),
            Self::Formula(Formula::Known(truth)) => Some((*truth).into()),
            _ => None,
        }
    }

    pub fn as_instance(&self) -> Option<Instance> {
        if let Self::Instance(instance) = *self {
            Some(instance)
        } else {
            None
        }
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number(_) | Self::Linear(_) | Self::Formula(_))
    }

    /// Instances and lists count as known, whatever they hold.
    pub fn is_unknown(&self) -> bool {
        match self {
            Self::Linear(_)
            | Self::Formula(Formula::Lit(_))
            | Self::Symbol(_)
            | Self::Witness(_)
            | Self::Choice(_) => true,
            Self::Tuple(parts) => parts.iter().any(Self::is_unknown),
            _ => false,
        }
    }

    /// The form in which equal known values hash alike, or `None` for an unknown or a list.
    pub fn canonical(&self) -> Option<Self> {
        match self {
            Self::Text(_) | Self::Instance(_) => Some(self.clone()),
            Self::Tuple(parts) => parts
                .iter()
                .map(Self::canonical)
                .collect::<Option<_>>()
                .map(Self::Tuple),
            _ => self.known_number().map(Self::Number),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum List {
    Items(Rc<[Value]>),
    Rows { first: Instance, len: u32 },
    Range { first: i64, len: u32 },
}

/// Tells lists apart without reading them, for as long as they exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ListId {
    Items(usize),
    Rows(Instance, u32),
    Range(i64, u32),
}

impl List {
    pub fn id(&self) -> ListId {
        match *self {
            Self::Items(ref items) => ListId::Items(items.as_ptr().addr()),
            Self::Rows { first, len } => ListId::Rows(first, len),
            Self::Range { first, len } => ListId::Range(first, len),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Items(items) => items.len(),
            Self::Rows { len, .. } | Self::Range { len, .. } => *len as usize,
        }
    }

    /// `position` must be below the length.
    pub fn get(&self, position: usize) -> Value {
        match self {
            Self::Items(items) => items[position].clone(),
            Self::Rows { first, .. } => Value::Instance(Instance {
                row: first.row + position as u32,
                ..*first
            }),
            Self::Range { first, .. } => Value::Number((first + position as i64).into()),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Value> {
        (0..self.len()).map(|position| self.get(position))
    }
}
