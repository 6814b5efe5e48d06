//! The steps of the reductions that keep every solution. Without a proof, these do nothing.
//!
//! A row that has changed follows from what it was, perhaps another row, and bounds. So a reduction
//! notes the [`Sides`] before its change, and derives the new ones from them afterwards.

use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Fact, Frame, Known, Proof, Step, Sum};
use longeron_model::{Rational, VarId};
use rustc_hash::FxHashMap;

use super::Infeasible;
use super::objective::Rewriting;
use super::program::{LineId, Program, Range};

/// By [`Side`], those that a row has.
pub(super) type Sides = [Option<Known>; 2];

pub(super) struct Prover {
    pub frame: Frame,
    pub proof: Proof<'static>,
    pub rewriting: Rewriting,
    /// The terms that may still be spent on steps which cite a whole row to settle one variable.
    pub allowance: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rounding {
    None,
    /// The claim's variables must be integers.
    Down,
}

impl Prover {
    pub fn new(frame: Frame) -> Box<Self> {
        Box::new(Self {
            proof: frame.proof(),
            frame,
            rewriting: Rewriting::default(),
            allowance: 0,
        })
    }
}

pub(super) fn known_sides(terms: &[(VarId, Rational)], range: &Range, facts: &[Fact; 2]) -> Sides {
    Side::BOTH.map(|side| {
        let claim = AtMost::side(terms, side, range.end(side)?);
        Some(Known {
            claim,
            fact: facts[side as usize].clone(),
        })
    })
}

/// The side of a row that is like `side` once the row is multiplied by `factor`.
pub(super) fn side_times(side: Side, factor: &Rational) -> Side {
    if (side == Side::Upper) == factor.is_positive() {
        Side::Upper
    } else {
        Side::Lower
    }
}

impl Program {
    pub(super) fn is_proving(&self) -> bool {
        self.prover.is_some()
    }

    pub(super) fn proof(&mut self) -> &mut Proof<'static> {
        &mut self.prover.as_mut().expect("there is a proof").proof
    }

    /// Ends a program that has no solution. The frame, if there is one, then proves that.
    pub fn refuted(self, Infeasible(step): Infeasible) -> Option<Frame> {
        let mut frame = self.prover?.frame;
        frame.refute(step);
        Some(frame)
    }

    pub fn frame(&self) -> Option<&Frame> {
        self.prover.as_ref().map(|prover| &prover.frame)
    }

    pub(super) fn sides(&self, id: LineId) -> Sides {
        let line = &self.lines[id];
        if self.is_proving() {
            known_sides(&line.terms, &line.range, &line.facts)
        } else {
            Sides::default()
        }
    }

    /// Completes a sum by the present bounds.
    pub(super) fn conclude(&mut self, sum: Sum, rounding: Rounding) -> Known {
        let sum = sum.with_bounds(|var, side| {
            debug_assert!(self.columns[var].range.end(side).is_some());
            self.columns[var].steps[side as usize]
        });
        sum.finish(rounding == Rounding::Down, self.proof())
    }

    /// Derives each side of a row from the same side as it was.
    pub(super) fn rederive(&mut self, id: LineId, before: &Sides, rounding: Rounding) {
        self.rederive_with(id, rounding, |side, sum| {
            sum.plus(before[side as usize].as_ref().expect("no side appears"))
        });
    }

    /// Derives each side of a row from what `argue` adds to its sum, and bounds.
    pub(super) fn rederive_with(
        &mut self,
        id: LineId,
        rounding: Rounding,
        argue: impl Fn(Side, Sum) -> Sum,
    ) {
        for (side, stale) in Side::BOTH.into_iter().zip(self.sides(id)) {
            if let Some(Known { claim, .. }) = stale {
                self.lines[id].facts[side as usize] =
                    self.conclude(argue(side, Sum::new(claim)), rounding).fact;
            }
        }
    }

    /// The step for a bound that a row implies.
    pub(super) fn bound_from(&mut self, sides: &Sides, bound: AtMost) -> Step {
        let (var, sign) = bound.terms[0].clone();
        let helps = |known: &Known| {
            Some(known.claim.coefficient(var)? / &sign).filter(Rational::is_positive)
        };
        let found = sides
            .iter()
            .flatten()
            .find_map(|known| Some((known, helps(known)?)));
        let (known, size) = found.expect("the row bounds the variable");
        self.conclude(
            Sum::new(bound).plus_times(known, &(Rational::ONE / size)),
            Rounding::None,
        )
        .fact
        .step
    }

