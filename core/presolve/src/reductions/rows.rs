//! One row at a time: its fixed terms, its redundant sides, and the bounds that it implies.

use longeron_kernel::Stop;
use longeron_model::{Lit, Rational};

use super::program::{Activity, LineId, Program, Range};
use super::{Feasible, Infeasible};

const MAX_PASSES: usize = 20;
/// Larger implied bounds would only cost the LP its precision, and so would a larger factor on an
/// indicator.
const LARGEST_BOUND: f64 = 1e9;
const LARGEST_GUARD_FACTOR: f64 = 1e6;

impl Program {
    pub fn reduce_rows(&mut self, stop: &Stop) -> Feasible {
        if self.columns.iter().any(|column| column.range.is_empty()) {
            return Err(Infeasible);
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
            return Err(Infeasible);
        }
        let redundant = reach.respects(&line.range);
        if redundant == [true; 2] {
            self.remove_line(id);
            return Ok(());
        } else if let [(var, coefficient)] = &line.terms[..] {
            let var = *var;
            let range = line.range.over(coefficient);
            self.remove_line(id);
            return self.narrow(var, &range);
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
        news.iter()
            .try_for_each(|(var, range)| self.narrow(*var, range))?;
        Ok(self.changes > before)
    }

    /// An indicator row whose activity is bounded becomes ordinary rows, which the LP can use
    /// before the indicator is decided. Without an objective it stays, since the CDCL worker does
    /// better with indicators.
    fn linearise_indicators(&mut self) {
        let before = self.indicator_rows.len();
        let has_goal = self.columns.iter().any(|column| !column.cost.is_zero());
        for row in std::mem::take(&mut self.indicator_rows) {
            let Some(Lit { var, positive }) = row.indicator else {
                continue;
            };
            let range = Range {
                lower: row.lower.clone(),
                upper: row.upper.clone(),
            };
            let reach = self.activity_of(&row.terms).range();
            let scale = row
                .terms
                .iter()
                .fold(0.0, |largest, term| term.1.to_f64().abs().max(largest));
            let excess = |side: &Option<Rational>, end: &Option<Rational>| match side {
                Some(side) => Some(Some(end.as_ref()? - side)).filter(|excess| {
                    excess
                        .iter()
                        .all(|excess| excess.to_f64().abs() <= LARGEST_GUARD_FACTOR * scale)
                }),
                None => Some(None),
            };
            match (
                self.columns[var].range.point(),
                excess(&range.lower, &reach.lower),
                excess(&range.upper, &reach.upper),
            ) {
                (Some(value), ..) if value.is_zero() == positive => {}
                (Some(_), ..) => self.add_line(&row.terms, range),
                (None, Some(below), Some(above)) if has_goal && self.columns[var].is_binary() => {
                    for (excess, mut side) in [
                        (
                            below,
                            Range {
                                upper: None,
                                ..range.clone()
                            },
                        ),
                        (
                            above,
                            Range {
                                lower: None,
                                ..range
                            },
                        ),
                    ] {
                        // The side moves by its excess where the indicator fails.
                        let Some(excess) = excess else { continue };
                        let mut linear = longeron_model::Linear {
                            terms: row.terms.clone(),
                            constant: Rational::ZERO,
                        };
                        linear
                            .terms
                            .push((var, if positive { excess.clone() } else { -&excess }));
                        linear.normalise();
                        side.shift(&(excess * Rational::from(positive)));
                        self.add_line(&linear.terms, side);
                    }
                }
                _ => self.indicator_rows.push(row),
            }
        }
        if self.indicator_rows.len() < before {
            self.freeze_indicator_rows();
        }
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
