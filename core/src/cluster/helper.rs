//! A helper's side. Each loan is a search resumed from the leader's ground and the helper's own knowledge, with the
//! lent nodes as its only leaves.

use std::sync::Arc;
use std::time::{Duration, Instant};

use longeron_model::{Model, Rational};
use rustc_hash::FxHashSet;

use super::{Cluster, LEADER, Letter, Return, Task};
use crate::Settings;
use crate::exact::{Goal, Incumbent};
use crate::runtime::{Brief, Event, Record, Shared, Stage, run_workers};
use crate::saved::{Frontier, Knowledge, ModelRow, Program, Row, Search, Solution};
use crate::theory::{ImproverFactory, Theory};

/// A loan lasts this long, or this many times as long as it took to set up. That is what a checkpoint can miss of it.
const TERM: (Duration, u32) = (Duration::from_secs(3), 30);

struct Borrower<'a> {
    cluster: &'a Cluster,
    task: u64,
    stage: Stage<'a>,
    search: Search,
    /// The lemmas that the leader is known to have.
    shared_lemmas: FxHashSet<Row>,
    best: Option<Arc<Incumbent>>,
    loans: u64,
}

impl Cluster {
    /// Works for the leader until it is done with this model.
    pub(crate) fn serve(
        &self,
        model: &Model,
        theories: &[&dyn Theory],
        improvers: &[Box<dyn ImproverFactory + '_>],
        settings: &Settings,
    ) {
        loop {
            let (number, Task { program, optima, implied, is_endless, record, ground }) = match self.wait() {
                (_, number, Letter::Task(task)) => (number, *task),
                (_, _, Letter::EndOfModel) => return,
                letter @ (_, _, Letter::Model(_)) => return self.put_back(letter),
                _ => continue,
            };
            let presolved = program.as_ref().map(Program::restore);
            let (model, optima) =
                (presolved.as_ref().unwrap_or(model), optima.iter().map(ModelRow::restore).collect::<Vec<_>>());
            let (integer, record) = (
                crate::problem::integrality(model),
                record.map(|(value, point)| Record { value, point: point.into() }),
            );
            let goal = Goal::new(model.objectives.get(optima.len()), &integer);
            let brief = Brief { implied, is_endless, record, is_lent: true, ..Brief::default() };
            let stage = Stage {
                model,
                theories,
                improvers,
                settings,
                integer: &integer,
                optima: &optima,
                goal: &goal,
                brief: &brief,
            };
            let search = Search { ground, knowledge: Knowledge::default(), frontier: Frontier::default() };
            Borrower {
                cluster: self,
                task: number,
                stage,
                search,
                shared_lemmas: FxHashSet::default(),
                best: None,
                loans: 0,
            }
            .run();
        }
    }
}

impl Borrower<'_> {
    /// Until a letter comes that is not about this task.
    fn run(mut self) {
        self.cluster.send(LEADER, self.task, &Letter::Ready);
        loop {
            match self.cluster.wait() {
                letter if letter.1 != self.task => return self.cluster.put_back(letter),
                (_, _, Letter::Solution(solution)) => self.keep_better(solution.verify(&self.stage).map(Arc::new)),
                (_, _, Letter::Loan(frontier, lemmas)) => {
                    self.search.frontier = frontier;
                    self.search
                        .knowledge
                        .lemmas
                        .extend(lemmas.into_iter().filter(|row| self.shared_lemmas.insert(row.clone())));
                    let returned = self.work();
                    self.cluster.send(LEADER, self.task, &Letter::Return(Box::new(returned)));
                }
                _ => {}
            }
        }
    }

    fn keep_better(&mut self, other: Option<Arc<Incumbent>>) {
        self.best = self.best.take().into_iter().chain(other).min_by(|a, b| a.value().cmp(b.value()));
    }

    fn work(&mut self) -> Return {
        self.loans += 1;
        let (began, own, outer) = (Instant::now(), self.stage, self.stage.settings);
        let seed = outer.seed ^ ((self.cluster.rank() as u64) << 40) ^ (self.loans << 8);
        let settings = Settings { seed, keeper: None, cluster: None, gap: Rational::ZERO, ..outer.clone() };
        let (shared, queues) = Shared::restore(Stage { settings: &settings, ..own }, &self.search);
        self.best.iter().for_each(|best| shared.apply(Event::Solution(best.clone())));
        let term = TERM.0.max(TERM.1 * began.elapsed());
        let holdings = run_workers(&shared, queues, &mut || {
            if !self.exchange(&shared) || began.elapsed() > term {
                shared.stop().request();
            }
        });
        self.keep_better(shared.best());
        let Search { mut frontier, knowledge, .. } = shared.save(holdings).expect("a restored search has its ground");
        if frontier.refutation.take().is_some() {
            frontier.leaves.clear();
        }
        let lemmas = knowledge.lemmas.iter().filter(|&row| self.shared_lemmas.insert(row.clone())).cloned().collect();
        self.search.knowledge = knowledge;
        Return {
            frontier,
            best: self.best.as_deref().map(Solution::save),
            lemmas,
            counts: shared.total().save(),
            wants_more: !outer.stop.is_due(),
        }
    }

    /// Passes solutions both ways, and says whether the loan goes on.
    fn exchange(&mut self, shared: &Shared) -> bool {
        if let Some(found) =
            shared.best().filter(|found| self.best.as_ref().is_none_or(|best| found.value() < best.value()))
        {
            self.cluster.send(LEADER, self.task, &Letter::Solution(Solution::save(&found)));
            self.best = Some(found);
        }
        while let Some(letter) = self.cluster.receive() {
            match letter {
                (_, task, Letter::Solution(solution)) if task == self.task => {
                    self.keep_better(solution.verify(&self.stage).map(Arc::new));
                    self.best.iter().for_each(|best| shared.apply(Event::Solution(best.clone())));
                }
                letter => {
                    self.cluster.put_back(letter);
                    return false;
                }
            }
        }
        true
    }
}
