//! Linear expressions, and the operators that make them.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use longeron_frontends::Relation;
use longeron_model::{Index, Linear, Rational as Exact, VarId};

use super::{Formula, Owner};
use crate::number::{export, import};
use crate::{Rational, Solution};

/// An unknown of one [`Builder`](super::Builder).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var {
    pub(super) id: VarId,
    pub(super) owner: Owner,
}

/// A constant plus a weighted sum of unknowns.
///
/// It is made from [`Var`]s, `i64`s and [`Rational`]s with `+`, `-`, `*` and
/// [`sum`](Iterator::sum). Floats are left out, because `0.1` is not a tenth.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Expr {
    pub(super) linear: Linear,
    pub(super) owner: Owner,
}

impl Expr {
    fn scaled(mut self, factor: &Exact) -> Self {
        for value in self
            .linear
            .terms
            .iter_mut()
            .map(|term| &mut term.1)
            .chain([&mut self.linear.constant])
        {
            *value = &*value * factor;
        }
        self
    }
}

impl Solution {
    /// The value of an unknown or an expression. `None` unless its unknowns are those of the model
    /// that was solved.
    pub fn evaluate(&self, expr: impl Into<Expr>) -> Option<Rational> {
        let Expr { linear, owner } = expr.into();
        let (builder, count) = self.model.built;
        let is_own =
            owner.is_within(builder) && linear.terms.iter().all(|term| term.0.index() < count);
        is_own.then(|| export(&linear.value(&self.exact.values)))
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Self {
        Self {
            linear: Linear {
                terms: vec![(var.id, Exact::ONE)],
                constant: Exact::ZERO,
            },
            owner: var.owner,
        }
    }
}

impl From<i64> for Expr {
    fn from(constant: i64) -> Self {
        Self {
            linear: Linear {
                terms: Vec::new(),
                constant: constant.into(),
            },
            owner: Owner::Nobody,
        }
    }
}

impl From<Rational> for Expr {
    fn from(constant: Rational) -> Self {
        Self {
            linear: Linear {
                terms: Vec::new(),
                constant: import(&constant),
            },
            owner: Owner::Nobody,
        }
    }
}

impl<T: Into<Expr>> AddAssign<T> for Expr {
    fn add_assign(&mut self, other: T) {
        let mut other = other.into();
        if other.linear.terms.len() > self.linear.terms.len() {
            std::mem::swap(self, &mut other);
        }
        self.linear.terms.extend(other.linear.terms);
        self.linear.constant += &other.linear.constant;
        self.owner = self.owner.with(other.owner);
    }
}

impl<T: Into<Expr>> SubAssign<T> for Expr {
    fn sub_assign(&mut self, other: T) {
        *self += -other.into();
    }
}

impl<T: Into<Expr>> Sum<T> for Expr {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

macro_rules! with_number {
    ($type:ty, $number:ty) => {
        impl Mul<$number> for $type {
            type Output = Expr;

            fn mul(self, factor: $number) -> Expr {
                Expr::from(self).scaled(&Expr::from(factor).linear.constant)
            }
        }

        impl Mul<$type> for $number {
            type Output = Expr;

            fn mul(self, other: $type) -> Expr {
                other * self
            }
        }

        impl Add<$type> for $number {
            type Output = Expr;

            fn add(self, other: $type) -> Expr {
                other + self
            }
        }

        impl Sub<$type> for $number {
            type Output = Expr;

            fn sub(self, other: $type) -> Expr {
                Expr::from(self) - other
            }
        }
    };
}

macro_rules! comparison {
    ($name:ident, $relation:ident, $sign:literal) => {
        #[doc = concat!("`self ", $sign, " other`.")]
        pub fn $name(self, other: impl Into<Expr>) -> Formula {
            Formula::compare(self - other, Relation::$relation)
        }
    };
}

macro_rules! arithmetic {
    ($type:ty) => {
        impl $type {
            comparison!(less_than, Less, "<");
            comparison!(at_most, AtMost, "≤");
            comparison!(equals, Equal, "=");
            comparison!(differs_from, Unequal, "≠");
            comparison!(at_least, AtLeast, "≥");
            comparison!(greater_than, Greater, ">");
        }

        impl<T: Into<Expr>> Add<T> for $type {
            type Output = Expr;

            fn add(self, other: T) -> Expr {
                let mut sum = Expr::from(self);
                sum += other;
                sum
            }
        }

        impl<T: Into<Expr>> Sub<T> for $type {
            type Output = Expr;

            fn sub(self, other: T) -> Expr {
                Add::add(self, other.into().neg())
            }
        }

        impl Neg for $type {
            type Output = Expr;

            fn neg(self) -> Expr {
                Expr::from(self).scaled(&Exact::ONE.neg())
            }
        }

        with_number!($type, i64);
        with_number!($type, Rational);
    };
}

arithmetic!(Var);
arithmetic!(Expr);
