//! The feasibility pump (Fischetti, Glover and Lodi, 2005): alternates between rounding and finding
//! the LP's point nearest to the rounded one.

use longeron_kernel::bound::Var;
use longeron_lp_kernels::Status;

use super::rounding::{complete, fix_near_point};
use crate::WorkerContext;
use crate::node_state::NodeState;

/// The true objective's weight falls by this factor at each round.
const FADING: f64 = 0.85;
/// It may take this much work, and as much as the tree has had.
const BASE_WORK: u64 = 20_000_000;
const ITERATIONS_PER_ROUND: u64 = 2000;

/// Says whether it improved the incumbent.
pub(crate) fn pump(node: &mut NodeState, context: &WorkerContext, rng: &mut fastrand::Rng) -> bool {
    let work_limit = 2 * node.work() + BASE_WORK;
    node.excursion(|node| {
        let has_improved = alternate(node, work_limit, context, rng);
        node.lp.use_objective(true);
        has_improved
    })
}

fn alternate(
    node: &mut NodeState,
    work_limit: u64,
    context: &WorkerContext,
    rng: &mut fastrand::Rng,
) -> bool {
    let level = node.engine.level();
    let mut weight = 1.0;
    let mut previous: Vec<(Var, f64)> = Vec::new();
    for _ in 0..node.parameters.pump_rounds {
        let mut target = fix_near_point(node, 0.05, rng);
        let is_as_before = |&(var, value): &(Var, f64)| {
            previous
                .binary_search_by_key(&var, |&(other, _)| other)
                .is_ok_and(|at| previous[at] == (var, value))
        };
        if target.values.iter().all(is_as_before) {
            // More noise breaks the cycle.
            node.engine.backtrack(level);
            target = fix_near_point(node, 1.1, rng);
        }
        node.lp.use_objective(true);
        if target.is_consistent && complete(node, context) {
            return true;
        }
        node.engine.backtrack(level);
        weight *= FADING;
        let pull = |&(var, value): &(Var, f64)| {
            (
                var,
                f64::from(value <= node.engine.lower(var))
                    - f64::from(value >= node.engine.upper(var)),
            )
        };
        let pulls: Vec<_> = target.values.iter().map(pull).collect();
        node.lp.aim_at(&pulls, weight);
        if node.work() > work_limit {
            break;
        }
        if node
            .lp
            .solve(&node.engine, f64::INFINITY, ITERATIONS_PER_ROUND, node.stop)
            != Status::Optimal
        {
            break;
        }
        previous = target.values;
        previous.sort_by_key(|&(var, _)| var);
    }
    false
}
