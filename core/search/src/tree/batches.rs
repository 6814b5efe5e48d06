//! The tree's uses of a device: bounding open nodes, strong branching, and points to round.
//!
//! Nodes stay in their queue while the device has copies of their bounds. Its duals go through the
//! exact layer like the simplex's, so they can be as rough as they like. Each use pauses for longer
//! whenever a batch gave nothing.

use std::sync::Arc;

use longeron_kernel::bound::{Bound, SignedVar, Var};
use longeron_kernel::engine::Conflict;
use longeron_lp_kernels::Estimate;

use super::process::Next;
use super::queue::Place;
use super::worker::TreeWorker;
use super::{NodeQueue, OpenNode};
use crate::WorkerContext;
use crate::branching::Pseudocosts;
use crate::exchange::{Request, Ticket};
use crate::heuristics::round;
use crate::relaxation::Frozen;

/// A smaller batch is not worth its transfers.
const FEWEST: usize = 4;
const MOST: usize = 256;
const NODE_ITERATIONS: u64 = 800;
const TRIAL_ITERATIONS: u64 = 400;
/// An estimate with a larger error says nothing about the LP's optimum.
const ROUGH: f64 = 1e-2;
const LONGEST_PAUSE: u64 = 20_000;

#[derive(Default)]
pub(super) struct Batches {
    nodes: Use<Place>,
    /// Each candidate with its value in the LP.
    trials: Use<(Var, f64)>,
}

struct Use<T> {
    pending: Option<(Ticket, Vec<T>)>,
    /// In nodes: the length of the last pause, and its end.
    pause: u64,
    resumption: u64,
}

impl<T> Default for Use<T> {
    fn default() -> Self {
        Self {
            pending: None,
            pause: 0,
            resumption: 0,
        }
    }
}

impl<T> Use<T> {
    fn is_due(&self, nodes: u64) -> bool {
        self.pending.is_none() && nodes >= self.resumption
    }

    fn collect(&mut self, context: &WorkerContext) -> Option<(Vec<T>, Vec<Estimate>)> {
        let estimates = context.collect(&self.pending.as_ref()?.0)?;
        self.pending.take().map(|(_, asked)| (asked, estimates))
    }

    fn rest(&mut self, has_paid: bool, nodes: u64) {
        self.pause = if has_paid {
            self.pause / 4
        } else {
            (2 * self.pause + 16).min(LONGEST_PAUSE)
        };
        self.resumption = nodes + self.pause;
    }
}

