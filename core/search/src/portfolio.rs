//! Which subsolvers each worker has. A new one needs its own module and a line here.

use longeron_techniques::Technique;

use crate::cdcl::CdclSubsolver;
use crate::exchange::TheoryChecks;
use crate::heuristics::{FeasibilityJumpSubsolver, Lns, LocalSearchSubsolver};
use crate::packing::PackingSubsolver;
use crate::tree::TreeSubsolver;
use crate::{SearchInput, Subsolver, WorkerContext};

/// In the order in which they get their first turns.
pub fn subsolvers<'a>(context: &'a WorkerContext<'a>) -> Vec<Box<dyn Subsolver + 'a>> {
    if !context.input.assumptions.is_empty() {
        return vec![
            Box::new(CdclSubsolver::new(context)),
            Box::new(TheoryChecks::new(context)),
        ];
    }
    let mut rng = context.input.rng(2 * context.index);
    let mut all: Vec<Box<dyn Subsolver>> = Vec::new();
    if context.is_on(Technique::LocalSearch) {
        for factory in context.input.local_searches {
            all.push(Box::new(LocalSearchSubsolver::new(
                context,
                factory.create(rng.u64(..)),
            )));
        }
    }
    all.push(Box::new(TreeSubsolver::new(context)));
    all.push(Box::new(TheoryChecks::new(context)));
    if has_packing(context) {
        all.push(Box::new(PackingSubsolver::new(context)));
    }
    if has_row_heuristics(context) {
        if context.is_on(Technique::FeasibilityJump) {
            all.push(Box::new(FeasibilityJumpSubsolver::new(context)));
        }
        if context.is_on(Technique::Lns) {
            all.push(Box::new(Lns::new(context, rng)));
        }
    }
    if has_cdcl(&context.input, context.is_logical(), context.index) {
        all.push(Box::new(CdclSubsolver::new(context)));
    }
    all
}

/// The last worker has it. What it proves is about the whole tree, so a rank with a loan has none.
fn has_packing(context: &WorkerContext) -> bool {
    let is_on = context.is_on(Technique::VolumeBound) || context.is_on(Technique::Configurations);
    is_on && context.index + 1 == context.threads() && !context.tree().is_on_loan()
}

/// Heuristics that know only rows would have most of their solutions refused if there is more to
/// the model.
fn has_row_heuristics(context: &WorkerContext) -> bool {
    let model = context.input.model;
    let is_mostly_indicators =
        context.is_logical() && model.rows().iter().any(|row| row.indicator.is_some());
    // The first worker keeps to the tree if there are others.
    let is_free = context.index > 0 || context.threads() == 1;
    is_free && context.theories.is_empty() && model.delta.is_none() && !is_mostly_indicators
}

/// The second worker has it, and every eighth after that. On Boolean structure, the first eight all
/// do.
pub(crate) fn has_cdcl(input: &SearchInput, is_logical: bool, worker: usize) -> bool {
    if !input.assumptions.is_empty() {
        return true;
    }
    let parameters = input.options.parameters;
    let is_wanted = parameters.is_on(Technique::Cdcl)
        && (parameters.cdcl_with_objective || input.goal.is_constant());
    let is_suited = is_logical || input.integer.iter().all(|&is_integer| is_integer);
    let has_turn =
        worker % 8 == usize::from(input.options.threads > 1) || (is_logical && worker < 8);
    is_wanted && is_suited && has_turn
}
