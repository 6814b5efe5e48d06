//! Eliminates a variable through an equation, or a singleton through its only row.
//!
//! An integer goes only through a row that [suits](super::implied) it, so that it comes back whole.

use longeron_kernel::proof::AtMost;
use longeron_kernel::{Side, Stop};
use longeron_model::{Rational, VarId};

use super::Feasible;
use super::derive::{Rounding, known_sides, side_times};
use super::postsolve::Undo;
use super::program::{Line, LineId, Program, Range};
use super::redundant::sum_of;

const MAX_FILL: usize = 4;
const LONGEST_ROW: usize = 50;
const TALLEST_COLUMN: usize = 100;
/// Between a pivot and the other coefficients of its row. A wider one would spoil the LP's scaling.
const WIDEST_RATIO: f64 = 1e3;
/// Terms that may be read for activities, for each nonzero.
const EFFORT: usize = 20;

impl Program {
    pub(super) fn substitute_columns(&mut self, stop: &Stop) -> Feasible {
        for id in self.lines.ids() {
            // With a proof, each elimination restates every row of its variable, however long.
            if self.lines[id].terms.len() == 2 && stop.is_due() {
                return Ok(());
            }
            self.remove_doubleton(id)?;
        }
        let nonzeros = self.nonzeros();
        let mut effort = 10_000 + EFFORT * nonzeros;
        for (count, var) in self.columns.ids().enumerate() {
            if effort == 0 || (count % 256 == 0 && stop.is_due()) {
                break;
            }
            let column = &self.columns[var];
            let is_hopeful = |&id: &LineId| (2..=LONGEST_ROW).contains(&self.lines[id].terms.len());
            if column.is_open()
                && column.lines.len() <= TALLEST_COLUMN
                && (column.lines.len() <= 3 || column.lines.iter().any(is_hopeful))
            {
                let entries = self.entries(var);
                let stale = entries
                    .iter()
                    .map(|entry| &self.lines[entry.0])
                    .filter(|line| line.activity.is_none());
                effort = effort.saturating_sub(stale.map(|line| line.terms.len()).sum());
                self.reduce_column(var, &entries, self.may_move(var, nonzeros));
            }
        }
        Ok(())
    }

    pub(super) fn entries(&mut self, var: VarId) -> Vec<(LineId, Rational)> {
        let ids = &mut self.columns[var].lines;
        ids.sort_unstable();
        ids.dedup();
        let entries: Vec<_> = ids
            .iter()
            .filter_map(|&id| Some((id, self.lines[id].coefficient(var)?.clone())))
            .collect();
        *ids = entries.iter().map(|entry| entry.0).collect();
        entries
    }

    fn may_pivot(&self, id: LineId, var: VarId, pivot: &Rational) -> bool {
        let is_moderate =
            |term: &(VarId, Rational)| term.1.to_f64().abs() <= WIDEST_RATIO * pivot.to_f64().abs();
        (!self.columns[var].is_integer() || self.suits(id, var))
            && self.lines[id].terms.iter().all(is_moderate)
    }

    fn remove_doubleton(&mut self, id: LineId) -> Feasible {
        let line = &self.lines[id];
        let ([first, second], Some(_)) = (&line.terms[..], line.range.point()) else {
            return Ok(());
        };
        let choices = [[first, second], [second, first]]
            .into_iter()
            .filter(|[gone, _]| {
                self.columns[gone.0].is_open() && self.may_pivot(id, gone.0, &gone.1)
            });
        let burden = |var: VarId| (self.columns[var].is_binary(), self.columns[var].lines.len());
        let Some([gone, kept]) = choices.min_by_key(|[gone, _]| burden(gone.0)) else {
            return Ok(());
        };
        let (gone, kept, range) = (
            gone.0,
            kept.0,
            line.range
                .minus(&self.columns[gone.0].range.times(&gone.1))
                .over(&kept.1),
        );
        let sides = self.sides(id);
        self.narrow(kept, &range, |this, bound| this.bound_from(&sides, bound))?;
        self.eliminate(id, gone);
        Ok(())
    }

    fn reduce_column(&mut self, var: VarId, entries: &[(LineId, Rational)], may_move: bool) {
        let height = entries.len();
        let is_cheap = |width: usize| {
            height == 1
                || (width <= LONGEST_ROW && (width - 1) * (height - 1) < width + height + MAX_FILL)
        };
        let candidates: Vec<_> = entries
            .iter()
            .filter(|entry| is_cheap(self.lines[entry.0].terms.len()))
            .collect();
        if let [(id, pivot)] = entries
            && self.columns[var].cost.is_zero()
            && self.may_pivot(*id, var, pivot)
        {
            return self.absorb(*id, var);
        }
        if may_move {
            for (id, pivot) in &candidates {
                self.make_tight(var, *id, pivot, entries);
            }
        }
        let equations = candidates
            .into_iter()
            .filter(|entry| self.lines[entry.0].range.point().is_some());
        let Some(&(id, _)) = equations
            .filter(|(id, pivot)| self.may_pivot(*id, var, pivot))
            .min_by_key(|entry| self.lines[entry.0].terms.len())
        else {
            return;
        };
        let implied = entries
            .iter()
            .fold(Range::default(), |implied, (id, coefficient)| {
                let activity = self.activity(*id);
                implied.meet(&self.implied_range(*id, &activity, var, coefficient))
            });
        if implied.respects(&self.columns[var].range) == [true; 2] {
            self.eliminate(id, var);
        }
    }

