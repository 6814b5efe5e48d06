//! Nodes that floating point cannot settle: ties with the incumbent, failed proofs, and points that
//! only look integral or feasible. These get exact arithmetic, the cheap kind first.

use std::sync::Arc;

use longeron_kernel::bound::{Bound, LARGEST_BOUND, Var};
use longeron_kernel::exact::{Combination, NodeAnswer, NodeLp, Row};
use longeron_kernel::theory::Candidate;
use longeron_lp_kernels::Position;
use longeron_model::{IndexVec, Rational};
use longeron_techniques::Technique;

use super::OpenNode;
use super::process::Next;
use super::worker::TreeWorker;
use crate::branching::Branch;
use crate::exchange::{Event, Submission};

impl TreeWorker<'_> {
    /// Closes the node if the duals leave no room for a better solution.
    fn close_by(&mut self, duals: &Combination) -> Option<Next> {
        let best = self.context.primal_bound()?;
        self.state
            .engine
            .close_by_duals(duals, self.context.goal, &best)
            .map(Next::Close)
    }

    pub fn settle_tie(&mut self) -> Option<Next> {
        let duals = self.state.lp.snapped_dual_proof()?;
        self.close_by(&duals)
    }

    pub fn decide_exactly(&mut self, open: &mut OpenNode) -> Next {
        self.statistics.exact_lps += 1;
        self.state.other_work += 200
            * self
                .state
                .lp
                .rows()
                .map(|row| 5 + row.terms().len() as u64)
                .sum::<u64>();
        let mut basis = self.state.lp.basis();
        let opaque = self
            .state
            .engine
            .problem()
            .rows
            .iter()
            .filter(|row| row.is_opaque());
        let rows: Vec<Arc<Row>> = self
            .state
            .lp
            .rows()
            .chain(self.state.lp.absent_rows())
            .chain(opaque)
            .cloned()
            .collect();
        basis.rows.resize(rows.len(), Position::Basic);
        let goal = (!open.unbounded).then_some(self.context.goal);
        let lp = NodeLp::new(
            rows.iter().map(|row| &**row).collect(),
            goal,
            &self.state.engine,
        );
        match lp.solve(Some(&basis), &mut self.state.engine, self.context.stop()) {
            NodeAnswer::Stopped => Next::Pause,
            NodeAnswer::Infeasible(closed) => Next::Close(closed),
            NodeAnswer::Unbounded(ray) => Branch::on_open_indicator(&self.state).map_or_else(
                || {
                    open.unbounded = true;
                    self.context.post(Event::Ray(ray));
                    Next::Again
                },
                Next::Branch,
            ),
            NodeAnswer::Optimal {
                point,
                bound,
                duals,
            } => {
                self.raise(open, bound, &duals);
                let close = |worker: &mut Self| goal.and_then(|_| worker.close_by(&duals));
                (close(self)
                    .or_else(|| self.use_exact_point(&point))
                    .or_else(|| close(self)))
                .unwrap_or_else(|| self.give_up_on_point(&lp))
            }
        }
    }

    /// `None` if it is integral and no theory has more to say about it.
    fn use_exact_point(&mut self, point: &IndexVec<Var, Rational>) -> Option<Next> {
        let mut fractional = self
            .state
            .engine
            .problem()
            .integers()
            .filter(|&var| !point[var].is_integer())
            .peekable();
        if fractional.peek().is_some() {
            let nearer_side = |var: Var| {
                let dual_bound = point[var].floor().to_f64();
                let fraction = (&point[var] - point[var].floor()).to_f64();
                let down = Bound::at_most(var, dual_bound);
                let side = || {
                    if fraction > 0.5 {
                        (1.0 - fraction, !down)
                    } else {
                        (fraction, down)
                    }
                };
                (dual_bound.abs() < LARGEST_BOUND - 1.0).then(side)
            };
            let furthest = fractional
                .filter_map(nearer_side)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            let branch = furthest.map(|(_, side)| Branch::plain(side));
            return Some(branch.map_or_else(|| self.leave_far_point(), Next::Branch));
        }
        match self.context.submit_exact(
            Candidate {
                values: point.iter().cloned().collect(),
                hints: Vec::new(),
            },
            self.state.engine.proof(),
        ) {
            Submission::Refuted => Some(Next::Again),
            Submission::Undecided(candidate) => Some(Next::Park(candidate)),
            Submission::Improved | Submission::NoBetter | Submission::Rejected => None,
        }
    }

    /// For a point whose fractional integers are all too large to branch on.
    fn leave_far_point(&mut self) -> Next {
        if self.context.is_on(Technique::LatticeRestarts)
            && self.context.is_on(Technique::NewOrigin)
        {
            self.restart(true);
            return Next::Pause;
        }
        Next::Abandon
    }

    /// The relaxation's optimum is integral and yet no solution: it breaks an indicator row or a
    /// strict inequality.
    fn give_up_on_point(&mut self, lp: &NodeLp) -> Next {
        if let Some(closed) = lp.refute_strictness(&mut self.state.engine, self.context.stop()) {
            return Next::Close(closed);
        }
        if self.context.stop().is_due() {
            return Next::Pause;
        }
        self.state
            .engine
            .theory_branch(None)
            .map(Branch::plain)
            .or_else(|| Branch::on_any(&self.state))
            .map_or(Next::Abandon, Next::Branch)
    }
}
