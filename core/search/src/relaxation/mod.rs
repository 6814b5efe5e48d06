//! One worker's floating-point LP, kept in step with its trail. It proposes points and multipliers,
//! and proves nothing.
//!
//! Integer columns get the node's bounds. Continuous columns keep their declared ones: propagated
//! bounds would only add degeneracy, and proofs use them all the same. An indicator row has no
//! sides until its indicator holds.

mod frozen;
mod multipliers;
mod outline;
mod pool;
mod rows;

use std::sync::Arc;

use longeron_kernel::Stop;
use longeron_kernel::bound::{Side, SignedVar, Var};
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::{Combiner, Goal, Row};
use longeron_lp_kernels::{
    self as lp, Checkpoint, Col, Limits, Lp, Plan, Simplex, Status, solve_cold,
};
use longeron_model::{Index, IndexVec};
use longeron_techniques::{Parameters, Technique};
use rustc_hash::FxHashSet;

pub(crate) use frozen::Frozen;
pub use outline::BasisOutline;
pub(crate) use rows::WarmStart;

/// A value this close to an integer is proposed as that integer.
const INTEGRALITY: f64 = 1e-6;
/// With more clauses than this, they wait in the pool until a point violates them.
const MANY_CLAUSES: usize = 5000;
/// A basis has no more tight rows than columns. In a taller LP than this, most of each iteration would
/// go into slack rows, so they wait too.
const ROWS_PER_COLUMN_WHEN_TALL: usize = 2;

#[derive(Clone, Debug)]
struct Slot {
    row: Arc<Row>,
    in_force: bool,
    /// For how many solves in a row it has been slack.
    idle: u32,
}

pub(crate) struct Relaxation {
    simplex: Simplex,
    objective: Arc<Row>,
    /// `None` while the costs are a heuristic's.
    objective_on: Option<bool>,
    /// Kept until the first solve, which may hand it to other methods.
    unsolved: Option<Lp>,
    /// The LP's rows. The first `permanent` are the same in every worker.
    slots: Vec<Slot>,
    permanent: usize,
    /// The addresses of the others.
    present: FxHashSet<usize>,
    /// Rows that join the LP when violated.
    pool: Vec<Arc<Row>>,
    cuts: Vec<pool::PooledCut>,
    has_indicators: bool,
    /// Beside the simplex's.
    work: u64,
    /// The integer columns, with the bounds that the simplex has for them.
    integers: Vec<(Var, f64, f64)>,
    point: IndexVec<Var, f64>,
    combiner: Combiner,
}

/// The LP as it was, to return to after a dive or a trial branch.
#[derive(Default)]
pub(crate) struct Saved {
    simplex: Checkpoint,
    rows: usize,
    integers: Vec<(Var, f64, f64)>,
    in_force: Vec<bool>,
    point: Vec<f64>,
}

pub(crate) fn col(var: Var) -> Col {
    Col::new(var.index())
}

fn lp_terms(row: &Row) -> impl Iterator<Item = (Col, f64)> + '_ {
    row.signed_terms()
        .map(|(var, coefficient)| (col(var), coefficient))
}

/// An inequality that adds up integers. No separator has a use for it, so it need not be in the LP.
fn is_count(row: &Row) -> bool {
    let is_one_sided = Side::BOTH.iter().any(|&side| row.limit(side).is_none());
    is_one_sided && row.is_integral() && row.scale() == 1.0 && row.indicator().is_none()
}

