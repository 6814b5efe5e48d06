//! Intervals of rationals.

use longeron_kernel::Side;
use longeron_model::Rational;

/// A missing end is infinite.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Range {
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
}

impl Range {
    pub fn at(value: Rational) -> Self {
        Self {
            lower: Some(value.clone()),
            upper: Some(value),
        }
    }

    pub fn end(&self, side: Side) -> Option<&Rational> {
        match side {
            Side::Upper => self.upper.as_ref(),
            Side::Lower => self.lower.as_ref(),
        }
    }

    pub fn point(&self) -> Option<&Rational> {
        self.lower.as_ref().filter(|_| self.lower == self.upper)
    }

    pub fn is_empty(&self) -> bool {
        matches!((&self.lower, &self.upper), (Some(lower), Some(upper)) if lower > upper)
    }

    pub fn floats(&self) -> [f64; 2] {
        [
            self.lower
                .as_ref()
                .map_or(f64::NEG_INFINITY, Rational::to_f64),
            self.upper.as_ref().map_or(f64::INFINITY, Rational::to_f64),
        ]
    }

    /// For a factor that is not zero.
    pub fn times(&self, factor: &Rational) -> Self {
        let [lower, upper] =
            [&self.lower, &self.upper].map(|end| end.as_ref().map(|end| end * factor));
        if factor.is_negative() {
            Self {
                lower: upper,
                upper: lower,
            }
        } else {
            Self { lower, upper }
        }
    }

    pub fn over(&self, divisor: &Rational) -> Self {
        self.times(&(Rational::ONE / divisor))
    }

    pub fn plus(&self, other: &Self) -> Self {
        let add = |a: &Option<Rational>, b: &Option<Rational>| Some(a.as_ref()? + b.as_ref()?);
        Self {
            lower: add(&self.lower, &other.lower),
            upper: add(&self.upper, &other.upper),
        }
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.times(&-Rational::ONE))
    }

    pub fn shift(&mut self, by: &Rational) {
        for end in self.lower.iter_mut().chain(&mut self.upper) {
            *end += by;
        }
    }

    pub fn meet(&self, other: &Self) -> Self {
        Self {
            lower: self.lower.iter().chain(&other.lower).max().cloned(),
            upper: self.upper.iter().chain(&other.upper).min().cloned(),
        }
    }

    pub fn whole(&self) -> Self {
        Self {
            lower: self.lower.as_ref().map(Rational::ceil),
            upper: self.upper.as_ref().map(Rational::floor),
        }
    }

    /// Whether all of this range satisfies the other's lower end, and its upper end.
    pub fn respects(&self, other: &Self) -> [bool; 2] {
        [
            other
                .lower
                .as_ref()
                .is_none_or(|end| self.lower.as_ref().is_some_and(|own| own >= end)),
            other
                .upper
                .as_ref()
                .is_none_or(|end| self.upper.as_ref().is_some_and(|own| own <= end)),
        ]
    }

    /// The value in a range that is not empty.
    pub fn nearest_to_zero(&self) -> Rational {
        self.lower
            .iter()
            .filter(|end| end.is_positive())
            .chain(self.upper.iter().filter(|end| end.is_negative()))
            .next()
            .cloned()
            .unwrap_or_default()
    }
}
