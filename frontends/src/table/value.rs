//! What an expression evaluates to. Unknowns appear as literals and linear expressions over the model's variables.

use std::ops::Not;
use std::rc::Rc;

use longeron_model::{Linear, Lit, Rational};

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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    Instance(Instance),
    List(List),
}

/// The expression must be normalised.
impl From<Linear> for Value {
    fn from(linear: Linear) -> Self {
        if linear.terms.is_empty() { Self::Number(linear.constant) } else { Self::Linear(Rc::new(linear)) }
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

    /// The form in which equal known values hash alike, or `None` for an unknown or a list.
    pub fn canonical(&self) -> Option<Self> {
        match self {
            Self::Text(_) | Self::Instance(_) => Some(self.clone()),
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

impl List {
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
            Self::Rows { first, .. } => Value::Instance(Instance { row: first.row + position as u32, ..*first }),
            Self::Range { first, .. } => Value::Number((first + position as i64).into()),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Value> {
        (0..self.len()).map(|position| self.get(position))
    }
}
