//! Linear constraints, and when one dominates another.

use std::cmp::Ordering;
use std::sync::Arc;

use longeron_model::Rational;

use super::text::{self, Cause, Words, quoted};
use super::vector::Vector;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sense {
    AtMost,
    Equal,
    AtLeast,
}

impl Sense {
    /// Whether a left side that compares so with the right side satisfies the constraint.
    pub fn admits(self, comparison: Ordering) -> bool {
        matches!(
            (self, comparison),
            (_, Ordering::Equal)
                | (Self::AtMost, Ordering::Less)
                | (Self::AtLeast, Ordering::Greater)
        )
    }

    pub fn reversed(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::Equal => Self::Equal,
            Self::AtLeast => Self::AtMost,
        }
    }

    fn symbol(self) -> &'static str {
        match self {
            Self::AtMost => "<=",
            Self::Equal => "=",
            Self::AtLeast => ">=",
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Constraint {
    /// Shared, because many constraints bound the objective.
    pub left: Arc<Vector>,
    pub sense: Sense,
    pub right: Rational,
}

/// A constraint as it is written.
pub(super) struct Stated {
    pub constraint: Constraint,
    /// The step whose left side it has, in place of its own.
    pub name: Option<u32>,
}

impl Constraint {
    pub fn new(left: impl Into<Arc<Vector>>, sense: Sense, right: Rational) -> Self {
        Self {
            left: left.into(),
            sense,
            right,
        }
    }

    /// Reads what follows the name.
    pub fn read(
        words: &mut impl Words,
        variables: usize,
        objective: &Arc<Vector>,
    ) -> Result<Stated, Cause> {
        let sense = match words.word()? {
            b"L" => Sense::AtMost,
            b"E" => Sense::Equal,
            b"G" => Sense::AtLeast,
            other => return Err(format!("expected `L`, `E` or `G`, found {}", quoted(other))),
        };
        let right = text::rational(words.word()?)?;
        let mut name = None;
        let left = match words.word()? {
            b"OBJ" => objective.clone(),
            [b'@', index @ ..] => {
                name = Some(text::unsigned(index)?);
                objective.clone()
            }
            count => {
                let count = text::unsigned(count)?;
                Vector::read(words, count, variables)?.into()
            }
        };
        Ok(Stated {
            constraint: Self { left, sense, right },
            name,
        })
    }

    pub fn is_absurd(&self) -> bool {
        self.left.entries.is_empty() && !self.sense.admits(Rational::ZERO.cmp(&self.right))
    }

    /// The cause says what this constraint, the premise, has instead.
    pub fn dominates(&self, claim: &Self) -> Result<(), Cause> {
        if self.is_absurd() {
            return Ok(());
        }
        if let Some(var) = self.left.first_difference(&claim.left) {
            return Err(format!(
                "has coefficient {} on variable {var}, not {}",
                self.left.get(var),
                claim.left.get(var)
            ));
        }
        if [Sense::Equal, claim.sense].contains(&self.sense)
            && claim.sense.admits(self.right.cmp(&claim.right))
        {
            return Ok(());
        }
        Err(format!(
            "is only {} {}, not {} {}",
            self.sense.symbol(),
            self.right,
            claim.sense.symbol(),
            claim.right
        ))
    }
}
