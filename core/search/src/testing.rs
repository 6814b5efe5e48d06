//! Small 0-1 programs at their root, for tests that need no tree and no thread.

use longeron_kernel::Stop;
use longeron_kernel::debug_solution::DebugSolution;
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::{Goal, Implications, Verifier};
use longeron_kernel::problem::{Problem, integrality};
use longeron_kernel::proof::Proof;
use longeron_model::{Index, Linear, Model, Objective, Rational, Row, Sense, VarId, Variable};
use longeron_techniques::Parameters;

use crate::Hints;
use crate::node_state::NodeState;

/// Maximises the profits, with each row's weights summing to at most its capacity.
pub fn packing(profits: &[i64], rows: &[(&[i64], i64)]) -> Model {
    let terms = |values: &[i64]| {
        values
            .iter()
            .enumerate()
            .map(|(at, &value)| (VarId::new(at), value.into()))
            .collect()
    };
    let mut model = Model::default();
    model.variables = profits.iter().map(|_| Variable::binary()).collect();
    let expression = Linear {
        terms: terms(profits),
        constant: Rational::ZERO,
    };
    model.objectives.push(Objective {
        sense: Sense::Maximise,
        expression,
    });
    for &(weights, capacity) in rows {
        model.add_row(Row {
            terms: terms(weights),
            lower: None,
            upper: Some(capacity.into()),
            indicator: None,
            origin: None,
        });
    }
    model
}

/// Calls `test` with the root's LP solved.
pub fn at_root<T>(
    model: &Model,
    parameters: &Parameters,
    test: impl FnOnce(&mut NodeState) -> T,
) -> T {
    let goal = Goal::new(model.objectives.first(), &integrality(model));
    let stop = Stop::default();
    let source = Verifier {
        model,
        optima: &[],
        theories: &[],
        goal: &goal,
        stop: &stop,
    };
    let mut problem = Problem::new(&source, &mut Proof::default()).unwrap();
    let implications = Implications::new(&mut Engine::new(
        &problem,
        &goal,
        Proof::default(),
        DebugSolution::default(),
    ));
    problem.implications = implications;
    let mut engine = Engine::new(&problem, &goal, Proof::default(), DebugSolution::default())
        .loaded(&[], &stop)
        .unwrap();
    engine.propagate().unwrap();
    let hints = Hints::default();
    let mut node = NodeState::new(engine, &goal, &hints, parameters, &stop);
    assert!(node.solve_promising(u64::MAX));
    test(&mut node)
}
