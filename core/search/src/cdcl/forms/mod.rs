//! The CDCL worker's LP. Rows that differ only in their limits and indicators share one linear
//! *form*, as in Dutertre and de Moura's solver, and an indicator that comes to hold only tightens
//! the form's range.
//!
//! The last feasible point is kept. While it satisfies every new limit, the simplex has nothing to
//! do. A strict limit is moved inwards by a small gap, which only steers the floats: refutations
//! are exact.

mod build;
mod farkas;

use std::sync::Arc;

use longeron_kernel::Stop;
use longeron_kernel::bound::{Bound, Side, SignedVar, Var};
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::Row;
use longeron_lp_kernels::{self as lp, Col, Limits, Simplex, Status};
use longeron_model::{Index, IndexVec, Rational, index_type};

index_type!(
    /// A column, or after those a row.
    FormId
);
index_type!(
    /// One side of a row of the problem.
    LimitId
);

impl FormId {
    /// In an LP with `cols` columns.
    fn of(variable: lp::Variable, cols: usize) -> Self {
        match variable {
            lp::Variable::Col(col) => Self::new(col.index()),
            lp::Variable::Row(row) => Self::new(cols + row.index()),
        }
    }
}

const TOLERANCE: f64 = 1e-6;

/// The sign that makes each end of a form's range an upper limit.
const SIGNS: [f64; 2] = [1.0, -1.0];

struct Limit {
    row: Arc<Row>,
    side: Side,
    form: FormId,
    end: usize,
    value: f64,
    is_strict: bool,
}

#[derive(Default)]
struct Form {
    terms: Vec<(Col, f64)>,
    /// The tightest limit in force at each end.
    active: [Option<LimitId>; 2],
    /// At the last feasible point.
    value: f64,
    /// Whether the simplex has yet to hear of its range.
    is_stale: bool,
}

pub(super) struct Forms {
    simplex: Simplex,
    vars: Vec<Var>,
    cols: IndexVec<Var, Option<FormId>>,
    forms: IndexVec<FormId, Form>,
    limits: IndexVec<LimitId, Limit>,
    by_guard: IndexVec<SignedVar, Vec<LimitId>>,
    /// The objective's form, and the end that a cutoff limits.
    objective: Option<(FormId, usize)>,
    /// How much of the trail it has read, and what each place there changed.
    seen: usize,
    undo: Vec<(usize, FormId, [Option<LimitId>; 2])>,
    stale: Vec<FormId>,
    /// The length of the shortest trail that the point violates.
    violated_from: Option<usize>,
    gap: f64,
}

pub(super) fn is_binary(engine: &Engine, var: Var) -> bool {
    let [lower, upper] =
        [false, true].map(|negated| engine.root_bounds()[SignedVar::of(var, negated)]);
    engine.problem().integer()[var] && -upper - lower <= 1.0
}

impl Forms {
    /// At the root.
    pub fn set_cutoff(&mut self, row: Arc<Row>, is_strict: bool) {
        if let Some((form, end)) = self.objective {
            let id = self.limits.push(Limit {
                value: row.float_limit(Side::Upper),
                row,
                side: Side::Upper,
                form,
                end,
                is_strict,
            });
            self.forms[form].active[end] =
                self.forms[form].active[end].filter(|&old| self.reach(old) < self.reach(id));
            self.activate(id, 0);
        }
    }

    fn reach(&self, id: LimitId) -> f64 {
        let Limit {
            value, is_strict, ..
        } = self.limits[id];
        if is_strict {
            value - self.gap * (1.0 + 1e-4 * value.abs())
        } else {
            value
        }
    }

    fn mark_stale(&mut self, form: FormId) {
        if !std::mem::replace(&mut self.forms[form].is_stale, true) {
            self.stale.push(form);
        }
    }

    fn is_beyond(&self, form: FormId, end: usize, reach: f64) -> bool {
        SIGNS[end] * self.forms[form].value > reach + TOLERANCE.min(self.gap / 2.0)
    }

    /// `length` is that of the trail on which it first holds.
    fn tighten(&mut self, form: FormId, end: usize, reach: f64, length: usize) {
        self.undo.push((length, form, self.forms[form].active));
        self.mark_stale(form);
        if self.is_beyond(form, end, reach) {
            self.violated_from = Some(
                self.violated_from
                    .map_or(length, |earlier| earlier.min(length)),
            );
        }
    }

    fn activate(&mut self, id: LimitId, length: usize) {
        let Limit { form, end, .. } = self.limits[id];
        if self.forms[form].active[end].is_none_or(|active| self.reach(id) < self.reach(active)) {
            self.tighten(form, end, self.reach(id), length);
            self.forms[form].active[end] = Some(id);
        }
    }

    /// Reads the trail, and says whether the point has become infeasible.
    pub fn catch_up(&mut self, engine: &Engine) -> bool {
        for (Bound { signed_var, value }, length) in
            engine.bounds_from(self.seen).zip(self.seen + 1..)
        {
            for at in 0..self.by_guard[signed_var].len() {
                self.activate(self.by_guard[signed_var][at], length);
            }
            if let Some(form) = self.cols[signed_var.var()]
                && engine.problem().integer()[signed_var.var()]
            {
                self.tighten(form, usize::from(!signed_var.is_negated()), -value, length);
            }
        }
        self.seen = engine.length();
        self.violated_from.is_some()
    }

