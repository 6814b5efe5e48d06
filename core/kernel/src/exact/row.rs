//! Rows scaled to coprime integers, each side known to hold.
//!
//! A row's upper side is `Σ coefficient · signed_var ≤ limit` with positive coefficients, and its
//! lower side is the same with every signed variable negated. Coefficients below 2^53 are exact as
//! floats, which is the usual case; wider ones are kept beside their nearest floats. A row over
//! integers alone has its limits rounded down.

use dashu_base::{Gcd, UnsignedAbs};
use dashu_int::UBig;
use longeron_model::{self as model, Index, IndexVec, Rational, RowId};

use super::Inequality;
use crate::bound::{Bound, Side, SignedVar, Var};
use crate::proof::{AtMost, Known, Premise, Proof, Rule, Step};
use crate::saved;
use crate::symmetry::Order;
use crate::theory::Lemma;

/// Numbers beyond this stay out of floating point, so that no sum of products can overflow.
pub const LARGEST_FLOAT: f64 = 1e100;
const WIDE: f64 = (1_u64 << 53) as f64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    pub signed_var: SignedVar,
    /// Positive, and within three roundings of the integer that it stands for.
    pub coefficient: f64,
}

#[derive(Clone, Debug)]
pub struct Limit {
    pub exact: Rational,
    /// At least `exact`.
    pub float: f64,
    pub step: Step,
}

#[derive(Debug)]
pub struct Row {
    /// By decreasing coefficient, so that propagation can stop early.
    terms: Box<[Term]>,
    wide: Option<Box<[UBig]>>,
    limits: [Option<Limit>; 2],
    indicator: Option<Bound>,
    integral: bool,
}

/// The coprime integers `factor · coefficient`, and the positive factor.
pub(crate) fn scale_to_integers(
    terms: &[(model::VarId, Rational)],
) -> (Vec<(SignedVar, UBig)>, Rational) {
    let denominator =
        terms
            .iter()
            .filter(|term| !term.1.is_integer())
            .fold(UBig::ONE, |multiple, term| {
                let denominator = term.1.denominator();
                &denominator / (&multiple).gcd(&denominator) * multiple
            });
    let mut scaled: Vec<_> = (terms.iter())
        .map(|(var, value)| {
            let magnitude = value.numerator().unsigned_abs() * (&denominator / value.denominator());
            (
                SignedVar::of(Var::new(var.index()), value.is_negative()),
                magnitude,
            )
        })
        .collect();
    let divisor = divide_by_gcd(&mut scaled);
    (
        scaled,
        Rational::from(denominator) / Rational::from(divisor),
    )
}

/// Returns the divisor. The coefficients must be positive.
pub(super) fn divide_by_gcd(terms: &mut [(SignedVar, UBig)]) -> UBig {
    let mut divisor = terms.first().map_or(UBig::ONE, |term| term.1.clone());
    for (_, coefficient) in terms.iter() {
        if divisor.is_one() {
            return divisor;
        }
        divisor = divisor.gcd(coefficient);
    }
    for term in terms.iter_mut() {
        term.1 /= &divisor;
    }
    divisor
}

impl Row {
    /// A row with no side yet, which claims nothing.
    pub(super) fn unlimited(
        mut terms: Vec<(SignedVar, UBig)>,
        integer: &IndexVec<Var, bool>,
    ) -> Self {
        terms.sort_by(|a, b| b.1.cmp(&a.1));
        let floats: Box<[Term]> = terms
            .iter()
            .map(|(signed_var, exact)| Term {
                signed_var: *signed_var,
                coefficient: exact.to_f64().value(),
            })
            .collect();
        let is_wide = floats.first().is_some_and(|term| term.coefficient >= WIDE);
        Self {
            integral: terms.iter().all(|term| integer[term.0.var()]),
            terms: floats,
            wide: is_wide.then(|| terms.into_iter().map(|term| term.1).collect()),
            limits: [None, None],
            indicator: None,
        }
    }

    /// Adds a side that `rule` proves as it stands.
    pub(super) fn prove(&mut self, side: Side, limit: Rational, rule: Rule<'_>, proof: &mut Proof) {
        let step = proof.derive_row(self.exact_terms(side), &limit, rule);
        self.set_limit(side, limit, step);
    }

