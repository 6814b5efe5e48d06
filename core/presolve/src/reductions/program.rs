//! A minimisation while it is being reduced. A fixed column stays in its rows until each is next
//! visited.

use longeron_model::{self as model, IndexVec, Model, Rational, VarId, index_type};

use super::postsolve::Undo;
use super::{Feasible, Infeasible};

index_type!(
    /// A row of a program.
    pub(super) LineId
);

pub(super) type Terms = Vec<(VarId, Rational)>;

/// A missing end is infinite.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Range {
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
}

impl Range {
    pub fn point(&self) -> Option<&Rational> {
        self.lower.as_ref().filter(|_| self.lower == self.upper)
    }

    pub fn is_empty(&self) -> bool {
        matches!((&self.lower, &self.upper), (Some(lower), Some(upper)) if lower > upper)
    }

    pub fn floats(&self) -> [f64; 2] {
        [
            self.lower
                .as_ref()
                .map_or(f64::NEG_INFINITY, Rational::to_f64),
            self.upper.as_ref().map_or(f64::INFINITY, Rational::to_f64),
        ]
    }

    /// For a factor that is not zero.
    pub fn times(&self, factor: &Rational) -> Self {
        let [lower, upper] =
            [&self.lower, &self.upper].map(|end| end.as_ref().map(|end| end * factor));
        if factor.is_negative() {
            Self {
                lower: upper,
                upper: lower,
            }
        } else {
            Self { lower, upper }
        }
    }

    pub fn over(&self, divisor: &Rational) -> Self {
        self.times(&(Rational::ONE / divisor))
    }

    pub fn plus(&self, other: &Self) -> Self {
        let add = |a: &Option<Rational>, b: &Option<Rational>| Some(a.as_ref()? + b.as_ref()?);
        Self {
            lower: add(&self.lower, &other.lower),
            upper: add(&self.upper, &other.upper),
        }
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.times(&-Rational::ONE))
    }

    pub fn shift(&mut self, by: &Rational) {
        for end in self.lower.iter_mut().chain(&mut self.upper) {
            *end += by;
        }
    }

    pub fn meet(&self, other: &Self) -> Self {
        Self {
            lower: self.lower.iter().chain(&other.lower).max().cloned(),
            upper: self.upper.iter().chain(&other.upper).min().cloned(),
        }
    }

    pub fn whole(&self) -> Self {
        Self {
            lower: self.lower.as_ref().map(Rational::ceil),
            upper: self.upper.as_ref().map(Rational::floor),
        }
    }

    /// Whether all of this range satisfies the other's lower end, and its upper end.
    pub fn respects(&self, other: &Self) -> [bool; 2] {
        [
            other
                .lower
                .as_ref()
                .is_none_or(|end| self.lower.as_ref().is_some_and(|own| own >= end)),
            other
                .upper
                .as_ref()
                .is_none_or(|end| self.upper.as_ref().is_some_and(|own| own <= end)),
        ]
    }

    /// The value in a range that is not empty.
    pub fn nearest_to_zero(&self) -> Rational {
        self.lower
            .iter()
            .filter(|end| end.is_positive())
            .chain(self.upper.iter().filter(|end| end.is_negative()))
            .next()
            .cloned()
            .unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Continuous,
    Integer,
    /// An integer that is whole anyway once the others are, so that branching on it is a last
    /// resort.
    Implied,
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub range: Range,
    pub cost: Rational,
    pub kind: Kind,
    /// It is in an indicator row, so only its bounds may change.
    pub is_frozen: bool,
    pub is_eliminated: bool,
    /// The rows that hold it, and perhaps others.
    pub lines: Vec<LineId>,
}

impl Column {
    pub fn is_integer(&self) -> bool {
        self.kind != Kind::Continuous
    }

    pub fn is_binary(&self) -> bool {
        self.is_integer()
            && self.range.lower == Some(Rational::ZERO)
            && self.range.upper == Some(Rational::ONE)
    }

    /// Whether reductions may choose its value.
    pub fn is_open(&self) -> bool {
        !self.is_frozen && !self.is_eliminated && self.range.point().is_none()
    }
}

