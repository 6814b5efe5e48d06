//! Solving one model in a process of its own.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use clap::ValueEnum;
use longeron::Cancellation;

use super::results::Record;
use crate::arguments::Batch;
use crate::output;

/// A process that is this far past its time limit has hung.
const GRACE: Duration = Duration::from_secs(60);
const LONGEST_NAP: Duration = Duration::from_millis(50);
/// A scheduler signals every process of a job, and this one may hear it last.
const SIGNAL_DELAY: Duration = Duration::from_millis(200);

/// One of the places in which models are solved.
pub struct Job<'a> {
    pub batch: &'a Batch,
    pub threads: usize,
    pub memory: Option<u64>,
    pub adapter: Option<String>,
}

struct Ending {
    /// The JSON result, or why there is none.
    answer: Result<String, String>,
    /// Of a process that gave its answer and then failed to write a file.
    complaint: Option<String>,
}

fn contents(file: &mut File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes))?;
    Ok(String::from_utf8_lossy(&bytes).trim().to_owned())
}

impl Job<'_> {
    pub fn arguments(&self, model: &Path) -> Vec<OsString> {
        let valued = [
            ("threads", Some(self.threads.to_string())),
            (
                "time-limit",
                self.batch
                    .time_limit
                    .map(|limit| limit.as_secs_f64().to_string()),
            ),
            ("memory-limit", self.memory.map(|bytes| bytes.to_string())),
            (
                "device",
                self.batch
                    .device
                    .to_possible_value()
                    .map(|value| value.get_name().to_owned()),
            ),
            ("adapter", self.adapter.clone()),
        ];
        let valued = valued
            .into_iter()
            .filter_map(|(flag, value)| Some(format!("--{flag}={}", value?).into()));
        // A name that begins with a dash must not be read as a flag, or as standard input.
        let model = if model.as_os_str().as_encoded_bytes().starts_with(b"-") {
            Path::new(".").join(model)
        } else {
            model.into()
        };
        let fixed = [
            "solve".into(),
            model.into(),
            "--json".into(),
            "--quiet".into(),
            "--mpi=off".into(),
        ];
        fixed
            .into_iter()
            .chain(valued)
            .chain(self.batch.flags.iter().cloned())
            .collect()
    }

    /// `None` if the batch was interrupted, since a search that was cut short is no result.
    pub fn solve(&self, model: &Path, cancellation: &Cancellation) -> Option<Record> {
        let began = Instant::now();
        let answer = (!cancellation.is_cancelled()).then(|| self.run(model, cancellation))?;
        let Ending { answer, complaint } = answer.unwrap_or_else(|error| Ending {
            answer: Err(error.to_string()),
            complaint: None,
        });
        let mut record = Record::new(model, answer, began.elapsed());
        record.write_failure =
            complaint.map(|complaint| format!("{}: {complaint}", output::shown(model)));
        if !record.is_solved() {
            thread::sleep(SIGNAL_DELAY);
        }
        (record.is_solved() || !cancellation.is_cancelled()).then_some(record)
    }

    /// Output goes to files, which cannot fill up as a pipe does.
    fn run(&self, model: &Path, cancellation: &Cancellation) -> io::Result<Ending> {
        let mut output = tempfile::tempfile()?;
        let mut errors = tempfile::tempfile()?;
        let mut command = Command::new(env::current_exe()?);
        // The end of the job interrupts the batch, and is not one model's time limit.
        command
            .args(self.arguments(model))
            .env_remove("SLURM_JOB_END_TIME");
        let mut child = command
            .stdin(Stdio::null())
            .stdout(output.try_clone()?)
            .stderr(errors.try_clone()?)
            .spawn()?;
        let began = Instant::now();
        let limit = self
            .batch
            .time_limit
            .map_or(Duration::MAX, |it| it.saturating_add(GRACE));
        let status: ExitStatus = loop {
            if cancellation.is_cancelled() || began.elapsed() > limit {
                child.kill()?;
            }
            match child.try_wait()? {
                Some(status) => break status,
                None => thread::sleep((began.elapsed() / 10).min(LONGEST_NAP)),
            }
        };
        let json = contents(&mut output)?;
        let message = contents(&mut errors)?;
        let is_whole = || serde_json::from_str::<serde::de::IgnoredAny>(&json).is_ok();
        Ok(match status.code() {
            Some(0) => Ending {
                answer: Ok(json),
                complaint: None,
            },
            Some(_) if is_whole() => {
                let causes: Vec<_> = message
                    .lines()
                    .filter_map(|line| line.strip_prefix("error: "))
                    .collect();
                Ending {
                    answer: Ok(json),
                    complaint: Some(causes.join("; ")),
                }
            }
            Some(_) if !message.is_empty() => Ending {
                answer: Err(message),
                complaint: None,
            },
            _ => Ending {
                answer: Err(format!("the solver ended with {status}")),
                complaint: None,
            },
        })
    }
}
