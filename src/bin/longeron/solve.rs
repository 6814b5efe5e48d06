//! `longeron solve`.
//!
//! A second thread reads and solves, while this one shows progress and watches the clock. So the
//! time limit holds even where the work cannot notice it, as when standard input stalls, and the
//! exit waits for no destructor.

use std::io::{self, BufWriter, Write};
use std::mem;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use longeron::{
    Cancellation, Cluster, Diagnostic, Model, Options, Outcome, Progress, ReadError, Start, Status,
    printable,
};
use longeron_files::CheckpointFiles;

use crate::arguments::Solve;
use crate::progress::Meter;
use crate::sections::Length;
use crate::{Failure, arinc, claims, input, interrupt, json, output, ranks, report, text, verbose};

/// How long work that has no solution, proof or checkpoint to lose is waited for, once it should
/// have stopped.
const GRACE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(50);

enum Event {
    Read(Vec<Diagnostic>),
    Progress(Box<Progress>),
    Done(Box<Result<Answer, Failure>>),
}

#[derive(Default)]
struct Answer {
    outcome: Outcome,
    /// `None` if the run was stopped before it was read, or gave up waiting for the search. It is
    /// never freed.
    model: Option<mem::ManuallyDrop<Model>>,
    /// Whether the outputs are known to be none of the files that the model loads.
    is_guarded: bool,
}

pub fn run(arguments: Solve, start: Instant) -> Result<(), Failure> {
    let cancellation = interrupt::cancellation(start, arguments.search.time_limit)?;
    if arguments.verbose {
        verbose::begin();
    }

    // After a failure it is not dropped, since that waits for the other ranks. The launcher ends
    // them.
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
        let model = mem::ManuallyDrop::new(
            input::read(&arguments.input, arguments.input.reader()).map_err(input::failure)?,
        );
        let warnings = model.solve(options).map_err(input::solve_failure)?.warnings;
        Meter::new(true, Instant::now()).warn(&warnings);
        Ok(())
    })?
}

fn lead(
    arguments: Solve,
    options: Options,
    cancellation: &Cancellation,
    start: Instant,
) -> Result<(), Failure> {
    prepare_outputs(&arguments)?;
    let arguments = Arc::new(arguments);
    let mut history = report::History::new(start);
    let meter = Meter::new(arguments.quiet || arguments.verbose, start);
    let has_record = arguments.is_certifying() || arguments.checkpoint.is_some();
    let (sender, events) = mpsc::channel();
    let shared = arguments.clone();
    let stop = cancellation.clone();
    let work = move || {
        _ = sender.send(Event::Done(Box::new(read_and_solve(
            &shared, &options, stop, &sender,
        ))))
    };
    input::deep_thread().spawn(work).map_err(input::no_thread)?;
    let answer = mem::ManuallyDrop::new(supervise(
        &events,
        cancellation,
        has_record,
        meter,
        &mut history,
    )?);
    let outcome = &answer.outcome;
    verbose::show_techniques(&outcome.statistics);

    if arguments.start.is_some() && !outcome.used_start {
        crate::note("warning: the start did not lead to a solution");
    }

    // The solution comes first, since a reader of standard output may stall, or go on to the file
    // once it has the answer.
    let mut results = output::failures_of(outcome);
    results.extend(
        input::on_deep_stack(|| save(&arguments, &answer))
            .unwrap_or_else(|failure| vec![Err(failure)]),
    );
    results.push(crate::written(print(&arguments, outcome, start.elapsed())));
    match &arguments.report {
        Some(page) if !answer.is_guarded && page.is_file() => {
            output::leave(page, "the model was not read in time")
        }
        Some(page) => {
            results.push(output::replace(page, |file| {
                report::write(file, &arguments.input.file, outcome, history)
            }));
        }
        None => {}
    }
    if let Some(folder) = &arguments.arinc653 {
        results.push(arinc::write(
            folder,
            outcome,
            &arguments.time_unit.clone().unwrap_or_default(),
        ));
    }
    output::conclude(results)
}

fn print(arguments: &Solve, outcome: &Outcome, elapsed: Duration) -> io::Result<()> {
    let mut stdout = BufWriter::new(io::stdout().lock());
    if arguments.json {
        json::write(&mut stdout, outcome, elapsed)?;
    } else if arguments.full {
        text::write(&mut stdout, outcome, elapsed, Length::Full)?;
    } else {
        text::write(&mut stdout, outcome, elapsed, Length::Brief)?;
    }
    stdout.flush()
}

fn prepare_outputs(arguments: &Solve) -> Result<(), Failure> {
    claims::guard_flags(arguments)?;
    // Other outputs may lie in this folder.
    if let Some(folder) = &arguments.arinc653 {
        arinc::prepare(folder, arguments.time_unit.is_some())?;
    }
    let checkpoint = arguments.checkpoint.as_deref().map(CheckpointFiles::new);
    let spool = checkpoint
        .filter(|_| arguments.is_certifying())
        .map(|files| files.spool);
    let named = [
        &arguments.solution,
        &arguments.certificate,
        &arguments.checkpoint,
        &spool,
        &arguments.report,
    ];
    let tables = arguments.table.iter().map(|(_, path)| path);
    named
        .into_iter()
        .flatten()
        .chain(tables)
        .try_for_each(|path| output::probe(path))
}

