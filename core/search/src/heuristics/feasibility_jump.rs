//! Feasibility Jump (Luteberget and Sartor, 2023): local search on the weighted violation of the
//! rows, with no LP.
//!
//! A move takes one variable to the value that is best for that sum. Where no sampled move helps,
//! the violated rows gain weight. Once there is an incumbent, beating it is one more row.

use longeron_kernel::Stop;
use longeron_kernel::bound::{SignedVar, Var};
use longeron_kernel::problem::Problem;
use longeron_kernel::proof::Proof;
use longeron_kernel::theory::Candidate;
use longeron_model::{Index, IndexVec, Rational, index_type};
use longeron_techniques::Technique;

use crate::{History, Slice, Subsolver, Turn, WorkerContext};

const SAMPLE: usize = 20;
const TOLERANCE: f64 = 1e-7;

index_type!(LineId);

/// A row, scaled to a largest coefficient of 1.
struct Line {
    vars: Vec<Var>,
    range: (f64, f64),
    activity: f64,
    weight: f64,
    /// Its place among the violated rows.
    place: Option<usize>,
}

impl Line {
    fn violation(&self, activity: f64) -> f64 {
        let distance = (self.range.0 - activity).max(activity - self.range.1);
        if distance > TOLERANCE { distance } else { 0.0 }
    }
}

/// It begins once the problem has been prepared.
pub(crate) struct FeasibilityJumpSubsolver<'a> {
    context: &'a WorkerContext<'a>,
    search: Option<FeasibilityJump>,
}

impl<'a> FeasibilityJumpSubsolver<'a> {
    pub fn new(context: &'a WorkerContext<'a>) -> Self {
        Self {
            context,
            search: None,
        }
    }
}

impl Subsolver for FeasibilityJumpSubsolver<'_> {
    fn run(&mut self, turn: &mut Turn) -> Slice {
        let Some(problem) = self.context.problem() else {
            return Slice::Idle;
        };
        let search = self
            .search
            .get_or_insert_with(|| FeasibilityJump::new(problem, self.context));
        search.run(self.context, turn.slice, turn.proof)
    }

    fn share(&self, history: &History) -> f64 {
        if self.context.is_unsolved() {
            0.03 + 0.5 * history.promise(0.02)
        } else {
            0.002 + 0.05 * history.promise(0.005)
        }
    }

    fn technique(&self) -> Option<Technique> {
        Some(Technique::FeasibilityJump)
    }
}

struct FeasibilityJump {
    /// The objective comes first.
    lines: IndexVec<LineId, Line>,
    columns: IndexVec<Var, Vec<(LineId, f64)>>,
    ranges: IndexVec<Var, (f64, f64)>,
    values: IndexVec<Var, f64>,
    violated: Vec<LineId>,
    cutoff: f64,
    rng: fastrand::Rng,
}

impl FeasibilityJump {
    pub fn new(problem: &Problem, context: &WorkerContext) -> Self {
        let bounds = problem.float_bounds();
        let ranges: IndexVec<Var, _> = problem
            .vars()
            .map(|var| (bounds[var.into()], -bounds[-SignedVar::from(var)]))
            .collect();
        let mut lines = IndexVec::default();
        let mut columns = IndexVec::filled(ranges.len(), Vec::new());
        for row in [context.goal.row()].into_iter().chain(
            problem
                .rows
                .iter()
                .filter(|row| row.indicator().is_none() && !row.is_opaque()),
        ) {
            let scale = row.scale();
            let (lower, upper) = row.range();
            let vars = row.signed_terms().map(|term| term.0).collect();
            let id = lines.push(Line {
                vars,
                range: (lower / scale, upper / scale),
                activity: 0.0,
                weight: 1.0,
                place: None,
            });
            for (var, coefficient) in row.signed_terms() {
                columns[var].push((id, coefficient / scale));
            }
        }
        let values = IndexVec::filled(ranges.len(), 0.0);
        let mut jump = Self {
            lines,
            columns,
            ranges,
            values,
            violated: Vec::new(),
            cutoff: f64::INFINITY,
            rng: context.input.rng(2 * context.index + 1),
        };
        for id in jump.lines.ids() {
            jump.list(id);
        }
        for var in problem.vars() {
            jump.set(var, 0.0);
        }
        jump
    }

