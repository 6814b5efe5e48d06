//! The relaxation at one solution: all that separators read, so that any worker can run them.

use std::sync::Arc;

use longeron_kernel::bound::{SignedVar, Var};
use longeron_kernel::engine::{Engine, RootBounds};
use longeron_kernel::exact::{LpRowId, Row};
use longeron_model::{Index, IndexVec};
use longeron_techniques::{Parameters, Technique};

use crate::relaxation::Relaxation;

/// The most slack, relative to its norm, of a row that counts as tight.
const LOOSEST: f64 = 0.05;

/// A row with one continuous variable and one integer.
#[derive(Clone, Copy)]
struct VariableBound {
    row: LpRowId,
    /// Of the continuous variable.
    coefficient: f64,
    /// How far that variable is from the bound.
    distance: f64,
}

/// A bound `x ≤ capacity · y` on a continuous variable.
#[derive(Clone, Copy)]
pub(super) struct Gate {
    pub capacity: f64,
    /// The value of `y`.
    pub opening: f64,
    pub row: LpRowId,
    /// That of `x` in the row.
    pub coefficient: f64,
}

pub(super) struct LpSnapshot {
    pub parameters: Parameters,
    /// The first `own` are the problem's, and the others cuts and lemmas.
    pub rows: IndexVec<LpRowId, Arc<Row>>,
    own: usize,
    pub activities: IndexVec<LpRowId, f64>,
    pub norms: IndexVec<LpRowId, f64>,
    pub point: IndexVec<Var, f64>,
    pub root: RootBounds,
    /// For a continuous variable: the problem's tight rows that hold it, the tightest and shortest
    /// first, and the row with one integer that is nearest to tight.
    pub columns: IndexVec<Var, Vec<(LpRowId, f64)>>,
    variable_bounds: IndexVec<Var, Option<VariableBound>>,
    gates: IndexVec<Var, Option<Gate>>,
}

impl LpSnapshot {
    pub fn new(lp: &Relaxation, engine: &Engine, parameters: &Parameters) -> Self {
        let rows: IndexVec<LpRowId, _> = lp.rows().cloned().collect();
        let point = lp.point().clone();
        let mut snapshot = Self {
            parameters: *parameters,
            own: rows.len() - lp.extra_rows().count(),
            activities: rows.iter().map(|row| row.activity(&point)).collect(),
            norms: rows.iter().map(|row| row.norm()).collect(),
            columns: IndexVec::filled(point.len(), Vec::new()),
            variable_bounds: IndexVec::filled(point.len(), None),
            gates: IndexVec::filled(point.len(), None),
            root: engine.copy_root_bounds(),
            rows,
            point,
        };
        let burdens: IndexVec<LpRowId, _> = snapshot
            .own_rows()
            .map(|at| {
                snapshot.slack(at) / snapshot.norms[at]
                    + 1e-6 * snapshot.rows[at].terms().len() as f64
            })
            .collect();
        for at in snapshot.rows.ids() {
            let row = &snapshot.rows[at];
            let slack = snapshot.slack(at);
            let continuous = || {
                row.signed_terms()
                    .filter(|term| !snapshot.root.integer()[term.0] && row.indicator().is_none())
            };
            if row.terms().len() == 2 && continuous().count() == 1 {
                for (var, coefficient) in continuous() {
                    let known = &mut snapshot.variable_bounds[var];
                    let distance = slack / coefficient.abs();
                    let own = VariableBound {
                        row: at,
                        coefficient,
                        distance,
                    };
                    *known = known
                        .filter(|known| known.distance <= distance)
                        .or(Some(own));
                }
            } else if at.index() < snapshot.own && !row.is_integral() && snapshot.is_tight(at) {
                for (var, coefficient) in continuous() {
                    snapshot.columns[var].push((at, coefficient));
                }
            }
        }
        if parameters.is_on(Technique::CutSets) {
            snapshot.find_gates();
        }
        for rows in snapshot.columns.iter_mut() {
            rows.sort_by(|a, b| burdens[a.0].total_cmp(&burdens[b.0]));
        }
        snapshot
    }

    /// The problem's rows, without cuts and lemmas.
    pub fn own_rows(&self) -> impl Iterator<Item = LpRowId> + use<> {
        (0..self.own).map(LpRowId::new)
    }

    pub fn is_tight(&self, at: LpRowId) -> bool {
        self.slack(at) <= LOOSEST * self.norms[at]
    }