    /// Adds the side that is `source / divisor`, with its limit rounded if the activity is an
    /// integer.
    pub(super) fn prove_scaled(
        &mut self,
        side: Side,
        (source, limit): (Step, &Rational),
        divisor: &Rational,
        proof: &mut Proof,
    ) {
        let scaled = limit / divisor;
        let round = self.integral && !scaled.is_integer();
        if !round && *divisor == Rational::ONE {
            return self.set_limit(side, scaled, source);
        }
        let rule = Rule::Combine {
            parts: &[(source, UBig::ONE)],
            divisor,
            round,
        };
        self.prove(
            side,
            if round { scaled.floor() } else { scaled },
            rule,
            proof,
        );
    }

    fn set_limit(&mut self, side: Side, exact: Rational, step: Step) {
        let float = exact.to_f64_up().max(-LARGEST_FLOAT);
        let float = if self.is_opaque() || float > LARGEST_FLOAT {
            f64::INFINITY
        } else {
            float
        };
        self.limits[side as usize] = Some(Limit { exact, float, step });
    }

    pub(crate) fn from_model(
        id: RowId,
        source: &model::Row,
        integer: &IndexVec<Var, bool>,
        proof: &mut Proof,
    ) -> Self {
        let Some(indicator) = source.indicator else {
            return Self::from_premise(source, |side| Premise::Row(id, side), integer, proof);
        };
        let (terms, factor) = scale_to_integers(&source.terms);
        let mut row = Self::unlimited(terms, integer);
        let holds = Bound::at_least(Var::new(indicator.var.index()), 1.0);
        let indicator = if indicator.positive { holds } else { !holds };
        row.indicator = Some(indicator);
        for (side, limit) in model_limits(source) {
            let limit = limit * &factor;
            let rule = Rule::Indicator(id, side, proof.assume(indicator));
            let step = proof.derive_row(row.exact_terms(side), &limit, rule);
            row.prove_scaled(side, (step, &limit), &Rational::ONE, proof);
        }
        row
    }

    pub(crate) fn from_premise(
        source: &model::Row,
        premise: impl Fn(Side) -> Premise,
        integer: &IndexVec<Var, bool>,
        proof: &mut Proof,
    ) -> Self {
        let (terms, factor) = scale_to_integers(&source.terms);
        let mut row = Self::unlimited(terms, integer);
        for (side, limit) in model_limits(source) {
            let step = proof.premise(premise(side));
            row.prove_scaled(side, (step, &limit), &(Rational::ONE / &factor), proof);
        }
        row
    }

    /// A row that this layer has inferred, and has yet to derive. Its terms are on distinct
    /// variables.
    pub(super) fn inferred(
        terms: Vec<(model::VarId, Rational)>,
        lower: Option<Rational>,
        upper: Rational,
        integer: &IndexVec<Var, bool>,
    ) -> Self {
        let source = model::Row {
            terms,
            lower,
            upper: Some(upper),
            indicator: None,
            origin: None,
        };
        Self::from_premise(&source, |_| Premise::Cutoff, integer, &mut Proof::default())
    }

    /// A row that this layer has derived. Without a proof, only its claim counts.
    pub(super) fn from_known(
        known: &Known,
        integer: &IndexVec<Var, bool>,
        proof: &mut Proof,
    ) -> Self {
        let (terms, factor) = scale_to_integers(&known.claim.terms);
        let mut row = Self::unlimited(terms, integer);
        let limit = &known.claim.limit * factor;
        row.prove_scaled(
            Side::Upper,
            (known.fact.step, &limit),
            &Rational::ONE,
            proof,
        );
        row
    }

    /// The rows of the order, as far as the proof can take them.
    pub fn from_order(
        order: &Order,
        integer: &IndexVec<Var, bool>,
        proof: &mut Proof,
    ) -> Vec<Self> {
        let term = |var: Var, sign: i32| (model::VarId::new(var.index()), Rational::from(sign));
        let steps = proof
            .order(order.orbits())
            .unwrap_or_else(|| vec![Step::default(); order.pairs().len()]);
        let row = |(&(leader, follower), step)| {
            let mut row = Self::inferred(
                vec![term(follower, 1), term(leader, -1)],
                None,
                Rational::ZERO,
                integer,
            );
            row.set_step(Side::Upper, step);
            row
        };
        order.pairs().iter().zip(steps).map(row).collect()
    }

