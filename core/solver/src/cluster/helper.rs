//! A helper's side. Each loan is a search resumed from the leader's ground and the helper's own
//! knowledge, with the lent nodes as its only leaves.

use std::sync::Arc;
use std::time::{Duration, Instant};

use longeron_kernel::Stop;
use longeron_kernel::exact::{Goal, Incumbent, PrimalBound};
use longeron_kernel::proof::{Excerpt, Step, Transcript};
use longeron_kernel::saved::{Frontier, Knowledge, ModelRow, Program, Row, Search, Solution};
use longeron_kernel::theory::{LocalSearchFactory, Theory};
use longeron_model::{Model, Rational};
use longeron_search::exchange::{Event, Shared};
use longeron_search::{Hints, SearchInput, SearchOptions};
use rustc_hash::FxHashSet;

use super::{Cluster, LEADER, RankMessage, Return, Task};
use crate::Settings;
use crate::beyond_rows::BeyondRows;
use crate::runtime::{Runtime, Subject};

/// The term of a loan is what a checkpoint can miss of its work.
const MIN_TERM: Duration = Duration::from_secs(3);
/// A loan lasts at least this many times as long as it took to set up.
const TERM_PER_SETUP: u32 = 30;

struct Borrower<'a> {
    cluster: &'a Cluster,
    task: u64,
    input: SearchInput<'a>,
    settings: &'a Settings,
    search: Search,
    /// The lemmas that the leader is known to have.
    shared_lemmas: FxHashSet<Row>,
    best: Option<Arc<Incumbent>>,
    loans: u64,
    /// If the leader writes a proof.
    transcript: Option<Arc<Transcript>>,
}

impl Cluster {
    /// Works for the leader until it is done with this model.
    pub(crate) fn serve(
        &self,
        model: &Model,
        theories: &[&dyn Theory],
        local_searches: &[Box<dyn LocalSearchFactory + '_>],
        settings: &Settings,
    ) {
        loop {
            let (
                number,
                Task {
                    program,
                    optima,
                    implied,
                    has_unbounded_integers,
                    primal_bound,
                    ground,
                    is_certified,
                },
            ) = match self.wait() {
                (_, number, RankMessage::Task(task)) => (number, *task),
                (_, _, RankMessage::EndOfModel) => return,
                message @ (_, _, RankMessage::Model(_)) => return self.put_back(message),
                _ => continue,
            };
            let mut presolved = program.as_ref().map(Program::restore);
            if let Some(presolved) = &mut presolved
                && let Some(beyond_rows) = BeyondRows::new(model, theories)
            {
                beyond_rows.attach_to(presolved);
            }
            let model = presolved.as_ref().unwrap_or(model);
            let optima = optima.iter().map(ModelRow::restore).collect::<Vec<_>>();
            let integer = longeron_kernel::problem::integrality(model);
            let primal_bound =
                primal_bound.map(|(value, point)| PrimalBound::given(value, point.into()));
            let goal = Goal::new(model.objectives.get(optima.len()), &integer);
            let hints = Hints {
                implied,
                primal_bound,
                ..Hints::default()
            };
            let mut parameters = if has_unbounded_integers {
                settings.parameters.for_unbounded_integers()
            } else {
                settings.parameters.without_restarts()
            };
            if is_certified {
                parameters = parameters.for_linear_proof();
            }
            let transcript = is_certified.then(Transcript::new);
            let settings = &Settings {
                observer: transcript.clone().map(|transcript| transcript as _),
                ..settings.with_parameters(parameters)
            };
            let input = SearchInput {
                model,
                theories,
                local_searches,
                options: settings.search_options(),
                integer: &integer,
                optima: &optima,
                goal: &goal,
                assumptions: &[],
                hints: &hints,
            };
            let search = Search {
                ground,
                knowledge: Knowledge::default(),
                frontier: Frontier::default(),
            };
            Borrower {
                cluster: self,
                task: number,
                input,
                settings,
                search,
                shared_lemmas: FxHashSet::default(),
                best: None,
                loans: 0,
                transcript,
            }
            .run();
        }
    }
}

impl Borrower<'_> {
    /// Until a message comes that is not about this task.
    fn run(mut self) {
        self.cluster.send(LEADER, self.task, &RankMessage::Ready);
        loop {
            match self.cluster.wait() {
                message if message.1 != self.task => return self.cluster.put_back(message),
                (_, _, RankMessage::Solution(solution)) => self.keep_better(
                    solution
                        .verify(&self.input.verifier(&Stop::default()))
                        .map(Arc::new),
                ),
                (_, _, RankMessage::Loan(frontier, lemmas)) => {
                    self.search.frontier = frontier;
                    self.search.knowledge.lemmas.extend(
                        lemmas
                            .into_iter()
                            .filter(|row| self.shared_lemmas.insert(row.clone())),
                    );
                    let returned = self.work();
                    self.cluster
                        .send(LEADER, self.task, &RankMessage::Return(Box::new(returned)));
                }
                _ => {}
            }
        }
    }

