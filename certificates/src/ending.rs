//! The first and last derivations: the cutoff, and the way from the search's closure to the claim.
//!
//! VIPR's `sol` step only knows that an objective with integer coefficients falls by 1, so a
//! coarser or finer unit would be lost. Instead the cutoff `scaled ≤ best - 1` is assumed, and
//! split against `scaled ≥ best` at the end.

use longeron_kernel::proof::{Closure, Conclusion, Premise, Step};
use longeron_model::{Index, Rational, VarId};

use crate::Format;
use crate::header::{Sparse, minimised};
use crate::log::Names;
use crate::record::Id;
use crate::trim::{Numbering, Place};

pub(crate) struct Ending<'a> {
    /// `OBJ` over the scaled objective.
    unit: Rational,
    scaled: Sparse,
    /// How a bound on the objective gives its left side.
    pub objective: String,
    integral: bool,
    unbounded: bool,
    best: Option<&'a Rational>,
    /// The closure, with the bound to be claimed from it; no bound for infeasibility.
    proof: Option<(&'a Closure, Option<&'a Rational>)>,
    /// The index of the assumed cutoff.
    assumption: Option<u32>,
}

impl<'a> Ending<'a> {
    pub fn new(conclusion: &Conclusion<'a>, format: Format) -> Self {
        let unit = conclusion.unit.abs();
        let mut scaled = Sparse(
            minimised(conclusion.model, conclusion.objective)
                .0
                .into_iter()
                .map(|(var, cost)| (var, cost / &unit))
                .collect(),
        );
        let best = conclusion.best.map(|(_, value)| value);
        let proof = conclusion
            .closure
            .and_then(|closure| match conclusion.bound {
                _ if best.is_none() && closure.bound.is_none() => Some((closure, None)),
                Some(bound) if !scaled.0.is_empty() => Some((closure, Some(bound))),
                _ => None,
            });
        let mut integral = scaled
            .0
            .iter()
            .all(|(var, _)| conclusion.model.variables[*var].is_integer());
        let mut objective = "OBJ".to_owned();
        if format == Format::Longeron {
            let level = VarId::new(conclusion.model.variables.len());
            objective = Sparse(vec![(level, Rational::ONE)]).to_string();
            scaled = Sparse(vec![(level, Rational::ONE / &unit)]);
            integral = false;
        }
        Self {
            unit,
            scaled,
            objective,
            integral,
            unbounded: conclusion.ray.is_some(),
            best,
            proof,
            assumption: None,
        }
    }

    pub fn cites(&self) -> Option<Step> {
        self.proof.map(|(closure, _)| closure.step)
    }

    /// What follows `RTP`.
    pub fn relation(&self) -> String {
        let shown = |value: Option<&Rational>, none: &str| {
            value.map_or(none.to_owned(), |value| (value * &self.unit).to_string())
        };
        match self.proof {
            _ if self.unbounded => "unbounded".to_owned(),
            Some((_, None)) => "infeas".to_owned(),
            proof => format!(
                "range {} {}",
                shown(proof.and_then(|proof| proof.1), "-inf"),
                shown(self.best, "inf")
            ),
        }
    }

    /// The lines that state the cutoff, from index `first`.
    pub fn opening(&mut self, first: u32, names: &Names, numbering: &mut Numbering) -> Vec<String> {
        let cutoff = names.premise(Premise::Cutoff);
        let Some(best) = self.best else {
            return Vec::new();
        };
        if !numbering.is_used(cutoff) {
            return Vec::new();
        }
        let Self { unit, scaled, .. } = &*self;
        let lines = if self.integral {
            vec![format!(
                "cutoff L {} {scaled} {{ asm }} -1\n",
                best - Rational::ONE
            )]
        } else {
            vec![
                format!("best L {} {} {{ sol }} -1\n", best * unit, self.objective),
                format!(
                    "cutoff L {best} {scaled} {{ lin 1 {first} {} }} -1\n",
                    Rational::ONE / unit
                ),
            ]
        };
        self.assumption = self.integral.then_some(first);
        numbering.place(cutoff, Place::new(first + lines.len() as u32 - 1, false));
        lines
    }

    /// The lines that reach the claim, from index `first`.
    pub fn closing(&self, first: u32, numbering: &Numbering) -> Vec<String> {
        let Some((closure, bound)) = self.proof else {
            return Vec::new();
        };
        let Self { unit, scaled, .. } = self;
        let source = numbering.place_of(closure.step.0 as Id).index();
        let Some(bound) = bound else {
            return vec![format!("infeasible L -1 0 {{ lin 1 {source} 1 }} -1\n")];
        };
        let claim = format!("G {} {}", bound * unit, self.objective);
        let mut lines = match closure.bound.as_ref().filter(|&proved| proved < bound) {
            Some(proved) => vec![
                format!(
                    "rounded G {} {scaled} {{ rnd 1 {source} {} }} -1\n",
                    proved.ceil(),
                    Rational::ONE / unit
                ),
                format!("bound {claim} {{ lin 1 {first} {unit} }} -1\n"),
            ],
            None => vec![format!("bound {claim} {{ lin 1 {source} 1 }} -1\n")],
        };
        if let (Some(cutoff), Some(best)) = (self.assumption, self.best) {
            let opposite = first + lines.len() as u32;
            lines.push(format!("beyond G {best} {scaled} {{ asm }} -1\n"));
            lines.push(format!(
                "otherwise {claim} {{ lin 1 {opposite} {unit} }} -1\n"
            ));
            lines.push(format!(
                "always {claim} {{ uns {} {cutoff} {} {opposite} }} -1\n",
                opposite - 1,
                opposite + 1
            ));
        }
        lines
    }
}
