//! Searches that are stored, dropped and resumed again and again, and searches on several ranks.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fastrand::Rng;
use longeron_certificates::{Format, Writer};
use longeron_checker::check_certificate;
use longeron_kernel::Stop;
use longeron_model::{IndexVec, Membership, Model, Rational, Sense, Table, VarId, Variable};
use longeron_solver::{Checkpointer, Cluster, Link, Outcome, Settings, State, Status, Store};

use crate::generate::{objective, terms};
use crate::harness::for_seeds;
use crate::oracle::{self, Answer};
use crate::runtime::{best_packing, knapsacks};
use crate::schedules::{draw_tasks, exhaust, platform};

/// Keeps every state, as bytes, and stops the search after some.
#[derive(Debug)]
struct Shelf {
    states: Mutex<Vec<Vec<u8>>>,
    stop: Stop,
    most: usize,
}

impl Store for Shelf {
    fn store(&self, state: &State) {
        let mut states = self.states.lock().unwrap();
        states.push(postcard::to_stdvec(state).unwrap());
        if states.len() >= self.most {
            self.stop.request();
        }
    }
}

fn solve(model: &Model, settings: &Settings) -> Outcome {
    longeron_solver::solve(
        model,
        &longeron_theories::plugins(model, &settings.parameters),
        settings,
        &mut |_| {},
    )
}

/// A model with a tree, and an optimum by enumeration. A second objective, if there is one, repeats
/// the first.
fn draw(rng: &mut Rng, items: usize) -> (Model, Option<IndexVec<VarId, Rational>>) {
    if rng.u8(..3) > 0 {
        let mut model = knapsacks(rng, items);
        let mut best = best_packing(&model);
        if rng.bool() {
            add_what_spares(&mut best, &mut model);
        }
        if rng.bool() {
            model.objectives.push(model.objectives[0].clone());
        }
        return (model, Some(best));
    }
    let mut model = platform(
        draw_tasks(rng, 8, &[8, 12, 24]),
        3,
        &[(); 8].map(|()| rng.i64(3..9)),
        17,
    );
    let costs = model.variables.ids().map(|var| (var, rng.i64(1..50)));
    model
        .objectives
        .push(objective(Sense::Minimise, terms(costs), Rational::ZERO));
    let best = if let Answer::Best(best) = exhaust(&model) {
        Some(best)
    } else {
        None
    };
    (model, best)
}

/// A table that this solution satisfies, and a variable for presolve to remove.
fn add_what_spares(best: &mut IndexVec<VarId, Rational>, model: &mut Model) {
    let vars: Vec<VarId> = model.variables.ids().take(2).collect();
    let column = |&var: &VarId| vec![best[var].to_i64().unwrap(), 0];
    model.memberships.push(Membership {
        table: Arc::new(Table {
            columns: vars.iter().map(column).collect(),
        }),
        vars,
        indicator: None,
        origin: None,
    });
    model.variables.push(Variable::binary());
    best.push(Rational::ZERO);
}

fn assert_optimum(model: &Model, outcome: &Outcome, best: Option<&IndexVec<VarId, Rational>>) {
    let found = outcome
        .solution
        .as_ref()
        .map(|solution| oracle::objectives(model, &solution.values));
    assert_eq!(found, best.map(|best| oracle::objectives(model, best)));
    assert_eq!(
        outcome.status,
        if best.is_some() {
            Status::Optimal
        } else {
            Status::Infeasible
        }
    );
}

/// Each run is resumed from any of the states that the last one stored, as after a kill, with other
/// settings.
#[test]
fn a_resumed_search_finds_and_proves_the_optimum() {
    let resumed_trees = Mutex::new(0);
    for_seeds(10, |rng| {
        let (model, best) = draw(rng, 19);
        let certifies = rng.bool();
        let format = rng.choice([Format::Vipr, Format::Longeron]).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("proof");
        let spool = tempfile::tempfile().unwrap();
        let mut state = State::default();
        let debug_solution = best
            .clone()
            .filter(|_| model.objectives.len() == 1 && rng.u8(..3) == 0);
        for run in 0.. {
            let stop = Stop::default();
            let threads = rng.usize(1..4);
            let shelf = Arc::new(Shelf {
                states: Mutex::default(),
                stop: stop.clone(),
                most: 2 + run,
            });
            let writer = certifies.then(|| {
                Arc::new(Writer::create(&path, &model, format, 1, spool.try_clone().ok()).unwrap())
            });
            if let Some(writer) = &writer
                && let Some(proof) = &state.proof
            {
                writer.resume(proof).unwrap();
            }
            let settings = Settings {
                threads,
                seed: rng.u64(..),
                deterministic: rng.u8(..4) == 0,
                debug_solution: debug_solution.clone(),
                observer: writer.clone().map(|writer| writer as _),
                checkpointer: Some(Arc::new(Checkpointer::new(
                    state,
                    shelf.clone(),
                    Duration::ZERO,
                ))),
                stop,
                ..Settings::default()
            };
            let outcome = solve(&model, &settings);
            if let Some(writer) = writer {
                writer.finish().unwrap();
                let proved =
                    check_certificate(&model, &std::fs::read(&path).unwrap()[..], 1).unwrap();
                assert_eq!(proved.bound, outcome.bound);
            }
            if matches!(outcome.status, Status::Feasible | Status::Unknown) {
                *resumed_trees.lock().unwrap() += u32::from(outcome.statistics.nodes > 0);
            } else {
                assert_optimum(&model, &outcome, best.as_ref());
                if rng.bool() {
                    break;
                }
            }
            state = postcard::from_bytes(rng.choice(shelf.states.lock().unwrap().iter()).unwrap())
                .unwrap();
            assert!(state.is_coherent());
        }
    });
    assert!(resumed_trees.into_inner().unwrap() > 0);
}

