//! `longeron solve`.
//!
//! A second thread reads and solves, while this one shows progress and watches the clock. So the time limit holds even
//! where the work cannot notice it, as when standard input stalls, and the exit waits for no destructor.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};
use std::{mem, process, thread};

use longeron::{Cancellation, Diagnostic, Options, Outcome, Progress, ReadError, Reader};

use crate::arguments::Solve;
use crate::progress::Meter;
use crate::{Failure, json, text};

/// How long work that has no solution to lose is waited for, once it should have stopped.
const GRACE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(50);
/// Flattening recurses over the model's formulas, and a spawned thread's default stack is small.
const STACK_BYTES: usize = 64 << 20;
/// 128 + SIGINT, as shells report it.
const INTERRUPTED: i32 = 130;

enum Event {
    Read(Vec<Diagnostic>),
    Progress(Progress),
    Done(Result<Outcome, Failure>),
}

pub fn run(arguments: Solve, start: Instant) -> Result<(), Failure> {
    let deadline = arguments.time_limit.and_then(|limit| start.checked_add(limit));
    let cancellation = deadline.map_or_else(Cancellation::new, Cancellation::at);
    cancel_on_interrupt(cancellation.clone())?;

    let job = Job::new(&arguments, &cancellation);
    let (sender, events) = mpsc::channel();
    let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let _ = sender.send(Event::Done(job.run(&sender)));
    });
    spawned.map_err(|error| Failure::Fault(format!("cannot start a thread: {error}")))?;
    let outcome = supervise(&events, &cancellation, Meter::new(arguments.quiet, start))?;

    let mut output = BufWriter::new(io::stdout().lock());
    let write = if arguments.json { json::write } else { text::write };
    let written = write(&mut output, &outcome, start.elapsed()).and_then(|()| output.flush());
    mem::forget(outcome);
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Fault(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// The first Ctrl-C asks for the best answer so far, and a second gives up on it.
fn cancel_on_interrupt(cancellation: Cancellation) -> Result<(), Failure> {
    let mut first = None;
    let handler = move || {
        // Wrappers such as `timeout` deliver one interrupt twice: to the process, and to its group.
        if first.get_or_insert_with(Instant::now).elapsed() > TICK {
            process::exit(INTERRUPTED);
        }
        cancellation.cancel();
    };
    ctrlc::set_handler(handler).map_err(|error| Failure::Fault(format!("cannot handle Ctrl-C: {error}")))
}

fn supervise(events: &Receiver<Event>, cancellation: &Cancellation, mut meter: Meter) -> Result<Outcome, Failure> {
    let mut latest = Progress::default();
    let mut cancelled = None;
    loop {
        match events.recv_timeout(TICK) {
            Ok(Event::Read(warnings)) => warnings.iter().for_each(|warning| meter.note(&warning.render())),
            Ok(Event::Progress(progress)) => {
                meter.update(&progress);
                latest = progress;
            }
            Ok(Event::Done(result)) => return result,
            Err(RecvTimeoutError::Timeout) => meter.tick(),
            Err(RecvTimeoutError::Disconnected) => return Err(Failure::Fault("the solver gave no answer".to_owned())),
        }
        let is_overdue = cancellation.is_cancelled() && cancelled.get_or_insert_with(Instant::now).elapsed() > GRACE;
        if is_overdue && !latest.has_solution {
            let mut outcome = Outcome::default();
            outcome.statistics = latest.statistics;
            return Ok(outcome);
        }
    }
}

struct Job {
    file: PathBuf,
    reader: Reader,
    options: Options,
}

impl Job {
    fn new(arguments: &Solve, cancellation: &Cancellation) -> Self {
        let mut reader = Reader::new().cancellation(cancellation.clone());
        if let Some(format) = arguments.format {
            reader = reader.format(format.into());
        }
        let mut options = Options::new().seed(arguments.seed).cancellation(cancellation.clone());
        if let Some(threads) = arguments.threads {
            options = options.threads(threads);
        }
        if let Some(path) = &arguments.certificate {
            options = options.certificate(path);
        }
        Self { file: arguments.file.clone(), reader, options }
    }

    /// A send fails only when the supervisor has answered already and the process is ending.
    fn run(&self, events: &Sender<Event>) -> Result<Outcome, Failure> {
        let read = match self.file.to_str() {
            Some("-") => self.reader.read_stream(io::stdin().lock(), "<stdin>"),
            _ => self.reader.read_file(&self.file),
        };
        let model = match read {
            Ok(model) => mem::ManuallyDrop::new(model),
            Err(ReadError::Cancelled) => return Ok(Outcome::default()),
            Err(ReadError::Invalid(diagnostic)) => return Err(Failure::Input(diagnostic.render())),
            Err(error) => return Err(Failure::Input(format!("error: {error}"))),
        };
        let _ = events.send(Event::Read(model.warnings().to_vec()));
        let outcome = model.solve_with_progress(&self.options, |progress| {
            let _ = events.send(Event::Progress(progress.clone()));
        });
        outcome.map_err(|error| Failure::Fault(error.to_string()))
    }
}
