//! One row at a time: its fixed terms, its redundant sides, and the bounds that it implies.

use longeron_kernel::{Side, Stop};
use longeron_model::Rational;

use super::derive::{Rounding, side_times};
use super::program::{Activity, LineId, Program, Range};
use super::{Feasible, Infeasible};

const MAX_PASSES: usize = 20;
/// Larger implied bounds would only cost the LP its precision.
const LARGEST_BOUND: f64 = 1e9;

impl Program {
    pub fn reduce_rows(&mut self, stop: &Stop) -> Feasible {
        for var in self.columns.ids() {
            self.check_bounds(var)?;
        }
        self.linearise_indicators();
        for _ in 0..MAX_PASSES {
            let mut visited = 0;
            for id in self.lines.ids() {
                if std::mem::take(&mut self.lines[id].is_dirty) {
                    if visited % 256 == 0 && stop.is_due() {
                        return Ok(());
                    }
                    visited += 1;
                    stop.spend(60 * self.lines[id].terms.len() as u64);
                    self.reduce_row(id)?;
                }
            }
            if visited == 0 {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn bound_continuous_columns(&mut self) {
        if !std::mem::replace(&mut self.bounds_continuous, true) {
            for id in self.lines.ids() {
                self.lines[id].is_dirty = !self.is_integral(id);
            }
        }
    }

    pub(super) fn drop_fixed_terms(&mut self, id: LineId) {
        if self.lines[id]
            .terms
            .iter()
            .all(|term| self.columns[term.0].range.point().is_none())
        {
            return;
        }
        let before = self.sides(id);
        let line = &mut self.lines[id];
        let mut fixed = Rational::ZERO;
        line.terms.retain(|(var, coefficient)| {
            self.columns[*var]
                .range
                .point()
                .map(|value| fixed += coefficient * value)
                .is_none()
        });
        line.range.shift(&-fixed);
        line.activity = None;
        self.rederive(id, &before, Rounding::None);
    }

    fn reduce_row(&mut self, id: LineId) -> Feasible {
        self.drop_fixed_terms(id);
        if self.is_integral(id) {
            self.make_integral(id);
        }
        let activity = self.activity(id);
        let line = &mut self.lines[id];
        let reach = activity.range();
        if reach.meet(&line.range).is_empty() {
            return Err(self.refute_line(id));
        }
        let redundant = reach.respects(&line.range);
        if redundant == [true; 2] {
            self.remove_line(id);
            return Ok(());
        } else if let [(var, coefficient)] = &line.terms[..] {
            let var = *var;
            let range = line.range.over(coefficient);
            let sides = self.sides(id);
            self.remove_line(id);
            return self.narrow(var, &range, |this, bound| this.bound_from(&sides, bound));
        }
        let is_forcing = reach.meet(&line.range).point().is_some()
            && line.range.point().is_none_or(|side| {
                [&reach.lower, &reach.upper]
                    .iter()
                    .any(|end| end.as_ref() == Some(side))
            });
        // An equation keeps a redundant side, since substitutions need it.
        if line.range.point().is_none() {
            line.range.lower.take_if(|_| redundant[0]);
            line.range.upper.take_if(|_| redundant[1]);
        }
        if !self.tighten_bounds(id, &activity, is_forcing)? {
            self.tighten_coefficients(id, &activity);
        }
        Ok(())
    }

    /// Says whether it changed any.
    fn tighten_bounds(
        &mut self,
        id: LineId,
        activity: &Activity,
        is_forcing: bool,
    ) -> Result<bool, Infeasible> {
        let line = &self.lines[id];
        let reach = activity.range();
        let room = |side: &Option<Rational>, end: &Option<Rational>| {
            side.as_ref()
                .map(|side| end.as_ref().map_or(0.0, |end| (side - end).abs().to_f64()))
        };
        let slack = room(&line.range.upper, &reach.lower)
            .into_iter()
            .chain(room(&line.range.lower, &reach.upper))
            .fold(f64::INFINITY, f64::min);
        let mut news = Vec::new();
        for (var, coefficient) in &line.terms {
            let column = &self.columns[*var];
            let [lower, upper] = column.range.floats();
            if (column.is_integer() || is_forcing || self.bounds_continuous)
                && coefficient.to_f64().abs() * (upper - lower) >= slack
            {
                let implied = self.implied_range(id, activity, *var, coefficient);
                news.push((
                    *var,
                    if is_forcing {
                        implied
                    } else {
                        worthwhile(implied, [lower, upper], column.is_integer())
                    },
                ));
            }
        }
        let before = self.changes;
        let steps = self.bounds_from(id, &news);
        for (var, range) in &news {
            self.narrow(*var, range, |_, bound| {
                steps[&(*var, side_times(Side::Upper, &bound.terms[0].1))]
            })?;
        }
        Ok(self.changes > before)
    }
}

/// The ends that gain enough over the present ones, widened to short numbers. Small gains could go
/// on for ever.
fn worthwhile(implied: Range, [lower, upper]: [f64; 2], is_integer: bool) -> Range {
    let least_gain = if is_integer && upper - lower < 100.0 {
        0.0
    } else {
        0.05 * (upper - lower).min(LARGEST_BOUND)
    };
    let keep = |end: Option<Rational>, present: f64, sign: f64| {
        let end = end.filter(|end| {
            sign * (end.to_f64() - present) > least_gain && end.to_f64().abs() < LARGEST_BOUND
        })?;
        let grid = Rational::from(if sign > 0.0 { 1000 } else { -1000 });
        let is_short = end
            .to_small()
            .is_some_and(|(_, denominator)| denominator <= 1000);
        Some(if is_short || is_integer {
            end
        } else {
            (end * &grid).floor() / grid
        })
    };
    Range {
        lower: keep(implied.lower, lower, 1.0),
        upper: keep(implied.upper, upper, -1.0),
    }
}