/// Writes the solution and the tables, each whatever became of the others.
fn save(arguments: &Solve, Answer { outcome, model, .. }: &Answer) -> Vec<Result<(), Failure>> {
    let mut results = Vec::new();
    if let Some(path) = &arguments.solution {
        match model.as_ref().filter(|_| outcome.status != Status::Unknown) {
            Some(model) => results.push(output::replace(path, |file| {
                model.write_solution(outcome, file)
            })),
            None => output::leave(path, "no solution was found"),
        }
    }
    for (name, path) in &arguments.table {
        let (Some(model), Some(solution)) = (model, &outcome.solution) else {
            output::leave(path, "no solution was found");
            continue;
        };
        if claims::fills_own_file(model, name, path) {
            let filled = output::replace(path, |file| model.fill_table_file(solution, name, file));
            results.push(filled.map(|warnings| Meter::new(true, Instant::now()).warn(&warnings)));
        } else {
            results.push(output::replace(path, |file| {
                model.write_table(solution, name, file)
            }));
        }
    }
    results
}

fn supervise(
    events: &Receiver<Event>,
    cancellation: &Cancellation,
    has_record: bool,
    mut meter: Meter,
    history: &mut report::History,
) -> Result<Answer, Failure> {
    let mut is_read = false;
    let mut latest = Progress::default();
    let mut cancelled = None;
    loop {
        match events.recv_timeout(TICK) {
            Ok(Event::Read(warnings)) => {
                for warning in warnings.iter() {
                    meter.note(&warning.render());
                }
                is_read = true;
            }
            Ok(Event::Progress(progress)) => {
                meter.warn(&progress.warnings);
                meter.update(&progress);
                history.note(&progress);
                latest = *progress;
            }
            Ok(Event::Done(result)) => {
                return result.inspect(|answer| meter.warn(&answer.outcome.warnings));
            }
            Err(RecvTimeoutError::Timeout) => meter.tick(),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Failure::Fault("the solver gave no answer".to_owned()));
            }
        }
        let is_overdue = cancellation.is_cancelled()
            && cancelled.get_or_insert_with(Instant::now).elapsed() > GRACE;
        let must_finish = is_read && has_record;
        if is_overdue && !latest.has_solution && !must_finish {
            let mut outcome = Outcome::default();
            outcome.statistics = latest.statistics;
            return Ok(Answer {
                outcome,
                model: None,
                is_guarded: is_read,
            });
        }
    }
}

fn options(arguments: &Solve, cancellation: Cancellation) -> Result<Options, ReadError> {
    let mut options = arguments
        .search
        .apply(Options::new())
        .lp_method(arguments.lp)
        .device(arguments.device.into())
        .duals(arguments.json)
        .survive_write_failures(true)
        .cancellation(cancellation);
    options = options
        .gap(arguments.gap.clone())
        .deterministic(arguments.deterministic);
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
        options = options
            .checkpoint(path)
            .checkpoint_interval(arguments.checkpoint_interval);
    }
    if let Some(path) = &arguments.certificate {
        options = options.certificate(path);
    }
    if let Some(format) = arguments.certificate_format {
        options = options.certificate_format(format.into());
    }
    Ok(options.verify(arguments.verify))
}

/// A send fails only when the supervisor has answered already and the process is ending.
fn read_and_solve(
    arguments: &Solve,
    options: &Options,
    cancellation: Cancellation,
    events: &Sender<Event>,
) -> Result<Answer, Failure> {
    let model = match input::read(
        &arguments.input,
        arguments.input.reader().cancellation(cancellation),
    ) {
        Ok(model) => mem::ManuallyDrop::new(model),
        Err(ReadError::Cancelled) => return Ok(Answer::default()),
        Err(error) => return Err(input::failure(error)),
    };
    if let Some((name, _)) = arguments
        .table
        .iter()
        .find(|(name, _)| model.tables().all(|known| known != name))
    {
        let known = model.tables().collect::<Vec<_>>().join(", ");
        return Err(Failure::Input(format!(
            "error: the model has no table `{}`; its tables are: {known}",
            printable(name)
        )));
    }
    claims::guard_solve(arguments, &model)?;
    let _ = events.send(Event::Read(model.warnings().to_vec()));
    let report = |progress: &Progress| _ = events.send(Event::Progress(Box::new(progress.clone())));
    let outcome = model.solve_with_progress(options, report);
    let outcome = outcome.map_err(input::solve_failure)?;
    Ok(Answer {
        outcome,
        model: Some(model),
        is_guarded: true,
    })
}