impl TreeWorker<'_> {
    /// Once the root has its cuts.
    pub fn offer_matrix(&self, open: &OpenNode) {
        if self.is_root_done() && !open.unbounded {
            self.context
                .offer_matrix(|| self.state.lp.freeze(&self.state.engine));
        }
    }

    /// Far enough beyond the cutoff that single precision does not fall short of it.
    fn device_limit(&self) -> f64 {
        if self.context.goal.is_constant() {
            1e-2
        } else {
            self.state.lp_limit() + 2e-5 * self.state.lp_limit().abs()
        }
    }

    /// Uses the last batch of nodes, and sends the next. It moves the trail, so it is for the time
    /// between plunges.
    pub fn bound_in_batches(&mut self, queue: &mut NodeQueue) {
        let context = self.context;
        let Some((matrix, width)) = context.loaded() else {
            return;
        };
        if let Some((places, estimates)) = self.batches.nodes.collect(context) {
            let has_paid = self.use_estimates(matrix, &places, &estimates, queue);
            self.batches.nodes.rest(has_paid, self.nodes);
        }
        if !self.batches.nodes.is_due(self.nodes) {
            return;
        }
        let variant = |(place, open): (Place, &OpenNode)| {
            let path = std::iter::successors(Some(&open.node), |node| node.parent());
            (
                place,
                matrix.variant(path.filter_map(|node| node.decision())),
            )
        };
        let is_wanted = |open: &OpenNode| !open.unbounded && !context.is_beaten(open.dual_bound);
        let (places, variants): (Vec<_>, _) = queue
            .survey(FEWEST, width.clamp(FEWEST, MOST), is_wanted)
            .map(variant)
            .unzip();
        if !places.is_empty() {
            let start = matrix.start.clone();
            let limit = self.device_limit();
            let ticket = context.send(Request {
                variants,
                start,
                iterations: NODE_ITERATIONS,
                limit,
            });
            self.batches.nodes.pending = Some((ticket, places));
        }
    }

    /// Says whether they closed a node or gave a solution.
    fn use_estimates(
        &mut self,
        matrix: &Frozen,
        places: &[Place],
        estimates: &[Estimate],
        queue: &mut NodeQueue,
    ) -> bool {
        let gains =
            |worker: &Self| worker.statistics.device_prunes + worker.statistics.device_solutions;
        let before = gains(self);
        let has_lp = self.state.node_iterations > 0;
        let promising = estimates.iter().filter(|estimate| {
            estimate.error < ROUGH && estimate.objective <= self.state.engine.cutoff()
        });
        let best = promising
            .min_by(|a, b| a.objective.total_cmp(&b.objective))
            .filter(|_| has_lp);
        for (&place, estimate) in places.iter().zip(estimates) {
            let Some(mut open) = queue.withdraw(place) else {
                continue;
            };
            let rounds = best.is_some_and(|best| std::ptr::eq(best, estimate));
            let is_wanted = (rounds || estimate.bound > open.dual_bound.value())
                && !self.context.is_beaten(open.dual_bound)
                && !self.context.is_over();
            let next = if is_wanted {
                self.use_estimate(matrix, &mut open, estimate, rounds)
            } else {
                Ok(Next::Pause)
            };
            match next.unwrap_or_else(|conflict| self.refute(conflict)) {
                Next::Close(closed) => self.close(&open, closed),
                _ => queue.put_back(place, open),
            }
        }
        gains(self) > before
    }

    /// Closes the node, or leaves it paused with a better bound.
    fn use_estimate(
        &mut self,
        matrix: &Frozen,
        open: &mut OpenNode,
        estimate: &Estimate,
        rounds: bool,
    ) -> Result<Next, Conflict> {
        if !self.enter(&open.node)? {
            return Ok(Next::Pause);
        }
        if let Some(duals) = self
            .state
            .lp
            .frozen_proof(matrix, &estimate.point.duals, &self.state.engine)
            .map(Arc::new)
        {
            self.state
                .engine
                .apply(&duals)
                .inspect_err(|_| self.statistics.device_prunes += 1)?;
            self.raise(open, self.state.engine.bound_by(&duals), &duals);
        }
        if let Some(closed) = self.prune(open) {
            self.statistics.device_prunes += 1;
            return Ok(Next::Close(closed));
        }
        if rounds
            && round(
                &mut self.state,
                &estimate.point.primal,
                self.context,
                &mut self.rng,
            )
        {
            self.statistics.device_solutions += 1;
        }
        Ok(Next::Pause)
    }

    /// Sends both sides of the candidates that have no pseudocosts yet, after the node itself to
    /// measure them from.
    pub fn send_trials(&mut self) {
        let context = self.context;
        let is_due = self.batches.trials.is_due(self.nodes) && !context.goal.is_constant();
        let Some((matrix, width)) = is_due.then(|| context.loaded()).flatten() else {
            return;
        };
        let unknown = self.state.lp.fractional().filter(|&(var, _)| {
            self.brancher.pseudocosts.samples(var) < 1.0 && !context.input.hints.is_implied(var)
        });
        let candidates: Vec<_> = unknown
            .take((width.clamp(4 * FEWEST, MOST) - 1) / 2)
            .collect();
        if candidates.len() < FEWEST {
            return;
        }
        let sides = candidates.iter().flat_map(|&(var, value)| {
            [
                Some(Bound::at_most(var, value.floor())),
                Some(Bound::at_least(var, value.ceil())),
            ]
        });
        let variant =
            |side: Option<Bound>| matrix.variant(self.state.engine.bounds_above(0).chain(side));
        let variants = std::iter::once(None).chain(sides).map(variant).collect();
        let start = Arc::new(self.state.lp.start_for(matrix));
        let limit = self.device_limit();
        let ticket = context.send(Request {
            variants,
            start,
            iterations: TRIAL_ITERATIONS,
            limit,
        });
        self.batches.trials.pending = Some((ticket, candidates));
    }
}

impl Batches {
    /// Turns the trials into pseudocosts, if they have come back. Returns how many sides were
    /// measured.
    pub fn collect_trials(
        &mut self,
        context: &WorkerContext,
        pseudocosts: &mut Pseudocosts,
        nodes: u64,
    ) -> u64 {
        let Some((candidates, estimates)) = self.trials.collect(context) else {
            return 0;
        };
        let mut measured = 0;
        if let Some((node, sides)) = estimates
            .split_first()
            .filter(|(node, _)| node.error < ROUGH)
        {
            for (at, side) in sides.iter().enumerate().take(2 * candidates.len()) {
                let (var, value) = candidates[at / 2];
                let is_down = at % 2 == 0;
                let gain = side.bound - node.bound;
                // A gain that is lost in the errors would teach that the variable does not matter.
                if side.error < ROUGH * ROUGH
                    || gain
                        > (side.objective - side.bound).max(0.0)
                            + (node.objective - node.bound).abs()
                {
                    let distance = if is_down {
                        value - value.floor()
                    } else {
                        value.ceil() - value
                    };
                    pseudocosts.observe(SignedVar::of(var, is_down), gain, distance);
                    measured += 1;
                }
            }
        }
        self.trials.rest(measured >= candidates.len(), nodes);
        measured as u64
    }
}
