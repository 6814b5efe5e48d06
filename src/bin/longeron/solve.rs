//! `longeron solve`.
//!
//! A second thread reads and solves, while this one shows progress and watches the clock. So the time limit holds even
//! where the work cannot notice it, as when standard input stalls, and the exit waits for no destructor.

use std::io::{self, BufWriter, Write};
use std::mem;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use longeron::{Cancellation, Cluster, Diagnostic, Options, Outcome, Progress, ReadError, Start, Status, printable};

use crate::arguments::Solve;
use crate::progress::Meter;
use crate::{Failure, arinc, input, interrupt, json, output, ranks, report, text};

/// How long work that has no solution, proof or checkpoint to lose is waited for, once it should have stopped.
const GRACE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(50);

enum Event {
    Read(Vec<Diagnostic>),
    Progress(Box<Progress>),
    Done(Box<Result<Answer, Failure>>),
}

/// With how saving the solution went, since a failure there should not lose the answer too.
type Answer = (Outcome, Result<(), Failure>);

pub fn run(arguments: Solve, start: Instant) -> Result<(), Failure> {
    let cancellation = interrupt::cancellation(start, arguments.search.time_limit)?;

    // After a failure it is not dropped, since that waits for the other ranks. The launcher ends them.
    let cluster = mem::ManuallyDrop::new(ranks::join(arguments.mpi)?);
    let mut options = options(&arguments, cancellation.clone()).map_err(input::failure)?;
    if let Some(cluster) = &*cluster {
        options = options.cluster(cluster);
    }
    match cluster.as_ref().map_or(0, Cluster::rank) {
        _ if arguments.input.is_script() => crate::script::run(&arguments, &options, start),
        0 => lead(arguments, options, &cancellation, start),
        _ => help(&arguments, &options),
    }?;
    drop(mem::ManuallyDrop::into_inner(cluster));
    Ok(())
}

/// A helper prints and writes nothing, and ends when the leader does.
fn help(arguments: &Solve, options: &Options) -> Result<(), Failure> {
    input::on_deep_stack(|| {
        let model =
            mem::ManuallyDrop::new(input::read(&arguments.input, arguments.input.reader()).map_err(input::failure)?);
        let warnings = model.solve(options).map_err(input::solve_failure)?.warnings;
        Meter::new(true, Instant::now()).warn(&warnings);
        Ok(())
    })?
}

fn lead(arguments: Solve, options: Options, cancellation: &Cancellation, start: Instant) -> Result<(), Failure> {
    let mut outputs = arguments
        .solution
        .iter()
        .chain(&arguments.certificate)
        .chain(&arguments.checkpoint)
        .chain(&arguments.report)
        .chain(arguments.table.iter().map(|table| &table.1));
    outputs.try_for_each(|path| output::probe(path, &arguments.input.file))?;
    arguments.arinc653.iter().try_for_each(|folder| arinc::prepare(folder, arguments.time_unit.is_some()))?;
    let (page, folder, model) = (arguments.report.clone(), arguments.arinc653.clone(), arguments.input.file.clone());
    let (unit, mut history) = (arguments.time_unit.clone().unwrap_or_default(), report::History::new(start));

    let (meter, has_record) =
        (Meter::new(arguments.quiet, start), arguments.certificate.is_some() || arguments.checkpoint.is_some());
    let has_start = arguments.start.is_some();
    let write = if arguments.json { json::write } else { text::write };
    let (sender, events) = mpsc::channel();
    let stop = cancellation.clone();
    let work = move || _ = sender.send(Event::Done(Box::new(read_and_solve(&arguments, &options, stop, &sender))));
    input::deep_thread().spawn(work).map_err(input::no_thread)?;
    let (outcome, saved) = supervise(&events, cancellation, has_record, meter, &mut history)?;

    if has_start && !outcome.used_start {
        crate::note("warning: the start did not lead to a solution");
    }

    let mut output = BufWriter::new(io::stdout().lock());
    let written = write(&mut output, &outcome, start.elapsed()).and_then(|()| output.flush());
    let reported =
        page.map_or(Ok(()), |page| output::replace(&page, |file| report::write(file, &model, &outcome, history)));
    let exported = folder.map_or(Ok(()), |folder| arinc::write(&folder, &outcome, &unit));
    mem::forget(outcome);
    crate::written(written).and(saved).and(reported).and(exported)
}

