use fastrand::Rng;
use longeron_kernel::Stop;
use longeron_model::{Function, Lit, Model, Sense};

use super::fixture::{Builder, Terms, linear, platform};
use crate::local_search::construct::obvious_hosts;
use crate::local_search::moves::Proposer;
use crate::local_search::problem::{Compiler, Problem};
use crate::local_search::search::Search;
use crate::local_search::state::State;
use crate::local_search::translate;

fn compile(model: &Model) -> Problem {
    Compiler::new(model, &model.objectives, &Default::default())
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

/// Each host's length is that of its longest item, and no less than the next host's.
#[test]
fn maxima_follow_every_move() {
    const LENGTHS: [i64; 6] = [3, 9, 4, 7, 2, 5];
    let mut builder = Builder::default();
    let map = builder.map(LENGTHS.len(), 3);
    let lengths = [(); 3].map(|()| builder.scalar(1, 20));
    for (host, &length) in lengths.iter().enumerate() {
        for (item, &own) in LENGTHS.iter().enumerate() {
            let cell = map.var(item, host);
            if item % 2 == 0 {
                builder.at_most(vec![(cell, own), (length, -1)], 0);
            } else {
                builder.require(Some(own), vec![(length, 1)], None, Some(cell.into()));
            }
        }
    }
    for pair in lengths.windows(2) {
        builder.at_most(vec![(pair[1], 1), (pair[0], -1)], 0);
    }
    builder.optimise(Sense::Minimise, lengths.map(|length| (length, 1)).into());
    let problem = compile(&builder.model);
    let mut search = Search::new(&problem, 0);
    for _ in 0..LENGTHS.len() {
        search.advance();
    }
    let state = &mut search.state;
    let mut proposer = Proposer::new(state, 0);
    for _ in 0..300 {
        if proposer.propose(state, 0.5).is_some() {
            state.make(&proposer.step);
        }
        let longest_from = |host: u32| {
            let items = state
                .hosts
                .iter()
                .zip(LENGTHS)
                .filter(|(own, _)| **own >= host);
            items.map(|(_, length)| length).max().unwrap_or(1) as f64
        };
        assert_eq!(state.design().scalars, [0, 1, 2].map(longest_from));
    }
    assert!(audit(&builder.model, &mut Rng::with_seed(0)) > 10);
}

#[test]
fn the_obvious_hosts_are_the_cheapest_or_the_least_locked_that_hold() {
    let hosts = |cheapest: [usize; 3], has_homes: bool| {
        let mut builder = Builder::default();
        let map = builder.map(3, 3);
        for host in 0..3 {
            builder.at_most((0..3).map(|item| (map.var(item, host), 1)).collect(), 1);
        }
        if has_homes {
            let kept = (0..3).map(|item| (map.var(item, item), 1)).collect();
            builder.require(Some(1), kept, None, None);
        }
        let rewards = (0..3).map(|item| (map.var(item, cheapest[item]), -1));
        builder.optimise(Sense::Minimise, rewards.collect());
        obvious_hosts(&compile(&builder.model)).map(|hosts| hosts.into_vec())
    };
    assert_eq!(hosts([0, 2, 1], true), Some(vec![0, 2, 1]));
    assert_eq!(hosts([2, 2, 1], true), Some(vec![0, 1, 2]));
    assert_eq!(hosts([2, 2, 1], false), None);
}
