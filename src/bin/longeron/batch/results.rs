//! A batch's results, as JSON Lines or CSV. Each is added whole and under a lock, so shards may
//! share a file.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::Duration;

use longeron::Rational;
use num_traits::ToPrimitive;
use serde::Deserialize;

use super::models::unreadable;
use crate::{Failure, output, text};

const HEADER: [&str; 10] = [
    "file",
    "status",
    "objective",
    "bound",
    "seconds",
    "nodes",
    "verdict",
    "error",
    "exact_objective",
    "exact_bound",
];

#[derive(Clone, Debug, Default)]
pub struct Record {
    pub file: String,
    /// A status of `solve`, or `error`.
    pub status: String,
    pub objective: Option<Rational>,
    pub bound: Option<Rational>,
    pub seconds: f64,
    pub nodes: u64,
    pub verdict: Option<&'static str>,
    pub error: Option<String>,
    /// What a solve that gave its answer could not write, until that is reported.
    pub write_failure: Option<String>,
    /// The whole result of `solve --json`, until it is written.
    pub details: Option<String>,
}

#[derive(Deserialize)]
struct Line {
    #[serde(default)]
    file: String,
    status: String,
    objective: Option<String>,
    bound: Option<String>,
    error: Option<String>,
    stats: Stats,
}

#[derive(Deserialize)]
struct Stats {
    seconds: f64,
    nodes: u64,
}

