//! One field of every instance of an entity.

use super::{Base, Formula, Instance, Type, Value};

/// A column starts in the compact form for its type, and becomes `Values` when something else arrives, such as an
/// unknown or an integer beyond 64 bits.
pub enum Column {
    Bools(Vec<bool>),
    Integers(Vec<i64>),
    Instances(Vec<Instance>),
    /// Text `i` is `joined[starts[i]..starts[i + 1]]`.
    Texts {
        joined: String,
        starts: Vec<usize>,
    },
    Values(Vec<Value>),
}

impl Column {
    pub fn of(ty: Type) -> Self {
        match (ty.lists, ty.base) {
            (0, Base::Bool) => Self::Bools(Vec::new()),
            (0, Base::Int | Base::Real) => Self::Integers(Vec::new()),
            (0, Base::Entity(_)) => Self::Instances(Vec::new()),
            (0, Base::Text) => Self::Texts { joined: String::new(), starts: vec![0] },
            _ => Self::Values(Vec::new()),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Bools(cells) => cells.len(),
            Self::Integers(cells) => cells.len(),
            Self::Instances(cells) => cells.len(),
            Self::Texts { starts, .. } => starts.len() - 1,
            Self::Values(cells) => cells.len(),
        }
    }

    pub fn get(&self, row: usize) -> Value {
        match self {
            Self::Bools(cells) => Value::Formula(Formula::Known(cells[row])),
            Self::Integers(cells) => Value::Number(cells[row].into()),
            Self::Instances(cells) => Value::Instance(cells[row]),
            Self::Texts { joined, starts } => Value::Text(joined[starts[row]..starts[row + 1]].into()),
            Self::Values(cells) => cells[row].clone(),
        }
    }

    pub fn push(&mut self, value: Value) {
        match (&mut *self, value) {
            (Self::Bools(cells), Value::Formula(Formula::Known(truth))) => cells.push(truth),
            (Self::Integers(cells), Value::Number(number)) if number.to_i64().is_some() => {
                cells.extend(number.to_i64())
            }
            (Self::Instances(cells), Value::Instance(instance)) => cells.push(instance),
            (Self::Texts { joined, starts }, Value::Text(text)) => {
                joined.push_str(&text);
                starts.push(joined.len());
            }
            (Self::Values(cells), value) => cells.push(value),
            (_, value) => *self = Self::Values((0..self.len()).map(|row| self.get(row)).chain([value]).collect()),
        }
    }
}