fn lp_range(row: &Row, in_force: bool) -> (f64, f64) {
    if in_force {
        row.range()
    } else {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
}

impl Relaxation {
    pub fn new(engine: &mut Engine, goal: &Goal, parameters: &Parameters) -> Self {
        let problem = engine.problem();
        let is_clause = |row: &Row| match Side::BOTH.map(|side| row.limit(side).is_some()) {
            [true, false] => engine.as_clause(row, Side::Upper).is_some(),
            [false, true] => engine.as_clause(row, Side::Lower).is_some(),
            _ => false,
        };
        let visible = || problem.rows.iter().filter(|row| !row.is_opaque());
        let lazy = visible().filter(|row| is_clause(row)).count() > MANY_CLAUSES;
        // A theory's hosts are much alike, so the LP would escape from one's rows to the next's.
        let is_tall = parameters.is_on(Technique::LazyRows)
            && !engine.has_theories()
            && visible().filter(|row| is_count(row)).count()
                > ROWS_PER_COLUMN_WHEN_TALL * problem.vars().len();
        let waits = |row: &Arc<Row>| (lazy && is_clause(row)) || (is_tall && is_count(row));
        let (pool, rows): (Vec<_>, Vec<_>) = visible().cloned().partition(waits);
        let slots: Vec<_> = rows
            .into_iter()
            .map(|row| Slot {
                in_force: row.indicator().is_none(),
                row,
                idle: 0,
            })
            .collect();

        let mut costs = IndexVec::filled(problem.vars().len(), 0.0);
        if !goal.row().is_opaque() {
            for (var, cost) in goal.row().signed_terms() {
                costs[var] = cost;
            }
        }
        let bounds = problem.float_bounds();
        let range = |var: Var| (var, bounds[var.into()], -bounds[-SignedVar::from(var)]);
        let mut lp = Lp::default();
        for (var, lower, upper) in problem.vars().map(range) {
            lp.add_col(costs[var], lower, upper);
        }
        for slot in &slots {
            let (lower, upper) = lp_range(&slot.row, slot.in_force);
            lp.add_row(lower, upper, lp_terms(&slot.row));
        }
        Self {
            simplex: Simplex::new(&lp),
            objective: goal.row().clone(),
            objective_on: Some(!goal.row().is_opaque()),
            unsolved: Some(lp),
            cuts: Vec::new(),
            work: 0,
            permanent: slots.len(),
            has_indicators: slots.iter().any(|slot| !slot.in_force),
            slots,
            present: FxHashSet::default(),
            pool,
            integers: problem.integers().map(range).collect(),
            point: IndexVec::filled(problem.vars().len(), 0.0),
            combiner: Combiner::new(problem.vars().len(), engine.proof().is_on()),
        }
    }

    /// Below an unbounded node, any solution will do.
    pub fn use_objective(&mut self, on: bool) {
        let on = on && !self.objective.is_opaque();
        if self.objective_on.replace(on) != Some(on) {
            for var in self.point.ids() {
                self.simplex.set_cost(col(var), 0.0);
            }
            if on {
                for (col, cost) in lp_terms(&self.objective) {
                    self.simplex.set_cost(col, cost);
                }
            }
        }
    }

    /// Minimises the pulls, with this weight on the objective, until [`Self::use_objective`].
    pub fn aim_at(&mut self, pulls: &[(Var, f64)], weight: f64) {
        let mut costs = IndexVec::filled(self.point.len(), 0.0);
        for &(var, pull) in pulls.iter() {
            costs[var] = (1.0 - weight) * pull;
        }
        let factor = weight * (pulls.len() as f64).sqrt() / self.objective.norm();
        if factor.is_normal() {
            for (var, cost) in self.objective.signed_terms() {
                costs[var] += factor * cost;
            }
        }
        for (var, &cost) in costs.enumerate() {
            self.simplex.set_cost(col(var), cost);
        }
        self.objective_on = None;
    }

    /// The nonzeros, if it has never been solved.
    pub fn unsolved_size(&self) -> Option<usize> {
        self.unsolved.as_ref().map(Lp::nonzeros)
    }

    /// Finds the first basis by presolve and the plan's methods. Returns their iterations.
    pub fn start_cold(&mut self, plan: &Plan) -> u64 {
        let Some(start) = self.unsolved.take().and_then(|lp| solve_cold(&lp, plan)) else {
            return 0;
        };
        self.simplex.set_basis(&start.basis);
        self.work += start.work;
        start.iterations
    }

    /// The basis may be of another LP.
    pub fn start_from(&mut self, basis: &lp::Basis) {
        self.unsolved = None;
        self.simplex.set_basis(basis);
    }

    fn follow(&mut self, engine: &Engine) {
        for (var, lower, upper) in &mut self.integers {
            if (*lower, *upper) != (engine.lower(*var), engine.upper(*var)) {
                *lower = engine.lower(*var);
                *upper = engine.upper(*var);
                self.simplex.set_col_bounds(col(*var), *lower, *upper);
            }
        }
        for (position, slot) in self
            .slots
            .iter_mut()
            .enumerate()
            .take_while(|_| self.has_indicators)
        {
            if slot.in_force != engine.is_in_force(&slot.row) {
                slot.in_force = !slot.in_force;
                let (lower, upper) = lp_range(&slot.row, slot.in_force);
                self.simplex
                    .set_row_bounds(lp::Row::new(position), lower, upper);
            }
        }
    }

    /// Solves at the engine's bounds. It may stop early once the objective passes `limit`.
    pub fn solve(&mut self, engine: &Engine, limit: f64, iterations: u64, stop: &Stop) -> Status {
        self.follow(engine);
        self.unsolved = None;
        self.work += 2 * self.point.len() as u64;
        let objective = if self.objective_on == Some(true) {
            limit
        } else {
            f64::INFINITY
        };
        let status = self.simplex.solve(&Limits {
            iterations,
            work: stop.remaining().max(1_000_000),
            objective,
            interrupted: &|| stop.is_due(),
        });
        if status == Status::Optimal {
            for (kept, value) in self.point.iter_mut().zip(self.simplex.primal()) {
                *kept = *value;
            }
        }
        status
    }

    /// Estimates the objective with one more bound. The caller restores the LP afterwards.
    pub fn try_bounds(
        &mut self,
        var: Var,
        (lower, upper): (f64, f64),
        limits: &Limits,
    ) -> (Status, f64) {
        self.simplex.set_col_bounds(col(var), lower, upper);
        (self.simplex.solve(limits), self.simplex.objective())
    }

    pub fn save(&mut self, saved: &mut Saved) {
        self.simplex.checkpoint(&mut saved.simplex);
        saved.rows = self.slots.len();
        saved.integers.clone_from(&self.integers);
        saved.in_force.clear();
        saved.in_force.extend(
            self.slots
                .iter()
                .take_while(|_| self.has_indicators)
                .map(|slot| slot.in_force),
        );
        saved.point.clear();
        saved.point.extend(self.point.iter());
    }

    /// Undoes [`Self::try_bounds`].
    pub fn restore_simplex(&mut self, saved: &Saved) {
        self.work += 3 * self.point.len() as u64 + 20 * self.slots.len() as u64;
        self.simplex.restore(&saved.simplex);
    }

    /// Rows may have been added since, but none retired.
    pub fn restore(&mut self, saved: &Saved) {
        self.truncate_rows(saved.rows);
        self.restore_simplex(saved);
        self.integers.clone_from(&saved.integers);
        for (slot, in_force) in self.slots.iter_mut().zip(&saved.in_force) {
            slot.in_force = *in_force;
        }
        for (kept, value) in self.point.iter_mut().zip(&saved.point) {
            *kept = *value;
        }
    }

    /// The last optimal solution.
    pub fn point(&self) -> &IndexVec<Var, f64> {
        &self.point
    }

    pub fn value(&self) -> f64 {
        self.simplex.objective()
    }

    pub fn reduced_costs(&self) -> &[f64] {
        self.simplex.reduced_costs()
    }

    pub fn work(&self) -> u64 {
        self.work + self.simplex.work()
    }

    pub fn iterations(&self) -> u64 {
        self.simplex.iterations()
    }

    /// The integer variables whose values are not integers.
    pub fn fractional(&self) -> impl Iterator<Item = (Var, f64)> + '_ {
        self.integers
            .iter()
            .filter(|(_, lower, upper)| lower < upper)
            .filter_map(|&(var, lower, upper)| {
                let value = self.point[var];
                let inside = value > lower + INTEGRALITY && value < upper - INTEGRALITY;
                (inside && (value - value.round()).abs() > INTEGRALITY).then_some((var, value))
            })
    }

    /// Whether the engine's bounds still contain the point.
    pub fn is_current(&self, engine: &Engine) -> bool {
        let inside = |var: Var| {
            self.point[var] >= engine.lower(var) - INTEGRALITY
                && self.point[var] <= engine.upper(var) + INTEGRALITY
        };
        self.integers.iter().all(|&(var, lower, upper)| {
            (lower, upper) == (engine.lower(var), engine.upper(var)) || inside(var)
        }) && self
            .slots
            .iter()
            .take_while(|_| self.has_indicators)
            .all(|slot| slot.in_force == engine.is_in_force(&slot.row))
    }

    /// The indicator of a row that the point switches on and violates.
    pub fn violated_indicator(&self) -> Option<Var> {
        let idle = self
            .slots
            .iter()
            .take_while(|_| self.has_indicators)
            .filter(|slot| !slot.in_force);
        idle.filter_map(|slot| Some((slot.row.indicator()?, &slot.row)))
            .find(|(indicator, row)| {
                indicator.signed_var.sign() * self.point[indicator.signed_var.var()]
                    > indicator.value - 0.5
                    && row.violation(&self.point) > 0.0
            })
            .map(|(indicator, _)| indicator.signed_var.var())
    }
}
