//! `longeron solve`.
//!
//! A second thread reads and solves, while this one shows progress and watches the clock. So the time limit holds even
//! where the work cannot notice it, as when standard input stalls, and the exit waits for no destructor.

use std::io::{self, BufWriter, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};
use std::{mem, process};

use longeron::{Cancellation, Diagnostic, Options, Outcome, Progress, ReadError, Start, Status};

use crate::arguments::Solve;
use crate::progress::Meter;
use crate::{Failure, input, json, output, text};

/// How long work that has no solution or proof to lose is waited for, once it should have stopped.
const GRACE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(50);
/// 128 + SIGINT, as shells report it.
const INTERRUPTED: i32 = 130;

enum Event {
    Read(Vec<Diagnostic>),
    Progress(Progress),
    Done(Box<Result<Answer, Failure>>),
}

/// With how saving the solution went, since a failure there should not lose the answer too.
type Answer = (Outcome, Result<(), Failure>);

pub fn run(arguments: Solve, start: Instant) -> Result<(), Failure> {
    let deadline = arguments.time_limit.and_then(|limit| start.checked_add(limit));
    let cancellation = deadline.map_or_else(Cancellation::new, Cancellation::at);
    cancel_on_interrupt(cancellation.clone())?;

    let mut outputs = arguments.solution.iter().chain(&arguments.certificate);
    outputs.try_for_each(|path| output::probe(path, &arguments.input.file))?;

    let (meter, certifying) = (Meter::new(arguments.quiet, start), arguments.certificate.is_some());
    let has_start = arguments.start.is_some();
    let write = if arguments.json { json::write } else { text::write };
    let (sender, events) = mpsc::channel();
    let stop = cancellation.clone();
    let work = move || _ = sender.send(Event::Done(Box::new(read_and_solve(&arguments, stop, &sender))));
    input::deep_thread().spawn(work).map_err(input::no_thread)?;
    let (outcome, saved) = supervise(&events, &cancellation, certifying, meter)?;

    if has_start && !outcome.used_start {
        crate::note("warning: the start did not give a solution as it stood");
    }

    let mut output = BufWriter::new(io::stdout().lock());
    let written = write(&mut output, &outcome, start.elapsed()).and_then(|()| output.flush());
    mem::forget(outcome);
    crate::written(written).and(saved)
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

fn supervise(
    events: &Receiver<Event>,
    cancellation: &Cancellation,
    certifying: bool,
    mut meter: Meter,
) -> Result<Answer, Failure> {
    let mut has_proof = false;
    let mut latest = Progress::default();
    let mut cancelled = None;
    loop {
        match events.recv_timeout(TICK) {
            Ok(Event::Read(warnings)) => {
                warnings.iter().for_each(|warning| meter.note(&warning.render()));
                has_proof = certifying;
            }
            Ok(Event::Progress(progress)) => {
                meter.update(&progress);
                latest = progress;
            }
            Ok(Event::Done(result)) => return *result,
            Err(RecvTimeoutError::Timeout) => meter.tick(),
            Err(RecvTimeoutError::Disconnected) => return Err(Failure::Fault("the solver gave no answer".to_owned())),
        }
        let is_overdue = cancellation.is_cancelled() && cancelled.get_or_insert_with(Instant::now).elapsed() > GRACE;
        if is_overdue && !latest.has_solution && !has_proof {
            let mut outcome = Outcome::default();
            outcome.statistics = latest.statistics;
            return Ok((outcome, Ok(())));
        }
    }
}

fn options(arguments: &Solve, cancellation: Cancellation) -> Result<Options, ReadError> {
    let mut options = Options::new()
        .seed(arguments.seed)
        .lp_method(arguments.lp.into())
        .duals(arguments.json)
        .cancellation(cancellation);
    options = options.gap(arguments.gap.clone()).deterministic(arguments.deterministic);
    if let Some(bytes) = arguments.memory_limit {
        options = options.memory_limit(bytes);
    }
    if let Some(path) = &arguments.start {
        options = options.start(Start::read(path)?);
    }
    if let Some(threads) = arguments.threads {
        options = options.threads(threads);
    }
    if let Some(path) = &arguments.certificate {
        options = options.certificate(path);
    }
    Ok(options)
}

/// A send fails only when the supervisor has answered already and the process is ending.
fn read_and_solve(arguments: &Solve, cancellation: Cancellation, events: &Sender<Event>) -> Result<Answer, Failure> {
    let options = options(arguments, cancellation.clone()).map_err(input::failure)?;
    let model = match input::read(&arguments.input, arguments.input.reader().cancellation(cancellation)) {
        Ok(model) => mem::ManuallyDrop::new(model),
        Err(ReadError::Cancelled) => return Ok((Outcome::default(), Ok(()))),
        Err(error) => return Err(input::failure(error)),
    };
    let _ = events.send(Event::Read(model.warnings().to_vec()));
    let report = |progress: &Progress| _ = events.send(Event::Progress(progress.clone()));
    let outcome = model.solve_with_progress(&options, report);
    let outcome = outcome.map_err(|error| Failure::Fault(error.to_string()))?;
    let path = arguments.solution.as_ref().filter(|_| outcome.status != Status::Unknown);
    let saved = path.map_or(Ok(()), |path| output::replace(path, |file| model.write_solution(&outcome, file)));
    Ok((outcome, saved))
}
