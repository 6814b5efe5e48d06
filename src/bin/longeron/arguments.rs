//! Commands and flags.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

/// Far above any machine's cores, and low enough that a slip of the finger cannot exhaust the system's threads.
const MAX_THREADS: usize = 4096;

#[derive(Parser)]
#[command(version, about)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a model exactly
    Solve(Solve),
    /// Check a certificate or a solution against a model; exit 0 if it is valid and 1 if not
    Check(Check),
}

#[derive(Args)]
pub struct Input {
    /// The model: .imt or .mps, each also as .gz; - is standard input
    pub file: PathBuf,

    /// The model's format [default: by the file's extension]
    #[arg(long, ignore_case = true, required_if_eq("file", "-"))]
    pub format: Option<Format>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub input: Input,

    /// A certificate, a .sol file or the result of solve --json, each also as .gz
    pub proof: PathBuf,

    /// Keep at most this many threads busy [default: all available cores]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<NonZeroUsize>,
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub input: Input,

    /// Keep at most this many threads busy [default: all available cores]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<NonZeroUsize>,

    /// Stop with the best answer so far, this long after starting
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,

    /// Seed the search's random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,

    /// How to solve a linear program, or the first relaxation
    #[arg(long, value_name = "METHOD", default_value = "auto")]
    pub lp: LpMethod,

    /// Write the best solution, in the .sol format
    #[arg(long, value_name = "FILE")]
    pub solution: Option<PathBuf>,

    /// Write a proof of the answer, compressed if the name ends in .gz
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,

    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,

    /// Show no progress
    #[arg(long)]
    pub quiet: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Imt,
    Mps,
}

impl From<Format> for longeron::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Imt => Self::Imt,
            Format::Mps => Self::Mps,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LpMethod {
    Auto,
    Simplex,
    Barrier,
    Pdhg,
}

impl From<LpMethod> for longeron::LpMethod {
    fn from(method: LpMethod) -> Self {
        match method {
            LpMethod::Auto => Self::Auto,
            LpMethod::Simplex => Self::Simplex,
            LpMethod::Barrier => Self::Barrier,
            LpMethod::Pdhg => Self::Pdhg,
        }
    }
}

fn threads(text: &str) -> Result<NonZeroUsize, String> {
    let threads = text.parse().ok().filter(|threads: &NonZeroUsize| threads.get() <= MAX_THREADS);
    threads.ok_or_else(|| format!("expected a whole number from 1 to {MAX_THREADS}"))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds =
        text.parse().ok().filter(|&seconds| seconds >= 0.0).ok_or("expected a number of seconds, 0 or more")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
