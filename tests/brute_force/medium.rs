//! Models too large to enumerate, on which cuts, learning and work stealing come into play. Dynamic
//! programming knows their answers.

use std::collections::BTreeMap;

use fastrand::Rng;
use longeron_model::{Model, Rational, Sense, VarId};

use crate::generate::{binaries, objective, row, terms};
use crate::harness::{check, for_seeds};
use crate::oracle::Answer;

/// The cheapest choice of binary variables that leads from `start` to a goal. `step` gives the
/// state after choosing a variable, if that is allowed.
fn cheapest<State: Ord + Copy>(
    costs: &[i64],
    start: State,
    step: impl Fn(State, usize) -> Option<State>,
    is_goal: impl Fn(State) -> bool,
) -> Answer {
    let mut reached = BTreeMap::from([(start, (0, 0_u128))]);
    for (item, cost) in costs.iter().enumerate() {
        let moves = reached.iter().filter_map(|(&state, &(total, chosen))| {
            Some((step(state, item)?, (total + cost, chosen | 1 << item)))
        });
        for (state, path) in moves.collect::<Vec<_>>() {
            reached
                .entry(state)
                .and_modify(|known| *known = path.min(*known))
                .or_insert(path);
        }
    }
    match reached
        .into_iter()
        .filter(|&(state, _)| is_goal(state))
        .map(|(_, path)| path)
        .min()
    {
        Some((_, chosen)) => Answer::Best(
            (0..costs.len())
                .map(|item| (chosen >> item & 1 == 1).into())
                .collect(),
        ),
        None => Answer::Infeasible,
    }
}

fn minimising(costs: &[i64]) -> (Model, Vec<VarId>) {
    let (mut model, x) = binaries(costs.len());
    model.objectives.push(objective(
        Sense::Minimise,
        terms(weighted(&x, costs)),
        Rational::ZERO,
    ));
    (model, x)
}

fn weighted(x: &[VarId], weights: &[i64]) -> Vec<(VarId, i64)> {
    x.iter().copied().zip(weights.iter().copied()).collect()
}

fn numbers(rng: &mut Rng, count: usize, greatest: i64) -> Vec<i64> {
    (0..count).map(|_| rng.i64(1..=greatest)).collect()
}

/// Profits follow the weights closely, which makes the relaxation weak.
#[test]
fn knapsacks_with_two_capacities() {
    for_seeds(8, |rng| {
        let weights = [numbers(rng, 28, 24), numbers(rng, 28, 24)];
        let costs: Vec<_> = (0..28)
            .map(|item| -10 * (weights[0][item] + weights[1][item]) - rng.i64(40..50))
            .collect();
        let capacities = weights
            .each_ref()
            .map(|weights| weights.iter().sum::<i64>() * 2 / 5);
        let (mut model, x) = minimising(&costs);
        for (weights, capacity) in weights.iter().zip(capacities) {
            model.add_row(row(None, weighted(&x, weights), Some(capacity)));
        }
        let step = |used: [i64; 2], item: usize| {
            Some([0, 1].map(|k| used[k] + weights[k][item]))
                .filter(|used| (0..2).all(|k| used[k] <= capacities[k]))
        };
        check(
            &model,
            &cheapest(&costs, [0; 2], step, |_| true),
            rng,
            |_| {},
        );
    });
}

/// Two equations with even shares: few solutions or none, and a relaxation that says next to
/// nothing.
#[test]
fn market_splits() {
    for_seeds(6, |rng| {
        let weights = [numbers(rng, 14, 60), numbers(rng, 14, 60)];
        let costs = numbers(rng, 14, 9);
        let shares = weights
            .each_ref()
            .map(|weights| weights.iter().sum::<i64>() / 2);
        let (mut model, x) = minimising(&costs);
        for (weights, share) in weights.iter().zip(shares) {
            model.add_row(row(Some(share), weighted(&x, weights), Some(share)));
        }
        let step = |used: [i64; 2], item: usize| Some([0, 1].map(|k| used[k] + weights[k][item]));
        check(
            &model,
            &cheapest(&costs, [0; 2], step, |used| used == shares),
            rng,
            |_| {},
        );
    });
}