pub fn float(value: &Rational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// An apostrophe keeps a spreadsheet from reading a formula or a date.
fn as_text(cell: &str, is_at_risk: bool) -> String {
    let is_formula =
        cell.starts_with(['\t', '\r', '\'']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula || is_at_risk {
        format!("'{cell}")
    } else {
        cell.to_owned()
    }
}

impl Record {
    pub fn new(model: &Path, answer: Result<String, String>, time: Duration) -> Self {
        let file = model.to_string_lossy().into_owned();
        let parsed = answer.and_then(|json| {
            Self::from_json(&json).map(|record| Self {
                details: Some(json),
                ..record
            })
        });
        let seconds = time.as_millis() as f64 / 1000.0;
        let failed = |error| Self {
            status: "error".to_owned(),
            error: Some(error),
            seconds,
            ..Self::default()
        };
        Self {
            file,
            ..parsed.unwrap_or_else(failed)
        }
    }

    pub fn is_solved(&self) -> bool {
        matches!(
            &*self.status,
            "optimal" | "satisfied" | "infeasible" | "unbounded"
        )
    }

    pub fn is_mismatch(&self) -> bool {
        self.verdict == Some(super::solu::MISMATCH)
    }

    fn from_json(json: &str) -> Result<Self, String> {
        let Line {
            file,
            status,
            objective,
            bound,
            error,
            stats,
        } = serde_json::from_str(json).map_err(|it| it.to_string())?;
        let [objective, bound] =
            [objective, bound].map(|text| text.and_then(|text| text.parse().ok()));
        Ok(Self {
            file,
            status,
            objective,
            bound,
            error,
            seconds: stats.seconds,
            nodes: stats.nodes,
            ..Self::default()
        })
    }

    fn to_json(&self) -> io::Result<Vec<u8>> {
        let Self {
            file,
            status,
            error,
            seconds,
            nodes,
            ..
        } = self;
        let verdict = self
            .verdict
            .map(|verdict| format!(r#""verdict":"{verdict}","#))
            .unwrap_or_default();
        let rest = match self
            .details
            .as_deref()
            .and_then(|json| json.strip_prefix('{'))
        {
            Some(rest) => rest.to_owned(),
            None => {
                let status = serde_json::to_string(status)?;
                let error = serde_json::to_string(error)?;
                format!(
                    r#""status":{status},"error":{error},"stats":{{"seconds":{seconds},"nodes":{nodes}}}}}"#
                )
            }
        };
        Ok(format!(
            "{{\"file\":{},{verdict}{rest}\n",
            serde_json::to_string(file)?
        )
        .into_bytes())
    }

    fn from_csv(cells: &csv::StringRecord) -> Option<Self> {
        let cell = |at: usize| {
            cells
                .get(at)
                .map(|cell| cell.strip_prefix('\'').unwrap_or(cell))
        };
        Some(Self {
            file: cell(0)?.to_owned(),
            status: cell(1)?.to_owned(),
            seconds: cell(4)?.parse().ok()?,
            nodes: cell(5)?.parse().ok()?,
            objective: cell(8)?.parse().ok(),
            bound: cell(9)?.parse().ok(),
            ..Self::default()
        })
    }

    /// A result is one line, so that a torn one is known by its missing end.
    fn to_csv(&self, with_header: bool) -> io::Result<Vec<u8>> {
        let values = [&self.objective, &self.bound].map(Option::as_ref);
        let [objective, bound] = values.map(|value| {
            value
                .map(|it| text::approximate(float(it)))
                .unwrap_or_default()
        });
        let [exact_objective, exact_bound] = values.map(|value| {
            value
                .map(|it| as_text(&it.to_string(), true))
                .unwrap_or_default()
        });
        let error = self
            .error
            .as_deref()
            .unwrap_or_default()
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        let file = as_text(&self.file, false);
        let verdict = self.verdict.unwrap_or_default().to_owned();
        let status = self.status.clone();
        let seconds = self.seconds.to_string();
        let nodes = self.nodes.to_string();
        let mut writer = csv::Writer::from_writer(Vec::new());
        with_header
            .then(|| writer.write_record(HEADER))
            .transpose()?;
        writer.write_record([
            file,
            status,
            objective,
            bound,
            seconds,
            nodes,
            verdict,
            as_text(&error, false),
            exact_objective,
            exact_bound,
        ])?;
        writer.into_inner().map_err(io::Error::other)
    }
}

pub fn is_csv(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("csv"))
}

/// The results, and the length of the text that they take. A last line without its end was being
/// written at a kill.
pub fn parse(path: &Path, bytes: &[u8]) -> Result<(Vec<Record>, usize), Failure> {
    let wrong = |line: usize, cause: &str| {
        unreadable(
            path,
            format!("line {line} is not a result of a batch{cause}"),
        )
    };
    let (whole, torn) = bytes.split_at(
        bytes
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(0, |end| end + 1),
    );
    let opening: &[u8] = if is_csv(path) {
        b"file,status,"
    } else {
        b"{\"file\":"
    };
    if whole.is_empty() && !torn.starts_with(opening) && !opening.starts_with(torn) {
        return Err(wrong(1, ""));
    }
    let mut records = Vec::new();
    if is_csv(path) {
        let mut reader = csv::Reader::from_reader(whole);
        if !whole.is_empty()
            && !reader
                .headers()
                .is_ok_and(|header| header.iter().eq(HEADER))
        {
            return Err(wrong(1, ", nor their header"));
        }
        for (cells, line) in reader.records().zip(2..) {
            records.push(
                cells
                    .ok()
                    .as_ref()
                    .and_then(Record::from_csv)
                    .ok_or_else(|| wrong(line, ""))?,
            );
        }
    } else {
        for (text, line) in String::from_utf8_lossy(whole)
            .lines()
            .zip(1..)
            .filter(|(text, _)| !text.trim().is_empty())
        {
            records.push(
                Record::from_json(text)
                    .ok()
                    .filter(|it| !it.file.is_empty())
                    .ok_or_else(|| wrong(line, ""))?,
            );
        }
    }
    Ok((records, whole.len()))
}

pub enum Output {
    Standard,
    /// With whether it is CSV.
    File(File, bool),
}

/// Some network file systems have no locks. One writer for each file is safe there too.
fn locked<T>(file: &File, work: impl FnOnce() -> T) -> T {
    let _ = file.lock();
    let result = work();
    let _ = file.unlock();
    result
}

impl Output {
    /// Also returns the results that it has already.
    pub fn open(path: Option<&Path>) -> Result<(Self, Vec<Record>), Failure> {
        let Some(path) = path else {
            return Ok((Self::Standard, Vec::new()));
        };
        let unwritable = |error: io::Error| {
            Failure::Input(format!("error: {}", output::cannot_write(path, &error)))
        };
        let file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(path)
            .map_err(unwritable)?;
        let records = locked(&file, || {
            let mut bytes = Vec::new();
            let length = file.metadata().map_err(unwritable)?.len();
            (&file)
                .take(length)
                .read_to_end(&mut bytes)
                .map_err(unwritable)?;
            let (records, whole) = parse(path, &bytes)?;
            (whole < bytes.len())
                .then(|| file.set_len(whole as u64))
                .transpose()
                .map_err(unwritable)?;
            Ok::<_, Failure>(records)
        })?;
        Ok((Self::File(file, is_csv(path)), records))
    }

    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        let Self::File(file, is_csv) = &*self else {
            return io::stdout().write_all(&record.to_json()?);
        };
        locked(file, || {
            let length = file.metadata()?.len();
            let line = if *is_csv {
                record.to_csv(length == 0)
            } else {
                record.to_json()
            }?;
            // Another shard's next line must not be joined to half of this one.
            (&*file)
                .write_all(&line)
                .inspect_err(|_| _ = file.set_len(length))
        })
    }
}
