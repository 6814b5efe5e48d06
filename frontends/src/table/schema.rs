//! Types and entities.

use longeron_model::{Rational, index_type};

index_type!(
    /// An `entity` statement.
    pub EntityId
);

index_type!(
    /// The type of a tuple, or of a row that a table operator makes.
    pub RecordId
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    /// The item of an empty list. No value has this type, so it fits every other.
    Nothing,
    Bool,
    Int,
    Real,
    Text,
    Entity(EntityId),
    Record(RecordId),
}

/// `base` inside `lists` levels of list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub base: Base,
    pub lists: u8,
}

impl From<Base> for Type {
    fn from(base: Base) -> Self {
        Self { base, lists: 0 }
    }
}

impl Type {
    /// Keeps the recursion over a value shallow.
    pub const MAX_LISTS: u8 = 32;

    /// Whether a value of this type can stand where `wanted` is expected. A formula is an integer,
    /// which is a real.
    pub fn fits(self, wanted: impl Into<Self>) -> bool {
        let wanted = wanted.into();
        match (self.base, wanted.base) {
            (Base::Nothing, _) => self.lists <= wanted.lists,
            (Base::Bool, Base::Int | Base::Real) | (Base::Int, Base::Real) => {
                self.lists == wanted.lists
            }
            _ => self == wanted,
        }
    }

    pub fn can_be_unknown(self) -> bool {
        self.lists == 0 && matches!(self.base, Base::Bool | Base::Int | Base::Real | Base::Text)
    }

    /// The least type that both fit.
    pub fn join(self, other: Self) -> Option<Self> {
        if self.fits(other) {
            Some(other)
        } else {
            other.fits(self).then_some(self)
        }
    }

    pub fn list(self) -> Option<Self> {
        (self.lists < Self::MAX_LISTS).then_some(Self {
            lists: self.lists + 1,
            ..self
        })
    }

    pub fn item(self) -> Option<Self> {
        (self.lists > 0 || self.base == Base::Nothing).then_some(Self {
            lists: self.lists.saturating_sub(1),
            ..self
        })
    }
}

/// The inclusive range of a `bounded` type.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub lower: Rational,
    pub upper: Rational,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub ty: Type,
    /// For a list, the bounds of its items.
    pub bounds: Option<Bounds>,
}

impl Field {
    /// Fails with the cause if `number` is out of bounds.
    pub fn admit(&self, number: &Rational) -> Result<(), String> {
        match &self.bounds {
            Some(Bounds { lower, upper }) if number < lower || number > upper => Err(format!(
                "`{}` is bounded {lower} to {upper}, but this is {number}",
                self.name
            )),
            _ => Ok(()),
        }
    }
}

/// It has at least one field, and the first is not of its own type.
#[derive(Clone, Debug)]
pub struct Entity {
    pub name: String,
    pub fields: Vec<Field>,
}
