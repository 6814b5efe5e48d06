//! One worker's trail, with propagation and conflict learning. Tree search, clause learning and
//! probing all run on it.
//!
//! Every entry is an exact consequence of the rows, the cutoff and the decisions below it. Reasons
//! are lazy: an entry names its inequality or nogood, and [`explain`] works out which earlier
//! entries mattered only if a conflict asks.

mod analysis;
mod assumptions;
mod close;
mod explain;
mod justify;
mod linear;
mod nogoods;
mod restriction;
mod theories;
mod trail;

use std::sync::Arc;

use longeron_model::{Index, IndexVec, Rational};

pub use analysis::Learned;
pub use close::{Closed, DualBound, Refuted};
pub(crate) use justify::Trace;
use linear::{LinearId, Linears};
use nogoods::{NogoodId, Nogoods, Support};
pub use restriction::Feasibility;
use trail::{CombinationId, Reason, Trail, TrailIndex};

use crate::bound::{Bound, Side, SignedVar, Var};
use crate::debug_solution::DebugSolution;
use crate::exact::{Combination, Cutoff, Goal, Refutation, Row};
use crate::problem::Problem;
use crate::proof::{Premise, Proof};
use crate::theory::Theory;

/// The current bounds are contradictory. It can be analysed until the engine next changes.
#[derive(Clone, Copy, Debug)]
pub struct Conflict(Reason);

/// The bounds that held at the root at some moment, for cuts that are made away from the engine.
#[derive(Clone, Debug)]
pub struct RootBounds {
    lower: IndexVec<SignedVar, f64>,
    integer: IndexVec<Var, bool>,
}

impl RootBounds {
    pub fn lower(&self) -> &IndexVec<SignedVar, f64> {
        &self.lower
    }

    pub fn integer(&self) -> &IndexVec<Var, bool> {
        &self.integer
    }
}

/// A constraint that arrived above the root, and so may also propagate at the levels that
/// backtracking returns to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Revisit {
    Linear(LinearId),
    Nogood(NogoodId),
}

const WORK_PER_ACCESS: u64 = 4;

pub struct Engine<'a> {
    problem: &'a Problem,
    trail: Trail,
    linears: Linears,
    nogoods: Nogoods,
    /// With the level at which each was added.
    combinations: Vec<(Arc<Combination>, usize)>,
    /// `objective ≤ cutoff`.
    objective: LinearId,
    /// The first entry whose watches have not been visited.
    head: TrailIndex,
    /// Whether the last entry crossed its opposite bound. Then only analysis and backtracking may
    /// follow.
    crossed: bool,
    pending: Vec<Revisit>,
    revisits: Vec<(Revisit, usize)>,
    /// How many more small tightenings this round of propagation may make.
    patience: usize,
    implied: Vec<Bound>,
    theories: theories::Propagators<'a>,
    analysis: analysis::Scratch,
    justified: justify::Justified,
    proof: Proof<'a>,
    debug: DebugSolution<'a>,
    /// Roughly, the memory accesses so far.
    accesses: u64,
}

impl<'a> Engine<'a> {
    pub fn new(
        problem: &'a Problem,
        goal: &Goal,
        mut proof: Proof<'a>,
        debug: DebugSolution<'a>,
    ) -> Self {
        let trail = Trail::new(problem.float_bounds());
        let mut linears = Linears::new(trail.lower.len());
        let objective = linears.add(
            goal.row(),
            Side::Upper,
            proof.premise(Premise::Cutoff),
            &trail,
        );
        Self {
            problem,
            nogoods: Nogoods::new(trail.lower.len()),
            trail,
            linears,
            combinations: Vec::new(),
            objective,
            head: TrailIndex::new(0),
            crossed: false,
            pending: Vec::new(),
            revisits: Vec::new(),
            patience: 0,
            implied: Vec::new(),
            theories: theories::Propagators::default(),
            analysis: analysis::Scratch::default(),
            justified: justify::Justified::default(),
            proof,
            debug,
            accesses: 0,
        }
    }

