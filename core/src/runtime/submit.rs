//! Candidates on their way to being the incumbent, and the theories' part in that.
//!
//! A worker gives a theory a moment to decide. If that is not enough, the check becomes a task that any worker takes
//! up, with four times the effort at each attempt, and the node that asked is parked until it ends. Lemmas go to
//! every worker. A check that runs out of effort is never a lemma.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use longeron_model::{IndexVec, VarId};

use super::{Message, Shared, Slice};
use crate::bound::Var;
use crate::exact::{Incumbent, Ray, Row, Verification};
use crate::proof::Proof;
use crate::theory::{Candidate, Effort, Exchange, Lemma};
use crate::tree::OpenNode;
use crate::{Solution, Statistics};

const FIRST_EFFORT: u64 = 2000;
/// Beyond this many waiting checks, those that no node depends on are dropped.
const MANY_CHECKS: usize = 16;

#[derive(Debug)]
pub(crate) enum Submission {
    Improved,
    NoBetter,
    Rejected,
    /// The lemmas are in every mailbox.
    Refuted,
    Undecided(Candidate),
}

impl Submission {
    pub fn improved(&self) -> bool {
        matches!(self, Self::Improved)
    }
}

/// A theory check that was set aside.
#[derive(Debug)]
pub(crate) struct Check {
    candidate: Candidate,
    work: u64,
    pub(super) parked: Option<OpenNode>,
}

impl Check {
    pub fn new(candidate: Candidate, parked: Option<OpenNode>) -> Self {
        Self { candidate, work: FIRST_EFFORT, parked }
    }
}

impl Shared<'_> {
    /// While a ray waits for a solution to start from, any solution matters.
    fn to_beat(&self) -> Option<Arc<Incumbent>> {
        let results = self.results();
        results.best.clone().filter(|_| results.rays.is_empty())
    }

    /// For a candidate of which only the integers count.
    pub fn submit(&self, candidate: Candidate, proof: &mut Proof) -> Submission {
        let best = self.to_beat();
        self.receive(self.verifier().verify(candidate, best.as_deref().map(Incumbent::value), FIRST_EFFORT), proof)
    }

    /// For a candidate whose continuous values are exact too.
    pub fn submit_exact(&self, candidate: Candidate, proof: &mut Proof) -> Submission {
        match self.submit_as_given(candidate.clone(), FIRST_EFFORT, proof) {
            Submission::Rejected if self.model.margin.is_some() => self.submit(candidate, proof),
            submission => submission,
        }
    }

    fn submit_as_given(&self, candidate: Candidate, work: u64, proof: &mut Proof) -> Submission {
        let best = self.to_beat();
        self.receive(self.verifier().verify_as_given(candidate, best.as_deref().map(Incumbent::value), work), proof)
    }

    fn receive(&self, verification: Verification, proof: &mut Proof) -> Submission {
        let consulted = !matches!(verification, Verification::Rejected | Verification::NoBetter);
        self.count(Statistics {
            theory_checks: u64::from(consulted && !self.plugins.theories.is_empty()),
            ..Statistics::default()
        });
        match verification {
            Verification::Accepted(incumbent) if self.install(&incumbent) => Submission::Improved,
            Verification::Accepted(_) | Verification::NoBetter => Submission::NoBetter,
            Verification::Rejected => Submission::Rejected,
            Verification::Undecided(candidate) => Submission::Undecided(candidate),
            Verification::Refuted(theory, lemmas) => {
                self.learn(theory, &lemmas, proof)
                    .into_iter()
                    .for_each(|row| self.broadcast(Message::Lemma(row), None));
                Submission::Refuted
            }
        }
    }

    /// The rule T-Learn.
    fn learn(&self, theory: usize, lemmas: &[Lemma], proof: &mut Proof) -> Vec<Arc<Row>> {
        self.count(Statistics { lemmas: lemmas.len() as u64, ..Statistics::default() });
        lemmas.iter().map(|lemma| Arc::new(Row::from_lemma(theory, lemma, self.integer, proof))).collect()
    }

    pub fn separate_theories(&self, point: &IndexVec<Var, f64>, proof: &mut Proof) -> Vec<Arc<Row>> {
        let point: IndexVec<VarId, f64> = point.iter().copied().collect();
        let effort = Effort { work: 10 * FIRST_EFFORT, stop: self.stop() };
        let theories = self.plugins.theories.iter().enumerate();
        theories.flat_map(|(position, theory)| self.learn(position, &theory.separate(&point, effort), proof)).collect()
    }

    /// Says whether it is the best so far.
    pub(super) fn install(&self, incumbent: &Incumbent) -> bool {
        let incumbent = Arc::new(incumbent.clone());
        let mut results = self.results();
        if let Some(ray) = results.rays.iter().find(|ray| self.verifier().is_unbounded(&incumbent, ray)) {
            results.unbounded = Some((incumbent.clone(), ray.clone()));
            self.stop().request();
        }
        if results.best.as_ref().is_some_and(|best| best.value() <= incumbent.value()) {
            return false;
        }
        self.known.iter().for_each(|known| known.note_solution(incumbent.value()));
        self.cutoff.store(self.goal.cutoff(incumbent.value()), Ordering::SeqCst);
        results.best = Some(incumbent);
        results.statistics.solutions += 1;
        if self.goal.is_constant() || self.excludes_better(self.tree.bound()) {
            self.stop().request();
        }
        true
    }

    pub fn add_ray(&self, ray: Ray) {
        self.results().rays.push(Arc::new(ray));
        self.incumbent().inspect(|best| _ = self.install(best));
    }

    pub fn set_aside(&self, check: Check) {
        if check.parked.is_some() || self.checks.len() < MANY_CHECKS {
            self.checks.push(check);
        }
    }

    /// Takes up one check that was set aside.
    pub(super) fn resume_check(&self, proof: &mut Proof) -> Slice {
        let Some(Check { candidate, work, parked }) = self.checks.steal().success() else { return Slice::Idle };
        let work = work.saturating_mul(4);
        match self.submit_as_given(candidate, work, proof) {
            Submission::Undecided(candidate) => self.set_aside(Check { candidate, work, parked }),
            _ => parked.into_iter().for_each(|open| self.tree.unpark(open)),
        }
        Slice::Worked
    }
}

/// An improver's way in.
pub(super) struct Window<'a, 'p> {
    pub shared: &'a Shared<'a>,
    pub proof: &'a mut Proof<'p>,
    pub improved: bool,
}

impl Exchange for Window<'_, '_> {
    fn objective(&self) -> usize {
        self.shared.optima.len()
    }

    fn incumbent(&self) -> Option<Arc<Solution>> {
        self.shared.incumbent().map(|best| best.solution().clone())
    }

    fn relaxation(&self) -> Option<Arc<IndexVec<VarId, f64>>> {
        self.shared.results().point.clone()
    }

    fn submit(&mut self, candidate: Candidate) -> bool {
        let improved = self.shared.submit(candidate, self.proof).improved();
        self.improved |= improved;
        improved
    }
}
