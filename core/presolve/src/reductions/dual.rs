//! Dual fixing and its generalisation to bounds.
//!
//! Let a variable's cost not be negative. If every row that wants it large is satisfied once it
//! reaches `v`, whatever the other variables do, then lowering it to `v` spoils no solution. With
//! no such row it goes to its lower bound.

use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Step};
use longeron_model::{IndexVec, Rational, VarId};

use super::Feasible;
use super::derive::side_times;
use super::program::{Program, Range};
use super::redundant::sum_of;

/// How far a variable's rows may need it to go in one direction, as a multiple of that direction's
/// sign.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Nothing,
    UpTo(Rational),
    Everything,
}

impl Program {
    pub(super) fn fix_by_duality(&mut self) -> Feasible {
        let signs = [Rational::ONE, -Rational::ONE];
        let at_first = |var: VarId, sign: &Rational| {
            let column = &self.columns[var];
            if column.is_open() && !(&column.cost * sign).is_negative() {
                Need::Nothing
            } else {
                Need::Everything
            }
        };
        let mut needs: IndexVec<VarId, [Need; 2]> = self
            .columns
            .ids()
            .map(|var| signs.each_ref().map(|sign| at_first(var, sign)))
            .collect();
        for id in self.lines.ids() {
            let activity = self.activity(id);
            let line = &self.lines[id];
            let shortfalls = activity.shortfalls(&line.range);
            for (var, coefficient) in &line.terms {
                for (need, sign) in needs[*var]
                    .iter_mut()
                    .zip(&signs)
                    .filter(|(need, _)| **need != Need::Everything)
                {
                    let range = &self.columns[*var].range;
                    let helps_lower = coefficient.signum() == sign.signum();
                    let Some(side) = (if helps_lower {
                        &line.range.lower
                    } else {
                        &line.range.upper
                    }) else {
                        continue;
                    };
                    if line.range.point().is_some()
                        || !self.may_cover(*var, coefficient, shortfalls[usize::from(!helps_lower)])
                    {
                        *need = Need::Everything;
                        continue;
                    }
                    let rest = activity.without(&range.times(coefficient));
                    let enough = (if helps_lower { rest.lower } else { rest.upper })
                        .map(|rest| (side - rest) / coefficient * sign);
                    let is_short = |enough: &Rational| {
                        enough.to_small().is_some_and(|(_, denominator)| {
                            denominator <= 1000 || self.columns[*var].is_integer()
                        })
                    };
                    let gains = |enough: &Rational| {
                        is_short(enough)
                            && range.times(sign).upper.is_none_or(|upper| *enough < upper)
                    };
                    *need = enough
                        .filter(gains)
                        .map_or(Need::Everything, Need::UpTo)
                        .max(need.clone());
                }
            }
        }
        for (var, needs) in needs.enumerate() {
            for (need, sign) in needs
                .iter()
                .zip(&signs)
                .filter(|(need, _)| **need != Need::Everything)
            {
                let column = &self.columns[var];
                let range = self.columns[var].range.times(sign);
                let upper = match need {
                    Need::Nothing if range.lower.is_none() && needs[0] == needs[1] => {
                        Some(range.nearest_to_zero())
                    }
                    Need::Nothing => range.lower,
                    Need::UpTo(_) if !self.has_allowance() => None,
                    Need::UpTo(enough) => range
                        .lower
                        .into_iter()
                        .chain([if column.is_integer() {
                            enough.ceil()
                        } else {
                            enough.clone()
                        }])
                        .max(),
                    Need::Everything => None,
                };
                self.narrow(
                    var,
                    &Range { lower: None, upper }.times(sign),
                    Self::by_moving_to,
                )?;
            }
        }
        Ok(())
    }

    /// Proves a bound by moving its variable there.
    fn by_moving_to(&mut self, bound: AtMost) -> Step {
        let (var, sign) = bound.terms[0].clone();
        let value = sum_of(&[], &bound.limit * &sign);
        let at_risk = self.sides_at_risk(var, side_times(Side::Lower, &sign));
        let bounds = self.bounds_against(at_risk.into_iter());
        self.by_substitution(bound, &[(var, value)], &bounds)
            .fact
            .step
    }

    /// Whether a term may make up a row's shortfall before its variable reaches a bound. This
    /// spares most terms the exact test, and a wrong `false` would only lose a reduction.
    fn may_cover(&self, var: VarId, coefficient: &Rational, shortfall: f64) -> bool {
        let column = &self.columns[var];
        let [lower, upper] = column.range.floats();
        coefficient.to_f64().abs() * (upper - lower - f64::from(column.is_integer()))
            >= shortfall * (1.0 - 1e-9)
    }
}
