//! `longeron batch`. Each model is solved by a process of its own, so a crash costs only its line.

mod child;
mod compare;
mod guard;
mod models;
mod profile;
mod results;
mod solu;
mod summary;

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::time::Instant;

use clap::Parser;
use longeron::{Machine, Quota, printable};

pub use compare::compare;

use crate::arguments::{Arguments, Batch, Command, Device};
use crate::{Failure, interrupt, output};
use child::Job;
use results::{Output, Record};

pub fn run(arguments: &Batch, start: Instant) -> Result<(), Failure> {
    let cancellation = interrupt::cancellation(start, None)?;
    let models = models::collect(arguments)?;
    let known = arguments.solu.as_deref().map(solu::read).transpose()?;
    let jobs = jobs(arguments);
    // A bad flag is the user's slip, and not every model's failure.
    let flags = Arguments::try_parse_from(
        ["longeron".into()]
            .into_iter()
            .chain(jobs[0].arguments("model".as_ref())),
    );
    if let Command::Solve(solve) = flags
        .map_err(|error| Failure::Input(error.to_string()))?
        .command
    {
        guard::guard(arguments, &solve, &models)?;
    }
    let (shard, shards) = arguments.shard.unwrap_or((0, 1));
    let models: Vec<_> = models.into_iter().skip(shard).step_by(shards).collect();
    let (mut output, mut records) = Output::open(arguments.output.as_deref())?;
    let wanted: HashSet<_> = models.iter().map(|model| model.to_string_lossy()).collect();
    records.retain(|record| wanted.contains(&*record.file));
    let done: HashSet<_> = records.iter().map(|record| record.file.clone()).collect();
    let left: Vec<&PathBuf> = models
        .iter()
        .filter(|model| !done.contains(&*model.to_string_lossy()))
        .collect();

    let next = AtomicUsize::new(0);
    let (sender, finished) = mpsc::channel();
    let mut results = Vec::new();
    let printed = std::thread::scope(|scope| {
        for job in &jobs {
            let sender = sender.clone();
            let left = &left;
            let next = &next;
            let cancellation = &cancellation;
            let models = std::iter::from_fn(move || left.get(next.fetch_add(1, Ordering::Relaxed)));
            scope.spawn(move || {
                models
                    .map_while(|model| job.solve(model, cancellation))
                    .all(|it| sender.send(it).is_ok())
            });
        }
        drop(sender);
        let written =
            finished
                .into_iter()
                .try_for_each(|mut record: Record| -> std::io::Result<()> {
                    record.verdict = known.as_ref().map(|known| known.judge(&record));
                    results.extend(
                        record
                            .write_failure
                            .take()
                            .map(|cause| Err(Failure::Fault(cause))),
                    );
                    if let Err(error) = output.write(&record) {
                        let (Output::File(..), Some(path)) = (&output, &arguments.output) else {
                            return Err(error);
                        };
                        let cause = output::cannot_write(path, &error);
                        results.push(Err(Failure::Fault(format!(
                            "{cause}; the other results went to standard output"
                        ))));
                        output = Output::Standard;
                        output.write(&record)?;
                    }
                    if !arguments.quiet {
                        let count = records.len() + 1;
                        let file = printable(&record.file);
                        crate::note(format_args!(
                            "[{count}/{}] {file}: {} in {:.2} s",
                            models.len(),
                            record.status,
                            record.seconds
                        ));
                    }
                    records.push(Record {
                        details: None,
                        ..record
                    });
                    Ok(())
                });
        written
            .inspect_err(|_| cancellation.cancel())
            .or_else(|error| crate::written(Err(error)))
    });
    results.push(printed);

    for record in records.iter_mut() {
        record.verdict = known.as_ref().map(|known| known.judge(record));
    }
    if !arguments.quiet {
        crate::note(summary::describe(&records.iter().collect::<Vec<_>>()));
    }
    if records.len() < models.len() {
        crate::note(format_args!(
            "stopped with {} models left",
            models.len() - records.len()
        ));
    }
    if records.iter().any(Record::is_mismatch) {
        results.push(Err(Failure::Invalid));
    }
    output::conclude(results)
}

/// Shares out the cores, the memory and the GPUs.
fn jobs(arguments: &Batch) -> Vec<Job<'_>> {
    let quota = Quota::detect();
    let share = |parts: NonZeroUsize| (quota.cores.get() / parts).max(1);
    let jobs = arguments.jobs.map_or_else(
        || share(arguments.threads.unwrap_or(NonZeroUsize::MIN)),
        NonZeroUsize::get,
    );
    let threads = arguments
        .threads
        .map(NonZeroUsize::get)
        .or(arguments.jobs.map(share))
        .unwrap_or(1);
    let memory = arguments
        .memory_limit
        .or(quota.memory.map(|bytes| (bytes / jobs as u64).max(1 << 20)));
    let adapters = if arguments.adapter.is_empty() && jobs > 1 {
        all_adapters(arguments.device)
    } else {
        arguments.adapter.clone()
    };
    let mut dealt = adapters.into_iter().cycle();
    (0..jobs)
        .map(|_| Job {
            batch: arguments,
            threads,
            memory,
            adapter: dealt.next(),
        })
        .collect()
}

/// None if there is no choice. Some systems list each GPU once for every graphics interface.
fn all_adapters(device: Device) -> Vec<String> {
    let adapters = if device == Device::Cpu {
        Vec::new()
    } else {
        Machine::detect().adapters
    };
    let backend = adapters
        .iter()
        .find(|adapter| adapter.is_automatic)
        .map(|adapter| adapter.backend);
    let usable = adapters
        .iter()
        .enumerate()
        .filter(|(_, it)| !it.is_software && Some(it.backend) == backend);
    Some(
        usable
            .map(|(number, _)| number.to_string())
            .collect::<Vec<_>>(),
    )
    .filter(|all| all.len() > 1)
    .unwrap_or_default()
}