type Message = (usize, Vec<u8>);

#[derive(Debug)]
struct Channels {
    rank: usize,
    outboxes: Vec<Sender<Message>>,
    inbox: Mutex<Receiver<Message>>,
}

impl Link for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.outboxes.len()
    }

    fn send(&self, to: usize, bytes: Vec<u8>) {
        _ = self.outboxes[to].send((self.rank, bytes));
    }

    fn receive(&self) -> Option<Message> {
        self.inbox.lock().unwrap().try_recv().ok()
    }
}

/// Threads stand in for the processes. A helper may reach its time limit before the leader does.
fn solve_on_ranks(model: &Model, ranks: usize, settings: &Settings, rng: &mut Rng) -> Outcome {
    let (outboxes, inboxes): (Vec<_>, Vec<_>) = (0..ranks).map(|_| mpsc::channel()).unzip();
    std::thread::scope(|scope| {
        let mut runs: Vec<_> = (inboxes.into_iter().enumerate())
            .map(|(rank, inbox)| {
                let link = Channels {
                    rank,
                    outboxes: outboxes.clone(),
                    inbox: inbox.into(),
                };
                let limit =
                    (rank > 1).then(|| Instant::now() + Duration::from_millis(rng.u64(..300)));
                let cluster = Some(Arc::new(Cluster::new(Box::new(link))));
                let stop = settings.stop.child(limit);
                let settings = Settings {
                    threads: rng.usize(1..3),
                    cluster,
                    stop,
                    observer: settings.observer.clone().filter(|_| rank == 0),
                    ..settings.clone()
                };
                scope.spawn(move || solve(model, &settings))
            })
            .collect();
        runs.swap_remove(0).join().unwrap()
    })
}

#[test]
fn ranks_find_the_optimum_together_and_their_checkpoints_resume() {
    let loans = Mutex::new(0);
    for_seeds(5, |rng| {
        let (model, best) = draw(rng, 23);
        let shelf = Arc::new(Shelf {
            states: Mutex::default(),
            stop: Stop::default(),
            most: usize::MAX,
        });
        let checkpointer = |state| {
            Some(Arc::new(Checkpointer::new(
                state,
                shelf.clone(),
                Duration::from_millis(10),
            )))
        };
        let outcome = solve_on_ranks(
            &model,
            rng.usize(2..5),
            &Settings {
                checkpointer: checkpointer(State::default()),
                ..Settings::default()
            },
            rng,
        );
        assert_optimum(&model, &outcome, best.as_ref());
        *loans.lock().unwrap() += outcome.statistics.loans;
        let state =
            postcard::from_bytes(rng.choice(shelf.states.lock().unwrap().iter()).unwrap()).unwrap();
        assert_optimum(
            &model,
            &solve(
                &model,
                &Settings {
                    checkpointer: checkpointer(state),
                    ..Settings::default()
                },
            ),
            best.as_ref(),
        );
    });
    assert!(loans.into_inner().unwrap() > 0);
}

#[test]
fn ranks_prove_the_optimum_together() {
    let loans = Mutex::new(0);
    for_seeds(6, |rng| {
        let (model, best) = draw(rng, 23);
        let format = rng.choice([Format::Vipr, Format::Longeron]).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("proof");
        let writer = Arc::new(Writer::create(&path, &model, format, 1, None).unwrap());
        let settings = Settings {
            observer: Some(writer.clone()),
            ..Settings::default()
        };
        let outcome = solve_on_ranks(&model, rng.usize(2..5), &settings, rng);
        assert_optimum(&model, &outcome, best.as_ref());
        writer.finish().unwrap();
        let proved = check_certificate(&model, &std::fs::read(&path).unwrap()[..], 1).unwrap();
        assert_eq!(
            format!("{:?}", proved.answer),
            format!("{:?}", outcome.status)
        );
        assert_eq!(proved.bound, outcome.bound);
        *loans.lock().unwrap() += outcome.statistics.loans;
    });
    assert!(loans.into_inner().unwrap() > 0);
}
