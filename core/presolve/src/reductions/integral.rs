//! What integrality does for one row: rounded sides, smaller coefficients, and terms too small to
//! matter.

use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Known, Sum};
use longeron_model::{Rational, VarId};

use super::derive::{Rounding, Sides, side_times};
use super::program::{Activity, LineId, Program};

impl Program {
    /// Scales a row over integers to coprime coefficients, and rounds its sides.
    pub(super) fn make_integral(&mut self, id: LineId) {
        let line = &mut self.lines[id];
        let unit = Rational::common_unit(line.terms.iter().map(|term| &term.1));
        line.scale_down(&unit);
        let whole = line.range.whole();
        if whole != line.range {
            let before = self.sides(id);
            self.lines[id].range = whole;
            self.rederive(id, &before, Rounding::Down);
        }
    }

    /// For a row with one side, which its activity can exceed by `excess`. An integer whose
    /// coefficient is larger makes the row redundant as soon as it leaves its worst bound, and
    /// would do so with `excess` as its coefficient too.
    pub(super) fn tighten_coefficients(&mut self, id: LineId, activity: &Activity) {
        let line = &self.lines[id];
        let reach = activity.range();
        let (excess, is_upper) = match (
            &line.range.lower,
            &line.range.upper,
            reach.lower,
            reach.upper,
        ) {
            (None, Some(side), _, Some(end)) => (end - side, true),
            (Some(side), None, Some(end), _) => (side - end, false),
            _ => return,
        };
        let is_large = |(var, coefficient): &(VarId, Rational)| {
            self.columns[*var].is_integer() && coefficient.abs() > excess
        };
        let large: Vec<usize> = (0..line.terms.len())
            .filter(|&at| is_large(&line.terms[at]))
            .collect();
        if large.is_empty() {
            return self.drop_small_terms(id, is_upper);
        }
        let before = self.sides(id);
        for &at in &large {
            let (var, old) = self.lines[id].terms[at].clone();
            let new = &excess * Rational::from(old.signum());
            let range = &self.columns[var].range;
            let worst = if old.is_positive() == is_upper {
                &range.upper
            } else {
                &range.lower
            };
            let shift = (&new - old)
                * worst
                    .as_ref()
                    .expect("the activity is bounded on this side");
            let line = self.edit(id);
            line.terms[at].1 = new;
            line.range.shift(&shift);
        }
        self.derive_tightened(id, &before, &large, &excess);
    }

    /// By cases on the total distance of these terms' variables from their worst bounds. At 0 the row
    /// is as it was, and from 1 on the bounds imply it.
    fn derive_tightened(
        &mut self,
        id: LineId,
        before: &Sides,
        tightened: &[usize],
        excess: &Rational,
    ) {
        let Some(side) = Side::BOTH
            .into_iter()
            .find(|&side| before[side as usize].is_some())
        else {
            return;
        };
        let (Some(old), Some(Known { claim, .. })) =
            (&before[side as usize], self.sides(id)[side as usize].take())
        else {
            unreachable!("the row keeps its one side")
        };
        let mut at_worst = AtMost::default();
        let mut heaviest = Rational::ZERO;
        for &at in tightened {
            let (var, coefficient) = &old.claim.terms[at];
            let worst = self.columns[*var]
                .range
                .end(side_times(Side::Upper, coefficient));
            let sign = Rational::from(-coefficient.signum());
            at_worst.limit += &sign * worst.expect("the activity is bounded on this side");
            at_worst.terms.push((*var, sign));
            heaviest = heaviest.max(coefficient.abs());
        }
        let [at_worst, away] = self.proof().suppose_both(at_worst);
        let sums = [
            Sum::new(claim.clone())
                .plus(old)
                .plus_times(&at_worst, &heaviest),
            Sum::new(claim.clone()).plus_times(&away, excess),
        ];
        let proofs = sums.map(|sum| self.conclude(sum, Rounding::None).fact.step);
        self.lines[id].facts[side as usize] = self
            .proof()
            .join(claim, proofs, [at_worst.fact.step, away.fact.step])
            .fact;
    }

    /// The largest integer terms move in steps of their gcd. If the other terms can never make the
    /// difference of such a step, they go.
    fn drop_small_terms(&mut self, id: LineId, is_upper: bool) {
        let line = &self.lines[id];
        let Some(side) = (if is_upper {
            &line.range.upper
        } else {
            &line.range.lower
        }) else {
            return;
        };
        if line
            .terms
            .iter()
            .all(|term| term.1.abs() == line.terms[0].1.abs())
            && self.is_integral(id)
        {
            return;
        }
        let mut terms = line.terms.clone();
        terms.sort_by_cached_key(|(var, coefficient)| {
            (!self.columns[*var].is_integer(), -coefficient.abs())
        });
        let mut rest = self.activity_of(&terms).range();
        let mut step = Rational::ZERO;
        for count in 1..terms.len() {
            let (var, coefficient) = &terms[count - 1];
            let own = self.columns[*var].range.times(coefficient);
            let (Some(least), Some(most), Some(lower), Some(upper)) =
                (&mut rest.lower, &mut rest.upper, own.lower, own.upper)
            else {
                return;
            };
            *least = &*least - lower;
            *most = &*most - upper;
            step = Rational::common_unit([&step, coefficient]);
            if !self.columns[*var].is_integer() || (step == Rational::ONE && self.is_integral(id)) {
                return;
            }
            let steps = [least, most]
                .map(|end| (side - &*end) / &step)
                .map(|steps| {
                    if is_upper {
                        steps.floor()
                    } else {
                        steps.ceil()
                    }
                });
            if steps[0] == steps[1] {
                terms.truncate(count);
                terms.sort_by_key(|term| term.0);
                let before = self.sides(id);
                let line = self.edit(id);
                *(if is_upper {
                    &mut line.range.upper
                } else {
                    &mut line.range.lower
                }) = Some(&steps[0] * step);
                line.terms = terms;
                return self.rederive(id, &before, Rounding::Down);
            }
        }
    }
}
