//! A minimisation while it is being reduced. A fixed column stays in its rows until each is next
//! visited.

use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Fact, Frame, Step, Steps};
use longeron_model::{self as model, Index, IndexVec, Linear, Model, Rational, VarId, index_type};

use super::derive::{Prover, Rounding};
use super::indicators::Guarded;
use super::postsolve::Undo;
pub(super) use super::range::Range;
use super::{Feasible, Infeasible};

index_type!(
    /// A row of a program.
    pub(super) LineId
);

/// Long rows would otherwise make a proof grow with the square of the model.
const BASE_ALLOWANCE: usize = 500_000;
const ALLOWANCE_PER_NONZERO: usize = 5;

pub(super) type Terms = Vec<(VarId, Rational)>;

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
    /// Those of its bounds, by side.
    pub steps: [Step; 2],
    pub cost: Rational,
    pub kind: Kind,
    /// Something outside the program depends on its value.
    pub is_held: bool,
    /// It is held, or in an indicator row, so only its bounds may change.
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
    /// By side.
    pub facts: [Fact; 2],
    pub is_dirty: bool,
    /// It is strict, and has given its row over integers.
    pub is_rounded: bool,
    /// `None` after a change.
    pub activity: Option<Activity>,
}

impl Line {
    /// Divides by a positive number.
    pub fn scale_down(&mut self, unit: &Rational) {
        if *unit == Rational::ONE {
            return;
        }
        for term in &mut self.terms {
            term.1 /= unit;
        }
        self.range = self.range.over(unit);
        self.activity = None;
        for fact in &mut self.facts {
            fact.scale = &fact.scale * unit;
        }
    }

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

#[derive(Default)]
pub struct Program {
    pub(super) columns: IndexVec<VarId, Column>,
    pub(super) lines: IndexVec<LineId, Line>,
    pub(super) indicator_rows: Vec<Guarded>,
    pub(super) offset: Rational,
    pub(super) undo: Vec<Undo>,
    pub(super) changes: usize,
    /// Continuous bounds are tightened late, because that hides which of them are implied.
    pub(super) bounds_continuous: bool,
    pub(super) delta: Option<VarId>,
    /// Whether the smaller model must have a variable for each column, under the same number.
    pub(super) keeps_numbers: bool,
    pub(super) prover: Option<Box<Prover>>,
}

impl Program {
    /// The frame, if there is one, must have a step for each bound and row, and these costs in its link.
    pub fn new(
        model: &Model,
        more_rows: &[model::Row],
        objective: Linear,
        mut frame: Option<Frame>,
    ) -> Self {
        let steps = frame
            .as_mut()
            .map(|frame| std::mem::take(frame.steps_mut()))
            .unwrap_or_default();
        let mut program = Self::with_columns(model, objective, &steps, frame);
        program.add_rows(model.rows().iter().chain(more_rows), &steps);
        let nonzeros = program.nonzeros();
        if let Some(prover) = &mut program.prover {
            prover.allowance = BASE_ALLOWANCE + ALLOWANCE_PER_NONZERO * nonzeros;
        }
        program
    }

    /// `narrow` may give an integer new bounds. A variable that it fixes is left out of the rows at
    /// once.
    pub fn narrowed(
        model: &Model,
        more_rows: &[model::Row],
        objective: Linear,
        narrow: impl Fn(VarId) -> [Option<Rational>; 2],
    ) -> Self {
        let mut program = Self::with_columns(model, objective, &Steps::default(), None);
        for var in program.columns.ids() {
            let column = &mut program.columns[var];
            if column.is_integer() {
                let [lower, upper] = narrow(var);
                column.range = column.range.meet(&Range { lower, upper }).whole();
            }
        }
        program.add_rows(model.rows().iter().chain(more_rows), &Steps::default());
        program
    }

