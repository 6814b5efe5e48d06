//! What one search is given. None of it changes while the search runs.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use longeron_kernel::Stop;
use longeron_kernel::bound::{Bound, Var};
use longeron_kernel::exact::{Goal, PrimalBound, Verifier};
use longeron_kernel::proof::{Observer, Proof};
use longeron_kernel::theory::{LocalSearchFactory, Theory};
use longeron_lp_kernels::{Device, Method, Plan};
use longeron_model::{self as model, Index, IndexVec, Model, Rational, VarId};
use longeron_techniques::Parameters;

use crate::SubSearch;
use crate::exchange::Recalled;

/// One objective's search.
#[derive(Clone, Copy)]
pub struct SearchInput<'a> {
    pub model: &'a Model,
    pub theories: &'a [&'a dyn Theory],
    pub local_searches: &'a [Box<dyn LocalSearchFactory + 'a>],
    pub integer: &'a IndexVec<Var, bool>,
    /// One row for each earlier objective.
    pub optima: &'a [model::Row],
    pub goal: &'a Goal,
    /// Bounds on integers for CDCL to decide first. With any, it searches alone, on one thread.
    pub assumptions: &'a [Bound],
    pub hints: &'a Hints,
    pub options: SearchOptions<'a>,
}

/// What presolve and earlier searches know.
#[derive(Debug, Default)]
pub struct Hints {
    /// By variable, or shorter: the integers to branch on only if no other is fractional.
    pub implied: Vec<bool>,
    pub primal_bound: Option<PrimalBound>,
    /// From before a restart.
    pub basis: Option<crate::BasisOutline>,
    /// A search that has this, even if it is empty, leaves what it learns to the next.
    pub recalled: Option<Recalled>,
}

/// The part of the solver's settings that subsolvers may see.
#[derive(Clone, Copy)]
pub struct SearchOptions<'a> {
    pub parameters: &'a Parameters,
    /// At least 1.
    pub threads: usize,
    pub seed: u64,
    pub deterministic: bool,
    pub lp_method: Method,
    pub device: Option<&'a dyn Device>,
    /// The caller's limits.
    pub stop: &'a Stop,
    /// By variable, or shorter: the values that CDCL tries first.
    pub phases: &'a [f64],
    /// Whether to end, with no proof, at a solution near an infimum that a strict inequality leaves
    /// unattained.
    pub stops_at_infimum: bool,
    /// Whether the search may have to be put in its saved form.
    pub is_saved: bool,
    /// Whether to tell `tracing` how it goes. The trace is of the user's search, and not of the
    /// many inside it.
    pub is_traced: bool,
    /// For the trace: the user's objective over this model's, which presolve may have scaled and
    /// negated.
    pub objective_factor: f64,
    pub observer: Option<&'a Arc<dyn Observer>>,
    pub debug_solution: Option<&'a IndexVec<VarId, Rational>>,
    pub recorder: Option<&'a Mutex<Vec<Visit>>>,
    pub sub_search: &'a dyn SubSearch,
}

/// One spell of work on a node.
#[derive(Clone, Copy, Debug)]
pub struct Visit {
    pub node: u64,
    pub parent: Option<u64>,
    pub began: Instant,
}

impl<'a> SearchOptions<'a> {
    /// For an LP from nothing. Who wins a race depends on the clock, so the deterministic mode has
    /// none.
    pub fn plan(self, threads: usize, interrupted: &'a (dyn Fn() -> bool + Sync)) -> Plan<'a> {
        let device = self
            .device
            .filter(|_| !self.deterministic || self.lp_method == Method::Pdhg);
        let threads = if self.deterministic { 1 } else { threads };
        Plan {
            method: self.lp_method,
            threads,
            device,
            interrupted,
        }
    }
}

impl<'a> SearchInput<'a> {
    pub fn verifier(&self, stop: &'a Stop) -> Verifier<'a> {
        Verifier {
            model: self.model,
            optima: self.optima,
            theories: self.theories,
            goal: self.goal,
            stop,
        }
    }

    pub fn proof(&self) -> Proof<'a> {
        Proof::new(self.options.observer.cloned().map(Observer::log))
    }

    /// Whether it is mostly clauses and indicators, of which the tree's relaxation sees nothing.
    pub(crate) fn is_logical(&self) -> bool {
        if !self.local_searches.is_empty() {
            return false;
        }
        let rows = self.model.rows();
        let indicators = rows.iter().filter(|row| row.indicator.is_some()).count();
        if !self.goal.is_constant() {
            return 8 * indicators > rows.len();
        }
        indicators > 0
            || 10 * rows.iter().filter(|row| self.is_clause(row)).count() >= 9 * rows.len()
    }

    fn is_clause(&self, row: &model::Row) -> bool {
        let negations = row
            .terms
            .iter()
            .filter(|(_, coefficient)| coefficient.is_negative())
            .count() as i64;
        let is_literal = |(var, coefficient): &(VarId, Rational)| {
            coefficient.abs() == Rational::ONE
                && self.model.variables[*var].upper == Some(Rational::ONE)
        };
        let lower = row.lower.as_ref().and_then(Rational::to_i64);
        let upper = row.upper.as_ref().and_then(Rational::to_i64);
        let needs_one =
            lower == Some(1 - negations) || upper == Some(row.terms.len() as i64 - negations - 1);
        needs_one && row.terms.iter().all(is_literal)
    }

    pub(crate) fn rng(&self, stream: usize) -> fastrand::Rng {
        fastrand::Rng::with_seed(
            self.options
                .seed
                .wrapping_mul(0x9E37_79B9_7F4A_7C15)
                .wrapping_add(stream as u64),
        )
    }
}

impl Hints {
    pub(crate) fn is_implied(&self, var: Var) -> bool {
        self.implied.get(var.index()) == Some(&true)
    }
}
