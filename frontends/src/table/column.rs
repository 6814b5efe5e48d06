//! One field of every instance of an entity.

use rustc_hash::FxHashMap;

use super::{Base, Formula, Instance, Type, Value};

/// Known cells of a plain type.
#[derive(Clone, Debug)]
pub enum Plain {
    Bools(Vec<bool>),
    Integers(Vec<i64>),
    /// Text `i` is `joined[ends[i - 1]..ends[i]]`.
    Texts {
        joined: String,
        ends: Vec<usize>,
    },
}

impl Plain {
    fn len(&self) -> usize {
        match self {
            Self::Bools(cells) => cells.len(),
            Self::Integers(cells) => cells.len(),
            Self::Texts { ends, .. } => ends.len(),
        }
    }

    fn text(&self, row: usize) -> Option<&str> {
        let Self::Texts { joined, ends } = self else {
            return None;
        };
        Some(&joined[row.checked_sub(1).map_or(0, |before| ends[before])..ends[row]])
    }

    #[inline]
    fn get(&self, row: usize) -> Value {
        match self {
            Self::Bools(cells) => Value::Formula(Formula::Known(cells[row])),
            Self::Integers(cells) => Value::Number(cells[row].into()),
            Self::Texts { .. } => Value::Text(self.text(row).unwrap_or_default().into()),
        }
    }

    /// Says whether the value fitted. If not, a blank takes its place.
    fn push(&mut self, value: &Value) -> bool {
        match (self, value) {
            (Self::Bools(cells), _) => {
                cells.push(*value == Value::Formula(Formula::Known(true)));
                matches!(value, Value::Formula(Formula::Known(_)))
            }
            (Self::Integers(cells), _) => {
                let integer = if let Value::Number(number) = value {
                    number.to_i64()
                } else {
                    None
                };
                cells.push(integer.unwrap_or(0));
                integer.is_some()
            }
            (Self::Texts { joined, ends }, _) => {
                joined.push_str(if let Value::Text(text) = value {
                    text
                } else {
                    ""
                });
                ends.push(joined.len());
                matches!(value, Value::Text(_))
            }
        }
    }
}

/// A column starts in the compact form for its type, with a few other values, such as unknowns,
/// kept aside. It becomes `Values` when those are many.
pub enum Column {
    Plain(Plain, FxHashMap<usize, Value>),
    Instances(Vec<Instance>),
    Values(Vec<Value>),
}

impl Column {
    pub fn of(ty: Type) -> Self {
        match (ty.lists, ty.base) {
            (0, Base::Bool) => Plain::Bools(Vec::new()).into(),
            (0, Base::Int | Base::Real) => Plain::Integers(Vec::new()).into(),
            (0, Base::Text) => Plain::Texts {
                joined: String::new(),
                ends: Vec::new(),
            }
            .into(),
            (0, Base::Entity(_)) => Self::Instances(Vec::new()),
            _ => Self::Values(Vec::new()),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Plain(cells, _) => cells.len(),
            Self::Instances(cells) => cells.len(),
            Self::Values(cells) => cells.len(),
        }
    }

    pub fn as_plain(&self) -> Option<&Plain> {
        if let Self::Plain(cells, others) = self {
            others.is_empty().then_some(cells)
        } else {
            None
        }
    }

    #[inline]
    pub fn get(&self, row: usize) -> Value {
        match self {
            Self::Plain(cells, others) if others.is_empty() => cells.get(row),
            Self::Plain(cells, others) => {
                others.get(&row).cloned().unwrap_or_else(|| cells.get(row))
            }
            Self::Instances(cells) => Value::Instance(cells[row]),
            Self::Values(cells) => cells[row].clone(),
        }
    }

    pub fn push(&mut self, value: Value) {
        match (&mut *self, value) {
            (Self::Plain(cells, others), value) if others.len() <= 16 + cells.len() / 4 => {
                if !cells.push(&value) {
                    others.insert(cells.len() - 1, value);
                }
            }
            (Self::Instances(cells), Value::Instance(instance)) => cells.push(instance),
            (Self::Values(cells), value) => cells.push(value),
            (_, value) => {
                *self = Self::Values(
                    (0..self.len())
                        .map(|row| self.get(row))
                        .chain([value])
                        .collect(),
                )
            }
        }
    }

    /// A known string.
    pub fn text(&self, row: usize) -> Option<&str> {
        match self {
            Self::Plain(cells, others) if !others.contains_key(&row) => cells.text(row),
            Self::Values(cells) if let Value::Text(text) = &cells[row] => Some(text),
            _ => None,
        }
    }

    /// Whether any cell may be unknown.
    pub fn may_be_unknown(&self) -> bool {
        !matches!(self, Self::Instances(_)) && self.as_plain().is_none()
    }
}

impl From<Plain> for Column {
    fn from(cells: Plain) -> Self {
        Self::Plain(cells, FxHashMap::default())
    }
}