    /// For a side that was inferred, once it has been derived as it stands.
    pub(super) fn set_step(&mut self, side: Side, step: Step) {
        self.limits[side as usize]
            .as_mut()
            .expect("the row has this side")
            .step = step;
    }

    /// One of its sides, with its step.
    pub(crate) fn known(&self, side: Side) -> Option<Known> {
        let limit = self.limit(side)?;
        let term = |(signed_var, size): (SignedVar, UBig)| {
            super::implications::term(signed_var, size.into())
        };
        Some(Known {
            claim: AtMost {
                terms: self.exact_terms(side).map(term).collect(),
                limit: limit.exact.clone(),
            },
            fact: limit.step.into(),
        })
    }

    /// By side, for [`Self::to_model`].
    pub fn steps(&self) -> [Step; 2] {
        Side::BOTH.map(|side| {
            self.limit(side)
                .map_or_else(Step::default, |limit| limit.step)
        })
    }

    pub fn to_model(&self) -> model::Row {
        let id = |signed_var: SignedVar| model::VarId::new(signed_var.var().index());
        let terms = self.exact_terms(Side::Upper).map(|(signed_var, size)| {
            (
                id(signed_var),
                if signed_var.is_negated() {
                    -Rational::from(size)
                } else {
                    size.into()
                },
            )
        });
        let [upper, lower] =
            Side::BOTH.map(|side| self.limit(side).map(|limit| limit.exact.clone()));
        let indicator = self.indicator.map(|indicator| model::Lit {
            var: id(indicator.signed_var),
            positive: !indicator.signed_var.is_negated(),
        });
        model::Row {
            terms: terms.collect(),
            lower: lower.map(|lower| -lower),
            upper,
            indicator,
            origin: None,
        }
    }

    pub fn save(&self) -> saved::Row {
        saved::Row {
            terms: self
                .exact_terms(Side::Upper)
                .map(|(signed_var, size)| (signed_var.index() as u32, size.into()))
                .collect(),
            limits: Side::BOTH.map(|side| {
                self.limit(side)
                    .map(|limit| (limit.exact.clone(), limit.step.0))
            }),
            indicator: self.indicator.map(Bound::save),
        }
    }

    /// See [`saved`].
    pub fn restore(saved: &saved::Row, integer: &IndexVec<Var, bool>) -> Self {
        let terms = saved.terms.iter().map(|(signed_var, size)| {
            (
                SignedVar::new(*signed_var as usize),
                size.numerator().unsigned_abs(),
            )
        });
        let mut row = Self {
            indicator: saved.indicator.map(Bound::restore),
            ..Self::unlimited(terms.collect(), integer)
        };
        for (side, limit) in Side::BOTH.into_iter().zip(&saved.limits) {
            if let Some((exact, step)) = &limit {
                row.set_limit(side, exact.clone(), Step(*step));
            }
        }
        row
    }

    /// T-Learn.
    pub(crate) fn from_lemma(
        lemma: &Lemma,
        integer: &IndexVec<Var, bool>,
        proof: &mut Proof,
    ) -> Self {
        let mut terms: Vec<(SignedVar, UBig)> = (lemma.terms.iter().filter(|term| term.1 != 0))
            .map(|&(var, value)| {
                (
                    SignedVar::of(Var::new(var.index()), value < 0),
                    value.unsigned_abs().into(),
                )
            })
            .collect();
        let limit = Rational::from(lemma.upper);
        let step = proof.derive_row(terms.iter().cloned(), &limit, Rule::Lemma(lemma));
        let divisor = divide_by_gcd(&mut terms);
        let mut row = Self::unlimited(terms, integer);
        row.prove_scaled(Side::Upper, (step, &limit), &divisor.into(), proof);
        row
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    pub fn exact_terms(&self, side: Side) -> impl Iterator<Item = (SignedVar, UBig)> + Clone + '_ {
        self.terms.iter().enumerate().map(move |(position, term)| {
            let exact = self
                .wide
                .as_ref()
                .map_or_else(|| (term.coefficient as u64).into(), |w| w[position].clone());
            (term.signed_var.negated_if(side == Side::Lower), exact)
        })
    }

