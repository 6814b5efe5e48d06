//! Boolean combinations of comparisons.

use std::ops::{BitAnd, BitOr, Not};

use longeron_frontends::{Relation, Step};

use super::{Expr, Owner};

/// Something that holds or fails: comparisons such as [`Expr::at_most`], combined with `&`, `|` and
/// `!`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Formula {
    pub(super) steps: Vec<Step>,
    pub(super) owner: Owner,
}

impl Formula {
    pub(super) fn compare(difference: Expr, relation: Relation) -> Self {
        Self {
            steps: vec![Step::Compare(difference.linear, relation)],
            owner: difference.owner,
        }
    }

    /// Every connective is symmetric, so the shorter operand is the one that moves.
    fn connect(operands: impl IntoIterator<Item = Self>, connective: fn(usize) -> Step) -> Self {
        let mut whole = Self {
            steps: Vec::new(),
            owner: Owner::Nobody,
        };
        let mut count = 0;
        for mut operand in operands {
            if operand.steps.len() > whole.steps.len() {
                std::mem::swap(&mut whole, &mut operand);
            }
            whole.steps.extend(operand.steps);
            whole.owner = whole.owner.with(operand.owner);
            count += 1;
        }
        whole.steps.push(connective(count));
        whole
    }

    /// Each of them holds. That is true of none.
    pub fn all(formulas: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(formulas, Step::All)
    }

    /// At least one of them holds.
    pub fn any(formulas: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(formulas, Step::Any)
    }

    /// If this holds, so does the consequence.
    pub fn implies(self, consequence: Self) -> Self {
        !self | consequence
    }

    /// Both hold, or neither.
    pub fn iff(self, other: Self) -> Self {
        Self::connect([self, other], |_| Step::Iff)
    }
}

impl Not for Formula {
    type Output = Self;

    fn not(mut self) -> Self {
        self.steps.push(Step::Not);
        self
    }
}

impl BitAnd for Formula {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self::all([self, other])
    }
}

impl BitOr for Formula {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::any([self, other])
    }
}