    /// The steps for those of these ranges' ends that improve, all of which one row implies.
    pub(super) fn bounds_from(
        &mut self,
        id: LineId,
        ranges: &[(VarId, Range)],
    ) -> FxHashMap<(VarId, Side), Step> {
        let mut steps = FxHashMap::default();
        if ranges.is_empty() {
            return steps;
        }
        for known in self.sides(id).into_iter().flatten() {
            let improving = |(var, range): &(VarId, Range)| {
                let at = known
                    .claim
                    .terms
                    .binary_search_by_key(var, |term| term.0)
                    .ok()?;
                let side = side_times(Side::Upper, &known.claim.terms[at].1);
                let present = &self.columns[*var].range;
                if present.meet(range).end(side) == present.end(side) {
                    return None;
                }
                Some(AtMost::bound(*var, side, range.end(side)?))
            };
            let bounds: Vec<_> = ranges.iter().filter_map(improving).collect();
            self.bounds_by_halves(known, &bounds, &mut steps);
        }
        steps
    }

    /// Citing every other bound for each of `k` would take `k·n` multipliers. So the row is first
    /// cut down to the variables of the one half, and of the other.
    fn bounds_by_halves(
        &mut self,
        known: Known,
        bounds: &[AtMost],
        steps: &mut FxHashMap<(VarId, Side), Step>,
    ) {
        if bounds.len() <= 2 {
            let sides = [Some(known), None];
            for bound in bounds {
                let (var, sign) = &bound.terms[0];
                steps.insert(
                    (*var, side_times(Side::Upper, sign)),
                    self.bound_from(&sides, bound.clone()),
                );
            }
            return;
        }
        for half in bounds.chunks(bounds.len().div_ceil(2)) {
            let is_kept = |var: VarId| {
                half.binary_search_by_key(&var, |bound| bound.terms[0].0)
                    .is_ok()
            };
            let smaller = self
                .cut_down(&known, is_kept)
                .expect("a row that bounds several has a least value");
            self.bounds_by_halves(smaller, half, steps);
        }
    }

    /// What an inequality leaves some of its variables. `None` if the others have no least value.
    pub(super) fn cut_down(
        &mut self,
        known: &Known,
        is_kept: impl Fn(VarId) -> bool,
    ) -> Option<Known> {
        let (terms, others): (Vec<_>, Vec<_>) = known
            .claim
            .terms
            .iter()
            .cloned()
            .partition(|term| is_kept(term.0));
        let limit = &known.claim.limit - self.activity_of(&others).range().lower?;
        Some(self.conclude(
            Sum::new(AtMost { terms, limit }).plus(known),
            Rounding::None,
        ))
    }

    /// Whether the proof has room for another step that cites a whole row to settle one variable.
    pub(super) fn has_allowance(&self) -> bool {
        self.prover
            .as_ref()
            .is_none_or(|prover| prover.allowance > 0)
    }

    pub(super) fn spend_allowance(&mut self, terms: usize) {
        if let Some(prover) = &mut self.prover {
            prover.allowance = prover.allowance.saturating_sub(terms);
        }
    }

    /// Rounds an integer's bounds inwards.
    pub(super) fn round_bounds(&mut self, var: VarId) {
        let column = &self.columns[var];
        if !column.is_integer()
            || Side::BOTH
                .iter()
                .all(|&side| column.range.end(side).is_none_or(Rational::is_integer))
        {
            return;
        }
        let whole = column.range.whole();
        for side in Side::BOTH {
            if self.is_proving()
                && whole.end(side) != self.columns[var].range.end(side)
                && let Some(end) = whole.end(side)
            {
                let rounded =
                    self.conclude(Sum::new(AtMost::bound(var, side, end)), Rounding::Down);
                self.columns[var].steps[side as usize] = rounded.fact.step;
            }
        }
        self.set_range(var, whole);
    }

    /// For a row whose sides cross, or that its variables' bounds keep out of reach.
    pub(super) fn refute_line(&mut self, id: LineId) -> Infeasible {
        let are_crossed = self.lines[id].range.is_empty();
        let mut sum = Sum::new(AtMost::absurd());
        if !self.is_proving() {
            return Infeasible(Step::default());
        }
        for known in self.sides(id).iter().flatten() {
            let least = self.activity_of(&known.claim.terms).range().lower;
            if are_crossed || least.is_some_and(|least| least > known.claim.limit) {
                sum = sum.plus(known);
            }
        }
        Infeasible(self.conclude(sum, Rounding::None).fact.step)
    }
}
