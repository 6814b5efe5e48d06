//! Proves split cuts, which include Gomory's and mixed-integer rounding.
//!
//! A separator proposes, in floats, an integer disjunction `π·x ≤ π0 ∨ π·x ≥ π0 + 1`, a cut's left
//! side `g·x`, and for each case multipliers that nearly give `g`. We round `g` to integers, bound
//! it exactly in both cases, and take the weaker bound as the right side. So a bad proposal gives a
//! weak cut or none, and never a wrong one.

use std::sync::Arc;

use dashu_int::UBig;
use longeron_model::{IndexVec, Rational, index_type};

use super::row::divide_by_gcd;
use super::{Combination, Combiner, Precision, Row};
use crate::bound::{LARGEST_BOUND, Side, SignedVar, Var};
use crate::engine::Engine;
use crate::proof::{Case, Rule, Step};

index_type!(
    /// A row of one worker's LP.
    pub LpRowId
);

/// A proposal. Multipliers are signed like LP duals.
#[derive(Clone, Debug, Default)]
pub struct SplitCut {
    /// `g`, in whole numbers; the cut is `g·x ≥` something.
    pub cut: Vec<(Var, f64)>,
    /// `π`, in whole numbers.
    pub split: Vec<(Var, f64)>,
    /// `π0`.
    pub threshold: f64,
    /// For the cases `≤` and `≥`: the disjunct's multiplier, as a magnitude, and the rows'.
    pub cases: [(f64, Vec<(LpRowId, f64)>); 2],
}

fn whole_terms(terms: &[(Var, f64)], negate: bool) -> Option<Vec<(SignedVar, UBig)>> {
    (terms.iter().filter(|term| term.1 != 0.0))
        .map(|&(var, value)| {
            let whole = value.abs() < LARGEST_BOUND && value == value.trunc();
            whole.then(|| {
                (
                    SignedVar::of(var, (value < 0.0) != negate),
                    (value.abs() as u64).into(),
                )
            })
        })
        .collect()
}

impl SplitCut {
    /// The cut, valid within the root's bounds, if it is violated at `point` by at least `efficacy`
    /// in Euclidean distance.
    pub fn prove(
        &self,
        rows: &IndexVec<LpRowId, Arc<Row>>,
        point: &IndexVec<Var, f64>,
        efficacy: f64,
        combiner: &mut Combiner,
        engine: &mut Engine,
    ) -> Option<Row> {
        let _clock = crate::clock::exact();
        let integer = engine.problem().integer();
        let target = Row::unlimited(whole_terms(&self.cut, false)?, integer);
        let mut split = Row::unlimited(whole_terms(&self.split, false)?, integer);
        if !split.is_integral() || self.threshold.abs() >= LARGEST_BOUND {
            return None;
        }
        let threshold = Rational::from_f64(self.threshold)?.floor();
        split.prove(
            Side::Lower,
            -(&threshold + Rational::ONE),
            Rule::Assume,
            engine.proof(),
        );
        split.prove(Side::Upper, threshold, Rule::Assume, engine.proof());

        let mut bounded = |(multiplier, parts): &(f64, Vec<(LpRowId, f64)>), sign: f64| {
            let rows: Vec<_> = parts
                .iter()
                .map(|&(at, part)| (&*rows[at], part))
                .chain([(&split, sign * multiplier.abs())])
                .collect();
            [Precision::Fine, Precision::Snapped]
                .into_iter()
                .find_map(|precision| {
                    let combination = combiner.combine(Some(&target), &rows, precision)?;
                    let bound = combination.bound(engine.root_bounds()).value();
                    (bound.is_finite() && combination.indicators().is_empty())
                        .then_some((combination, bound))
                })
        };
        let cases = [
            bounded(&self.cases[0], -1.0)?,
            bounded(&self.cases[1], 1.0)?,
        ];
        let bound = shorten(cases[0].1.min(cases[1].1), target.scale());
        let strengthened = if target.is_integral() {
            bound.ceil()
        } else {
            bound
        };
        if strengthened - target.activity(point) < efficacy * target.norm() {
            return None;
        }

        let limit = Rational::from_f64(-bound)?;
        let step = if engine.proof().is_on() {
            justify(&target, &split, &cases, &limit, engine)
        } else {
            Step::default()
        };
        let mut terms = whole_terms(&self.cut, true)?;
        let divisor = divide_by_gcd(&mut terms);
        let mut cut = Row::unlimited(terms, integer);
        cut.prove_scaled(Side::Upper, (step, &limit), &divisor.into(), engine.proof());
        Some(cut)
    }
}

/// Rounds down to a short dyadic, since every exact LP and certificate pays for a long one.
fn shorten(bound: f64, scale: f64) -> f64 {
    let grid = 2.0_f64.powi((32.0 - scale.log2()).max(0.0) as i32);
    (bound * grid).floor() / grid
}

fn justify(
    target: &Row,
    split: &Row,
    cases: &[(Combination, f64); 2],
    limit: &Rational,
    engine: &mut Engine,
) -> Step {
    let cases =
        [(Side::Upper, &cases[0].0), (Side::Lower, &cases[1].0)].map(|(side, combination)| {
            let (parts, divisor) = engine.parts_at_root(combination);
            let rule = Rule::Combine {
                parts: &parts,
                divisor: &divisor,
                round: false,
            };
            let proof = engine
                .proof()
                .derive_row(target.exact_terms(Side::Lower), limit, rule);
            Case {
                proof,
                assumption: split.limit(side).expect("both cases are assumed").step,
            }
        });
    engine
        .proof()
        .derive_row(target.exact_terms(Side::Lower), limit, Rule::Split(cases))
}