    pub(super) fn wide(&self) -> Option<&[UBig]> {
        self.wide.as_deref()
    }

    pub fn limit(&self, side: Side) -> Option<&Limit> {
        self.limits[side as usize].as_ref()
    }

    pub fn float_limit(&self, side: Side) -> f64 {
        self.limit(side).map_or(f64::INFINITY, |limit| limit.float)
    }

    /// The interval in which the upper side's activity must lie, rounded outwards.
    pub fn range(&self) -> (f64, f64) {
        (
            -self.float_limit(Side::Lower),
            self.float_limit(Side::Upper),
        )
    }

    pub fn inequality(&self, side: Side, limit: f64) -> Inequality<'_> {
        Inequality {
            terms: &self.terms,
            side,
            limit,
            rounded: self.wide.is_some(),
        }
    }

    /// The row holds only where this bound does, and its steps assume it.
    pub fn indicator(&self) -> Option<Bound> {
        self.indicator
    }

    /// Whether all its variables are integers, so that its activity is one.
    pub fn is_integral(&self) -> bool {
        self.integral
    }

    /// The largest coefficient.
    pub fn scale(&self) -> f64 {
        self.terms.first().map_or(1.0, |term| term.coefficient)
    }

    /// Whether its coefficients are beyond floating point, so that only exact LPs see it.
    pub fn is_opaque(&self) -> bool {
        self.scale() > LARGEST_FLOAT
    }

    /// The terms by variable, with signs.
    pub fn signed_terms(&self) -> impl Iterator<Item = (Var, f64)> + '_ {
        self.terms.iter().map(|term| {
            (
                term.signed_var.var(),
                term.signed_var.sign() * term.coefficient,
            )
        })
    }

    pub fn activity(&self, point: &IndexVec<Var, f64>) -> f64 {
        self.signed_terms()
            .map(|(var, coefficient)| coefficient * point[var])
            .sum()
    }

    /// How far `point` is outside, in units of the largest coefficient; negative inside.
    pub fn violation(&self, point: &IndexVec<Var, f64>) -> f64 {
        let activity = self.activity(point);
        let (lower, upper) = self.range();
        (lower - activity).max(activity - upper) / self.scale()
    }

    pub fn norm(&self) -> f64 {
        self.terms
            .iter()
            .map(|term| term.coefficient * term.coefficient)
            .sum::<f64>()
            .sqrt()
    }

    /// Whether the row holds all over a box.
    pub fn is_implied_by(&self, lower: &IndexVec<SignedVar, f64>) -> bool {
        let implied = |side: Side, opposite: Side| {
            // The greatest activity is at most the limit if the opposite side has no slack at that
            // limit.
            let Some(limit) = self.limit(side) else {
                return true;
            };
            let activity = self
                .inequality(opposite, -limit.exact.to_f64_down())
                .activity(lower);
            activity.unbounded == 0 && activity.slack <= 0.0
        };
        !self.is_opaque() && implied(Side::Upper, Side::Lower) && implied(Side::Lower, Side::Upper)
    }

    /// Whether the row holds at an exact point.
    pub fn admits(&self, value: impl Fn(SignedVar) -> Rational) -> bool {
        if self
            .indicator
            .is_some_and(|indicator| value(indicator.signed_var).to_f64() < indicator.value)
        {
            return true;
        }
        let activity: Rational = self
            .exact_terms(Side::Upper)
            .map(|(signed_var, c)| value(signed_var) * Rational::from(c))
            .sum();
        self.limit(Side::Upper)
            .is_none_or(|limit| activity <= limit.exact)
            && self
                .limit(Side::Lower)
                .is_none_or(|limit| -activity <= limit.exact)
    }
}

fn model_limits(row: &model::Row) -> impl Iterator<Item = (Side, Rational)> {
    let upper = row.upper.clone().map(|upper| (Side::Upper, upper));
    upper
        .into_iter()
        .chain(row.lower.as_ref().map(|lower| (Side::Lower, -lower)))
}
