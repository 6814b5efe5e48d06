//! The leader's side: lending nodes, calling them back when others starve, and grafting what
//! returns.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use longeron_kernel::Stop;
use longeron_kernel::exact::Incumbent;
use longeron_kernel::proof::{Replay, Step};
use longeron_kernel::saved::{ModelRow, Program, Solution};
use longeron_search::exchange::{Event, Message, Shared, lock};
use longeron_search::tree::{NodeQueue, Numbered, OpenNode, Remainder};

use super::{Cluster, NAP, RankMessage, Return, Task};
use crate::Statistics;
use crate::runtime::{Runtime, Subject};

const LARGEST_LOAN: usize = 2000;
/// A loan is recalled once some rank has had nothing to do for this long.
const MAX_HUNGER: Duration = Duration::from_millis(10);
/// A loan is not recalled before it has lasted this long.
const MIN_LOAN: Duration = Duration::from_millis(50);
/// How long an interrupted search waits for its loans. Those that stay out are open nodes as they
/// were.
const LAST_WAIT: Duration = Duration::from_secs(1);

/// Where the workers leave nodes for the lender.
#[derive(Default)]
pub(crate) struct Counter {
    /// The loans wanted, and the number of ranks.
    wanted: AtomicUsize,
    ranks: AtomicUsize,
    parcels: Mutex<Vec<Vec<OpenNode>>>,
}

impl Counter {
    pub fn supply(&self, queue: &mut NodeQueue) {
        if self.wanted.load(Ordering::Relaxed) > 0 {
            let mut parcels = lock(&self.parcels);
            if parcels.len() < self.wanted.load(Ordering::Relaxed) {
                let parcel = queue.spare(self.ranks.load(Ordering::Relaxed), LARGEST_LOAN);
                parcels.extend((!parcel.is_empty()).then_some(parcel));
            }
        }
    }
}

struct Loan {
    leaves: Vec<OpenNode>,
    nodes: Numbered,
    began: Instant,
    is_recalled: bool,
}

#[derive(Default)]
struct Helper {
    is_hungry: bool,
    loan: Option<Loan>,
    /// How many of the journal's lemmas it has.
    lemmas: usize,
    replay: Replay,
}

pub(crate) struct Lender<'a> {
    cluster: &'a Cluster,
    runtime: &'a Runtime<'a>,
    shared: &'a Shared<'a>,
    /// Once the root is done.
    task: Option<u64>,
    /// By rank. The leader's own is never used.
    helpers: Vec<Helper>,
    announced: Option<Arc<Incumbent>>,
    last_sated: Instant,
}

impl<'a> Lender<'a> {
    pub fn new(cluster: &'a Cluster, runtime: &'a Runtime<'a>) -> Self {
        let shared = &runtime.shared;
        let helpers: Vec<_> = (0..cluster.link.ranks())
            .map(|_| Helper::default())
            .collect();
        runtime
            .counter
            .ranks
            .store(helpers.len(), Ordering::Relaxed);
        Self {
            cluster,
            runtime,
            shared,
            task: None,
            helpers,
            announced: None,
            last_sated: Instant::now(),
        }
    }

    pub fn attend(&mut self) {
        let Some(task) = self.task.or_else(|| self.begin_task()) else {
            return;
        };
        self.read_messages(task);
        if let Some(best) = self.shared.best().filter(|best| {
            self.announced
                .as_ref()
                .is_none_or(|it| !Arc::ptr_eq(it, best))
        }) {
            self.cluster
                .broadcast(task, &RankMessage::Solution(Solution::save(&best)));
            self.announced = Some(best);
        }
        self.lend(task);
        self.recall_if_starving(task);
    }

    fn begin_task(&mut self) -> Option<u64> {
        let shared = self.shared;
        let ground = self.shared.ground()?;
        let (program, has_unbounded_integers) = match self.runtime.subject {
            Subject::Presolved {
                has_unbounded_integers,
            } => (
                Some(Program::save(shared.input.model)),
                has_unbounded_integers,
            ),
            Subject::Model | Subject::Repair => (None, false),
        };
        let task = Task {
            program,
            optima: shared.input.optima.iter().map(ModelRow::save).collect(),
            implied: shared.input.hints.implied.clone(),
            has_unbounded_integers,
            primal_bound: shared.input.hints.primal_bound.clone().map(|primal_bound| {
                (
                    primal_bound.value().clone(),
                    primal_bound.point().as_slice().to_vec(),
                )
            }),
            ground,
            is_certified: shared.input.options.observer.is_some(),
        };
        let number = *self.task.insert(self.cluster.next_task());
        self.cluster
            .broadcast(number, &RankMessage::Task(Box::new(task)));
        Some(number)
    }

    fn read_messages(&mut self, task: u64) {
        while let Some((sender, number, message)) = self.cluster.receive() {
            match message {
                _ if number != task => {}
                RankMessage::Ready => self.helpers[sender].is_hungry = true,
                RankMessage::Solution(solution) => _ = self.accept(&solution),
                RankMessage::Return(returned) => self.take_back(sender, *returned),
                _ => {}
            }
        }
    }