    fn with_columns(model: &Model, objective: Linear, steps: &Steps, frame: Option<Frame>) -> Self {
        let column = |(var, variable): (VarId, &model::Variable)| Column {
            range: Range {
                lower: variable.lower.clone(),
                upper: variable.upper.clone(),
            },
            steps: steps.bounds.get(var.index()).copied().unwrap_or_default(),
            cost: Rational::ZERO,
            kind: if variable.is_integer() {
                Kind::Integer
            } else {
                Kind::Continuous
            },
            is_held: model.delta == Some(var),
            is_frozen: false,
            is_eliminated: false,
            lines: Vec::new(),
        };
        let mut program = Self {
            columns: model.variables.enumerate().map(column).collect(),
            offset: objective.constant,
            delta: model.delta,
            prover: frame.map(Prover::new),
            ..Self::default()
        };
        for (var, cost) in objective.terms {
            program.columns[var].cost = cost;
        }
        for var in program.columns.ids() {
            program.round_bounds(var);
        }
        program
    }

    fn add_rows<'a>(&mut self, rows: impl Iterator<Item = &'a model::Row>, steps: &Steps) {
        for (position, row) in rows.enumerate() {
            let steps = steps.rows.get(position).copied().unwrap_or_default();
            let range = Range {
                lower: row.lower.clone(),
                upper: row.upper.clone(),
            };
            match row.indicator {
                Some(_) => self.indicator_rows.push(Guarded {
                    row: row.clone(),
                    steps,
                }),
                None => self.add_line(&row.terms, range, steps.map(Fact::from)),
            }
        }
        self.freeze_indicator_rows();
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

    /// For a model that is more than its rows. Whatever values of the held variables a solution has,
    /// some solution of the smaller model has too, and is no worse. They keep their numbers.
    pub fn hold(&mut self, is_held: &IndexVec<VarId, bool>) {
        self.keeps_numbers = true;
        for (column, &is_held) in self.columns.iter_mut().zip(is_held.iter()) {
            column.is_held = is_held;
        }
        self.freeze_indicator_rows();
    }

    pub(super) fn freeze_indicator_rows(&mut self) {
        for column in self.columns.iter_mut() {
            column.is_frozen = column.is_held;
        }
        let vars = self.indicator_rows.iter().flat_map(|Guarded { row, .. }| {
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
    pub(super) fn add_line(&mut self, terms: &[(VarId, Rational)], range: Range, facts: [Fact; 2]) {
        let has_fixed = || {
            terms
                .iter()
                .any(|term| self.columns[term.0].range.point().is_some())
        };
        let before = (self.is_proving() && has_fixed())
            .then(|| super::derive::known_sides(terms, &range, &facts));
        let id = self.lines.push(Line {
            terms: Vec::new(),
            range,
            facts,
            is_dirty: true,
            is_rounded: false,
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
        if let Some(before) = before {
            self.rederive(id, &before, Rounding::None);
        }
    }

    pub(super) fn has_costs(&self) -> bool {
        self.columns.iter().any(|column| !column.cost.is_zero())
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

    /// With a proof, `prove` gives the step for each end of `range` that is an improvement.
    pub(super) fn narrow(
        &mut self,
        var: VarId,
        range: &Range,
        mut prove: impl FnMut(&mut Self, AtMost) -> Step,
    ) -> Feasible {
        let narrowed = self.columns[var].range.meet(range);
        if narrowed != self.columns[var].range {
            for side in Side::BOTH {
                if self.is_proving()
                    && narrowed.end(side) != self.columns[var].range.end(side)
                    && let Some(end) = narrowed.end(side)
                {
                    self.columns[var].steps[side as usize] =
                        prove(self, AtMost::bound(var, side, end));
                }
            }
            self.set_range(var, narrowed);
            self.round_bounds(var);
        }
        self.check_bounds(var)
    }

    pub(super) fn check_bounds(&mut self, var: VarId) -> Feasible {
        if !self.columns[var].range.is_empty() {
            return Ok(());
        }
        let [upper, lower] = self.columns[var].steps;
        Err(Infeasible(
            self.prover
                .as_mut()
                .map_or_else(Step::default, |it| it.proof.clash(upper, lower)),
        ))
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
