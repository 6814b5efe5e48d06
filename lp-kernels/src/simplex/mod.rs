//! The bounded revised simplex method, after Koberstein, "The dual simplex method" (2005).
//!
//! Each row gets a variable `r` for its activity, so the constraints are `Ax - r = 0` and all else
//! is bounds. Variables are numbered with the columns first. The reduced costs are `d = c - Aᵀy`
//! for the columns and `y` itself for the rows. A basis is optimal when the basic values are within
//! their bounds, `d >= 0` at lower bounds and `d <= 0` at upper bounds. Everything inside is
//! scaled, and everything that callers see is not.
//!
//! Edits only note what they invalidate. A solve repairs just that, so a warm one costs little
//! beyond its iterations.

mod answer;
mod checkpoint;
mod crash;
mod crossover;
mod driver;
mod dual;
mod edit;
mod farkas;
mod invariants;
mod matrix;
mod perturb;
mod pivot;
mod primal;
mod probe;
mod ratio;
mod refresh;
mod scale;
mod state;
mod warm;

pub use checkpoint::Checkpoint;
pub(crate) use scale::power_of_two;

use crate::lu::Factoriser;
use crate::sparse::SparseVector;
use crate::{Col, Lp, Position, Row, Variable};

/// When a solve stops early.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// The most iterations of this solve.
    pub iterations: u64,
    /// The most work of this solve, as [`Simplex::work`] counts it.
    pub work: u64,
    /// Stop once the optimum is known to be above this.
    pub objective: f64,
    /// Polled at every iteration. The next solve continues where this one stopped.
    pub interrupted: &'a dyn Fn() -> bool,
}

impl Default for Limits<'_> {
    fn default() -> Self {
        Self {
            iterations: u64::MAX,
            work: u64::MAX,
            objective: f64::INFINITY,
            interrupted: &|| false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    Infeasible,
    Unbounded,
    /// The duals, for the true costs, give a bound above the limit.
    ObjectiveLimit,
    IterationLimit,
    Interrupted,
    /// Numerical trouble outlasted every remedy.
    Failed,
}

#[derive(Clone, Copy, Debug)]
struct Tolerances {
    primal: f64,
    dual: f64,
}

/// Vectors reused from one iteration to the next.
#[derive(Clone, Debug, Default)]
struct Scratch {
    /// The leaving row of `B⁻¹`, and its product with the nonbasic columns.
    rho: SparseVector,
    row: matrix::PivotRow,
    /// `B⁻¹` times the entering column, and times `rho`.
    column: SparseVector,
    tau: SparseVector,
    /// The change of `Ax - r` from nonbasic moves that the basic values have yet to follow.
    moves: SparseVector,
    /// A combination of rows, by column.
    form: SparseVector,
    ratio: ratio::RatioTest,
    factoriser: Factoriser,
    /// One number per variable.
    spare: Vec<f64>,
    spare_reduced: Vec<f64>,
    devex: Vec<f64>,
}

/// A linear program with a basis, to be solved, edited and solved again.
#[derive(Clone, Debug)]
pub struct Simplex {
    matrix: matrix::Matrix,
    scale: scale::Scale,
    /// The caller's costs, and how many times they have changed.
    costs: Vec<f64>,
    cost_edits: u64,
    state: state::State,
    scratch: Scratch,
    answer: answer::Answer,
    run: driver::Run,
    tolerances: Tolerances,
    pivot_threshold: f64,
    iterations: u64,
    work: u64,
    pricing: pivot::Pricing,
    random: fastrand::Rng,
}

impl Simplex {
    /// Starts from the basis of all rows.
    pub fn new(lp: &Lp) -> Self {
        let (scale, rows) = scale::Scale::of(lp);
        let mut simplex = Self {
            matrix: matrix::Matrix::new(rows, lp.cols()),
            scale,
            costs: lp.costs.clone(),
            cost_edits: 0,
            state: state::State::new(),
            scratch: Scratch::default(),
            answer: answer::Answer::default(),
            run: driver::Run::default(),
            tolerances: Tolerances {
                primal: 1e-7,
                dual: 1e-7,
            },
            pivot_threshold: 0.1,
            iterations: 0,
            work: 0,
            pricing: pivot::Pricing::default(),
            random: fastrand::Rng::with_seed(1),
        };
        for (j, &(lower, upper)) in lp.col_bounds.iter().chain(&lp.row_bounds).enumerate() {
            let inverse = simplex.scale.inverse[j];
            simplex.state.push_variable(
                lower * inverse,
                upper * inverse,
                (j >= lp.cols()).then_some(0.0),
            );
        }
        simplex.publish();
        simplex
    }

    pub fn cols(&self) -> usize {
        self.costs.len()
    }

    pub fn rows(&self) -> usize {
        self.matrix.rows.len()
    }

    /// The iterations of all solves so far.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// The work of all solves so far, in units of very roughly a nanosecond. It does not depend on
    /// the clock.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Sets how far, in scaled units, values may violate their bounds and reduced costs their
    /// signs.
    pub fn set_tolerances(&mut self, primal: f64, dual: f64) {
        if primal < self.tolerances.primal || dual < self.tolerances.dual {
            self.state.drift = refresh::MAX_DRIFT;
        }
        self.tolerances = Tolerances { primal, dual };
    }

    fn variables(&self) -> usize {
        self.state.position.len()
    }

    fn is_basic(&self, j: usize) -> bool {
        self.state.position[j] == Position::Basic
    }

    fn number(&self, variable: Variable) -> usize {
        match variable {
            Variable::Col(col) => col.index(),
            Variable::Row(row) => self.cols() + row.index(),
        }
    }

    fn variable(&self, j: usize) -> Variable {
        j.checked_sub(self.cols())
            .map_or(Variable::Col(Col::new(j)), |row| {
                Variable::Row(Row::new(row))
            })
    }
}