    fn keep_better(&mut self, other: Option<Arc<Incumbent>>) {
        self.best = self
            .best
            .take()
            .into_iter()
            .chain(other)
            .min_by(|a, b| a.value().cmp(b.value()));
    }

    fn install_best(&self, shared: &Shared) {
        if let Some(best) = &self.best {
            shared.apply(Event::Solution(best.clone()));
        }
    }

    fn work(&mut self) -> Return {
        self.loans += 1;
        let began = Instant::now();
        let outer = self.settings;
        let seed = outer.seed ^ ((self.cluster.rank() as u64) << 40) ^ (self.loans << 8);
        let settings = Settings {
            seed,
            checkpointer: None,
            cluster: None,
            gap: Rational::ZERO,
            ..outer.clone()
        };
        let options = SearchOptions {
            is_saved: true,
            ..settings.search_options()
        };
        let (shared, queues) = Shared::restore(
            SearchInput {
                options,
                ..self.input
            },
            &self.search,
            true,
        );
        let runtime = Runtime::new(shared, &settings, Subject::Model);
        let shared = &runtime.shared;
        self.install_best(shared);
        let term = MIN_TERM.max(TERM_PER_SETUP * began.elapsed());
        let snapshot = runtime.run_workers(queues, &mut || {
            if !self.exchange(shared) || began.elapsed() > term {
                shared.stop().request();
            }
        });
        self.keep_better(shared.best());
        let Search {
            mut frontier,
            knowledge,
            ..
        } = shared
            .save(snapshot)
            .expect("a restored search has its ground");
        let mut settled = shared.tree.take_settled();
        if let Some(step) = frontier.refutation.take() {
            frontier.leaves.clear();
            settled.clear();
            if self.transcript.is_some() {
                let lent = self.search.frontier.leaves.iter();
                settled.extend(lent.map(|leaf| (leaf.node, Some((None, step)))));
            }
        }
        let lemmas = knowledge
            .lemmas
            .iter()
            .filter(|&row| self.shared_lemmas.insert(row.clone()))
            .cloned()
            .collect();
        self.search.knowledge = knowledge;
        let mut returned = Return {
            frontier,
            best: self.best.as_deref().map(Solution::save),
            lemmas,
            counts: shared.total_statistics().save(),
            wants_more: !outer.stop.is_due(),
            settled,
            excerpt: Excerpt::default(),
        };
        if let Some(transcript) = &self.transcript {
            let steps = returned
                .steps_mut()
                .chain(self.search.knowledge.steps_mut());
            returned.excerpt = transcript.excerpt(steps.map(|step| Step(*step)));
        }
        returned
    }

    /// Passes solutions both ways, and says whether the loan goes on.
    fn exchange(&mut self, shared: &Shared) -> bool {
        if let Some(found) = shared.best().filter(|found| {
            self.best
                .as_ref()
                .is_none_or(|best| found.value() < best.value())
        }) {
            self.cluster.send(
                LEADER,
                self.task,
                &RankMessage::Solution(Solution::save(&found)),
            );
            self.best = Some(found);
        }
        while let Some(message) = self.cluster.receive() {
            match message {
                (_, task, RankMessage::Solution(solution)) if task == self.task => {
                    self.keep_better(
                        solution
                            .verify(&self.input.verifier(&Stop::default()))
                            .map(Arc::new),
                    );
                    self.install_best(shared);
                }
                message => {
                    self.cluster.put_back(message);
                    return false;
                }
            }
        }
        true
    }
}