#[test]
fn set_covers_and_partitions() {
    const ELEMENTS: u32 = 14;
    for_seeds(12, |rng| {
        let is_partition = rng.bool();
        let sets: Vec<u32> = (0..60)
            .map(|_| (0..4).fold(0, |set, _| set | 1 << rng.u32(..ELEMENTS)))
            .collect();
        let costs: Vec<_> = sets
            .iter()
            .map(|set| i64::from(set.count_ones()) * 3 + rng.i64(8..12))
            .collect();
        let (mut model, x) = minimising(&costs);
        for element in 0..ELEMENTS {
            let members = x
                .iter()
                .zip(&sets)
                .map(|(&var, set)| (var, i64::from(set >> element & 1)));
            model.add_row(row(Some(1), members, is_partition.then_some(1)));
        }
        let step = |covered: u32, set: usize| {
            (!is_partition || covered & sets[set] == 0).then_some(covered | sets[set])
        };
        check(
            &model,
            &cheapest(&costs, 0, step, |covered| covered.count_ones() == ELEMENTS),
            rng,
            |_| {},
        );
    });
}

/// Each job goes to one machine, and the machines are nearly full.
#[test]
fn generalised_assignments() {
    const JOBS: usize = 14;
    const MACHINES: usize = 3;
    for_seeds(8, |rng| {
        let sizes = numbers(rng, JOBS * MACHINES, 12);
        let costs: Vec<_> = sizes
            .iter()
            .map(|size| 40 - 3 * size + rng.i64(0..6))
            .collect();
        let capacity = rng.i64(14..=24);
        let (mut model, x) = minimising(&costs);
        for job in x.chunks(MACHINES) {
            model.add_row(row(Some(1), job.iter().map(|&var| (var, 1)), Some(1)));
        }
        for machine in 0..MACHINES {
            model.add_row(row(
                None,
                weighted(&x, &sizes)
                    .into_iter()
                    .skip(machine)
                    .step_by(MACHINES),
                Some(capacity),
            ));
        }
        let step = |(placed, mut loads): (usize, [i64; MACHINES]), cell: usize| {
            loads[cell % MACHINES] += sizes[cell];
            (placed == cell / MACHINES && loads[cell % MACHINES] <= capacity)
                .then_some((placed + 1, loads))
        };
        check(
            &model,
            &cheapest(&costs, (0, [0; MACHINES]), step, |(placed, _)| {
                placed == JOBS
            }),
            rng,
            |_| {},
        );
    });
}

/// Random clauses of three literals near the threshold of satisfiability, where only learning
/// helps. Each clause spans few variables, so a window of the latest choices is all the state there
/// is.
#[test]
fn banded_clauses() {
    const VARIABLES: usize = 48;
    const BAND: usize = 12;
    for_seeds(8, |rng| {
        let costs = numbers(rng, VARIABLES, 5);
        let (mut model, x) = minimising(&costs);
        let mut paths = BTreeMap::from([(0_u64, (0, 0_u64))]);
        for (last, cost) in costs.iter().enumerate() {
            let clauses: Vec<_> = (0..if last < BAND { 0 } else { rng.usize(3..=5) })
                .map(|_| {
                    [0, rng.usize(1..BAND / 2), rng.usize(BAND / 2..BAND)]
                        .map(|back| (last - back, rng.bool()))
                })
                .collect();
            for clause in &clauses {
                let negated = clause
                    .iter()
                    .map(|&(_, sign)| i64::from(!sign))
                    .sum::<i64>();
                model.add_row(row(
                    Some(1 - negated),
                    clause.map(|(i, sign)| (x[i], if sign { 1 } else { -1 })),
                    None,
                ));
            }
            let extended = std::mem::take(&mut paths).into_values();
            for path in extended
                .flat_map(|(total, chosen)| [(total, chosen), (total + cost, chosen | 1 << last)])
            {
                if clauses.iter().all(|clause| {
                    clause
                        .iter()
                        .any(|&(i, sign)| (path.1 >> i & 1 == 1) == sign)
                }) {
                    let window = path.1 >> last.saturating_sub(BAND);
                    paths
                        .entry(window)
                        .and_modify(|known| *known = path.min(*known))
                        .or_insert(path);
                }
            }
        }
        let point = |(_, chosen): (i64, u64)| {
            Answer::Best(
                (0..VARIABLES)
                    .map(|i| (chosen >> i & 1 == 1).into())
                    .collect(),
            )
        };
        check(
            &model,
            &paths.into_values().min().map_or(Answer::Infeasible, point),
            rng,
            |_| {},
        );
    });
}