    pub fn range(&self, var: Var) -> (f64, f64) {
        (
            self.root.lower()[var.into()],
            -self.root.lower()[-SignedVar::from(var)],
        )
    }

    /// To the row's nearer side.
    pub fn slack(&self, at: LpRowId) -> f64 {
        let (lower, upper) = self.rows[at].range();
        (self.activities[at] - lower)
            .min(upper - self.activities[at])
            .max(0.0)
    }

    pub fn distance_to_bounds(&self, var: Var) -> f64 {
        let (lower, upper) = self.range(var);
        (self.point[var] - lower)
            .min(upper - self.point[var])
            .max(0.0)
    }

    /// To the nearest bound, plain or variable.
    pub fn freedom(&self, var: Var) -> f64 {
        self.distance_to_bounds(var)
            .min(self.variable_bounds[var].map_or(f64::INFINITY, |bound| bound.distance))
    }

    /// The problem's, if it has one.
    pub fn gate(&self, var: Var) -> Option<Gate> {
        self.gates[var]
    }

    /// A row that several variables share is the gate of each, unless that has a shorter one.
    fn find_gates(&mut self) {
        for at in self.own_rows() {
            let row = &self.rows[at];
            let Some((integer, own)) = self.gatekeeper(row) else {
                continue;
            };
            for (var, coefficient) in row.signed_terms().filter(|term| term.0 != integer) {
                let is_longer = |gate: Gate| self.rows[gate.row].terms().len() > row.terms().len();
                if self.gates[var].is_none_or(is_longer) {
                    self.gates[var] = Some(Gate {
                        capacity: -own / coefficient,
                        opening: self.point[integer],
                        row: at,
                        coefficient,
                    });
                }
            }
        }
    }

    /// The term of `y`, if the row is `Σ a·x ≤ capacity · y` over reals that are never negative.
    fn gatekeeper(&self, row: &Row) -> Option<(Var, f64)> {
        let is_integer = |var: Var| self.root.integer()[var];
        if row.is_integral() || row.indicator().is_some() {
            return None;
        }
        let (integer, own) = row.signed_terms().find(|term| is_integer(term.0))?;
        let (lower, upper) = row.range();
        let is_flow = |(var, coefficient): (Var, f64)| {
            !is_integer(var) && coefficient * own < 0.0 && self.range(var).0 >= 0.0
        };
        let mut others = row.signed_terms().filter(|term| term.0 != integer);
        let side = if own < 0.0 { upper } else { lower };
        (side == 0.0 && others.all(is_flow)).then_some((integer, own))
    }

    /// The row and the variable's coefficient there, if it is no more than `favour` further away
    /// than a plain bound.
    pub fn variable_bound(&self, var: Var, favour: f64) -> Option<(LpRowId, f64)> {
        self.variable_bounds[var]
            .filter(|bound| bound.distance <= self.distance_to_bounds(var) + favour)
            .map(|bound| (bound.row, bound.coefficient))
    }
}

/// Sums by variable.
pub(super) struct Sums {
    values: IndexVec<Var, f64>,
    touched: Vec<Var>,
}

impl Sums {
    pub fn new(vars: usize) -> Self {
        Self {
            values: IndexVec::filled(vars, 0.0),
            touched: Vec::new(),
        }
    }

    #[inline]
    pub fn add(&mut self, var: Var, value: f64) {
        if self.values[var] == 0.0 {
            self.touched.push(var);
        }
        self.values[var] += value;
    }

    /// Returns the work done.
    pub fn add_row(&mut self, row: &Row, multiplier: f64) -> usize {
        if multiplier == 0.0 {
            return 0;
        }
        for (var, coefficient) in row.signed_terms() {
            self.add(var, multiplier * coefficient);
        }
        row.terms().len()
    }

    pub fn get(&self, var: Var) -> f64 {
        self.values[var]
    }

    pub fn entries(&self) -> impl Iterator<Item = (Var, f64)> {
        self.touched.iter().map(|&var| (var, self.values[var]))
    }

    pub fn take(&mut self) -> Vec<(Var, f64)> {
        let mut sums: Vec<_> = self
            .touched
            .drain(..)
            .map(|var| (var, std::mem::take(&mut self.values[var])))
            .collect();
        sums.retain(|sum| sum.1 != 0.0);
        sums
    }
}
