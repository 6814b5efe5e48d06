//! Candidates on their way to being the incumbent, and the theories' part in that.
//!
//! A worker gives a theory a moment to decide. If that is not enough, the check becomes a task that any worker takes
//! up, with four times the effort at each attempt, and the node that asked is parked until it ends. Lemmas go to
//! every worker. A check that runs out of effort is never a lemma.

use std::sync::Arc;

use longeron_kernel::bound::Var;
use longeron_kernel::clock;
use longeron_kernel::exact::{Lemmas, PrimalBound, Row, Verification};
use longeron_kernel::proof::Proof;
use longeron_kernel::theory::{Candidate, Exchange};
use longeron_model::{IndexVec, VarId};

use super::{Event, Message, Slice, WorkerContext};
use crate::tree::OpenNode;
use crate::{Solution, Statistics, Stop};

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

impl WorkerContext<'_> {
    /// While a ray waits for a solution to start from, any solution matters.
    fn to_beat(&self) -> Option<Arc<PrimalBound>> {
        self.primal_bound().filter(|_| self.results().rays.is_empty())
    }

    /// For a candidate of which only the integers count.
    pub fn submit(&self, candidate: Candidate, proof: &mut Proof) -> Submission {
        let (best, _clock) = (self.to_beat(), self.theories.is_empty().then(clock::exact));
        self.receive(self.verifier().verify(candidate, best.as_ref().map(|best| best.value()), FIRST_EFFORT), proof)
    }

    /// For a candidate whose continuous values are exact too.
    pub fn submit_exact(&self, candidate: Candidate, proof: &mut Proof) -> Submission {
        match self.submit_as_given(candidate.clone(), FIRST_EFFORT, proof) {
            Submission::Rejected if self.model.margin.is_some() => self.submit(candidate, proof),
            submission => submission,
        }
    }

    fn submit_as_given(&self, candidate: Candidate, work: u64, proof: &mut Proof) -> Submission {
        let (best, _clock) = (self.to_beat(), self.theories.is_empty().then(clock::exact));
        self.receive(self.verifier().verify_as_given(candidate, best.as_ref().map(|best| best.value()), work), proof)
    }

    fn receive(&self, verification: Verification, proof: &mut Proof) -> Submission {
        let consulted = !matches!(verification, Verification::Rejected | Verification::NoBetter);
        self.count(Statistics {
            theory_checks: u64::from(consulted && !self.theories.is_empty()),
            ..Statistics::default()
        });
        match verification {
            Verification::Accepted(incumbent) => {
                let is_better = self.primal_bound().is_none_or(|primal_bound| incumbent.value() < primal_bound.value());
                self.count(Statistics { solutions: is_better.into(), ..Statistics::default() });
                self.post(Event::Solution(Arc::new(incumbent)));
                if is_better { Submission::Improved } else { Submission::NoBetter }
            }
            Verification::NoBetter => Submission::NoBetter,
            Verification::Rejected => Submission::Rejected,
            Verification::Undecided(candidate) => Submission::Undecided(candidate),
            Verification::Refuted(lemmas) => {
                self.learn(lemmas, proof).into_iter().for_each(|row| self.broadcast(Message::Lemma(row), None));
                Submission::Refuted
            }
        }
    }

    /// The rule T-Learn.
    fn learn(&self, lemmas: Lemmas, proof: &mut Proof) -> Vec<Arc<Row>> {
        let rows = lemmas.into_rows(self.integer, proof);
        self.count(Statistics { lemmas: rows.len() as u64, ..Statistics::default() });
        let strengthened = |row: Row| match self.problem() {
            Some(problem) => Arc::new(problem.strengthened(row, proof)),
            None => Arc::new(row),
        };
        rows.into_iter().map(strengthened).collect()
    }

    pub fn separate_theories(&self, point: &IndexVec<Var, f64>, proof: &mut Proof) -> Vec<Arc<Row>> {
        let point: IndexVec<VarId, f64> = point.iter().copied().collect();
        let verifier = self.verifier();
        verifier.separate(&point, 10 * FIRST_EFFORT).flat_map(|lemmas| self.learn(lemmas, proof)).collect()
    }

    pub fn set_aside(&self, check: Check) {
        let own = &mut self.held.borrow_mut().checks;
        if check.parked.is_some() || self.checks.len() + own.len() < MANY_CHECKS {
            if self.is_in_lockstep() { own.push_back(check) } else { self.checks.push(check) }
        }
    }

    /// Takes up one check that was set aside.
    pub(super) fn resume_check(&self, slice: &Stop, proof: &mut Proof) -> Slice {
        let check = self.held.borrow_mut().checks.pop_front().or_else(|| self.checks.steal().success());
        let Some(Check { candidate, work, parked }) = check else { return Slice::Idle };
        let work = work.saturating_mul(4);
        slice.spend(work.saturating_mul(1000));
        match self.submit_as_given(candidate, work, proof) {
            Submission::Undecided(candidate) => self.set_aside(Check { candidate, work, parked }),
            _ if self.is_in_lockstep() => self.held.borrow_mut().unparked.extend(parked),
            _ => parked.into_iter().for_each(|open| self.tree.unpark(open)),
        }
        Slice::Worked
    }
}

/// An improver's way in.
pub(super) struct Window<'a, 'p> {
    pub context: &'a WorkerContext<'a>,
    pub proof: &'a mut Proof<'p>,
    pub improved: bool,
}

impl Exchange for Window<'_, '_> {
    fn objective(&self) -> usize {
        self.context.optima.len()
    }

    fn incumbent(&self) -> Option<Arc<Solution>> {
        self.context.incumbent().map(|best| best.solution().clone())
    }

    fn relaxation(&self) -> Option<Arc<IndexVec<VarId, f64>>> {
        self.context.guide().map(|guide| Arc::new(guide.point.iter().copied().collect()))
    }

    fn submit(&mut self, candidate: Candidate) -> bool {
        let improved = self.context.submit(candidate, self.proof).improved();
        self.improved |= improved;
        improved
    }
}
