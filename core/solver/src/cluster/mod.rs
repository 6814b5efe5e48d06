//! One search in several processes, or *ranks*.
//!
//! The leader, rank 0, owns the tree, and searches it like any other process. It *lends* open nodes
//! to the helpers. A helper searches below them for a while with all its threads, and returns the
//! leaves that are still open. A lent node counts as open until then. So the search ends exactly
//! when the leader's count reaches zero, whatever is in transit, and the leader's checkpoint is the
//! whole search's.
//!
//! Better solutions are passed on at once, and each rank verifies them. Lemmas travel with the
//! loans. So do the steps of a proof, which only the leader writes.

mod helper;
mod lender;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use longeron_kernel::proof::Excerpt;
use longeron_kernel::saved::{Counts, Frontier, Ground, ModelRow, Program, Row, Solution};
use longeron_model::Rational;
use longeron_search::exchange::lock;
use longeron_search::tree::Settled;
use serde::{Deserialize, Serialize};

pub(crate) use lender::{Counter, Lender};

const LEADER: usize = 0;
const NAP: Duration = Duration::from_micros(300);

/// Carries messages between ranks, each pair's in order and without loss. Neither call waits for
/// another rank.
pub trait Link: std::fmt::Debug + Send + Sync {
    fn rank(&self) -> usize;
    fn ranks(&self) -> usize;
    fn send(&self, to: usize, bytes: Vec<u8>);
    fn receive(&self) -> Option<(usize, Vec<u8>)>;
}

#[derive(Debug, Serialize, Deserialize)]
enum RankMessage {
    /// The leader begins a model, which the caller describes, or has no more.
    Model(Option<Vec<u8>>),
    EndOfModel,
    Task(Box<Task>),
    /// A helper has the task and wants nodes.
    Ready,
    Loan(Frontier, Vec<Row>),
    Recall,
    Return(Box<Return>),
    Solution(Arc<Solution>),
}

/// One search of the leader's.
#[derive(Debug, Serialize, Deserialize)]
struct Task {
    /// If the search is not of the model itself.
    program: Option<Program>,
    optima: Vec<ModelRow>,
    implied: Vec<bool>,
    has_unbounded_integers: bool,
    primal_bound: Option<(Rational, Vec<f64>)>,
    ground: Arc<Ground>,
    is_certified: bool,
}

#[derive(Debug, Serialize, Deserialize)]
struct Return {
    /// It begins with the nodes of the loan.
    frontier: Frontier,
    /// Nodes may have been closed by it.
    best: Option<Arc<Solution>>,
    lemmas: Vec<Row>,
    counts: Counts,
    wants_more: bool,
    settled: Vec<Settled>,
    /// The steps that all this rests on, and those that the helper may cite later.
    excerpt: Excerpt,
}

impl Return {
    fn steps_mut(&mut self) -> impl Iterator<Item = &mut u64> {
        let closures = self.settled.iter_mut().flat_map(|(_, closure)| closure);
        self.frontier
            .steps_mut()
            .chain(self.lemmas.iter_mut().flat_map(Row::steps_mut))
            .chain(closures.map(|(_, step)| step))
    }
}

#[derive(Debug)]
pub struct Cluster {
    link: Box<dyn Link>,
    /// Messages carry their task's number, so that a late one is known.
    tasks: AtomicU64,
    /// A message that ended one wait and belongs to the next.
    unread: Mutex<Option<(usize, u64, RankMessage)>>,
}

impl Cluster {
    pub fn new(link: Box<dyn Link>) -> Self {
        Self {
            link,
            tasks: 0.into(),
            unread: Mutex::default(),
        }
    }

    pub fn rank(&self) -> usize {
        self.link.rank()
    }

    pub fn is_leader(&self) -> bool {
        self.rank() == LEADER
    }

    /// For the leader: the helpers are to solve the model that this describes or, with `None`, to
    /// go.
    pub fn announce(&self, description: Option<Vec<u8>>) {
        self.broadcast(0, &RankMessage::Model(description));
    }

    /// For a helper: the leader's next announcement.
    pub fn next_model(&self) -> Option<Vec<u8>> {
        loop {
            if let (_, _, RankMessage::Model(description)) = self.wait() {
                return description;
            }
        }
    }

    pub(crate) fn end_model(&self) {
        self.broadcast(0, &RankMessage::EndOfModel);
    }

    fn next_task(&self) -> u64 {
        1 + self.tasks.fetch_add(1, Ordering::Relaxed)
    }

    fn helpers(&self) -> std::ops::Range<usize> {
        LEADER + 1..self.link.ranks()
    }

    fn encode(task: u64, message: &RankMessage) -> Vec<u8> {
        postcard::to_stdvec(&(task, message)).expect("a letter has only plain data")
    }

    fn send(&self, to: usize, task: u64, message: &RankMessage) {
        self.link.send(to, Self::encode(task, message));
    }

    fn broadcast(&self, task: u64, message: &RankMessage) {
        let bytes = Self::encode(task, message);
        for helper in self.helpers() {
            self.link.send(helper, bytes.clone());
        }
    }

    /// The sender, the task and the message.
    fn receive(&self) -> Option<(usize, u64, RankMessage)> {
        lock(&self.unread).take().or_else(|| {
            let (sender, bytes) = self.link.receive()?;
            let (task, message) =
                postcard::from_bytes(&bytes).expect("all ranks run the same version");
            Some((sender, task, message))
        })
    }

    fn wait(&self) -> (usize, u64, RankMessage) {
        loop {
            match self.receive() {
                Some(message) => return message,
                None => std::thread::sleep(NAP),
            }
        }
    }

    fn put_back(&self, message: (usize, u64, RankMessage)) {
        *lock(&self.unread) = Some(message);
    }
}