    pub fn run(&mut self, context: &WorkerContext, slice: &Stop, proof: &mut Proof) -> Slice {
        if let Some(primal_bound) = (context.cutoff() < self.cutoff)
            .then(|| context.primal_bound())
            .flatten()
        {
            self.cutoff = context.cutoff();
            for (var, &value) in primal_bound.point().enumerate() {
                self.set(var, value);
            }
            let step = if context.goal.is_integral() {
                0.0
            } else {
                1e-4 * (1.0 + self.cutoff.abs())
            };
            self.lines[LineId::new(0)].range.1 = (self.cutoff - step) / context.goal.row().scale();
            self.list(LineId::new(0));
        }
        while !self.violated.is_empty() {
            if slice.is_due() {
                return Slice::Worked;
            }
            slice.spend(4 * self.step(context.input.integer) as u64);
        }
        let values = self
            .values
            .iter()
            .map(|value| Rational::from_f64(value.round()).unwrap_or_default())
            .collect();
        // A candidate that fails has broken something that floats cannot see, and more would
        // follow.
        if context
            .submit(
                Candidate {
                    values,
                    hints: Vec::new(),
                },
                proof,
            )
            .improved()
        {
            Slice::Improved
        } else if context.cutoff() < self.cutoff {
            Slice::Worked
        } else {
            Slice::Finished
        }
    }

    fn list(&mut self, id: LineId) {
        let line = &mut self.lines[id];
        match (line.violation(line.activity) > 0.0, line.place) {
            (true, None) => {
                line.place = Some(self.violated.len());
                self.violated.push(id);
            }
            (false, Some(place)) => {
                line.place = None;
                self.violated.swap_remove(place);
                if let Some(&moved) = self.violated.get(place) {
                    self.lines[moved].place = Some(place);
                }
            }
            _ => {}
        }
    }

    fn set(&mut self, var: Var, value: f64) {
        let value = value.max(self.ranges[var].0).min(self.ranges[var].1);
        let change = value - std::mem::replace(&mut self.values[var], value);
        for at in 0..self.columns[var].len() * usize::from(change != 0.0) {
            let (id, coefficient) = self.columns[var][at];
            self.lines[id].activity += coefficient * change;
            self.list(id);
        }
    }

    /// Returns the work done.
    fn step(&mut self, integer: &IndexVec<Var, bool>) -> usize {
        let mut best = None::<(f64, Var, f64)>;
        let mut work = 0;
        for _ in 0..SAMPLE {
            let line = &self.lines[self.violated[self.rng.usize(..self.violated.len())]];
            let Some(&var) = self.rng.choice(&line.vars) else {
                continue;
            };
            let value = self.jump_value(var, integer[var]);
            let gain = self.gain(var, value - self.values[var]);
            best = best
                .filter(|best| best.0 >= gain)
                .or(Some((gain, var, value)));
            work += 10 + 2 * self.columns[var].len();
        }
        match best {
            Some((gain, var, value)) if gain > 0.0 => self.set(var, value),
            _ => {
                for &id in self.violated.iter() {
                    self.lines[id].weight += 1.0;
                }
            }
        }
        work + self.violated.len() / 4
    }

    fn gain(&self, var: Var, change: f64) -> f64 {
        let gain = |&(id, coefficient): &(LineId, f64)| {
            let line = &self.lines[id];
            line.weight
                * (line.violation(line.activity)
                    - line.violation(line.activity + coefficient * change))
        };
        self.columns[var].iter().map(gain).sum()
    }

    /// The weighted violation is convex in the variable, so its slope changes sign at the best
    /// value.
    fn jump_value(&self, var: Var, is_integer: bool) -> f64 {
        let (lower, upper) = self.ranges[var];
        let value = self.values[var];
        if is_integer && upper - lower <= 1.0 {
            return lower + upper - value;
        }
        let mut kinks = Vec::new();
        let mut slope = 0.0;
        for &(id, coefficient) in &self.columns[var] {
            let line = &self.lines[id];
            let [a, b] = [line.range.0, line.range.1]
                .map(|side| value + (side - line.activity) / coefficient);
            let from = a.min(b);
            let to = a.max(b);
            let rate = line.weight * coefficient.abs();
            let (from, to) = if is_integer {
                ((from - TOLERANCE).ceil(), (to + TOLERANCE).floor())
            } else {
                (from, to)
            };
            slope -= if from.is_finite() { rate } else { 0.0 };
            kinks.extend(
                [from, to]
                    .into_iter()
                    .filter(|kink| kink.is_finite())
                    .map(|kink| (kink, rate)),
            );
        }
        kinks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let turning = kinks.iter().find(|(_, rate)| {
            slope += rate;
            slope >= -1e-12
        });
        turning.map_or(value, |kink| kink.0).max(lower).min(upper)
    }
}
