//! Derivations in rationals, for those who think in rows rather than in multipliers.
//!
//! Nearly every step of presolve and of a cut has one form: the claim is a sum of a few known rows,
//! and of the bounds that make up the difference. A [`Sum`] finds those bounds' multipliers.

use dashu_base::{Gcd, UnsignedAbs};
use dashu_int::UBig;
use longeron_model::{Linear, Rational, VarId};
use serde::{Deserialize, Serialize};

use super::{Case, Claim, Proof, Rule, Signed, Step};
use crate::bound::Side;

/// `Σ terms ≤ limit`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AtMost {
    /// On distinct variables.
    pub terms: Vec<(VarId, Rational)>,
    pub limit: Rational,
}

/// A step that claims `scale` times some inequality. Steps have integer coefficients, so this spares
/// one for each change of scale.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Fact {
    pub step: Step,
    pub scale: Rational,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Known {
    pub claim: AtMost,
    pub fact: Fact,
}

impl From<Step> for Fact {
    fn from(step: Step) -> Self {
        Self {
            step,
            scale: Rational::ONE,
        }
    }
}

impl AtMost {
    /// One side of a row.
    pub fn side(terms: &[(VarId, Rational)], side: Side, value: &Rational) -> Self {
        match side {
            Side::Upper => Self {
                terms: terms.to_vec(),
                limit: value.clone(),
            },
            Side::Lower => Self {
                terms: terms
                    .iter()
                    .map(|(var, coefficient)| (*var, -coefficient))
                    .collect(),
                limit: -value,
            },
        }
    }

    pub fn bound(var: VarId, side: Side, value: &Rational) -> Self {
        Self::side(&[(var, Rational::ONE)], side, value)
    }

    pub fn absurd() -> Self {
        Self {
            terms: Vec::new(),
            limit: -Rational::ONE,
        }
    }

    /// Its negation, if its left side and its limit are integers.
    pub fn opposite(&self) -> Self {
        Self::side(&self.terms, Side::Lower, &(&self.limit + Rational::ONE))
    }

    /// The factor that makes the coefficients coprime integers.
    pub fn scale(&self) -> Rational {
        if self.terms.is_empty() {
            return Rational::ONE;
        }
        Rational::ONE / Rational::common_unit(self.terms.iter().map(|term| &term.1))
    }

    pub fn coefficient(&self, var: VarId) -> Option<&Rational> {
        self.terms
            .iter()
            .find(|term| term.0 == var)
            .map(|term| &term.1)
    }

    /// As a step states it.
    pub(super) fn scaled(&self, scale: &Rational) -> (Vec<(Signed, UBig)>, Rational) {
        let term = |(var, coefficient): &(VarId, Rational)| {
            let signed = Signed {
                var: *var,
                negated: coefficient.is_negative(),
            };
            (signed, (coefficient * scale).numerator().unsigned_abs())
        };
        (self.terms.iter().map(term).collect(), &self.limit * scale)
    }
}

/// An argument for a claim, while it is being put together.
pub struct Sum {
    claim: AtMost,
    parts: Vec<(Step, Rational)>,
    /// The claim's left side, less that of the parts.
    residual: Linear,
}

impl Sum {
    pub fn new(claim: AtMost) -> Self {
        let residual = Linear {
            terms: claim.terms.clone(),
            constant: Rational::ZERO,
        };
        Self {
            claim,
            parts: Vec::new(),
            residual,
        }
    }

    #[must_use]
    pub fn plus(self, known: &Known) -> Self {
        self.plus_times(known, &Rational::ONE)
    }

    #[must_use]
    pub fn plus_times(mut self, known: &Known, multiplier: &Rational) -> Self {
        assert!(!multiplier.is_negative());
        if multiplier.is_positive() {
            self.parts
                .push((known.fact.step, multiplier / &known.fact.scale));
            let terms = known.claim.terms.iter();
            self.residual
                .terms
                .extend(terms.map(|(var, coefficient)| (*var, -(coefficient * multiplier))));
        }
        self
    }

    /// Makes up the rest of the claim's left side from bounds, whose steps `bound` gives.
    #[must_use]
    pub fn with_bounds(mut self, mut bound: impl FnMut(VarId, Side) -> Step) -> Self {
        self.residual.normalise();
        for (var, coefficient) in std::mem::take(&mut self.residual.terms) {
            let side = if coefficient.is_positive() {
                Side::Upper
            } else {
                Side::Lower
            };
            self.parts.push((bound(var, side), coefficient.abs()));
        }
        self
    }

    pub fn derive(self, proof: &mut Proof) -> Known {
        self.finish(false, proof)
    }

    /// The claim's variables must be integers.
    pub fn derive_rounded(self, proof: &mut Proof) -> Known {
        self.finish(true, proof)
    }

    /// The same, if `round` is set.
    pub fn finish(mut self, round: bool, proof: &mut Proof) -> Known {
        self.residual.normalise();
        assert!(
            self.residual.terms.is_empty(),
            "the parts do not add up to the claim"
        );
        let scale = self.claim.scale();
        let mut divisor = UBig::ONE;
        for (_, multiplier) in &mut self.parts {
            *multiplier = &*multiplier * &scale;
            if !multiplier.is_integer() {
                let denominator = multiplier.denominator();
                divisor *= &denominator / (&divisor).gcd(&denominator);
            }
        }
        let divisor = Rational::from(divisor);
        let whole = |(step, multiplier): &(Step, Rational)| {
            (*step, (multiplier * &divisor).numerator().unsigned_abs())
        };
        let parts: Vec<_> = self.parts.iter().map(whole).collect();
        proof.state(
            self.claim,
            Rule::Combine {
                parts: &parts,
                divisor: &divisor,
                round,
            },
        )
    }
}

impl Proof<'_> {
    /// The rule must prove the claim as scaled to coprime integers.
    pub fn state(&mut self, claim: AtMost, rule: Rule<'_>) -> Known {
        let scale = claim.scale();
        let (terms, limit) = claim.scaled(&scale);
        let step = self.derive(Claim::Row(&terms, &limit), rule);
        Known {
            claim,
            fact: Fact { step, scale },
        }
    }

    /// `0 ≤ 0`.
    pub fn tautology(&mut self) -> Known {
        Sum::new(AtMost::default()).derive(self)
    }

    /// Assumes a claim over coprime integers, and also its opposite.
    pub fn suppose_both(&mut self, claim: AtMost) -> [Known; 2] {
        let opposite = claim.opposite();
        [claim, opposite].map(|claim| self.state(claim, Rule::Assume))
    }

    /// From a proof of the claim under each of two opposite assumptions.
    pub fn join(&mut self, claim: AtMost, proofs: [Step; 2], assumptions: [Step; 2]) -> Known {
        let case = |at: usize| Case {
            proof: proofs[at],
            assumption: assumptions[at],
        };
        self.state(claim, Rule::Split([case(0), case(1)]))
    }
}