    /// Adds the problem's rows and the theories' propagators. `None` if `stop` came first.
    pub fn loaded(mut self, theories: &'a [&'a dyn Theory], stop: &crate::Stop) -> Option<Self> {
        for rows in self.problem.rows.chunks(1024) {
            if stop.is_due() {
                return None;
            }
            for row in rows.iter() {
                self.add_row(row);
            }
        }
        self.theories = theories::Propagators::new(theories);
        Some(self)
    }

    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    pub fn proof(&mut self) -> &mut Proof<'a> {
        &mut self.proof
    }

    pub fn debug(&self) -> DebugSolution<'a> {
        self.debug
    }

    /// The work so far, in the unit of a [`Stop`](crate::Stop)'s budget.
    pub fn work(&self) -> u64 {
        WORK_PER_ACCESS * self.accesses
    }

    /// Adds work that was done on the engine's behalf.
    pub fn charge(&mut self, work: u64) {
        self.accesses += work / WORK_PER_ACCESS;
    }

    pub fn level(&self) -> usize {
        self.trail.level()
    }

    pub fn bounds(&self) -> &IndexVec<SignedVar, f64> {
        &self.trail.lower
    }

    pub fn root_bounds(&self) -> &IndexVec<SignedVar, f64> {
        &self.trail.root
    }

    pub fn copy_root_bounds(&self) -> RootBounds {
        RootBounds {
            lower: self.trail.root.clone(),
            integer: self.problem.integer().clone(),
        }
    }

    pub fn lower(&self, signed_var: impl Into<SignedVar>) -> f64 {
        self.trail.lower[signed_var.into()]
    }

    pub fn upper(&self, signed_var: impl Into<SignedVar>) -> f64 {
        -self.trail.lower[-signed_var.into()]
    }

    pub fn is_fixed(&self, signed_var: impl Into<SignedVar> + Copy) -> bool {
        self.lower(signed_var) >= self.upper(signed_var)
    }

    /// [`Self::lower`], with a declared bound not rounded.
    pub fn exact_lower(&self, signed_var: SignedVar) -> Option<Rational> {
        let declared = || {
            self.problem
                .declared(signed_var)
                .map(|declared| declared.exact.clone())
        };
        match self.trail.before(signed_var, self.trail.now()) {
            (value, Some(_)) => Rational::from_f64(value),
            (_, None) => declared(),
        }
    }

    pub fn is_in_force(&self, row: &Row) -> bool {
        row.indicator()
            .is_none_or(|indicator| self.trail.holds(indicator))
    }

    /// The bounds set above `level`, in order.
    pub fn bounds_above(&self, level: usize) -> impl Iterator<Item = Bound> + '_ {
        self.trail
            .since(self.trail.end_of(level))
            .iter()
            .map(|entry| entry.bound)
    }

    pub fn cutoff(&self) -> f64 {
        self.linears.all[self.objective].limit
    }

    /// Says whether that is news.
    pub fn set_cutoff(&mut self, cutoff: Cutoff) -> bool {
        assert!(!self.crossed);
        let cutoff = cutoff.value();
        let lower = cutoff < self.cutoff();
        if lower {
            self.linears.set_limit(self.objective, cutoff, &self.trail);
            self.pending.push(Revisit::Linear(self.objective));
        }
        lower
    }

    pub fn add_row(&mut self, row: &Arc<Row>) {
        self.add_row_with_glue(row, 0);
    }

    /// A side that is a clause becomes a nogood, which can be forgotten if `glue` is not 0.
    fn add_row_with_glue(&mut self, row: &Arc<Row>, glue: u32) {
        assert!(!self.crossed);
        self.debug.check_row(row);
        for side in Side::BOTH {
            let Some(limit) = row.limit(side).filter(|limit| limit.float.is_finite()) else {
                continue;
            };
            self.pending.push(match self.as_clause(row, side) {
                Some(members) => Revisit::Nogood(self.nogoods.add(
                    &members,
                    glue,
                    Support::Row(limit.step),
                    &self.trail,
                )),
                None => Revisit::Linear(self.linears.add(row, side, limit.step, &self.trail)),
            });
        }
    }

    /// The members of the nogood that says the same as this side, if there is one.
    pub fn as_clause(&self, row: &Row, side: Side) -> Option<Vec<Bound>> {
        let root = &self.trail.root;
        let inequality = row.inequality(side, row.float_limit(side));
        let narrow = |(signed_var, _): (SignedVar, f64)| {
            root[signed_var].abs() <= 1.0 && -root[-signed_var] - root[signed_var] <= 1.0
        };
        let members = || {
            inequality
                .signed_vars()
                .map(|(signed_var, _)| Bound::at_least(signed_var, -root[-signed_var]))
        };
        let plain = row.scale() == 1.0
            && row.is_integral()
            && row.indicator().is_none()
            && inequality.signed_vars().all(narrow);
        (plain && members().map(|member| member.value).sum::<f64>() == inequality.limit + 1.0)
            .then(|| members().collect())
    }

    /// The rule Learn.
    pub fn add_nogood(&mut self, learned: &Learned) {
        self.forget_if_due();
        let id = self.nogoods.add(
            learned.members(),
            learned.glue(),
            Support::Refutation(learned.step()),
            &self.trail,
        );
        self.pending.push(Revisit::Nogood(id));
    }

    /// Opens a level, even if the integer's `bound` already holds.
    pub fn decide(&mut self, bound: Bound) -> Result<(), Conflict> {
        debug_assert!(!self.crossed, "a conflict must be resolved first");
        debug_assert!(
            self.problem.integer()[bound.signed_var.var()],
            "only an integer's bound has an opposite"
        );
        debug_assert_eq!(bound.value, bound.value.round());
        self.trail.open_level();
        if !self.trail.holds(bound) {
            self.assign(bound, Reason::Decision);
        }
        if self.crossed {
            return Err(Conflict(Reason::Crossed(bound.signed_var)));
        }
        self.propagate()
    }

    /// Opens one level for many bounds. A conflict there cannot be analysed.
    pub fn decide_all(&mut self, bounds: impl Iterator<Item = Bound>) -> Result<(), Conflict> {
        self.trail.open_level();
        for bound in bounds {
            if !self.trail.holds(bound) {
                self.assign(bound, Reason::Decision);
            }
            if self.crossed {
                return Err(Conflict(Reason::Crossed(bound.signed_var)));
            }
        }
        self.propagate()
    }

    #[inline]
    fn assign(&mut self, bound: Bound, reason: Reason) {
        // A crossed bound may lie far outside the box in which the running slacks are exact, so
        // they never see it.
        self.crossed = self.trail.excludes(bound);
        if !self.crossed {
            self.accesses += 1 + self.linears.raise(
                bound.signed_var,
                self.trail.lower[bound.signed_var],
                bound.value,
            ) as u64;
        }
        self.trail.push(bound, reason);
    }

    fn assign_implied(&mut self, mut implied: Vec<Bound>, reason: Reason) -> Result<(), Conflict> {
        let mut result = Ok(());
        for bound in implied.drain(..) {
            self.assign(bound, reason);
            if self.crossed {
                result = Err(Conflict(Reason::Crossed(bound.signed_var)));
                break;
            }
            self.patience -= usize::from(self.patience > 0 && !self.is_fixed(bound.signed_var));
        }
        self.implied = implied;
        result
    }

    /// Runs to a fixed point, cheapest propagators first.
    pub fn propagate(&mut self) -> Result<(), Conflict> {
        assert!(!self.crossed);
        self.patience = 200 + self.trail.lower.len();
        let start = self.head;
        loop {
            if let Some(revisit) = self.pending.pop() {
                self.revisit(revisit)?;
            } else if self.head < self.trail.now() {
                self.head = TrailIndex::new(self.head.index() + 1);
                self.propagate_watches(TrailIndex::new(self.head.index() - 1))?;
            } else if let Some(id) = self.linears.dequeue() {
                self.propagate_linear(id)?;
            } else if !self.propagate_theories()? {
                self.debug.check_propagation(
                    self,
                    self.trail.since(start).iter().map(|entry| entry.bound),
                );
                return Ok(());
            }
        }
    }

    fn revisit(&mut self, revisit: Revisit) -> Result<(), Conflict> {
        let result = match revisit {
            Revisit::Nogood(id) => self.examine_nogood(id),
            Revisit::Linear(id) => {
                self.linears.enqueue(id);
                Ok(true)
            }
        };
        if self.level() > 0 && !matches!(result, Ok(false)) {
            self.revisits.push((revisit, self.level()));
        }
        result.map(drop)
    }

    /// Applies a combination to the current bounds under the current cutoff. With the LP's duals,
    /// that prunes the node or fixes integers by reduced cost. Its indicators must hold.
    pub fn apply(&mut self, combination: &Arc<Combination>) -> Result<(), Conflict> {
        let inequality = combination.inequality(self.cutoff());
        if !inequality.limit.is_finite()
            || !combination
                .indicators()
                .iter()
                .all(|&indicator| self.trail.holds(indicator))
        {
            return Ok(());
        }
        let activity = inequality.activity(&self.trail.lower);
        let mut implied = std::mem::take(&mut self.implied);
        if !activity.is_violated() {
            self.patience = 1;
            self.implications(inequality, activity, f64::INFINITY, &mut implied);
            // A continuous bound is only worth its long explanation at the root, where it needs
            // none.
            implied.retain(|bound| {
                self.level() == 0 || self.problem.integer()[bound.signed_var.var()]
            });
        }
        let reason = Reason::Combination(CombinationId::new(self.combinations.len()));
        if activity.is_violated() || !implied.is_empty() {
            self.combinations.push((combination.clone(), self.level()));
        }
        self.assign_implied(implied, reason)?;
        if activity.is_violated() {
            Err(Conflict(reason))
        } else {
            self.propagate()
        }
    }

    /// The conflict that a refutation of the current bounds is.
    pub fn refuted_by(&mut self, refutation: Refutation) -> Conflict {
        let (combination, is_strict) = refutation.into_parts();
        self.combinations
            .push((Arc::new(combination), self.level()));
        Conflict(Reason::Refutation {
            id: CombinationId::new(self.combinations.len() - 1),
            is_strict,
        })
    }

    /// How many bounds are on the trail.
    pub fn length(&self) -> usize {
        self.trail.now().index()
    }

    pub fn bounds_from(&self, position: usize) -> impl Iterator<Item = Bound> + '_ {
        self.trail
            .since(TrailIndex::new(position))
            .iter()
            .map(|entry| entry.bound)
    }

    pub fn holds(&self, bound: Bound) -> bool {
        self.trail.holds(bound)
    }

    pub fn backtrack(&mut self, level: usize) {
        if level >= self.level() {
            return;
        }
        self.trail.unwind(level, |entry| {
            if !std::mem::take(&mut self.crossed) {
                self.linears.relax(
                    entry.bound.signed_var,
                    entry.bound.value,
                    entry.previous_value,
                );
            }
        });
        while self.linears.dequeue().is_some() {}
        self.head = self.head.min(self.trail.now());
        self.theories.backtrack(self.head, level);
        self.justified.backtrack(self.trail.now());
        while self
            .combinations
            .pop_if(|(_, added)| *added > level)
            .is_some()
        {}
        while let Some((revisit, _)) = self.revisits.pop_if(|(_, added)| *added > level) {
            self.pending.push(revisit);
        }
    }

    /// The decisions that set a bound, in order.
    pub fn decisions(&self) -> impl Iterator<Item = Bound> + '_ {
        let entries = self.trail.since(self.trail.end_of(0)).iter();
        entries
            .filter(|entry| entry.reason == Reason::Decision)
            .map(|entry| entry.bound)
    }
}
