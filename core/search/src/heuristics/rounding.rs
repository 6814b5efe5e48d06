//! Rounds the whole of an LP solution, with propagation, and completes it by the LP.

use longeron_kernel::bound::{Bound, LARGEST_BOUND, Var};
use longeron_kernel::engine::Engine;

use crate::WorkerContext;
use crate::node_state::NodeState;

const MAX_CONFLICTS: usize = 20;

/// Whole values for the integers that were not fixed.
pub(super) struct Rounded {
    pub values: Vec<(Var, f64)>,
    /// Whether the trail now has them all.
    pub is_consistent: bool,
}

/// Fixes the integers near the LP's values, each moved by up to half of `noise`.
pub(super) fn fix_near_point(node: &mut NodeState, noise: f64, rng: &mut fastrand::Rng) -> Rounded {
    let NodeState {
        engine,
        lp,
        hints,
        stop,
        ..
    } = node;
    let point = lp.point();
    let open = engine
        .problem()
        .integers()
        .filter(|&var| !engine.is_fixed(var) && point[var].abs() < LARGEST_BOUND - 2.0);
    let mut values: Vec<_> = open
        .map(|var| (var, point[var] + noise * (rng.f64() - 0.5)))
        .collect();
    // Raising a variable usually decides others, and leaving one at its lower bound does not.
    let doubt =
        |&(var, value): &(Var, f64)| (hints.is_implied(var), -(value - engine.lower(var)).min(1.0));
    values.sort_by(|a, b| {
        doubt(a)
            .partial_cmp(&doubt(b))
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    let mut conflicts = 0;
    let mut is_consistent = true;
    for (count, (var, value)) in values.iter_mut().enumerate() {
        *value = value
            .round()
            .max(engine.lower(*var))
            .min(engine.upper(*var));
        for bound in [Bound::at_least(*var, *value), Bound::at_most(*var, *value)] {
            let is_open = !engine.holds(bound) && engine.upper(bound.signed_var) >= bound.value;
            if !is_consistent || !is_open || assume(engine, bound) {
                continue;
            }
            conflicts += 1;
            is_consistent = assume(engine, !bound) && conflicts <= MAX_CONFLICTS;
            *value = value.max(engine.lower(*var)).min(engine.upper(*var));
        }
        if count % 64 == 0 && stop.is_due() {
            is_consistent = false;
        }
    }
    Rounded {
        values,
        is_consistent,
    }
}

/// Takes the bound back, and says so, if it fails.
fn assume(engine: &mut Engine, bound: Bound) -> bool {
    let level = engine.level();
    let holds = engine.decide(bound).is_ok();
    if !holds {
        engine.backtrack(level);
    }
    holds
}

/// With the integers fixed, or nearly. Says whether it improved the incumbent.
pub(super) fn complete(node: &mut NodeState, context: &WorkerContext) -> bool {
    let iterations = 1000 + node.lp.rows().len() as u64;
    if !node.solve_promising(iterations) || node.is_fractional() {
        return false;
    }
    context.submit_lp_point(node).improved()
}

/// Rounds this point or, if it is empty, the LP's. Says whether that improved the incumbent.
pub(crate) fn round(
    node: &mut NodeState,
    point: &[f64],
    context: &WorkerContext,
    rng: &mut fastrand::Rng,
) -> bool {
    node.excursion(|node| {
        node.lp.adopt(point);
        fix_near_point(node, 0.01, rng).is_consistent && complete(node, context)
    })
}

/// Fixes what the theories propose, and then the rest. Says whether that improved the incumbent.
pub(crate) fn complete_proposal(
    node: &mut NodeState,
    context: &WorkerContext,
    rng: &mut fastrand::Rng,
) -> bool {
    let bounds = node.engine.theory_proposal(node.lp.point().as_slice());
    if bounds.is_empty() {
        return false;
    }
    node.excursion(|node| {
        if node.engine.decide_all(bounds.into_iter()).is_err() {
            return false;
        }
        complete(node, context)
            || (fix_near_point(node, 0.0, rng).is_consistent && complete(node, context))
    })
}
