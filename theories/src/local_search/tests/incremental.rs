use fastrand::Rng;
use longeron_kernel::Stop;
use longeron_model::{Function, Lit, Model, Sense};

use super::fixture::{Builder, Terms, linear, platform};
use crate::local_search::moves::Proposer;
use crate::local_search::problem::{Compiler, Problem};
use crate::local_search::search::Search;
use crate::local_search::state::State;
use crate::local_search::translate;

fn compile(model: &Model) -> Problem {
    Compiler::new(model, &model.objectives)
        .advance(&Stop::default())
        .unwrap()
}

/// Random gates of every kind over a map and two scalars, under random indicator rows.
fn tangle(random: &mut Rng) -> Model {
    let mut builder = Builder::default();
    let map = builder.map(5, 3);
    let mut flags: Vec<_> = (0..15).map(|cell| map.var(cell / 3, cell % 3)).collect();
    let mut numbers = vec![builder.scalar(-4, 4), builder.scalar(0, 9)];
    let lit = |random: &mut Rng, flags: &[_]| Lit {
        var: *random.choice(flags).unwrap(),
        positive: random.bool(),
    };
    let terms = |random: &mut Rng, flags: &[_], numbers: &[_]| -> Terms {
        [flags, flags, numbers]
            .iter()
            .map(|vars| (*random.choice(*vars).unwrap(), random.i64(-2..3)))
            .collect()
    };
    for kind in 0..16 {
        let [a, b] = [(); 2].map(|()| linear(terms(random, &flags, &numbers), random.i64(-2..3)));
        match kind % 4 {
            0 => flags.push(builder.define(Function::Or(
                [lit(random, &flags), lit(random, &flags)].into(),
            ))),
            1 => flags.push(builder.define(Function::NonPositive(a.into()))),
            2 => numbers.push(builder.define(Function::Abs(a.into()))),
            _ => numbers.push(builder.define(Function::Select(lit(random, &flags), [a, b].into()))),
        }
    }
    for _ in 0..4 {
        let lower = random.i64(-4..1);
        let indicator = random.bool().then(|| lit(random, &flags));
        builder.require(
            Some(lower),
            terms(random, &flags, &numbers),
            Some(lower + random.i64(0..9)),
            indicator,
        );
    }
    builder.optimise(Sense::Minimise, terms(random, &flags, &numbers));
    builder.model
}

fn energy(state: &State) -> f64 {
    state.pull * state.objective()
        + state
            .penalties
            .broken()
            .iter()
            .map(|&id| state.penalties.current(id))
            .sum::<f64>()
}

/// Walks at random, comparing each state with a fresh one and with the model's own exact
/// evaluation.
fn audit(model: &Model, random: &mut Rng) -> usize {
    let problem = compile(model);
    if problem.units.iter().any(|unit| unit.allowed.is_empty()) {
        return 0;
    }
    let mut search = Search::new(&problem, random.u64(..));
    for _ in 0..problem.units.len() + 3 {
        search.advance();
    }
    let mut state = State::new(&problem);
    state.restore(&search.state.design());
    state.goal = problem.goals.first();
    state.pull = 0.5;
    let mut proposer = Proposer::new(&state, random.u64(..));
    let mut accepted = 0;
    for _ in 0..120 {
        let before = energy(&state);
        let design = state.design();
        match proposer
            .propose(&state, 0.5)
            .and_then(|()| state.trial(&proposer.step, 30.0 * random.f64()))
        {
            Some(change) if random.u8(..4) > 0 => {
                state.commit(&proposer.step);
                assert!((energy(&state) - before - change).abs() < 1e-6);
                accepted += 1;
            }
            _ => {
                state.undo();
                assert_eq!((energy(&state), state.design()), (before, design));
                continue;
            }
        }
        let mut fresh = State::new(&problem);
        fresh.restore(&state.design());
        assert!(
            problem
                .roles
                .ids()
                .all(|node| fresh.circuit.level(node) == state.circuit.level(node))
        );

        let values = translate::candidate(model, &mut state).values;
        let is_processor = |id| {
            problem
                .schedules
                .processors
                .iter()
                .any(|processor| processor.constraint == id)
        };
        let broken_rows = state
            .penalties
            .broken()
            .iter()
            .filter(|&&id| !is_processor(id))
            .count();
        assert_eq!(broken_rows, model.violations(&values).count());
        for objective in &model.objectives {
            assert_eq!(
                state.objective(),
                (objective.expression.value(&values) - &objective.expression.constant).to_f64()
            );
        }
    }
    accepted
}

#[test]
fn gates_match_their_definitions() {
    let mut random = Rng::with_seed(3);
    assert!(
        (0..40)
            .map(|_| audit(&tangle(&mut random), &mut random))
            .sum::<usize>()
            > 500
    );
}

#[test]
fn platform_scores_match_recomputation() {
    let mut random = Rng::with_seed(4);
    for periods in [[20, 40, 80], [20, 30, 60]] {
        let (builder, _) = platform(&mut random, &periods, 4, 0.8);
        assert!(audit(&builder.model, &mut random) > 10);
    }
}

#[test]
fn ties_need_every_host() {
    let mut builder = Builder::default();
    let map = builder.map(5, 3);
    for host in 0..3 {
        let cell = |item| map.var(item, host);
        builder.require(Some(0), vec![(cell(0), 1), (cell(1), -1)], Some(0), None);
        builder.require(
            Some(1),
            vec![(cell(0), 1), (cell(3), 1)],
            None,
            Some(cell(2).into()),
        );
        builder.at_most(vec![(map.var(4, 0), 1), (map.var(3, 0), -1)], 0);
    }
    builder.at_most(vec![(map.var(1, 2), 1)], 0);
    let problem = compile(&builder.model);
    let unit = &problem.unit_of.as_slice()[0];
    assert_eq!((unit[0], problem.units.len()), (unit[1], 4));
    assert_eq!(problem.units[unit[0]].allowed, [0, 1]);
    assert_eq!(problem.units[unit[2]].leaders, [unit[0], unit[3]]);
    assert_eq!(problem.units[unit[4]].leaders, []);
}
