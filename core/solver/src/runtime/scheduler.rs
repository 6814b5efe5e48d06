//! Divides one thread's time among its subsolvers in short slices, in proportion to their shares.
//! So no more threads than were asked for are ever busy, and one thread can do everything. The
//! deterministic mode counts work for time.

use std::time::{Duration, Instant};

use longeron_kernel::Stop;
use longeron_kernel::proof::Proof;
use longeron_search::tree::NodeQueue;
use longeron_search::{History, Slice, Snapshot, Subsolver, Turn, WorkerContext};

/// Slices grow from the shortest to the longest, so that a small model does not wait for anyone's
/// turn to end.
const MIN_SLICE: Duration = Duration::from_micros(100);
const MAX_SLICE: Duration = Duration::from_millis(5);
/// A subsolver whose turns were free would always be owed the next, and starve the others.
const MIN_TURN_WORK: u64 = 1_000;

struct Account<'a> {
    subsolver: Box<dyn Subsolver + 'a>,
    history: History,
    /// The seconds that it has had, each divided by its share at the time.
    charged: f64,
    is_idle: bool,
}

pub(super) struct Scheduler<'a> {
    context: &'a WorkerContext<'a>,
    accounts: Vec<Account<'a>>,
    /// Those that have no more to do. What they have learned is still worth saving.
    finished: Vec<Box<dyn Subsolver + 'a>>,
    counts_work: bool,
    seconds_worked: f64,
}

impl<'a> Scheduler<'a> {
    pub fn new(context: &'a WorkerContext<'a>, counts_work: bool) -> Self {
        let account = |subsolver| Account {
            subsolver,
            history: History::default(),
            charged: 0.0,
            is_idle: false,
        };
        let accounts = longeron_search::subsolvers(context)
            .into_iter()
            .map(account)
            .collect();
        Self {
            context,
            accounts,
            finished: Vec::new(),
            counts_work,
            seconds_worked: 0.0,
        }
    }

    pub fn seconds_worked(&self) -> f64 {
        self.seconds_worked
    }

    pub fn is_plunging(&self) -> bool {
        self.accounts
            .iter()
            .any(|account| account.subsolver.is_plunging())
    }

    pub fn add_to_snapshot(&mut self, snapshot: &mut Snapshot, with_knowledge: bool) {
        let running = self
            .accounts
            .iter_mut()
            .map(|account| &mut account.subsolver);
        for subsolver in running.chain(&mut self.finished) {
            subsolver.add_to_snapshot(snapshot, with_knowledge);
        }
    }

    /// Gives a slice to the subsolver that is owed most and has work. Says whether there was one.
    pub fn take_turn(&mut self, queue: &mut NodeQueue, proof: &mut Proof, stop: &Stop) -> bool {
        while let Some(next) = self.most_owed() {
            let began = Instant::now();
            let length =
                Duration::from_secs_f64(self.seconds_worked / 8.0).clamp(MIN_SLICE, MAX_SLICE);
            let slice = if self.counts_work {
                stop.with_budget(length.as_nanos() as u64)
            } else {
                stop.child(Some(began + length))
            };
            let subsolver = &mut self.accounts[next].subsolver;
            let outcome = subsolver.run(&mut Turn {
                slice: &slice,
                queue,
                proof,
                seconds_worked: self.seconds_worked,
            });
            if outcome != Slice::Idle
                && let Some(technique) = subsolver.technique()
            {
                self.context
                    .note_use(technique, began, usize::from(outcome == Slice::Improved));
            }
            match outcome {
                Slice::Idle => self.accounts[next].is_idle = true,
                Slice::Finished => self.finished.push(self.accounts.remove(next).subsolver),
                Slice::Worked | Slice::Improved => {
                    let time = if self.counts_work {
                        Duration::from_nanos(slice.spent().max(MIN_TURN_WORK))
                    } else {
                        began.elapsed()
                    };
                    self.charge(next, time.as_secs_f64(), outcome);
                    return true;
                }
            }
        }
        for account in &mut self.accounts {
            account.is_idle = false;
        }
        false
    }

    fn most_owed(&self) -> Option<usize> {
        let ready = (0..self.accounts.len()).filter(|&at| !self.accounts[at].is_idle);
        ready.min_by(|&a, &b| {
            self.accounts[a]
                .charged
                .total_cmp(&self.accounts[b].charged)
        })
    }

    fn charge(&mut self, at: usize, seconds: f64, outcome: Slice) {
        let now = self.accounts[at].charged;
        for account in self.accounts.iter_mut().filter(|account| account.is_idle) {
            // Time without work is not saved up.
            account.charged = account.charged.max(now);
            account.is_idle = false;
        }
        let account = &mut self.accounts[at];
        account.history.seconds += seconds;
        if outcome == Slice::Improved {
            account.history.seconds_at_success = account.history.seconds;
        }
        account.charged += seconds / account.subsolver.share(&account.history);
        self.seconds_worked += seconds;
    }
}