fn supervise(
    events: &Receiver<Event>,
    cancellation: &Cancellation,
    has_record: bool,
    mut meter: Meter,
    history: &mut report::History,
) -> Result<Answer, Failure> {
    let mut must_finish = false;
    let mut latest = Progress::default();
    let mut cancelled = None;
    loop {
        match events.recv_timeout(TICK) {
            Ok(Event::Read(warnings)) => {
                warnings.iter().for_each(|warning| meter.note(&warning.render()));
                must_finish = has_record;
            }
            Ok(Event::Progress(progress)) => {
                meter.warn(&progress.warnings);
                meter.update(&progress);
                history.note(&progress);
                latest = *progress;
            }
            Ok(Event::Done(result)) => return result.inspect(|(outcome, _)| meter.warn(&outcome.warnings)),
            Err(RecvTimeoutError::Timeout) => meter.tick(),
            Err(RecvTimeoutError::Disconnected) => return Err(Failure::Fault("the solver gave no answer".to_owned())),
        }
        let is_overdue = cancellation.is_cancelled() && cancelled.get_or_insert_with(Instant::now).elapsed() > GRACE;
        if is_overdue && !latest.has_solution && !must_finish {
            let mut outcome = Outcome::default();
            outcome.statistics = latest.statistics;
            return Ok((outcome, Ok(())));
        }
    }
}

fn options(arguments: &Solve, cancellation: Cancellation) -> Result<Options, ReadError> {
    let mut options = arguments
        .search
        .apply(Options::new())
        .lp_method(arguments.lp.into())
        .device(arguments.device.into())
        .duals(arguments.json)
        .cancellation(cancellation);
    options = options.gap(arguments.gap.clone()).deterministic(arguments.deterministic);
    if let Some(adapter) = &arguments.adapter {
        options = options.adapter(adapter);
    }
    if let Some(bytes) = arguments.memory_limit {
        options = options.memory_limit(bytes);
    }
    if let Some(path) = &arguments.start {
        options = options.start(Start::read(path)?);
    }
    if let Some(path) = &arguments.checkpoint {
        options = options.checkpoint(path).checkpoint_interval(arguments.checkpoint_interval);
    }
    if let Some(path) = &arguments.certificate {
        options = options.certificate(path);
    }
    Ok(options)
}

/// A send fails only when the supervisor has answered already and the process is ending.
fn read_and_solve(
    arguments: &Solve,
    options: &Options,
    cancellation: Cancellation,
    events: &Sender<Event>,
) -> Result<Answer, Failure> {
    let model = match input::read(&arguments.input, arguments.input.reader().cancellation(cancellation)) {
        Ok(model) => mem::ManuallyDrop::new(model),
        Err(ReadError::Cancelled) => return Ok((Outcome::default(), Ok(()))),
        Err(error) => return Err(input::failure(error)),
    };
    if let Some((name, _)) = arguments.table.iter().find(|(name, _)| model.tables().all(|known| known != name)) {
        let known = model.tables().collect::<Vec<_>>().join(", ");
        return Err(Failure::Input(format!(
            "error: the model has no table `{}`; its tables are: {known}",
            printable(name)
        )));
    }
    let _ = events.send(Event::Read(model.warnings().to_vec()));
    let report = |progress: &Progress| _ = events.send(Event::Progress(Box::new(progress.clone())));
    let outcome = model.solve_with_progress(options, report);
    let outcome = outcome.map_err(input::solve_failure)?;
    let path = arguments.solution.as_ref().filter(|_| outcome.status != Status::Unknown);
    let saved = path.map_or(Ok(()), |path| output::replace(path, |file| model.write_solution(&outcome, file)));
    let mut tables =
        outcome.solution.iter().flat_map(|solution| arguments.table.iter().map(move |table| (solution, table)));
    let filled = tables
        .try_for_each(|(solution, (name, path))| output::replace(path, |file| model.write_table(solution, name, file)));
    Ok((outcome, saved.and(filled)))
}
