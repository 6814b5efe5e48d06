//! What a theory gives the search.
//!
//! A theory must decide full assignments. All else is optional: lemmas known up front, lemmas that
//! cut off a fractional point or a partial assignment, and local search. Whatever a theory infers
//! is a [`Lemma`], a linear inequality that every solution satisfies (the rule T-Learn), so it
//! holds at every node and in every worker.
//!
//! No inequality cuts a hole out of an integer's range. A theory over general integers therefore
//! also makes [`Deduction`]s, which hold only within some bounds, and says where to branch.

use std::collections::BTreeMap;
use std::sync::Arc;

use longeron_model::{AtomId, Evidence, IndexVec, Model, Objective, Rational, VarId, Witness};
use longeron_techniques::Usages;

use crate::Stop;
use crate::proof::Signed;

/// `Σ coefficient · variable ≤ upper`, implied by the theory's atom and the variables' domains.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Lemma {
    /// No variable twice.
    pub terms: Vec<(VarId, i64)>,
    pub upper: i64,
    pub witness: Witness,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    Consistent(Evidence),
    /// At least one of the lemmas excludes the assignment.
    Refuted(Vec<Lemma>),
    /// No lemma excludes it, but its propagator does once the variables are fixed.
    Inconsistent,
    /// The effort ran out. That is never a lemma: the search sets the assignment aside and asks
    /// again with more.
    Undecided,
}

/// How hard to try.
#[derive(Clone, Copy, Debug)]
pub struct Effort<'a> {
    /// In the unit of a [`Stop`]'s budget. A check must reach a verdict once this is large enough.
    pub work: u64,
    pub stop: &'a Stop,
}

/// A plug-in of the search. All workers call it at once.
pub trait Theory: Send + Sync {
    fn name(&self) -> &str;

    /// The atom that its evidence names, if it has any. Hints for that atom come to this theory.
    fn atom(&self) -> Option<AtomId> {
        None
    }

    /// Decides an assignment that satisfies the model's rows. A `hint` may be stale or wrong, so it
    /// is verified.
    fn check(
        &self,
        values: &IndexVec<VarId, Rational>,
        hint: Option<&Evidence>,
        effort: Effort<'_>,
    ) -> Verdict;

    /// The variables that a user's theory constrains. One that decides atoms of the model has none
    /// of its own.
    fn own_variables(&self) -> &[VarId];

    /// Lemmas worth having before the search starts.
    fn initial_lemmas(&self, _stop: &Stop) -> Vec<Lemma> {
        Vec::new()
    }

    /// Lemmas that the LP solution `point` violates.
    fn separate(&self, _point: &IndexVec<VarId, f64>, _effort: Effort<'_>) -> Vec<Lemma> {
        Vec::new()
    }

    /// A copy that shares no cache with this one, for a worker of the deterministic mode. A theory
    /// whose answers depend only on their arguments needs none.
    fn fork(&self) -> Option<Box<dyn Theory + '_>> {
        None
    }

    /// Sets of variables with roles, such that any permutation that maps these sets to each other,
    /// keeping the roles, keeps the atom's meaning. Without them no symmetry is used.
    fn structure(&self) -> Option<Vec<Vec<(VarId, u64)>>> {
        None
    }

    /// Evidence for the same assignment that takes over as much of `wanted` as still holds.
    fn carry_over(
        &self,
        _values: &IndexVec<VarId, Rational>,
        evidence: &Evidence,
        _wanted: &Evidence,
    ) -> Evidence {
        evidence.clone()
    }

    /// Why the deductions with this code hold.
    fn witness(&self, _code: u32) -> Witness {
        Witness::Trusted
    }

    /// One worker's private view of partial assignments.
    fn propagator(&self) -> Option<Box<dyn Propagator + '_>> {
        None
    }

    /// What its techniques have cost and given since the last call, in its forks and its dropped
    /// propagators too.
    fn take_usages(&self) -> Usages {
        Usages::default()
    }
}

/// The bounds at a node.
pub trait Domains {
    fn lower(&self, var: VarId) -> f64;
    fn upper(&self, var: VarId) -> f64;
    /// How many decisions lead to it.
    fn level(&self) -> usize;
}

/// Finds lemmas that a partial assignment violates or that tighten it.
pub trait Propagator: Send {
    /// Called when the rows have nothing more to propagate. `changed` lists the variables tightened
    /// since the last call, perhaps with repeats, and not those that the model itself fixes.
    fn propagate(&mut self, domains: &dyn Domains, changed: &[VarId], lemmas: &mut Vec<Lemma>);

    /// The search has undone all levels above this one. A propagator that reads only `domains` need
    /// not know.
    fn backtrack(&mut self, _level: usize) {}

