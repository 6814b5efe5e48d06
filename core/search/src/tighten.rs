//! Presolve for a model with a local search.
//!
//! A local search gives a value to every variable, by the rows as they were stated. So presolve
//! holds them all, and changes only rows and bounds. The solutions stay the same, and the rest of the
//! search need not know. This happens on the worker that prepares the tree, because the local search
//! is often done sooner.

use std::time::Instant;

use longeron_kernel::engine::Refuted;
use longeron_kernel::exact::Verifier;
use longeron_kernel::problem::{Halt, Problem};
use longeron_kernel::proof::{Frame, Observer, Proof, Stage};
use longeron_model::{IndexVec, Linear, Rational};
use longeron_presolve::reductions::{Infeasible, Program, Reduced};
use longeron_techniques::{Technique, Usages};

use crate::WorkerContext;

/// On a larger model this delays the root by more than it gains.
const MAX_NONZEROS: usize = 60_000;

pub(crate) fn is_wanted(context: &WorkerContext) -> bool {
    let lengths = context.input.model.rows().iter().map(|row| row.terms.len());
    !context.input.local_searches.is_empty()
        && context.is_on(Technique::Presolve)
        && context.is_on(Technique::TheoryPresolve)
        && lengths.sum::<usize>() <= MAX_NONZEROS
}

pub(crate) fn tightened_problem(context: &WorkerContext) -> Result<Problem, Halt> {
    let began = Instant::now();
    let input = &context.input;
    let mut program = program_of(context);
    let size = program.size();
    // What is left of the reductions once no column may change.
    let parameters = context.parameters.without(&[
        Technique::DualFixing,
        Technique::TwinSwitches,
        Technique::DualSubstitution,
        Technique::Substitution,
        Technique::ImpliedIntegers,
        Technique::WholePrecedences,
        Technique::DominatedColumns,
    ]);
    let reduced = program
        .reduce_rows(context.stop())
        .and_then(|()| program.reduce(&parameters, context.stop(), &mut Usages::default()));
    let removed = size.saturating_sub(program.size());
    context.note_use(Technique::TheoryPresolve, began, removed);
    reduced.map_err(|Infeasible(step)| Halt::Refuted(Refuted::by_presolve(step)))?;
    if context.stop().is_due() {
        return Err(Halt::Stopped);
    }

    let Reduced {
        mut model, frame, ..
    } = program.finish();
    model.delta = input.model.delta;
    if input.options.is_traced {
        tracing::info!("presolve: {} rows left", model.rows().len());
    }
    let source = Verifier {
        model: &model,
        optima: &[],
        ..context.verifier()
    };
    let log = frame.map(|frame| Stage::new(frame, &model, input.goal).log());
    Problem::new(&source, &mut Proof::new(log))
}

fn program_of(context: &WorkerContext) -> Program {
    let input = &context.input;
    let frame = input.options.observer.map(|observer| {
        Frame::of_model(
            observer.clone(),
            input.model,
            input.optima.len(),
            input.goal,
        )
    });
    let objective = Linear {
        terms: input.goal.model_costs().collect(),
        constant: Rational::ZERO,
    };
    let mut program = Program::new(input.model, input.optima, objective, frame);
    program.hold(&IndexVec::filled(input.model.variables.len(), true));
    program
}