/// A row that is gone has no terms and no sides.
#[derive(Clone, Debug, Default)]
pub(super) struct Line {
    /// Sorted by variable.
    pub terms: Terms,
    pub range: Range,
    pub is_dirty: bool,
    /// `None` after a change.
    pub activity: Option<Activity>,
}

impl Line {
    pub fn coefficient(&self, var: VarId) -> Option<&Rational> {
        self.terms
            .binary_search_by_key(&var, |term| term.0)
            .ok()
            .map(|at| &self.terms[at].1)
    }
}

/// For the least and the greatest value of a row: the sum of its finite terms, and the count of the
/// others.
#[derive(Clone, Debug, Default)]
pub(super) struct Activity([(Rational, u32); 2]);

impl Activity {
    pub fn range(&self) -> Range {
        let [lower, upper] = self
            .0
            .each_ref()
            .map(|(sum, infinite)| (*infinite == 0).then(|| sum.clone()));
        Range { lower, upper }
    }

    /// About how far the row can fall below its lower side, and rise above its upper one.
    pub fn shortfalls(&self, sides: &Range) -> [f64; 2] {
        let [least, most] = self.range().floats();
        let [lower, upper] = sides.floats();
        [lower - least, most - upper]
    }

    /// The range of all terms but one, which has this range.
    pub fn without(&self, term: &Range) -> Range {
        let end = |(sum, infinite): &(Rational, u32), own: &Option<Rational>| match (infinite, own)
        {
            (0, Some(own)) => Some(sum - own),
            (1, None) => Some(sum.clone()),
            _ => None,
        };
        Range {
            lower: end(&self.0[0], &term.lower),
            upper: end(&self.0[1], &term.upper),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub(super) columns: IndexVec<VarId, Column>,
    pub(super) lines: IndexVec<LineId, Line>,
    pub(super) indicator_rows: Vec<model::Row>,
    pub(super) offset: Rational,
    pub(super) undo: Vec<Undo>,
    pub(super) changes: usize,
    /// Continuous bounds are tightened late, because that hides which of them are implied.
    pub(super) bounds_continuous: bool,
}

impl Program {
    /// `narrow` may give an integer new bounds. A variable that it fixes is left out of the rows at
    /// once.
    pub fn new(
        model: &Model,
        more_rows: &[model::Row],
        (costs, offset): (impl Iterator<Item = (VarId, Rational)>, Rational),
        narrow: impl Fn(VarId) -> [Option<Rational>; 2],
    ) -> Self {
        let column = |(var, variable): (VarId, &model::Variable)| {
            let ([lower, upper], own) = (
                narrow(var),
                Range {
                    lower: variable.lower.clone(),
                    upper: variable.upper.clone(),
                },
            );
            let (range, kind) = if variable.is_integer() {
                (own.meet(&Range { lower, upper }).whole(), Kind::Integer)
            } else {
                (own, Kind::Continuous)
            };
            Column {
                range,
                cost: Rational::ZERO,
                kind,
                is_frozen: false,
                is_eliminated: false,
                lines: Vec::new(),
            }
        };
        let mut program = Self {
            columns: model.variables.enumerate().map(column).collect(),
            offset,
            ..Self::default()
        };
        for (var, cost) in costs {
            program.columns[var].cost = cost;
        }
        for row in model.rows().iter().chain(more_rows) {
            match row.indicator {
                Some(_) => program.indicator_rows.push(row.clone()),
                None => program.add_line(
                    &row.terms,
                    Range {
                        lower: row.lower.clone(),
                        upper: row.upper.clone(),
                    },
                ),
            }
        }
        program.freeze_indicator_rows();
        program
    }

    pub fn mark_implied(&mut self, implied: &[bool]) {
        let marked = self
            .columns
            .iter_mut()
            .zip(implied)
            .filter(|(column, implied)| **implied && column.is_integer());
        for (column, _) in marked {
            column.kind = Kind::Implied;
        }
    }

    pub(super) fn freeze_indicator_rows(&mut self) {
        for column in self.columns.iter_mut() {
            column.is_frozen = false;
        }
        let vars = self.indicator_rows.iter().flat_map(|row| {
            row.terms
                .iter()
                .map(|term| term.0)
                .chain(row.indicator.map(|indicator| indicator.var))
        });
        for var in vars {
            self.columns[var].is_frozen = true;
        }
    }

    /// The terms are sorted.
    pub(super) fn add_line(&mut self, terms: &[(VarId, Rational)], range: Range) {
        let id = self.lines.push(Line {
            terms: Vec::new(),
            range,
            is_dirty: true,
            activity: None,
        });
        for (var, coefficient) in terms {
            match self.columns[*var].range.point() {
                Some(value) if value.is_zero() => {}
                Some(value) => self.lines[id].range.shift(&-(coefficient * value)),
                None => {
                    self.lines[id].terms.push((*var, coefficient.clone()));
                    self.columns[*var].lines.push(id);
                }
            }
        }
    }

    pub(super) fn nonzeros(&self) -> usize {
        self.lines.iter().map(|line| line.terms.len()).sum()
    }

    /// The variables that are still open, and the rows.
    pub fn size(&self) -> usize {
        self.columns
            .iter()
            .filter(|column| column.is_open())
            .count()
            + self
                .lines
                .iter()
                .filter(|line| !line.terms.is_empty())
                .count()
    }

    pub(super) fn activity_of<'a>(
        &self,
        terms: impl IntoIterator<Item = &'a (VarId, Rational)>,
    ) -> Activity {
        let mut activity = Activity::default();
        for (var, coefficient) in terms {
            let Range { lower, upper } = &self.columns[*var].range;
            for ((sum, infinite), end) in activity.0.iter_mut().zip(if coefficient.is_positive() {
                [lower, upper]
            } else {
                [upper, lower]
            }) {
                match end {
                    Some(end) if end.is_zero() => {}
                    Some(end) => *sum += coefficient * end,
                    None => *infinite += 1,
                }
            }
        }
        activity
    }

    pub(super) fn activity(&mut self, id: LineId) -> Activity {
        let activity = self.lines[id]
            .activity
            .take()
            .unwrap_or_else(|| self.activity_of(&self.lines[id].terms));
        self.lines[id].activity.insert(activity).clone()
    }

    /// What a row leaves one of its variables.
    pub(super) fn implied_range(
        &self,
        id: LineId,
        activity: &Activity,
        var: VarId,
        coefficient: &Rational,
    ) -> Range {
        self.lines[id]
            .range
            .minus(&activity.without(&self.columns[var].range.times(coefficient)))
            .over(coefficient)
    }

    pub(super) fn is_integral(&self, id: LineId) -> bool {
        self.lines[id]
            .terms
            .iter()
            .all(|term| self.columns[term.0].is_integer())
    }

    /// For changing a row.
    pub(super) fn edit(&mut self, id: LineId) -> &mut Line {
        self.changes += 1;
        let line = &mut self.lines[id];
        line.is_dirty = true;
        line.activity = None;
        line
    }

    pub(super) fn remove_line(&mut self, id: LineId) -> Line {
        self.changes += 1;
        std::mem::take(&mut self.lines[id])
    }

    pub(super) fn set_range(&mut self, var: VarId, range: Range) {
        self.changes += 1;
        self.columns[var].range = range;
        for &id in &self.columns[var].lines {
            self.lines[id].is_dirty = true;
            self.lines[id].activity = None;
        }
    }

    pub(super) fn narrow(&mut self, var: VarId, range: &Range) -> Feasible {
        let column = &self.columns[var];
        let narrowed = if column.is_integer() {
            column.range.meet(range).whole()
        } else {
            column.range.meet(range)
        };
        if narrowed.is_empty() {
            return Err(Infeasible);
        } else if narrowed != column.range {
            self.set_range(var, narrowed);
        }
        Ok(())
    }

    /// Each variable's rows and coefficients.
    pub(super) fn transposed(&self) -> IndexVec<VarId, Vec<(LineId, Rational)>> {
        let mut columns: IndexVec<VarId, Vec<_>> = self
            .columns
            .iter()
            .map(|column| {
                Vec::with_capacity(if column.is_open() {
                    column.lines.len()
                } else {
                    0
                })
            })
            .collect();
        for (id, line) in self.lines.enumerate() {
            for (var, coefficient) in line.terms.iter() {
                columns[*var].push((id, coefficient.clone()));
            }
        }
        columns
    }
}