    /// Called after that until it returns false. Fills in an empty deduction that tightens a bound
    /// or is a conflict.
    fn deduce(&mut self, _domains: &dyn Domains, _deduction: &mut Deduction) -> bool {
        false
    }

    /// The first side of a split that both sides have room for. With a `point`, only if rounding
    /// that breaks an atom.
    fn branch(&mut self, _domains: &dyn Domains, _point: Option<&[f64]>) -> Option<Limit> {
        None
    }

    /// The first side of a split that the theory wants next, whatever the LP says. Both sides must
    /// have room.
    fn decide(&mut self, _domains: &dyn Domains) -> Option<Limit> {
        None
    }

    /// Values within the domains that satisfy the atoms, near the `point` if there is a choice.
    fn propose(&mut self, _domains: &dyn Domains, _point: &[f64]) -> Option<Vec<(VarId, i64)>> {
        None
    }

    /// The work since the last call, in the unit of a [`Stop`]'s budget.
    fn take_work(&mut self) -> u64 {
        0
    }
}

/// An integer variable, or its negation, is at least this. The magnitude is below 2^52.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit(pub Signed, pub i64);

impl Limit {
    pub fn at_least(var: VarId, value: i64) -> Self {
        Self(
            Signed {
                var,
                negated: false,
            },
            value,
        )
    }

    pub fn at_most(var: VarId, value: i64) -> Self {
        Self(Signed { var, negated: true }, -value)
    }
}

/// Wherever the causes hold, so do the implied bounds. With none implied, the causes cannot hold
/// together.
#[derive(Clone, Debug, Default)]
pub struct Deduction {
    /// For [`Theory::witness`].
    pub code: u32,
    /// They hold now.
    pub causes: Vec<Limit>,
    pub implied: Vec<Limit>,
}

/// Evidence, looked up by the theory whose atom it names.
pub struct EvidenceByAtom<'a>(BTreeMap<AtomId, &'a Evidence>);

impl<'a> EvidenceByAtom<'a> {
    pub fn new(evidence: &'a [Evidence]) -> Self {
        let named = evidence
            .iter()
            .filter_map(|evidence| Some((evidence.atom()?, evidence)));
        Self(named.collect())
    }

    pub fn of(&self, theory: &dyn Theory) -> Option<&'a Evidence> {
        self.0.get(&theory.atom()?).copied()
    }
}

/// A proposed solution. The search verifies it exactly, so a wrong one costs only time.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// Only the integer variables' values count: the search solves for the continuous ones.
    pub values: IndexVec<VarId, Rational>,
    /// For any of the atoms, in any order.
    pub hints: Vec<Evidence>,
}

/// A local search's window on the search.
pub trait Exchange {
    /// The position, in the model's objectives, of the one being optimised. Earlier ones must keep
    /// the values that they have in the incumbent.
    fn objective(&self) -> usize;

    fn incumbent(&self) -> Option<Arc<crate::Solution>>;

    /// The latest LP solution at the root, as a guide.
    fn relaxation(&self) -> Option<Arc<IndexVec<VarId, f64>>>;

    /// Whether the candidate became the incumbent.
    fn submit(&mut self, candidate: Candidate) -> bool;
}

/// One worker's local search.
pub trait LocalSearch: Send {
    /// Searches until `slice` is due, and takes up the same search at the next call.
    fn improve(&mut self, exchange: &mut dyn Exchange, slice: &Stop);
}

/// Makes a local search from a seed, for each worker that wants one.
pub trait LocalSearchFactory: Send + Sync {
    fn create(&self, seed: u64) -> Box<dyn LocalSearch + '_>;
}

/// How to mend a start that is not a solution: by a search for one that is near it.
pub struct Repair<'a> {
    /// The model, perhaps followed by variables that the distance needs, and their definitions.
    pub model: &'a Model,
    /// To be minimised. It is never negative.
    pub distance: Objective,
    /// They take the distance for the first objective.
    pub local_searches: Vec<Box<dyn LocalSearchFactory + 'a>>,
    /// What came with the start, for any of the atoms.
    pub evidence: Vec<Evidence>,
}

/// Everything that extends the search for one model.
#[derive(Default)]
pub struct Plugins<'a> {
    pub theories: Vec<Box<dyn Theory + 'a>>,
    /// More theories, which outlast the model.
    pub borrowed: &'a [&'a dyn Theory],
    pub repair: Option<Repair<'a>>,
    pub local_searches: Vec<Box<dyn LocalSearchFactory + 'a>>,
}

impl Plugins<'_> {
    pub fn as_theories(&self) -> Vec<&dyn Theory> {
        let owned = self.theories.iter().map(|theory| &**theory as _);
        owned.chain(self.borrowed.iter().copied()).collect()
    }
}
