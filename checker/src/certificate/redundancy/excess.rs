//! Affine forms in rationals. An inequality is read as its *excess*, a form that is at most 0.

use std::collections::BTreeMap;

use longeron_model::Rational;

use crate::certificate::constraint::{Constraint, Sense};
use crate::certificate::text::Cause;
use crate::certificate::vector::Vector;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::certificate) struct Affine {
    /// Without zeros.
    terms: BTreeMap<u32, Rational>,
    pub constant: Rational,
}

/// What a constraint's left side is multiplied by in each of its excesses.
pub(super) fn signs(constraint: &Constraint) -> impl Iterator<Item = Rational> + use<> {
    let signs: &[i64] = match constraint.sense {
        Sense::AtMost => &[1],
        Sense::AtLeast => &[-1],
        Sense::Equal => &[1, -1],
    };
    signs.iter().map(|&sign| sign.into())
}

impl Affine {
    pub fn new(terms: impl IntoIterator<Item = (u32, Rational)>, constant: Rational) -> Self {
        let mut form = Self::constant(constant);
        for (var, value) in terms {
            form.add_term(var, value);
        }
        form
    }

    pub fn constant(constant: Rational) -> Self {
        Self {
            terms: BTreeMap::new(),
            constant,
        }
    }

    pub(in crate::certificate) fn of_left(left: &Vector) -> Self {
        let terms = left
            .entries
            .iter()
            .enumerate()
            .map(|(at, entry)| (entry.0, left.value(at)));
        Self {
            terms: terms.collect(),
            constant: Rational::ZERO,
        }
    }

    /// One for an inequality, and two for an equation.
    pub(in crate::certificate) fn excesses(
        constraint: &Constraint,
    ) -> impl Iterator<Item = Self> + use<> {
        let form = Self {
            constant: -&constraint.right,
            ..Self::of_left(&constraint.left)
        };
        signs(constraint).map(move |sign| form.times(&sign))
    }

    pub(in crate::certificate) fn of_inequality(constraint: &Constraint) -> Result<Self, Cause> {
        let excess = Self::excesses(constraint)
            .next()
            .filter(|_| constraint.sense != Sense::Equal);
        excess.ok_or_else(|| "this rule takes no equation".to_owned())
    }

    fn add_term(&mut self, var: u32, value: Rational) {
        let sum = self.terms.remove(&var).unwrap_or_default() + value;
        if !sum.is_zero() {
            self.terms.insert(var, sum);
        }
    }

    pub fn terms(&self) -> impl ExactSizeIterator<Item = (u32, &Rational)> {
        self.terms.iter().map(|(&var, value)| (var, value))
    }

    pub fn coefficient(&self, var: u32) -> Rational {
        self.terms.get(&var).cloned().unwrap_or_default()
    }

    pub fn is_never_positive(&self) -> bool {
        self.terms.is_empty() && !self.constant.is_positive()
    }

    /// By a factor that is not 0.
    pub fn times(&self, factor: &Rational) -> Self {
        Self {
            terms: self
                .terms()
                .map(|(var, value)| (var, value * factor))
                .collect(),
            constant: &self.constant * factor,
        }
    }

    pub fn plus(mut self, other: &Self, factor: &Rational) -> Self {
        for (var, value) in other.terms() {
            self.add_term(var, value * factor);
        }
        self.constant += &other.constant * factor;
        self
    }

    /// What the substitution adds to a form with these coefficients.
    pub fn change(values: &[(u32, Self)], coefficient: impl Fn(u32) -> Rational) -> Self {
        let mut change = Self::default();
        for (var, value) in values {
            let coefficient = coefficient(*var);
            change = change.plus(value, &coefficient);
            change.add_term(*var, -coefficient);
        }
        change
    }

    /// No variable may be given twice.
    pub fn substituted(&self, values: &[(u32, Self)]) -> Self {
        self.clone().plus(
            &Self::change(values, |var| self.coefficient(var)),
            &Rational::ONE,
        )
    }

    /// The positive multiple that has the other's terms, if there is one.
    pub fn scaled_like(&self, other: &Self) -> Option<Self> {
        let factor = self
            .terms()
            .next()
            .map_or(Rational::ONE, |(var, own)| other.coefficient(var) / own);
        factor
            .is_positive()
            .then(|| self.times(&factor))
            .filter(|scaled| scaled.terms == other.terms)
    }

    /// The positive multiple with coprime integer coefficients.
    pub fn normalised(&self) -> Self {
        self.times(&(Rational::ONE / Rational::common_unit(self.terms.values())))
    }

    /// For a permutation.
    pub fn renamed(&self, image: impl Fn(u32) -> u32) -> Self {
        Self {
            terms: self
                .terms()
                .map(|(var, value)| (image(var), value.clone()))
                .collect(),
            constant: self.constant.clone(),
        }
    }
}