    pub fn backtrack(&mut self, length: usize) {
        self.seen = self.seen.min(length);
        self.violated_from = self.violated_from.filter(|&from| from <= length);
        while let Some((_, form, active)) = self.undo.pop_if(|change| change.0 > length) {
            self.forms[form].active = active;
            self.mark_stale(form);
        }
    }

    /// Whether the point violates a row that this bound would put in force.
    pub fn objects_to(&self, indicator: Bound) -> bool {
        self.by_guard[indicator.signed_var]
            .iter()
            .any(|&id| self.is_beyond(self.limits[id].form, self.limits[id].end, self.reach(id)))
    }

    /// A column's own bound at this end, as an upper limit.
    fn bound(&self, form: FormId, end: usize, engine: &Engine) -> f64 {
        let Some(&var) = self.vars.get(form.index()) else {
            return f64::INFINITY;
        };
        let signed_var = SignedVar::of(var, end == 0);
        match engine.problem().integer()[var] {
            true => -engine.lower(signed_var),
            false => engine
                .problem()
                .declared(signed_var)
                .map_or(f64::INFINITY, |declared| -declared.exact.to_f64()),
        }
    }

    fn ends(&self, form: FormId, engine: &Engine) -> [f64; 2] {
        [0, 1].map(|end| {
            self.forms[form].active[end]
                .map_or(f64::INFINITY, |id| self.reach(id))
                .min(self.bound(form, end, engine))
        })
    }

    fn set_range(&mut self, form: FormId, [upper, lower]: [f64; 2]) {
        match form.index().checked_sub(self.vars.len()) {
            None => self
                .simplex
                .set_col_bounds(Col::new(form.index()), -lower, upper),
            Some(row) => self
                .simplex
                .set_row_bounds(lp::Row::new(row), -lower, upper),
        }
    }

    fn run(&mut self, stop: &Stop) -> Status {
        let iterations = 10_000 + 20 * self.forms.len() as u64;
        self.simplex.solve(&Limits {
            iterations,
            interrupted: &|| stop.is_due(),
            ..Limits::default()
        })
    }

    pub fn solve(&mut self, engine: &Engine, stop: &Stop) -> Status {
        while let Some(form) = self.stale.pop() {
            self.forms[form].is_stale = false;
            self.set_range(form, self.ends(form, engine));
        }
        let status = self.run(stop);
        if status == Status::Optimal {
            let values = self
                .simplex
                .primal()
                .iter()
                .chain(self.simplex.activities());
            for (form, value) in self.forms.iter_mut().zip(values) {
                form.value = *value;
            }
            self.violated_from = None;
        }
        status
    }

    /// Moves the point to the least value of the objective.
    pub fn minimise(&mut self, engine: &Engine, stop: &Stop) -> Status {
        let Some((form, end)) = self.objective else {
            return Status::Optimal;
        };
        let costs = self.forms[form].terms.clone();
        for &(col, cost) in costs.iter() {
            self.simplex.set_cost(col, SIGNS[end] * cost);
        }
        let status = self.solve(engine, stop);
        for &(col, _) in costs.iter() {
            self.simplex.set_cost(col, 0.0);
        }
        status
    }

    /// The centre of a unit cube that fits in the region, which rounds to a solution (Bromberger
    /// and Weidenbach, 2016).
    pub fn centre_of_cube(&mut self, engine: &Engine, stop: &Stop) -> Option<Vec<(Var, f64)>> {
        let is_rounded = |var: Var| engine.problem().integer()[var] && !engine.is_fixed(var);
        let mut fits = true;
        for form in self.forms.ids() {
            let terms = self.forms[form]
                .terms
                .iter()
                .filter(|term| is_rounded(self.vars[term.0.index()]));
            // The activity is an integer, so it may come almost 1 beyond its limit and still round
            // to within it.
            let is_whole = self.forms[form]
                .terms
                .iter()
                .all(|term| engine.problem().integer()[self.vars[term.0.index()]]);
            let reach = (terms.map(|term| term.1.abs() / 2.0).sum::<f64>()
                - if is_whole { 0.99 } else { 0.0 })
            .max(0.0);
            let ends = self.ends(form, engine).map(|end| end - reach);
            fits &= ends[0] + ends[1] >= 0.0;
            self.set_range(form, ends);
            self.mark_stale(form);
        }
        (fits && self.run(stop) == Status::Optimal).then(|| {
            self.vars
                .iter()
                .copied()
                .zip(self.simplex.primal().iter().copied())
                .collect()
        })
    }

    /// Takes a point that the exact layer found where the floats found none, and makes the gap
    /// narrower.
    pub fn adopt(&mut self, point: &[(Var, Rational)]) {
        for (var, value) in point.iter() {
            if let Some(form) = self.cols[*var] {
                self.forms[form].value = value.to_f64();
            }
        }
        for form in self.forms.ids() {
            self.forms[form].value = self.forms[form]
                .terms
                .iter()
                .map(|&(col, factor)| factor * self.forms[FormId::new(col.index())].value)
                .sum();
            self.mark_stale(form);
        }
        self.gap = (self.gap / 4.0).max(1e-6);
        self.violated_from = None;
    }

    pub fn value(&self, var: Var) -> Option<f64> {
        self.cols[var].map(|form| self.forms[form].value)
    }

    pub fn point(&self) -> impl Iterator<Item = (Var, f64)> + '_ {
        self.vars
            .iter()
            .copied()
            .zip(self.forms.iter().map(|form| form.value))
    }

    pub fn work(&self) -> u64 {
        self.simplex.work()
    }

    pub fn iterations(&self) -> u64 {
        self.simplex.iterations()
    }
}
