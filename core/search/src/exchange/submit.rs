//! Candidates on their way to being the incumbent, and the theories' part in that.
//!
//! A worker gives a theory a moment to decide. If that is not enough, the check becomes a task that
//! any worker takes up, with four times the effort at each attempt, and the node that asked is
//! parked until it ends. Lemmas go to every worker. A check that runs out of effort is never a
//! lemma.

use std::sync::Arc;

use longeron_kernel::bound::Var;
use longeron_kernel::exact::{Lemmas, PrimalBound, Row, Verification};
use longeron_kernel::proof::Proof;
use longeron_kernel::theory::Candidate;
use longeron_kernel::{Stop, clock};
use longeron_model::{IndexVec, VarId};
use longeron_techniques::{Statistics, Technique};

use super::{Event, Message, WorkerContext};
use crate::node_state::NodeState;
use crate::tree::OpenNode;
use crate::{History, Slice, Snapshot, Subsolver, Turn};

const FIRST_EFFORT: u64 = 2_000_000;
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
        Self {
            candidate,
            work: FIRST_EFFORT,
            parked,
        }
    }
}

impl WorkerContext<'_> {
    /// While a ray waits for a solution to start from, any solution matters.
    fn to_beat(&self) -> Option<Arc<PrimalBound>> {
        self.primal_bound()
            .filter(|_| self.shared.results().rays.is_empty())
    }

    /// For a candidate of which only the integers count.
    pub(crate) fn submit(&self, candidate: Candidate, proof: &mut Proof) -> Submission {
        self.submit_near(candidate, None, proof)
    }

    /// For the LP's optimum, which must be integral.
    pub(crate) fn submit_lp_point(&self, node: &mut NodeState) -> Submission {
        let near = self
            .is_on(Technique::WarmCompletion)
            .then(|| node.lp.point().as_slice());
        self.submit_near(node.rounded_point(), near, node.engine.proof())
    }

    fn submit_near(
        &self,
        candidate: Candidate,
        near: Option<&[f64]>,
        proof: &mut Proof,
    ) -> Submission {
        let best = self.to_beat();
        let _clock = self.theories.is_empty().then(clock::exact);
        self.receive(
            self.verifier().verify_near(
                candidate,
                near,
                best.as_ref().map(|best| best.value()),
                FIRST_EFFORT,
            ),
            proof,
        )
    }

    /// For a candidate whose continuous values are exact too.
    pub(crate) fn submit_exact(&self, candidate: Candidate, proof: &mut Proof) -> Submission {
        match self.submit_as_given(candidate.clone(), FIRST_EFFORT, proof) {
            Submission::Rejected if self.input.model.delta.is_some() => {
                self.submit(candidate, proof)
            }
            submission => submission,
        }
    }

    fn submit_as_given(&self, candidate: Candidate, work: u64, proof: &mut Proof) -> Submission {
        let best = self.to_beat();
        let _clock = self.theories.is_empty().then(clock::exact);
        self.receive(
            self.verifier().verify_as_given(
                candidate,
                best.as_ref().map(|best| best.value()),
                work,
            ),
            proof,
        )
    }

    fn receive(&self, verification: Verification, proof: &mut Proof) -> Submission {
        let consulted = !matches!(
            verification,
            Verification::Rejected | Verification::NoBetter
        );
        self.count(Statistics {
            theory_checks: u64::from(consulted && !self.theories.is_empty()),
            ..Statistics::default()
        });
        match verification {
            Verification::Accepted(incumbent) => {
                let is_better = self
                    .primal_bound()
                    .is_none_or(|primal_bound| incumbent.value() < primal_bound.value());
                self.count(Statistics {
                    solutions: is_better.into(),
                    ..Statistics::default()
                });
                self.post(Event::Solution(Arc::new(incumbent)));
                if is_better {
                    Submission::Improved
                } else {
                    Submission::NoBetter
                }
            }
            Verification::NoBetter => Submission::NoBetter,
            Verification::Rejected => Submission::Rejected,
            Verification::Undecided(candidate) => Submission::Undecided(candidate),
            Verification::Refuted(lemmas) => {
                for row in self.learn(lemmas, proof) {
                    self.broadcast(Message::Lemma(row), None);
                }
                Submission::Refuted
            }
        }
    }

    /// The rule T-Learn.
    fn learn(&self, lemmas: Lemmas, proof: &mut Proof) -> Vec<Arc<Row>> {
        let rows = lemmas.into_rows(self.input.integer, proof);
        self.retain_lemmas(&rows);
        self.count(Statistics {
            lemmas: rows.len() as u64,
            ..Statistics::default()
        });
        let strengthened = |row: Row| match self.problem() {
            Some(problem) => Arc::new(problem.strengthened(row, proof)),
            None => Arc::new(row),
        };
        rows.into_iter().map(strengthened).collect()
    }

    pub(crate) fn separate_theories(
        &self,
        point: &IndexVec<Var, f64>,
        proof: &mut Proof,
    ) -> Vec<Arc<Row>> {
        let point: IndexVec<VarId, f64> = point.iter().copied().collect();
        let verifier = self.verifier();
        verifier
            .separate(&point, 10 * FIRST_EFFORT)
            .flat_map(|lemmas| self.learn(lemmas, proof))
            .collect()
    }

    pub(crate) fn set_aside(&self, check: Check) {
        let own = &mut self.held.borrow_mut().checks;
        if check.parked.is_some() || self.shared.checks.len() + own.len() < MANY_CHECKS {
            if self.shared.is_in_lockstep() {
                own.push_back(check)
            } else {
                self.shared.checks.push(check)
            }
        }
    }

    fn resume_check(&self, slice: &Stop, proof: &mut Proof) -> Slice {
        let check = self
            .held
            .borrow_mut()
            .checks
            .pop_front()
            .or_else(|| self.shared.checks.steal().success());
        let Some(Check {
            candidate,
            work,
            parked,
        }) = check
        else {
            return Slice::Idle;
        };
        let work = work.saturating_mul(4);
        slice.spend(work);
        match self.submit_as_given(candidate, work, proof) {
            Submission::Undecided(candidate) => self.set_aside(Check {
                candidate,
                work,
                parked,
            }),
            _ if self.shared.is_in_lockstep() => self.held.borrow_mut().unparked.extend(parked),
            _ => {
                if let Some(open) = parked {
                    self.shared.tree.unpark(open);
                }
            }
        }
        Slice::Worked
    }
}

/// Takes up the checks that were set aside, one at each turn.
pub(crate) struct TheoryChecks<'a> {
    context: &'a WorkerContext<'a>,
}

impl<'a> TheoryChecks<'a> {
    pub fn new(context: &'a WorkerContext<'a>) -> Self {
        Self { context }
    }
}

impl Subsolver for TheoryChecks<'_> {
    fn run(&mut self, turn: &mut Turn) -> Slice {
        self.context.resume_check(turn.slice, turn.proof)
    }

    fn share(&self, _: &History) -> f64 {
        1.0
    }

    fn add_to_snapshot(&mut self, snapshot: &mut Snapshot, _: bool) {
        let held = self.context.held.borrow();
        snapshot
            .nodes
            .extend(held.checks.iter().filter_map(|check| check.parked.clone()));
        snapshot.nodes.extend(held.unparked.iter().cloned());
    }
}