    /// If only one row stops a variable from going the way that its cost allows, and does so before
    /// its bound, then some optimal solution has that row tight.
    fn make_tight(
        &mut self,
        var: VarId,
        id: LineId,
        pivot: &Rational,
        entries: &[(LineId, Rational)],
    ) {
        // Lowering the delta must never break a row, so no equation may have it.
        if self
            .delta
            .is_some_and(|delta| self.lines[id].coefficient(delta).is_some())
        {
            return;
        }
        for sign in [-1, 1] {
            let side = |id: LineId, coefficient: &Rational| {
                let range = &self.lines[id].range;
                if coefficient.signum() == sign {
                    &range.upper
                } else {
                    &range.lower
                }
            };
            let is_alone = || {
                entries
                    .iter()
                    .all(|(other, coefficient)| *other == id || side(*other, coefficient).is_none())
            };
            if self.lines[id].range.point().is_some()
                || self.columns[var].cost.signum() == sign
                || !is_alone()
            {
                continue;
            }
            let Some(side) = side(id, pivot).clone() else {
                continue;
            };
            let activity = self.activity(id);
            let tight = Range {
                lower: Some(side.clone()),
                upper: Some(side),
            };
            let reach = tight
                .minus(&activity.without(&self.columns[var].range.times(pivot)))
                .over(pivot);
            if reach.respects(&self.columns[var].range)[usize::from(sign > 0)]
                && self.may_pivot(id, var, pivot)
            {
                let towards = if sign > 0 { Side::Upper } else { Side::Lower };
                self.prove_tight(var, id, pivot, side_times(towards, pivot));
                self.edit(id).range = tight;
            }
        }
    }

    /// Gives the row's other side the value of this one, by solving the row for the variable.
    fn prove_tight(&mut self, var: VarId, id: LineId, pivot: &Rational, side: Side) {
        if !self.is_proving() {
            return;
        }
        let line = &self.lines[id];
        let value = line.range.end(side).expect("the row has this side");
        let other_side = side_times(side, &-Rational::ONE);
        let claim = AtMost::side(&line.terms, other_side, value);
        let others = line.terms.iter().filter(|term| term.0 != var);
        let terms: Vec<_> = others
            .map(|(other, coefficient)| (*other, -(coefficient / pivot)))
            .collect();
        let solved = sum_of(&terms, value / pivot);
        let bounds = self.bounds_against([(id, other_side)].into_iter());
        self.lines[id].facts[other_side as usize] =
            self.by_substitution(claim, &[(var, solved)], &bounds).fact;
    }

    /// A singleton without cost only widens its row.
    fn absorb(&mut self, id: LineId, var: VarId) {
        let line = self.lines[id].clone();
        let range = self.columns[var].range.clone();
        let before = self.sides(id);
        let edited = self.edit(id);
        if let Ok(at) = edited.terms.binary_search_by_key(&var, |term| term.0) {
            edited.range = line.range.minus(&range.times(&edited.terms.remove(at).1));
            self.rederive(id, &before, Rounding::None);
            self.columns[var].is_eliminated = true;
            self.undo.push(Undo::Solve {
                var,
                range,
                terms: line.terms,
                sides: line.range,
            });
        }
    }

    /// The other rows and the equation must imply the variable's bounds, or have taken them over.
    fn eliminate(&mut self, id: LineId, var: VarId) {
        let line = self.remove_line(id);
        let pivot = line
            .coefficient(var)
            .expect("the equation holds the variable");
        let price = &self.columns[var].cost / pivot;
        self.take_from_objective(&line, &price);
        for (target, coefficient) in self.entries(var) {
            self.subtract(target, &(coefficient / pivot), &line);
        }
        self.columns[var].is_eliminated = true;
        self.undo.push(Undo::Solve {
            var,
            range: Range::default(),
            terms: line.terms,
            sides: line.range,
        });
    }

    /// Takes a multiple of an equation from a row.
    pub(super) fn subtract(&mut self, id: LineId, factor: &Rational, equation: &Line) {
        let before = self.sides(id);
        let right = equation.range.point().expect("it is an equation");
        self.edit(id).range.shift(&-(factor * right));
        let own = &mut self.lines[id].terms;
        let mut fill = Vec::new();
        for (var, coefficient) in &equation.terms {
            match own.binary_search_by_key(var, |term| term.0) {
                Ok(at) => own[at].1 -= factor * coefficient,
                Err(_) => fill.push((*var, -(factor * coefficient))),
            }
        }
        own.retain(|term| !term.1.is_zero());
        for term in fill {
            self.columns[term.0].lines.push(id);
            own.insert(own.partition_point(|other| other.0 < term.0), term);
        }
        if self.is_proving() {
            let taken = known_sides(&equation.terms, &equation.range, &equation.facts);
            self.rederive_with(id, Rounding::None, |side, sum| {
                let (Some(own), Some(other)) = (
                    &before[side as usize],
                    &taken[side_times(side, &-factor) as usize],
                ) else {
                    unreachable!("the row keeps its sides, and an equation has both")
                };
                sum.plus(own).plus_times(other, &factor.abs())
            });
        }
    }
}
