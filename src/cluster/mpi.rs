//! The link between ranks, on MPI. One thread makes every MPI call, and polls, since a blocking
//! call would spin on a core. It keeps receiving while a send is under way, so two ranks that send
//! to each other cannot deadlock.

use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use longeron_model::lock;
use longeron_solver::Link;
use mpi::Threading;
use mpi::request::{Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Source};

const NAP: Duration = Duration::from_micros(500);

type Message = (usize, Vec<u8>);

#[derive(Debug)]
pub struct MpiLink {
    rank: usize,
    ranks: usize,
    /// `None` ends the thread.
    outbox: Sender<Option<Message>>,
    inbox: Mutex<Receiver<Message>>,
}

impl Link for MpiLink {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    fn send(&self, to: usize, bytes: Vec<u8>) {
        // After the cluster has been left, there is nobody to tell.
        let _ = self.outbox.send(Some((to, bytes)));
    }

    fn receive(&self) -> Option<Message> {
        lock(&self.inbox).try_recv().ok()
    }
}

/// Dropping it sends what is waiting, and ends MPI together with the other ranks.
#[derive(Debug)]
pub struct Postman(Sender<Option<Message>>, Option<JoinHandle<()>>);

impl Drop for Postman {
    fn drop(&mut self) {
        let _ = self.0.send(None);
        let _ = self.1.take().map(JoinHandle::join);
    }
}

pub fn start() -> Option<(MpiLink, Postman)> {
    let (outbox, outgoing) = mpsc::channel();
    let (incoming, inbox) = mpsc::channel();
    let (started, place) = mpsc::channel();
    let thread = thread::Builder::new()
        .name("longeron-mpi".to_owned())
        .spawn(move || {
            if let Some((
                universe,
                Threading::Funneled | Threading::Serialized | Threading::Multiple,
            )) = mpi::initialize_with_threading(Threading::Funneled)
            {
                let world = universe.world();
                let _ = started.send((world.rank() as usize, world.size() as usize));
                Office { world, incoming }.run(&outgoing);
            }
        });
    let thread = thread.ok()?;
    let (rank, ranks) = place.recv().ok()?;
    Some((
        MpiLink {
            rank,
            ranks,
            outbox: outbox.clone(),
            inbox: inbox.into(),
        },
        Postman(outbox, Some(thread)),
    ))
}

struct Office {
    world: SimpleCommunicator,
    incoming: Sender<Message>,
}

impl Office {
    fn run(&self, outgoing: &Receiver<Option<Message>>) {
        loop {
            self.take_in();
            match outgoing.recv_timeout(NAP) {
                Ok(Some((to, bytes))) => mpi::request::scope(|scope| {
                    self.complete(
                        self.world
                            .process_at_rank(to as i32)
                            .immediate_send(scope, &bytes[..]),
                    );
                }),
                Err(RecvTimeoutError::Timeout) => {}
                Ok(None) | Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        self.complete(self.world.immediate_barrier());
        self.take_in();
    }

    fn take_in(&self) {
        while let Some(probed) = self.world.any_process().immediate_matched_probe() {
            let (bytes, status) = probed.matched_receive_vec();
            let _ = self.incoming.send((status.source_rank() as usize, bytes));
        }
    }

    fn complete<'a, D: ?Sized, S: Scope<'a>>(&self, mut request: Request<'a, D, S>) {
        while let Err(unfinished) = request.test() {
            request = unfinished;
            self.take_in();
            thread::sleep(NAP / 10);
        }
    }
}