    fn accept(&self, solution: &Solution) -> bool {
        solution
            .verify(&self.shared.input.verifier(&Stop::default()))
            .map(|best| self.shared.apply(Event::Solution(Arc::new(best))))
            .is_some()
    }

    fn take_back(&mut self, sender: usize, mut returned: Return) {
        let shared = self.shared;
        let mut proof = shared.input.proof();
        if proof.is_on() {
            let replay = &mut self.helpers[sender].replay;
            replay.extend(std::mem::take(&mut returned.excerpt), &mut proof);
            for step in returned.steps_mut() {
                *step = replay.renumbered(Step(*step)).0;
            }
        }
        let Return {
            frontier,
            best,
            lemmas,
            counts,
            wants_more,
            settled,
            ..
        } = returned;
        let Some(Loan { leaves, nodes, .. }) = self.helpers[sender].loan.take() else {
            return;
        };
        shared.add_statistics(Statistics {
            loans: 1,
            ..Statistics::restore(counts)
        });
        if !best.is_none_or(|best| self.accept(&best)) {
            for open in leaves {
                shared.tree.unpark(open);
            }
            return;
        }
        self.helpers[sender].is_hungry = wants_more;
        let mut rows = shared.known_rows();
        for row in rows.restore(&lemmas, shared.input.integer) {
            shared.tell_all(Message::Lemma(row));
        }
        let remainder = Remainder {
            frontier: &frontier,
            rows: &rows.restore(&frontier.rows, shared.input.integer),
            settled: &settled,
        };
        if shared.tree.graft(
            &leaves,
            nodes,
            remainder,
            shared.cutoff().value(),
            &mut proof,
        ) {
            shared.apply(Event::Exhausted);
        }
    }

    fn lend(&mut self, task: u64) {
        let shared = self.shared;
        let mut wanted = 0;
        // Only the leader can finish the proof that a model is unbounded.
        let may_lend = !shared.has_rays();
        for (rank, helper) in self
            .helpers
            .iter_mut()
            .enumerate()
            .filter(|(_, helper)| helper.is_hungry && may_lend)
        {
            let Some(leaves) = lock(&self.runtime.counter.parcels).pop() else {
                wanted += 1;
                continue;
            };
            let (frontier, nodes) = shared.tree.lend(&leaves);
            let lemmas = shared.lemmas_since(helper.lemmas);
            let loan = Loan {
                leaves,
                nodes,
                began: Instant::now(),
                is_recalled: false,
            };
            helper.is_hungry = false;
            helper.loan = Some(loan);
            helper.lemmas += lemmas.len();
            self.cluster
                .send(rank, task, &RankMessage::Loan(frontier, lemmas));
        }
        self.runtime.counter.wanted.store(wanted, Ordering::Relaxed);
        if wanted == 0 {
            for open in lock(&self.runtime.counter.parcels).drain(..).flatten() {
                shared.tree.unpark(open);
            }
        }
    }

    fn recall_if_starving(&mut self, task: u64) {
        let lent: usize = self
            .helpers
            .iter()
            .flat_map(|helper| &helper.loan)
            .map(|loan| loan.leaves.len())
            .sum();
        if self.shared.tree.open() >= lent + self.shared.input.options.threads
            && self.helpers.iter().all(|helper| !helper.is_hungry)
        {
            self.last_sated = Instant::now();
        }
        let loans = self
            .helpers
            .iter_mut()
            .enumerate()
            .filter_map(|(rank, helper)| Some((rank, helper.loan.as_mut()?)));
        let oldest = loans
            .filter(|(_, loan)| !loan.is_recalled)
            .min_by_key(|(_, loan)| loan.began);
        if let Some((rank, loan)) = oldest.filter(|(_, loan)| {
            self.last_sated.elapsed() > MAX_HUNGER && loan.began.elapsed() > MIN_LOAN
        }) {
            loan.is_recalled = true;
            self.last_sated = Instant::now();
            self.cluster.send(rank, task, &RankMessage::Recall);
        }
    }

    /// The open nodes that are out, or about to go.
    pub fn lent_nodes(&mut self) -> Vec<OpenNode> {
        let loans = self
            .helpers
            .iter()
            .flat_map(|helper| &helper.loan)
            .map(|loan| &loan.leaves);
        loans
            .chain(lock(&self.runtime.counter.parcels).iter())
            .flatten()
            .cloned()
            .collect()
    }

    /// After the workers have ended. Returns the nodes that did not come back.
    pub fn finish(mut self) -> Vec<OpenNode> {
        let began = Instant::now();
        let is_interrupted = self.runtime.settings.stop.is_due();
        if let Some(task) = self.task {
            self.cluster.broadcast(task, &RankMessage::Recall);
            while is_interrupted
                && began.elapsed() < LAST_WAIT
                && self.helpers.iter().any(|helper| helper.loan.is_some())
            {
                std::thread::sleep(NAP);
                self.read_messages(task);
            }
        }
        self.lent_nodes()
    }
}
