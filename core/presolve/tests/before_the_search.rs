//! Probing and symmetry on small 0-1 programs, without a search.

use longeron_kernel::Stop;
use longeron_kernel::bound::{SignedVar, Var};
use longeron_kernel::debug_solution::DebugSolution;
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::{Goal, Verifier};
use longeron_kernel::problem::{Halt, Problem, integrality};
use longeron_kernel::proof::Proof;
use longeron_kernel::symmetry::Graph;
use longeron_model::{Index, Model, Row, VarId, Variable};
use longeron_presolve::probing::{Probed, probe};
use longeron_presolve::symmetry;
use longeron_techniques::Parameters;

/// Each row is its coefficients and its upper side.
fn model<const VARS: usize>(rows: &[([i64; VARS], i64)]) -> Model {
    let mut model = Model::default();
    model.variables = (0..VARS).map(|_| Variable::binary()).collect();
    for (coefficients, upper) in rows {
        let terms = coefficients
            .iter()
            .enumerate()
            .map(|(at, &value)| (VarId::new(at), value.into()))
            .collect();
        model.add_row(Row {
            terms,
            lower: None,
            upper: Some((*upper).into()),
            indicator: None,
            origin: None,
        });
    }
    model
}

fn with_problem<T>(model: &Model, test: impl FnOnce(&Problem, &Verifier) -> T) -> T {
    let goal = Goal::new(None, &integrality(model));
    let source = Verifier {
        model,
        optima: &[],
        theories: &[],
        goal: &goal,
        stop: &Stop::default(),
    };
    test(
        &Problem::new(&source, &mut Proof::default()).unwrap(),
        &source,
    )
}

fn probed(model: &Model) -> Result<Probed, Halt> {
    with_problem(model, |problem, Verifier { goal, stop, .. }| {
        let engine = Engine::new(problem, goal, Proof::default(), DebugSolution::default())
            .loaded(&[], stop)
            .unwrap();
        probe(engine, goal.cutoff(None), &Parameters::default(), stop)
    })
}

fn ordered(model: &Model) -> Vec<(usize, usize)> {
    let order = with_problem(model, symmetry::order);
    order
        .pairs()
        .iter()
        .map(|(leader, follower)| (leader.index(), follower.index()))
        .collect()
}

#[test]
fn probing_fixes_a_literal_that_fails() {
    // The first implies both others, which exclude each other.
    let Probed { problem, settled } =
        probed(&model(&[([1, -1, 0], 0), ([1, 0, -1], 0), ([0, 1, 1], 1)])).unwrap();
    assert_eq!(settled, 1);
    assert_eq!(problem.float_bounds()[-SignedVar::from(Var::new(0))], 0.0);
}

#[test]
fn probing_refutes_a_variable_that_can_have_neither_value() {
    let clauses = model(&[([1, 1], 1), ([1, -1], 0), ([-1, 1], 0), ([-1, -1], -1)]);
    assert!(matches!(probed(&clauses), Err(Halt::Refuted(_))));
}

#[test]
fn only_interchangeable_variables_are_ordered() {
    assert_eq!(
        ordered(&model(&[([2, 2, 2, 3], 5)])),
        [(0, 1), (0, 2), (1, 2)]
    );
    assert_eq!(ordered(&model(&[([2, 3, 4, 5], 7)])), []);
}

#[test]
fn a_variable_with_a_holder_that_the_graph_does_not_show_stays_in_place() {
    let mut model = model(&[([2, 2, 2, 3], 5)]);
    model.delta = Some(VarId::new(0));
    assert_eq!(ordered(&model), [(1, 2)]);
}

#[test]
fn the_kernel_refuses_what_is_no_symmetry() {
    with_problem(&model(&[([2, 2, 3, 0, 0], 4)]), |_, source| {
        let mut graph = Graph::new(source).unwrap();
        let mut accepts = |image: [usize; 5]| {
            graph
                .verify(&image.into_iter().map(Var::new).collect())
                .is_some()
        };
        assert!(accepts([1, 0, 2, 4, 3]));
        assert!(!accepts([2, 1, 0, 3, 4]));
        assert!(!accepts([0, 1, 2, 3, 3]));
    });
}
