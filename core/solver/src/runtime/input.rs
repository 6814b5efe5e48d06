//! What one search is given.

use longeron_kernel::bound::Var;
use longeron_kernel::exact::{Goal, PrimalBound, Verifier};
use longeron_kernel::proof::Proof;
use longeron_kernel::theory::{ImproverFactory, Theory};
use longeron_model::{self as model, IndexVec, Model, Rational};

use crate::{Settings, Stop};

/// One objective's search.
#[derive(Clone, Copy)]
pub(crate) struct SearchInput<'a> {
    pub model: &'a Model,
    pub theories: &'a [&'a dyn Theory],
    pub improvers: &'a [Box<dyn ImproverFactory + 'a>],
    pub settings: &'a Settings,
    pub integer: &'a IndexVec<Var, bool>,
    /// One row for each earlier objective.
    pub optima: &'a [model::Row],
    pub goal: &'a Goal,
    pub hints: &'a Hints,
}

/// What presolve and earlier searches know.
#[derive(Debug, Default)]
pub(crate) struct Hints {
    /// By variable, or shorter: the integers to branch on only if no other is fractional.
    pub implied: Vec<bool>,
    pub primal_bound: Option<PrimalBound>,
    pub may_restart: bool,
    /// Whether the tree may be infinite, so that every node must get its turn.
    pub has_unbounded_integers: bool,
    /// Whether to end once better solutions have stopped coming.
    pub is_impatient: bool,
    /// Whether the model is presolve's, and not the one that other ranks have read.
    pub is_presolved: bool,
    /// Whether the tree is on loan from another rank.
    pub is_lent: bool,
}

/// What is left of a model, for presolve to start on again. It has every better solution's equal.
#[derive(Debug)]
pub(crate) struct Restart {
    pub model: Model,
    /// Whether the search seems lost among unbounded integers.
    pub has_unbounded_integers: bool,
}

impl<'a> SearchInput<'a> {
    pub fn verifier(&self, stop: &'a Stop) -> Verifier<'a> {
        Verifier { model: self.model, optima: self.optima, theories: self.theories, goal: self.goal, stop }
    }

    pub fn proof(&self) -> Proof<'a> {
        Proof::new(self.settings.observer.as_ref().map(|observer| observer.log()))
    }

    pub fn threads(&self) -> usize {
        self.settings.threads.max(1)
    }

    /// Whether the search may have to be put in its saved form.
    pub fn is_saved(&self) -> bool {
        self.settings.checkpointer.is_some() || self.settings.cluster.is_some() || self.hints.is_lent
    }

    /// Whether it is mostly clauses and guarded rows, of which the tree's relaxation sees nothing.
    pub fn is_logical(&self) -> bool {
        let is_clause = |row: &&model::Row| {
            let negations = row.terms.iter().filter(|term| term.1.is_negative()).count() as i64;
            let is_unit = |(var, value): &(_, Rational)| {
                value.abs() == Rational::ONE && self.model.variables[*var].upper == Some(Rational::ONE)
            };
            let [lower, upper] = [&row.lower, &row.upper].map(|side| side.as_ref().and_then(Rational::to_i64));
            (lower == Some(1 - negations) || upper == Some(row.terms.len() as i64 - negations - 1))
                && row.terms.iter().all(is_unit)
        };
        let rows = self.model.rows();
        let (guarded, clauses) =
            (rows.iter().filter(|row| row.guard.is_some()).count(), || rows.iter().filter(is_clause).count());
        self.improvers.is_empty()
            && if self.goal.is_constant() {
                guarded > 0 || 10 * clauses() >= 9 * rows.len()
            } else {
                8 * guarded > rows.len()
            }
    }

    pub fn is_implied(&self, var: Var) -> bool {
        self.hints.implied.get(longeron_model::Index::index(var)) == Some(&true)
    }

    pub fn rng(&self, stream: usize) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.settings.seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(stream as u64))
    }
}
